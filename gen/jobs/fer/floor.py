"""Gives the floor estimators what the design tools know: a proof, and what a hunt has found."""

from collections.abc import Iterator, Sequence

import numpy as np

from gen.design.facts import GuaranteeFacts
from gen.design.proof.bounds import prove_j
from gen.design.proof.theory import THEORIES
from gen.design.structure.hunt import Haul, hunt, usual_work
from gen.design.structure.trapping_sets import take_census
from gen.design.work import SECOND, Work
from gen.jobs.fer.subjects import Subject
from sim.channel.channels import is_hard
from sim.common.arrays import Ints
from sim.floor import lower_bounds
from sim.floor.awgn import NoiseEstimator
from sim.floor.estimate import FloorEstimate, SetFamily
from sim.floor.strata import WeightEstimator
from sim.model import Model
from sim.runs.link import Link
from sim.runs.runner import Runner

_MOST_CODEWORDS = 20_000


def _families(subject: Subject, haul: Haul, effort: float) -> list[SetFamily]:
    """The census's classes, the hunt's, and single columns, which saturation can keep wrong."""
    code, symmetry = subject.code, haul.symmetry
    census = take_census(code, Work(4 * SECOND * effort), subject.spec.layer_rows)
    classes = {(kind.a, kind.b): kind for kind in census.classes}
    for kind in haul.classes:
        if (kind.a, kind.b) not in classes or kind.count > classes[kind.a, kind.b].count:
            classes[kind.a, kind.b] = kind
    firsts = np.arange(0, code.n, symmetry.order, dtype=np.int32)
    degrees = code.graph.variable_degrees[firsts]
    singles = (firsts[degrees == degree, None] for degree in np.unique(degrees))
    return [
        *(
            SetFamily(columns, len(columns) * symmetry.order, symmetry.expand)
            for columns in singles
        ),
        *(SetFamily(kind.sets, kind.count, symmetry.expand) for kind in classes.values()),
    ]


def _codewords(haul: Haul) -> Iterator[Ints]:
    for kind in haul.codewords:
        yield from SetFamily(kind.sets, kind.count, haul.symmetry.expand).first(_MOST_CODEWORDS)


def _proof(runner: Runner, subject: Subject, haul: Haul, effort: float) -> GuaranteeFacts | None:
    if not THEORIES.has(subject.spec):
        return None
    if (stored := subject.proved) and (stored.n_j or effort <= 1):
        return stored
    settings = {"effort": max(effort, 1), "progress": runner.progress, "hunted": haul.classes}
    return prove_j(subject.code, subject.spec, **settings).facts()  # type: ignore[arg-type]


class Estimator:
    """For one curve: the channel's estimator, held to the proved lower bound."""

    def __init__(
        self, runner: Runner, subject: Subject, link: Link, xs: Sequence[float], effort: float
    ) -> None:
        code, step = subject.code, "Hunting for codewords and trapping sets"
        work = Work.shown(1.5 * effort * usual_work(code.graph), runner.progress, step)
        haul = hunt(code, work, layer_rows=subject.spec.layer_rows)
        families, self._link = _families(subject, haul, effort), link
        self._codeword_weights = lower_bounds.disjoint_weights(link, _codewords(haul))
        self._certain = 0, 0
        """A weight, and how many patterns of it are proved to fail on every word."""
        self._inner: WeightEstimator | NoiseEstimator
        if is_hard(link.spec, link.channel):
            counts = self._counts(subject, haul, _proof(runner, subject, haul, effort))
            self._inner = WeightEstimator(runner, link, counts, effort, families)
        else:
            self._inner = NoiseEstimator(runner, link, families, xs, effort)
        self.asymptote = self._inner.asymptote

    def _counts(self, subject: Subject, haul: Haul, proof: GuaranteeFacts | None) -> dict[int, int]:
        """The number of failing patterns of each weight at which it is known."""
        graph, safe = (
            subject.code.graph,
            proof.j_lower if proof else int(not subject.code.graph.punctured.any()),
        )
        if proof and proof.n_j:
            self._certain = safe, proof.n_j
            return dict.fromkeys(range(safe), 0) | {safe: proof.n_j}
        if proof and proof.witness:
            images = haul.symmetry.expand(np.array([proof.witness]))
            certain = Model(graph, subject.spec).must_fail(images)
            self._certain = len(proof.witness), int(certain.sum())
        return dict.fromkeys(range(safe), 0)

    def lower_bound(self, x: float) -> float:
        return max(
            lower_bounds.from_codewords(self._link, self._codeword_weights, x),
            lower_bounds.from_patterns(self._link, *self._certain, x),
        )

    def estimate(self, x: float) -> FloorEstimate | None:
        found = self._inner.estimate(x)
        return found and found.at_least(self.lower_bound(x))
