"""`fer`: error-rate curves of the golden model."""

import os
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gen.jobs.fer.files import Output
from gen.jobs.fer.subjects import Subject, subjects_of
from sim.channel.channel_kinds import CHANNELS
from sim.channel.channels import check_gaussian, check_point
from sim.common.errors import InputError, QcliftWarning
from sim.common.progress import Progress, silent
from sim.common.settings import whole_number
from sim.decoder.spec import DecoderSpec
from sim.results import Curve, Curves, Point
from sim.runs.link import Link
from sim.runs.runner import UNLIMITED, Goal, Runner
from sim.runs.sequential import TargetTest, checked_target
from sim.runs.simulation import Simulated, simulate_point, warm_up
from sim.runs.workers import open_workers

if TYPE_CHECKING:
    from gen.design.estimator import Estimator

FLOOR_DEPTH = 1e-12
"""Without given points, `floor` goes on until a curve is below this."""
USUAL_FRAMES = 10**8
_HOPELESS = 0.9
_SWEEP_POINTS = 40


def _ladder(link: Link) -> list[float]:
    """Noise levels from hopeless to nearly clean."""
    if link.channel == "bsc":
        sparse = [float(f"{step}e-{decade}") for decade in range(4, 14) for step in (10, 5, 2)]
        return [x / 1000 for x in (150, 100, 80, 60, 50, 40, 30, 20, 15, 10, 7, 5, 3, 2)] + sparse
    stride = 0.5 if link.graph.n < 2000 else 0.25
    kind = CHANNELS[link.channel]
    dbs = [-1 + stride * i for i in range(round(min(25 + kind.handicap_db, 50) / stride))]
    if kind.in_db:
        return dbs
    return [float(f"{x:.3g}") for x in map(link.point_at, dbs) if x > 1e-30]


def _sweep(runner: Runner, link: Link) -> list[float]:
    """The ladder from its last hopeless point on."""
    xs, step = _ladder(link), "Finding where the curve starts"
    while len(xs) > 2 and simulate_point(runner, link, xs[1], Goal(64), step).point.fer > _HOPELESS:
        del xs[0]
    return xs[:_SWEEP_POINTS]


def _measure(
    runner: Runner, link: Link, x: float, goal: Goal, estimator: "Estimator | None", label: str
) -> Point | Simulated:
    step = f"{label} at {CHANNELS[link.channel].label(x)}"
    before = runner.seconds
    estimate = estimator.estimate(x) if estimator else None
    if estimator is None or estimate is None:
        return simulate_point(runner, link, x, goal, step)
    fer, low, high = estimate[:3]
    about: dict[str, Any] = {
        "seen_high": estimate.seen_high,
        "lower_bound": estimator.lower_bound(x),
        "capped": estimate.capped,
    }
    if fer * goal.trials >= goal.events:
        simulated = simulate_point(runner, link, x, goal, step)
        checked = replace(simulated.point, check_fer=fer, check_low=low, check_high=high, **about)
        return simulated._replace(point=checked)
    about |= {"seconds": runner.seconds - before, "estimate": True, "causes": estimate.causes}
    point = Point(x=x, frames=0, frame_errors=0, fer=fer, low=low, high=high, **about)
    caveat = f"The upper end is far above the estimate, as it allows for {estimate.unproved}"
    return replace(point, caveat=caveat) if point.is_wide else point


def _trace(
    runner: Runner,
    subject: Subject,
    link: Link,
    xs: Sequence[float] | None,
    goal: Goal,
    floor_effort: float | None,
) -> Iterator[tuple[Curve, Simulated | None]]:
    """The curve after each of its points, with that point's simulation if it had one."""
    warm_up(runner, link, xs[0] if xs else 0.1)
    levels = xs or _sweep(runner, link)
    estimator = None
    if floor_effort:
        from gen.design.estimator import Estimator  # Plain curves start sooner without it.

        estimator = Estimator(runner, subject.code, link, levels, floor_effort, subject.proved)
    curve = subject.empty_curve(link.channel)
    for x in levels:
        found = _measure(runner, link, x, goal, estimator, subject.label)
        point, simulated = (found, None) if isinstance(found, Point) else (found.point, found)
        curve = replace(curve, points=[*curve.points, point])
        if estimator and not curve.n_j and (asymptote := estimator.asymptote()):
            curve = replace(curve, j=asymptote[0], n_j=asymptote[1], n_j_exact=asymptote[2])
        yield curve, simulated
        deep = point.estimate and point.fer < FLOOR_DEPTH
        if not xs and (deep if estimator else point.frame_errors < goal.events):
            return


def checked_points(points: Iterable[float] | None) -> list[float] | None:
    if points is None:
        return None
    try:
        xs = [float(x) for x in points] if not isinstance(points, str) else []
    except (TypeError, ValueError):
        xs = []
    if not xs:
        raise InputError(f"points must be a list of one or more numbers, not {points!r}")
    return xs


def _goal(test: TargetTest | None, max_frames: int | None, min_errors: int) -> Goal:
    usual = UNLIMITED if test else USUAL_FRAMES
    frames = whole_number("max_frames", usual if max_frames is None else max_frames, 1)
    limits = min(frames, UNLIMITED), min(whole_number("min_errors", min_errors, 1), UNLIMITED)
    if test and limits[0] < test.frames_to_pass():
        warnings.warn(
            f"this test cannot pass, since that takes {test.frames_to_pass():,} frames without an "
            f"error, and it stops at {limits[0]:,}",
            QcliftWarning,
            stacklevel=3,
        )
    return test.goal(*limits) if test else Goal(*limits)


def _points_to_test(
    subjects: Sequence[Subject], channel: str, xs: list[float] | None, floor: bool
) -> list[float]:
    if floor:
        raise InputError("--target-fer is a test by plain simulation, so it cannot go with --floor")
    targets = (subject.build and subject.build.record.target for subject in subjects)
    if not (xs := xs or sorted({t.point for t in targets if t and t.channel == channel})):
        raise InputError("--target-fer needs --points, or a build that was designed for a target")
    return xs


def _judged(curve: Curve, test: TargetTest, count: int) -> Curve:
    passed = sum(test.passes(point.frames, point.frame_errors) for point in curve.points)
    return replace(curve, target_fer=test.fer, passed=passed == count)


def fer(
    *codes: Any,
    decoder: DecoderSpec | Sequence[DecoderSpec | None] | None = None,
    channel: str | None = None,
    points: Iterable[float] | None = None,
    min_errors: int = 100,
    max_frames: int | None = None,
    floor: bool = False,
    target_fer: float | None = None,
    effort: float = 1.0,
    workers: int | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> list[Curve]:
    """One error-rate curve for each code, on random codewords.

    A `packet` gets one for each kind of its code blocks.
    `decoder` is one spec, or one for each code. `channel` defaults to what the first decoder takes:
    "bsc", "awgn", "read2" or "read3". Others are such as "qam16", "rayleigh" and "qam64-rayleigh".
    `points` defaults to a sweep that goes as deep as it can. A point
    ends with the chunk of frames that reaches `min_errors`, or at `max_frames`, by default
    1e8. With `floor`, points beyond that reach are estimated instead, from samples in proportion
    to `effort`.

    With `target_fer`, each point runs until its counts show on which side of that it lies, with no
    default limit on the frames, and each curve's `passed` says whether all lie below. The points
    default to the one that a build was designed for.

    With `out`, results and progress are saved in that folder and the same call resumes from it;
    a build directory that runs with its own rule also gets the curve in its datasheet.
    """
    test = None if target_fer is None else TargetTest(checked_target(target_fer))
    goal = _goal(test, max_frames, min_errors)
    xs, seed = checked_points(points), whole_number("seed", seed, 0)
    if not 0 < effort <= 1e6:
        raise InputError(f"effort must be above 0 and at most a million, not {effort!r}")
    subjects = subjects_of(codes, decoder, seed)
    channel = channel or subjects[0].spec.usual_channel
    if test:
        xs = _points_to_test(subjects, channel, xs, floor)
    for x in xs or [0.1]:
        check_point(channel, x, rate=1)
    output = Output(Path(out), subjects, floor) if out is not None else None
    links = [subject.link(channel) for subject in subjects]
    if floor:
        check_gaussian(channel, "--floor")
    for link in links:
        if floor and link.by_message:
            raise InputError("--floor is for a code, and cannot take a packet")
        check_point("bsc" if channel == "bsc" else "awgn", 0.1, link.rate)

    for caution in filter(None, (subject.caution(channel) for subject in subjects)):
        warnings.warn(caution, QcliftWarning, stacklevel=2)

    curves = Curves()
    failures: list[list[Simulated]] = []
    with open_workers(workers, scheduler) as pool:
        runner = Runner(pool, seed, output.progress_folder if output else None, progress)
        saved_at = time.monotonic()
        for i, (subject, link) in enumerate(zip(subjects, links, strict=True)):
            failures.append([])
            for curve, simulated in _trace(
                runner, subject, link, xs, goal, effort if floor else None
            ):
                curves[i:] = [_judged(curve, test, len(xs or ())) if test else curve]
                failures[i] += [simulated] if simulated else []
                if output and time.monotonic() > saved_at + 1:
                    output.save(curves, failures, finished=False)
                    saved_at = time.monotonic()
    if output:
        progress("Drawing the plot", None)
        output.save(curves, failures, finished=True)
    return curves
