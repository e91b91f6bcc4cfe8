"""What `fer` writes: its output folder, and its section of a build's datasheet."""

import contextlib
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gen.jobs.fer.subjects import Subject
from gen.markdown import markdown_table
from gen.report.plots import plot_png, table_files
from gen.store.folder import Folder
from sim.errors import InputError
from sim.failures import FailingFrames
from sim.results import Curve, Point
from sim.runs.simulation import Simulated

PLOT = "fer.png"


def failures_name(curve: int) -> str:
    return f"failures-{curve + 1}.npz"


def default_folder(subjects: Sequence[Subject], channel: str | None) -> Path:
    names = "+".join(subject.label.split(": ")[0] for subject in subjects)[:100]
    spec = subjects[0].spec
    rule = "" if spec.rule in names else f"-{spec.rule}"
    name = f"{names}{rule}{'-float' * spec.floating}{'-flooding' * (spec.schedule != 'layered')}"
    name += f"-{channel or spec.usual_channel}"
    return Path("build", "fer", re.sub(r"[^\w+.-]+", "_", name, flags=re.ASCII).lstrip(".-"))


def _rate(value: float | None, high: float | None) -> str:
    return "" if value is None else f"{value:.2e}" if value else f"< {high:.1e}"


def _interval(low: float | None, high: float | None) -> str:
    return f"{low:.1e} to {high:.1e}" if low else f"0 to {high:.1e}"


def _row(p: Point) -> list[str]:
    rates = [_rate(p.fer, p.high), _interval(p.low, p.high)]
    if p.estimate:
        return [f"{p.x:g}", "estimate", "", *rates, "", "", "", f"{p.seconds:.1f}", ""]
    counts = [f"{p.x:g}", f"{p.frames:,}", f"{p.frame_errors:,}"]
    more = [_rate(p.ber, p.ber_high), f"{p.undetected:,}", f"{p.mean_iterations:.2f}"]
    check = _rate(p.check_fer, p.check_high) + " (disagrees)" * p.disagrees
    return [*counts, *rates, *more, f"{p.seconds:.1f}", check]


def table(curve: Curve) -> tuple[list[str], list[list[str]]]:
    """A header and rows, for a curve from `fer`."""
    x = "crossover" if curve.channel == "bsc" else "Eb/N0 dB"
    header = [x, "frames", "errors", "FER", "95% interval", "BER", "undetected", "iterations"]
    header += ["seconds", "estimator"][: 1 + any(p.check_fer is not None for p in curve.points)]
    return header, [_row(point)[: len(header)] for point in curve.points]


def _add_to_datasheet(subject: Subject, curve: Curve, plot: bytes) -> None:
    build = subject.build
    if build is None or (subject.spec.rule, subject.spec.floating) != (build.spec.rule, False):
        return
    key, where = f"fer-{curve.channel}", "the BSC" if curve.channel == "bsc" else "AWGN"
    text = (
        f"## Error rate on {where}\n\nFrom the golden model, on random codewords: "
        f"{subject.spec.describe()}.\n\n![Frame error rate]({key}.png)\n\n"
        + markdown_table(*table(curve))
    )
    # The results are already saved, and a build that is only being read may be read-only.
    with contextlib.suppress(InputError):
        build.folder.write({f"{key}.png": plot})
        build.set_section(key, text)


class Output:
    def __init__(self, path: Path, subjects: Sequence[Subject]) -> None:
        self.folder, self.subjects = Folder(path), subjects
        self.progress_folder = path / "progress"
        self.folder.check_writable(
            [*table_files([]), PLOT, *map(failures_name, range(len(subjects)))]
        )
        try:
            self.progress_folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write to {path}: {error.strerror}") from None

    def save(
        self, curves: Sequence[Curve], failures: Sequence[Sequence[Simulated]], *, finished: bool
    ) -> None:
        files = table_files(curves)
        for i, (subject, curve, kept) in enumerate(
            zip(self.subjects, curves, failures, strict=False)
        ):
            if any(len(simulated.sent) for simulated in kept):
                files[failures_name(i)] = FailingFrames(
                    subject.code.graph.digest,
                    subject.spec,
                    curve.channel,
                    np.concatenate([np.full(len(s.sent), s.point.x) for s in kept]),
                    np.concatenate([simulated.sent for simulated in kept]),
                    np.concatenate([simulated.received for simulated in kept]),
                ).to_bytes()
        self.folder.write(files)
        # What an earlier run left must not pass for a part of this one.
        earlier = [PLOT, *(file.name for file in self.folder.path.glob("failures-*.npz"))]
        self.folder.discard(name for name in earlier if name not in files)
        if finished:
            decoders = {subject.spec.describe() for subject in self.subjects}
            plot = plot_png(curves, decoders.pop() if len(decoders) == 1 else "")
            self.folder.write({PLOT: plot})
            for subject, curve in zip(self.subjects, curves, strict=True):
                _add_to_datasheet(subject, curve, plot)
