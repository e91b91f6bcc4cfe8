"""What `synth` says about a design, on the terminal and in the datasheet."""

import math
from typing import Any

from boards.catalogue import BOARDS
from boards.project import Project
from gen.jobs.board.plan import TYPICAL_ITERATIONS
from gen.markdown import markdown_table
from gen.report.target import duration
from gen.store.build_dir import Build

_NAMES = {"luts": "LUTs", "flip_flops": "Flip-flops", "block_rams": "Block RAMs"}


def _tester_rate(project: Project, decoder_clocks: float) -> float:
    """In frames a second."""
    clocks = max(decoder_clocks, project.plan.draws_per_frame) if project.plan.units else math.inf
    return project.mhz * 1e6 / clocks


def target_note(build: Build, project: Project) -> str:
    """A paragraph for the datasheet, if there is a target and a tester."""
    if not (target := build.record.target) or not project.plan.units:
        return ""
    rate = _tester_rate(project, build.record.hardware.timing.interval_for(target.mean_iterations))
    return (
        f"\n\nAt that clock the tester needs {duration(target.frames_to_show / rate)} for the "
        f"{target.frames_to_show:,} frames that would show the target."
    )


def throughput(build: Build, project: Project) -> list[dict[str, float]]:
    """At the board's clock, for frames that take few iterations and for those that take all."""
    rows, limit = [], build.spec.iteration_limit
    for iterations in sorted({min(count, limit) for count in (TYPICAL_ITERATIONS, 5, limit)}):
        clocks = build.record.hardware.timing.interval_for(iterations)
        rows.append(
            {
                "iterations": iterations,
                "coded_mbps": project.mhz * len(build.code.graph.frame) / clocks,
                "information_mbps": project.mhz * build.code.k / clocks,
                "tester_frames_per_second": _tester_rate(project, clocks),
            }
        )
    return rows


def resource_table(report: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    parts = (report["decoder"], report, report["available"])
    rows = [[name, *(f"{part[key]:,}" for part in parts)] for key, name in _NAMES.items()]
    return ["Resource", "Decoder", "Whole design", "Available"], rows


def throughput_table(report: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    rows = [
        [
            str(row["iterations"]),
            f"{row['coded_mbps']:,.1f}",
            f"{row['information_mbps']:,.1f}",
            f"{row['tester_frames_per_second']:,.0f}",
        ]
        for row in report["throughput"]
    ]
    return ["Iterations", "Coded Mb/s", "Information Mb/s", "Tester frames/s"], rows


def verdict(report: dict[str, Any]) -> str:
    clock, fmax = f"{report['clock_mhz']:.4g} MHz", report["fmax_mhz"]
    if fmax is None:
        return f"Not placed or routed, so timing at {clock} is unchecked."
    outcome = "met" if report["timing_met"] else "MISSED"
    return f"Timing {outcome}: after routing, Fmax is {fmax:.1f} MHz against a clock of {clock}."


def datasheet_section(report: dict[str, Any]) -> str:
    parts = [
        f"## On the {report['board']} ({BOARDS[report['board']].part})",
        verdict(report),
        "Resources as Yosys counts them; LUTs include carry logic and distributed RAM.",
        markdown_table(*resource_table(report)),
    ]
    if report["timing_met"] is not False:
        parts.append("Throughput at that clock, computed from the decoder's schedule.")
        parts.append(markdown_table(*throughput_table(report)))
    return "\n\n".join(parts)
