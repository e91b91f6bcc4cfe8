"""A build beside another code, in words and as a plot."""

from itertools import pairwise

import numpy as np
from msgspec import structs
from scipy import special

from gen.design.facts import Rate
from gen.markdown import markdown_table, plain
from gen.report.floor import rate_cells
from gen.report.plots import plot_png
from gen.store.records import Competitor, Matchup
from sim.channel.channel_kinds import CHANNELS
from sim.results import Curve, Point

COMPARISON_PLOT = "compare.png"
_CROSSING = 1e-3
COMPARISON_CAVEAT = (
    "Brackets hold 95% intervals. Estimates cover only the kinds of failure that were seen, and a "
    "lighter codeword may exist. LUTs are estimated from the netlist."
)


def crossing(side: Competitor, fer: float) -> float | None:
    """Between the two simulated points around it. A waterfall is about a Gaussian's tail."""
    counted = [rate for rate in side.rates if rate.simulated and 0 < rate.fer < 1]
    for above, below in pairwise(counted):
        if above.fer >= fer > below.fer:
            tails = special.ndtri([fer, below.fer, above.fer])
            return float(np.interp(tails[0], tails[1:], [below.point, above.point]))
    return None


def _cell(rate: Rate) -> str:
    if not rate.fer:
        return f"below {rate.high:.1e}, simulated" if rate.simulated else "no failure found"
    return "{} ({}), {}".format(*rate_cells(rate))


def comparison_table(comparison: Matchup, name: str) -> tuple[list[str], list[list[str]]]:
    """`name` is the rival's, as it is to be shown."""
    sides, label = (comparison.own, comparison.rival), CHANNELS[comparison.channel].label
    crossings = [crossing(side, _CROSSING) for side in sides]
    rows = [
        ["Message bits, and bits sent", *(f"{side.k:,} in {side.sent:,}" for side in sides)],
        ["Lightest codeword found", *(str(side.lightest_codeword or "-") for side in sides)],
        ["Decoder's LUTs", *(f"{side.luts:,}" for side in sides)],
        ["Lanes", *(str(side.lanes or "-") for side in sides)],
        ["Clocks an iteration", *(f"{side.clocks_per_iteration:,g}" for side in sides)],
        [
            f"Reaches {_CROSSING:g} at (interpolated)",
            *("-" if x is None else label(float(f"{x:.3g}")) for x in crossings),
        ],
    ]
    pairs = zip(comparison.own.rates, comparison.rival.rates, strict=True)
    rows += [[f"FER at {label(own.point)}", _cell(own), _cell(other)] for own, other in pairs]
    return ["", "This build", name], rows


def comparison_png(comparison: Matchup) -> bytes:
    def curve(side: Competitor) -> Curve:
        points = [
            Point(
                x=x,
                frames=0,
                frame_errors=0,
                fer=fer,
                low=low,
                high=high,
                seen_high=high,
                estimate=not simulated,
            )
            for x, fer, low, high, simulated in map(structs.astuple, side.rates)
        ]
        return Curve(label=side.name, channel=comparison.channel, points=points)

    return plot_png([curve(comparison.own), curve(comparison.rival)])


def comparison_sections(comparison: Matchup | None, with_plot: bool) -> list[str]:
    if not comparison:
        return []
    name = plain(comparison.rival.name)
    return [
        f"## Beside {name}",
        f"The other code was given the same flags, and its decoder is {comparison.rival.decoder}. "
        f"The channel is {CHANNELS[comparison.channel].title}.",
        markdown_table(*comparison_table(comparison, name)),
        *[f"![Both codes' frame error rates]({COMPARISON_PLOT})"] * with_plot,
        COMPARISON_CAVEAT,
    ]
