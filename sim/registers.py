"""The map of a core's AXI4-Lite registers, for the gateware, the C header and the benches alike."""

from collections.abc import Collection
from typing import NamedTuple

ADDRESS_BITS, COUNTER_BITS = 7, 48
OVERRIDE = 1 << 31
"""In a setting's register: its value takes the place of the port's."""
MASTER_WIDTHS = {
    **{"awaddr": ADDRESS_BITS, "awvalid": 1, "wdata": 32, "wstrb": 4, "wvalid": 1, "bready": 1},
    **{"araddr": ADDRESS_BITS, "arvalid": 1, "rready": 1},
}
SLAVE_WIDTHS = {
    **{"awready": 1, "wready": 1, "bresp": 2, "bvalid": 1},
    **{"arready": 1, "rdata": 32, "rresp": 2, "rvalid": 1},
}
"""By who drives them. Each port's name has `s_axil_` in front."""


class Register(NamedTuple):
    offset: int
    meaning: str


STATUS = Register(0x00, "Read. Bit 0: the core is idle.")
CLEAR = Register(0x04, "Write 1 to set every counter to 0.")
SETTINGS = {
    "max_iterations": Register(0x10, "The iteration limit"),
    "mode": Register(0x14, "The code"),
    "layers": Register(0x18, "5G's block rows in use"),
    "fillers": Register(0x1C, "5G's filler bits"),
}
COUNTERS = {
    "frames": Register(0x20, "Frames that have left"),
    "failures": Register(0x28, "Those that did not converge, or had no such code"),
    "iterations": Register(0x30, "The iterations that they used"),
    "corrected": Register(0x38, "The bits that were changed in frames that converged"),
    "misframed": Register(0x40, "Frames whose tlast was misplaced"),
}
"""Each is two words. Reading the low one holds the high one for the next read."""


def counters_of(user: Collection[str]) -> dict[str, Register]:
    """Those of a core whose `tuser` has these fields."""
    kept = [*COUNTERS] if "converged" in user else ["frames", *["failures"] * ("bad_mode" in user)]
    return {name: COUNTERS[name] for name in kept}


def tied_off() -> dict[str, int]:
    """The inputs that are held at 0 where there is no bus, with their widths."""
    return {f"s_axil_{name}": width for name, width in MASTER_WIDTHS.items()}
