"""Conversion between the ports' beats and the decoder's words, for any two sizes."""

from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.slices import WHOLE, Slices
from gen.hdl.parts.storage import delay
from gen.hdl.parts.streams import Joiner, Splitter, beats, counter, hold, output_register


class Cut(NamedTuple):
    """Beats of `size` symbols, of which every run of `run` symbols starts a new one."""

    size: int
    run: int

    @property
    def parts(self) -> int:
        return -(-self.run // self.size)

    @property
    def remainder(self) -> int:
        """The symbols in a run's last beat."""
        return self.run - (self.parts - 1) * self.size

    def sizes(self, n: int) -> list[int]:
        return ([self.size] * (self.parts - 1) + [self.remainder]) * (n // self.run)


def _room(old: Cut, new: Cut) -> int:
    """A regrouper takes a beat while it holds at most this many symbols."""
    return old.size + new.size - 1


def _regrouped_times(old: Cut, new: Cut, n: int, arrivals: list[int]) -> list[int]:
    incoming = list(zip(arrivals, old.sizes(n), strict=True))[::-1]
    outgoing, times = new.sizes(n)[::-1], []
    clock = level = 0
    while outgoing:
        pushes = incoming and incoming[-1][0] <= clock and level <= _room(old, new)
        clock += 1
        if level >= outgoing[-1]:
            level -= outgoing.pop()
            times.append(clock)
        level += incoming.pop()[1] if pushes else 0
    return times


def split_times(parts: int, arrivals: list[int]) -> list[int]:
    """When a `Splitter` offers each part, given when it is offered each word."""
    free = 0
    times: list[int] = []
    for time in arrivals:
        start = max(time, free)
        times += range(start + Splitter.latency, start + Splitter.latency + parts)
        free = start + parts + 1
    return times


class Regrouper(wiring.Component):
    """Cuts the same symbols into beats another way. It holds one frame's symbols at a time."""

    def __init__(
        self, old: Cut, new: Cut, bits: int, note: data.StructLayout, slices: Slices
    ) -> None:
        self._old, self._new, self._bits, self._slices = old, new, bits, slices
        super().__init__(
            {"i": In(beats(old.size * bits, note)), "o": Out(beats(new.size * bits, note))}
        )

    def _window(self, m: Module, held: Value, level: Value) -> Value:
        """The oldest symbols. The newest is at the top of `held`."""
        bits, width = self._bits, self._new.size * self._bits
        for stage in reversed(range(len(level))):
            keep = width + ((1 << stage) - 1) * bits
            # Taking `level` symbols from the top is a shift down by its complement.
            if stage == len(level) - 1:
                spare = ((1 << len(level)) - 1) * bits - len(held)
                held = Cat(Const(0, spare), held, Const(0, width))
            held = Mux(level[stage], held[:keep], held[bits << stage :][:keep])
            held = p.wire(m, f"window_{stage}", held)
        return held

    def elaborate(self, platform: object) -> Module:
        m = Module()
        old, new, bits, beat = self._old, self._new, self._bits, self.i.payload
        capacity = _room(old, new) + old.size
        held = Signal(capacity * bits, reset_less=True)
        level = Signal(range(capacity + 1))
        note = Signal.like(beat.note)
        pushes = Signal()
        pops = Signal()
        draining = Signal()
        _, short_in = counter(m, "part_in", old.parts, pushes)
        _, short_out = counter(m, "part_out", new.parts, pops)
        coming = Mux(short_in, old.remainder, old.size)
        going = Mux(short_out, new.remainder, new.size)

        window = self._window(m, held, level)
        enough, ends = level >= going, draining & (level == going)
        padded = Mux(short_out, window[: new.remainder * bits], window)
        takes = output_register(m, self.o, enough, last=ends, note=note)
        symbols = hold(m, "held_data", padded, takes)
        m.d.comb += self.o.payload.data.eq(delay(m, "data", symbols, self._slices.lag))
        m.d.comb += [
            self.i.ready.eq((level <= _room(old, new)) & ~draining),
            pushes.eq(self.i.valid & self.i.ready),
            pops.eq(enough & takes),
        ]
        m.d.sync += level.eq(level + Mux(pushes, coming, 0) - Mux(pops, going, 0))
        whole, part = (Cat(held, beat.data)[size * bits :] for size in (old.size, old.remainder))
        m.d.sync += held.eq(Mux(pushes, Mux(short_in, part, whole), held))
        with m.If(pushes):
            m.d.sync += [note.eq(beat.note), draining.eq(beat.last)]
        with m.If(pops & ends):
            m.d.sync += draining.eq(0)
        return m


class Gearbox:
    """Turns frames of n symbols between the ports' beats and the engine's words.

    The parallel engine, which moves a frame only now and then, needs them `buffered`.
    """

    def __init__(
        self,
        n: int,
        beat: int,
        word: int,
        bits: int,
        note: data.StructLayout,
        *,
        inward: bool,
        buffered: bool,
    ) -> None:
        self._n, self._bits, self._note, self._buffered = n, bits, note, buffered
        beats, parts, words = Cut(beat, n), Cut(beat, word), Cut(word, word)
        stages: dict[str, tuple[Cut, Cut]] = {}
        if (beat < word and n % word == 0) or (beat == word and buffered):
            # Regrouping happens at the narrow size, where it is cheap.
            if word % beat and word != n:
                stages["regroup"] = beats, parts
            stages["join" if inward else "split"] = parts, words
        elif beat != word:
            stages["regroup"] = beats, Cut(word, n)
        outward = {name: (new, old) for name, (old, new) in reversed(stages.items())}
        self.stages = stages if inward else outward

    def _component(self, name: str, old: Cut, new: Cut, slices: Slices) -> wiring.Component:
        bits, note = self._bits, self._note
        if name == "join":
            return Joiner(old.size * bits, new.size * bits, note, self._buffered, slices)
        if name == "split":
            return Splitter(old.size * bits, new.size * bits, note)
        return Regrouper(old, new, bits, note, slices)

    def components(self, slices: Slices = WHOLE) -> dict[str, wiring.Component]:
        """`slices` are those of what the last component feeds."""
        last = next(reversed(self.stages), None)
        return {
            name: self._component(name, *cuts, slices if name == last else WHOLE)
            for name, cuts in self.stages.items()
        }

    def departures(self, times: list[int]) -> list[int]:
        """The clock at which each beat of a lone frame leaves, given when each is offered."""
        for name, (old, new) in self.stages.items():
            if name == "join":
                wait = Joiner.latency(self._buffered)
                times = [time + wait for time in times[old.parts - 1 :: old.parts]]
            elif name == "split":
                times = split_times(new.parts, times)
            else:
                times = _regrouped_times(old, new, self._n, times)
        return times
