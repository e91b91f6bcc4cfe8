"""What `design.json` says of the hardware. Reading it needs no Amaranth."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct, structs

from gen.hdl.options import HardwareOptions

Width = Annotated[int, Meta(ge=1, le=1 << 16)]
_Name = Annotated[str, Meta(pattern=r"\A[A-Za-z][A-Za-z0-9_]*\Z")]
"""It goes into Verilog and into tools' scripts, so only a plain name will do."""


@dataclass(frozen=True)
class Timing:
    """In clocks, when neither port stalls."""

    clocks_per_iteration: float
    clocks_per_frame: float
    """What a frame costs besides its iterations."""
    port_clocks: int
    """The most that the ports can take for a frame."""
    latency: int
    """From a lone frame's first beat in to its last beat out, if it needs no iteration."""
    latency_per_iteration: int

    def latency_for(self, iterations: int) -> int:
        return self.latency + iterations * self.latency_per_iteration

    def interval_for(self, iterations: float) -> float:
        """The sustained time from one frame to the next."""
        return max(iterations * self.clocks_per_iteration + self.clocks_per_frame, self.port_clocks)


class Loop(NamedTuple):
    """The boxes of an engine's block diagram. Words go from the `state` round the `ring`."""

    state: str
    ring: tuple[str, str, str]
    control: str
    entry: str = ""
    exit: str = ""

    @classmethod
    def of_encoder(cls, lanes: int, copies: int, *, dense: bool) -> "Loop":
        state = f"Memory of words\n{lanes:,} lanes" + f", in {copies} engines" * (copies > 1)
        back = "Dense unit\nfor the gap's bits" if dense else "Each finished\nparity word"
        return cls(
            state, ("Rotator", "Accumulator", back), "Program ROM", "Input queue", "Output queue"
        )


class Size(Struct, frozen=True):
    """On a Xilinx 7-series chip: six-input LUTs, memories in them included, and 36 kbit RAMs."""

    luts: int
    flip_flops: int
    block_rams: int | float

    @classmethod
    def total(cls, parts: Iterable["Size"]) -> "Size":
        return cls(*map(sum, zip(*map(structs.astuple, parts), strict=True)))


class HardwareFacts(Struct, frozen=True, kw_only=True, omit_defaults=True):
    top: _Name
    arch: str
    symbols_per_beat: Width
    symbol_bits: Width
    llr_step: int | float
    beats: int
    clocks_per_iteration: int | float
    clocks_per_frame: int | float
    port_clocks: int
    latency: int
    latency_per_iteration: int
    interleave: int
    capacity: int
    options: HardwareOptions
    size: Size | None = None
    """Estimated. Formats before 9 have none."""
    output_beats: int | None = None
    """Only where it differs from `beats`."""
    output_symbol_bits: Width = 1
    layers: int | None = None
    """Each engine gives its own of these fields."""
    lanes: int | None = None
    blocks: int | None = None
    shifter_multiplexers: int | None = None
    barrel_multiplexers: int | None = None

    @property
    def timing(self) -> Timing:
        return Timing(**{field.name: getattr(self, field.name) for field in fields(Timing)})


class EncoderFacts(Struct, frozen=True, kw_only=True, omit_defaults=True):
    top: _Name
    symbols_per_beat: Width
    message_beats: int
    beats: int
    clocks_per_frame: Annotated[int, Meta(ge=1)]
    """Sustained, when neither port stalls."""
    latency: int
    """From a lone frame's first beat in to its last beat out."""
    capacity: int
    lanes: int
    dense_bits: int
    """The state of the dense unit, or 0 if there is none."""
    dense_rom_bits: int
    size: Size | None = None


class Weighed(Struct, frozen=True, kw_only=True):
    """A decoder that was weighed for a throughput."""

    lanes: int | None
    blocks_per_clock: int
    decoders: int
    interleave: int
    """In each of the decoders."""
    symbols_per_beat: int
    mbps: float
    luts: int
    rough: bool
    """Whether `luts` is from a formula, and not from the netlist."""
