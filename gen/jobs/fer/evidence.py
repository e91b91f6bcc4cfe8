"""What `fer` adds to a build: every run's points, and the datasheet's section on them all."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import replace

from gen.jobs.fer.subjects import Subject
from gen.markdown import markdown_table, plain
from gen.report.curves import caveats, dominant_causes, estimates_table, table, verdict
from gen.report.plots import plot_png
from gen.store.build_dir import Build
from gen.store.migration import has_unsound_estimates
from sim.channel.channel_kinds import CHANNELS
from sim.common.errors import InputError
from sim.decoder.graph import Graph
from sim.results import Curve, Point, load_results, results_json


def causes_png(graph: Graph, curve: Curve) -> bytes | None:
    if not (dominant := dominant_causes(curve)):
        return None
    from gen.report.drawings import sets_png

    label = CHANNELS[curve.channel].label
    panels = [(f"{c.name}\n{c.share:.0%} of the FER at {label(x)}", c.example) for x, c in dominant]
    return sets_png(graph, panels)


def _merged(old: Curve, new: Curve) -> Curve:
    """Each point keeps its longest simulation and its latest estimate.

    Runs with one seed share their frames, so their counts cannot be added.
    """
    kept: dict[tuple[float, bool], Point] = {}
    for point in (*old.points, *new.points):
        rival = kept.setdefault((point.x, point.estimate), point)
        kept[point.x, point.estimate] = max(point, rival, key=lambda each: each.frames)
    order = 1 if CHANNELS[new.channel].in_db else -1
    points = sorted(kept.values(), key=lambda point: (order * point.x, point.estimate))
    return replace(new if new.n_j else old, points=points, target_fer=None, passed=None)


def _with_run(stored: Sequence[Curve], run: Curve) -> list[Curve]:
    """One curve for each decoder, and beside them one for each point that was tested."""

    def key(curve: Curve) -> object:
        return curve.decoder, curve.target_fer, curve.target_fer and curve.points[0].x

    curves = {key(curve): curve for curve in stored}
    untested = replace(run, target_fer=None, passed=None)
    curves[key(untested)] = _merged(curves.get(key(untested), untested), run)
    for point in run.points if run.target_fer else ():
        test = replace(run, points=[point], passed=None)
        curves[key(test)] = test
    return [*curves.values()]


def _paragraphs(curve: Curve, tests: Sequence[Curve]) -> list[str]:
    assert curve.decoder
    header, rows = estimates_table(curve)
    verdicts = [verdict(test, test.points[0]) for test in tests if test.decoder == curve.decoder]
    return [
        f"From the golden model, on random codewords: {curve.decoder.describe()}.",
        markdown_table(*table(curve)),
        *(f"- {line}" for line in verdicts),
        *map(plain, caveats(curve)),
        *[markdown_table(header, rows)] * bool(rows),
    ]


def _keep_earlier_section(build: Build, key: str, run: Curve) -> None:
    """A release that stored no points left only its tables. New estimates replace unsound ones."""
    text = build.section(key)
    if text and not (has_unsound_estimates(text) and any(point.estimate for point in run.points)):
        tables = re.sub(r"^!\[.*\n*", "", text, flags=re.MULTILINE)
        build.set_section(f"{key}-earlier", tables.replace("\n", ", from an earlier run\n", 1))


def _add(build: Build, run: Curve) -> None:
    key, folder = f"fer-{run.channel}{build.tag}", build.folder
    store, plot, drawn = f"{key}.json", f"{key}.png", f"{key}-causes.png"
    folder.check_writable([store, plot])
    if not (known := folder.owns(store)):
        _keep_earlier_section(build, key, run)
    stored = _with_run(load_results(build.path / store) if known else [], run)
    curves = sorted((c for c in stored if not c.target_fer), key=lambda c: c.decoder != build.spec)
    names = [curve.decoder.describe() if curve.decoder else "" for curve in curves]
    labelled = [replace(curve, label=name) for curve, name in zip(curves, names, strict=True)]
    image = plot_png(labelled) if curves[1:] else plot_png(curves, names[0])
    files: dict[str, str | bytes] = {store: results_json(stored), plot: image}
    parts = [f"## Error rate on {CHANNELS[run.channel].title}", f"![Frame error rate]({plot})"]
    for curve in curves:
        parts += _paragraphs(curve, [each for each in stored if each.target_fer])
        wanted = drawn not in files and folder.can_write(drawn)
        if wanted and (drawing := causes_png(build.code.graph, curve)):
            files[drawn] = drawing
            parts.append(f"![The main causes of the floor]({drawn})")
    folder.write(files, discard={drawn} - {*files})
    build.set_section(key, "\n\n".join(parts))


def add_to_datasheet(subject: Subject, run: Curve) -> None:
    build = subject.build
    if build and (subject.spec.rule, subject.spec.floating) == (build.spec.rule, False):
        # The results are already saved, and a build that is only being read may be read-only.
        with contextlib.suppress(InputError), build.folder.locked():
            _add(build, run)
