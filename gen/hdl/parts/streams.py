"""The streams inside a decoder, and the small components that frame and resize them.

A beat has `data`, `last` and a `note`. On the way in, the note is a `request`, complete on the
frame's last beat. On the way out it is a `status`, valid on every beat.

The component that feeds a sliced engine is given its `slices`. It shows each beat's `data` their
lag later than the rest, so that its enables have a clock to reach every slice.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.slices import Slices
from gen.hdl.parts.storage import delay
from gen.hdl.parts.varying import Count, Varying, derived, most, shown
from sim.ports import FrameRequest, request_widths, status_widths

NO_NOTE = data.StructLayout({})


def request(iterations: int) -> data.StructLayout:
    return data.StructLayout({"misframed": 1, **request_widths(iterations)})


def status(iterations: int) -> data.StructLayout:
    return data.StructLayout(status_widths(iterations))


def beats(width: int, note: data.StructLayout) -> stream.Signature:
    noted = {"note": note} if note.size else {}
    return stream.Signature(data.StructLayout({"data": width, "last": 1, **noted}))


def note_of(beat: data.View) -> Value:
    """Its bits, of which there may be none."""
    return beat.as_value()[len(beat.data) + 1 :]


def join(m: Module, source: stream.Interface, sink: stream.Interface) -> None:
    """Connect two streams' handshakes, `data` and `last`, whatever else they carry."""
    m.d.comb += [
        sink.payload.data.eq(source.payload.data),
        sink.payload.last.eq(source.payload.last),
        sink.valid.eq(source.valid),
        source.ready.eq(sink.ready),
    ]


def _varying_end(m: Module, name: str, period: Varying, count: Value, advance: Value) -> Value:
    """A reset cannot know whether the first count is also the last."""
    single = shown(m, f"{name}_single", derived(lambda own: own == 1, period))
    before = shown(m, f"{name}_before_end", derived(lambda own: max(own - 2, 0), period))
    reached = Signal(name=f"{name}_reached")
    at_end = p.wire(m, f"{name}_at_end", reached | single)
    with m.If(advance):
        m.d.sync += [count.eq(Mux(at_end, 0, count + 1)), reached.eq(~at_end & (count == before))]
    return at_end


def counter(m: Module, name: str, period: Count, advance: Value) -> tuple[Value, Value]:
    """A count modulo `period`, and a registered flag that it is at its end."""
    count = Signal(range(max(most(period), 2)), name=name)
    if isinstance(period, Varying):
        return count, _varying_end(m, name, period, count, advance)
    at_end = Signal(name=f"{name}_at_end", init=period == 1)
    if period > 1:
        with m.If(advance):
            m.d.sync += [count.eq(Mux(at_end, 0, count + 1)), at_end.eq(count == period - 2)]
    return count, at_end


def hold(m: Module, name: str, value: Value, enable: Value) -> Value:
    value = Value.cast(value)
    held = Signal(len(value), name=name, reset_less=True)
    m.d.sync += held.eq(Mux(enable, value, held))
    return held


def output_register(m: Module, port: stream.Interface, valid: Value, **fields: Value) -> Value:
    """Drive `port` from a register; returns whether that takes the fields in this clock."""
    takes = p.wire(m, "advance", ~port.valid | port.ready)
    with m.If(takes):
        m.d.sync += port.valid.eq(valid)
    for name, value in fields.items():
        m.d.comb += getattr(port.payload, name).eq(hold(m, f"held_{name}", value, takes))
    return takes


class Framer(wiring.Component):
    """Makes every frame `length` beats long: pads a short one with zeros and cuts a long one.

    It reads the request from a frame's first beat, and holds each field to its largest. It moves
    only while `o.ready` is high, so that flip-flops alone control its wide register.
    """

    latency = 1

    def __init__(self, width: int, length: Count, iterations: int, slices: Slices) -> None:
        self._length, self._iterations, self._slices = length, iterations, slices
        signature = beats(width, request(iterations))
        super().__init__({"i": In(signature), "o": Out(signature)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, takes = self.i.payload, self.o.ready
        first = Signal(init=1)
        short = Signal()
        padding = Signal()
        dropping = Signal()
        valid = p.wire(m, "has_beat", padding | (self.i.valid & ~dropping & ~short))
        moves = p.wire(m, "moves", valid & takes)
        _, at_end = counter(m, "position", self._length, moves)
        m.d.comb += self.i.ready.eq(dropping | (takes & ~padding & ~short))

        symbols = Signal(len(beat.data), reset_less=True)
        asked = [
            hold(m, name, Mux(beat.note[name] > most, most, beat.note[name]), takes & first)
            for name, most in FrameRequest.largest(self._iterations)._asdict().items()
        ]
        flags = hold(m, "flags", Cat(at_end, padding | ~beat.last), takes)
        slices = self._slices
        kept = slices.mux(m, "takes", takes, delay(m, "data", beat.data, slices.lag), symbols)
        m.d.sync += symbols.eq(slices.mux(m, "padding", padding, Const(0, len(kept)), kept))
        m.d.comb += self.o.payload.eq(Cat(symbols, flags, *asked))
        with m.If(takes):
            # Padding clears the register, so it begins only when the last real beat has left.
            m.d.sync += [
                self.o.valid.eq(valid),
                short.eq(valid & ~at_end & ~padding & beat.last),
                padding.eq(short | (padding & ~at_end)),
            ]
        with m.If(moves):
            m.d.sync += [first.eq(at_end), dropping.eq(at_end & ~padding & ~beat.last)]
        with m.If(dropping & self.i.valid & beat.last):
            m.d.sync += dropping.eq(0)
        return m


class Joiner(wiring.Component):
    """Collects narrow beats into words. Each word starts on a new beat.

    It moves while `o.ready` is high or, if `buffered`, while it has no whole word. A buffered word
    is a whole frame, so its enable is given a clock of its own to reach every bit.
    """

    def __init__(
        self, narrow: int, wide: int, note: data.StructLayout, buffered: bool, slices: Slices
    ) -> None:
        self.parts, self._buffered, self._slices = -(-wide // narrow), buffered, slices
        super().__init__({"i": In(beats(narrow, note)), "o": Out(beats(wide, note))})

    @staticmethod
    def latency(buffered: bool) -> int:
        return 1 + buffered

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat = self.i.payload
        moves = p.wire(m, "moves", self.i.valid & self.i.ready)
        _, at_end = counter(m, "part", self.parts, moves)
        shifts, incoming = moves, beat.data
        if self._buffered:
            shifts, incoming = p.register(m, "shifts", moves), p.register(m, "incoming", incoming)
            empty = Signal(init=1)
            leaves = self.o.valid & self.o.ready
            m.d.sync += empty.eq((empty & ~(moves & at_end)) | leaves)
            m.d.sync += self.o.valid.eq(~empty & ~leaves)
            m.d.comb += self.i.ready.eq(empty)
        else:
            m.d.comb += self.i.ready.eq(self.o.ready)
            with m.If(self.o.ready):
                m.d.sync += self.o.valid.eq(moves & at_end)
        collected = Signal(self.parts * len(incoming), reset_less=True)
        shifted = Cat(collected[len(incoming) :], delay(m, "data", incoming, self._slices.lag))
        m.d.sync += collected.eq(self._slices.mux(m, "shifts", shifts, shifted, collected))
        trailer = hold(m, "trailer", Cat(beat.last, note_of(beat)), self.i.ready)
        m.d.comb += self.o.payload.eq(Cat(collected[: len(self.o.payload.data)], trailer))
        return m


class Splitter(wiring.Component):
    """Cuts words into narrow beats, and pads each word's last beat with zeros.

    `i.ready` comes straight from a flip-flop, which costs one idle clock for each word.
    """

    latency = 1

    def __init__(self, wide: int, narrow: int, note: data.StructLayout) -> None:
        self.parts = -(-wide // narrow)
        super().__init__({"i": In(beats(wide, note)), "o": Out(beats(narrow, note))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        empty = Signal(init=1)
        word = self.i.payload.shape()(hold(m, "word", self.i.payload, empty))
        moves = p.wire(m, "moves", self.o.valid & self.o.ready)
        part, at_end = counter(m, "part", self.parts, moves)
        beat = self.o.payload
        m.d.comb += [
            beat.data.eq(p.pick(m, "beat", p.split(word.data, len(beat.data)), part)),
            beat.last.eq(word.last & at_end),
            note_of(beat).eq(note_of(word)),
            self.o.valid.eq(~empty),
            self.i.ready.eq(empty),
        ]
        m.d.sync += empty.eq(Mux(empty, ~self.i.valid, moves & at_end))
        return m
