"""The encoder's engine: a memory, the decoder's rotator and an accumulator, under one program.

When it lacks an input word, room for output or the dense unit's result, all of it stops.
"""

from collections.abc import Iterable, Mapping

from amaranth.hdl import Cat, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.encoder.dense_unit import DensePlan, DenseUnit, select
from gen.hdl.encoder.plan import EncoderPlan
from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import read, table
from gen.hdl.parts.streams import NO_NOTE, beats
from gen.hdl.program.player import Player
from gen.hdl.program.rotator import LeanRotator


class _Circuit:
    def __init__(self, plan: EncoderPlan) -> None:
        self.plan, self.m = plan, Module()
        self.player = self.m.submodules.program = Player(plan.program.length)
        self.go = self.player.advance
        self.stopping = Module()
        """What moves only with `go`."""
        self.m.submodules.datapath = EnableInserter(self.go)(self.stopping)

    def field(self, name: str, values: Mapping[int, int], lag: int = 0, width: int = 0) -> Value:
        """Each value, `lag` steps after its time, and otherwise 0."""
        steps = range(self.plan.program.length)
        return self.player.field(name, [values.get(step - lag, 0) for step in steps], width)

    def flag(self, name: str, times: Iterable[int | None], lag: int = 0) -> Value:
        return self.field(name, {time: 1 for time in times if time is not None}, lag)

    def rotated(self, bus: Value) -> Value:
        m, plan, program = self.m, self.plan, self.plan.program
        # Writing again while stopped does no harm, and keeps `go` off the wide enable.
        address, writes = (
            self.field("write_at", program.writes),
            self.flag("writes", program.writes),
        )
        words = table(m, "words", program.slots, address, bus, writes)
        word = read(m, "word", words, self.field("read_at", program.reads), enable=self.go)
        if plan.read_latency > 1:
            word = p.register(self.stopping, "settled", word)

        rotator = self.stopping.submodules.rotator = LeanRotator(plan.routing)
        selects = {rotation: plan.routing.selects(0, rotation) for rotation in plan.rotations}
        used = {
            t: selects[issue.read.rotation] for t, issue in program.issues.items() if issue.read
        }
        for k, (port, time) in enumerate(zip(rotator.select, rotator.select_times, strict=True)):
            values = {step: own[k] for step, own in used.items()}
            m.d.comb += port.eq(self.field(f"turn_{k}", values, plan.read_latency + time))
        m.d.comb += rotator.i.eq(word)
        offset = plan.routing.outer.offset_for(block.exponent for block in plan.rotations)
        return rotator.o.rotate_left(offset * plan.matrix.N)

    def gap(self, dense: DensePlan, bus: Value) -> tuple[Value, Value]:
        """The word that the program asked for, or zeros; and whether the program must wait."""
        m, plan, lanes, size = self.m, self.plan, self.plan.lanes, self.plan.matrix.size
        arrival = {word: k for k, word in enumerate(plan.program.feeds.values())}
        places = [
            [arrival[(row * size + lane) // lanes] * lanes + lane % lanes for row, lane in orbit]
            + [-1] * (dense.rounds - len(orbit))
            for orbit in dense.solver.syndrome
        ]
        unit = m.submodules.dense = DenseUnit(dense, lanes, places)
        m.d.comb += [
            unit.word.eq(bus),
            unit.feed.eq(self.go & self.flag("feeds", plan.program.feeds)),
            unit.start.eq(self.go & self.flag("starts", [plan.start])),
        ]
        bit_of = {at[0] * size + at[1]: bit for bit, at in enumerate(dense.solver.state) if at}
        columns = (
            word * lanes + lane for word in plan.equations.gap_words for lane in range(lanes)
        )
        words = p.wire(m, "gap_words", p.gather(unit.state, (bit_of.get(c, -1) for c in columns)))
        index = self.field("gap_at", plan.asks, width=len(plan.equations.gap_words).bit_length())
        word = select(self.stopping, "gap_choice", words, lanes, index)
        asked = self.flag("adds_gap", plan.asks, plan.gap_lead - 2)
        waits = self.flag("waits", [plan.wait]) & ~unit.done
        return p.register(self.stopping, "gap_word", Mux(asked, word, 0)), waits

    def accumulate(self, total: Signal, bus: Value) -> Value:
        """Returns whether the program must wait for the dense unit."""
        plan, issues, N = self.plan, self.plan.program.issues, self.plan.matrix.N
        masks = {time: issue.read.mask for time, issue in issues.items() if issue.read}
        if set(masks.values()) <= {(1 << plan.lanes // N) - 1}:
            mask = p.spread(self.flag("adds", masks, plan.depth - 1), plan.lanes)
        else:
            groups = self.field("adds", masks, plan.depth - 1, plan.lanes // N)
            mask = groups if N == 1 else Cat(bit.replicate(N) for bit in groups)
        clears = self.flag("clears", (t for t in issues if issues[t].clears), plan.depth - 1)
        following = Mux(clears, 0, total) ^ (self.rotated(bus) & mask)
        waits = p.zeros(1)
        if plan.dense:
            word, waits = self.gap(plan.dense, bus)
            following ^= word
        self.stopping.d.sync += total.eq(following)
        return waits


class EncoderEngine(wiring.Component):
    """Takes the words that hold the message, and gives those of the codeword.

    `o.valid` is high only with `o.ready`, which must come from a flip-flop.
    """

    def __init__(self, plan: EncoderPlan) -> None:
        self._plan = plan
        signature = beats(plan.lanes, NO_NOTE)
        super().__init__({"i": In(signature), "o": Out(signature)})

    def elaborate(self, platform: object) -> Module:
        circuit, program = _Circuit(self._plan), self._plan.program
        m, takes = circuit.m, circuit.flag("takes", program.takes)
        total = Signal(self._plan.lanes, reset_less=True)
        bus = p.wire(m, "bus", Mux(takes, self.i.payload.data, total))
        free = circuit.player.ready & self.o.ready & ~circuit.accumulate(total, bus)
        m.d.comb += [
            circuit.go.eq(free & (~takes | self.i.valid)),
            self.i.ready.eq(~self.i.valid | (free & takes)),
            self.o.valid.eq(circuit.go & circuit.flag("emits", program.emits)),
            self.o.payload.data.eq(bus),
            self.o.payload.last.eq(circuit.flag("ends", program.emits[-1:])),
        ]
        return m
