"""Gives the floor estimators what the design tools know: a proof, and what a hunt has found."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gen.codes.code import Code
from gen.design.facts import GuaranteeFacts
from gen.design.harm.helped import helped_floor
from gen.design.harm.set_floor import pooled
from gen.design.proof.bounds import prove_j
from gen.design.proof.theory import THEORIES
from gen.design.structure.hunt import Haul, among_light_columns, hunt, usual_work
from gen.design.structure.symmetry import Symmetry
from gen.design.structure.trapping_sets import SetClass, take_census
from gen.design.work import SECOND, Work
from sim.channel.channels import is_hard
from sim.common.arrays import Ints
from sim.decoder.spec import DecoderSpec
from sim.floor import causes, lower_bounds
from sim.floor.awgn import NoiseEstimator
from sim.floor.estimate import FloorEstimate, SetFamily
from sim.floor.strata import WeightEstimator
from sim.model import Model
from sim.runs.link import Link
from sim.runs.runner import Runner

_CARE_FOR_HELPED = 8
"""Against a build's quick estimates."""


def _classes(code: Code, haul: Haul, effort: float, layer_rows: int) -> list[SetClass]:
    """The census's and the hunt's."""
    census = take_census(code, Work(4 * SECOND * effort), layer_rows)
    classes = {(kind.a, kind.b): kind for kind in census.classes}
    for kind in haul.classes:
        if (kind.a, kind.b) not in classes or kind.count > classes[kind.a, kind.b].count:
            classes[kind.a, kind.b] = kind
    return [*classes.values()]


def _families(code: Code, classes: Sequence[SetClass], symmetry: Symmetry) -> list[SetFamily]:
    """With single columns, which saturation can keep wrong."""
    firsts = np.arange(0, code.n, symmetry.order, dtype=np.int32)
    degrees = code.graph.variable_degrees[firsts]
    singles = (firsts[degrees == degree, None] for degree in np.unique(degrees))
    return [
        *(
            SetFamily(columns, len(columns) * symmetry.order, symmetry.expand)
            for columns in singles
        ),
        *(SetFamily(kind.sets, kind.count, symmetry.expand) for kind in classes),
    ]


def _codewords(haul: Haul) -> Iterator[Ints]:
    for kind in haul.codewords:
        yield from SetFamily(kind.sets, kind.count, haul.symmetry.expand).first(
            lower_bounds.MOST_CODEWORDS
        )


def _proof(
    runner: Runner,
    code: Code,
    spec: DecoderSpec,
    haul: Haul,
    effort: float,
    stored: GuaranteeFacts | None,
) -> GuaranteeFacts | None:
    if not THEORIES.has(spec):
        return None
    if stored and (stored.n_j or effort <= 1):
        return stored
    settings = {"effort": max(effort, 1), "progress": runner.progress, "hunted": haul.classes}
    return prove_j(code, spec, **settings).facts()  # type: ignore[arg-type]


class Estimator:
    """For one curve: the channel's estimator, held to the proved lower bound."""

    def __init__(
        self,
        runner: Runner,
        code: Code,
        link: Link,
        xs: Sequence[float],
        effort: float,
        proved: GuaranteeFacts | None = None,
    ) -> None:
        hard, step = is_hard(link.spec, link.channel), "Hunting for codewords and trapping sets"
        # Annealing needs only the graph's symmetry, and is blind to the sets that a hunt misses.
        rows, care = (link.spec.layer_rows, effort) if hard else (code.m, max(effort, effort**0.25))
        work = Work.shown(1.5 * care * usual_work(code.graph), runner.progress, step)
        haul = hunt(code, work, layer_rows=rows)
        if not hard and (light := among_light_columns(code, Work(work.limit / 6))):
            haul = replace(haul, classes=pooled([*haul.classes, *light], haul.symmetry))
        classes, self._link = _classes(code, haul, care, rows), link
        families = _families(code, classes, haul.symmetry)
        self._helped = partial(
            helped_floor, runner, link, classes, haul.symmetry, effort=_CARE_FOR_HELPED * effort
        )
        self._codeword_weights = lower_bounds.disjoint_weights(link, _codewords(haul))
        self._certain = 0, 0
        """A weight, and how many patterns of it are proved to fail on every word."""
        self._inner: WeightEstimator | NoiseEstimator
        if hard:
            counts = self._counts(haul, _proof(runner, code, link.spec, haul, effort, proved))
            self._inner = WeightEstimator(runner, link, counts, effort, families)
        else:
            self._inner = NoiseEstimator(runner, link, families, xs, effort)
        self.asymptote = self._inner.asymptote

    def _counts(self, haul: Haul, proof: GuaranteeFacts | None) -> dict[int, int]:
        """The number of failing patterns of each weight at which it is known."""
        graph = self._link.graph
        safe = proof.j_lower if proof else int(not graph.punctured.any())
        if proof and proof.n_j:
            self._certain = safe, proof.n_j
            return dict.fromkeys(range(safe), 0) | {safe: proof.n_j}
        if proof and proof.witness:
            images = haul.symmetry.expand(np.array([proof.witness]))
            certain = Model(graph, self._link.spec).must_fail(images)
            self._certain = len(proof.witness), int(certain.sum())
        return dict.fromkeys(range(safe), 0)

    def lower_bound(self, x: float) -> float:
        return max(
            lower_bounds.from_codewords(self._link, self._codeword_weights, x),
            lower_bounds.from_patterns(self._link, *self._certain, x),
        )

    def estimate(self, x: float) -> FloorEstimate | None:
        found = self._inner.estimate(x)
        if found and (helped := self._helped(x, found.seen_high)):
            (value, low, seen), link = helped.fer, self._link
            named = causes.summary(causes.explain_inputs(link, helped.inputs, x, helped.weights))
            found = found.at_least(seen)._replace(value=value, low=low, causes=named)
        return found and found.at_least(self.lower_bound(x))
