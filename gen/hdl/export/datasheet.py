"""The hardware's sections of the datasheet."""

from collections.abc import Sequence
from typing import Any

from gen.codes.code import Code
from gen.hdl.decoder import AxiDecoder, StreamDecoder
from gen.hdl.encoder.core import AxiEncoder
from gen.hdl.export.overview import Overview
from gen.hdl.framing.axi import AxiCore
from gen.hdl.sets.decoder import SetDecoder
from gen.markdown import markdown_table
from sim.channel.channels import known_zero
from sim.common.arrays import Ints
from sim.decoder.graph import Graph
from sim.decoder.rules import Input
from sim.ports import FrameRequest, without_tail
from sim.registers import ADDRESS_BITS


def number(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def symbols_in_words(core: StreamDecoder | SetDecoder, graphs: Sequence[Graph]) -> str:
    spec = core.spec
    on_port = not core.options.sent_only
    shortened = f" Send {known_zero(spec):g} for a shortened column."
    shortened *= on_port and any(graph.shortened.any() for graph in graphs)
    if spec.input is Input.BITS:
        return f"Input symbol i of a beat is the hard decision in bit i.{shortened}"
    low, high = -spec.llr_limit - 1, spec.llr_limit
    clipped = f", clipped to {low} to {high}" if core.symbol_bits > spec.llr_bits else ""
    if spec.read_thresholds:
        levels = ", ".join(f"±{t:g}" for t in spec.read_thresholds)
        return (
            f"Input symbol i of a beat is the {core.symbol_bits}-bit two's-complement read at bit "
            f"{core.symbol_bits}·i{clipped}. With a 0 stored at +1 and a 1 at -1, it is {low} plus "
            f"the number of the levels 0, {levels} that lie below the cell. So its top bit is the "
            f"hard read, and {low} and {high} are the surest.{shortened}"
        )
    punctured = " Send 0 for a punctured column." * (
        on_port and any(graph.punctured.any() for graph in graphs)
    )
    return (
        f"Input symbol i of a beat is the {core.symbol_bits}-bit two's-complement LLR at bit "
        f"{core.symbol_bits}·i, positive for a 0, in steps of {spec.llr_step:g}{clipped}."
        f"{punctured}{shortened}"
    )


def port_table(core: AxiCore[Any], meanings: dict[str, str]) -> str:
    meanings = meanings | {
        "s_axis_tvalid": "The source offers a beat",
        "s_axis_tready": "The core takes it",
        "m_axis_tvalid": "The core offers a beat, and holds it until it is taken",
        "m_axis_tready": "The sink takes it",
        "s_axis_tlast": "Marks a frame's last beat",
        "m_axis_tlast": "Marks a frame's last beat",
        "s_axis_tid": "The frame's tag, read with its first beat",
        "m_axis_tid": "That tag, on every beat",
        "s_axis_tuser": "The syndrome: its bit r comes beside the frame's symbol r",
        "idle": "High while no frame is inside",
    }
    rows = [
        ("`clk`", "in", 1, "The only clock"),
        ("`rst`", "in", 1, "Synchronous, active high; drops all frames"),
    ]
    for name, member in core.signature.members.items():
        if not name.startswith("s_axil"):
            width = len(getattr(core, name))
            rows.append((f"`{name}`", member.flow.value.lower(), width, meanings.get(name, "")))
    if core.core.options.registers:
        rows.append(("`s_axil_*`", "both", 32, f"AXI4-Lite, with {ADDRESS_BITS} bits of address"))
    return markdown_table(("Port", "Direction", "Bits", "Meaning"), rows)


def _columns(code: Code, columns: Ints) -> str:
    if len(columns) == code.n:
        return f"all {code.n:,} columns"
    own = len(without_tail(columns))
    tail = f" and then {len(columns) - own} zeros" * (own < len(columns))
    return f"the {own:,} columns that are neither punctured nor shortened{tail}"


def _frame(core: StreamDecoder) -> str:
    code, (inputs, outputs) = core.code, core.columns
    if len(inputs) == len(outputs) == code.n:
        return f"A frame is {core.beats:,} beats each way,"
    leaving = (
        f"the {code.k:,} message bits" if core.options.output == "message" else "the same columns"
    )
    return (
        f"A frame comes in as {_columns(code, inputs)}, in {core.beats:,} beats, and leaves as "
        f"{leaving}, in {core.output_beats:,}. Both are"
    )


def decoder_meanings(core: StreamDecoder | SetDecoder) -> dict[str, str]:
    limit = (1 << core.output_symbol_bits - 1) - 1
    given = f"final totals, positive for a 0 and clipped to ±{limit}" if limit else "decoded bits"
    return {
        **{
            name: f"Read with a frame's first beat; more than {most} counts as {most}"
            for name, most in FrameRequest.largest(core.spec.iteration_limit)._asdict().items()
        },
        "s_axis_tdata": f"{core.symbols_per_beat} received symbols",
        "m_axis_tdata": f"{core.symbols_per_beat} {given}",
        "m_axis_tuser": "The frame's status, on every beat",
    }


def _ports(decoder: AxiDecoder, top: str, shown: Overview) -> str:
    core, meanings = decoder.core, decoder_meanings(decoder.core)
    return f"""## Ports

`decoder.v` has the top module `{top}`, with two AXI4-Stream ports.

{shown.blocks}

{port_table(decoder, meanings)}

{_frame(core)} in the column order of `code.alist`, padded with zeros.
{symbols_in_words(core, [core.code.graph])}
Frames leave in the order in which they came. One that ends early is filled with zeros, one that
ends late is cut, and both are flagged.

{shown.details}"""


def _timing(core: StreamDecoder) -> str:
    plan, timing, code = core.plan, core.timing, core.code
    counts = sorted(
        {min(k, core.spec.iteration_limit) for k in (0, 1, 2, 3, 5, 10, core.spec.iteration_limit)}
    )
    rows = [
        (
            k,
            f"{timing.latency_for(k):,}",
            number(timing.interval_for(k)),
            number(100 * len(code.graph.frame) / timing.interval_for(k)),
            number(100 * code.k / timing.interval_for(k)),
        )
        for k in counts
    ]
    header = ("Iterations", "Latency", "Clocks a frame", "Coded Mb/s", "Information Mb/s")
    return f"""## Timing

The decoder {plan.each_clock()}, and interleaves {plan.contexts}
frame{"s" * (plan.contexts > 1)}. These figures are computed from its schedule, for ports that do \
not stall.

- **Throughput.** A frame that uses i iterations costs \
{number(timing.clocks_per_iteration)}·i + {number(timing.clocks_per_frame)} clocks,
  unless the ports and their buffers are slower: they take up to {timing.port_clocks:,}. \
A slow frame can hold up the frames behind it.
- **Latency.** In an idle decoder, a frame's last beat leaves \
{timing.latency:,} + {timing.latency_per_iteration:,}·i clocks
  after its first beat entered.

{markdown_table(header, rows)}

The rates are for a 100 MHz clock."""


def memory_table(memories: dict[str, tuple[int, int]]) -> str:
    rows = [(name[0].upper() + name[1:], f"{d:,}", f"{w:,}") for name, (d, w) in memories.items()]
    return markdown_table(("Content", "Words", "Bits a word"), rows)


def hardware_sections(decoder: AxiDecoder, top: str, shown: Overview) -> str:
    sections = [_ports(decoder, top, shown), _timing(decoder.core), *decoder.core.plan.sections()]
    if memories := decoder.core.memories():
        sections.append(f"## Memories\n\n{memory_table(memories)}")
    return "\n\n".join(sections) + "\n"


def encoder_section(encoder: AxiEncoder, top: str, shown: Overview) -> str:
    core, plan, code = encoder.core, encoder.core.plan, encoder.core.code
    meanings = {
        "s_axis_tdata": f"{core.symbols_per_beat} message bits",
        "m_axis_tdata": f"{core.symbols_per_beat} bits of the codeword",
    }
    dense = "It needs no dense unit."
    if plan.dense:
        dense = f"A dense unit of {plan.dense.bits:,} bits takes {plan.dense.clocks:,} clocks."
    copies = f" It has {core.copies} such engines, which take frames in turn." * (core.copies > 1)
    rates = (100 * bits / core.clocks_per_frame for bits in (len(code.graph.frame), code.k))
    figures = (f"{core.latency:,}", f"{core.clocks_per_frame:,}", *map(number, rates))
    return f"""## The encoder

`encoder.v` has the top module `{top}`, and gives the codewords of `qclift encode`.

{shown.blocks}

{port_table(encoder, meanings)}

A frame comes in as the {code.k:,} message bits, in {core.message_beats:,} beats.
It leaves as {_columns(code, core.columns)}, in {core.beats:,} beats, padded with zeros.
A message that ends early is filled with zeros, and one that ends late is cut.

The encoder runs a program of {plan.program.length:,} steps on {plan.lanes} lanes. {dense}{copies}

{markdown_table(("Latency", "Clocks a frame", "Coded Mb/s", "Information Mb/s"), [figures])}

These are computed from the program, for ports that do not stall and a 100 MHz clock. The latency
runs from a lone frame's first beat in to its last beat out.

{memory_table(core.memories())}

{shown.details}
"""
