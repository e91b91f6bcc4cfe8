"""Everything static that the board's gateware and the host must agree on."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sim.common.arrays import Array, Bits, Flags
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec
from sim.encoder import Encoder
from sim.ports import Columns, without_tail

MAX_UNITS = 32
DECODER, ENCODER = "decoder.v", "encoder.v"


class TiedMode(NamedTuple):
    """How a core's other inputs are held, such as those that choose one of several codes."""

    ports: tuple[tuple[str, int, int], ...] = ()
    """The name, the value and the width of each."""
    room: int = 0
    """The symbols that fit in a beat, of which this code uses the low ones. 0 in a core for one."""


class EncoderCore(NamedTuple):
    """A build's `encoder.v`, to stand beside its decoder."""

    verilog: bytes
    module: str
    symbols_per_beat: int
    latency: int
    chosen: TiedMode = TiedMode()

    @property
    def fingerprint(self) -> bytes:
        return hashlib.sha256(self.verilog).digest()[:16]


def in_beats(frames: Array, size: int) -> Array:
    """The last axis cut into beats of this size, the last of them padded with zeros."""
    *rows, length = frames.shape
    padded = np.zeros((*rows, -(-length // size) * size), frames.dtype)
    padded[..., :length] = frames
    return padded.reshape(*rows, -1, size)


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """A decoder, and the size of the tester around it.

    A noise *unit* makes one byte in each *draw*, which holds as many symbols as fit. A beat takes
    a whole number of draws from all units; what is left over is dropped.
    """

    graph: Graph
    encoder: Encoder
    spec: DecoderSpec
    verilog: bytes
    """The decoder, with the ports of every build's `decoder.v`."""
    module: str
    symbols_per_beat: int
    port_symbol_bits: int
    """The room for a symbol at the decoder's port, which may be more than `spec.symbol_bits`."""
    units: int = 1
    """0 leaves the tester out."""
    sent_only: bool = False
    output: str = "codeword"
    tag_bits: int = 0
    output_symbol_bits: int = 1
    """Of soft output, the board takes only the signs."""
    changed_bits: int = 0
    """The width of what `tuser` has above the status. Like the tag, the board ignores it."""
    encoder_core: EncoderCore | None = None
    chosen: TiedMode = TiedMode()  # noqa: RUF009 (it is immutable)

    @cached_property
    def columns(self) -> Columns:
        return Columns.of_decoder(self.graph, self.encoder, self.sent_only, self.output)

    @property
    def beats(self) -> int:
        return -(-len(self.columns.inputs) // self.symbols_per_beat)

    @property
    def beat_bits(self) -> int:
        """Of a beat of received symbols, on the link and in the tester."""
        return self.symbols_per_beat * self.spec.symbol_bits

    @property
    def symbols_per_unit(self) -> int:
        return 8 // self.spec.symbol_bits

    @property
    def draws_per_beat(self) -> int:
        return -(-self.symbols_per_beat // (self.units * self.symbols_per_unit))

    @property
    def draws_per_frame(self) -> int:
        return self.beats * self.draws_per_beat

    def keeping_up(self, clocks_per_frame: float, most: int = MAX_UNITS) -> "Plan":
        """With the fewest units that make a frame in so many clocks, or as near as `most` get."""
        plans = [replace(self, units=units) for units in range(1, most + 1)]
        reachable = max(clocks_per_frame, plans[-1].draws_per_frame)
        return next(plan for plan in plans if plan.draws_per_frame <= reachable)

    @cached_property
    def fingerprint(self) -> bytes:
        return hashlib.sha256(self.graph.digest.encode() + self.verilog).digest()[:16]

    @cached_property
    def basis(self) -> Bits:
        """Random codewords. The tester sends all their sums in turn, in Gray-code order.

        A rule that breaks ties towards 0 needs words that vary freely over any trapping set. For
        one that treats all words alike, they only serve to exercise the hardware.
        """
        count, k = 4 if self.spec.form.treats_words_alike else 12, self.encoder.k
        random = hashlib.shake_128(self.graph.digest.encode()).digest(count * k)
        return self.encoder.encode(np.frombuffer(random, np.uint8).reshape(count, k) & 1)

    @property
    def sources(self) -> dict[str, bytes]:
        """The cores' Verilog files."""
        return {DECODER: self.verilog} | (
            {ENCODER: self.encoder_core.verilog} if self.encoder_core else {}
        )

    def wrong_bits(self, decided: Bits, sent: Bits) -> Flags:
        """The errors that show at the decoder's output."""
        shown = np.isin(np.arange(self.graph.n), without_tail(self.columns.outputs))
        return np.asarray((decided != sent) & shown)
