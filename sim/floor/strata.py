"""The floor on a hard-decision channel, by error weight: FER = sum over w of P(w) · f(w).

f(w) is the fraction of the patterns of weight w that fail. It is exact where it has been counted.
Weights above the *root weight* fail often enough to be sampled directly. The lighter ones are
reached by `peeling` failing patterns of that weight.

A kind of failure that no root has is missing from every weight below. `crowds` samples the rare
kinds that are known, and the interval's upper end allows for the others.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from sim.channel import channels
from sim.common import intervals
from sim.common.arrays import Flags, Floats
from sim.decoder.rules import Input
from sim.floor import causes
from sim.floor.crowds import Crowds, choose_crowds, sample_crowds
from sim.floor.estimate import FloorEstimate, Sampled, SetFamily, combined, slowness
from sim.floor.peeling import heavier_trials, only, peeling_trials, weight_trials
from sim.runs.bisection import border
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes, Tally
from sim.runs.simulation import chunk_sizes

ROOT_FRACTION = 2e-3
"""Roots are drawn where this share of patterns fails: finding one then costs about as much as
peeling it."""
ROOTS = 25_000
_ROOTS_A_CHUNK = 512
_HEAVY_FRAMES = 500_000
_HEAVIEST_SHARE = 0.1
"""Fitted to the spread between seeds."""


def weight_probabilities(n: int, probability: float) -> Floats:
    w = np.arange(n + 1)
    choose = special.gammaln(n + 1) - special.gammaln(w + 1) - special.gammaln(n - w + 1)
    logs = choose + special.xlogy(w, probability) + special.xlog1py(n - w, -probability)
    return np.asarray(np.exp(logs))


@dataclass(frozen=True)
class Fractions:
    """An estimate of f(w) up to the root weight. It is 0 at the weights that are counted."""

    mean: Floats
    covariance: Floats
    typical: Floats
    """What a typical root adds to f(w)."""

    @classmethod
    def of(cls, sums: Floats, products: Floats, trials: int, exact: Flags) -> "Fractions":
        mean, second = sums * ~exact / trials, products * np.outer(~exact, ~exact) / trials
        typical = np.divide(second.diagonal(), mean, out=np.zeros(len(mean)), where=mean > 0)
        return cls(mean, (second - np.outer(mean, mean)) / trials, typical / trials)

    def under(self, chances: Floats) -> Sampled:
        variance = max(float(chances @ self.covariance @ chances), 0)
        return Sampled(float(chances @ self.mean), variance, float((chances * self.typical).max()))


@dataclass(frozen=True)
class Strata:
    crowds: Crowds
    exact: Flags
    """The weights up to the root weight that are counted."""
    counted: Floats
    peeled: Tally

    @property
    def every(self) -> Fractions:
        total = self.peeled
        return Fractions.of(total["all_sums"], total["all_products"], total["trials"], self.exact)

    @property
    def uncrowded(self) -> Fractions:
        total = self.peeled
        return Fractions.of(total["sums"], total["products"], total["trials"], self.exact)

    @property
    def least_unproved(self) -> int:
        return int(np.r_[self.exact, False].argmin())

    @property
    def unseen(self) -> Floats:
        """What one more root would add to f(w), if it were of the worst kind.

        That root fails by j of its errors alone, for the least j that is not counted. It then
        stands for C(w, j) / C(root, j) as many patterns at weight w.
        """
        root, j = len(self.exact) - 1, self.least_unproved
        ways = np.array([math.comb(w, j) for w in range(root + 1)], float)
        return np.asarray(ways * ~self.exact / max(ways[root], 1) / self.peeled["trials"])

    @property
    def lost_to_caps(self) -> Floats:
        """The most that the searches which were cut short can have taken from f(w)."""
        lost = (self.peeled["most"] - self.peeled["all_sums"]) / self.peeled["trials"]
        return np.asarray(np.clip(lost, 0, 1) * ~self.exact)


@dataclass
class WeightEstimator:
    runner: Runner
    link: Link
    counts: Mapping[int, int]
    """The exact number of failing patterns of some weights."""
    effort: float = 1.0
    families: Sequence[SetFamily] = ()
    _peeled: dict[float, Strata] = field(default_factory=dict, init=False)

    @property
    def _n(self) -> int:
        return int(np.count_nonzero(self.link.graph.sent))

    def _root_weight(self, gain: float) -> tuple[int, float]:
        """The least weight that fails often enough, and about how often."""
        step, sizes = "Finding the weight at which to start", chunk_sizes(self.link)
        fractions, goal = {self._n: 1.0}, Goal(round(40 / ROOT_FRACTION), 40)

        def fails(weight: int) -> bool:
            parameters = only(weight), gain
            total = self.runner.add_up(step, self.link, weight_trials, parameters, sizes, goal)
            fractions[weight] = total["events"] / total["trials"]
            return bool(total["events"] >= goal.events)

        def split(heavy: int, light: int) -> int | None:
            return min((light + heavy) // 2, 2 * light + 4) if heavy - light > 1 else None

        heavy, _ = border(fails, self._n, 0, split)
        return heavy, fractions[heavy]

    def strata(self, gain: float) -> Strata:
        if gain not in self._peeled:
            runner, link, (root, fraction) = self.runner, self.link, self._root_weight(gain)
            # Slower decoders get fewer roots, but not in proportion, or they would resolve nothing.
            roots = ROOTS / (slowness(link.graph) * 512 / link.engine.kernel.whole_lanes) ** 0.75
            a_chunk = min(_ROOTS_A_CHUNK, max(roots / 8, 64))
            size = round(a_chunk / fraction)
            goal = Goal(size * max(round(self.effort * roots / a_chunk), 1))
            crowds = choose_crowds(runner, link, self.families, gain, root, goal.trials)
            step = f"Peeling failing patterns down from weight {root}"
            parameters = root, gain, *crowds.parts
            total = runner.add_up(step, link, peeling_trials, parameters, Sizes(size, size), goal)
            exact, counted = np.isin(range(root + 1), [*self.counts]), np.zeros(root + 1)
            for w in np.flatnonzero(exact).tolist():
                counted[w] = self.counts[w] / math.comb(self._n, w)
            self._peeled[gain] = Strata(crowds, exact, counted, total)
        return self._peeled[gain]

    def _gain(self, probability: float) -> float:
        """The LLR of a hard bit. Points with the same one share their samples."""
        spec = self.link.spec
        if spec.form.ignores_gain or self.link.engine.kernel.bit_sliced:
            return 1.0
        return channels.hard_magnitude(spec, probability)

    def _heavier(self, chances: Floats, gain: float, negligible: float) -> Sampled:
        """The part of the weights that have a chance here, by plain sampling."""
        if (rest := float(chances.sum())) <= negligible:
            return Sampled(unseen=rest)
        step, parameters = "Sampling the heavier patterns", (chances / rest, gain)
        frames = round(_HEAVY_FRAMES / slowness(self.link.graph) ** 0.5)
        sizes = Sizes(frames // 16, frames // 16)
        total = self.runner.add_up(step, self.link, heavier_trials, parameters, sizes, Goal(frames))
        failed, unit = total["events"], rest / frames
        variance = rest**2 * intervals.variance_of_mean(failed, failed, frames)
        return Sampled(failed * unit, variance, unit, causes.scaled(total["rows_causes"], unit))

    def estimate(self, x: float) -> FloorEstimate:
        link = self.link
        probability = channels.crossover(link.channel, x, link.rate)
        gain = self._gain(probability)
        if gain == 0:
            return FloorEstimate(1.0, 0.0, 1.0, 1.0)
        strata, chances = self.strata(gain), weight_probabilities(self._n, probability)
        light = chances[: len(strata.exact)].copy()
        chances[: len(light)] = 0
        known, every = float(light @ strata.counted), strata.every.under(light)
        crowded = sample_crowds(
            self.runner,
            link,
            strata.crowds,
            probability,
            gain,
            ~strata.exact,
            self.effort,
            known + every.value,
        )
        heavier = self._heavier(chances, gain, 1e-4 * (known + every.value))
        parts = strata.uncrowded.under(light), crowded
        weighted = (part.with_heavy_tail(_HEAVIEST_SHARE) for part in parts)
        value, low, seen = combined(known, *weighted, heavier)
        # Peeling alone bounds everything, so the bound does not rest on the hunt.
        worst = every._replace(unseen=max(every.unseen, float(light @ strata.unseen)))
        high = combined(known + float(light @ strata.lost_to_caps), worst, heavier).high
        at_most = known + float(light @ ~strata.exact + chances.sum())
        high = max(min(high, at_most), seen)
        rows = strata.peeled["rows_causes"]
        peeled = causes.scaled(
            rows, light[rows[:, causes.TAG].astype(int)] / strata.peeled["trials"]
        )
        unproved = (
            f"patterns of weight {strata.least_unproved} and more that no sample showed, since no "
            "proof covers them; a higher --effort samples more and may prove more"
        )
        found = causes.summary(peeled, crowded.rows, heavier.rows)
        return FloorEstimate(value, low, high, seen, int(strata.peeled["capped"]), found, unproved)

    def asymptote(self) -> tuple[int, float, bool] | None:
        """For hard input: J, N_J and whether N_J is exact. J is proved, and N_J well sampled."""
        if self.link.spec.input is not Input.BITS:
            return None
        strata = self.strata(self._gain(0))
        for j in np.flatnonzero(strata.counted)[:1].tolist():
            return j, self.counts[j], True
        j = strata.least_unproved
        if j < min(len(strata.exact), 20) and strata.peeled["hits"][j] >= 10:
            return j, float(strata.every.mean[j]) * math.comb(self._n, j), False
        return None
