"""The codewords that the tester sends: each is the one before plus one word of the basis."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from boards.gateware.pipeline import later, table_row
from boards.plan import Plan
from sim.arrays import Flags


class Words(wiring.Component):
    """`latency` clocks after each `step`: the next beat, and which of its columns are `marked`.

    The source and the checker each have one, so nothing has to wait beside the decoder.
    """

    latency = 4

    def __init__(self, plan: Plan, marked: Flags) -> None:
        self._plan, self._marks = plan, plan.in_beats(marked)
        width = plan.symbols_per_beat
        super().__init__({"step": In(1), "beat": Out(width), "marked": Out(width), "last": Out(1)})

    def _frame_before(self, m: Module, position: Value, beat: Value, valid: Value) -> Value:
        """What `beat` was a frame ago. `beat` and `valid` are three clocks behind `position`."""
        if self._plan.beats < 4:
            # Too few clocks for a round trip through a memory.
            history = Signal(self._plan.beats * len(beat), reset_less=True)
            with m.If(valid):
                m.d.sync += history.eq(Cat(history[len(beat) :], beat))
            return history[: len(beat)]
        memory = Memory(shape=len(beat), depth=self._plan.beats, init=[], attrs={"no_rw_check": 1})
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
        plan, size = self._plan, len(self._plan.basis)
        position, row = Signal(range(plan.beats + 1)), Signal(range(plan.beats * size))
        at_end, first = Signal(init=plan.beats == 1), Signal(init=1)
        # From one Gray code to the next, the bit that changes is the count's lowest 1.
        pick, upcoming = Signal(range(size)), Signal(size - 1, init=2)
        with m.If(self.step & at_end):
            m.d.sync += [position.eq(0), row.eq(0), first.eq(0), at_end.eq(plan.beats == 1)]
            m.d.sync += [upcoming.eq(upcoming + 1), pick.eq(size - 1)]
            for place in reversed(range(size - 1)):
                with m.If(upcoming[place]):
                    m.d.sync += pick.eq(place)
        with m.Elif(self.step):
            m.d.sync += [position.eq(position + 1), row.eq(row + size)]
            m.d.sync += at_end.eq(position == plan.beats - 2)

        rows = plan.in_beats(plan.basis).swapaxes(0, 1).reshape(-1, plan.symbols_per_beat)
        change = table_row(m, "basis", rows, later(m, "address", row + pick))
        beat = Signal(plan.symbols_per_beat)
        before = self._frame_before(m, position, beat, later(m, "valid", self.step, 3))
        m.d.comb += beat.eq(change ^ Mux(later(m, "first", first, 3), 0, before))
        if self._marks.all():
            marked = Const(-1, len(beat))
        else:
            marked = table_row(m, "marks", self._marks, later(m, "marking", position, 2))
        m.d.comb += [
            self.beat.eq(later(m, "word", beat)),
            self.marked.eq(marked),
            self.last.eq(later(m, "last", at_end, self.latency)),
        ]
        return m
