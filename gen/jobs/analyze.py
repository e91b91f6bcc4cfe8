"""`analyze`: the cycles, trapping sets and error floor of one code under one decoder."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gen.codes.code import Code
from gen.design.analysis import THOROUGH, analyze_code
from gen.report.datasheet import describe_decoder, describe_floor, describe_j, markdown_table
from gen.store.build_dir import DESIGN, FORMAT, open_build
from gen.store.folder import Folder
from gen.store.load import decoder_for, load_code
from sim.errors import InputError
from sim.progress import Progress, silent
from sim.spec import DecoderSpec

SET_HEADER = ("(a,b)", "count", "critical number", "dominant")
_MOST_DRAWN = 12


def file_names(spec: DecoderSpec) -> tuple[str, str]:
    """The report and the drawing."""
    stem = f"{spec.rule}-{spec.schedule}"
    return f"analysis-{stem}.json", f"trapping-sets-{stem}.png"


def set_rows(report: dict[str, Any]) -> list[tuple[str, ...]]:
    return [
        (
            f"({entry['a']},{entry['b']})",
            f"{entry['count']:,}",
            str(entry["critical_number"] or "-"),
            "yes" if entry["dominant"] else "",
        )
        for entry in report["trapping_sets"]
    ]


def _to_draw(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    dominant = [entry for entry in entries if entry["dominant"]]
    dominant.sort(key=lambda entry: entry["critical_number"])
    return (dominant or entries)[:_MOST_DRAWN]


def _save(report: dict[str, Any], code: Code, spec: DecoderSpec, folder: Folder) -> None:
    from gen.report.drawings import trapping_sets_png  # Matplotlib is slow to import.

    report_name, drawing = file_names(spec)
    files: dict[str, str | bytes] = {report_name: json.dumps(report, indent=1) + "\n"}
    if entries := _to_draw(report["trapping_sets"]):
        files[drawing] = trapping_sets_png(code.graph, entries)
    folder.write(files)
    folder.discard({drawing} - set(files))
    if (folder.path / DESIGN).is_file():
        build = open_build(folder.path)
        if build.design["code"]["digest"] == report["digest"]:
            parts = [
                f"## Analysis: {spec.schedule} {spec.rule}",
                f"For {describe_decoder(spec)}, J = {describe_j(report['floor'])}.",
                " ".join(describe_floor(report["floor"])),
                markdown_table(SET_HEADER, set_rows(report)),
                f"![The dominant trapping sets]({drawing})" if entries else "",
            ]
            build.set_section(Path(report_name).stem, "\n\n".join(parts))


def analyze(
    code: Any,
    *,
    decoder: DecoderSpec | None = None,
    effort: float = 1.0,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> dict[str, Any]:
    """What `qclift analyze --json` prints. With `out`, it is saved there beside a drawing."""
    spec, code = decoder or decoder_for(code), load_code(code)
    if not (spec.is_gallager or spec.is_fixed_point):
        raise InputError("J is defined for the hardware's decoders, not for floating point")
    folder = None if out is None else Folder(Path(out))
    if folder:
        folder.check_writable(file_names(spec))
    found = analyze_code(code, spec, [spec.schedule], THOROUGH, effort=effort, progress=progress)
    report = {
        "format": FORMAT,
        **found.facts(),
        "decoder": asdict(spec),
        **found.findings(spec.schedule),
        "floor": found.floors[spec.schedule].to_dict(),
        "skipped": found.skipped,
    }
    if folder:
        progress("Drawing the trapping sets", None)
        _save(report, code, spec, folder)
    return report
