"""A soft decoder's floor on Gaussian noise, from two estimators with different blind spots.

Annealing sees the failures on and around the trapping sets that it is given. Splitting needs no
sets, but is slow to find a rare kind of failure. Each is unbiased, yet mostly too low for the kinds
that it sees badly. So each failing frame is shared: with r its nearness to the sets, r / (r + K) of
it falls to annealing and the rest to splitting. For any K the two parts add up to the FER. The K
under which most is *assured* leaves each kind to the estimator that sees it better. One lucky
island assures nothing, however heavy it is.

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
from sim.floor import annealing, causes, shifted, splitting
from sim.floor.estimate import FloorEstimate, Sampled, SetFamily, combined, slowness
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes, Tally
from sim.runs.simulation import channel_trials, chunk_sizes

ISLANDS, POPULATION = 32, 512
_FULL_SIZE_COLUMNS, _LEAST_SIZE_COLUMNS = 1000, 20_000
"""Longer codes get fewer islands, and then smaller ones."""
ANNEALED_ISLANDS, _LEAST_ANNEALED_ISLANDS = 24, 8
_FOUNDERS = 100
_MOST_START_FRAMES = 4_000_000
"""An island starts where this many frames, or fewer for a slow decoder, give `_FOUNDERS` errors."""
_MOST_START_EDGES = 1.2e10
"""Beyond this many frames times edges there are fewer frames, as the islands are small too."""
_SHALLOW, _DEEP_DECADES = 1e-4, 12
"""Fitted to the spread between seeds, for decoders that clip their messages. Others get none."""


def _with_depth(part: Sampled) -> Sampled:
    """The deeper a floor lies, the more of it is in failures that few islands ever find."""
    decades = math.log10(_SHALLOW / part.value) if part.value else 0
    return part.with_heavy_tail(min(decades / _DEEP_DECADES, 1))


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
        # It runs alone and counts for nothing, so fewer founders will do.
        start, frames, *others = self._founding
        parameters = start, frames // 3, *others
        return self.runner.add_up(step, self.link, task, parameters, Sizes(1, 1), Goal(1))

    @cached_property
    def _islands(self) -> Tally:
        least = 1 / 8 if self._is_very_long else 1 / 4
        usual = ISLANDS * min(max(_FULL_SIZE_COLUMNS / self.link.graph.n, least), 1)
        count = max(round(usual * max(self.effort, self.effort**0.5)), 4)
        step, task = "Following failures down by splitting", splitting.split_trials
        parameters = *self._founding, self._pilot["rows_steps"], *self._mixture
        return self.runner.add_up(step, self.link, task, parameters, Sizes(1, 1), Goal(count))

    def _annealed(self, x: float) -> Tally | None:
        if not (sets := len(self._mixture.members)):
            return None
        usual = ANNEALED_ISLANDS * max(self.effort, self.effort**0.5)
        goal = Goal(max(round(usual / slowness(self.link.graph) ** 0.25), _LEAST_ANNEALED_ISLANDS))
        step, task = f"Sampling around {sets:,} sets", annealing.annealed_trials
        parameters = x, annealing.population_for(self.link), *self._mixture
        return self.runner.add_up(step, self.link, task, parameters, Sizes(1, 1), goal)

    def _parts(self, x: float) -> tuple[list[Sampled], float]:
        """What falls to each estimator, and the highest estimate that any K gives."""
        at, split, annealed = self._place(x), self._islands, self._annealed(x)
        sharings = [
            [Sampled.of_islands(split["sums"][at, k], split["squares"][at, k], split["trials"])]
            for k in range(len(shifted.LOG_BORDERS))
        ]
        if annealed:
            for parts, sums, squares in zip(
                sharings, annealed["sums"], annealed["squares"], strict=True
            ):
                parts.append(Sampled.of_islands(sums, squares, annealed["trials"]))
        found = [combined(0, *parts) for parts in sharings]
        assured = [sum(part.assured for part in parts) for parts in sharings]
        k = max(range(len(found)), key=lambda k: (assured[k], found[k].value))
        parts, here = sharings[k], split["rows_causes"][:, causes.TAG] == at
        shares = here * shifted.far_shares(split["rows_ratios"])[:, k] / split["trials"]
        parts[0] = parts[0]._replace(rows=causes.scaled(split["rows_causes"], shares))
        if annealed:
            shares = (1 - shifted.far_shares(annealed["rows_ratios"])[:, k]) / annealed["trials"]
            parts[1] = parts[1]._replace(rows=causes.scaled(annealed["rows_causes"], shares))
        return parts, max(each.value for each in found)

    def _place(self, x: float) -> int:
        return int(np.searchsorted(self._deep_xs, x))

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
        at, islands, (parts, highest) = self._place(x), self._islands, self._parts(x)
        clipped = self.link.spec.form.saturates
        value, low, seen = combined(0, *(map(_with_depth, parts) if clipped else parts))
        seen = min(max(seen, highest) + float(islands["bounds"][at]) / islands["trials"], 1.0)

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
        found = causes.summary(*(part.rows for part in parts))
        return FloorEstimate(value, low, high, seen, int(islands["capped"][at]), found, unproved)

    def asymptote(self) -> None:
        """A soft decoder on AWGN has no J."""
