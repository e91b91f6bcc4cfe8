"""One noise level on the tester: count, watch for a hang, and hold the counts to the model."""

import time
from collections.abc import Iterator
from functools import cache

import numpy as np

from boards.host import Host
from boards.protocol import LOG_ENTRIES, Counts
from gen.hdl.facts import Timing
from gen.jobs.board.legs import Leg, Legs
from gen.jobs.fer.subjects import Subject
from sim import model
from sim.common.arrays import Array, Bits
from sim.common.progress import Progress
from sim.results import Point
from sim.runs.simulation import Simulated

_POLL_SECONDS = 0.1
_START_CLOCKS = 1000
"""More than the tester takes to seed its generators and fill its pipeline."""


class PointRun:
    def __init__(self, host: Host, subject: Subject, timing: Timing, legs: Legs) -> None:
        self._host, self._subject, self.legs = host, subject, legs
        self._failing: list[tuple[Bits, Array]] = []
        slowest = timing.latency_for(subject.spec.iteration_limit) + host.plan.draws_per_frame
        self._patience = 4 * slowest + _START_CLOCKS
        self.hung = False

    def count(self, frames: int, errors: int) -> Iterator[float]:
        """Run a leg until the totals reach a limit. Yields the fraction done after each poll."""
        host, legs, before = self._host, self.legs.legs, self.legs.total
        if before.frames >= frames or before.frame_errors >= errors:
            return
        number = len(legs)
        host.start(
            self.legs.noise,
            seed=self.legs.replay(number).seed,
            iterations=self._subject.spec.iteration_limit,
            frames=frames - before.frames,
            errors=errors - before.frame_errors,
        )
        started, ended = time.monotonic(), False
        counts = last_gain = Counts()
        failures: list[int] = []
        while True:
            # The log is read first: the counts then show that no reset has spoilt it.
            failures = failures + host.failures(counts, len(failures))
            complete = ended or self.hung
            counts, ended = host.counts()
            if counts.frames:
                legs[number:] = [Leg(counts, time.monotonic() - started, failures)]
            if complete:
                break
            last_gain = counts if counts.frames > last_gain.frames else last_gain
            self.hung = not ended and counts.clocks > last_gain.clocks + self._patience
            if not (ended or self.hung):
                total = self.legs.total
                yield max(total.frames / frames, total.frame_errors / errors)
                time.sleep(_POLL_SECONDS)
        if self.hung:
            host.stop()

    def _failing_frames(self) -> tuple[Bits, Array]:
        """The words sent and received in the first failures, made again from their numbers."""
        logged = [(k, frame) for k, leg in enumerate(self.legs.legs) for frame in leg.failures]
        replay = cache(self.legs.replay)
        for leg, frame in logged[len(self._failing) : LOG_ENTRIES]:
            self._failing.append(replay(leg).frames(frame, 1))
        none = np.zeros((0, self._subject.code.n), np.uint8)
        empty = none, none.view(self._subject.spec.input.value)
        sent, received = map(np.concatenate, zip(empty, *self._failing, strict=True))
        return sent, received

    def result(self) -> Simulated:
        """The point so far. It needs at least one frame."""
        x, counts = self.legs.x, self.legs.total
        columns = self._host.plan.columns.outputs
        # With --sent-only, punctured information bits never reach the tester.
        seen = int(np.isin(self._subject.code.encoder.info_positions, columns).sum())
        point = Point.counted(
            x,
            counts.frames,
            counts.frame_errors,
            seconds=self.legs.seconds,
            undetected=counts.undetected,
            message_errors=counts.message_errors,
            bit_errors=counts.bit_errors,
            ber=counts.bit_errors / max(counts.frames * seen, 1),
            ber_high=None if counts.bit_errors else Point.counted(x, counts.frames, 0).high,
            mean_iterations=counts.iterations / counts.frames,
        )
        return Simulated(point, *self._failing_frames())

    def wrongly_failed(self) -> Iterator[str]:
        """A complaint, if the model decodes frames that the chip logged as failed."""
        sent, received = self._failing_frames()
        decoded = model.decode(self._subject.code.graph, self._subject.spec, received)
        failed = self._host.plan.wrong_bits(decoded.bits, sent).any(axis=1)
        if right := len(sent) - int(failed.sum()):
            yield f"the model decodes {right} of {len(sent)} frames that the chip got wrong"

    def wrong_counters(self, progress: Progress) -> Iterator[str]:
        """A complaint for each counter that differs when the model repeats every leg."""
        repeats = [
            self.legs.replay(number).counts(self._subject.spec, leg.counts.frames, progress)
            for number, leg in enumerate(self.legs.legs)
        ]
        for name, chip, *parts in zip(Counts._fields, self.legs.total, *repeats, strict=True):
            if name != "clocks" and chip != sum(parts):
                yield f"{name} is {chip} on the chip and {sum(parts)} in the model"
