"""Improve a shape by small changes, judged by density evolution or by paired simulation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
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
_OVERRULES_ONE, _OVERRULES_TWO = 1.05, 2.3
"""Messages over inputs, to overrule one saturated input or two. They must be above 1 and 2, and the
rest is a margin for rounding to levels. Each doubling costs a bit in every total."""


def decoding_cost(link: Link, spec: DecoderSpec, frames: float, iterations: float) -> float:
    """The work of simulating these frames, which take `iterations` in all."""
    lanes = KERNELS.of(spec)(link.graph, spec).lanes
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


class Trials:
    """What the judges of one code share."""

    def __init__(
        self,
        link: Link,
        workers: Workers,
        evolution: Evolution,
        reference: float,
        held: dict[str, Any],
        work: Work,
    ) -> None:
        self.link, self.workers, self.evolution = link, workers, evolution
        self.held, self.work = held, work
        self.reference = reference
        """Sum-product's Eb/N0."""
        self.headroom = _least_headroom(link.graph)
        """The least ratio of the largest message to the largest input."""

    def spec(self, shape: Shape) -> DecoderSpec:
        """Of a shape that is known to go with the held settings."""
        spec = shape.spec(self.held)
        assert spec
        return spec

    def _each(
        self, task: Callable[..., list[float]], specs: Sequence[DecoderSpec], x: float
    ) -> Floats:
        self.work.record(sum(map(self.evolution.cost, specs)))
        size = min(max(len(specs) // (2 * self.workers.size), 1), _DECODERS_A_TASK)
        tasks = ((self.evolution, specs[at : at + size], x) for at in range(0, len(specs), size))
        return np.concatenate([[], *in_order(self.workers, task, self.link, tasks)])

    def log_rounds(self, specs: Sequence[DecoderSpec], x: float) -> Floats:
        return self._each(_rounds, specs, x)

    def floors(self, specs: Sequence[DecoderSpec]) -> Floats:
        """A penalty, which is 0 where no floor is to be expected."""
        ratios = np.array([s.message_limit / s.input_magnitude(s.llr_limit) for s in specs])
        cramped = 50 * np.maximum(self.headroom / ratios - 1, 0)
        return np.asarray(self._each(_floors, specs, self.reference) + cramped)

    def threshold(self, spec: DecoderSpec, near: float | None) -> float:
        self.work.record(8 * self.evolution.cost(spec))
        return self.evolution.threshold(spec, near)


class Judge(ABC):
    floor_weight: ClassVar[float]

    def __init__(self, trials: Trials, x: float) -> None:
        self.trials, self.x = trials, x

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

    def best(self, shapes: Iterable[Shape]) -> Shape:
        listed = list(shapes)
        return listed[self.scores(listed).argmin()]

    @abstractmethod
    def aim_at(self, spec: DecoderSpec) -> None:
        """Move `x` to where this decoder is best told from its neighbours."""

    def descend(self, shape: Shape, rounds: int, tables: Collection[int] | None = None) -> Shape:
        """Try every change, then sums of the best. It makes one round even with no work left."""
        for _ in range(rounds):
            self.aim_at(self.trials.spec(shape))
            changes = np.array([*shape.changes(tables)])
            own, *scores = self.scores([shape, *map(shape.moved, [*changes, *-changes])])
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

    def _scores(self, specs: Sequence[DecoderSpec], care: int) -> Floats:
        return self.trials.log_rounds(specs, self.x)

    def aim_at(self, spec: DecoderSpec) -> None:
        evolution = self.trials.evolution
        if not 0.85 < evolution.rounds_needed(spec, self.x) / evolution.rounds < 0.98:
            self.x = self.trials.threshold(spec, self.x) + 0.03


class BySimulation(Judge):
    """Every call draws fresh noise, so a lucky change does not stay lucky."""

    floor_weight = 0.12

    def __init__(self, trials: Trials, width: float, frames: int, seed: int) -> None:
        """`width` is the dB in which the code's FER falls by e."""
        super().__init__(trials, trials.reference)
        self._width, self._frames, self._seed, self._calls = width, frames, seed, 0
        self._failures = min(frames / 5, 300)

    def _compare(self, specs: Sequence[DecoderSpec], frames: int) -> tuple[Floats, Floats]:
        trials, self._calls = self.trials, self._calls + 1
        seed = [self._seed, self._calls]
        found = compare_at_cost(
            trials.workers, trials.link, specs, self.x, frames, seed, trials.work
        )
        return found.failed, found.trouble

    def _scores(self, specs: Sequence[DecoderSpec], care: int) -> Floats:
        return np.log(self._compare(specs, care * self._frames)[1] + 1)

    def aim_at(self, spec: DecoderSpec) -> None:
        for _ in range(12):
            excess = math.log((self._compare([spec], self._frames)[0][0] + 1) / self._failures)
            if abs(excess) < 0.35:
                return
            self.x += self._width * float(np.clip(excess, -2, 2))
