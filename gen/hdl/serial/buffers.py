"""The serial decoder's frame buffers, which let loading and unloading overlap decoding.

Each is a ring of *slots*, one for each frame. They also undo the reordering that folding needs.
"""

from dataclasses import dataclass

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.order.folding import Folded, divisors
from gen.hdl.parts import planes as p
from gen.hdl.parts.slices import Slices
from gen.hdl.parts.storage import SHALLOW, Write, delay, frame_memory, read, table
from gen.hdl.parts.streams import beats, counter, output_register
from gen.hdl.parts.varying import Varying


@dataclass(frozen=True)
class Tiling:
    """A memory row holds `depth` words. A beat is `width` groups of each of them, a *tile*."""

    folded: Folded
    depth: int
    width: int
    frame_words: Varying | None = None
    """In a core for several codes, whose beats are whole words."""

    @classmethod
    def for_beats(cls, folded: Folded, symbols: int | None) -> "Tiling":
        """The smallest tile that carries this many symbols, or else keeps up with decoding."""
        if folded.stride == 1:
            return cls(folded, 1, folded.groups)
        tiles = [cls(folded, depth, 1) for depth in divisors(folded.stride)]
        tiles += [cls(folded, folded.stride, width) for width in divisors(folded.groups)]
        enough = folded.lanes * folded.words / sum(folded.degrees) / 2
        wanted = min(symbols or enough, folded.lanes)
        return next(tile for tile in tiles if tile.symbols >= wanted)

    @property
    def symbols(self) -> int:
        return self.depth * self.width * self.folded.group_lanes

    @property
    def rows(self) -> int:
        return self.folded.words // self.depth

    @property
    def across(self) -> int:
        return self.folded.groups // self.width

    def walk(self, m: Module, advance: Value) -> tuple[Value, Value, Value]:
        """The row and the tile of each beat in the ports' order, and whether it is the last."""
        down = self.folded.stride // self.depth
        _, bottom = counter(m, "down", down, advance)
        tile, edge = counter(m, "tile", self.across, advance & bottom)
        _, end = counter(m, "run", self.frame_words or self.rows // down, advance & bottom & edge)
        last = bottom & edge & end
        row = Signal(range(max(self.rows, 2)))
        with m.If(advance):
            m.d.sync += row.eq(Mux(last, 0, Mux(bottom & ~edge, row - (down - 1), row + 1)))
        return row, tile, last

    def word_ports(self, slots: int) -> dict[str, wiring.Member]:
        """The decoder names word w of a frame by its slot and `divmod(w, depth)`."""
        sizes = {"slot": slots, "row": self.rows, "part": self.depth}
        return {name: In(range(max(size, 2))) for name, size in sizes.items()}


def _one_hot(index: Value, count: int, enable: Value) -> Value:
    return enable if count == 1 else Cat(enable & (index == k) for k in range(count))


class InputBuffer(wiring.Component):
    """Stores frames as they arrive, and gives the addressed `word` as planes `latency` later.

    `waiting` says that a whole frame, with this `request`, is ready for `take`. `vacate` frees
    the oldest slot. A beat's `data` comes the slices' lag after the rest of it.
    """

    def __init__(
        self, tiling: Tiling, slices: Slices, bits: int, slots: int, note: data.StructLayout
    ) -> None:
        self._tiling, self._slices, self._bits, self._slots = tiling, slices, bits, slots
        self.latency = slices.lag + self.read_latency(tiling, slots)
        super().__init__(
            {
                "i": In(beats(tiling.symbols * bits, note)),
                "waiting": Out(1),
                "request": Out(note),
                "take": In(1),
                "vacate": In(1),
                **tiling.word_ports(slots),
                "word": Out(tiling.folded.lanes * bits),
            }
        )

    @staticmethod
    def read_latency(tiling: Tiling, slots: int) -> int:
        return 1 + (tiling.rows * slots > SHALLOW or tiling.depth > 1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        tiling, beat = self._tiling, self.i.payload
        loaded, taken, vacated = (
            Signal(range(2 * self._slots), name=name) for name in ("loaded", "taken", "vacated")
        )
        moves = p.wire(m, "moves", self.i.valid & self.i.ready)
        completes = moves & beat.last
        m.d.sync += [taken.eq(taken + self.take), vacated.eq(vacated + self.vacate)]
        following = p.wire(m, "following", (loaded + completes)[:-1])
        m.d.sync += [loaded.eq(following), self.i.ready.eq(following ^ vacated != self._slots)]
        requests = table(m, "requests", self._slots, loaded[:-1], beat.note.as_value(), completes)
        m.d.comb += [
            self.waiting.eq(loaded != taken),
            self.request.eq(read(m, "oldest_request", requests, taken[:-1], "comb")),
        ]

        row, tile, _ = tiling.walk(m, moves)
        # Writing without a valid beat does no harm, and keeps logic off the wide enable.
        tiles = _one_hot(tile, tiling.across, self.i.ready)
        write = Write(Cat(loaded[:-1], row), beat.data, tiles)
        depth, address = tiling.rows * self._slots, Cat(self.slot, self.row)
        stored = frame_memory(m, self._slices, depth, write, address)
        # Amaranth copies an expression for each slice of it, so a wide one gets a name.
        groups = p.split(p.wire(m, "tiles", stored), tiling.folded.group_lanes * self._bits)
        words = [Cat(groups[part :: tiling.depth]) for part in range(tiling.depth)]
        part = p.register(m, "read_part", delay(m, "part", self.part, self._slices.lag))
        word = p.pick(m, "symbols", words, part)
        if self.read_latency(tiling, self._slots) > 1:
            word = p.register(m, "settled", word)
        m.d.comb += self.word.eq(Cat(p.from_symbols(word, self._bits)))
        return m


class OutputBuffer(wiring.Component):
    """Keeps each frame's latest decisions, and sends finished frames in the order of the slots.

    `finish` gives the frame in `finished_slot` its `status`. `sent` counts the frames that left.
    """

    def __init__(self, tiling: Tiling, slices: Slices, slots: int, note: data.StructLayout) -> None:
        self._tiling, self._slices, self._slots = tiling, slices, slots
        super().__init__(
            {
                "write": In(1),
                **tiling.word_ports(slots),
                "word": In(tiling.folded.lanes),
                "finish": In(1),
                "finished_slot": In(range(slots)),
                "status": In(note),
                "sent": Out(range(2 * slots)),
                "o": Out(beats(tiling.symbols, note)),
            }
        )

    @staticmethod
    def latency_for(slices: Slices) -> int:
        """From `finish` to the frame's first beat."""
        return 3 + slices.lag

    def elaborate(self, platform: object) -> Module:
        m = Module()
        addressed = Signal.like(self.sent, name="addressed") if self._slices.lag else self.sent
        tiling, head = self._tiling, addressed[:-1]
        parts = _one_hot(self.part, tiling.depth, self.write)
        word = delay(m, "word", self.word, self._slices.lag)
        write = Write(Cat(self.slot, self.row), word, parts)
        status = self.status.as_value()
        statuses = table(m, "statuses", self._slots, self.finished_slot, status, self.finish)

        finished = Signal(self._slots)
        moves = Signal()
        row, tile, last = tiling.walk(m, moves)
        leaves = p.wire(m, "leaves", moves & last)
        arriving = _one_hot(self.finished_slot, self._slots, self.finish)
        m.d.sync += finished.eq((finished | arriving) & ~_one_hot(head, self._slots, leaves))
        m.d.sync += addressed.eq(addressed + leaves)
        due = p.pick(m, "due", list(finished), head)

        takes = Signal()
        depth = tiling.rows * self._slots
        stored = frame_memory(m, self._slices, depth, write, Cat(head, row), takes)
        marks: Value = Cat(due, last, tile)
        if self._slices.lag:
            # The banks get the address a step late, and a slot is free only once they have read it.
            late = Signal(len(marks), name="marks")
            with m.If(takes):
                m.d.sync += [late.eq(marks), self.sent.eq(addressed)]
            marks = late
        note = read(m, "head_status", statuses, self.sent[:-1], enable=takes)
        read_valid = Signal()
        read_last = Signal()
        read_tile = Signal(len(tile))
        groups = p.split(p.wire(m, "tiles", stored), tiling.folded.group_lanes)
        across = tiling.folded.groups
        in_order = Cat(group for position in range(across) for group in groups[position::across])
        beat = p.pick(
            m, "beat", p.split(p.wire(m, "in_order", in_order), tiling.symbols), read_tile
        )
        m.d.comb += [
            takes.eq(output_register(m, self.o, read_valid, data=beat, last=read_last, note=note)),
            moves.eq(due & takes),
        ]
        with m.If(takes):
            m.d.sync += [read_valid.eq(marks[0]), read_last.eq(marks[1]), read_tile.eq(marks[2:])]
        return m
