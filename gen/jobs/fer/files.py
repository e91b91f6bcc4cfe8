"""What `fer` writes: its output folder."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gen.jobs.fer.evidence import add_to_datasheet, causes_png
from gen.jobs.fer.subjects import Subject
from gen.report.plots import plot_png, table_files
from gen.store.folder import Folder
from sim.common.errors import InputError
from sim.failures import FailingFrames
from sim.results import Curve
from sim.runs.simulation import Simulated

PLOT = "fer.png"


def failures_name(curve: int) -> str:
    return f"failures-{curve + 1}.npz"


def causes_name(curve: int) -> str:
    return f"causes-{curve + 1}.png"


def default_folder(subjects: Sequence[Subject], channel: str | None) -> Path:
    names = "+".join(subject.label.split(": ")[0] for subject in subjects)[:100]
    spec = subjects[0].spec
    rule = "" if spec.rule in names else f"-{spec.rule}"
    name = f"{names}{rule}{'-float' * spec.floating}{'-flooding' * (spec.schedule != 'layered')}"
    name += f"-by-{spec.layer_rows}" * spec.has_wide_layers + f"-{channel or spec.usual_channel}"
    return Path("build", "fer", re.sub(r"[^\w+.-]+", "_", name, flags=re.ASCII).lstrip(".-"))


class Output:
    def __init__(self, path: Path, subjects: Sequence[Subject], floor: bool = False) -> None:
        self.folder, self.subjects = Folder(path), subjects
        self.progress_folder = path / "progress"
        numbered = [
            name(i)
            for name in (failures_name, causes_name)[: 1 + floor]
            for i in range(len(subjects))
        ]
        self.folder.check_writable([*table_files([]), PLOT, *numbered])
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
        earlier = [
            name for name in self.folder.written() if name.startswith(("failures-", "causes-"))
        ]
        earlier.append(PLOT)
        self.folder.discard(name for name in earlier if name not in files)
        if finished:
            decoders = {subject.spec.describe() for subject in self.subjects}
            plot = plot_png(curves, decoders.pop() if len(decoders) == 1 else "")
            self.folder.write({PLOT: plot})
            for i, (subject, curve) in enumerate(zip(self.subjects, curves, strict=True)):
                if drawing := causes_png(subject.code.graph, curve):
                    self.folder.write({causes_name(i): drawing})
                add_to_datasheet(subject, curve)
