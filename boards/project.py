"""The design on a board: its clock, reset and pins, as the files that the tools read."""

import importlib
import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from amaranth.hdl import ClockDomain, Elaboratable, Module, Mux, Signal
from amaranth.lib import io
from amaranth.lib.cdc import FFSynchronizer

from boards.catalogue import TOP, Board
from boards.clocks import MHZ, PLLS, Setting, buffered
from boards.gateware.top import Top
from boards.plan import Plan
from boards.tools import INSTALL
from sim.common.errors import InputError, ToolError

_BAUD_TOLERANCE = 0.02
_LEAST_DIVISOR = 8
_RESET_BITS = 12
"""Reset lasts 2^12 clocks after lock: an iCE40's RAM reads zeros in its first microseconds."""


_TIMING_CHECK = f"""file delete {TOP}.bit {TOP}.bin
foreach check {{-setup -hold}} {{
    set slack [get_property SLACK [get_timing_paths $check -max_paths 1 -nworst 1]]
    if {{$slack eq "" || $slack < 0}} {{
        error "Timing is missed ($check slack: $slack ns), so there is no bitstream"
    }}
}}
"""


def _with_timing_check(script: str) -> str:
    """Vivado itself only warns. The board's platform has taken Amaranth's hook for this place."""
    checked, count = re.subn(r"(?m)^(?=write_bitstream )", _TIMING_CHECK, script)
    if count != 1:
        raise ToolError("this version of Amaranth writes a Vivado script that qclift cannot amend")
    return checked


def _platform(board: Board) -> Any:
    module, _, name = board.platform.rpartition(".")
    try:
        kind = getattr(importlib.import_module(f"amaranth_boards.{module}"), name)
    except ImportError:
        raise ToolError(f"amaranth-boards is missing: {INSTALL}") from None
    return kind(**board.family.platform_options)


def clock_for(board: Board, mhz: float) -> Setting:
    """The fastest clock up to `mhz` that the board can make. No parameters means no PLL."""
    if not 0 < mhz < math.inf:
        raise InputError(f"the clock must be a positive number of MHz, not {mhz!r}")
    oscillator = round(_platform(board).default_clk_frequency)
    setting = PLLS[board.family.name].at_most(oscillator, mhz * MHZ + 1)
    if oscillator <= mhz * MHZ and (setting is None or setting.hz <= oscillator):
        return Setting(Fraction(oscillator), {})
    if setting is None:
        raise InputError(f"the {board.part} cannot make a clock as slow as {mhz:g} MHz")
    return setting


@dataclass(frozen=True, kw_only=True)
class Project:
    plan: Plan
    board: Board
    clock: Setting
    baud: int

    def __post_init__(self) -> None:
        made = self.mhz * MHZ / max(self.divisor, _LEAST_DIVISOR) if self.baud > 0 else 0.0
        if not made or abs(made / self.baud - 1) > _BAUD_TOLERANCE:
            raise InputError(f"a clock of {self.mhz:g} MHz cannot make {self.baud} baud within 2%")

    @property
    def mhz(self) -> float:
        return float(self.clock.hz / MHZ)

    @property
    def divisor(self) -> int:
        return round(self.clock.hz / self.baud)

    def files(self) -> dict[str, bytes]:
        """The design and its constraints; for Vivado, its script as well."""
        platform = _platform(self.board)
        for name, verilog in self.plan.sources.items():
            platform.add_file(name, verilog)
        files = {}
        for name, content in platform.prepare(_OnBoard(self), TOP).files.items():
            if name in self.plan.sources:
                files[name] = self.plan.sources[name]
            elif name.endswith((".il", f"{TOP}.v", ".pcf", ".lpf", ".cst", ".xdc", ".tcl")):
                # Source locations would make the result depend on where qclift is installed.
                text = re.sub(r"(?m)^ *(attribute \\src|\(\* src =) .*\n", "", content)
                files[name] = (_with_timing_check(text) if name.endswith(".tcl") else text).encode()
        return files


class _OnBoard(Elaboratable):
    def __init__(self, project: Project) -> None:
        self._project = project

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        project = self._project
        m.domains.sync = domain = ClockDomain()
        oscillator, locked = platform.request(platform.default_clk, dir="-"), Signal()
        if project.clock.parameters:
            pll = PLLS[project.board.family.name]
            pll.place(m, oscillator, project.clock.parameters, domain.clk, locked)
        else:
            m.d.comb += [domain.clk.eq(buffered(m, oscillator)), locked.eq(1)]

        stable, age = Signal(), Signal(_RESET_BITS + 1, reset_less=True)
        resetting = Signal(init=1, reset_less=True)
        m.submodules.lock = FFSynchronizer(locked, stable)
        m.d.sync += [age.eq(Mux(stable, age + ~age[-1], 0)), resetting.eq(~age[-1])]
        m.d.comb += domain.rst.eq(resetting)

        top = m.submodules.top = Top(project.plan, round(project.clock.hz), project.divisor)
        uart = platform.request("uart", dir="-")
        rx = m.submodules.rx = io.Buffer("i", uart.rx)
        tx = m.submodules.tx = io.Buffer("o", uart.tx)
        m.d.comb += [top.rx.eq(rx.i), tx.o.eq(top.tx)]
        for resource, pin in project.board.held_high:
            held = io.Buffer("o", getattr(platform.request(resource, dir="-"), pin))
            m.submodules[f"{resource}_{pin}"] = held
            m.d.comb += held.o.eq(1)
        for number, light in enumerate(top.leds):
            if ("led", number) in platform.resources:
                led = io.Buffer("o", platform.request("led", number, dir="-"))
                m.submodules[f"led_{number}"] = led
                m.d.comb += led.o.eq(light)
        return m
