"""Between full beats of one size, and words whose size and number depend on the code."""

from typing import NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.streams import beats, counter, hold, note_of, output_register
from gen.hdl.parts.varying import Count, derived, most, shown


class Gearing(NamedTuple):
    """A frame has `symbols`. Its words move in *chunks*, none larger than a beat."""

    beat: int
    word: Count
    symbols: Count

    @property
    def chunk(self) -> int:
        return min(self.beat, most(self.word))

    @property
    def chunks(self) -> Count:
        def count(word: int, symbols: int) -> int:
            return symbols // word * -(-word // self.chunk) + -(-(symbols % word) // self.chunk)

        return derived(count, self.word, self.symbols)

    def walk(self, m: Module, advance: Value) -> tuple[Value, Value, Value, Value]:
        """Each chunk's place in its word and its size, and whether it ends that and the frame."""
        chunk, word = self.chunk, self.word
        _, ends_frame = counter(m, "chunk", self.chunks, advance)
        part = Signal(range(max(-(-most(word) // chunk), 2)))
        whole = part == shown(m, "last_part", derived(lambda own: (own - 1) // chunk, word))
        ends_word = p.wire(m, "ends_word", whole | ends_frame)
        m.d.sync += part.eq(Mux(advance, Mux(ends_word, 0, part + 1), part))
        rest = shown(m, "rest", derived(lambda own: (own - 1) % chunk + 1, word))
        final = derived(lambda own, symbols: (symbols - 1) % own % chunk + 1, word, self.symbols)
        size = Mux(ends_frame, shown(m, "final", final), Mux(whole, rest, chunk))
        return part, p.wire(m, "size", size), ends_word, ends_frame


class Dealer(wiring.Component):
    """Cuts beats into words. What a word holds beyond its size means nothing."""

    def __init__(self, gearing: Gearing, bits: int, note: data.StructLayout) -> None:
        self._gearing, self._bits = gearing, bits
        sizes = gearing.beat * bits, most(gearing.word) * bits
        super().__init__({"i": In(beats(sizes[0], note)), "o": Out(beats(sizes[1], note))})

    def elaborate(self, platform: object) -> Module:
        m, gearing, bits, beat = Module(), self._gearing, self._bits, self.i.payload
        moves, loads, holding, offset = Signal(), Signal(), Signal(), Signal(range(gearing.beat))
        part, size, ends_word, ends_frame = gearing.walk(m, moves)
        reach = p.wire(m, "reach", offset + size)
        crosses, exhausts = reach > gearing.beat, reach >= gearing.beat
        held = beat.shape()(hold(m, "held", beat, loads))
        both = Cat(held.data, beat.data)
        for stage in reversed(range(len(offset))):
            keep = (gearing.chunk + (1 << stage) - 1) * bits
            both = p.wire(
                m, f"from_{stage}", Mux(offset[stage], both[bits << stage :], both)[:keep]
            )

        fields = {"last": ends_frame}
        if len(note_of(beat)):
            fields["note"] = Mux(crosses, note_of(beat), note_of(held))
        takes = output_register(m, self.o, moves & ends_word, **fields)
        parts = p.split(self.o.payload.data, gearing.chunk * bits)
        m.d.comb += [
            *(
                x.eq(hold(m, f"part_{k}", both[: len(x)], takes & (part == k)))
                for k, x in enumerate(parts)
            ),
            moves.eq(holding & takes & (self.i.valid | ~crosses)),
            loads.eq(~holding | moves & Mux(ends_frame, crosses, exhausts)),
            # A framer moves only while it sees `ready`.
            self.i.ready.eq(~self.i.valid | loads),
        ]
        with m.If(loads):
            m.d.sync += holding.eq(self.i.valid)
        with m.If(moves):
            m.d.sync += offset.eq(Mux(exhausts, reach - gearing.beat, reach))
        with m.If(moves & ends_frame):
            m.d.sync += [holding.eq(0), offset.eq(0)]
        return m


class Packer(wiring.Component):
    """Packs words into beats, and pads the last with zeros."""

    def __init__(self, gearing: Gearing, bits: int, note: data.StructLayout) -> None:
        self._gearing, self._bits = gearing, bits
        sizes = most(gearing.word) * bits, gearing.beat * bits
        super().__init__({"i": In(beats(sizes[0], note)), "o": Out(beats(sizes[1], note))})

    def elaborate(self, platform: object) -> Module:
        m, gearing, bits, word = Module(), self._gearing, self._bits, self.i.payload
        width, moves, due, ending = gearing.beat, Signal(), Signal(), Signal()
        part, size, ends_word, ends_frame = gearing.walk(m, moves)
        free = p.wire(m, "free", ~due | self.o.ready)
        picked = p.pick(m, "picked", p.split(word.data, gearing.chunk * bits), part)
        real = p.to_symbols([p.below(m, "real", size, gearing.chunk)] * bits)
        trailer = Cat(picked & real, size, ends_frame, note_of(word))
        # The next chunk waits here, and so does a new frame's until the last has gone.
        waiting, pushes = Signal(), Signal()
        staged = hold(m, "staged", trailer, ~waiting | pushes)
        chunk, rest = staged[: len(real)], staged[len(real) :]
        count, last, note = rest[: len(size)], rest[len(size)], rest[len(size) + 1 :]
        m.d.sync += waiting.eq(self.i.valid | (waiting & ~pushes))
        m.d.comb += [
            pushes.eq(waiting & free & ~ending),
            moves.eq(self.i.valid & (~waiting | pushes)),
            self.i.ready.eq((~waiting | pushes) & ends_word),
        ]

        held, fill = Signal((width + gearing.chunk - 1) * bits), Signal(range(width))
        placed = chunk
        for stage, moved in enumerate(fill):
            placed = p.wire(
                m, f"placed_{stage}", Mux(moved, Cat(p.zeros(bits << stage), placed), placed)
            )
        reach = p.wire(m, "reach", fill + count)
        closes = Signal()
        with m.If(free):
            m.d.sync += held.eq(Mux(due, held[width * bits :], held) | Mux(pushes, placed, 0))
            m.d.sync += [due.eq(ending | pushes & (last | (reach >= width))), ending.eq(0)]
            m.d.sync += closes.eq(ending | last & (reach <= width))
        with m.If(pushes):
            m.d.sync += ending.eq(last & (reach > width))
            m.d.sync += fill.eq(Mux(last, 0, Mux(reach >= width, reach - width, reach)))
        m.d.comb += [
            self.o.valid.eq(due),
            self.o.payload.eq(Cat(held[: width * bits], closes, hold(m, "note", note, pushes))),
        ]
        return m


class Window(wiring.Component):
    """Of a frame's `words`, only those from `start` up to `stop` cross the port.

    On the way in it makes zeros for the others, and on the way out it drops them.
    """

    def __init__(
        self, width: int, note: data.StructLayout, span: tuple[Count, Count, Count], *, inward: bool
    ) -> None:
        self._span, self._inward = span, inward
        super().__init__({"i": In(beats(width, note)), "o": Out(beats(width, note))})

    def elaborate(self, platform: object) -> Module:
        m, (start, stop, words), word = Module(), self._span, self.i.payload
        port = self.o if self._inward else self.i
        moves = p.wire(m, "moves", port.valid & port.ready)
        count, last = counter(m, "word", words, moves)
        before = shown(m, "before", derived(lambda own: max(own - 1, 0), start))
        at_once = shown(m, "at_once", derived(lambda own: own == 0, start))
        closes = p.wire(m, "closes", count == shown(m, "final", derived(lambda own: own - 1, stop)))
        begun, over = Signal(), Signal()
        with m.If(moves):
            m.d.sync += [
                begun.eq((begun | (count == before)) & ~last),
                over.eq((over | closes) & ~last),
            ]
        inside = p.wire(m, "inside", (begun | at_once) & ~over)
        if self._inward:
            note = Mux(inside, note_of(word), hold(m, "note", note_of(word), inside))
            m.d.comb += [
                self.o.payload.eq(Cat(Mux(inside, word.data, 0), last, note)),
                self.o.valid.eq(self.i.valid | ~inside),
                self.i.ready.eq(self.o.ready & inside),
            ]
        else:
            m.d.comb += [
                self.o.payload.eq(Cat(word.data, closes, note_of(word))),
                self.o.valid.eq(self.i.valid & inside),
                self.i.ready.eq(self.o.ready | ~inside),
            ]
        return m
