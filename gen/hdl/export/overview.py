"""What an integrator looks at first: a core's two diagrams, its bit order and its registers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from gen.hdl.export import waves
from gen.hdl.export.blocks import block_svg
from gen.hdl.export.software import header_name, register_header, registers_of
from gen.hdl.export.vectors import Beat, Vectors
from gen.hdl.export.verilog import Verilog
from gen.hdl.facts import Loop, Timing
from gen.hdl.framing.axi import AxiCore
from gen.markdown import markdown_table
from sim import registers

_CLOCKS_AFTER_INPUT = 16
_USER_FIELDS = {
    "converged": "Every check is satisfied",
    "misframed": "The input's `tlast` was misplaced",
    "iterations": "The iterations used",
    "changed": "The sent bits that were changed",
    "bad_mode": "There is no such code",
}


class Overview(NamedTuple):
    files: dict[str, str]
    blocks: str
    """Markdown, for before the table of ports."""
    details: str
    """And for after it."""


def overview_files(core: str) -> tuple[str, str, str]:
    return f"{core}_blocks.svg", f"{core}_timing.svg", header_name(core)


def _bits(low: int, width: int) -> str:
    return f"[{low + width - 1}:{low}]" if width > 1 else f"[{low}]"


def _symbol_rows(
    count: int, bits: int, width: int, what: str, padding: str
) -> Iterator[tuple[str, str]]:
    for place in sorted({0, min(1, count - 1), count - 1}):
        yield from [("…", "")] * (place > 2)
        yield (
            _bits(place * bits, bits),
            f"{what} {place} of the beat" + ", the earliest" * (not place),
        )
    if width > count * bits:
        yield _bits(count * bits, width - count * bits), padding


def _bit_order(ports: AxiCore[Any]) -> str:
    core, count, fields = ports.core, ports.core.symbols_per_beat, {}
    for name, stream, padding in (
        ("s_axis_tdata", core.i, "Ignored"),
        ("m_axis_tdata", core.o, "0"),
    ):
        bits = len(stream.payload.data) // count
        what = "Symbol" if bits > 1 else "Bit"
        fields[name] = [*_symbol_rows(count, bits, len(getattr(ports, name)), what, padding)]
    if "s_axis_tuser" in ports.signature.members:
        fields["s_axis_tuser"] = [*_symbol_rows(count, 1, count, "Syndrome bit", "")]
    if core.user.size:
        fields["m_axis_tuser"] = [
            (_bits(x.offset, x.width), _USER_FIELDS[name]) for name, x in core.user
        ]
    rows = [
        (f"`{name}`" * (not k), *row) for name, own in fields.items() for k, row in enumerate(own)
    ]
    return (
        f"### Bit order\n\n{markdown_table(('Port', 'Bits', 'Content'), rows)}\n\n"
        "A symbol of several bits is in two's complement, with its sign in the highest. Every "
        "other port is one unsigned number, with its least significant bit at 0."
    )


def _second_frame(beats: list[Beat], side: str) -> list[Beat]:
    ends = [k + 1 for k, beat in enumerate(beats) if beat[f"{side}_axis_tlast"]]
    return beats[ends[0] : ends[1]]


def _timing(
    name: str, ports: AxiCore[Any], vectors: Vectors, verilog: Verilog, pace: Timing | None
) -> tuple[str, dict[str, str]]:
    frame, clocks = _second_frame(vectors.stimulus, "s"), waves.most_clocks(verilog.size.luts)
    if pace:
        answer = _second_frame(vectors.expected, "m")
        field = ports.core.user["iterations"]
        used = answer[0]["m_axis_tuser"] >> field.offset & (1 << field.width) - 1
        # If nothing can leave in time, the picture gains nothing by the wait.
        if pace.latency_for(used) - len(answer) > clocks:
            clocks = min(clocks, len(frame) + _CLOCKS_AFTER_INPUT)
    try:
        trace = waves.simulate(ports, verilog.elaborated, frame, clocks)
    except (OverflowError, RecursionError):
        return "This core is too wide for Amaranth's simulator, so it has no timing diagram.", {}
    entering, leaving = (waves.transfers(trace, side) for side in "sm")
    outcome = f"It had not left after {len(trace):,} clocks, where the picture ends."
    if leaving and trace[leaving[-1]]["m_axis_tlast"]:
        outcome = (
            f"Its last beat leaves {leaving[-1] - entering[0]:,} clocks after its first entered."
        )
    file = overview_files(name)[1]
    return (
        f"![The {name}'s ports during one frame]({file})\n\n"
        "This is from simulating the core on the second frame of its bench. A beat moves when "
        "`tvalid` and `tready` are both high, and #2 is beat 2. The source pauses for a clock, "
        f"and the sink keeps the first beat waiting for one. {outcome}"
    ), {file: waves.timing_svg(waves.wave_json(trace, [*ports.core.request]))}


def _registers(name: str, ports: AxiCore[Any]) -> str:
    rows = [
        (f"0x{own.offset:02X}", f"`{key}`", own.meaning) for key, own in registers_of(ports).items()
    ]
    return (
        f"### Registers\n\n{markdown_table(('Offset', 'Register', 'Meaning'), rows)}\n\n"
        "While bit 31 of a setting is 1, its low bits take the place of the port. A counter has "
        f"{registers.COUNTER_BITS} bits in two words; read the low one first. "
        f"`{header_name(name)}` has all this for C."
    )


def overview(
    name: str,
    ports: AxiCore[Any],
    verilog: Verilog,
    loop: Loop,
    vectors: Vectors,
    pace: Timing | None = None,
) -> Overview:
    """`name` is "decoder" or "encoder". A decoder's `pace` can spare it a long simulation."""
    timing, files = _timing(name, ports, vectors, verilog, pace)
    picture = overview_files(name)[0]
    files[picture] = block_svg(ports, loop, verilog.text)
    files |= register_header(name, ports, verilog.top)
    details = [f"### One frame\n\n{timing}", _bit_order(ports)]
    details += [_registers(name, ports)] if ports.core.options.registers else []
    return Overview(files, f"![The {name}'s blocks]({picture})", "\n\n".join(details))
