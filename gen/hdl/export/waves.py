"""A timing diagram of one frame, from simulating the core itself."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from amaranth.sim import Simulator, SimulatorContext

from gen.hdl.export.vectors import Beat
from gen.hdl.framing.axi import AxiCore
from gen.hdl.size.netlist import Elaborated

_LUT_CLOCKS, _OVERHEAD_LUTS = 40_000_000, 500
"""The most LUTs times clocks that are simulated, which is some seconds."""
_PAUSED_BEAT, _NAMES_WIDTH = 2, 3.2


def most_clocks(luts: int) -> int:
    return _LUT_CLOCKS // (luts + _OVERHEAD_LUTS)


def simulate(
    ports: AxiCore[Any], elaborated: Elaborated, frame: Sequence[Beat], clocks: int
) -> list[Beat]:
    """The ports in each clock. The source pauses for a clock, and the sink starts one late."""
    names = [name for name in ports.signature.members if not name.startswith("s_axil")]
    trace: list[Beat] = []

    async def bench(ctx: SimulatorContext) -> None:
        sent, source_rests, sink_rests = 0, False, True
        await ctx.tick().repeat(4)
        while len(trace) < clocks:
            offers = bool(trace) and sent < len(frame) and not source_rests
            beat = {"s_axis_tvalid": int(offers), "m_axis_tready": int(not sink_rests)}
            for name, value in ((frame[sent] if offers else {}) | beat).items():
                if name in names:
                    ctx.set(getattr(ports, name), value)
            _, _, *values = await ctx.tick().sample(*(getattr(ports, name) for name in names))
            trace.append(now := dict(zip(names, values, strict=True)))
            sent += _moves(now, "s")
            source_rests = _moves(now, "s") and sent == _PAUSED_BEAT
            sink_rests &= not now["m_axis_tvalid"]
            if trace[-3:-2] and _moves(trace[-3], "m") and trace[-3]["m_axis_tlast"]:
                return

    simulator = Simulator(elaborated)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return trace


def _moves(clock: Beat, side: str) -> bool:
    return bool(clock[f"{side}_axis_tvalid"] and clock[f"{side}_axis_tready"])


def transfers(trace: Sequence[Beat], side: str) -> list[int]:
    """The clocks in which a beat crosses the port "s" or "m"."""
    return [time for time, clock in enumerate(trace) if _moves(clock, side)]


def _shown_clocks(trace: Sequence[Beat]) -> list[int | None]:
    """Those around each end of the frame, with None for each gap."""
    near = {0, 1, len(trace) - 1}
    for times in filter(None, (transfers(trace, side) for side in "sm")):
        near |= {*range(times[0] - 2, times[0] + 4), *range(times[-1] - 1, times[-1] + 2)}
    shown: list[int | None] = [0]
    for before, time in pairwise(sorted(near & {*range(len(trace))})):
        shown += [*([before + 1] if time - before == 2 else [None] * (time - before > 2)), time]
    return shown


def _wave(name: str, cells: Sequence[Any]) -> dict[str, Any]:
    """A cell is a level, the text of a bus, "x" where it means nothing, or None in a gap."""
    letters, labels, before = "", [], None
    for cell in cells:
        is_bus = isinstance(cell, str) and cell != "x"
        letters += "|" if cell is None else "." if cell == before else "=" if is_bus else str(cell)
        labels += [cell] * (letters[-1] == "=")
        before = before if cell is None else cell
    return {"name": name, "wave": letters, "data": labels}


def wave_json(trace: Sequence[Beat], requests: Sequence[str]) -> dict[str, Any]:
    """WaveDrom's description of it. Data shows as the number of its beat."""
    shown, moved = _shown_clocks(trace), {side: transfers(trace, side) for side in "sm"}
    first = next(time for time, clock in enumerate(trace) if clock["s_axis_tvalid"])

    def cell(name: str, time: int) -> int | str:
        side, value = "s" if name in requests else name[0], trace[time][name]
        if name == "idle" or name.endswith(("tvalid", "tready")):
            return value
        beat = sum(earlier < time for earlier in moved[side])
        once = name in (*requests, "s_axis_tid")
        if not trace[time][f"{side}_axis_tvalid"] or (once and beat):
            return "x"
        if name.endswith(("tdata", "s_axis_tuser")):
            return f"#{beat}"
        return (
            value if name.endswith("tlast") else str(value) if name in requests else f"{value:x}h"
        )

    order = ("tvalid", "tready", "tdata", "tuser", "tid", "tlast")
    groups = [
        [f"s_axis_{x}" for x in order] + [*requests],
        [f"m_axis_{x}" for x in order] + ["idle"],
    ]
    clock = "p" + "".join("|" if time is None else "." for time in shown[1:])
    numbers = ["" if time is None else str(time - first) for time in shown]
    signals = [{"name": "clock", "data": numbers}, {"name": "clk", "wave": clock}]
    for names in groups:
        signals += [
            _wave(name, [None if time is None else cell(name, time) for time in shown])
            for name in names
            if name in trace[0]
        ]
    return {"signal": signals}


def timing_svg(description: dict[str, Any]) -> str:
    from schemdraw import Drawing, elements, logic

    drawing = Drawing(canvas="svg", show=False, bgcolor="white", inches_per_unit=0.42)
    style = {"namecolor": "black", "fontsize": 11, "datafontsize": 9, "risetime": 0.08}
    # It reckons the names narrower than browsers draw them.
    drawing.add(elements.Line().at((-_NAMES_WIDTH, 0)).to((0, 0)).color("white").zorder(-1))
    drawing.add(logic.TimingDiagram(description, **style).at((0, 0)).theta(0))
    # It numbers its one clipping path by the drawings that this process has made.
    return re.sub(r"\bclip\d+", "clip0", drawing.get_imagedata("svg").decode())
