"""The decoder's programs for a set of codes, and the fields that they drive."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from amaranth.hdl import Cat, Module, Value

from gen.hdl.order.banking import Banking
from gen.hdl.order.folding import Block, Folded
from gen.hdl.parts import planes as p
from gen.hdl.parts.arithmetic import Arithmetic
from gen.hdl.parts.storage import delay
from gen.hdl.parts.varying import CodeSetting, Count, Varying, low_lanes, rom
from gen.hdl.program.playlist import Playlist
from gen.hdl.program.switchboard import SharedRotator, Switchboard
from gen.hdl.serial.datapath import Datapath
from gen.hdl.serial.fields import Fields
from gen.hdl.serial.program import SerialProgram, StepValue
from gen.hdl.serial.schedule import Schedule, Step
from gen.hdl.sets.fillers import FillerMap


class CutProgram(SerialProgram):
    """It may end early, with only the first `kept[dropped]` of its layers."""

    def __init__(
        self, folded: Folded, banking: Banking, schedule: Schedule, kept: Sequence[int]
    ) -> None:
        super().__init__(folded, banking, schedule)
        self._kept = kept
        self._settings: dict[tuple[int, int], StepValue] = {}

    @cached_property
    def _weights(self) -> list[list[int]]:
        """Of each word's columns, for each count of dropped layers."""
        touched = np.zeros((len(self.folded.layers), self.folded.words), int)
        for number, layer in enumerate(self.folded.layers):
            touched[number, [block.word for block in layer]] = 1
        return [*touched.cumsum(axis=0)[np.array(self._kept) - 1].T.tolist()]

    def ends_pass(self, step: Step) -> StepValue:
        return step.closes_layer and tuple(step.layer == kept - 1 for kept in self._kept)

    def empties_input(self, step: Step) -> StepValue:
        return self.ends_pass(step)

    def settings(self, rule: Arithmetic, step: Step) -> list[StepValue]:
        degree, word = key = len(self.folded.layers[step.layer]), step.word
        if key not in self._settings:
            self._settings[key] = tuple(rule.setting(degree, w) for w in self._weights[word])
        return [self._settings[key]]


class SharedFields(Fields):
    """`played` is the number of each mode's program. Modes that differ only in shifts share one."""

    def __init__(
        self,
        m: Module,
        path: Datapath,
        programs: Sequence[SerialProgram],
        played: Sequence[int],
        steps: Count,
        setting: CodeSetting,
        board: Switchboard,
        fillers: FillerMap | None,
    ) -> None:
        super().__init__(m, path, programs)
        self._setting, self._board, self._fillers = setting, board, fillers
        self._played = played
        self._playlist = m.submodules.microcode = Playlist(setting, played, steps, path.period)
        self.rewind = self._playlist.rewind
        self._selects: dict[int | None, tuple[int, Value]] = {}
        self._in_use = super().in_use()
        if isinstance(lanes := setting.by_mode(folded.lanes for folded in board.folds), Varying):
            self._in_use = [*path.slices.pieces(low_lanes(m, "in_use", lanes, path.lanes))]

    def one(
        self, name: str, stage: int, value: Callable[[Step], StepValue], idle: int = 0
    ) -> Value:
        each = (own.clocks(self._bank) for own in self.programs)
        values = [[value(step) if step else idle for step in steps] for steps in each]
        kinds = [*dict.fromkeys([idle, *(each for own in values for each in own)])]
        rows = [np.ravel(kind).astype(int) for kind in kinds]
        if all(row.min() == row.max() for row in rows):
            plain = {kind: int(row[0]) for kind, row in zip(kinds, rows, strict=True)}
            return self._playlist.field(
                name, [[*map(plain.__getitem__, v)] for v in values], stage, idle
            )
        number, dropped = {kind: k for k, kind in enumerate(kinds)}, self._setting.dropped
        numbers = [[*map(number.__getitem__, own)] for own in values]
        kind = self._playlist.field(f"{name}_kind", numbers, stage - 2)
        table = [np.pad(row, (0, (1 << len(dropped)) - len(row)), "edge") for row in rows]
        found = rom(self._m, name, np.concatenate(table).tolist(), Cat(dropped, kind))
        return p.register(self._m, name, found)

    def in_use(self) -> list[Value | None]:
        return self._in_use

    def fillers(self, stage: int) -> Value | None:
        if not self._fillers:
            return None
        word = self.one(f"word_{stage}", stage - FillerMap.LATENCY, lambda step: step.word)
        return self._fillers.lanes(self._m, f"fillers_{stage}", word)

    def _blocks(self, folded: Folded, program: SerialProgram) -> list[tuple[int, Block]]:
        """Those of this bank, with their layers."""
        bank_of, layers = program.banking.bank_of, enumerate(folded.layers)
        return [(k, b) for k, own in layers for b in own if bank_of[b.word] == self._bank]

    def _select(self, stage: int) -> Value:
        """From a table of each mode's blocks. Later stages get it from the first that asked."""
        if self._bank in self._selects:
            first, select = self._selects[self._bank]
            return delay(self._m, "select", select, stage - first)
        numbers = [
            {id(block): k for k, (_, block) in enumerate(self._blocks(program.folded, program))}
            for program in self.programs
        ]
        block = self.one(
            "block", stage - 3, lambda s: numbers[s.program].get(id(self.of(s).block(s)), 0)
        )
        programs = map(self.programs.__getitem__, self._played)
        tables = [
            [self._board.select(mode, *each) for each in blocks] or [0]
            for mode, blocks in enumerate(map(self._blocks, self._board.folds, programs))
        ]
        select = p.register(
            self._m, "select", self._setting.look_up(self._m, "selects", tables, block)
        )
        self._selects[self._bank] = stage, select
        return select

    def _rotated(self, name: str, planes: p.Planes, stage: int, back: bool) -> Value:
        rotator = self._m.submodules[name] = SharedRotator(
            self._board, self._setting, self._path.slices, len(planes), back=back
        )
        self._m.d.comb += [
            rotator.i.eq(Cat(planes)),
            rotator.select.eq(self._select(stage - self._board.lead)),
        ]
        return rotator.o
