"""What stands between a port of a core for several codes and its engine.

A code whose columns cross the port as a run of whole words is *regular*. All those share one
*path*, which is set by numbers. Any other code gets the path that its own core would have.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.framing.repacker import FILL, ZERO, Repacker, Repacking
from gen.hdl.parts import planes as p
from gen.hdl.parts.streams import beats, join, note_of
from gen.hdl.parts.transposer import FromWords, Strided, ToWords, Transposition
from gen.hdl.parts.varying import CodeSetting, Count, at, derived, most, shown
from gen.hdl.sets.gears import Dealer, Gearing, Packer, Window
from sim.common.arrays import Flags, Ints
from sim.ports import without_tail

Chain = dict[str, wiring.Component]


@dataclass(frozen=True)
class Side:
    """One code's words at an engine, and the `columns` of them that cross the port."""

    words: Sequence[Strided]
    groups: int
    group_lanes: int
    columns: Ints
    filled: Flags
    """For each column of the code, whether it gets the fill if it does not come in."""
    clocks: float
    """That a frame may take."""
    words_a_layer: int = 0
    """Those that go with each layer that is dropped."""

    @property
    def lanes(self) -> int:
        return self.groups * self.group_lanes

    @cached_property
    def places(self) -> Ints:
        """The column in each lane of each word."""
        starts, strides = np.array(self.words).T[..., None, None]
        base = starts + strides * np.arange(self.groups)[:, None]
        return np.reshape(base * self.group_lanes + np.arange(self.group_lanes), (-1, self.lanes))

    @cached_property
    def is_strided(self) -> bool:
        return bool((np.diff(self.places.ravel()) < 0).any())

    @cached_property
    def window(self) -> range | None:
        """The words that cross, if it is regular."""
        crossing = np.isin(self.places, self.columns)
        whole = np.flatnonzero(crossing.all(axis=1))
        if len(whole) * self.lanes != len(self.columns) or whole[-1] - whole[0] >= len(whole):
            return None
        unbroken = self.columns[-1] - self.columns[0] < len(self.columns) and self.group_lanes == 1
        if self.filled[self.places[~crossing]].any() or (self.is_strided and not unbroken):
            return None
        return range(whole[0], whole[-1] + 1)

    def crossing_words(self) -> list[Strided]:
        """Of a regular one, by their places at the port."""
        assert self.window
        if not self.is_strided:
            return [Strided(k * self.lanes, 1) for k in range(len(self.window))]
        words = self.words[self.window.start : self.window.stop]
        return [Strided(start - int(self.columns[0]), stride) for start, stride in words]

    def own_path(self, beat: int, *, inward: bool) -> tuple[Repacking, Transposition | None]:
        n, columns, turning = len(self.filled), without_tail(self.columns), None
        order, width = self.places.ravel(), self.lanes
        if self.is_strided:
            shape = self.groups, self.group_lanes, n // self.group_lanes
            turning = Transposition(self.words, *shape, self.clocks)
            order, width = np.arange(n), turning.symbols
        if inward:
            sources = np.where(self.filled, FILL, ZERO)
            sources[columns] = np.arange(len(columns))
            return Repacking(
                sources[order], len(self.columns), beat, width, ends_together=True
            ), turning
        tail = np.full(len(self.columns) - len(columns), ZERO)
        picked = np.r_[np.flatnonzero(np.isin(order, columns)), tail]
        return Repacking(picked, len(order), width, beat), turning


class PortPlan:
    """The plan of one port for all codes. `fit` completes it."""

    def __init__(self, setting: CodeSetting, sides: Sequence[Side], *, inward: bool) -> None:
        self.setting, self.sides, self.inward = setting, sides, inward
        self.regular = [side for side in sides if side.window]
        self.width = max(side.lanes for side in sides)

        def words(side: Side, cut: int) -> int:
            return len(side.words) - cut * side.words_a_layer

        def stop(side: Side, cut: int) -> int:
            return min(side.window.stop if side.window else 1, words(side, cut))

        start = self._each(lambda side, _: side.window.start if side.window else 0)
        self._span = start, self._each(stop), self._each(words)
        self._words = derived(int.__sub__, self._span[1], start)
        self._lanes = self._each(lambda side, _: side.lanes)
        self._shared_symbols = derived(int.__mul__, self._words, self._lanes)
        own = setting.by_mode(0 if side.window else len(side.columns) for side in sides)
        self.symbols = derived(lambda own, shared: own or shared, own, self._shared_symbols)
        self.turning: Transposition | None = None

    def _each(self, value: Callable[[Side, int], int]) -> Count:
        """Other codes take a regular one's numbers, which keeps them out of the shared path."""
        sides = self.sides if self.regular else ()
        like = [side if side.window else self.regular[0] for side in sides] or self.sides
        return self.setting.each(lambda mode, cut: value(like[mode], cut))

    def transpose(self, beat: int | None) -> None:
        """If some regular code needs it, all go through one transposer. It keeps up with `beat`."""
        if not any(side.is_strided for side in self.regular):
            return
        each = [side.crossing_words() if side.window else [] for side in self.sides]
        words, groups = [word for own in each for word in own], most(self._lanes)
        clocks = min(side.clocks / len(side.words) for side in self.regular)
        clocks = min(clocks, groups / beat + 1) if beat else clocks
        turning = Transposition(words, groups, 1, most(self._shared_symbols), clocks * len(words))
        turning.first_word = self.setting.by_mode(np.cumsum([0, *map(len, each[:-1])]) % len(words))
        turning.frame_words, turning.in_last_beat = self._words, turning.banks
        turning.frame_beats = derived(lambda own: -(-own // turning.banks), self._shared_symbols)
        self.turning = turning

    def fit(self, beat: Count) -> None:
        """A beat is as large as a code's word, or else the same for all."""
        self.beat, inner = beat, self.turning.banks if self.turning else self._lanes
        self.beats = derived(lambda symbols, size: -(-symbols // size), self.symbols, beat)
        sizes = [at(beat, mode) for mode in range(len(self.sides))]
        pairs = [*enumerate(zip(self.sides, sizes, strict=True))]
        self.gearing = None
        if any(side.window and size != at(inner, mode) for mode, (side, size) in pairs):
            self.gearing = Gearing(most(beat), inner, self._shared_symbols)
        self.own = {
            mode: side.own_path(size, inward=self.inward)
            for mode, (side, size) in pairs
            if not side.window
        }

    def clocks(self, mode: int) -> int:
        """The most that a frame takes on this side, when nothing stalls."""
        if mode in self.own:
            repacking, turning = self.own[mode]
            return turning.clocks(len(repacking.steps)) if turning else len(repacking.steps)
        words = at(self._span[2], mode)
        clocks = max(at(self.beats, mode), at(self.gearing.chunks, mode) + 2 if self.gearing else 0)
        if self.turning:
            clocks = self.turning.clocks(clocks, mode)
        return clocks + words - at(self._words, mode)

    def _shared_path(self, bits: int, note: data.StructLayout) -> Chain:
        """From the port to the engine."""
        chain: Chain = {}
        if self.gearing:
            gears = (Dealer if self.inward else Packer)(self.gearing, bits, note)
            chain["deal" if self.inward else "pack"] = gears
        chain |= self._transposer(self.turning, bits, note)
        if any(side.window != range(len(side.words)) for side in self.regular):
            chain["window"] = Window(self.width * bits, note, self._span, inward=self.inward)
        return chain

    def _transposer(self, plan: Transposition | None, bits: int, note: data.StructLayout) -> Chain:
        if not plan:
            return {}
        return (
            {"to_words": ToWords(plan, bits, note)}
            if self.inward
            else {"from_words": FromWords(plan, note, bits)}
        )

    def paths(self, bits: int, note: data.StructLayout, fill: int) -> dict[int | None, Chain]:
        """In the data's direction: each code's own, and under None the shared one."""
        found: dict[int | None, Chain] = (
            {None: self._shared_path(bits, note)} if self.regular else {}
        )
        for mode, (repacking, turning) in self.own.items():
            chain: Chain = {
                "spread" if self.inward else "pick": Repacker(repacking, note, bits, fill)
            }
            chain |= self._transposer(turning, bits, note)
            found[mode] = {f"{name}_mode_{mode}": part for name, part in chain.items()}
        return {
            key: own if self.inward else dict(reversed(own.items())) for key, own in found.items()
        }


def link(m: Module, source: stream.Interface, sink: stream.Interface) -> None:
    """Connect streams with the same note. Their data meet in their low bits."""
    join(m, source, sink)
    m.d.comb += note_of(sink.payload).eq(note_of(source.payload))


class Adaptor(wiring.Component):
    """Carries out a `PortPlan`. What a beat or a word holds beyond its symbols means nothing."""

    def __init__(self, plan: PortPlan, bits: int, note: data.StructLayout, fill: int = 0) -> None:
        self._plan, self._arguments = plan, (bits, note, fill)
        sizes = [most(plan.beat), plan.width][:: 1 if plan.inward else -1]
        super().__init__(
            {"i": In(beats(sizes[0] * bits, note)), "o": Out(beats(sizes[1] * bits, note))}
        )

    def elaborate(self, platform: object) -> Module:
        m, plan = Module(), self._plan
        paths = plan.paths(*self._arguments)
        ready: Value = p.zeros(1)
        leaving: Value | None = None
        for key, chain in paths.items():
            modes = range(len(plan.sides))
            flags = (mode == key or (key is None and mode not in plan.own) for mode in modes)
            chosen = shown(m, f"path_{key}".lower(), plan.setting.by_mode(flags))
            first, last = (
                port.signature.create(path=(f"path_{key}_{name}".lower(),))
                for name, port in (("in", wiring.flipped(self.i)), ("out", self.o))
            )
            for name, part in chain.items():
                m.submodules[name] = part
            ends = [first, *(port for part in chain.values() for port in (part.i, part.o)), last]
            for source, sink in zip(ends[::2], ends[1::2], strict=True):
                link(m, source, sink)
            m.d.comb += [
                first.payload.eq(self.i.payload.as_value()),
                first.valid.eq(self.i.valid & chosen),
                last.ready.eq(self.o.ready & chosen),
            ]
            ready |= first.ready & chosen
            offer = Cat(last.valid, last.payload)
            leaving = offer if leaving is None else Mux(chosen, offer, leaving)
        m.d.comb += [self.i.ready.eq(ready), Cat(self.o.valid, self.o.payload).eq(leaving)]
        return m
