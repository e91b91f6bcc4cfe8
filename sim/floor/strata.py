"""The floor on a hard-decision channel, by error weight: FER = sum over w of P(w) · f(w).

f(w) is the fraction of the patterns of weight w that fail. It is exact where it has been counted.
Weights above the *root weight* fail often enough to be sampled directly. The lighter ones are
reached by *peeling*: take a random failing pattern of the root weight, and remove errors one at a
time for as long as it still fails.

Peeling is unbiased. Let T be uniform among the failing patterns of weight w, let S be T less a
random error, and let u(S) be the chance that S fails when a random error is added. Counting the
failing pairs (S, T) both ways gives f(w - 1) = f(w) · E[(S fails) / u(S)], and the number of tries
until an added error fails is an unbiased estimate of 1 / u(S). Roots are independent, so the
spread between them gives the error bar.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from sim import channels, intervals
from sim.arrays import Flags, Floats, Ints
from sim.intervals import Interval
from sim.kernels import driver, sources
from sim.rules import Input
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes, Tally
from sim.runs.simulation import chunk_sizes

ROOT_FRACTION = 2e-3
"""Roots are drawn where this share of patterns fails: finding one then costs about as much as
peeling it."""
ROOTS = 25_000
_ROOTS_A_CHUNK = 512
_REMOVALS_TRIED = 24
_RETURNS = 3
_MOST_TRIES = 3000
_USUAL_EDGES = 2500


def weight_trials(
    link: Link, count: int, rng: np.random.Generator, weights: Floats, gain: float
) -> Tally:
    source = sources.random_weights(link.engine, count, weights, gain)
    return {"events": int(link.count(source, rng).sink.counts[driver.FAILED])}


def _only(weight: int) -> Floats:
    return np.asarray(np.arange(weight + 1) == weight, float)


class _Peeler:
    def __init__(self, link: Link, rng: np.random.Generator, gain: float) -> None:
        self.link, self.rng, self.gain = link, rng, gain
        self.sent = np.flatnonzero(~link.graph.punctured).astype(np.int32)

    def _failing(self, patterns: Ints) -> Flags:
        source = sources.given_patterns(self.link.engine, patterns, self.gain)
        return self.link.failing(source, self.rng)

    def remove_one(self, patterns: Ints) -> tuple[Ints, Floats]:
        """For each pattern a random failing one with one error less, and the share that fail."""
        count, weight = patterns.shape
        tried = min(weight, _REMOVALS_TRIED)
        patterns = self.rng.permuted(patterns, axis=1)
        lighter = np.repeat(patterns[:, None, :-1], tried, axis=1)
        replaced = np.arange(min(tried, weight - 1))
        lighter[:, replaced, replaced] = patterns[:, -1:]
        fails = self._failing(lighter.reshape(count * tried, weight - 1)).reshape(count, tried)
        # The errors are in random order, so the first removal that fails is a uniform one.
        return lighter[np.arange(count), fails.argmax(axis=1)], fails.mean(axis=1)

    def tries_to_fail(self, patterns: Ints) -> Floats:
        """An unbiased estimate of 1 / u for each pattern."""
        waiting = np.repeat(np.arange(len(patterns)), _RETURNS)
        tries = np.zeros(len(patterns))
        batch, spent = 1, 0
        while len(waiting) and spent < _MOST_TRIES and not self.link.engine.stop[0]:
            rows = np.repeat(patterns[waiting], batch, axis=0)
            added = self.rng.choice(self.sent, (len(rows), 1))
            new = (rows != added).all(axis=1).reshape(-1, batch)
            fails = self._failing(np.hstack([rows, added])).reshape(-1, batch) & new
            before_first_failure = np.cumsum(fails, axis=1) - fails == 0
            np.add.at(tries, waiting, (new & before_first_failure).sum(axis=1))
            waiting, spent, batch = waiting[~fails.any(axis=1)], spent + batch, 4 * batch
        return tries / _RETURNS


def peeling_trials(
    link: Link, count: int, rng: np.random.Generator, root_weight: int, gain: float
) -> Tally:
    """Each of `count` random patterns gives an estimate of f(0..root_weight); add them up."""
    source = sources.random_weights(link.engine, count, _only(root_weight), gain)
    counted = link.count(source, rng, keep=4 * _ROOTS_A_CHUNK)
    roots, failed = counted.kept_inputs, int(counted.sink.counts[driver.FAILED])
    _, columns = np.nonzero(roots if link.engine.kernel.bit_sliced else roots < 0)
    patterns = columns.reshape(len(roots), root_weight).astype(np.int32)
    values = np.zeros((len(roots), root_weight + 1))
    values[:, root_weight] = failed / max(len(roots), 1)
    peeler, alive = _Peeler(link, rng, gain), np.arange(len(roots))
    for weight in range(root_weight - 1, -1, -1):
        if not len(alive):
            break
        patterns, share = peeler.remove_one(patterns)
        patterns, alive, share = patterns[share > 0], alive[share > 0], share[share > 0]
        values[alive, weight] = values[alive, weight + 1] * share * peeler.tries_to_fail(patterns)
    # einsum keeps BLAS and its threads out of the workers.
    products = np.einsum("ri,rj->ij", values, values)
    hits = np.count_nonzero(values, axis=0)
    return {"events": failed, "sums": values.sum(axis=0), "products": products, "hits": hits}


def weight_probabilities(n: int, probability: float) -> Floats:
    w = np.arange(n + 1)
    choose = special.gammaln(n + 1) - special.gammaln(w + 1) - special.gammaln(n - w + 1)
    logs = choose + special.xlogy(w, probability) + special.xlog1py(n - w, -probability)
    return np.asarray(np.exp(logs))


@dataclass(frozen=True)
class Strata:
    """f(w) up to the root weight."""

    fractions: Floats
    covariance: Floats
    unseen: Floats
    """What one more root would add to f(w), if it peeled down to that weight."""
    hits: Ints
    exact: Flags


def _strata(total: Tally, n: int, counts: Mapping[int, int]) -> Strata:
    trials, hits = total["trials"], total["hits"]
    fractions = total["sums"] / trials
    covariance = (total["products"] / trials - np.outer(fractions, fractions)) / trials
    root = len(fractions) - 1
    # A root that peels to weight w, and no further, holds w errors that it cannot do without. Where
    # roots are scarce, its worth is extended from the lightest well-sampled weight by that rule.
    worth = np.zeros(root + 1)
    for w in range(root, -1, -1):
        if hits[w] >= 10 or w == root:
            worth[w] = total["products"][w, w] / total["sums"][w] if hits[w] else 1
            known = w
        else:
            worth[w] = worth[known] * (1 / math.comb(known, w)) if w else 0
    exact = np.array([w in counts for w in range(root + 1)])
    for w in np.flatnonzero(exact).tolist():
        fractions[w] = counts[w] / math.comb(n, w)
    covariance *= np.outer(~exact, ~exact)
    return Strata(fractions, covariance, np.where(exact, 0, worth / trials), hits, exact)


@dataclass
class WeightEstimator:
    runner: Runner
    link: Link
    counts: Mapping[int, int]
    """The exact number of failing patterns of some weights."""
    effort: float = 1.0
    _peeled: dict[float, Strata] = field(default_factory=dict, init=False)

    @property
    def _n(self) -> int:
        return int(np.count_nonzero(~self.link.graph.punctured))

    def _sample(self, step: str, weights: Floats, gain: float, goal: Goal) -> Tally:
        sizes = chunk_sizes(self.link)
        return self.runner.add_up(step, self.link, weight_trials, (weights, gain), sizes, goal)

    def _root_weight(self, gain: float) -> tuple[int, float]:
        """The least weight that fails often enough, and about how often."""
        light, heavy, fraction = 0, self._n, 1.0
        while heavy - light > 1:
            weight = min((light + heavy) // 2, 2 * light + 4)
            goal = Goal(round(40 / ROOT_FRACTION), 40)
            total = self._sample("Finding the weight at which to start", _only(weight), gain, goal)
            if total["events"] >= goal.events:
                heavy, fraction = weight, total["events"] / total["trials"]
            else:
                light = weight
        return heavy, fraction

    def strata(self, gain: float) -> Strata:
        if gain not in self._peeled:
            root, fraction = self._root_weight(gain)
            engine = self.link.engine
            # Slower decoders get fewer roots, but not in proportion, or they would resolve nothing.
            cost = max(engine.graph.edges / _USUAL_EDGES, 1) * 512 / engine.lanes
            chunks = max(round(self.effort * ROOTS / _ROOTS_A_CHUNK / cost**0.75), 1)
            size = round(_ROOTS_A_CHUNK / fraction)
            step, goal = f"Peeling failing patterns down from weight {root}", Goal(size * chunks)
            total = self.runner.add_up(
                step, self.link, peeling_trials, (root, gain), Sizes(size, size), goal
            )
            self._peeled[gain] = _strata(total, self._n, self.counts)
        return self._peeled[gain]

    def _gain(self, probability: float) -> float:
        """The LLR of a hard bit. Points with the same one share their samples."""
        spec = self.link.spec
        if spec.form.ignores_gain or self.link.engine.kernel.bit_sliced:
            return 1.0
        return channels.hard_magnitude(spec, probability)

    def estimate(self, x: float) -> Interval:
        link = self.link
        probability = channels.crossover(link.channel, x, link.rate)
        gain = self._gain(probability)
        if gain == 0:
            return Interval(1.0, 0.0, 1.0)
        strata, chances = self.strata(gain), weight_probabilities(self._n, probability)
        light = chances[: len(strata.fractions)].copy()
        value, variance = light @ strata.fractions, light @ strata.covariance @ light
        unseen = float((light * strata.unseen).max())
        chances[: len(light)] = 0
        if (rest := chances.sum()) > 1e-4 * value:
            goal = Goal(round(1000 / ROOT_FRACTION), 1000)
            heavy = self._sample("Sampling the heavier patterns", chances / rest, gain, goal)
            failed, trials = heavy["events"], heavy["trials"]
            value += rest * failed / trials
            variance += rest**2 * intervals.variance_of_mean(failed, failed, trials)
            rest /= trials
        return intervals.rare_sum(float(value), max(float(variance), 0), max(unseen, float(rest)))

    def asymptote(self) -> tuple[int, float, bool] | None:
        """For hard input: J, N_J and whether they are exact, unless too few patterns were seen."""
        if self.link.spec.input is not Input.BITS:
            return None
        strata = self.strata(self._gain(0))
        for j in np.flatnonzero(strata.fractions)[:1].tolist():
            if strata.exact[: j + 1].all():
                return j, self.counts[j], True
            if strata.hits[j] >= 10 and j < 20:
                return j, float(strata.fractions[j]) * math.comb(self._n, j), False
        return None
