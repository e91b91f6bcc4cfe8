"""What each stage of the serial pipeline is told about the step that has reached it."""

from collections.abc import Callable

import numpy as np
from amaranth.hdl import Cat, Module, Value

from gen.hdl.parts import planes as p
from gen.hdl.serial.microcode import Microcode
from gen.hdl.serial.plan import SerialPlan
from gen.hdl.serial.rotator import Rotator
from gen.hdl.serial.schedule import Step
from sim.arrays import Ints


class Fields:
    def __init__(self, m: Module, plan: SerialPlan) -> None:
        self._m, self._plan = m, plan
        self.microcode = m.submodules.microcode = Microcode(len(plan.schedule.steps))
        self.steps = [step for step in plan.schedule.steps if step]

    def one(self, name: str, stage: int, value: Callable[[Step], int], idle: int = 0) -> Value:
        values = [int(value(step)) if step else idle for step in self._plan.schedule.steps]
        return self.microcode.field(name, values, stage)

    def sliced(
        self, name: str, stage: int, value: Callable[[Step], int], idle: int = 0
    ) -> list[Value]:
        """`one` for each slice."""
        slices = self._plan.slices
        return slices.hand_out(self._m, name, self.one(name, stage - slices.lag, value, idle))

    def in_lanes(self, name: str, stage: int, value: Callable[[Step], Ints]) -> list[p.Planes]:
        """A number in each lane of each slice. `value` has one for each group, or one for all.

        Groups that always agree share a field, and idle steps make none vary.
        """
        folded, slices = self._plan.folded, self._plan.slices
        values = {step: value(step) for step in self.steps}
        uneven = [row for row in values.values() if len(row) > 1] or [np.zeros(folded.groups, int)]
        _, firsts, kinds = np.unique(uneven, axis=1, return_index=True, return_inverse=True)
        resting = min(self.steps, key=lambda step: step.word)
        numbers: list[list[p.Planes]] = []
        for kind, group in enumerate(firsts):
            own = {step: int(row[group % len(row)]) for step, row in values.items()}
            fields = self.sliced(
                f"{name}_{kind}" if kind else name, stage, own.__getitem__, own[resting]
            )
            number = [*map(p.in_every_lane, fields, slices.lanes)]
            if len(firsts) > 1:
                here = p.mask(np.repeat(kinds.ravel() == kind, folded.group_lanes))
                number = [*map(p.only_where, slices.pieces(here), number)]
            numbers.append(number)
        bits = range(max(len(number[0]) for number in numbers))
        return [
            [p.any_of([planes[bit] for planes in of_slice if planes[bit:]]) for bit in bits]
            for of_slice in zip(*numbers, strict=True)
        ]

    def present(self, name: str, stage: int) -> list[Value | None]:
        """For each slice, the lanes in which the block has an edge. None if that is all, always."""
        plan = self._plan
        if not plan.folded.lacks_edges:
            return [None] * plan.slices.count
        numbers = self.in_lanes(name, stage, lambda step: plan.folded.present(plan.block(step)))
        return [
            p.wire(self._m, own, x)
            for own, (x,) in zip(plan.slices.names(f"{name}_lanes"), numbers, strict=True)
        ]

    def rotate(self, name: str, numbers: list[p.Planes], stage: int, back: bool) -> list[p.Planes]:
        """Between each step's variables and its checks. Takes and gives a number for each slice."""
        m, plan, planes = self._m, self._plan, self._plan.slices.join(numbers)
        rotator = Rotator(plan.routing, plan.slices, len(planes), back=back, flat=plan.is_large)
        m.submodules[name] = rotator
        unused = [0] * len(rotator.select)
        rows = [plan.selects(step) if step else unused for step in plan.schedule.steps]
        for k, (select, time) in enumerate(zip(rotator.select, rotator.select_times, strict=True)):
            values = [row[k] for row in rows]
            m.d.comb += select.eq(self.microcode.field(f"{name}_{k}", values, stage + time))
        m.d.comb += rotator.i.eq(Cat(planes))
        return plan.slices.cut(p.split(rotator.o, plan.folded.lanes))
