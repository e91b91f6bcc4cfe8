"""What each stage of the serial pipeline is told about the step that has reached it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from typing import Self, cast

import numpy as np
from amaranth.hdl import Cat, Module, Value

from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import in_flip_flops
from gen.hdl.program.microcode import Microcode
from gen.hdl.program.rotator import Rotator
from gen.hdl.program.shifters import Routing
from gen.hdl.serial.datapath import Datapath
from gen.hdl.serial.program import SerialProgram, StepValue
from gen.hdl.serial.schedule import Step


class Fields(ABC):
    """The programs, as columns of a ROM. While `rewind` is high it waits to begin.

    They tell of the control's steps, unless they are those `of_bank`.
    """

    rewind: Value

    def __init__(self, m: Module, path: Datapath, programs: Sequence[SerialProgram]) -> None:
        self._m, self._path, self.programs = m, path, programs
        self._bank: int | None = None

    def of_bank(self, m: Module, bank: int) -> Self:
        """From the same ROM. What they need besides goes into `m`."""
        own = copy(self)
        own._m, own._bank = m, bank
        return own

    @property
    def _steps(self) -> list[Step]:
        return [step for program in self.programs for step in program.clocks(self._bank) if step]

    def of(self, step: Step) -> SerialProgram:
        return self.programs[step.program]

    @abstractmethod
    def one(
        self, name: str, stage: int, value: Callable[[Step], StepValue], idle: int = 0
    ) -> Value:
        """The value of the step that has reached this stage."""

    @abstractmethod
    def _rotated(self, name: str, planes: p.Planes, stage: int, back: bool) -> Value: ...

    def in_use(self) -> list[Value | None]:
        """For each slice, the lanes that the code has. None if that is all, always."""
        return [None] * self._path.slices.count

    def fillers(self, stage: int) -> Value | None:
        """The lanes of the step's word that its frame has shortened. None if no frame can."""
        return None

    def sliced(
        self, name: str, stage: int, value: Callable[[Step], StepValue], idle: int = 0
    ) -> list[Value]:
        """`one` for each slice."""
        slices = self._path.slices
        return slices.hand_out(self._m, name, self.one(name, stage - slices.lag, value, idle))

    def _in_lanes(
        self, name: str, stage: int, value: Callable[[Step], Sequence[StepValue]]
    ) -> list[p.Planes]:
        """A number in each lane of each slice. `value` has one for each group, or one for all.

        Groups that always agree share a field, and idle steps make none vary.
        """
        slices, lanes = self._path.slices, self._path.lanes
        values = {step: value(step) for step in self._steps}
        for step, row in values.items():
            if len(row) > 1:
                own = np.repeat(row, self.of(step).folded.group_lanes)
                values[step] = np.pad(own, (0, lanes - len(own)), "edge").tolist()
        uneven = [row for row in values.values() if len(row) > 1] or [[0] * lanes]
        _, firsts, kinds = np.unique(uneven, axis=1, return_index=True, return_inverse=True)
        resting = min(values, key=lambda step: step.word)
        numbers: list[list[p.Planes]] = []
        for kind, lane in enumerate(firsts):
            each = {step: row[lane % len(row)] for step, row in values.items()}
            idle = max(np.ravel(each[resting]).tolist())
            fields = self.sliced(f"{name}_{kind}" if kind else name, stage, each.__getitem__, idle)
            number = [*map(p.in_every_lane, fields, slices.lanes)]
            if len(firsts) > 1:
                here = p.mask(kinds.ravel() == kind)
                number = [*map(p.only_where, slices.pieces(here), number)]
            numbers.append(number)
        bits = range(max(len(number[0]) for number in numbers))
        return [
            [p.any_of([planes[bit] for planes in of_slice if planes[bit:]]) for bit in bits]
            for of_slice in zip(*numbers, strict=True)
        ]

    def thresholds(self, stage: int) -> list[p.Planes]:
        """What the rule decides by."""
        rule = self._path.arithmetic

        def value(step: Step) -> list[int]:
            return [*map(rule.decision_threshold, self.of(step).folded.column_weights(step.word))]

        return self._in_lanes("decision_threshold", stage, value)

    def settings(self, stage: int) -> list[p.Planes]:
        """What the rule sends by."""
        rule = self._path.arithmetic
        return self._in_lanes("setting", stage, lambda step: self.of(step).settings(rule, step))

    def present(self, name: str, stage: int) -> list[Value | None]:
        """For each slice, the lanes in which the block has an edge. None if that is all, always."""
        path, of = self._path, self.of
        if not any(program.folded.lacks_edges for program in self.programs):
            return [None] * path.slices.count
        numbers = self._in_lanes(name, stage, lambda s: of(s).folded.present(of(s).block(s)))
        return [
            p.wire(self._m, own, x)
            for own, (x,) in zip(path.slices.names(f"{name}_lanes"), numbers, strict=True)
        ]

    def shortened(self, stage: int) -> Value | None:
        """The lanes of the step's word that must be 0. None if there never are any."""
        fillers = self.fillers(stage)
        if not any(program.folded.shortened for program in self.programs):
            return fillers

        def value(step: Step) -> list[int]:
            own = flags[step.word] if (flags := self.of(step).folded.shortened) else (0,)
            return [*own] if len(set(own)) > 1 else [own[0]]

        numbers = map(p.only_where, self.in_use(), self._in_lanes("shortened", stage, value))
        always = Cat(lanes for (lanes,) in numbers)
        return always if fillers is None else always | fillers

    def rotate(self, name: str, numbers: list[p.Planes], stage: int, back: bool) -> list[p.Planes]:
        """Between each step's variables and its checks. Takes and gives a number for each slice."""
        slices = self._path.slices
        rotated = self._rotated(name, slices.join(numbers), stage, back)
        return slices.cut(p.split(rotated, self._path.lanes))


class OwnFields(Fields):
    """Of a core for one code, whose ROM holds each column already skewed to its stage."""

    def __init__(
        self, m: Module, path: Datapath, program: SerialProgram, routings: Sequence[Routing]
    ) -> None:
        super().__init__(m, path, [program])
        self._program, self._routings = program, routings
        self._microcode = m.submodules.microcode = Microcode(len(program.clocks()))
        self.rewind = self._microcode.rewind

    def one(
        self, name: str, stage: int, value: Callable[[Step], StepValue], idle: int = 0
    ) -> Value:
        steps = self._program.clocks(self._bank)
        values = [cast(int, value(step)) if step else idle for step in steps]
        return self._field(name, [*map(int, values)], stage)

    def _field(self, name: str, values: list[int], stage: int) -> Value:
        return self._microcode.field(
            f"{name}_bank_{self._bank}" if self._bank else name, values, stage
        )

    def _rotated(self, name: str, planes: p.Planes, stage: int, back: bool) -> Value:
        m, path, routing = self._m, self._path, self._routings[self._bank or 0]
        rotator = Rotator(routing, path.slices, len(planes), back=back, flat=path.flat_rotators)
        m.submodules[name] = rotator
        unused, steps = [0] * len(rotator.select), self._program.clocks(self._bank)
        rows = [
            routing.selects(step.layer, block) if step and block else unused
            for step, block in ((step, self._program.block(step)) for step in steps)
        ]
        for k, (select, time) in enumerate(zip(rotator.select, rotator.select_times, strict=True)):
            values = [row[k] for row in rows]
            m.d.comb += select.eq(self._field(f"{name}_{k}", values, stage + time))
        m.d.comb += rotator.i.eq(Cat(planes))
        return in_flip_flops(m, f"{name}_early", rotator.o, path.stages.rotation - rotator.latency)
