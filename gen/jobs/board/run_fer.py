"""`run` with points: error rates from the tester on the chip."""

import contextlib
import os
import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from boards.link import LinkError
from boards.protocol import DEFAULT_BAUD
from gen.jobs.board.legs import Legs
from gen.jobs.board.plan import plan_for
from gen.jobs.board.point import PointRun
from gen.jobs.board.port import SIMULATED, connect, iteration_limit
from gen.jobs.fer.curves import checked_points
from gen.jobs.fer.files import PLOT, Output
from gen.jobs.fer.subjects import subjects_of
from gen.markdown import markdown_table
from gen.report.curves import table
from gen.store.build_dir import Build, open_build
from sim.channel import channels
from sim.common.errors import InputError
from sim.common.progress import Progress, silent
from sim.common.settings import whole_number
from sim.results import Curve
from sim.runs.runner import UNLIMITED

_SAVE_SECONDS = 10
_BOARD_FRAMES, _SIMULATED_FRAMES = 10**9, 10**4


@dataclass
class BoardRun:
    curve: Curve
    noise_units: int = 0
    clocks: list[int] = field(default_factory=list)
    """For each point, the clocks that the chip spent on it."""
    mismatches: list[str] = field(default_factory=list)
    """Each way in which the chip and the golden model differ."""


class _Sweep:
    """It can save its counts so far at any moment, whatever may interrupt it."""

    def __init__(self, empty: Curve, output: Output | None, progress: Progress) -> None:
        self.output, self.progress = output, progress
        self.result = BoardRun(empty)
        self._runs: list[PointRun] = []

    def _counted(self) -> list[PointRun]:
        return [run for run in self._runs if run.legs.total.frames]

    def save(self, *, finished: bool) -> None:
        runs = self._counted()
        for run in runs:
            run.legs.save()
        points = [run.result() for run in runs]
        self.result.curve = replace(self.result.curve, points=[s.point for s in points])
        self.result.clocks = [run.legs.total.clocks for run in runs]
        if self.output and points:
            self.output.save([self.result.curve], [points], finished=finished)

    def kept(self) -> str:
        if not (runs := self._counted()):
            return "nothing had been counted"
        last, x = runs[-1].legs.total, runs[-1].legs.x
        counts = f"{last.frame_errors:,} errors in {last.frames:,} frames at {x:g}"
        where = f", are in {self.output.folder.path} for --resume" if self.output else ""
        return f"the counts so far, last {counts}{where}"

    def measure(self, run: PointRun, limits: tuple[int, int], check: bool) -> None:
        x, saved_at = run.legs.x, time.monotonic()
        self._runs.append(run)
        self.progress(f"Testing at {x:g}", 0)
        for done in run.count(*limits):
            self.progress(f"Testing at {x:g}", done)
            if time.monotonic() > saved_at + _SAVE_SECONDS:
                self.save(finished=False)
                saved_at = time.monotonic()
        faults = [*run.wrongly_failed(), *(run.wrong_counters(self.progress) if check else ())]
        if run.hung:
            faults.append(f"the decoder hung after {run.legs.total.frames:,} frames")
        if faults:
            run.legs.distrust()
        run.legs.save()
        self.result.mismatches += [f"at {x:g}, {fault}" for fault in faults]


def _add_to_datasheet(build: Build, curve: Curve, out: Path) -> None:
    assert curve.decoder
    key = f"{curve.source}-tester-{curve.channel}{build.tag}"
    where = "on a board" if curve.source == "board" else "in a simulation of the board"
    text = (
        f"## Error rate {where} ({curve.channel.upper()})\n\n"
        f"Counted by the tester around this decoder: {curve.decoder.describe()}.\n\n"
        f"![Frame error rate]({key}.png)\n\n{markdown_table(*table(curve))}"
    )
    with contextlib.suppress(InputError):  # The build may be read-only.
        build.folder.write({f"{key}.png": (out / PLOT).read_bytes()})
        build.set_section(key, text)


def run_fer(
    directory: str | os.PathLike[str],
    *,
    port: str,
    points: Iterable[float],
    channel: str | None = None,
    min_errors: int = 100,
    max_frames: int | None = None,
    iterations: int | None = None,
    check: bool = False,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    baud: int = DEFAULT_BAUD,
    timeout: float = 5.0,
    resume: bool = False,
    progress: Progress = silent,
) -> BoardRun:
    """Count frame errors on a board, or on "sim", with the settings and the files of `fer`.

    `max_frames` defaults to 10^9, and on "sim" to 10^4. The model always decodes the frames that
    the chip logged as failed; with `check` it repeats the whole run. If the link is lost or the
    run interrupted, `out` keeps the counts so far, and a run with `resume` adds to them.
    """
    if resume and out is None:
        raise InputError("resume needs out, the folder of the run to go on from")
    build = open_build(directory)
    spec = build.spec.limited_to(iteration_limit(build, iterations))
    (subject,) = subjects_of([directory], spec, 0)
    channel, xs = (
        channel or subject.spec.usual_channel,
        checked_points(() if points is None else points) or [],
    )
    for x in xs:
        channels.check_point(channel, x, build.code.rate)
        channels.check_gaussian(channel, "the board's tester")
        channels.check_reading(build.spec, channel)
    if max_frames is None:
        max_frames = _SIMULATED_FRAMES if port == SIMULATED else _BOARD_FRAMES
    limits = (
        min(whole_number("max_frames", max_frames, 1), UNLIMITED),
        min(whole_number("min_errors", min_errors, 1), 1 << 32),
    )
    seed = whole_number("seed", seed, 0)
    empty = replace(subject.empty_curve(channel), source="rtl" if port == SIMULATED else "board")
    output = None if out is None else Output(Path(out), [replace(subject, build=None)])
    sweep, timing = _Sweep(empty, output, progress), build.record.hardware.timing
    folder = output.progress_folder if output else None
    with connect(plan_for(build), port, baud, timeout, progress) as host:
        if not host.plan.units:
            raise InputError(f"the board on {port} has no tester: it was made with --noise-units 0")
        sweep.result.noise_units = host.plan.units
        levels = [Legs(host.plan, empty, x, seed, folder, resume=resume) for x in xs]
        if resume and not any(level.legs for level in levels):
            raise InputError(
                f"{out} holds no counts to resume for these points with this board, channel, seed "
                "and iteration limit; leave out --resume to start afresh"
            )
        try:
            for level in levels:
                sweep.measure(PointRun(host, subject, timing, level), limits, check)
        except LinkError as error:
            raise LinkError(f"{error}; {sweep.kept()}") from None
        except KeyboardInterrupt:
            with contextlib.suppress(LinkError):
                host.stop()
            raise
        finally:
            sweep.save(finished=True)
    if output and not sweep.result.mismatches:
        _add_to_datasheet(build, sweep.result.curve, output.folder.path)
    return sweep.result
