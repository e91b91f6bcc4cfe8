"""What each stage of the serial pipeline is told about the step that has reached it."""

from collections.abc import Callable
from itertools import cycle, islice

import numpy as np
from amaranth.hdl import Cat, Module, Value

from gen.hdl.parts import planes as p
from gen.hdl.program.microcode import Microcode
from gen.hdl.program.rotator import Rotator
from gen.hdl.serial.datapath import Datapath
from gen.hdl.serial.program import SerialProgram
from gen.hdl.serial.schedule import Step


class Fields:
    """The program, as the microcode's columns."""

    def __init__(self, m: Module, path: Datapath, program: SerialProgram) -> None:
        self._m, self._path, self._program = m, path, program
        self.microcode = m.submodules.microcode = Microcode(path.period)

    def one(self, name: str, stage: int, value: Callable[[Step], int], idle: int = 0) -> Value:
        values = [int(value(step)) if step else idle for step in self._program.clocks]
        return self.microcode.field(name, values, stage)

    def sliced(
        self, name: str, stage: int, value: Callable[[Step], int], idle: int = 0
    ) -> list[Value]:
        """`one` for each slice."""
        slices = self._path.slices
        return slices.hand_out(self._m, name, self.one(name, stage - slices.lag, value, idle))

    def _in_lanes(
        self, name: str, stage: int, value: Callable[[Step], list[int]]
    ) -> list[p.Planes]:
        """A number in each lane of each slice. `value` has one for each group, or one for all.

        Groups that always agree share a field, and idle steps make none vary.
        """
        folded, slices = self._program.folded, self._path.slices
        values = {step: value(step) for step in self._program.steps}
        uneven = [row for row in values.values() if len(row) > 1] or [[0] * folded.groups]
        _, firsts, kinds = np.unique(uneven, axis=1, return_index=True, return_inverse=True)
        resting = min(self._program.steps, key=lambda step: step.word)
        numbers: list[list[p.Planes]] = []
        for kind, group in enumerate(firsts):
            own = {step: row[group % len(row)] for step, row in values.items()}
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

    def thresholds(self, stage: int) -> list[p.Planes]:
        """What the rule decides by."""
        rule, folded = self._path.arithmetic, self._program.folded

        def value(step: Step) -> list[int]:
            return [*map(rule.decision_threshold, folded.column_weights(step.word))]

        return self._in_lanes("decision_threshold", stage, value)

    def settings(self, stage: int) -> list[p.Planes]:
        """What the rule sends by."""
        path, folded = self._path, self._program.folded

        def value(step: Step) -> list[int]:
            degrees, weights = self._program.check_degrees(step), folded.column_weights(step.word)
            groups = max(len(degrees), len(weights))
            return [*islice(map(path.arithmetic.setting, cycle(degrees), cycle(weights)), groups)]

        return self._in_lanes("setting", stage, value)

    def present(self, name: str, stage: int) -> list[Value | None]:
        """For each slice, the lanes in which the block has an edge. None if that is all, always."""
        path, program = self._path, self._program
        if not program.folded.lacks_edges:
            return [None] * path.slices.count
        numbers = self._in_lanes(
            name, stage, lambda step: program.folded.present(program.block(step))
        )
        return [
            p.wire(self._m, own, x)
            for own, (x,) in zip(path.slices.names(f"{name}_lanes"), numbers, strict=True)
        ]

    def shortened(self, stage: int) -> Value | None:
        """The lanes of the step's word that must be 0. None if there never are any."""
        if not (flags := self._program.folded.shortened):
            return None

        def value(step: Step) -> list[int]:
            own = flags[step.word]
            return [*own] if len(set(own)) > 1 else [own[0]]

        return Cat(lanes for (lanes,) in self._in_lanes("shortened", stage, value))

    def rotate(self, name: str, numbers: list[p.Planes], stage: int, back: bool) -> list[p.Planes]:
        """Between each step's variables and its checks. Takes and gives a number for each slice."""
        m, path, planes = self._m, self._path, self._path.slices.join(numbers)
        rotator = Rotator(
            path.routing, path.slices, len(planes), back=back, flat=path.flat_rotators
        )
        m.submodules[name] = rotator
        unused = [0] * len(rotator.select)
        rows = [
            path.routing.selects(step.layer, block) if step and block else unused
            for step, block in ((step, self._program.block(step)) for step in self._program.clocks)
        ]
        for k, (select, time) in enumerate(zip(rotator.select, rotator.select_times, strict=True)):
            values = [row[k] for row in rows]
            m.d.comb += select.eq(self.microcode.field(f"{name}_{k}", values, stage + time))
        m.d.comb += rotator.i.eq(Cat(planes))
        return path.slices.cut(p.split(rotator.o, path.lanes))
