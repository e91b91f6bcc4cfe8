"""The cores' estimated size, and a throughput that was ordered: in words, and as a plot."""

import math
from decimal import ROUND_FLOOR, Context
from typing import TYPE_CHECKING

from gen.hdl.facts import Size, Weighed
from gen.markdown import markdown_table
from gen.store.records import Design, SetDesign, Throughput
from sim.channel.channel_kinds import CHANNELS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

THROUGHPUT_PLOT = "throughput.png"
_CHOSEN, _ENOUGH, _SHORT = "#d55e00", "#0072b2", "0.5"


def three_digits(rate: float) -> float:
    """Rounded down, so that it can be ordered.

    >>> three_digits(1349.9), three_digits(0.07008)
    (1340.0, 0.07)
    """
    return float(Context(3, ROUND_FLOOR).create_decimal(repr(float(rate))))


def _counted(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"


def design_in_words(design: Weighed) -> str:
    if not design.lanes:
        return "the parallel decoder"
    blocks, lanes = _counted(design.blocks_per_clock, "block"), _counted(design.lanes, "lane")
    return f"{_counted(design.decoders, 'decoder')} of {blocks} a clock on {lanes}"


def _sizes(design: Design | SetDesign) -> dict[str, Size]:
    cores = {"decoder": design.hardware, "encoder": design.encoder}
    return {name: core.size for name, core in cores.items() if core and core.size}


def size_in_words(design: Design | SetDesign) -> str:
    return " ".join(
        f"The {name} takes an estimated {size.luts:,} LUTs, {size.flip_flops:,} flip-flops and "
        f"{size.block_rams:g} block RAMs."
        for name, size in _sizes(design).items()
    )


def _when(ordered: Throughput) -> str:
    if ordered.point is None or ordered.channel is None:
        return f"at the limit of {ordered.iterations:g} iterations"
    kind = CHANNELS[ordered.channel]
    where = f"{kind.label(ordered.point)} on {kind.title}"
    return f"at {where}, where frames take a simulated mean of {ordered.iterations:.2f} iterations"


def throughput_in_words(design: Design | SetDesign, ordered: Throughput) -> str:
    codes = " on its slowest code" * isinstance(design, SetDesign)
    return (
        f"For {ordered.mbps:g} Mbit/s at {ordered.mhz:g} MHz, the smallest design found is "
        f"{design_in_words(ordered.chosen)}. By its schedule it sustains "
        f"{three_digits(ordered.chosen.mbps):g} Mbit/s{codes}, {_when(ordered)}. Only place and "
        "route shows whether a chip reaches that clock."
    )


def _weighed_table(ordered: Throughput) -> str:
    header = ("Lanes", "Blocks a clock", "Decoders", "Frames in each", "Symbols a beat", "Mbit/s")
    rows = [
        (
            *(own.lanes or "-", own.blocks_per_clock, own.decoders, own.interleave),
            *(own.symbols_per_beat, f"{three_digits(own.mbps):g}"),
            f"{'about ' * own.rough}{own.luts:,}{', chosen' * (own is ordered.chosen)}",
        )
        for own in sorted([ordered.chosen, *ordered.others], key=lambda own: own.luts)
    ]
    return markdown_table((*header, "LUTs"), rows)


def size_sections(design: Design | SetDesign, plotted: bool) -> list[str]:
    rows = [
        (name.capitalize(), f"{size.luts:,}", f"{size.flip_flops:,}", f"{size.block_rams:g}")
        for name, size in _sizes(design).items()
    ]
    parts = [
        "## Size",
        markdown_table(("Core", "LUTs", "Flip-flops", "Block RAMs"), rows),
        "These are estimated from the netlist, without synthesis, for a Xilinx 7-series chip: "
        "six-input LUTs, with the memories in them, and block RAMs of 36 kbit.",
    ]
    if not (ordered := design.throughput):
        return parts
    return [
        *parts,
        "## The throughput",
        throughput_in_words(design, ordered),
        *[f"![Throughput against LUTs]({THROUGHPUT_PLOT})"] * plotted,
        _weighed_table(ordered),
        'All these decode alike. A size with "about" is from a formula, scaled to the others.',
    ]


def throughput_figure(ordered: Throughput) -> "Figure":
    from matplotlib.figure import Figure

    sheet, designs = Figure(figsize=(8, 5), dpi=110), [*ordered.others, ordered.chosen]
    axes = sheet.add_axes((0.1, 0.11, 0.87, 0.8))
    labelled: list[tuple[float, float]] = []
    widest, highest = max(d.luts for d in designs), max(ordered.mbps, *(d.mbps for d in designs))
    for own in reversed(designs):
        chosen, at = own is ordered.chosen, (own.luts / widest, own.mbps / highest)
        colour = _CHOSEN if chosen else _ENOUGH if own.mbps >= ordered.mbps else _SHORT
        fill = "none" if own.rough else "full"
        axes.plot(
            own.luts, own.mbps, "*" if chosen else "o", ms=7 + 7 * chosen, c=colour, fillstyle=fill
        )
        if own.lanes and all(math.hypot((x - at[0]) / 4, y - at[1]) > 0.03 for x, y in labelled):
            name = f"  {own.decoders}×{own.blocks_per_clock}×{own.lanes}"
            axes.annotate(name, (own.luts, own.mbps), fontsize=8, color=colour, va="bottom")
            labelled.append(at)
    axes.axhline(ordered.mbps, color="0.2", linestyle="--", linewidth=1, label="ordered")
    axes.plot([], [], "*", ms=12, color=_CHOSEN, label="chosen")
    axes.plot([], [], "o", color=_ENOUGH, label="LUTs from the netlist")
    axes.plot([], [], "o", color=_ENOUGH, fillstyle="none", label="LUTs from a formula")
    axes.set(xlim=(0, 1.15 * widest), ylim=(0, 1.1 * highest), xlabel="Estimated LUTs")
    axes.set_ylabel(f"Mbit/s of message at {ordered.mhz:g} MHz")
    axes.set_title("The designs weighed: decoders × blocks a clock × lanes", fontsize=11)
    axes.grid(color="0.88")
    axes.legend(loc="upper left", fontsize=9)
    return sheet
