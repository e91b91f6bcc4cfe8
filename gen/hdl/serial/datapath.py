"""What a serial decoder is built of: its lanes, its widths, its pipeline and its memories' sizes.

It knows no block and no order of them. Those are its *program*.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gen.hdl.parts.arithmetic import Arithmetic
from gen.hdl.parts.slices import Slices
from gen.hdl.parts.storage import SHALLOW
from gen.hdl.parts.transposer import Transposition
from gen.hdl.parts.varying import Count, derived, least
from gen.hdl.serial.buffers import Tiling
from gen.hdl.serial.check_unit import CheckShape
from gen.hdl.serial.sequencer import Sequencer
from sim.decoder.spec import DecoderSpec

OR_FAN_IN = 32
_FEWEST_ROWS = 16
"""Of a memory in LUTs."""


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


def frame_slots(contexts: int) -> tuple[int, int]:
    """The frames that the input buffer holds, and the output buffer."""
    return _power_of_two(max(contexts, 2)), _power_of_two(2 * contexts)


class Flight(NamedTuple):
    """A delay line of so many clocks. It has fewer rows if few of the steps need it."""

    clocks: int
    rows: int

    @classmethod
    def of(cls, clocks: int, wanted: list[bool]) -> "Flight":
        running = np.cumsum(np.resize(wanted, len(wanted) + clocks))
        rows = _power_of_two(int((running[clocks:] - running[:-clocks]).max()) + 2)
        return cls(clocks, rows if _FEWEST_ROWS < clocks > rows and rows <= SHALLOW else clocks)

    @property
    def is_sparse(self) -> bool:
        return self.rows < self.clocks


class Stages:
    """Each is the number of clocks since the microcode gave a step to the sequencer."""

    def __init__(
        self,
        rule: Arithmetic,
        rotation: int,
        slices: Slices,
        checks: CheckShape,
        read_latency: int,
    ) -> None:
        self.checks, self.rotation = checks, rotation
        self.read = Sequencer.LATENCY + slices.lag
        self.data = self.read + read_latency
        self.state = self.data + 1
        self.send = self.state + rule.send_latency
        self.check = self.send + rotation
        self.answer = self.check + checks.latency
        self.put = self.answer + rotation
        self.write = self.put + rule.put_latency
        self.keep = self.put + rule.keep_latency
        self.recall = self.data - rotation - 4
        self.verdict = self.check + checks.parity_time + 2 + (sum(slices.lanes) > OR_FAN_IN)
        self.gaps = {"word_gap": self.write + 1 - self.read, "pass_gap": self.verdict + 1}
        """That a schedule must keep."""


class Bank(NamedTuple):
    """Some of the words, with their own memories, arithmetic and rotators."""

    words: int
    multiplexers: int
    """Of two inputs, to rotate one bit of every lane."""
    rest_flight: Flight
    old_flight: Flight


@dataclass(frozen=True, kw_only=True)
class Datapath:
    spec: DecoderSpec
    arithmetic: Arithmetic
    slices: Slices
    banks: tuple[Bank, ...]
    copies: int
    """Whole decoders side by side. All but the transposition is that of one."""
    flat_rotators: bool
    stages: Stages
    tiling: Tiling
    transposition: Transposition | None
    words: int
    layers: int
    contexts: int
    period: Count
    """The clocks from one pass of a context to its next."""
    repeats_words: bool
    """Whether a layer may have several blocks on one word."""
    output_bits: int
    syndrome_words: int
    """The most that a frame's syndrome has, or 0 without one."""
    place_bits: int = 0
    """Of a place in a layer if messages are compressed, and otherwise 0."""

    @property
    def lanes(self) -> int:
        return sum(self.slices.lanes)

    @property
    def frames_at_once(self) -> int:
        return self.copies * self.contexts

    @property
    def capacity(self) -> int:
        """The frames that the buffers hold, and the registers that banks and copies add."""
        each = self.input_slots + self.output_slots + 3 * bool(self.banks[1:])
        return self.copies * each + (self.copies > 1)

    @property
    def input_slots(self) -> int:
        return frame_slots(self.contexts)[0]

    @property
    def output_slots(self) -> int:
        return frame_slots(self.contexts)[1]

    @property
    def syndrome_slots(self) -> int:
        """A syndrome stays while its frame is in either buffer."""
        return 2 * self.output_slots

    @property
    def port_symbols(self) -> int:
        """In a beat of the engine's own streams."""
        return (self.transposition or self.tiling).symbols

    @property
    def enters_early(self) -> bool:
        """Whether the input goes through its table in the transposer, which has fewer lanes."""
        return bool(self.transposition and self.arithmetic.enter_luts)

    @property
    def input_bits(self) -> int:
        return self.arithmetic.entered_bits if self.enters_early else self.spec.symbol_bits

    @property
    def message_age(self) -> Count:
        """Every message is needed again exactly one period later, so its memory is a delay line."""
        return derived(lambda period: period - (self.stages.keep - self.stages.data), self.period)

    @property
    def kept_bits(self) -> int:
        """Of a message, with its variable."""
        return 1 if self.place_bits else self.arithmetic.message_bits

    @property
    def summary_bits(self) -> int:
        """Of compressed messages, with their check."""
        return 2 * (self.arithmetic.message_bits - 1) + self.place_bits

    @property
    def can_compress(self) -> bool:
        """A layer's minima must be stored before they are wanted again."""
        stages, checks = self.stages, self.stages.checks
        in_time = least(self.period) + stages.recall > max(checks.lengths) + stages.check
        return checks.bits > 1 and checks.banks == 1 and in_time and least(self.message_age) > 0
