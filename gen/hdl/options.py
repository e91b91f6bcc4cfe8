"""The choices that shape the hardware without changing what it computes."""

import math
import re
from dataclasses import asdict, dataclass, fields
from typing import Any

from gen.hdl.keywords import VERILOG_KEYWORDS
from sim.common.errors import InputError
from sim.common.settings import settle_whole_number

ARCHITECTURES = ("serial", "parallel")
STREAM_WIDTHS = (32, 64, 128)
MAX_INTERLEAVE = 32
MAX_BLOCKS_PER_CLOCK = 64
MAX_COPIES = 16
MAX_SYMBOLS_PER_BEAT = 2048
OUTPUTS = ("codeword", "message", "soft")
USUAL_OUTPUT_BITS, MAX_OUTPUT_BITS = 8, 16
MAX_TAG_BITS = 32
_MOST = {
    "lanes": 1 << 20,
    "interleave": MAX_INTERLEAVE,
    "symbols_per_beat": MAX_SYMBOLS_PER_BEAT,
    "tag_bits": MAX_TAG_BITS,
    "blocks_per_clock": MAX_BLOCKS_PER_CLOCK,
    "decoders": MAX_COPIES,
    "encoders": MAX_COPIES,
}
_ALWAYS_NAMED = ("arch", "lanes", "interleave", "symbols_per_beat", "stream_width", "module")


@dataclass(frozen=True, kw_only=True)
class HardwareOptions:
    """Stored in `design.json`, so every field is plain data and a new one needs a default."""

    arch: str = "serial"
    lanes: int | None = None
    """Serial: edges updated in each clock. None: a whole block."""
    interleave: int | None = None
    """Serial: frames decoded at once. None: the fewest that keep the pipeline full."""
    symbols_per_beat: int | None = None
    """None: what the decoder takes in one clock, which needs no width converter."""
    stream_width: int | None = None
    """Bits in an input beat for DMA: one LLR in each byte, or a hard bit in each bit."""
    module: str | None = None
    """The Verilog top module. None: a name made from the code and a hash of the design."""
    output: str = "codeword"
    """What leaves the decoder: the "codeword", only the "message" bits, or "soft" totals."""
    output_bits: int | None = None
    """The width to which soft output is clipped. None: a byte."""
    syndrome: bool = False
    """Serial: whether each frame brings the syndrome that it is decoded towards."""
    registers: bool = False
    """Whether both cores have AXI4-Lite registers. It implies `count_changes` and `idle`."""
    idle: bool = False
    """Whether both cores have an output that says that they are empty."""
    sent_only: bool = False
    """Whether punctured and shortened columns stay off the ports of both cores."""
    tag_bits: int | None = None
    """The width of a tag that travels with each frame through either core, as `tid`."""
    count_changes: bool = False
    """Whether the decoder's `tuser` also counts the received bits that it changed."""
    blocks_per_clock: int | None = None
    """Serial: the blocks of a layer that are worked on at once. None: one."""
    decoders: int | None = None
    """Serial: whole decoders side by side, which take frames in turn. None: one."""
    encoders: int | None = None
    """The same for the encoder. None: one, or in `build` as many as keep up with those two."""

    @property
    def widening(self) -> int | None:
        """The most blocks in a clock, if the options say. Then the ports are made to keep up."""
        given = self.blocks_per_clock, self.decoders
        return math.prod(filter(None, given)) if any(given) else None

    @property
    def output_symbol_bits(self) -> int:
        return (self.output_bits or USUAL_OUTPUT_BITS) if self.output == "soft" else 1

    def to_dict(self) -> dict[str, Any]:
        """Less the later options at their defaults: modules' names hash this, and must last."""
        defaults = {field.name: field.default for field in fields(self)}
        given = asdict(self).items()
        return {k: value for k, value in given if k in _ALWAYS_NAMED or value != defaults[k]}

    def __post_init__(self) -> None:
        if self.arch not in ARCHITECTURES:
            raise InputError(f"unknown architecture {self.arch!r}; choose serial or parallel")
        if self.output not in OUTPUTS:
            raise InputError(f"unknown output {self.output!r}; choose codeword, message or soft")
        for name in ("sent_only", "count_changes", "syndrome", "registers", "idle"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}")
        for name in ("count_changes", "idle") * self.registers:
            object.__setattr__(self, name, True)
        if self.output_bits is not None:
            settle_whole_number(self, "output_bits", 2, MAX_OUTPUT_BITS)
            if self.output != "soft":
                raise InputError("--output-bits is the width of --output soft")
        if self.arch != "serial" and (self.syndrome or self.output == "soft"):
            raise InputError("--syndrome and --output soft apply to --arch serial only")
        for field, most in _MOST.items():
            if getattr(self, field) is not None:
                settle_whole_number(self, field, 1, most)
        for name in ("lanes", "interleave", "blocks_per_clock", "decoders"):
            if self.arch != "serial" and getattr(self, name) is not None:
                raise InputError(f"--{name.replace('_', '-')} applies to --arch serial only")
        if self.stream_width is not None:
            if type(self.stream_width) is not int or self.stream_width not in STREAM_WIDTHS:
                raise InputError(f"stream_width must be 32, 64 or 128, not {self.stream_width!r}")
            if self.symbols_per_beat is not None:
                raise InputError("give --stream-width or --symbols-per-beat, not both")
        if self.module is not None:
            if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9]){0,63}", str(self.module)):
                raise InputError(
                    f"{self.module!r} cannot name a module: use a letter, then up to 63 letters "
                    "and digits with single underscores between them"
                )
            if self.module in VERILOG_KEYWORDS:
                raise InputError(f"{self.module!r} cannot name a module: it is a Verilog keyword")
