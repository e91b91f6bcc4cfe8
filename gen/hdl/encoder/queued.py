"""The encoder's engine between its two queues, alone or several side by side."""

from collections.abc import Callable
from typing import NamedTuple

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.encoder.engine import EncoderCircuit, EncoderEngine
from gen.hdl.parts.fifo import Fifo, fifo_depth, fifo_latency
from gen.hdl.parts.side_by_side import SideBySide
from gen.hdl.parts.streams import NO_NOTE, beats, join


class _Chained(wiring.Component):
    def __init__(self, lanes: int, parts: dict[str, wiring.Component]) -> None:
        self._parts, word = parts, beats(lanes, NO_NOTE)
        super().__init__({"i": In(word), "o": Out(word)})

    def elaborate(self, platform: object) -> Module:
        m, ends = Module(), [self.i]
        for name, part in self._parts.items():
            m.submodules[name] = part
            ends += [part.i, part.o]
        for source, sink in zip(ends[::2], [*ends[1::2], self.o], strict=True):
            join(m, source, sink)
        return m


class Queues(NamedTuple):
    """Their depths in words, for each of so many engines."""

    copies: int
    before: int
    after: int

    @classmethod
    def holding(cls, copies: int, taken: int, given: int, *, slow_input: bool) -> "Queues":
        """A queue for the input lets a port load one frame while another is encoded."""
        return cls(copies, fifo_depth(taken) if slow_input or copies > 1 else 0, fifo_depth(given))

    @property
    def latencies(self) -> tuple[int, int]:
        after = fifo_latency(self.after) + SideBySide.latency * (self.copies > 1)
        return fifo_latency(self.before) if self.before else 0, after

    def chain(
        self, lanes: int, circuit: Callable[[], EncoderCircuit]
    ) -> dict[str, wiring.Component]:
        def parts() -> dict[str, wiring.Component]:
            word = beats(lanes, NO_NOTE)
            return {
                **({"input_words": Fifo(word, self.before)} if self.before else {}),
                "engine": EncoderEngine(lanes, circuit),
                "output_words": Fifo(word, self.after),
            }

        if self.copies == 1:
            return parts()
        return {"encoders": SideBySide([_Chained(lanes, parts()) for _ in range(self.copies)])}
