"""A syndrome's way from the port to a serial engine. Its bit r comes beside symbol r."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from amaranth.hdl import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gen.codes.code import Code
from gen.hdl.framing.repacker import Repacker, Repacking
from gen.hdl.order.folding import Folded
from gen.hdl.parts.fifo import Fifo, fifo_depth, fifo_latency
from gen.hdl.parts.slices import WHOLE
from gen.hdl.parts.streams import NO_NOTE, Framer, beats, join
from gen.hdl.parts.transposer import Strided, ToWords, Transposition
from gen.hdl.parts.varying import Count, most
from sim.common.errors import InputError
from sim.ports import port_columns


def check_syndrome_fits(code: Code, sent_only: bool) -> None:
    symbols = len(port_columns(code.graph, sent_only))
    if not code.graph.check_degrees.all():
        raise InputError(f"--syndrome needs a 1 in every row, and {code.name} has an empty one")
    if code.m > symbols:
        raise InputError(
            f"a syndrome's bits come beside the frame's symbols, and {code.name} has "
            f"{code.m:,} rows but only {symbols:,} symbols"
        )


def syndrome_words(folded: Folded) -> list[Strided]:
    return sorted(Strided(*checks) for checks in folded.checks)


class SyndromePath:
    """For one code, with beats of `size` bits and a frame at most every so many `clocks`."""

    def __init__(self, folded: Folded, size: int, clocks: int) -> None:
        words, bits = syndrome_words(folded), len(folded.layers) * folded.lanes
        self.beats, self._turning, width = -(-bits // size), None, folded.lanes
        if any(word.stride > 1 for word in words):
            shape = folded.groups, folded.group_lanes, bits // folded.group_lanes
            self._turning = Transposition(words, *shape, clocks / 2)
            width = self._turning.symbols
        self._repacking = Repacking.if_needed(np.arange(bits), bits, size, width)
        self._size = size

    def parts(self) -> dict[str, wiring.Component]:
        spread = {"spread": Repacker(self._repacking, NO_NOTE)} if self._repacking else {}
        return spread | ({"to_words": ToWords(self._turning, 1, NO_NOTE)} if self._turning else {})

    @property
    def arrival(self) -> int:
        """The clock at which a lone frame's last word leaves, if its first beat is framed at 0."""
        wait = fifo_latency(fifo_depth(self.beats)) * bool(self._repacking or self._turning)
        times = [wait + beat for beat in range(self.beats)]
        times = self._repacking.departures(times) if self._repacking else times
        return (self._turning.word_times(times) if self._turning else times)[-1]

    @property
    def clocks(self) -> int:
        """The most that a frame takes."""
        steps = len(self._repacking.steps) if self._repacking else self.beats
        return self._turning.clocks(steps) if self._turning else steps

    def memories(self) -> dict[str, tuple[int, int]]:
        queue = {"syndromes on their way": (fifo_depth(self.beats), self._size)}
        turned = {"syndromes in the rows' order": self._turning.memory(1)} if self._turning else {}
        return queue | turned if self._repacking or turned else {}


class SyndromeFork(wiring.Component):
    """A `framer`, beside which the `syndrome` bits of a frame's first `length` beats branch off.

    They go through the `parts`, behind a queue so that those never hold up the port, to `words`.
    """

    def __init__(
        self,
        framer: Framer,
        size: int,
        length: Count,
        parts: Mapping[str, wiring.Component],
        lanes: int,
    ) -> None:
        self._framer, self._length, self._parts = framer, length, parts
        own = {"syndrome": In(size), "words": Out(beats(lanes, NO_NOTE))}
        super().__init__({**framer.signature.members, **own})

    def elaborate(self, platform: object) -> Module:
        m, size = Module(), len(self.syndrome)
        main = m.submodules.of_symbols = self._framer
        side = m.submodules.of_syndromes = Framer(size, self._length, 0, WHOLE)
        parts = dict(self._parts)
        if parts:
            parts = {"queue": Fifo(beats(size, NO_NOTE), fifo_depth(most(self._length)))} | parts
        for name, part in parts.items():
            m.submodules[name] = part
        for source, sink in pairwise([side, *parts.values()]):
            join(m, source.o, sink.i)
        join(m, [side, *parts.values()][-1].o, self.words)
        wiring.connect(m, main.o, wiring.flipped(self.o))
        m.d.comb += [
            main.i.payload.eq(self.i.payload),
            side.i.payload.data.eq(self.syndrome),
            side.i.payload.last.eq(self.i.payload.last),
            main.i.valid.eq(self.i.valid & side.i.ready),
            side.i.valid.eq(self.i.valid & main.i.ready),
            self.i.ready.eq(main.i.ready & side.i.ready),
        ]
        return m

    def feed(self, m: Module, beat: data.View, engine: wiring.Component) -> None:
        """From the `syndrome` of the port's beat."""
        m.d.comb += self.syndrome.eq(beat.syndrome)
        wiring.connect(m, self.words, engine.syndromes)
