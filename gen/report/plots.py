"""Error-rate plots, and the files that hold a set of curves."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from sim.channel.channel_kinds import CHANNELS
from sim.channel.channels import crossover
from sim.results import Curve, Point, results_csv, results_json

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^vDPX*"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNSEEN: dict[str, Any] = {"marker": "_", "markersize": 9, "linestyle": "none"}
_PROVED: dict[str, Any] = {"marker": "2", "markersize": 8, "linestyle": "none"}


def _power_of_ten(value: float, _: object) -> str:
    return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPTS) if value < 1 else "1"


def _with_bars(axes: "Axes", points: Sequence[Point], **style: Any) -> None:
    axes.plot([p.x for p in points], [p.fer for p in points], **style)
    highs = [p.seen_high if p.is_wide and p.seen_high else p.high for p in points]
    spans = [p.x for p in points], [max(p.low, 1e-300) for p in points], highs
    axes.vlines(*spans, colors=style["color"], linewidth=1)


def _draw_points(axes: "Axes", points: Sequence[Point], style: dict[str, Any]) -> None:
    colour = style["color"]
    seen = [p for p in points if p.fer > 0]
    _with_bars(axes, [p for p in seen if not p.estimate], **style)
    if estimates := [p for p in seen if p.estimate]:
        axes.plot([p.x for p in seen], [p.fer for p in seen], "--", color=colour, linewidth=1.2)
        _with_bars(axes, estimates, **style | {"linestyle": "none", "markerfacecolor": "white"})
        wide, proved = [p for p in estimates if p.is_wide], [p for p in estimates if p.lower_bound]
        xs, highs = [p.x for p in wide], [p.high for p in wide]
        axes.vlines(xs, [p.fer for p in wide], highs, colors=colour, linewidth=3, alpha=0.15)
        axes.plot(xs, highs, color=colour, **_UNSEEN)
        axes.plot(
            [p.x for p in proved], [p.lower_bound or 0 for p in proved], color=colour, **_PROVED
        )
    bounds = [p for p in points if p.fer == 0]
    axes.plot([p.x for p in bounds], [p.high for p in bounds], **_bound_style(colour))


def _bound_style(colour: str, size: int = 24) -> dict[str, Any]:
    from matplotlib.path import Path

    strokes = [(-0.5, 0), (0.5, 0), (0, 0), (0, -1.4), (-0.35, -0.9), (0, -1.4), (0.35, -0.9)]
    move, line = Path.MOVETO, Path.LINETO
    arrow = Path(strokes, [move, line, move, line, move, line, line])
    return {"marker": arrow, "markersize": size, "fillstyle": "none", "color": colour, "ls": "none"}


def _draw_asymptote(axes: "Axes", curve: Curve, xs: Sequence[float], colour: str) -> str:
    """Draw N_J·ε^J if the curve has it, and return the words for the legend."""
    if (
        not curve.n_j
        or curve.j is None
        or curve.unsound
        or not xs
        or (CHANNELS[curve.channel].in_db and not curve.rate)
    ):
        return ""
    grid = [min(xs) + (max(xs) - min(xs)) * i / 40 for i in range(41)]
    rates = [curve.n_j * crossover(curve.channel, x, curve.rate or 1) ** curve.j for x in grid]
    axes.plot(grid, rates, ":", color=colour, linewidth=1.2)
    count = f"{curve.n_j:,.0f}" if curve.n_j_exact else f"≈{float(f'{curve.n_j:.2g}'):,.0f}"
    return f"  (dotted: {count} ε{str(curve.j).translate(_SUPERSCRIPTS)})"


def _frame(axes: "Axes", channel: str, points: Sequence[Point]) -> None:
    from matplotlib import ticker

    lowest = min((max(p.low, p.fer / 5) or p.high / 3 for p in points), default=0.1)
    highest = max((p.high for p in points), default=1.0)
    bottom = math.floor(math.log10(max(min(lowest, 0.1), 1e-300)))
    if not CHANNELS[channel].in_db and len({p.x for p in points}) == 1:
        axes.set_autoscalex_on(False)
        axes.set_xlim(points[0].x / 1.5, points[0].x * 1.5)
    axes.set_ylim(10.0**bottom, 1.5 * 10.0 ** math.ceil(math.log10(max(highest, 1e-299))))
    stride = 1 + -bottom // 16
    axes.set_yticks([10.0**e for e in range(0, bottom - 1, -stride) if 10.0**e < 15 * highest])
    axes.yaxis.set_major_formatter(_power_of_ten)
    axes.yaxis.set_minor_locator(ticker.NullLocator())
    if not CHANNELS[channel].in_db:
        xs = [p.x for p in points] or [1]
        if max(xs) < 4 * min(xs):
            axes.xaxis.set_major_locator(ticker.MaxNLocator(7))
        elif max(xs) < 2000 * min(xs):
            axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_locator(ticker.NullLocator())
        axes.invert_xaxis()
    axes.set(xlabel=CHANNELS[channel].axis, ylabel="Frame error rate")
    axes.grid(color="0.88")


def figure(curves: Sequence[Curve], title: str = "") -> "Figure":
    """Curves of one channel, with their 95% intervals. The noise falls to the right."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    channel = curves[0].channel
    in_db = CHANNELS[channel].in_db
    sheet = Figure(figsize=(8, 5.5), dpi=110)
    axes = sheet.add_axes((0.095, 0.1, 0.88, 0.83))
    axes.set(yscale="log", xscale="linear" if in_db else "log")
    legend, drawn = [], []
    for i, curve in enumerate(curves):
        points = [p for p in curve.points if p.high > 0 and (p.x > 0 or in_db)]
        points.sort(key=lambda point: point.x)
        colour = _COLOURS[i % len(_COLOURS)]
        style: dict[str, Any] = {"color": colour, "marker": _MARKERS[i % len(_MARKERS)]}
        if curve.source == "model":
            style |= {"markersize": 5, "linewidth": 1.5}
        else:
            style |= {"markersize": 11, "linestyle": "none", "markerfacecolor": "none"}
        _draw_points(axes, points, style)
        label = curve.label + _draw_asymptote(axes, curve, [p.x for p in points], colour)
        label += "  (with unsound estimates)" * any(p.unsound and p.estimate for p in points)
        legend.append((Line2D([], [], **style), textwrap.fill(label, 70)))
        drawn += points
    if any(p.estimate and p.fer for p in drawn):
        dashed = Line2D([], [], color="0.3", ls="--", marker="o", markersize=5, mfc="white")
        legend.append((dashed, "estimated, not simulated"))
    if any(p.is_wide and p.fer for p in drawn):
        unseen = "upper end, with failures that no sample showed\n(more --effort lowers it)"
        legend.append((Line2D([], [], color="0.3", **_UNSEEN), unseen))
    if any(p.estimate and p.lower_bound for p in drawn):
        legend.append((Line2D([], [], color="0.3", **_PROVED), "proved lower bound"))
    if any(p.fer == 0 for p in drawn):
        legend.append((Line2D([], [], **_bound_style("0.3", 14)), "upper bound"))
    _frame(axes, channel, drawn)
    handles, labels = zip(*legend, strict=True)
    # Names are the user's, so a $ in one is a dollar sign.
    for text in axes.legend(handles, labels, loc="lower left", fontsize=9).get_texts():
        text.set_parse_math(False)
    axes.set_title(title, parse_math=False, fontsize=11)
    return sheet


def png_of(draw: Callable[[], "Figure"]) -> bytes:
    """In the default style, whatever the user's is."""
    from matplotlib import style

    image = io.BytesIO()
    with style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()


def plot_png(curves: Sequence[Curve], title: str = "") -> bytes:
    return png_of(lambda: figure(curves, title))


def table_files(curves: Sequence[Curve]) -> dict[str, str | bytes]:
    return {"results.json": results_json(curves), "results.csv": results_csv(curves)}


Curve.painter = plot_png
