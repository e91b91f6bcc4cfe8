"""The floor of a soft decoder on AWGN, from two estimators that cover each other's blind spots.

Importance sampling sees the failures on the trapping sets that it is given, and no others.
Splitting needs no sets, but can be slow to find a rare kind of failure. So each failing frame is
shared: with r its likelihood ratio under the shifted noise, r / (r + K) of it falls to importance
sampling and the rest to splitting. For any K the two parts add up to the FER, and no sampled frame
weighs more than 1 / K.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sim import intervals
from sim.arrays import Ints
from sim.floor import shifted, splitting
from sim.intervals import Interval
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes, Tally
from sim.runs.simulation import channel_trials, chunk_sizes

ISLANDS = 32
SHIFTED_FRAMES = 200_000
_CHUNK = Sizes(2048, 2048)
_START_FER = 0.03
_LEAST_EVENTS = 100
"""K is the least at which one sampled frame weighs at most one part in this many of the FER."""


@dataclass
class NoiseEstimator:
    runner: Runner
    link: Link
    sets: Sequence[Ints]
    """Trapping sets: an array for each class, with the columns of one set in each row."""
    xs: Sequence[float]
    """The points that may be asked for. Splitting passes through them all in one run."""
    effort: float = 1.0
    _split: tuple[shifted.Mixture, Tally] | None = field(default=None, init=False)

    def _fails_often(self, x: float) -> bool:
        goal, sizes = Goal(round(30 / _START_FER), 30), chunk_sizes(self.link)
        step = "Finding the noise level at which to start"
        total = self.runner.add_up(step, self.link, channel_trials, (x,), sizes, goal)
        return bool(total["events"] >= goal.events)

    def _islands(self) -> tuple[shifted.Mixture, Tally]:
        if self._split is None:
            xs = np.unique(self.xs)
            start = float(xs[0])
            while start > -30 and not self._fails_often(start):
                start -= 0.5
            rng = np.random.default_rng(self.runner.seed)
            # The shifts are chosen in the floor, where the noise alone seldom makes a frame fail.
            mixture = shifted.choose_mixture(self.link, self.sets, min(xs[-1], start + 5), rng)
            step, goal = "Following failures down by splitting", Goal(self._scaled(ISLANDS, 4))
            parameters = start, xs, *mixture
            task = splitting.island_trials
            total = self.runner.add_up(step, self.link, task, parameters, Sizes(1, 1), goal)
            self._split = mixture, total
        return self._split

    def _scaled(self, usual: int, least: int) -> int:
        return max(round(usual * self.effort), least)

    def estimate(self, x: float) -> Interval:
        mixture, islands = self._islands()
        at, count = int(np.searchsorted(np.unique(self.xs), x)), islands["trials"]
        rest = islands["sums"][at] / count
        on_sets, variance, unseen, k = 0.0, 0.0, 0.0, len(rest) - 1
        if len(mixture.members):
            goal = Goal(_CHUNK.largest * self._scaled(SHIFTED_FRAMES // _CHUNK.largest, 1))
            step, task = f"Sampling around {len(mixture.members):,} sets", shifted.shifted_trials
            total = self.runner.add_up(step, self.link, task, (x, *mixture), _CHUNK, goal)
            heaviest = np.exp(-shifted.LOG_BORDERS) / goal.trials
            resolved = heaviest * _LEAST_EVENTS <= rest + total["sums"] / goal.trials
            k = int(resolved.argmax()) if resolved.any() else k
            on_sets, unseen = total["sums"][k] / goal.trials, heaviest[k]
            variance = intervals.variance_of_mean(
                total["sums"][k], total["squares"][k], goal.trials
            )
        sums, squares = islands["sums"][at, k], islands["squares"][at, k]
        variance += intervals.variance_of_mean(sums, squares, count)
        unseen = max(unseen, squares / sums / count if sums else 0)
        found = intervals.rare_sum(float(on_sets + rest[k]), float(variance), float(unseen))
        return found._replace(high=min(found.high + float(islands["bounds"][at]) / count, 1.0))

    def asymptote(self) -> None:
        """A soft decoder on AWGN has no J."""
