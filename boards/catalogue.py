"""The boards and their FPGA families, as plain data. A new board is one entry in `BOARDS`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from sim.common.errors import InputError

TOP = "qclift__board"
"""The top module and the stem of its files. No decoder's name has a double underscore."""


class Resources(NamedTuple):
    luts: int
    """With those that serve as carry logic or as RAM."""
    flip_flops: int
    block_rams: int


@dataclass(frozen=True, kw_only=True)
class Family:
    """Commands are split at spaces, and then filled in from the board, `top` and `mhz`."""

    name: str
    synthesise: str
    cells: Mapping[str, Resources]
    """What each cell takes, by a pattern of its type."""
    block_ram: tuple[int, int] = (512, 36)
    """The depth and the width of a block RAM at its widest."""
    has_lut_ram: bool = True
    unpaired: float = 0
    """Where a site holds one LUT and one flip-flop: the share of those that get no partner."""
    route: str | None = None
    """None: the family has no open flow, and gets a project for the vendor's tool instead."""
    pack: str = ""
    bitstream: str = ""
    platform_options: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Board:
    """Its amaranth-boards `platform` needs a default clock and a UART; LEDs are optional."""

    platform: str
    family: Family
    part: str
    capacity: Resources
    mhz: float
    """The default clock."""
    programmer: str
    device_flags: str = ""
    """What tells nextpnr the part."""
    pack_flags: str = ""
    held_high: tuple[tuple[str, str], ...] = ()
    """Pins that must be 1, each as a resource and its subsignal."""


_LUT, _FLIP_FLOP, _RAM = Resources(1, 0, 0), Resources(0, 1, 0), Resources(0, 0, 1)

ICE40 = Family(
    name="ice40",
    synthesise="synth_ice40",
    cells={"SB_LUT4": _LUT, "SB_DFF.*": _FLIP_FLOP, "SB_RAM40_4K.*": _RAM},
    block_ram=(256, 16),
    has_lut_ram=False,
    unpaired=0.45,
    route="nextpnr-ice40 --pcf {top}.pcf --asc routed.asc",
    pack="icepack routed.asc bitstream.bin",
    bitstream="bitstream.bin",
)
ECP5 = Family(
    name="ecp5",
    synthesise="synth_ecp5 -nowidelut -nodsp",
    cells={
        "LUT4": _LUT,
        "CCU2C": Resources(2, 0, 0),
        "TRELLIS_DPR16X4": Resources(6, 0, 0),
        "TRELLIS_FF": _FLIP_FLOP,
        "DP16KD|PDPW16KD": _RAM,
    },
    route="nextpnr-ecp5 --lpf {top}.lpf --textcfg routed.config",
    pack="ecppack --compress routed.config bitstream.bit",
    bitstream="bitstream.bit",
)
GOWIN = Family(
    name="gowin",
    synthesise="synth_gowin -nowidelut",
    cells={
        "LUT[1-4]|ALU": _LUT,
        "RAM16S.*": Resources(6, 0, 0),
        "DFF.*": _FLIP_FLOP,
        "(SP|SDP|DP|pROM)(X9)?B?": _RAM,
    },
    route="nextpnr-himbaechel-gowin --vopt cst={top}.cst --write routed.json",
    pack="gowin_pack -o bitstream.fs routed.json",
    bitstream="bitstream.fs",
    platform_options={"toolchain": "Apicula"},
)
SERIES7 = Family(
    name="series7",
    synthesise="synth_xilinx -flatten -noiopad",
    cells={
        "LUT[1-6]|INV|SRL.*": _LUT,
        "RAM(32|64)X1D": Resources(2, 0, 0),
        "RAM(32M|64M|128X1D|256X1S)": Resources(4, 0, 0),
        "FD[CPRS]E.*": _FLIP_FLOP,
        "RAMB18E1": _RAM,
        "RAMB36E1": Resources(0, 0, 2),
    },
)

BOARDS = {
    "icebreaker": Board(
        platform="icebreaker.ICEBreakerPlatform",
        family=ICE40,
        part="iCE40 UP5K",
        capacity=Resources(5280, 5280, 30),
        mhz=24,
        programmer="iceprog",
        device_flags="--up5k --package sg48",
    ),
    "ulx3s-85f": Board(
        platform="ulx3s.ULX3S_85F_Platform",
        family=ECP5,
        part="ECP5 LFE5U-85F-6",
        capacity=Resources(83640, 83640, 208),
        mhz=50,
        programmer="openFPGALoader -b ulx3s",
        device_flags="--85k --package CABGA381 --speed 6",
        # Left low, the ESP32's boot pin lets it reset the FPGA.
        held_high=(("esp32", "gpio0"),),
    ),
    "tang-nano-9k": Board(
        platform="tang_nano_9k.TangNano9kPlatform",
        family=GOWIN,
        part="Gowin GW1NR-9C",
        capacity=Resources(8640, 6480, 26),
        mhz=54,
        programmer="openFPGALoader -b tangnano9k",
        device_flags="--device GW1NR-LV9QN88PC6/I5 --vopt family=GW1N-9C",
        pack_flags="-d GW1N-9C",
    ),
    "arty-a7-100": Board(
        platform="arty_a7.ArtyA7_100Platform",
        family=SERIES7,
        part="Artix-7 XC7A100T",
        capacity=Resources(63400, 126800, 270),
        mhz=100,
        programmer="openFPGALoader -b arty_a7_100t",
    ),
}


def board_named(name: str) -> Board:
    if name not in BOARDS:
        raise InputError(f"unknown board {name!r}; choose from {', '.join(BOARDS)}")
    return BOARDS[name]
