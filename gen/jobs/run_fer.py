"""`run` with points: error rates from the tester on the chip."""

import contextlib
import hashlib
import os
import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from boards.host import Host
from boards.link import LinkError
from boards.noise_table import alias_table, byte_weights
from boards.protocol import DEFAULT_BAUD, Counts
from boards.replay import Replay
from gen.build_dir import Build, open_build
from gen.datasheet import markdown_table
from gen.jobs.board_plan import plan_for
from gen.jobs.fer import checked_points
from gen.jobs.fer_files import PLOT, Output, table
from gen.jobs.fer_subjects import Subject, describe, subjects_of
from gen.jobs.run_port import SIMULATED, connect, iteration_limit
from sim import channels, model
from sim.errors import InputError
from sim.progress import Progress, silent
from sim.results import Curve, Point
from sim.runs.runner import UNLIMITED
from sim.runs.simulation import Simulated
from sim.settings import whole_number

_POLL_SECONDS = 0.1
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


def _point(x: float, counts: Counts, k: int, seconds: float) -> Point:
    return Point.counted(
        x,
        counts.frames,
        counts.frame_errors,
        seconds=seconds,
        undetected=counts.undetected,
        message_errors=counts.message_errors,
        bit_errors=counts.bit_errors,
        ber=counts.bit_errors / max(counts.frames * k, 1),
        ber_high=None if counts.bit_errors else Point.counted(x, counts.frames, 0).high,
        mean_iterations=counts.iterations / counts.frames,
    )


class _Sweep:
    """Its `result` holds the counts so far at every moment, whatever may interrupt it."""

    def __init__(
        self, subject: Subject, empty: Curve, output: Output | None, progress: Progress
    ) -> None:
        self.subject, self.output, self.progress = subject, output, progress
        self.result = BoardRun(empty)
        self._points: list[Simulated] = []

    def save(self, *, finished: bool) -> None:
        self.result.curve = replace(self.result.curve, points=[s.point for s in self._points])
        if self.output and self._points:
            self.output.save([self.result.curve], [self._points], finished=finished)

    def kept(self) -> str:
        if not self._points:
            return "nothing had been counted"
        last = self._points[-1].point
        counts = f"{last.frame_errors:,} errors in {last.frames:,} frames at {last.x:g}"
        where = f", are in {self.output.folder.path}" if self.output else ""
        return f"the counts so far, last {counts}{where}"

    def _watch(self, host: Host, x: float, frames: int, errors: int) -> Counts:
        code, before = self.subject.code, len(self._points)
        none = np.zeros((0, code.n), np.uint8)
        symbol = np.uint8 if self.subject.spec.is_gallager else np.int8
        started = saved = time.monotonic()
        while True:
            counts, ended = host.counts()
            now = time.monotonic()
            if counts.frames:
                point = _point(x, counts, code.k, now - started)
                self._points[before:] = [Simulated(point, none, none.view(symbol))]
            if ended:
                return counts
            done = max(counts.frames / frames, counts.frame_errors / errors)
            self.progress(f"Testing at {x:g}", done)
            if now > saved + _SAVE_SECONDS:
                self.save(finished=False)
                saved = now
            time.sleep(_POLL_SECONDS)

    def _fetch_failures(self, host: Host, replay: Replay, counts: Counts, x: float) -> None:
        if not (numbers := host.failures(counts)):
            return
        frames = [replay.frames(number, 1) for number in numbers]
        sent, received = map(np.concatenate, zip(*frames, strict=True))
        self._points[-1] = self._points[-1]._replace(sent=sent, received=received)
        decoded = model.decode(self.subject.code.graph, self.subject.spec, received)
        if right := int((decoded.bits == sent).all(axis=1).sum()):
            self.result.mismatches.append(
                f"at {x:g}, the model decodes {right} of {len(sent)} frames that the chip got wrong"
            )

    def measure(
        self, host: Host, x: float, limits: tuple[int, int], seed: int, check: bool
    ) -> None:
        spec, channel = self.subject.spec, self.result.curve.channel
        noise = alias_table(byte_weights(spec, channel, x, self.subject.code.rate))
        # A point's noise depends on neither the other points nor their order.
        digest = hashlib.sha256(f"{seed} {channel} {x!r}".encode()).digest()
        replay = Replay(host.plan, noise, int.from_bytes(digest[:8], "little"))
        frames, errors = limits
        self.progress(f"Testing at {x:g}", 0)
        host.start(
            noise, seed=replay.seed, iterations=spec.iterations, frames=frames, errors=errors
        )
        counts = self._watch(host, x, frames, errors)
        self.result.clocks.append(counts.clocks)
        self._fetch_failures(host, replay, counts, x)
        if check:
            expected = replay.counts(spec, counts.frames, self.progress)
            for name, chip, wanted in zip(Counts._fields, counts, expected, strict=True):
                if name != "clocks" and chip != wanted:
                    difference = f"at {x:g}, {name} is {chip} on the chip and {wanted} in the model"
                    self.result.mismatches.append(difference)


def _add_to_datasheet(build: Build, curve: Curve, out: Path) -> None:
    assert curve.decoder
    key = f"{curve.source}-tester-{curve.channel}"
    where = "on a board" if curve.source == "board" else "in a simulation of the board"
    text = (
        f"## Error rate {where} ({curve.channel.upper()})\n\n"
        f"Counted by the tester around this decoder: {describe(curve.decoder)}.\n\n"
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
    progress: Progress = silent,
) -> BoardRun:
    """Count frame errors on a board, or on "sim", with the settings and the files of `fer`.

    `max_frames` defaults to 10^9, and on "sim" to 10^4. The model always decodes the frames that
    the chip logged as failed; with `check` it repeats the whole run. If the link is lost or the
    run interrupted, `out` keeps the counts so far.
    """
    build = open_build(directory)
    spec = replace(build.spec, iterations=iteration_limit(build, iterations))
    (subject,) = subjects_of([directory], spec, 0)
    channel, xs = (
        channel or subject.usual_channel,
        checked_points(() if points is None else points) or [],
    )
    for x in xs:
        channels.check_point(channel, x, build.code.rate)
    if max_frames is None:
        max_frames = _SIMULATED_FRAMES if port == SIMULATED else _BOARD_FRAMES
    limits = (
        min(whole_number("max_frames", max_frames, 1), UNLIMITED),
        min(whole_number("min_errors", min_errors, 1), 1 << 32),
    )
    seed = whole_number("seed", seed, 0)
    empty = replace(subject.empty_curve(channel), source="rtl" if port == SIMULATED else "board")
    output = None if out is None else Output(Path(out), [replace(subject, build=None)])
    sweep = _Sweep(subject, empty, output, progress)
    with connect(plan_for(build), port, baud, timeout, progress) as host:
        if not host.plan.units:
            raise InputError(f"the board on {port} has no tester: it was made with --noise-units 0")
        sweep.result.noise_units = host.plan.units
        try:
            for x in xs:
                sweep.measure(host, x, limits, seed, check)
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
