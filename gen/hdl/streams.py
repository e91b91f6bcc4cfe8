"""The streams inside a decoder, and the small components that frame and resize them.

A beat has `data`, `last` and a `note`. On the way in, the note is a `request`, complete on the
frame's last beat. On the way out it is a `status`, valid on every beat.
"""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gen.hdl import planes as p


def count_bits(iterations: int) -> int:
    return max(iterations.bit_length(), 1)


def request(iterations: int) -> data.StructLayout:
    return data.StructLayout({"misframed": 1, "limit": count_bits(iterations)})


def status(iterations: int) -> data.StructLayout:
    return data.StructLayout({"converged": 1, "misframed": 1, "iterations": count_bits(iterations)})


def beats(width: int, note: data.StructLayout) -> stream.Signature:
    return stream.Signature(data.StructLayout({"data": width, "last": 1, "note": note}))


def counter(m: Module, name: str, period: int, advance: Value) -> tuple[Value, Value]:
    """A count modulo `period`, and a registered flag that it is at its end."""
    count = Signal(range(max(period, 2)), name=name)
    at_end = Signal(name=f"{name}_at_end", init=period == 1)
    if period > 1:
        with m.If(advance):
            m.d.sync += [count.eq(Mux(at_end, 0, count + 1)), at_end.eq(count == period - 2)]
    return count, at_end


def output_register(
    m: Module, port: stream.Interface, valid: Value, takes: Value | None = None, **fields: Value
) -> Value:
    """Drive `port` from a register; returns whether that takes the fields in this clock."""
    if takes is None:
        takes = p.wire(m, "advance", ~port.valid | port.ready)
    with m.If(takes):
        m.d.sync += port.valid.eq(valid)
    for name, value in fields.items():
        target = Value.cast(getattr(port.payload, name))
        held = Signal(len(target), name=f"held_{name}", reset_less=True)
        m.d.sync += held.eq(Mux(takes, value, held))
        m.d.comb += target.eq(held)
    return takes


class Framer(wiring.Component):
    """Makes every frame `length` beats long: pads a short one with zeros and cuts a long one.

    It reads `limit` from a frame's first beat, and holds it to `iterations`. It moves only while
    `o.ready` is high, so that its wide register's enable needs no logic.
    """

    latency = 1

    def __init__(self, width: int, length: int, iterations: int) -> None:
        self._length, self._iterations = length, iterations
        signature = beats(width, request(iterations))
        super().__init__({"i": In(signature), "o": Out(signature)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat = self.i.payload
        padding = Signal()
        dropping = Signal()
        first = Signal(init=1)
        moves = Signal()
        _, at_end = counter(m, "position", self._length, moves)
        asked = Mux(beat.note.limit > self._iterations, self._iterations, beat.note.limit)
        limit = Mux(first, asked, self.o.payload.note.limit)
        valid = padding | (self.i.valid & ~dropping)
        takes = output_register(
            m,
            self.o,
            valid,
            self.o.ready,
            data=Mux(padding, 0, beat.data),
            last=at_end,
            note=Cat(padding | ~beat.last, limit),
        )
        m.d.comb += [moves.eq(valid & takes), self.i.ready.eq(dropping | (takes & ~padding))]
        with m.If(moves):
            m.d.sync += [
                first.eq(at_end),
                padding.eq(~at_end & (padding | beat.last)),
                dropping.eq(at_end & ~padding & ~beat.last),
            ]
        with m.If(dropping & self.i.valid & beat.last):
            m.d.sync += dropping.eq(0)
        return m


class Joiner(wiring.Component):
    """Collects narrow beats into words. Each word starts on a new beat.

    It moves while `o.ready` is high, or, if `buffered`, while it has no whole word. Either way
    `i.ready` comes straight from a flip-flop.
    """

    latency = 1

    def __init__(self, narrow: int, wide: int, note: data.StructLayout, buffered: bool) -> None:
        self.parts, self._buffered = -(-wide // narrow), buffered
        super().__init__({"i": In(beats(narrow, note)), "o": Out(beats(wide, note))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, word = self.i.payload, self.o.payload
        empty = Signal(init=1)
        m.d.comb += self.i.ready.eq(empty if self._buffered else self.o.ready)
        m.d.comb += self.o.valid.eq(~empty)
        moves = p.wire(m, "moves", self.i.valid & self.i.ready)
        _, at_end = counter(m, "part", self.parts, moves)
        collected = Signal(self.parts * len(beat.data), reset_less=True)
        m.d.sync += collected.eq(Mux(moves, Cat(collected[len(beat.data) :], beat.data), collected))
        last = Signal()
        note = Signal(beat.note.shape().size)
        m.d.comb += word.eq(Cat(collected[: len(word.data)], last, note))
        with m.If(self.i.ready):
            m.d.sync += [last.eq(beat.last), note.eq(beat.note)]
        m.d.sync += empty.eq((empty | self.o.ready) & ~(moves & at_end))
        return m


class Splitter(wiring.Component):
    """Cuts words into narrow beats, and pads each word's last beat with zeros.

    `i.ready` comes straight from a flip-flop, which costs one idle clock for each word.
    """

    latency = 2

    def __init__(self, wide: int, narrow: int, note: data.StructLayout) -> None:
        self.parts = -(-wide // narrow)
        super().__init__({"i": In(beats(wide, note)), "o": Out(beats(narrow, note))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        empty = Signal(init=1)
        moves = Signal()
        word = Signal(self.i.payload.shape(), reset_less=True)
        m.d.sync += word.eq(Mux(empty, self.i.payload, word))
        part, at_end = counter(m, "part", self.parts, moves)
        narrow = len(self.o.payload.data)
        takes = output_register(
            m,
            self.o,
            ~empty,
            data=p.pick(m, "beat", p.split(word.data, narrow), part),
            last=word.last & at_end,
            note=word.note,
        )
        m.d.comb += [moves.eq(takes & ~empty), self.i.ready.eq(empty)]
        m.d.sync += empty.eq(Mux(empty, ~self.i.valid, moves & at_end))
        return m
