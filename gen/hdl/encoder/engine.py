"""The encoder's engine: a memory, the decoder's rotator and an accumulator, under one program.

When it lacks an input word, room for output or the dense unit's result, all of it stops.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from amaranth.hdl import Cat, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.encoder.dense_unit import DensePlan, DenseUnit, select
from gen.hdl.encoder.plan import EncoderPlan, Encoding
from gen.hdl.order.folding import Block
from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import read, table
from gen.hdl.parts.streams import NO_NOTE, beats
from gen.hdl.program.player import Player
from gen.hdl.program.rotator import LeanRotator

Timed = Callable[[Encoding], Mapping[int, int]]
"""A program's values, by their steps."""


class EncoderCircuit(ABC):
    """For programs with one `read_latency`. `go` moves their player on."""

    def __init__(self, plans: Sequence[Encoding], player: wiring.Component) -> None:
        self.plans, self.m = plans, Module()
        self.lanes = max(plan.lanes for plan in plans)
        self.player = self.m.submodules.program = player
        self.go = self.player.advance
        self.stopping = Module()
        """What moves only with `go`."""
        self.m.submodules.datapath = EnableInserter(self.go)(self.stopping)

    @abstractmethod
    def column(self, name: str, values: list[list[int]]) -> Value:
        """From each program's value for each step."""

    @abstractmethod
    def rotated(self, word: Value) -> Value: ...

    @abstractmethod
    def partial_mask(self) -> Value:
        """The lanes that a read is added to, if some reads leave out some."""

    @abstractmethod
    def ends(self) -> Value:
        """High with the frame's last word."""

    def steps(self, values: Timed, lag: int) -> list[list[int]]:
        """Each value, `lag` steps after its time, and otherwise 0."""
        each = ((values(plan), plan.program.length) for plan in self.plans)
        return [[own.get(step - lag, 0) for step in range(length)] for own, length in each]

    def field(self, name: str, values: Timed, lag: int = 0, width: int = 0) -> Value:
        value = self.column(name, self.steps(values, lag))
        return Cat(value, p.zeros(width - len(value))) if width > len(value) else value

    def flag(self, name: str, times: Callable[[Encoding], Iterable[int]], lag: int = 0) -> Value:
        return self.field(name, lambda plan: dict.fromkeys(times(plan), 1), lag)

    def stored(self, bus: Value) -> Value:
        """The word that a step reads, as it reaches the rotator."""
        # Writing again while stopped does no harm, and keeps `go` off the wide enable.
        address = self.field("write_at", lambda plan: plan.program.writes)
        writes = self.flag("writes", lambda plan: plan.program.writes)
        slots = max(plan.program.slots for plan in self.plans)
        words = table(self.m, "words", slots, address, bus, writes)
        address = self.field("read_at", lambda plan: plan.program.reads)
        word = read(self.m, "word", words, address, enable=self.go)
        return (
            p.register(self.stopping, "settled", word) if self.plans[0].read_latency > 1 else word
        )

    def gap(self, plan: Encoding, dense: DensePlan, bus: Value) -> tuple[Value, Value]:
        """The word that this program asked for, or zeros; and whether it must wait."""
        m, lanes, size = self.m, plan.lanes, plan.matrix.size

        def flag(name: str, times: Iterable[int | None], lag: int = 0) -> Value:
            own = [time for time in times if time is not None]
            return self.flag(name, lambda each: own * (each is plan), lag)

        arrival = {word: k for k, word in enumerate(plan.program.feeds.values())}
        places = [
            [arrival[(row * size + lane) // lanes] * lanes + lane % lanes for row, lane in orbit]
            + [-1] * (dense.rounds - len(orbit))
            for orbit in dense.solver.syndrome
        ]
        which = f"_mode_{self.plans.index(plan)}" * (len(self.plans) > 1)
        unit = m.submodules[f"dense{which}"] = DenseUnit(dense, lanes, places)
        m.d.comb += [
            unit.word.eq(bus),
            unit.feed.eq(self.go & flag("feeds", plan.program.feeds)),
            unit.start.eq(self.go & flag("starts", [plan.start])),
        ]
        bit_of = {at[0] * size + at[1]: bit for bit, at in enumerate(dense.solver.state) if at}
        columns = (
            word * lanes + lane for word in plan.equations.gap_words for lane in range(lanes)
        )
        words = p.wire(m, "gap_words", p.gather(unit.state, (bit_of.get(c, -1) for c in columns)))
        width = len(plan.equations.gap_words).bit_length()
        index = self.field("gap_at", lambda each: plan.asks if each is plan else {}, width=width)
        word = select(self.stopping, "gap_choice", words, lanes, index)
        asked = flag("adds_gap", plan.asks, plan.gap_lead - 2)
        waits = flag("waits", [plan.wait]) & ~unit.done
        return p.register(self.stopping, "gap_word", Mux(asked, word, 0)), waits

    def accumulate(self, total: Signal, bus: Value) -> Value:
        """Returns whether the program must wait for the dense unit."""
        if all(set(masks(plan).values()) <= {(1 << plan.folded.groups) - 1} for plan in self.plans):
            mask = p.spread(self.flag("adds", arriving(masks)), self.lanes)
        else:
            mask = self.partial_mask()
        clears = self.field("clears", arriving(_clearing))
        following = Mux(clears, 0, total) ^ (self.rotated(self.stored(bus)) & mask)
        gaps = [self.gap(plan, plan.dense, bus) for plan in self.plans if plan.dense]
        self.stopping.d.sync += total.eq(p.parity([following, *(word for word, _ in gaps)]))
        return p.any_of([waits for _, waits in gaps] or [p.zeros(1)])


def masks(plan: Encoding) -> dict[int, int]:
    """The groups that each step's read is added to."""
    return {time: issue.read.mask for time, issue in plan.program.issues.items() if issue.read}


def _clearing(plan: Encoding) -> dict[int, int]:
    return {time: 1 for time, issue in plan.program.issues.items() if issue.clears}


def arriving(values: Timed) -> Timed:
    """Each at the step in which its read reaches the accumulator."""
    return lambda plan: {time + plan.depth - 1: value for time, value in values(plan).items()}


def rotations(plan: Encoding) -> dict[int, Block]:
    return {time: issue.read.rotation for time, issue in plan.program.issues.items() if issue.read}


class OwnCircuit(EncoderCircuit):
    """For one code."""

    def __init__(self, plan: EncoderPlan) -> None:
        super().__init__([plan], Player(plan.program.length))
        self.plan = plan

    def column(self, name: str, values: list[list[int]]) -> Value:
        return self.player.field(name, *values)

    def rotated(self, word: Value) -> Value:
        m, plan = self.m, self.plan
        rotator = self.stopping.submodules.rotator = LeanRotator(plan.routing)
        selects = {rotation: plan.routing.selects(0, rotation) for rotation in plan.rotations}

        def turns(stage: int, _: Encoding) -> dict[int, int]:
            return {step: selects[own][stage] for step, own in rotations(plan).items()}

        for k, (port, time) in enumerate(zip(rotator.select, rotator.select_times, strict=True)):
            m.d.comb += port.eq(
                self.field(f"turn_{k}", partial(turns, k), plan.read_latency + time)
            )
        m.d.comb += rotator.i.eq(word)
        return rotator.o.rotate_left(plan.routing.layer_offsets[0] * plan.matrix.N)

    def partial_mask(self) -> Value:
        N = self.plan.matrix.N
        groups = self.field("adds", arriving(masks), width=self.lanes // N)
        return groups if N == 1 else Cat(bit.replicate(N) for bit in groups)

    def ends(self) -> Value:
        return self.flag("ends", lambda plan: plan.program.emits[-1:])


class EncoderEngine(wiring.Component):
    """Takes the words that hold the message, and gives those of the codeword.

    `o.valid` is high only with `o.ready`, which must come from a flip-flop.
    """

    def __init__(self, lanes: int, circuit: Callable[[], EncoderCircuit]) -> None:
        self._circuit = circuit
        signature = beats(lanes, NO_NOTE)
        super().__init__({"i": In(signature), "o": Out(signature)})

    def elaborate(self, platform: object) -> Module:
        circuit = self._circuit()
        m, takes = circuit.m, circuit.flag("takes", lambda plan: plan.program.takes)
        total = Signal(circuit.lanes, reset_less=True)
        bus = p.wire(m, "bus", Mux(takes, self.i.payload.data, total))
        free = circuit.player.ready & self.o.ready & ~circuit.accumulate(total, bus)
        m.d.comb += [
            circuit.go.eq(free & (~takes | self.i.valid)),
            self.i.ready.eq(~self.i.valid | (free & takes)),
            self.o.valid.eq(circuit.go & circuit.flag("emits", lambda plan: plan.program.emits)),
            self.o.payload.data.eq(bus),
            self.o.payload.last.eq(circuit.ends()),
        ]
        return m
