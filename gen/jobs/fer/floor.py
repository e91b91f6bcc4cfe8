"""Gives the floor estimators what the design tools know: exact counts, and trapping sets."""

from collections.abc import Sequence
from typing import Protocol

from gen.jobs.fer.subjects import Subject
from sim.intervals import Interval
from sim.rules import Input
from sim.runs.link import Link
from sim.runs.runner import Runner


class Estimator(Protocol):
    def estimate(self, x: float) -> Interval | None: ...

    def asymptote(self) -> tuple[int, float, bool] | None: ...


def _exact_counts(runner: Runner, subject: Subject) -> dict[int, int]:
    """The number of failing patterns of each weight at which it is known."""
    from gen.design.proof.bounds import prove_floor
    from gen.design.proof.theory import THEORIES

    if not THEORIES.has(subject.spec):
        return {}
    if subject.code.graph.punctured.any():
        return {}  # The counts would include errors in columns that are never sent.
    if not (proved := subject.proved):
        proved = prove_floor(subject.code, subject.spec, progress=runner.progress).facts()
    counted = {} if proved.n_j is None else {proved.j_lower: proved.n_j}
    return dict.fromkeys(range(proved.j_lower), 0) | counted


def floor_estimator(
    runner: Runner, subject: Subject, link: Link, xs: Sequence[float], effort: float
) -> Estimator:
    if link.spec.input is Input.BITS or link.channel == "bsc":
        from sim.floor.strata import WeightEstimator

        return WeightEstimator(runner, link, _exact_counts(runner, subject), effort)
    from gen.design.harm.hard_patterns import dominant_sets
    from sim.floor.awgn import NoiseEstimator

    runner.progress("Finding trapping sets", None)
    return NoiseEstimator(runner, link, dominant_sets(subject.code, subject.spec), xs, effort)
