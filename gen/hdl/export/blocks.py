"""A core's block diagram: its stream from top to bottom, with the engine's loop to the right."""

import re
from collections.abc import Collection
from itertools import pairwise
from typing import Any

from gen.hdl.facts import Loop
from gen.hdl.framing.axi import AxiCore

_INWARD = {
    "gate": "Gate\none code at a time",
    "framer": "Framer\npads or cuts each packet",
    "spread": "Fills in the columns\nthat are not at the port",
    "regroup_input join_input deal": "Beats to words",
    "to_words": "Transposer",
}
_OUTWARD = {
    "from_words": "Transposer",
    "changes": "Counts the changed bits",
    "regroup_output split_output pack": "Words to beats",
    "pick": "Drops the columns\nthat do not leave",
}
_WIDTH, _HEIGHT, _GAP = 4.8, 1.15, 0.6
_STREAM, _ENGINE, _CONTROL = "#e8f1f8", "#fdf0d5", "#eeeeee"


def _parts(verilog: str) -> set[str]:
    """The names of the modules on the symbols' way."""
    paths = re.findall(r"^module \w+?__(\w+)\(", verilog, re.M)
    own = (path.rpartition("__")[2] for path in paths if "framer__" not in path)
    return {re.sub(r"_mode_\d+$", "", name) for name in own}


def _present(titles: dict[str, str], parts: Collection[str]) -> list[str]:
    return [title for names, title in titles.items() if {*names.split()} & {*parts}]


def block_svg(ports: AxiCore[Any], loop: Loop, verilog: str) -> str:
    from schemdraw import Drawing, elements, flow

    drawing = Drawing(canvas="svg", show=False, bgcolor="white", fontsize=11, lw=1.2)

    def box(text: str, column: int, row: float, fill: str) -> Any:
        place = column * (_WIDTH + 2 * _GAP), -row * (_HEIGHT + _GAP)
        shape = flow.Box(w=_WIDTH, h=_HEIGHT).anchor("center").theta(0).at(place)
        return drawing.add(shape.fill(fill).label(text))

    def arrow(start: Any, end: Any, style: str = "-") -> None:
        drawing.add(
            elements.Arrow(headwidth=0.15, headlength=0.2).at(start).to(end).linestyle(style)
        )

    parts, options = _parts(verilog), ports.core.options
    ends = (f"{side}_axis\n{len(getattr(ports, f'{side}_axis_tdata'))} bits" for side in "sm")
    before = [(next(ends), "white"), *((x, _STREAM) for x in _present(_INWARD, parts))]
    before += [(loop.entry, _ENGINE)] * bool(loop.entry)
    after = [(loop.exit, _ENGINE)] * bool(loop.exit)
    after += [*((x, _STREAM) for x in _present(_OUTWARD, parts)), (next(ends), "white")]
    column = [*before, (loop.state, _ENGINE), *after]
    stream = [box(text, 0, row, fill) for row, (text, fill) in enumerate(column)]
    for upper, lower in pairwise(stream):
        arrow(upper.S, lower.N)

    row, state = len(before), stream[len(before)]
    places = (1, row - 0.5), (2, row), (1, row + 0.5)
    there, far, back = (box(text, *at, _ENGINE) for text, at in zip(loop.ring, places, strict=True))
    for start, end in (
        (state.ENE, there.W),
        (there.E, far.WNW),
        (far.WSW, back.E),
        (back.W, state.ESE),
    ):
        arrow(start, end)
    arrow(box(loop.control, -1, row, _CONTROL).E, state.W, "--")
    if "syndrome_buffer" in parts:
        buffer = box("Syndrome buffer\nfrom s_axis_tuser", 2, row - 1, _ENGINE)
        arrow(buffer.S, far.N)
    if options.registers:
        arrow(
            box("AXI4-Lite registers\nsettings and counters", -1, 1, _CONTROL).E, stream[1].W, "--"
        )
    if options.tag_bits:
        queue = box("Queue of tags\nfrom s_axis_tid", -1, len(stream) - 1, _CONTROL)
        arrow(queue.E, stream[-1].W)
    return str(drawing.get_imagedata("svg").decode())
