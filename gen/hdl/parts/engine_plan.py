"""What a decoder, its datasheet and its estimate ask of an engine."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from statistics import fmean
from typing import ClassVar

from gen.hdl.facts import Loop
from gen.hdl.parts.slices import WHOLE, Slices
from sim.decoder.spec import DecoderSpec


class EnginePlan(ABC):
    """Everything static about one engine. Times are in clocks."""

    spec: DecoderSpec
    word_symbols: int
    """The symbols in each beat of the engine's own streams."""
    beat_symbols: int
    """The ports' beat, unless the user chose one."""
    contexts: int
    """The frames that it decodes at once."""
    capacity: int
    """The frames that it can take in while none leaves."""
    clocks_per_iteration: float
    clocks_per_frame: float
    """What a frame costs besides its iterations."""
    latency: int
    """From a lone frame's last word in to its first word out, if it needs no iteration."""
    iteration_latency: int
    port_waits: tuple[int, int] = (0, 0)
    """The most that a frame waits for the engine to take it, and to let it go."""
    slices: Slices = WHOLE
    buffered_ports: ClassVar[bool] = False
    """Whether a word is so wide that the width converters must hold it for the engine."""

    @property
    def input_slices(self) -> Slices:
        """Those of the part that takes its input."""
        return self.slices

    def port_clocks(self, loading: int, unloading: int) -> int:
        """The most that ports which take so long for a frame can make it cost."""
        return max(loading, unloading)

    def mean_interval(self, iterations: Sequence[int], loading: int, unloading: int) -> float:
        """From frame to frame, in a run with these iterations.

        Frames keep their order, so here a slow one holds up all that are decoded beside it.
        """
        starts = range(0, len(iterations), self.contexts)
        slowest = [max(iterations[start : start + self.contexts]) for start in starts]
        each = (self.clocks_per_iteration * used + self.clocks_per_frame for used in slowest)
        return fmean(max(clocks, loading, unloading) for clocks in each)

    @abstractmethod
    def memories(self) -> dict[str, tuple[int, int]]:
        """The depth and width of each large memory."""

    @abstractmethod
    def logic(self) -> tuple[float, float]:
        """An estimate of the datapath's four-input LUTs and its flip-flops."""

    @abstractmethod
    def facts(self) -> dict[str, int]:
        """Its own fields of `HardwareFacts`."""

    @abstractmethod
    def each_clock(self) -> str:
        """What it does, as the datasheet goes on from "The decoder"."""

    @abstractmethod
    def loop(self) -> Loop: ...

    def sections(self) -> list[str]:
        """Its own sections of the datasheet."""
        return []
