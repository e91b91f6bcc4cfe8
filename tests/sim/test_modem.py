"""QAM and fading, held to brute force and to textbook error rates."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import gen
from sim.channel import channels, modem
from sim.channel.channel_kinds import CHANNELS
from sim.kernels import sources
from sim.runs.link import Link

MODEMS = [name for name, kind in CHANNELS.items() if not kind.is_gaussian]


def patterns(count):
    return np.array([*itertools.product((0, 1), repeat=count)], np.uint8)


def test_the_levels_are_those_of_ts_38_211():
    for bits in patterns(4):
        a, b, c, d = 1 - 2 * bits.astype(int)
        assert modem.levels(bits) == a * (8 - b * (4 - c * (2 - d)))


@pytest.mark.parametrize("bits", [1, 2, 3, 4])
def test_the_llrs_are_max_log_by_brute_force(bits):
    y, words = np.linspace(-20, 20, 801), patterns(bits)
    distances = (y[:, None] - modem.levels(words)) ** 2
    wanted = [distances[:, ones == 1].min(1) - distances[:, ones == 0].min(1) for ones in words.T]
    assert np.allclose(modem.max_log_llrs(y, bits, 0.5), np.transpose(wanted))


def textbook(channel, db):
    """The bit error rate of BPSK and of 16-QAM, from Q(m · d) or its mean over the fading."""
    ratio = 10 ** (db / 10) * (0.4 if "16" in channel else 1)

    def tail(multiple):
        own = multiple**2 * ratio
        if "rayleigh" in channel:
            return (1 - np.sqrt(own / (1 + own))) / 2
        return special.ndtr(-np.sqrt(2 * own))

    return (3 * tail(1) + 2 * tail(3) - tail(5)) / 4 if "16" in channel else tail(1)


@pytest.mark.parametrize("channel", ["qam16", "rayleigh", "qpsk-rayleigh", "qam16-rayleigh"])
@pytest.mark.parametrize("db", [0, 9])
def test_the_share_of_wrong_signs_is_the_textbook_s(channel, db):
    below = modem.llr_distribution(CHANNELS[channel], channels.noise_sigma(db, 1), np.zeros(1))
    assert below[0] == pytest.approx(textbook(channel, db), rel=1e-3)


@pytest.mark.parametrize("channel", MODEMS)
@pytest.mark.parametrize("floating", [False, True])
def test_the_kernel_and_numpy_draw_llrs_of_the_computed_distribution(channel, floating):
    code, rng = gen.load_code("wimax:576,1/2"), np.random.default_rng(0)
    fixed = gen.DecoderSpec(rule="min-sum", iterations=0, llr_step=0.7)
    spec = gen.DecoderSpec(rule="sum-product", iterations=0) if floating else fixed
    link = Link.of(code.graph, spec, channel, code.encoder)
    kept = link.count(
        sources.channel_noise(link.engine, 300, channel, 4, 0.5), rng, 300
    ).kept_inputs
    words = code.encoder.random_codewords(300, rng)
    drawn = channels.transmit(code.graph, spec, words, channel, 4, 0.5, rng)
    odds = channels.llr_probabilities(fixed, 4, 0.5, channel)
    for llrs in (kept, np.where(words, -drawn, drawn)):
        # One bit of each symbol, each place in turn, so that the draws are independent.
        size = CHANNELS[channel].symbol_bits
        own = llrs[:, np.arange(576 // size) * size + np.arange(576 // size) % size]
        counts = np.bincount(
            (channels.quantise(fixed, own) if floating else own).ravel() + 7, minlength=15
        )
        common = odds * own.size > 10
        misfit = ((counts - odds * own.size) ** 2 / (odds * own.size + 1e-9))[common].sum()
        assert own.size > 20_000
        assert stats.chi2.sf(misfit, common.sum()) > 1e-4


def test_qpsk_is_bpsk_and_each_larger_modulation_and_fading_cost_more():
    spec, names = (
        gen.DecoderSpec(rule="sum-product", iterations=10),
        ["awgn", "qpsk", "rayleigh", "qam64"],
    )
    limits = {"points": [1.5], "max_frames": 1000, "min_errors": 1000}
    a, b, c, d = (
        gen.fer("wifi:648,1/2", decoder=spec, channel=n, **limits)[0].points[0] for n in names
    )
    assert max(a.low, b.low) < min(a.high, b.high)
    assert a.ber < c.ber < d.ber


@pytest.mark.filterwarnings("ignore:.*cannot overrule")
def test_a_rescue_and_unsent_columns_go_with_qam():
    spec = gen.DecoderSpec(rule="min-sum", iterations=3, rescue_tables=[(9, (0, 1, 2, 4, 6, 9))])
    code, rng = gen.load_code("nr:bg2,10", shorten="90-99"), np.random.default_rng(0)
    words = code.encoder.random_codewords(4000, rng)
    heard = gen.encode(code, words[:, :90], channel="qam64-rayleigh", point=6.5)
    failed = (gen.decode(code, heard, decoder=spec).bits != words).any(axis=1).mean()
    limits = {"points": [6.5], "max_frames": 16_000, "min_errors": 16_000}
    (curve,) = gen.fer(code, decoder=spec, channel="qam64-rayleigh", **limits)
    assert 0.05 < failed < 0.95
    assert curve.points[0].fer == pytest.approx(failed, abs=0.035)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("fer --channel qam16", "use min-sum with soft input"),
        ("fer --channel rayleigh --decoder min-sum --floor", "--floor needs noise that is alike"),
        ("build --tune --channel qam64 --target-fer 1e-6 --point 9", "cannot take 64-QAM"),
    ],
)
def test_what_a_modem_s_channel_cannot_do_is_refused(qclift, command, cause):
    done = qclift(*command.split(), "--code", "wifi:648,1/2")
    assert (done.status, cause in done.err) == (2, True), done.err
