"""Rescue's tables: bred on a decoder's failures, hunted afresh, and bred again on what is left."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from gen.design.facts import RescueFacts
from gen.design.tuning.catch import Catch, Hunter, Pool
from gen.design.tuning.descent import decoding_cost
from gen.design.tuning.shapes import table_of
from gen.design.work import SECOND
from sim.common.arrays import Floats
from sim.common.progress import Progress
from sim.decoder.spec import DecoderSpec
from sim.decoder.tables import LARGEST_ENTRY, RESTART, Table
from sim.floor.estimate import slowness
from sim.model import Model
from sim.runs.link import Link

USUAL_RESCUE = 20
"""Iterations. A freed frame converges in a few, and some need several tries."""
_ROUNDS, _GENERATIONS, _PARENTS = 3, 3, 6
_GENERATION_WORK = 2.5 * SECOND
_SCREENING_FRAMES = 512
_MORE_TOTAL_BITS, _TYPICAL_GROWTH = 2, 3
_PRICE_OF_A_BIT, _PRICE_OF_A_CUT, _PRICE_OF_A_TABLE, _PRICE_OF_A_RESTART = 1.8, 1.1, 2.0, 1.2
"""The factors in the FER that they must be worth. By Yosys's counts, a bit of the totals or of the
levels and a second table each add about 4% to the LUTs, a cut about 1%, and a restart less."""


class Steps(NamedTuple):
    """A table by its levels, and the least magnitude that is sent as each but the first."""

    levels: tuple[int, ...]
    cuts: tuple[int, ...]

    @classmethod
    def in_order(cls, levels: Floats, cuts: Floats, signed: bool) -> "Steps":
        """Large cuts are multiples of a power of two, so that their logic needs no low bits."""
        levels = np.sort(np.rint(levels)).clip(0, LARGEST_ENTRY).astype(int)
        levels[0] *= signed
        grid = 2.0 ** np.floor(np.log2(np.maximum(cuts, 4) / 2))
        cuts = np.where(cuts < 3.5, np.rint(cuts), np.rint(cuts / grid) * grid)
        return cls(tuple(levels.tolist()), tuple(np.sort(cuts).clip(1, 96).astype(int).tolist()))

    @classmethod
    def drawn(cls, top: int, most: int, signed: bool, rng: np.random.Generator) -> "Steps":
        count = int(rng.integers(min(most, 4), min(most, 8) + 1))
        levels = top * np.linspace(rng.choice([0, 0.1]), 1, count) ** rng.uniform(0.9, 2)
        cuts = (levels[1:] + levels[:-1]) / 2 / rng.uniform(0.6, 1.1) + rng.uniform(-0.5, 1.5)
        levels[:-1] = np.minimum(levels[:-1] + rng.normal(0, 0.5, count - 1), top)
        return cls.in_order(levels, cuts, signed)

    def mutated(self, signed: bool, rng: np.random.Generator) -> "Steps":
        levels, cuts = np.array(self.levels, float), np.array(self.cuts, float)
        if len(cuts) > 2 and rng.random() < 0.15:
            gone = int(rng.integers(len(cuts) - 1))
            levels, cuts = np.delete(levels, gone + 1), np.delete(cuts, gone)
        for numbers, stride in ((levels[:-1], 0.15), (cuts, 0.35)):
            changed = rng.random(len(numbers)) < 1.2 / len(numbers)
            numbers += changed * rng.choice([-1, 1], len(numbers)) * np.maximum(stride * numbers, 1)
        return self.in_order(np.minimum(levels, levels[-1]), cuts, signed)

    @property
    def table(self) -> Table:
        return tuple(table_of(np.array(self.levels), np.array(self.cuts)))


Plan = tuple[tuple[int, Steps | None], ...]
"""Each phase's iterations and table. None is a restart."""


def with_typical_rescue(spec: DecoderSpec, iterations: int) -> DecoderSpec:
    """Much like a trained one, for a code that is still being designed: it leaves the same sets."""
    spec = spec.without_rescue
    most = (1 << spec.total_bits - 2) - 1 if spec.total_bits else LARGEST_ENTRY
    top = min(
        _TYPICAL_GROWTH * max(spec.largest_message, spec.input_magnitude(spec.llr_limit)), most
    )
    levels = top * np.linspace(0, 1, min(1 << spec.message_bits - 1, 8)) ** 1.6
    steps = Steps.in_order(levels, 0.3 * levels[:-1] + 0.9 * levels[1:] + 0.5, False)
    return replace(spec, rescue_tables=((iterations, steps.table),)) if iterations else spec


def rescue_facts(link: Link, before: Catch, spec: DecoderSpec, after: Catch) -> RescueFacts:
    """`after` must be a hunt that no choice has seen."""
    longer = replace(spec.without_rescue, iterations=spec.iteration_limit)
    left = (Model(link.graph, longer).decode(before.received).bits != before.sent).any(axis=1)
    plain, codewords = float(f"{before.fer.value * left.mean():.3g}"), None
    if len(after.sent):
        codewords = round(float(Model(link.graph, spec).decode(after.received)[1].mean()), 3)
    return RescueFacts(link.channel, before.rate, plain, after.rate, codewords)


class RescueTuner:
    """For the first phase of `spec`, on all the hunters' codes, whose FERs it adds up.

    No hardware is spent on a FER below `enough`.
    """

    def __init__(
        self,
        hunters: Sequence[Hunter],
        spec: DecoderSpec,
        iterations: int,
        progress: Progress,
        enough: float = 0.0,
    ) -> None:
        self._hunter, self._spec, self._iterations = hunters[0], spec.without_rescue, iterations
        self._enough, self._progress, self._pools = enough, progress, [*map(Pool, hunters)]
        self._rng = np.random.default_rng(hunters[0].runner.seed)
        self._degree = max(1, *(int(own.link.graph.variable_degrees.max()) for own in hunters))
        self._signed = (spec.llr_bits, spec.ties) == (1, "channel")

    def _tops(self) -> list[int]:
        """The largest level that each width of the totals allows, and each of the levels."""
        spec = self._spec
        bits, own = spec.exact_total_bits(self._degree), spec.input_magnitude(spec.llr_limit + 1)
        rooms = [(1 << bits + more - 1) - 1 - own for more in range(_MORE_TOTAL_BITS + 1)]
        most = (1 << spec.total_bits - 2) - 1 if spec.total_bits else LARGEST_ENTRY
        tops = {min(room // self._degree, most, LARGEST_ENTRY) for room in rooms}
        widths = {(1 << width) - 1 for width in range(2, 8)}
        return sorted(tops | {top for top in widths if min(tops) < top < max(tops)})

    def _layout(self, first: Steps, second: Steps) -> Plan:
        """One table mostly; or else a restart, another table, or both."""
        count, half = self._iterations, self._iterations // 2
        plans: list[Plan] = [((count, first),)] * 3
        if count >= 4:
            plans += [((1, None), (count - 1, first))] * 2 + [
                ((half, first), (count - half, second))
            ]
            plans += [
                ((half - 1, first), (1, None), (count - half, each)) for each in (first, second)
            ]
        return plans[self._rng.integers(len(plans))]

    def _strangers(self) -> Iterator[Plan]:
        most = 1 << self._spec.message_bits - 1
        for top in cycle(self._tops()):
            yield self._layout(*(Steps.drawn(top, most, self._signed, self._rng) for _ in range(2)))

    def _child(self, plan: Plan, other: Plan) -> Plan:
        tables = [steps for _, steps in plan if steps]
        if self._rng.random() < 0.25:
            return self._layout(tables[0], next(steps for _, steps in other[::-1] if steps))
        old = tables[self._rng.integers(len(tables))]
        new = old.mutated(self._signed, self._rng)
        return tuple((count, new if steps == old else steps) for count, steps in plan)

    def _with(self, plan: Plan) -> DecoderSpec:
        phases = tuple((count, steps.table if steps else RESTART) for count, steps in plan)
        return replace(self._spec, rescue_tables=phases)

    def _price(self, spec: DecoderSpec) -> float:
        tables = {table for _, table in spec.rescue_tables}
        bits = spec.exact_total_bits(self._degree) + spec.largest_message.bit_length()
        cuts = sum(len(set(table)) - 1 for table in tables)
        return (
            _PRICE_OF_A_BIT**bits
            * _PRICE_OF_A_CUT**cuts
            * _PRICE_OF_A_TABLE ** len(tables - {RESTART})
            * _PRICE_OF_A_RESTART ** (RESTART in tables)
        )

    def _ranked(self, specs: Sequence[DecoderSpec], frames: int | None = None) -> list[DecoderSpec]:
        # What the pool cannot resolve is no reason to pay.
        each = [pool.troubles(specs, frames) + pool.resolution(frames) for pool in self._pools]
        troubles = np.sum(each, axis=0) + self._enough
        scores = troubles * [*map(self._price, specs)]
        return [specs[place] for place in np.argsort(scores, kind="stable")]

    def _generation(self, parents: dict[DecoderSpec, Plan]) -> dict[DecoderSpec, Plan]:
        link, frames = self._hunter.link, min(len(self._pools[0]), _SCREENING_FRAMES)
        like = self._with(next(self._strangers()))
        cost = decoding_cost(link, like, frames, frames * like.iteration_limit)
        count = round(
            np.clip(_GENERATION_WORK / cost, 32, 120) * min(self._hunter.effort, 1) ** 0.5
        )
        plans = [*islice(self._strangers(), max(count // 4, 1) if parents else 2 * count + 8)]
        old = [*parents.values()]
        plans += [
            self._child(old[i % len(old)], old[i // 2 % len(old)]) for i in range(count * bool(old))
        ]
        brood = {self._with(plan): plan for plan in plans} | parents
        leaders = self._ranked([*brood], frames)[: 2 * _PARENTS]
        best = self._ranked([*dict.fromkeys([*leaders, *parents])])[:_PARENTS]
        return {spec: brood[spec] for spec in best}

    def tune(self, before: Sequence[Catch]) -> DecoderSpec:
        """From the first phase's failures on each code, and at their points."""
        hunter, step = self._hunter, "Training the rescue"
        self._progress(step, 0)
        for pool, catch in zip(self._pools, before, strict=True):
            pool.add(self._spec, catch)
        care = min(hunter.effort, 4) ** 0.5 / slowness(hunter.link.graph) ** 0.15
        rounds = max(round(_ROUNDS * care), 1)
        best: dict[DecoderSpec, Plan] = {}
        hunted: list[DecoderSpec] = []
        for done in range(rounds + 1):
            for _ in range(_GENERATIONS):
                best = self._generation(best)
            if (leader := next(iter(best))) in hunted or done == rounds:
                break
            for pool, catch in zip(self._pools, before, strict=True):
                pool.add(leader, pool.hunter.hunt(leader, catch.plain.x, care=0.75))
            hunted.append(leader)
            self._progress(step, (done + 1) / (rounds + 1))
        # A leader that was never hunted may only have been lucky with the pool.
        return self._ranked(hunted)[0]
