"""The floor estimators against exact counts, and against plain simulation where both reach."""

import math

import numpy as np
import pytest
from scipy import stats

from gen.design.harm.hard_patterns import dominant_sets
from gen.store.load import load_code
from sim.floor import awgn
from sim.floor.awgn import NoiseEstimator
from sim.floor.strata import WeightEstimator, weight_probabilities
from sim.runs.runner import Goal
from sim.runs.simulation import simulate_point
from sim.spec import DecoderSpec

MIN_SUM = DecoderSpec(rule="min-sum", iterations=10)


def agree(estimate, point):
    """Both intervals overlap, and the estimate's is narrow enough for that to mean something."""
    return estimate.low < point.high and point.low < estimate.high < 3 * estimate.low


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
    strata = estimator.strata(1.0)
    assert not strata.fractions[: min(counts)].any()
    for weight, count in counts.items():
        exact, error = count / math.comb(155, weight), math.sqrt(strata.covariance[weight, weight])
        assert abs(strata.fractions[weight] - exact) < 4 * error < 0.1 * exact
    j = min(counts)
    assert estimator.asymptote() == (j, pytest.approx(counts[j], rel=0.1), False)


def test_exact_counts_decide_the_deep_floor(tanner, runner, link_of):
    link, counts = link_of(tanner, DecoderSpec(), "bsc"), {0: 0, 1: 0, 2: 0, 3: 0, 4: 775}
    told, untold = (WeightEstimator(runner, link, known, 0.05) for known in (counts, {}))
    assert tuple(told.estimate(1e-7)) == pytest.approx((775e-28,) * 3, rel=1e-3, abs=0)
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
def test_awgn_estimates_meet_simulation(tanner, runner, link_of, with_sets, monkeypatch):
    monkeypatch.setattr(awgn, "_MOST_START_FRAMES", 20_000)
    link, sets = link_of(tanner, MIN_SUM, "awgn"), []
    if with_sets:
        sets = dominant_sets(tanner, MIN_SUM, effort=0.2)
    estimator = NoiseEstimator(runner, link, sets, [4, 5.5], 0.15)
    for x in estimator.xs:
        assert agree(
            estimator.estimate(x), simulate_point(runner, link, x, Goal(10**8, 80), "").point
        )


def test_awgn_estimate_of_a_repetition_code_is_the_gaussian_tail(runner, link_of, monkeypatch):
    monkeypatch.setattr(awgn, "_MOST_START_FRAMES", 100_000)
    code = load_code(np.eye(4, 5) + np.eye(4, 5, 1), format="dense")
    link = link_of(code, DecoderSpec(rule="min-sum", floating=True, offset=0), "awgn")
    exact = stats.norm.sf(math.sqrt(2 * 10**1.3))
    for sets, width in (([np.arange(5)[None]], 1.3), ([], 3)):
        low, high = NoiseEstimator(runner, link, sets, [13], 0.3).estimate(13)[1:]
        assert low < exact < high < width * low
