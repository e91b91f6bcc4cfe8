"""The files for the tools around a core: the registers' C header, and timing constraints."""

from typing import Any

from gen.hdl.export.filling import fill
from gen.hdl.framing.axi import AxiCore
from sim import registers

CONSTRAINTS = "timing.xdc", "timing.sdc"
USUAL_MHZ = 100
_PORT_SHARE = 0.3
"""Of a clock, for the logic outside of each port."""


def header_name(core: str) -> str:
    return f"{core}_registers.h"


def registers_of(ports: AxiCore[Any]) -> dict[str, registers.Register]:
    settings = {name: registers.SETTINGS[name] for name in ports.core.request}
    counters = registers.counters_of(ports.core.user.members)
    return {"status": registers.STATUS, "clear": registers.CLEAR} | settings | counters


def register_header(core: str, ports: AxiCore[Any], top: str) -> dict[str, str]:
    """Empty for a core without registers."""
    if not ports.core.options.registers:
        return {}
    offsets = "\n".join(
        f"#define {top.upper()}_REG_{name.upper()} 0x{offset:02X}u /* {meaning} */"
        for name, (offset, meaning) in registers_of(ports).items()
    )
    values = {"top": top, "TOP": top.upper(), "offsets": offsets, "bits": registers.COUNTER_BITS}
    return {header_name(core): fill("registers.h", **values, override=hex(registers.OVERRIDE))}


def constraints(mhz: float | None) -> dict[str, str]:
    """For either core, since they name no port but the clock."""
    period = 1000 / (mhz or USUAL_MHZ)
    values = {"mhz": f"{mhz or USUAL_MHZ:g}", "period": f"{period:.3f}", "share": _PORT_SHARE}
    return {name: fill(name, **values) for name in CONSTRAINTS}
