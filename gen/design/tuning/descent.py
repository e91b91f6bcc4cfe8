"""Improve a shape by small changes, judged by density evolution or by paired simulation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from gen.design.tuning.evolution import Evolution
from gen.design.tuning.shapes import Shape
from gen.design.work import Work
from sim.common.arrays import Floats
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec
from sim.kernels.choice import KERNELS
from sim.runs.link import Link
from sim.runs.paired import Compared, compare
from sim.runs.workers import Workers, in_order

_FLOORS = ((1.25, 1e-5), (2.5, 1e-6), (7.0, 1e-6))
"""The wrong bits in a frame that density evolution may leave, so many dB past sum-product."""
_COMBINED = (1, 2, 3, 5, 8, 12)
_DECODERS_A_TASK = 6
_SHARPNESS = 12
_LONG_EDGES = 20_000
_OVERRULES_ONE, _OVERRULES_TWO = 1.05, 2.3
"""Messages over inputs, to overrule one saturated input or two. They must be above 1 and 2, and the
rest is a margin for rounding to levels. Each doubling costs a bit in every total."""


def decoding_cost(link: Link, spec: DecoderSpec, frames: float, iterations: float) -> float:
    """The work of simulating these frames, which take `iterations` in all."""
    lanes = KERNELS.of(spec)(link.graph, spec).whole_lanes
    return link.graph.n * frames * 0.6 + link.graph.edges * (iterations + frames) * 6.5 / lanes


def compare_at_cost(
    workers: Workers,
    link: Link,
    specs: Sequence[DecoderSpec],
    x: float,
    frames: int,
    seed: Sequence[int],
    work: Work,
) -> Compared:
    """`compare`, with each decoder's simulation charged to `work`."""
    found = compare(workers, link, specs, x, frames, seed)
    for spec, iterations in zip(specs, found.iterations, strict=True):
        work.record(decoding_cost(link, spec, frames, iterations))
    return found


def _rounds(_: Link, evolution: Evolution, specs: Sequence[DecoderSpec], x: float) -> list[float]:
    return [math.log(evolution.rounds_needed(spec, x)) for spec in specs]


def _floors(_: Link, evolution: Evolution, specs: Sequence[DecoderSpec], x: float) -> list[float]:
    return [
        sum(evolution.excess_floor(spec, x + db, most) for db, most in _FLOORS) for spec in specs
    ]


def _least_headroom(graph: Graph) -> float:
    weights = graph.variable_degrees * graph.sent
    lightest, second = (graph.edge_check[weights[graph.edge_variable] == w] for w in (1, 2))
    # An accumulator's last two columns hang on one message, which must overrule both their inputs.
    if np.isin(lightest, second).any():
        return _OVERRULES_TWO
    return _OVERRULES_ONE / int(weights[weights > 0].min(initial=graph.m))


@dataclass
class Entrant:
    """One of the codes that a decoder is tuned on."""

    link: Link
    evolution: Evolution
    reference: float
    """Sum-product's Eb/N0."""
    width: float
    """The dB in which its FER falls by e."""
    frames: int
    """For one comparison."""
    shift: float = 0.0
    """How much higher its threshold is than the first code's, at the same loss."""
    weight: float = 1.0
    """The more it loses, the more it counts."""

    def own(self, spec: DecoderSpec) -> DecoderSpec:
        return with_layers_of(self.link.spec, spec)


def with_layers_of(own: DecoderSpec, spec: DecoderSpec) -> DecoderSpec:
    """Codes that share an arithmetic may differ in their layers."""
    return spec if spec.layer_rows == own.layer_rows else replace(spec, layer_rows=own.layer_rows)


class Trials:
    """What the judges share. Thresholds are on the first member's scale, and the worst counts."""

    def __init__(
        self, members: Sequence[Entrant], workers: Workers, held: dict[str, Any], work: Work
    ) -> None:
        self.members, self.workers, self.held, self.work = members, workers, held, work
        self.rounds = members[0].evolution.rounds
        self.headroom = max(_least_headroom(member.link.graph) for member in members)
        """The least ratio of the largest message to the largest input."""

    def spec(self, shape: Shape) -> DecoderSpec:
        """Of a shape that is known to go with the held settings."""
        spec = shape.spec(self.held)
        assert spec
        return spec

    def _each(
        self,
        member: Entrant,
        task: Callable[..., list[float]],
        specs: Sequence[DecoderSpec],
        x: float,
    ) -> Floats:
        evolution = member.evolution
        self.work.record(sum(map(evolution.cost, specs)))
        size = min(max(len(specs) // (2 * self.workers.size), 1), _DECODERS_A_TASK)
        tasks = ((evolution, specs[at : at + size], x) for at in range(0, len(specs), size))
        return np.concatenate([[], *in_order(self.workers, task, member.link, tasks)])

    def log_rounds(self, specs: Sequence[DecoderSpec], x: float) -> Floats:
        """Nearly the largest over the members, but a gain for any of them shows."""
        each = np.array([self._each(own, _rounds, specs, x + own.shift) for own in self.members])
        worst = each.max(axis=0)
        return np.asarray(
            worst + np.log(np.exp(_SHARPNESS * (each - worst)).mean(axis=0)) / _SHARPNESS
        )

    def rounds_needed(self, spec: DecoderSpec, x: float) -> float:
        return max(own.evolution.rounds_needed(spec, x + own.shift) for own in self.members)

    def floors(self, specs: Sequence[DecoderSpec]) -> Floats:
        """A penalty, which is 0 where no floor is to be expected."""
        ratios = np.array([s.message_limit / s.input_magnitude(s.llr_limit) for s in specs])
        cramped = 50 * np.maximum(self.headroom / ratios - 1, 0)
        return np.asarray(
            sum(self._each(own, _floors, specs, own.reference) for own in self.members) + cramped
        )

    def thresholds(self, spec: DecoderSpec, near: float | None) -> list[float]:
        self.work.record(sum(8 * own.evolution.cost(spec) for own in self.members))
        return [
            own.evolution.threshold(spec, near and near + own.shift) - own.shift
            for own in self.members
        ]

    def threshold(self, spec: DecoderSpec, near: float | None) -> float:
        return max(self.thresholds(spec, near))


class Judge(ABC):
    floor_weight: ClassVar[float]

    def __init__(self, trials: Trials) -> None:
        self.trials = trials

    @abstractmethod
    def _scores(self, specs: Sequence[DecoderSpec], care: int) -> Floats: ...

    def scores(self, shapes: Sequence[Shape], care: int = 1) -> Floats:
        """Lower is better. Only those of one call, and up to the first, can be compared."""
        specs = [shape.spec(self.trials.held) for shape in shapes]
        distinct = list(dict.fromkeys(filter(None, specs)))
        scores = self._scores(distinct, care)
        # A floor only adds to a score, so those that trail the first need not be searched for one.
        scores[:1] += self.floor_weight * self.trials.floors(distinct[:1])
        ahead = np.flatnonzero(scores < scores[:1])
        scores[ahead] += self.floor_weight * self.trials.floors([distinct[i] for i in ahead])
        found = dict(zip(distinct, scores, strict=True))
        return np.array([found[spec] if spec else math.inf for spec in specs])

    def _scores_around(self, shape: Shape, neighbours: Sequence[Shape]) -> Floats:
        return self.scores([shape, *neighbours])

    def best(self, shapes: Iterable[Shape]) -> Shape:
        listed = list(shapes)
        return listed[self.scores(listed).argmin()]

    @abstractmethod
    def aim_at(self, spec: DecoderSpec) -> None:
        """Move to the noise at which this decoder is best told from its neighbours."""

    def descend(self, shape: Shape, rounds: int, tables: Collection[int] | None = None) -> Shape:
        """Try every change, then sums of the best. It makes one round even with no work left."""
        for _ in range(rounds):
            self.aim_at(self.trials.spec(shape))
            changes = np.array([*shape.changes(tables)])
            own, *scores = self._scores_around(shape, [*map(shape.moved, [*changes, *-changes])])
            forward, back = np.reshape(scores, (2, -1))
            changes[back < forward] *= -1
            gains = own - np.minimum(forward, back)
            useful = changes[np.argsort(-gains, kind="stable")[: (gains > 1e-3).sum()]]
            sums = [shape, *(shape.moved(useful[:most].sum(axis=0)) for most in _COMBINED)]
            chosen = self.scores(sums, care=2).argmin() if len(useful) else 0
            shape = sums[chosen]
            if not chosen or not self.trials.work.left:
                break
        return shape


class ByEvolution(Judge):
    floor_weight = 0.04

    def __init__(self, trials: Trials) -> None:
        super().__init__(trials)
        self.x = trials.members[0].reference

    def _scores(self, specs: Sequence[DecoderSpec], care: int) -> Floats:
        return self.trials.log_rounds(specs, self.x)

    def aim_at(self, spec: DecoderSpec) -> None:
        if not 0.85 < self.trials.rounds_needed(spec, self.x) / self.trials.rounds < 0.98:
            self.x = self.trials.threshold(spec, self.x) + 0.03


class BySimulation(Judge):
    """Every call draws fresh noise, so a lucky change does not stay lucky."""

    floor_weight = 0.12

    def __init__(self, trials: Trials, seed: int) -> None:
        super().__init__(trials)
        self._seed, self._calls = seed, 0
        self._points = [member.reference for member in trials.members]
        self._evolving = ByEvolution(trials)

    def _scores_around(self, shape: Shape, neighbours: Sequence[Shape]) -> Floats:
        """On long codes density evolution is cheap, and right about the worse half."""
        spec = self.trials.spec(shape)
        if any(own.link.graph.edges < _LONG_EDGES for own in self.trials.members):
            return super()._scores_around(shape, neighbours)
        self._evolving.aim_at(spec)
        guesses = self._evolving.scores([shape, *neighbours])
        kept = np.flatnonzero(
            guesses[1:] <= max(np.quantile(guesses, 0.4, method="lower"), guesses[0])
        )
        scores = np.full(len(guesses), math.inf)
        scores[np.r_[0, 1 + kept]] = self.scores([shape, *(neighbours[i] for i in kept.tolist())])
        return scores

    def _compare(self, number: int, specs: Sequence[DecoderSpec], care: int = 1) -> Compared:
        trials, member, self._calls = self.trials, self.trials.members[number], self._calls + 1
        noise = self._points[number], care * member.frames, [self._seed, self._calls]
        return compare_at_cost(
            trials.workers, member.link, [*map(member.own, specs)], *noise, trials.work
        )

    def _scores(self, specs: Sequence[DecoderSpec], care: int) -> Floats:
        members = self.trials.members
        each = [np.log(self._compare(k, specs, care).trouble + 1) for k in range(len(members))]
        weights = np.array([member.weight * member.width for member in members])
        return np.asarray(weights / weights.sum() @ each)

    def aim_at(self, spec: DecoderSpec) -> None:
        for number, member in enumerate(self.trials.members):
            for _ in range(12):
                failed = self._compare(number, [spec]).failed[0]
                if abs(excess := math.log((failed + 1) / min(member.frames / 5, 300))) < 0.35:
                    break
                self._points[number] += member.width * float(np.clip(excess, -2, 2))
