"""A soft decoder's floor on Gaussian noise, from two estimators with different blind spots.

Importance sampling sees the failures on the trapping sets that it is given, and no others.
Splitting needs no sets, but can be slow to find a rare kind of failure. So each failing frame is
shared: with r its likelihood ratio under the shifted noise, r / (r + K) of it falls to importance
sampling and the rest to splitting. For any K the two parts add up to the FER, and no sampled frame
weighs more than 1 / K. K comes from pilot samples that count for nothing else.

Both can miss a kind of failure. Nothing is proved safe of a soft decoder once one input is wrong,
and with clipped inputs less noise can even make a failure likelier. So the interval's upper end
comes from a plain sample at the point itself, which assumes nothing.

On a channel of reads too, it works in Eb/N0. Only `xs` and `estimate` take the channel's points.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim.channel import channels
from sim.common import intervals
from sim.common.arrays import Floats
from sim.decoder.rules import Input
from sim.floor import causes, shifted, splitting
from sim.floor.estimate import FloorEstimate, Sampled, SetFamily, combined, slowness
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes, Tally
from sim.runs.simulation import channel_trials, chunk_sizes

ISLANDS, POPULATION = 32, 512
_FULL_SIZE_COLUMNS, _LEAST_SIZE_COLUMNS = 1000, 20_000
"""Longer codes get fewer islands, and then smaller ones."""
SHIFTED_FRAMES = 200_000
_CHUNK = Sizes(2048, 2048)
_FOUNDERS = 100
_MOST_START_FRAMES = 4_000_000
"""An island starts where this many frames, or fewer for a slow decoder, give `_FOUNDERS` errors."""
_MOST_START_EDGES = 1.2e10
"""Beyond this many frames times edges there are fewer frames, as the islands are small too."""
_LEAST_EVENTS = 100
"""K is the least at which one sampled frame weighs at most one part in this many of the FER."""


@dataclass
class NoiseEstimator:
    runner: Runner
    link: Link
    families: Sequence[SetFamily]
    xs: Sequence[float]
    """The points that may be asked for. Splitting passes through them all in one run."""
    effort: float = 1.0

    @cached_property
    def _dbs(self) -> list[float]:
        return [channels.ebn0_at(self.link.channel, x, self.link.rate) for x in self.xs]

    @cached_property
    def _plain_frames(self) -> int:
        frames = min(40 * chunk_sizes(self.link).largest, _MOST_START_FRAMES)
        return round(frames * math.sqrt(min(max(self.effort, 0.01), 1)))

    @property
    def _start_frames(self) -> int:
        work = self._plain_frames * self.link.graph.edges
        return round(self._plain_frames * min(_MOST_START_EDGES / work, 1) ** 2)

    @cached_property
    def _start(self) -> float:
        goal, sizes = Goal(self._start_frames // 4, _FOUNDERS // 4), chunk_sizes(self.link)
        step, x = "Finding how deep plain simulation goes cheaply", -3.0
        while x < max(self._dbs):
            point = self.link.point_at(x + 0.125)
            total = self.runner.add_up(step, self.link, channel_trials, (point,), sizes, goal)
            if total["events"] < goal.events:
                break
            x += 0.125
        return x

    @cached_property
    def _deep_xs(self) -> Floats:
        return np.unique([x for x in self._dbs if x > self._start])

    @cached_property
    def _mixture(self) -> shifted.Mixture:
        # The shifts are chosen in the floor, but not so deep that they suit no point near its top.
        x = min(max(self._dbs), self._start + 2)
        return shifted.choose_mixture(self.runner, self.link, self.families, x)

    @property
    def _is_very_long(self) -> bool:
        return self.link.graph.n > _LEAST_SIZE_COLUMNS

    @property
    def _founding(self) -> tuple[float, int, int, Floats]:
        size = round(POPULATION * min(4 * _FULL_SIZE_COLUMNS / self.link.graph.n, 1))
        least = POPULATION // (8 if self._is_very_long else 5)
        return self._start, self._start_frames, max(size, least), self._deep_xs

    @cached_property
    def _pilot(self) -> Tally:
        step, task = "Planning the steps of splitting", splitting.pilot_trials
        return self.runner.add_up(step, self.link, task, self._founding, Sizes(1, 1), Goal(1))

    @cached_property
    def _islands(self) -> Tally:
        least = 1 / 8 if self._is_very_long else 1 / 4
        usual = ISLANDS * min(max(_FULL_SIZE_COLUMNS / self.link.graph.n, least), 1)
        count = max(round(usual * max(self.effort, self.effort**0.5)), 4)
        step, task = "Following failures down by splitting", splitting.island_trials
        parameters = *self._founding, self._pilot["rows_steps"], *self._mixture
        return self.runner.add_up(step, self.link, task, parameters, Sizes(1, 1), Goal(count))

    def _on_sets(self, x: float, rough: float) -> tuple[int, Sampled]:
        """The index of K, and the part that falls to importance sampling."""
        mixture, k = self._mixture, len(shifted.LOG_BORDERS) - 1
        if not len(mixture.members):
            return k, Sampled()

        def sample(border: int, chunks: int) -> Tally:
            step, task = f"Sampling around {len(mixture.members):,} sets", shifted.shifted_trials
            goal = Goal(chunks * _CHUNK.largest)
            return self.runner.add_up(step, self.link, task, (x, border, *mixture), _CHUNK, goal)

        wanted = self.effort * SHIFTED_FRAMES / slowness(self.link.graph) ** 0.4
        chunks = math.ceil(wanted / _CHUNK.largest)
        pilot, frames = sample(-1, math.ceil(chunks / 10)), chunks * _CHUNK.largest
        heaviest = np.exp(-shifted.LOG_BORDERS) / frames
        resolved = heaviest * _LEAST_EVENTS <= np.maximum(rough, pilot["sums"] / pilot["trials"])
        k = int(resolved.argmax()) if resolved.any() else k
        total = sample(k, chunks)
        variance = intervals.variance_of_mean(total["sums"][k], total["squares"][k], frames)
        rows = causes.scaled(total["rows_causes"], 1 / frames)
        return k, Sampled(total["sums"][k] / frames, variance, heaviest[k], rows)

    def _by_splitting(self, at: int, k: int) -> Sampled:
        islands = self._islands
        sums, squares, count = islands["sums"][at, k], islands["squares"][at, k], islands["trials"]
        shares = np.exp(-np.logaddexp(islands["rows_ratios"] - shifted.LOG_BORDERS[k], 0))
        here = islands["rows_causes"][:, causes.TAG] == at
        return Sampled(
            value=sums / count,
            variance=intervals.variance_of_mean(sums, squares, count),
            unseen=squares / sums / count if sums else 0,
            rows=causes.scaled(islands["rows_causes"], here * shares / count),
        )

    def _any_input_unsure(self, x: float) -> float:
        """At least the probability that some input is not on the right side of 0."""
        link = self.link
        unsure = channels.crossover("awgn", x, link.rate)
        if (spec := link.spec).input is Input.STEPS:
            odds = channels.symbol_probabilities(spec, link.channel, link.point_at(x), link.rate)
            values = [*map(spec.input_value, range(-spec.llr_limit - 1, spec.llr_limit + 1))]
            unsure = odds[np.array(values) <= 0].sum()
        return 1.0 if link.graph.punctured.any() else link.graph.n * unsure

    def estimate(self, point: float) -> FloorEstimate | None:
        """None where plain simulation is cheap, since the estimate would be just that."""
        x = channels.ebn0_at(self.link.channel, point, self.link.rate)
        if x <= self._start:
            return None
        at, islands = int(np.searchsorted(self._deep_xs, x)), self._islands
        k, on_sets = self._on_sets(x, self._pilot["rough"][at])
        rest = self._by_splitting(at, k)
        value, low, seen = combined(0, on_sets, rest)
        seen = min(seen + float(islands["bounds"][at]) / islands["trials"], 1.0)

        step, sizes = "Looking for failures that the estimate lacks", chunk_sizes(self.link)
        goal = Goal(round(2 * self._plain_frames * max(self.effort, 1)), 200)
        total = self.runner.add_up(step, self.link, channel_trials, (point,), sizes, goal)
        plain = intervals.proportion(total["events"], total["trials"])
        if plain.low > seen:
            value, low, seen = plain
        high = max(min(plain.high, self._any_input_unsure(x)), seen)
        unproved = (
            "any failure that a plain sample at the point could have missed, since nothing is "
            "proved of soft decoding; it falls in proportion to --effort"
        )
        found = causes.summary(on_sets.rows, rest.rows)
        return FloorEstimate(value, low, high, seen, int(islands["capped"][at]), found, unproved)

    def asymptote(self) -> None:
        """A soft decoder on AWGN has no J."""
