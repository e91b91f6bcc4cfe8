"""The channels in numpy, and the kernels' own noise, against exact distributions."""

import numpy as np
import pytest
from scipy import stats

from sim.channel import channels
from sim.common.errors import InputError
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec
from sim.encoder import Encoder
from sim.kernels import alias, sources
from sim.kernels.gaussian import Gaussians
from sim.runs.link import Link

MIN_SUM = DecoderSpec(rule="min-sum")
FRAMES, COLUMNS = 4000, 501


def fits(counts, probabilities):
    expected = np.asarray(probabilities) * np.sum(counts)
    tails = stats.poisson.cdf(counts, expected), stats.poisson.sf(np.asarray(counts) - 1, expected)
    return np.min(tails) > 1e-3 / len(counts)


def raw_noise(spec, rng, source, punctured=None):
    """The input of every frame that holds an error: with no iterations, all of those fail."""
    graph = Graph.from_edges((1, COLUMNS), [0, 0], [0, 1], punctured)
    link = Link.of(graph, DecoderSpec(**spec, iterations=0), "awgn", Encoder(graph))
    return link.count(source(link.engine), rng, FRAMES).kept_inputs


@pytest.mark.parametrize("ebn0", [-5, 3, 14])
def test_llr_probabilities_have_exact_tails(ebn0):
    sigma = channels.noise_sigma(ebn0, 0.5)
    llr = stats.norm(2 / sigma**2, 2 / sigma)
    probabilities = channels.llr_probabilities(MIN_SUM, ebn0, 0.5)
    assert probabilities.sum() == pytest.approx(1)
    assert probabilities[0] == pytest.approx(llr.cdf(-6.5 * MIN_SUM.llr_step), rel=1e-9, abs=0)
    assert probabilities[-1] == pytest.approx(llr.sf(6.5 * MIN_SUM.llr_step), rel=1e-9, abs=0)


def test_transmit_follows_the_probabilities(tanner, rng):
    words = tanner.encoder.random_codewords(2000, rng)
    llrs = channels.transmit(tanner.graph, MIN_SUM, words, "awgn", 2, tanner.rate, rng)
    counts = np.bincount(np.where(words, -llrs, llrs).ravel() + 7)
    assert fits(counts, channels.llr_probabilities(MIN_SUM, 2, tanner.rate))
    bits = channels.transmit(tanner.graph, DecoderSpec(), words, "awgn", 2, tanner.rate, rng)
    wrong = stats.norm.sf(np.sqrt(2 * tanner.rate * 10**0.2))
    assert fits(np.bincount((bits ^ words).ravel()), [1 - wrong, wrong])


@pytest.mark.parametrize(("bits", "step"), [(2, 3), (4, 1.125), (6, 0.3), (8, 0.1)])
@pytest.mark.parametrize("ebn0", [0, 6, 30])
def test_alias_table_and_remainder_add_up_exactly(bits, step, ebn0):
    spec = DecoderSpec(rule="min-sum", llr_bits=bits, llr_step=step)
    wanted = channels.llr_probabilities(spec, ebn0, 0.5)
    thresholds, alternatives, share, remainder = alias.split(wanted)
    buckets, byte = len(thresholds), np.arange(-128, 128)[:, None]
    drawn = np.where(byte < thresholds, np.arange(buckets), alternatives.astype(int) + buckets // 2)
    mixed = (1 - share) * np.bincount(drawn.ravel(), minlength=buckets) / drawn.size
    mixed += share * remainder
    assert np.allclose(mixed[buckets // 2 - spec.llr_limit :][: len(wanted)], wanted, 1e-6, 0)
    assert share < 0.005


@pytest.mark.parametrize(("bits", "step"), [(4, 1.125), (6, 0.5), (8, 0.125)])
def test_kernel_draws_quantised_llrs(bits, step, rng):
    spec = {"rule": "min-sum", "llr_bits": bits, "llr_step": step}
    llrs = raw_noise(spec, rng, lambda e: sources.channel_noise(e, FRAMES, "awgn", 2, 0.5))
    wanted = channels.llr_probabilities(DecoderSpec(**spec), 2, 0.5)
    assert len(llrs) == FRAMES
    assert fits(
        np.bincount(llrs.ravel().astype(int) + len(wanted) // 2, minlength=len(wanted)), wanted
    )


def test_kernel_draws_independent_gaussians(rng):
    values = Gaussians(rng).draw(4000, 1001, 2.0) / 2
    borders = np.r_[-np.inf, np.linspace(-5, 5, 81), np.inf]
    assert fits(np.histogram(values, borders)[0], np.diff(stats.norm.cdf(borders)))
    flat = values.ravel()
    for lag in (1, 8, 16, 32):
        for series in (flat, flat**2):
            assert abs(np.corrcoef(series[:-lag], series[lag:])[0, 1]) < 4 / np.sqrt(flat.size)


@pytest.mark.parametrize("rule", ["gallager-b", "min-sum"])
def test_kernel_draws_independent_errors_by_their_gaps(rule, rng):
    noise = raw_noise(
        {"rule": rule}, rng, lambda e: sources.channel_noise(e, FRAMES, "bsc", 0.06, 1)
    )
    errors = noise > 0 if rule == "gallager-b" else noise < 0
    assert fits(errors.sum(axis=0), np.full(COLUMNS, 1 / COLUMNS))
    weights = np.arange(COLUMNS + 1)
    counts = np.bincount(errors.sum(axis=1), minlength=len(weights))
    assert fits(counts, stats.binom.pmf(weights, COLUMNS, 0.06))


def test_kernel_draws_patterns_by_weight(rng):
    chances = np.array([0, 1, 0, 0, 0, 0, 0, 3.0])
    errors = raw_noise({}, rng, lambda e: sources.random_weights(e, FRAMES, chances, 1))
    assert fits(np.bincount(errors.sum(axis=1).astype(int)), chances / 4)
    assert fits(errors.sum(axis=0).astype(int), np.full(COLUMNS, 1 / COLUMNS))


@pytest.mark.parametrize(("channel", "x"), [("bsc", 0.1), ("awgn", 0)])
@pytest.mark.parametrize("rule", ["min-sum", "sum-product"])
def test_punctured_columns_get_no_information(rule, channel, x, rng):
    punctured = np.arange(COLUMNS) % 5 == 0
    llrs = raw_noise(
        {"rule": rule}, rng, lambda e: sources.channel_noise(e, 500, channel, x, 0.5), punctured
    )
    graph = Graph.from_edges((1, COLUMNS), [0], [0], punctured)
    words = np.zeros((500, COLUMNS))
    plain = channels.transmit(graph, DecoderSpec(rule=rule), words, channel, x, 0.5, rng)
    for received in (llrs, plain):
        assert np.array_equal(~received.any(axis=0), punctured)
    assert llrs.mean() == pytest.approx(plain.mean(), rel=0.02)
    assert llrs.std() == pytest.approx(plain.std(), rel=0.02)


def test_gallager_refuses_punctured_columns(rng):
    graph = Graph.from_edges((1, 2), [0, 0], [0, 1], [True, False])
    with pytest.raises(InputError, match="punctured; use min-sum"):
        channels.transmit(graph, DecoderSpec(), [[0, 0]], "bsc", 0.1, 1, rng)


@pytest.mark.parametrize(
    ("channel", "x", "rate", "cause"),
    [
        ("bec", 0.1, 1, "unknown channel"),
        ("bsc", 3, 1, "choose the awgn channel"),
        ("bsc", float("nan"), 1, "from 0 to 0.5"),
        ("awgn", float("inf"), 1, "Eb/N0 must be"),
        ("awgn", 3, 0, "without information bits"),
    ],
)
def test_bad_points_are_refused(channel, x, rate, cause):
    with pytest.raises(InputError, match=cause):
        channels.check_point(channel, x, rate)
