"""Between the ports' order and words whose columns lie a stride apart.

A frame waits in a few *banks*, column c in bank c mod their number. That number shares no factor
with any stride, so a beat of neighbouring columns has one in each bank, and so has a *chunk* of a
word. Either then moves in one clock. The banks hold two frames: one fills while the other empties.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.gearbox import split_times
from gen.hdl.parts.slices import WHOLE, Slices
from gen.hdl.parts.storage import SHALLOW, Write, delay_flag, read, table
from gen.hdl.parts.streams import Joiner, Splitter, beats, counter, hold, note_of, output_register
from gen.hdl.parts.varying import Count, at, shown

_SLOTS = 2
_ADDRESSING = 4
"""The clocks from a chunk's turn to its addresses."""
_STAGES_PER_CLOCK = 2
_DEEP = 640
"""Synthesis would put even a deeper bank into LUTs, since it is so narrow."""


class Recoding(NamedTuple):
    """What to make of each symbol on its way."""

    bits: int
    circuit: Callable[[Module, p.Planes], p.Planes]


class Strided(NamedTuple):
    """A word: group g of it is base column `start + g * stride`."""

    start: int
    stride: int


def strided_words(runs: Sequence[int], groups: int) -> list[Strided]:
    """The words of runs of these strides, one run after another."""
    words: list[Strided] = []
    for stride in runs:
        first = len(words) * groups
        words += [Strided(first + place, stride) for place in range(stride)]
    return words


class Transposition:
    """For frames of `columns` base columns, each `group_lanes` symbols, and words of `groups`.

    It takes the fewest banks that move a frame in so many `clocks`. A word that is written spills
    its last chunk's padding further along its stride, so `words` must ascend.
    """

    capacity = _SLOTS + 1

    def __init__(
        self, words: Sequence[Strided], groups: int, group_lanes: int, columns: int, clocks: float
    ) -> None:
        self.words, self.groups, self.group_lanes = words, groups, group_lanes
        strides = math.lcm(*{word.stride for word in words})
        choices = [banks for banks in range(1, groups + 1) if math.gcd(banks, strides) == 1]
        enough = (b for b in choices if len(words) * (-(-groups // b) + 1) <= clocks)
        self.banks = banks = next(enough, choices[-1])
        self.chunks, self.beats = -(-groups // banks), -(-columns // banks)
        self.symbols, self.in_last_beat = banks * group_lanes, (columns - 1) % banks + 1
        farthest = max(word.start + word.stride * (self.chunks * banks - 1) for word in words)
        self.rows = max(self.beats, farthest // banks + 1)
        self.turning = -(-(banks - 1).bit_length() // _STAGES_PER_CLOCK)
        """The clocks that it takes to rotate a chunk."""
        self._delay = _ADDRESSING + self.turning + 3
        self.first_word: Count = 0
        self.frame_words: Count = len(words)
        self.frame_beats: Count = self.beats
        """In a core for several codes, a frame is only some of the words and the beats."""

    def word_times(self, arrivals: list[int]) -> list[int]:
        """The clock at which each word of a lone frame leaves, given when each beat is offered."""
        first = arrivals[-1] + self._delay + Joiner.latency(buffered=False)
        return [first + self.chunks * count for count in range(1, len(self.words) + 1)]

    def beat_times(self, arrivals: list[int]) -> list[int]:
        """The same for each beat, given when each word is offered."""
        first = split_times(self.chunks, arrivals)[-1] + self._delay + 1
        return [*range(first, first + self.beats)]

    def clocks(self, port: int = 0, mode: int = 0) -> int:
        """The most that a frame takes, if the port's side needs so many clocks for its beats."""
        words, beats = at(self.frame_words, mode), at(self.frame_beats, mode)
        return max(words * (self.chunks + 1), beats, port) + self._delay

    def memory(self, bits: int) -> tuple[int, int]:
        """The depth and width of all the banks together."""
        return _SLOTS * self.rows, self.symbols * bits

    def luts(self, bits: int) -> float:
        """An estimate, in four-input LUTs."""
        data = self.symbols * bits * ((self.banks - 1).bit_length() + 1)
        return data + self.banks * 2 * self.rows.bit_length() + 100


class _Pipeline(NamedTuple):
    m: Module
    moving: Value | None
    """None if it never stops."""

    def __call__(self, name: str, value: Value, clocks: int = 1) -> Value:
        for clock in range(clocks):
            own = self.m, f"{name}_{clock}", value
            value = p.register(*own) if self.moving is None else hold(*own, self.moving)
        return value


def _look_up(
    m: Module, name: str, rows: Sequence[Sequence[int]], address: Value, enable: Value
) -> list[Value]:
    """The numbers in a row of a ROM, after a clock with `enable`."""
    widths = [max(max(column).bit_length(), 1) for column in zip(*rows, strict=True)]
    starts = [sum(widths[:k]) for k in range(len(widths))]
    content = [sum(x << start for x, start in zip(row, starts, strict=True)) for row in rows]
    attrs = {"rom_style": "block"} if len(rows) > SHALLOW else {}
    rom = m.submodules[f"{name}_rom"] = Memory(
        shape=sum(widths), depth=max(len(rows), 2), init=content, attrs=attrs
    )
    word = read(m, name, rom, address, enable=enable)
    return [word[start : start + width] for start, width in zip(starts, widths, strict=True)]


class _Walk:
    """Goes through a frame's chunks.

    `turn` and `scramble` show `_ADDRESSING` moving clocks later, and `addresses` `lag` after them.
    """

    def __init__(
        self,
        m: Module,
        plan: Transposition,
        slot: Value,
        advance: Value,
        moving: Value,
        lag: int = 0,
    ) -> None:
        banks, stage = plan.banks, _Pipeline(m, moving)
        self.scrambles = sorted({word.stride % banks for word in plan.words})
        """Lane t of a chunk is `t * scrambles[scramble] + turn` banks on."""
        phases = sorted({(start % banks, stride) for start, stride in plan.words})
        number = {phase: k for k, phase in enumerate(phases)}
        chunk, ends_word = counter(m, "chunk", plan.chunks, advance)
        word, ends_frame = counter(m, "word", plan.frame_words, advance & ends_word)
        if plan.first_word:
            word = (shown(m, "first_word", plan.first_word) + word)[: len(plan.words).bit_length()]
        self.last = p.wire(m, "last_chunk", ends_word & ends_frame)

        rows = [(start // banks, s, number[start % banks, s]) for start, s in plan.words]
        start, stride, phase = _look_up(m, "words", rows, word, moving)
        start, stride = stage("start", start, 1 + lag), stage("stride", stride, 1 + lag)
        phase = stage("phase", phase)
        row = Signal(range(max(plan.rows, 2)), reset_less=True)
        opens, goes_on = (
            stage(*flag, 2 + lag) for flag in (("opens", chunk == 0), ("goes_on", advance))
        )
        m.d.sync += row.eq(Mux(moving & goes_on, Mux(opens, start, row + stride), row))

        def rows_ahead(turn: int, stride: int) -> list[int]:
            places = sorted(divmod(turn + t * stride, banks)[::-1] for t in range(banks))
            return [ahead for _, ahead in places]

        turns = [(turn, self.scrambles.index(stride % banks)) for turn, stride in phases]
        turn, scramble = _look_up(m, "turns", turns, phase, moving)
        phase = stage("late_phase", phase, lag)
        ahead = _look_up(m, "ahead", [rows_ahead(*each) for each in phases], phase, moving)
        slot = stage("slot", slot, _ADDRESSING + lag)
        self.turn, self.scramble = stage("turn", turn), stage("scramble", scramble)
        self.addresses = [
            Cat(slot, stage(f"row_{bank}", (row + own)[: len(row)]))
            for bank, own in enumerate(ahead)
        ]


def _rotated(stage: _Pipeline, chunk: Value, turn: Value, plan: Transposition, way: int) -> Value:
    """Right by `way * turn` banks, `plan.turning` clocks later."""
    stages, width = (plan.banks - 1).bit_length(), len(chunk) // plan.banks
    for k in range(stages):
        if k < len(turn):
            chunk = Mux(turn[k], chunk.rotate_right(way * (width << k)), chunk)
        if (k + 1) % _STAGES_PER_CLOCK == 0 or k + 1 == stages:
            chunk, turn = stage(f"turned_{k}", chunk), stage(f"turn_after_{k}", turn)
    return chunk


def _scrambled(m: Module, chunk: Value, banks: int, factors: list[int], which: Value) -> Value:
    parts = p.split(chunk, len(chunk) // banks)
    choices = [Cat(parts[t * factor % banks] for t in range(banks)) for factor in factors]
    return p.pick(m, "scrambled", choices, which)


def _bank(m: Module, number: int, plan: Transposition, write: Write) -> Memory:
    depth = _SLOTS * plan.rows
    return table(m, f"bank_{number}", depth, *write, block=depth > _DEEP)


class _Slots:
    """Counts the frames that are `taken` from a port and `emptied`, and drives its `ready`."""

    def __init__(self, m: Module, port: wiring.PureInterface) -> None:
        self.taken, self.emptied = (Signal(range(2 * _SLOTS), name=n) for n in ("taken", "emptied"))
        self.moves = p.wire(m, "takes_beat", port.valid & port.ready)
        self.completes = self.moves & port.payload.last
        following = p.wire(m, "following", (self.taken + self.completes)[:-1])
        m.d.sync += [self.taken.eq(following), port.ready.eq(following ^ self.emptied != _SLOTS)]
        self._notes = None
        if len(note := note_of(port.payload)):
            self._notes = table(m, "notes", _SLOTS, self.taken[:-1], note, self.completes)

    def note(self, m: Module, slot: Value) -> Value:
        return read(m, "note", self._notes, slot, "comb") if self._notes else Const(0, 0)


class ToWords(wiring.Component):
    """Takes beats in the ports' order, and gives words. `slices` are those of what it feeds."""

    def __init__(
        self,
        plan: Transposition,
        bits: int,
        note: data.StructLayout,
        slices: Slices = WHOLE,
        recoding: Recoding | None = None,
    ) -> None:
        self._plan, self._bits, self._note, self._slices = plan, bits, note, slices
        self._recoding = recoding or Recoding(bits, lambda m, symbols: symbols)
        self._word = plan.groups * plan.group_lanes * self._recoding.bits
        super().__init__(
            {"i": In(beats(plan.symbols * bits, note)), "o": Out(beats(self._word, note))}
        )

    def elaborate(self, platform: object) -> Module:
        m, plan, beat = Module(), self._plan, self.i.payload
        joiner = m.submodules.join = Joiner(
            plan.symbols * self._recoding.bits, self._word, self._note, False, self._slices
        )
        wiring.connect(m, joiner.o, wiring.flipped(self.o))
        moving, slots = joiner.i.ready, _Slots(m, self.i)
        stage = _Pipeline(m, moving)
        walked = Signal.like(slots.taken)
        advance = p.wire(m, "advance", moving & (walked != slots.taken))
        walk = _Walk(m, plan, walked[:-1], advance, moving)
        m.d.sync += walked.eq(walked + (advance & walk.last))
        valid = Signal(_ADDRESSING + plan.turning + 3)
        m.d.sync += valid.eq(Mux(moving, Cat(advance, valid), valid))
        last = stage("last", walk.last, _ADDRESSING)
        m.d.sync += slots.emptied.eq(slots.emptied + (moving & valid[_ADDRESSING - 1] & last))

        row, _ = counter(m, "row", plan.frame_beats, slots.moves)
        address, stored = Cat(slots.taken[:-1], row), []
        for k, symbols in enumerate(p.split(beat.data, len(beat.data) // plan.banks)):
            bank = _bank(m, k, plan, Write(address, symbols, self.i.ready))
            stored.append(read(m, f"stored_{k}", bank, walk.addresses[k], enable=moving))
        chunk = _rotated(stage, stage("settled", Cat(stored)), stage("turn", walk.turn, 2), plan, 1)
        which = stage("scramble", walk.scramble, 2 + plan.turning)
        chunk = _scrambled(m, chunk, plan.banks, walk.scrambles, which)
        planes = self._recoding.circuit(m, p.wires(m, "symbols", p.from_symbols(chunk, self._bits)))
        chunk = stage("chunk", p.to_symbols(p.wires(m, "recoded", planes)))
        marks = stage("marks", Cat(last, slots.note(m, slots.emptied[:-1])), plan.turning + 3)
        m.d.comb += [joiner.i.payload.eq(Cat(chunk, marks)), joiner.i.valid.eq(valid[-1])]
        return m


class FromWords(wiring.Component):
    """Takes words, and gives beats in the ports' order, the last padded with zeros."""

    def __init__(self, plan: Transposition, note: data.StructLayout, bits: int = 1) -> None:
        self._plan, self._note = plan, note
        self._word, self._beat = plan.groups * plan.group_lanes * bits, plan.symbols * bits
        super().__init__({"i": In(beats(self._word, note)), "o": Out(beats(self._beat, note))})

    def elaborate(self, platform: object) -> Module:
        m, plan = Module(), self._plan
        splitter = m.submodules.split = Splitter(self._word, self._beat, self._note)
        wiring.connect(m, wiring.flipped(self.i), splitter.i)
        slots, always, stage = _Slots(m, splitter.o), p.ones(1), _Pipeline(m, None)
        walk = _Walk(m, plan, slots.taken[:-1], slots.moves, always, plan.turning + 1)
        chunk = stage("chunk", splitter.o.payload.data, _ADDRESSING)
        inverses = [pow(factor, -1, plan.banks) for factor in walk.scrambles]
        chunk = stage("in_order", _scrambled(m, chunk, plan.banks, inverses, walk.scramble))
        chunk = _rotated(stage, chunk, stage("turn", walk.turn), plan, -1)
        wait = _ADDRESSING + plan.turning + 1
        writes, filled = delay_flag(m, "writes", slots.moves, wait), Signal.like(slots.taken)
        m.d.sync += filled.eq(filled + delay_flag(m, "completes", slots.completes, wait))

        takes, due = Signal(), p.wire(m, "due", filled != slots.emptied)
        row, last = counter(m, "row", plan.frame_beats, due & takes)
        m.d.sync += slots.emptied.eq(slots.emptied + (due & takes & last))
        stored, address = [], Cat(slots.emptied[:-1], row)
        for k, bits in enumerate(p.split(chunk, self._beat // plan.banks)):
            bank = _bank(m, k, plan, Write(walk.addresses[k], bits, writes))
            stored.append(read(m, f"stored_{k}", bank, address, enable=takes))
        valid = Signal()
        m.d.sync += valid.eq(Mux(takes, due, valid))
        marks = hold(m, "marks", Cat(last, slots.note(m, slots.emptied[:-1])), takes)
        fields = {"data": Mux(marks[0], Cat(stored[: plan.in_last_beat]), Cat(stored))}
        fields |= {"last": marks[0]} | ({"note": marks[1:]} if self._note.size else {})
        m.d.comb += takes.eq(output_register(m, self.o, valid, **fields))
        return m
