"""`analyze`: the cycles, trapping sets and error floor of one code under one decoder."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from gen.codes.code import Code
from gen.design.analysis import THOROUGH, analyze_code
from gen.design.facts import Findings, GuaranteeFacts, ProtographFacts, SetFacts
from gen.design.proof.theory import theory_of
from gen.jobs.protograph import first_step, protograph_facts
from gen.jobs.soundness import check_punctured_columns
from gen.markdown import markdown_table
from gen.report.datasheet import describe_guarantee, describe_j
from gen.store.build_dir import DESIGN, SetBuild, open_build
from gen.store.folder import Folder
from gen.store.load import decoder_for, load_code
from gen.store.records import FORMAT, plain_data
from sim.common.progress import Progress, silent
from sim.decoder.spec import DecoderSpec

SET_HEADER = ("(a,b)", "count", "critical number", "dominant")
HUNTED_HEADER = ("(a,b)", "found by the hunt")
_MOST_DRAWN, _LARGEST_DRAWN = 12, 16


class Report(NamedTuple):
    found: Findings
    decoder: DecoderSpec
    skipped: list[str]

    @property
    def guarantee(self) -> GuaranteeFacts:
        return self.found.floor[self.decoder.schedule]

    def to_dict(self) -> dict[str, Any]:
        found = plain_data(self.found)
        return {
            "format": FORMAT,
            **found["code"],
            "decoder": self.decoder.to_dict(),
            "trapping_sets": found["trapping_sets"],
            "searched": found["searched"],
            "hunted": found["hunted"],
            "floor": plain_data(self.guarantee),
            "skipped": self.skipped,
        }


def file_names(spec: DecoderSpec) -> tuple[str, str]:
    """The report and the drawing."""
    stem = f"{spec.rule}-{spec.schedule}" + f"-by-{spec.layer_rows}" * spec.has_wide_layers
    return f"analysis-{stem}.json", f"trapping-sets-{stem}.png"


def set_rows(found: Findings) -> list[tuple[str, ...]]:
    return [
        (
            f"({entry.a},{entry.b})",
            f"{entry.count:,}",
            str(entry.critical_number or "-"),
            "yes" if entry.dominant else "",
        )
        for entry in found.trapping_sets
    ]


def hunted_rows(found: Findings) -> list[tuple[str, ...]]:
    return [(f"({e.a},{e.b})" + ", codewords" * (not e.b), f"{e.found:,}") for e in found.hunted]


def _title(entry: SetFacts) -> str:
    critical = entry.critical_number
    harm = f"critical number {critical}" if critical else "no failure found"
    return f"{entry.count:,} ({entry.a},{entry.b}) sets\n{harm}"


def _to_draw(found: Findings) -> list[tuple[str, list[int]]]:
    """The census's dominant classes, and the smallest of the hunt's for each b beyond them."""
    dominant = [entry for entry in found.trapping_sets if entry.dominant]
    dominant.sort(key=lambda entry: entry.critical_number or 0)
    counted = {(entry.a, entry.b) for entry in found.trapping_sets}
    smallest = {e.b: e for e in reversed(found.hunted) if e.a <= _LARGEST_DRAWN}.values()
    hunted = [
        (f"{e.found:,} or more ({e.a},{e.b}) sets\nfrom the hunt", e.example)
        for e in smallest
        if (e.a, e.b) not in counted
    ][:4]
    listed = (dominant or found.trapping_sets)[: _MOST_DRAWN - len(hunted)]
    return [(_title(entry), entry.example) for entry in listed] + hunted


def _save(report: Report, code: Code, folder: Folder) -> None:
    from gen.report.drawings import sets_png  # Matplotlib is slow to import.

    found, spec = report.found, report.decoder
    report_name, drawing = file_names(spec)
    files: dict[str, str | bytes] = {report_name: json.dumps(report.to_dict(), indent=1) + "\n"}
    if entries := _to_draw(found):
        files[drawing] = sets_png(code.graph, entries)
    folder.write(files)
    folder.discard({drawing} - set(files))
    if (folder.path / DESIGN).is_file():
        build = open_build(folder.path)
        if not isinstance(build, SetBuild) and build.record.code.digest == found.code.digest:
            parts = [
                f"## Analysis: {spec.schedule} {spec.rule}",
                f"For {spec.describe()}, J = {describe_j(report.guarantee)}.",
                " ".join(describe_guarantee(report.guarantee)),
                markdown_table(SET_HEADER, set_rows(found)),
                markdown_table(HUNTED_HEADER, hunted_rows(found)),
                f"![The dominant trapping sets]({drawing})" if entries else "",
            ]
            build.set_section(Path(report_name).stem, "\n\n".join(parts))


def make_report(
    code: Code,
    spec: DecoderSpec,
    effort: float,
    out: str | os.PathLike[str] | None,
    progress: Progress,
) -> Report:
    theory_of(spec)  # Refuses a rule without a J before any file is touched.
    check_punctured_columns(code, spec)
    folder = None if out is None else Folder(Path(out))
    if folder:
        folder.check_writable(file_names(spec))
    found = analyze_code(code, spec, [spec.schedule], THOROUGH, effort=effort, progress=progress)
    report = Report(found.findings(spec.schedule), spec, found.skipped)
    if folder:
        progress("Drawing the trapping sets", None)
        _save(report, code, folder)
    return report


def protograph_report(facts: ProtographFacts, out: str | os.PathLike[str] | None) -> dict[str, Any]:
    report = {"format": FORMAT, "protograph": plain_data(facts)}
    if out is not None:
        Folder(Path(out)).write({"analysis-protograph.json": json.dumps(report, indent=1) + "\n"})
    return report


def analyze(
    code: Any,
    *,
    decoder: DecoderSpec | None = None,
    prelift: int = 1,
    effort: float = 1.0,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> dict[str, Any]:
    """What `qclift analyze --json` prints. With `out`, it is saved there beside a drawing."""
    spec, source = decoder or decoder_for(code), load_code(code)
    if base := first_step(source, prelift, 0):
        return protograph_report(protograph_facts(source, base), out)
    return make_report(source, spec, effort, out, progress).to_dict()
