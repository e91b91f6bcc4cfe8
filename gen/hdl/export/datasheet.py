"""The hardware's sections of the datasheet."""

from gen.hdl.decoder import AxiDecoder, StreamDecoder
from gen.markdown import markdown_table
from sim.rules import Input


def _number(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def _symbols(core: StreamDecoder) -> str:
    spec = core.spec
    if spec.input is Input.BITS:
        return "Input symbol i of a beat is the hard decision in bit i."
    low, high = -spec.llr_limit - 1, spec.llr_limit
    clipped = f", clipped to {low} to {high}" if core.symbol_bits > spec.llr_bits else ""
    punctured = " Send 0 for a punctured column." if core.code.punctured_blocks else ""
    return (
        f"Input symbol i of a beat is the {core.symbol_bits}-bit two's-complement LLR at bit "
        f"{core.symbol_bits}·i, positive for a 0, in steps of {spec.llr_step:g}{clipped}."
        + punctured
    )


def _ports(decoder: AxiDecoder, top: str) -> str:
    core = decoder.core
    meanings = {
        "max_iterations": "Read with a frame's first beat; more than "
        f"{core.spec.iterations} counts as {core.spec.iterations}",
        "s_axis_tdata": f"{core.symbols_per_beat} received symbols",
        "s_axis_tlast": "Marks a frame's last beat",
        "m_axis_tdata": f"{core.symbols_per_beat} decoded bits",
        "m_axis_tlast": "Marks a frame's last beat",
        "m_axis_tuser": "On every beat. Bit 0: every check is satisfied. Bit 1: the input's "
        "`tlast` was misplaced. Above: iterations used",
    }
    rows = [
        ("`clk`", "in", 1, ""),
        ("`rst`", "in", 1, "Synchronous, active high; drops all frames"),
    ]
    for name, member in decoder.signature.members.items():
        width = len(getattr(decoder, name))
        rows.append((f"`{name}`", member.flow.value.lower(), width, meanings.get(name, "")))
    return f"""## Ports

`decoder.v` has the top module `{top}`, with two AXI4-Stream ports.

{markdown_table(("Port", "Direction", "Bits", "Meaning"), rows)}

A frame is {core.beats:,} beats each way, in the column order of `code.alist`, padded with zeros.
{_symbols(core)}
Frames leave in the order in which they came. One that ends early is filled with zeros, one that
ends late is cut, and both are flagged."""


def _timing(core: StreamDecoder) -> str:
    plan, timing, code = core.plan, core.timing, core.code
    counts = sorted({min(k, core.spec.iterations) for k in (1, 2, 3, 5, 10, core.spec.iterations)})
    rows = [
        (
            k,
            f"{timing.latency_for(k):,}",
            _number(timing.interval_for(k)),
            _number(100 * code.n / timing.interval_for(k)),
            _number(100 * code.k / timing.interval_for(k)),
        )
        for k in counts
    ]
    header = ("Iterations", "Latency", "Clocks a frame", "Coded Mb/s", "Information Mb/s")
    return f"""## Timing

The decoder {plan.each_clock()}, and interleaves {plan.contexts}
frame{"s" * (plan.contexts > 1)}. These figures are computed from its schedule, for ports that do \
not stall.

- **Throughput.** A frame that uses i iterations costs \
{_number(timing.clocks_per_iteration)}·i + {_number(timing.clocks_per_frame)} clocks,
  unless the ports are slower: they take up to {timing.port_clocks:,}. A slow frame can hold up \
the frames behind it.
- **Latency.** In an idle decoder, a frame's last beat leaves \
{timing.latency:,} + {timing.latency_per_iteration:,}·i clocks
  after its first beat entered.

{markdown_table(header, rows)}

The rates are for a 100 MHz clock."""


def hardware_sections(decoder: AxiDecoder, top: str) -> str:
    plan = decoder.core.plan
    sections = [_ports(decoder, top), _timing(decoder.core), *plan.sections()]
    rows = [(name.capitalize(), f"{d:,}", f"{w:,}") for name, (d, w) in plan.memories().items()]
    if rows:
        sections.append(
            "## Memories\n\n" + markdown_table(("Content", "Words", "Bits a word"), rows)
        )
    return "\n\n".join(sections) + "\n"
