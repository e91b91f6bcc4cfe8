"""Carry out the host's requests.

A request is a header and then *records*: beats, table entries or a run's settings. A reply is the
same header and then stretches of one row of bytes, in which everything readable lies side by side.
The link is slow, so this acts only on a *tick*, by which its last action has taken effect.
"""

from collections.abc import Mapping

from amaranth.hdl import Array, Cat, Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from boards import protocol
from boards.gateware.bench import CONTROL_CLOCKS, bench_signature
from boards.gateware.checker import SETTLING_CLOCKS
from boards.gateware.encoder import encoder_signature
from boards.gateware.packets import TOKENS
from boards.gateware.pipeline import later
from boards.plan import Plan
from boards.protocol import Command
from sim.ports import Status, whole_bytes

_HEADER = data.StructLayout({"sequence": 8, "command": 8, "argument": 16})
_END_A_RUN = (Command.DECODE, Command.TABLE, Command.START, Command.STOP)


def longest_request(plan: Plan) -> int:
    frame = plan.beats * whole_bytes(plan.beat_bits)
    if core := plan.encoder_core:
        size = core.symbols_per_beat
        frame = max(frame, -(-plan.encoder.k // size) * whole_bytes(size))
    return protocol.HEADER.size + max(frame, 8 * protocol.TABLE_PAGE)


class _Readable:
    """Named values as one row of bytes. `byte` is the one at `position`, a tick later."""

    def __init__(self, m: Module, values: Mapping[str, Value]) -> None:
        self._m = m
        self._spans: dict[str, tuple[int, int]] = {}
        level: list[Value] = []
        for name, value in values.items():
            count = whole_bytes(len(value))
            self._spans[name] = len(level), len(level) + count
            level += [value[8 * k : 8 * k + 8] for k in range(count)]
        self.position, self._end = Signal(range(len(level) + 1)), Signal(range(len(level) + 1))
        self.at_end = later(m, "at_end", self.position == self._end)
        position = later(m, "position", self.position)
        for shift in range(0, len(position), 3):
            groups = [Array(level[k : k + 8]) for k in range(0, len(level), 8)]
            picked = [Value.cast(group[position[shift : shift + 3]]) for group in groups]
            level = [later(m, f"byte{shift}_{k}", byte) for k, byte in enumerate(picked)]
        self.byte = level[0]

    def reply(self, first: str, last: str | None = None) -> None:
        self._m.d.sync += self.position.eq(self._spans[first][0])
        self._m.d.sync += self._end.eq(self._spans[last or first][1])
        self._m.next = "read"


class Commands(wiring.Component):
    def __init__(self, plan: Plan, clock_hz: int) -> None:
        self._identity = protocol.IDENTITY.pack(
            protocol.VERSION, plan.fingerprint, clock_hz, plan.units
        )
        self._record_sizes = {
            Command.DECODE: whole_bytes(plan.beat_bits),
            Command.TABLE: 8,
            Command.START: protocol.RUN.size,
        }
        self._core, members = plan.encoder_core, {"bench": In(bench_signature(plan))}
        if self._core:
            self._record_sizes[Command.ENCODE] = whole_bytes(self._core.symbols_per_beat)
            members["encoder"] = In(encoder_signature(self._core))
        self._header, self._index = Signal(_HEADER), Signal(8)
        self._count = Signal(range(max(self._record_sizes.values()) + 1))
        self._is = {kind: Signal(name=f"is_{kind.name.lower()}") for kind in Command}
        self._shifts, self._whole, self._complete = Signal(), Signal(), Signal()
        super().__init__({"i": In(TOKENS), "o": Out(TOKENS), **members, "busy": Out(1)})
        self._cores = {Command.DECODE: self.bench}
        """What takes the beats of each command that has some."""
        if self._core:
            self._cores[Command.ENCODE] = self.encoder

    def _put(self, m: Module, byte: Value | int, end: int = 0) -> None:
        m.d.sync += [self.o.payload.byte.eq(byte), self.o.payload.end.eq(end), self.o.valid.eq(1)]

    def _collect_records(self, m: Module) -> None:
        sizes, bench = self._record_sizes, self.bench
        record = Signal(8 * max(sizes.values()), reset_less=True)
        with m.If(self._shifts):
            m.d.sync += record.eq(Cat(record[8:], self.i.payload.byte))
        filled = Cat(self._is[kind] & (self._count == size) for kind, size in sizes.items())
        m.d.sync += self._whole.eq(filled.any())
        for kind, core in self._cores.items():
            m.d.comb += core.i.payload.data.eq(record[-8 * sizes[kind] :])
        m.d.comb += [
            bench.write.entry.eq(record[-8 * sizes[Command.TABLE] :]),
            bench.run.eq(record[-8 * sizes[Command.START] :]),
            bench.request.eq(self._header.argument),
            bench.log_index.eq(self._index),
        ]

    def _request_states(self, m: Module) -> None:
        bench, token, is_, count = self.bench, self.i.payload, self._is, self._count
        with m.State("header"), m.If(self.i.valid):
            self._put(m, token.byte)
            m.d.sync += self._header.eq(Cat(self._header.as_value()[8:], token.byte))
            m.d.sync += [self.i.ready.eq(1), count.eq(count + 1), self.busy.eq(1)]
            with m.If(count == protocol.HEADER.size - 1):
                m.next = "begin"
        with m.State("begin"):
            m.d.sync += [count.eq(0), self._index.eq(self._header.argument), self._complete.eq(0)]
            m.d.sync += bench.clear.eq(is_[Command.DECODE] | is_[Command.START])
            if self._core:
                m.d.sync += self.encoder.clear.eq(is_[Command.ENCODE])
            with m.If(Cat(is_[kind] for kind in _END_A_RUN).any()):
                m.d.sync += bench.testing.eq(0)
            m.next = "records"
        with m.State("records"):
            m.d.sync += bench.clear.eq(is_[Command.START])
            if self._core:
                m.d.sync += self.encoder.clear.eq(0)
            with m.If(self.i.valid & self._whole):
                m.d.sync += [
                    self._complete.eq(token.end),
                    *(core.i.payload.last.eq(token.end) for core in self._cores.values()),
                    bench.write.index.eq(self._index),
                    bench.write.enable.eq(is_[Command.TABLE]),
                    self._index.eq(self._index + 1),
                ]
                cores = self._cores.items()
                with m.If(Cat(~is_[kind] | core.i.ready for kind, core in cores).all()):
                    m.d.sync += [count.eq(0), *(core.i.valid.eq(is_[kind]) for kind, core in cores)]
            with m.Elif(self.i.valid & token.end):
                m.d.sync += [self.i.ready.eq(1), count.eq(0), bench.hold.eq(is_[Command.COUNTS])]
                m.next = "answer"
            with m.Elif(self.i.valid):
                m.d.sync += [self.i.ready.eq(1), self._shifts.eq(1), count.eq(count + 1)]

    def _reply_states(self, m: Module, readable: _Readable) -> None:
        bench, is_, count = self.bench, self._is, self._count
        with m.State("answer"):
            with m.If(is_[Command.IDENTIFY]):
                readable.reply("identity")
            with m.Elif(is_[Command.FAILURES]):
                readable.reply("failure")
            with m.Elif(is_[Command.COUNTS]):
                m.d.sync += count.eq(count + 1)
                with m.If(count == SETTLING_CLOCKS // CONTROL_CLOCKS):
                    readable.reply("counts")
            with m.Elif(is_[Command.DECODE] & self._complete):
                with m.If(bench.o.valid & bench.o.payload.last):
                    readable.reply("beat", "status")
                with m.Elif(bench.o.valid):
                    readable.reply("beat")
            if self._core:
                with m.Elif(is_[Command.IDENTIFY_ENCODER]):
                    readable.reply("encoder")
                with m.Elif(is_[Command.ENCODE] & self._complete), m.If(self.encoder.o.valid):
                    readable.reply("encoded")
            with m.Else():
                m.next = "close"
        with m.State("read"):
            with m.If(~readable.at_end):
                self._put(m, readable.byte)
                m.d.sync += readable.position.eq(readable.position + 1)
            with m.Elif(is_[Command.FAILURES] & (count != protocol.LOG_PAGE - 1)):
                m.d.sync += [count.eq(count + 1), self._index.eq(self._index + 1)]
                m.next = "answer"
            for kind, core in self._cores.items():
                with m.Elif(is_[kind] & ~core.o.payload.last):
                    m.d.sync += core.o.ready.eq(1)
                    m.next = "answer"
            with m.Else():
                m.next = "close"
        with m.State("close"):
            self._put(m, 0, end=1)
            m.d.sync += [count.eq(0), bench.hold.eq(0), bench.clear.eq(0), self.busy.eq(0)]
            with m.If(is_[Command.START]):
                m.d.sync += bench.testing.eq(self._complete)
            m.next = "header"

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bench, decoded = self.bench, self.bench.o.payload
        m.d.sync += [flag.eq(self._header.command == kind) for kind, flag in self._is.items()]
        self._collect_records(m)
        status = Cat(*Status.within(decoded), Const(0, 14))
        values = {
            "identity": Cat(Const(byte, 8) for byte in self._identity),
            "counts": Cat(bench.running, Const(0, 7), bench.counts),
            "failure": bench.failure,
            "beat": decoded.data,
            "status": status[:16],
        }
        if self._core:
            values["encoder"] = Cat(Const(byte, 8) for byte in self._core.fingerprint)
            values["encoded"] = self.encoder.o.payload.data
        readable = _Readable(m, values)

        phase, tick = Signal(range(CONTROL_CLOCKS)), Signal()
        m.d.sync += [phase.eq(phase + 1), tick.eq((phase == 0) & ~self.o.valid)]
        pulses = [self.i.ready, self._shifts, bench.write.enable]
        pulses += [pulse for core in self._cores.values() for pulse in (core.i.valid, core.o.ready)]
        m.d.sync += [pulse.eq(0) for pulse in pulses]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(tick), m.FSM():
            self._request_states(m)
            self._reply_states(m, readable)
        return m
