"""The serial decoder's frame buffers, which let loading and unloading overlap decoding.

Each is a ring of *slots*, one for each frame. They also undo the reordering that folding needs.
"""

from dataclasses import dataclass
from typing import NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.order.folding import Folded, divisors
from gen.hdl.parts import planes as p
from gen.hdl.parts.slices import Slices
from gen.hdl.parts.storage import SHALLOW, Write, delay, frame_memory, read, table
from gen.hdl.parts.streams import beats, counter, hold, output_register
from gen.hdl.parts.varying import Varying
from gen.hdl.serial.bank_map import BankMap


@dataclass(frozen=True)
class Tiling:
    """A memory row holds `depth` words. A beat is `width` groups of each of them, a *tile*."""

    folded: Folded
    depth: int
    width: int
    frame_words: Varying | None = None
    """In a core for several codes, whose beats are whole words."""
    bank_map: BankMap | None = None
    """If there are several banks. Beats are then whole words too."""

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

    @property
    def bank_rows(self) -> list[int]:
        """The rows of a frame in each bank."""
        return self.bank_map.sizes if self.bank_map else [self.rows]


class WordPort(NamedTuple):
    """The decoder names word w of a bank by its frame's slot and `divmod(w, depth)`."""

    slot: Value
    row: Value
    part: Value
    word: Value


class _Buffer(wiring.Component):
    """Has a `WordPort` for each bank, among its other `members`."""

    def __init__(
        self,
        tiling: Tiling,
        slices: Slices,
        slots: int,
        word: wiring.Member,
        members: dict[str, wiring.Member],
    ) -> None:
        self._tiling, self._slices, self._slots = tiling, slices, slots
        for bank, rows in enumerate(tiling.bank_rows):
            sizes = (In(range(max(size, 2))) for size in (slots, rows, tiling.depth))
            names = (self._named(name, bank) for name in WordPort._fields)
            members = members | dict(zip(names, (*sizes, word), strict=True))
        super().__init__(members)

    def _named(self, name: str, bank: int) -> str:
        return f"{name}_bank_{bank}" if self._tiling.bank_map else name

    def port(self, bank: int) -> WordPort:
        return WordPort(*(getattr(self, self._named(name, bank)) for name in WordPort._fields))

    def _memory(
        self, m: Module, bank: int, write: Write, address: Value, enable: Value | None = None
    ) -> Value:
        depth, name = self._tiling.bank_rows[bank] * self._slots, self._named("frames", bank)
        return frame_memory(m, name, self._slices, depth, write, address, enable)


def _one_hot(index: Value, count: int, enable: Value) -> Value:
    return enable if count == 1 else Cat(enable & (index == k) for k in range(count))


class InputBuffer(_Buffer):
    """Stores frames as they arrive, and gives the addressed `word` as planes `latency` later.

    `waiting` says that a whole frame, with this `request`, is ready for `take`. `vacate` frees
    the oldest slot. A beat's `data` comes the slices' lag after the rest of it.
    """

    def __init__(
        self, tiling: Tiling, slices: Slices, bits: int, slots: int, note: data.StructLayout
    ) -> None:
        self._bits, self.latency = bits, slices.lag + self.read_latency(tiling, slots)
        super().__init__(
            *(tiling, slices, slots, Out(tiling.folded.lanes * bits)),
            {
                "i": In(beats(tiling.symbols * bits, note)),
                "waiting": Out(1),
                "request": Out(note),
                "take": In(1),
                "vacate": In(1),
            },
        )

    @staticmethod
    def read_latency(tiling: Tiling, slots: int) -> int:
        return 1 + (max(tiling.bank_rows) * slots > SHALLOW or tiling.depth > 1)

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
        slot, data, enables = loaded[:-1], beat.data, [_one_hot(tile, tiling.across, self.i.ready)]
        if tiling.bank_map:
            bank, row = tiling.bank_map.look_up(m, row)
            slot, data = p.register(m, "late_slot", slot), p.register(m, "late_data", data)
            enables = [*_one_hot(bank, len(tiling.bank_rows), p.register(m, "writes", *enables))]
        for number, enable in enumerate(enables):
            self._give(m, number, Write(Cat(slot, row), data, enable))
        return m

    def _give(self, m: Module, bank: int, write: Write) -> None:
        tiling, port = self._tiling, self.port(bank)
        stored = self._memory(m, bank, write, Cat(port.slot, port.row))
        # Amaranth copies an expression for each slice of it, so a wide one gets a name.
        groups = p.split(p.wire(m, "tiles", stored), tiling.folded.group_lanes * self._bits)
        words = [Cat(groups[part :: tiling.depth]) for part in range(tiling.depth)]
        part = p.register(m, "read_part", delay(m, "part", port.part, self._slices.lag))
        word = p.pick(m, "symbols", words, part)
        if self.read_latency(tiling, self._slots) > 1:
            word = p.register(m, "settled", word)
        m.d.comb += port.word.eq(Cat(p.from_symbols(word, self._bits)))


class OutputBuffer(_Buffer):
    """Keeps each frame's latest decisions, and sends finished frames in the order of the slots.

    `finish` gives the frame in `finished_slot` its `status`. `sent` counts the frames that left.
    """

    def __init__(
        self, tiling: Tiling, slices: Slices, bits: int, slots: int, note: data.StructLayout
    ) -> None:
        self._bits = bits
        super().__init__(
            *(tiling, slices, slots, In(tiling.folded.lanes * bits)),
            {
                "write": In(len(tiling.bank_rows)),
                "finish": In(1),
                "finished_slot": In(range(slots)),
                "status": In(note),
                "sent": Out(range(2 * slots)),
                "o": Out(beats(tiling.symbols * bits, note)),
            },
        )

    @staticmethod
    def latency_for(tiling: Tiling, slices: Slices) -> int:
        """From `finish` to the frame's first beat."""
        return 3 + slices.lag + 2 * bool(tiling.bank_map)

    def _stored(self, m: Module, bank: int, address: Value, takes: Value) -> Value:
        port = self.port(bank)
        parts = _one_hot(port.part, self._tiling.depth, self.write[bank])
        word = delay(m, self._named("word", bank), port.word, self._slices.lag)
        return self._memory(m, bank, Write(Cat(port.slot, port.row), word, parts), address, takes)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        addressed = Signal.like(self.sent, name="addressed")
        tiling, head = self._tiling, addressed[:-1]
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
        m.d.comb += moves.eq(due & takes)

        def later(name: str, value: Value) -> Value:
            late = Signal(len(value), name=name)
            with m.If(takes):
                m.d.sync += late.eq(value)
            return late

        marks, frame = Cat(due, last, tile), addressed
        if tiling.bank_map:
            bank, row = tiling.bank_map.look_up(m, row, takes)
            marks, frame = Cat(later("mapped", marks[:2]), bank), later("mapped_frame", frame)
        banks = range(len(tiling.bank_rows))
        stored = [self._stored(m, number, Cat(frame[:-1], row), takes) for number in banks]
        if self._slices.lag:
            # The slices get the address a step late.
            marks, frame = later("marks", marks), later("read_frame", frame)
        # A slot is free only once it has been read.
        m.d.comb += self.sent.eq(frame)
        note, marks = (
            read(m, "head_status", statuses, frame[:-1], enable=takes),
            later("read", marks),
        )
        if tiling.bank_map:
            # Block RAM is too slow to have a choice among the banks behind it.
            beats = [hold(m, f"settled_{k}", own, takes) for k, own in enumerate(stored)]
            note, marks = hold(m, "settled_status", note, takes), later("settled", marks)
        else:
            groups = p.split(p.wire(m, "tiles", *stored), tiling.folded.group_lanes * self._bits)
            across = tiling.folded.groups
            in_order = Cat(group for place in range(across) for group in groups[place::across])
            beats = p.split(p.wire(m, "in_order", in_order), tiling.symbols * self._bits)
        beat = p.pick(m, "beat", beats, marks[2:])
        m.d.comb += takes.eq(
            output_register(m, self.o, marks[0], data=beat, last=marks[1], note=note)
        )
        return m
