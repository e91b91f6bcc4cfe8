import numpy as np
import pytest
from scipy import optimize, stats

import gen
from sim.channel import channels, reads


def information(thresholds, sigma):
    odds = np.diff(
        stats.norm.cdf(np.r_[-np.inf, reads.borders_of(np.sort(thresholds)), np.inf], 1, sigma)
    )
    return float(odds @ np.log2(2 * odds / (odds + odds[::-1])))


@pytest.mark.parametrize(("bits", "sigma"), [(2, 0.35), (2, 0.8), (3, 0.46)])
def test_no_thresholds_keep_more_information(bits, sigma):
    own = reads.best_thresholds(bits, sigma)
    start = np.linspace(0.1, 0.8, len(own))
    other = optimize.minimize(lambda t: -information(abs(t), sigma), start, method="Nelder-Mead")
    assert information(own, sigma) > -other.fun - 1e-7


@pytest.mark.parametrize("channel", ["read2", "read3"])
def test_a_point_is_the_share_of_wrong_hard_reads(tanner, channel):
    words = gen.encode(tanner, random=2000)
    got = gen.encode(tanner, random=2000, channel=channel, point=0.05)
    half = 1 << int(channel[-1]) - 1
    assert np.unique(got).tolist() == [*range(-half, half)]
    for bit in (0, 1):
        assert ((got < 0) != words)[words == bit].mean() == pytest.approx(0.05, rel=0.05)


@pytest.mark.parametrize(
    "spec",
    [
        gen.DecoderSpec(rule="min-sum", iterations=8, read_thresholds=[0.4]),
        gen.DecoderSpec(rule="min-sum", iterations=8, read_thresholds=[0.2, 0.4, 0.7]),
        gen.DecoderSpec(rule="min-sum", iterations=8),
        gen.DecoderSpec(rule="sum-product", iterations=8),
    ],
    ids=lambda spec: spec.describe(),
)
def test_the_fast_noise_fails_as_often_as_plain_noise(tanner, spec):
    channel, rng = spec.usual_channel if spec.takes_reads else "read2", np.random.default_rng(0)
    words = gen.encode(tanner, random=6000)
    frames = channels.transmit(tanner.graph, spec, words, channel, 0.11, tanner.rate, rng)
    steps = spec.knows_erasures and spec.rule == "min-sum"
    plain = (gen.decode(tanner, frames, decoder=spec, steps=steps).bits != words).any(axis=1).mean()
    (curve,) = gen.fer(tanner, decoder=spec, channel=channel, points=[0.11], min_errors=3000)
    assert curve.points[0].fer == pytest.approx(plain, rel=0.15)


def test_a_floor_estimate_covers_the_simulation(tanner):
    spec = gen.DecoderSpec(rule="min-sum", iterations=8, read_thresholds=[0.4])
    (seen,) = gen.fer(tanner, decoder=spec, points=[0.03], min_errors=40)[0].points
    (curve,) = gen.fer(
        tanner, decoder=spec, points=[0.03], floor=True, max_frames=1000, effort=0.05
    )
    (point,) = curve.points
    assert (curve.channel, point.estimate) == ("read2", True)
    assert seen.fer / 3 < point.fer < 3 * seen.fer
    assert seen.low < point.high


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"read_thresholds": [0.1, 0.2]}, "read_thresholds"),
        ({"read_thresholds": [0.4, 0.2, 0.7]}, "read_thresholds"),
        ({"read_thresholds": [-0.3]}, "read_thresholds"),
        ({"read_thresholds": [0.3], "llr_bits": 3}, "2-bit reads"),
    ],
)
def test_bad_thresholds_are_refused(settings, cause):
    with pytest.raises(gen.InputError, match=cause):
        gen.DecoderSpec(rule="min-sum", **settings)


def test_reads_refuse_another_width_and_punctured_columns(tanner):
    spec = gen.DecoderSpec(rule="min-sum", read_thresholds=[0.4])
    with pytest.raises(gen.InputError, match="its channel is read2"):
        gen.fer(tanner, decoder=spec, channel="read3", points=[0.1])
    with pytest.raises(gen.InputError, match="punctured"):
        gen.fer(gen.load_code(tanner, puncture="0"), decoder=spec, points=[0.1])
