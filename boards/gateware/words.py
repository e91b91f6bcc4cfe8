"""The codewords that the tester sends: each is the one before plus one word of the basis."""

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from boards.gateware.pipeline import UNCHECKED, later, table_row
from boards.plan import Plan, in_beats
from sim.common.arrays import Flags, Ints


class Words(wiring.Component):
    """`latency` clocks after each `step`: the next beat of these `columns`, and which are `marked`.

    With several rows of marks, `marked` has a beat of each. The source and the checker each have
    one of these, so nothing has to wait beside the decoder.
    """

    latency = 4

    def __init__(self, plan: Plan, columns: Ints, *marks: Flags) -> None:
        width = plan.symbols_per_beat
        self._basis = in_beats(plan.basis[:, columns], width)
        self._marks = np.hstack([in_beats(row[columns], width) for row in marks])
        self._beats, marked = len(self._marks), Out(len(marks) * width)
        super().__init__({"step": In(1), "beat": Out(width), "marked": marked, "last": Out(1)})

    def _frame_before(self, m: Module, position: Value, beat: Value, valid: Value) -> Value:
        """What `beat` was a frame ago. `beat` and `valid` are three clocks behind `position`."""
        if self._beats < 4:
            # Too few clocks for a round trip through a memory.
            history = Signal(self._beats * len(beat), reset_less=True)
            with m.If(valid):
                m.d.sync += history.eq(Cat(history[len(beat) :], beat))
            return history[: len(beat)]
        memory = Memory(shape=len(beat), depth=self._beats, init=[], attrs=UNCHECKED)
        m.submodules.history = memory
        writer, reader = memory.write_port(), memory.read_port()
        reading = later(m, "reading", position, 2)
        m.d.comb += [
            reader.addr.eq(reading),
            writer.addr.eq(later(m, "writing", reading, 2)),
            writer.data.eq(self.beat),
            writer.en.eq(later(m, "writes", valid)),
        ]
        return reader.data

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size, beats, width = self._basis.shape
        position, row = Signal(range(beats + 1)), Signal(range(beats * size))
        at_end, first = Signal(init=beats == 1), Signal(init=1)
        # From one Gray code to the next, the bit that changes is the count's lowest 1.
        pick, upcoming = Signal(range(size)), Signal(size - 1, init=2)
        with m.If(self.step & at_end):
            m.d.sync += [position.eq(0), row.eq(0), first.eq(0), at_end.eq(beats == 1)]
            m.d.sync += [upcoming.eq(upcoming + 1), pick.eq(size - 1)]
            for place in reversed(range(size - 1)):
                with m.If(upcoming[place]):
                    m.d.sync += pick.eq(place)
        with m.Elif(self.step):
            m.d.sync += [position.eq(position + 1), row.eq(row + size)]
            m.d.sync += at_end.eq(position == beats - 2)

        rows = self._basis.swapaxes(0, 1).reshape(-1, width)
        change = table_row(m, "basis", rows, later(m, "address", row + pick))
        beat = Signal(width)
        before = self._frame_before(m, position, beat, later(m, "valid", self.step, 3))
        m.d.comb += beat.eq(change ^ Mux(later(m, "first", first, 3), 0, before))
        if self._marks.all():
            marked = Const(-1, len(self.marked))
        else:
            marked = table_row(m, "marks", self._marks, later(m, "marking", position, 2))
        m.d.comb += [
            self.beat.eq(later(m, "word", beat)),
            self.marked.eq(marked),
            self.last.eq(later(m, "last", at_end, self.latency)),
        ]
        return m
