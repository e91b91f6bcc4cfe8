"""The floor estimators against exact counts, and against plain simulation where both reach."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gen.design.structure.trapping_sets import take_census
from gen.design.work import SECOND, Work
from gen.store.load import load_code
from sim.channel import channels
from sim.decoder.spec import DecoderSpec
from sim.floor import awgn, crowds, lower_bounds, peeling
from sim.floor.awgn import NoiseEstimator
from sim.floor.estimate import Sampled, SetFamily, combined
from sim.floor.strata import WeightEstimator, weight_probabilities
from sim.model import decode
from sim.runs.runner import Goal
from sim.runs.simulation import simulate_point

MIN_SUM = DecoderSpec(rule="min-sum", iterations=10)


def agree(estimate, point):
    """Both intervals overlap, and the estimate's is narrow enough for that to mean something."""
    return estimate.low < point.high and point.low < estimate.seen_high < 3 * estimate.low


@pytest.fixture(scope="module")
def families(tanner):
    census = take_census(tanner, Work(SECOND))
    return [SetFamily(kind.sets, kind.count, census.symmetry.expand) for kind in census.classes]


def repetition_code(n):
    return load_code(np.eye(n - 1, n) + np.eye(n - 1, n, 1), format="dense")


def test_weight_probabilities_are_binomial():
    for chance in (0, 1e-9, 0.3):
        assert np.allclose(
            weight_probabilities(40, chance), stats.binom.pmf(range(41), 40, chance), 1e-9, 0
        )


@pytest.mark.parametrize(
    ("schedule", "counts"), [("flooding", {3: 155, 4: 24_025}), ("layered", {4: 775})]
)
def test_peeling_finds_the_known_counts_without_being_told(
    tanner, runner, link_of, schedule, counts
):
    estimator = WeightEstimator(runner, link_of(tanner, DecoderSpec(schedule=schedule), "bsc"), {})
    strata = estimator.strata(1.0).every
    assert not strata.mean[: min(counts)].any()
    for weight, count in counts.items():
        exact, error = count / math.comb(155, weight), math.sqrt(strata.covariance[weight, weight])
        assert abs(strata.mean[weight] - exact) < 4 * error < 0.1 * exact
    j = min(counts)
    assert estimator.asymptote() is None
    estimator = WeightEstimator(runner, estimator.link, dict.fromkeys(range(j), 0), 0.2)
    assert estimator.asymptote() == (j, pytest.approx(counts[j], rel=0.1), False)


def test_exact_counts_decide_the_deep_floor(tanner, runner, link_of):
    link, counts = link_of(tanner, DecoderSpec(), "bsc"), {0: 0, 1: 0, 2: 0, 3: 0, 4: 775}
    told, untold = (WeightEstimator(runner, link, known, 0.05) for known in (counts, {}))
    assert told.estimate(1e-7)[:3] == pytest.approx((775e-28,) * 3, rel=1e-3, abs=0)
    assert told.asymptote() == (4, 775, True)
    # Without a proof, a lighter pattern that was never seen may still rule down there.
    assert untold.estimate(1e-7).high > 100 * 775e-28


@pytest.mark.parametrize(
    ("spec", "channel", "x"),
    [(DecoderSpec(), "bsc", 0.012), (DecoderSpec(), "awgn", 7.5), (MIN_SUM, "bsc", 0.025)],
)
def test_strata_meet_simulation(tanner, runner, link_of, spec, channel, x):
    link = link_of(tanner, spec, channel)
    estimate = WeightEstimator(runner, link, {}, 0.3).estimate(x)
    assert agree(estimate, simulate_point(runner, link, x, Goal(10**8, 300), "").point)


@pytest.mark.parametrize("with_sets", [True, False])
def test_awgn_estimates_meet_simulation(tanner, runner, link_of, families, with_sets, monkeypatch):
    monkeypatch.setattr(awgn, "_MOST_START_FRAMES", 20_000)
    link = link_of(tanner, MIN_SUM, "awgn")
    estimator = NoiseEstimator(runner, link, families * with_sets, [4, 5.5], 0.15)
    for x in estimator.xs:
        assert agree(
            estimator.estimate(x), simulate_point(runner, link, x, Goal(10**8, 80), "").point
        )


def test_awgn_estimate_of_a_repetition_code_is_the_gaussian_tail(runner, link_of, monkeypatch):
    monkeypatch.setattr(awgn, "_MOST_START_FRAMES", 100_000)
    code = repetition_code(5)
    link = link_of(code, DecoderSpec(rule="min-sum", floating=True, offset=0), "awgn")
    exact = stats.norm.sf(math.sqrt(2 * 10**1.3))
    for sets, effort, width in (([SetFamily(np.arange(5)[None], 1)], 1.5, 1.3), ([], 0.3, 3)):
        found = NoiseEstimator(runner, link, sets, [13], effort).estimate(13)
        assert found.low < exact < found.seen_high < width * found.low
        assert (found.causes[0].name, found.causes[0].remedy) == ("codeword of weight 5", "lift")
    assert lower_bounds.from_codewords(link, [5], 13) == pytest.approx(exact, rel=1e-9, abs=0)


def test_crowds_and_peeling_share_the_failures_without_overlap(
    tanner, runner, link_of, families, monkeypatch
):
    monkeypatch.setattr(crowds, "_ROOTS_ENOUGH", math.inf)
    link = link_of(tanner, DecoderSpec(schedule="flooding"), "bsc")
    estimator = WeightEstimator(runner, link, {}, 0.1, families)
    strata = estimator.strata(1.0)
    assert strata.uncrowded.mean[3] < strata.every.mean[3] / 2
    exact = sum(n * 1e-3**w * 0.999 ** (155 - w) for w, n in {3: 155, 4: 24_025}.items())
    assert estimator.estimate(1e-3).value == pytest.approx(exact, rel=0.1)


@pytest.fixture(scope="module")
def hiding():
    """A long code, and a codeword of weight 8 that its waterfall hides."""
    host = load_code("regular:1200,4,12@1").dense()
    added = np.zeros((len(host), 8), np.uint8)
    pairs = [(v, (v + step) % 8) for v in range(8) for step in (1, 2)]
    added[np.random.default_rng(0).choice(len(host), (16, 1), replace=False), pairs] = 1
    return load_code(np.hstack([host, added]), format="dense"), np.arange(1200, 1208)


def failures_on(word, link, x, frames=40_000):
    """The FER from noise on these columns, and its standard error, by a sampler of our own.

    Their inputs are drawn as if nothing had been sent, and weighed back to the channel's odds.
    """
    rng, sigma = np.random.default_rng(1), channels.sigma_at(link.channel, x, link.rate)
    cells = 1 + sigma * rng.standard_normal((frames, link.graph.n), np.float32)
    cells[:, word] -= 1
    logs = (2 * cells[:, word] - 1) / (2 * sigma**2)
    if link.channel == "bsc":
        logs = np.log(2 * np.where(cells[:, word] < 0, x, 1 - x))
    sent = link.random_words(frames, rng)
    inputs = channels.Receiver(link.spec, link.channel, sigma).inputs(cells * 2 / sigma**2)
    decoded = decode(link.graph, link.spec, channels.with_signs(link.spec, inputs, sent))
    weights = np.exp(logs.sum(axis=1)) * (decoded.bits != sent)[:, word].any(axis=1)
    return weights.mean(), weights.std() / math.sqrt(frames)


@pytest.mark.parametrize(
    ("channel", "x"), [("bsc", 2e-4), pytest.param("awgn", 6.0, marks=pytest.mark.slow)]
)
def test_high_covers_a_weakness_that_the_hunt_missed(
    hiding, runner, link_of, channel, x, monkeypatch
):
    monkeypatch.setattr(awgn, "_MOST_START_FRAMES", 10_000)
    # The samples alone must be this precise, without the fixed allowance for a deep floor.
    monkeypatch.setattr(awgn, "_with_depth", lambda part: part)
    code, word = hiding
    link = link_of(
        code, DecoderSpec(rule="min-sum", iterations=10, llr_bits=5, message_bits=5), channel
    )
    bound = lower_bounds.from_codewords(link, [8], x)

    def estimate(sets, seed=0):
        own = replace(runner, seed=seed)
        if channel == "bsc":
            return WeightEstimator(own, link, {0: 0, 1: 0}, 0.05, sets).estimate(x)
        return NoiseEstimator(own, link, sets, [x], 0.02).estimate(x)

    told = estimate([SetFamily(word[None], 1)])
    # About one blind estimate in two comes upon the codeword by luck.
    for seed in range(10):
        blind = estimate([], seed)
        assert bound < blind.high
        if blind.seen_high < bound:
            break
    assert blind.seen_high < bound
    aimed, error = failures_on(word, link, x)
    assert bound - 4 * error < aimed < told.high
    # The host's own floor is what the blind estimator sees.
    assert told.low - blind.seen_high - 4 * error < aimed < told.seen_high + 4 * error
    assert error < aimed / 10
    assert told.seen_high < 2 * told.low
    assert (told.causes[0].kind, told.causes[0].example) == ("codeword", word.tolist())


def test_searches_that_hit_the_cap_are_counted_and_allowed_for(
    tanner, runner, link_of, monkeypatch
):
    monkeypatch.setattr(peeling, "_MOST_TRIES", 1)
    link, counts = link_of(tanner, MIN_SUM, "bsc"), dict.fromkeys(range(5), 0)
    estimator = WeightEstimator(runner, link, counts, 0.05)
    strata = estimator.strata(estimator._gain(0.01))
    assert estimator.estimate(0.01).capped > 0
    assert (strata.lost_to_caps[5:-1] > strata.every.mean[5:-1]).any()


@pytest.mark.parametrize("n", [1, 2, 3, 4, 7])
def test_the_codeword_bound_is_what_a_majority_vote_loses(link_of, n):
    link = link_of(repetition_code(8), DecoderSpec(), "bsc")
    exact = stats.binom.sf(n // 2, n, 0.1) + stats.binom.pmf(n / 2, n, 0.1) / 2
    assert lower_bounds.from_codewords(link, [n], 0.1) == pytest.approx(exact)
    assert lower_bounds.from_codewords(link, [n, n], 0.1) == pytest.approx(1 - (1 - exact) ** 2)


def test_codewords_that_overlap_count_once(link_of):
    link = link_of(repetition_code(8), DecoderSpec(), "awgn")
    words = [np.array(word) for word in ([0, 1, 2, 3], [3, 4], [5, 6, 7])]
    assert lower_bounds.disjoint_weights(link, words) == [2, 3]
    crossover = channels.crossover("awgn", 3, link.rate)
    assert lower_bounds.from_codewords(link, [1], 3) == pytest.approx(crossover)


def test_one_heavy_island_assures_less_than_several_light_ones_that_agree():
    def of(*islands):
        return Sampled.of_islands(sum(islands), sum(x * x for x in islands), len(islands))

    lucky, steady = of(6e-11, 0, 1e-16, 0), of(*np.array([4, 3, 5, 3, 2, 2, 2, 1]) * 1e-13)
    assert combined(0, lucky).low > combined(0, steady).low
    assert lucky.assured < steady.assured / 100


def test_a_deeper_floor_gets_a_higher_upper_end_and_the_same_estimate():
    def widening(value):
        part = Sampled(value, (value / 20) ** 2)
        bare, allowed = combined(0, part), combined(0, awgn._with_depth(part))
        assert (allowed.value, allowed.low) == (bare.value, bare.low)
        return allowed.high / bare.high

    assert widening(1e-2) == widening(1e-4) == 1
    assert 1 < widening(1e-6) < widening(1e-10) < widening(1e-16)
    assert widening(1e-30) == pytest.approx(widening(1e-16))
    assert awgn._with_depth(Sampled()) == Sampled()
