"""The floor of a soft decoder on AWGN, from two estimators that cover each other's blind spots.

Importance sampling sees the failures on the trapping sets that it is given, and no others.
Splitting needs no sets, but can be slow to find a rare kind of failure. So each failing frame is
shared: with r its likelihood ratio under the shifted noise, r / (r + K) of it falls to importance
sampling and the rest to splitting. For any K the two parts add up to the FER, and no sampled frame
weighs more than 1 / K.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim import intervals
from sim.arrays import Floats, Ints
from sim.floor import shifted, splitting
from sim.intervals import Interval
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes, Tally
from sim.runs.simulation import channel_trials, chunk_sizes

ISLANDS = 32
SHIFTED_FRAMES = 200_000
_CHUNK = Sizes(2048, 2048)
_FOUNDERS = 100
_MOST_START_FRAMES = 4_000_000
"""An island starts where this many frames, or fewer for a slow decoder, give `_FOUNDERS` errors."""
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

    @cached_property
    def _start_frames(self) -> int:
        frames = min(40 * chunk_sizes(self.link).largest, _MOST_START_FRAMES)
        return round(frames * math.sqrt(min(max(self.effort, 0.01), 1)))

    @cached_property
    def _start(self) -> float:
        goal, sizes = Goal(self._start_frames // 4, _FOUNDERS // 4), chunk_sizes(self.link)
        step, x = "Finding how deep plain simulation goes cheaply", -3.0
        while x < max(self.xs):
            total = self.runner.add_up(step, self.link, channel_trials, (x + 0.125,), sizes, goal)
            if total["events"] < goal.events:
                break
            x += 0.125
        return x

    @cached_property
    def _deep_xs(self) -> Floats:
        return np.unique([x for x in self.xs if x > self._start])

    @cached_property
    def _mixture(self) -> shifted.Mixture:
        # The shifts are chosen in the floor, but not so deep that they suit no point near its top.
        x, rng = min(max(self.xs), self._start + 2), np.random.default_rng(self.runner.seed)
        return shifted.choose_mixture(self.link, self.sets, x, rng)

    @cached_property
    def _islands(self) -> Tally:
        count = max(round(ISLANDS * max(self.effort, self.effort**0.5)), 4)
        step, task = "Following failures down by splitting", splitting.island_trials
        parameters = self._start, self._start_frames, self._deep_xs, *self._mixture
        return self.runner.add_up(step, self.link, task, parameters, Sizes(1, 1), Goal(count))

    def estimate(self, x: float) -> Interval | None:
        """None where plain simulation is cheap, since the estimate would be just that."""
        if x <= self._start:
            return None
        mixture, islands = self._mixture, self._islands
        at, count = int(np.searchsorted(self._deep_xs, x)), islands["trials"]
        rest = islands["sums"][at] / count
        on_sets, variance, unseen, k = 0.0, 0.0, 0.0, len(rest) - 1
        if len(mixture.members):
            goal = Goal(_CHUNK.largest * math.ceil(self.effort * SHIFTED_FRAMES / _CHUNK.largest))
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
