"""Run error patterns through the real decoder, on a budget, and keep the ones that fail."""

import math

import numpy as np

from gen.design.structure.symmetry import Symmetry
from gen.design.work import SECOND, OutOfWork, Work
from sim.common.arrays import Flags, Ints
from sim.common.compiling import kernel
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec
from sim.kernels.choice import KERNELS
from sim.model import Model

_BATCH = 1 << 17
_MOST_FAILURES = 4_000_000


def pattern_cost(graph: Graph, spec: DecoderSpec) -> float:
    """The work of decoding one light pattern among many."""
    return 15 + graph.edges * (0.025 if KERNELS.of(spec).bit_sliced else 0.08)


def decode_patterns(model: Model, patterns: Ints, work: Work, *, any_word: bool = False) -> Flags:
    """Which patterns fail. One that does takes every iteration, and is charged for that."""
    spec = model.spec
    lanes, cost = (512 if KERNELS.of(spec).bit_sliced else 64), pattern_cost(model.graph, spec)
    work.spend(cost * (len(patterns) + lanes) + 50_000)
    earlier = model.rescues
    failed = (model.may_fail if any_word else model.failing)(patterns)
    if rescues := model.rescues - earlier:
        # After the first phase it starts again, in lanes that may be twice as wide.
        work.record(cost * (rescues + lanes) * (spec.iterations + 2 * spec.iteration_limit) / 3)
    elif failed.any():
        work.record(cost * (int(failed.sum()) + lanes) * spec.iteration_limit / 3)
    return failed


@kernel
def _next_supersets(core: Ints, pool: Ints, choice: Ints, out: Ints) -> int:
    """Fill `out` with the core plus successive choices from the pool."""
    extra = len(choice)
    for row in range(len(out)):
        for place in range(len(core)):
            out[row, place] = core[place]
        for place in range(extra):
            out[row, len(core) + place] = pool[choice[place]]
        place = extra - 1
        while place >= 0 and choice[place] == len(pool) - extra + place:
            place -= 1
        if place < 0:
            return row + 1
        choice[place] += 1
        for later in range(place + 1, extra):
            choice[later] = choice[later - 1] + 1
    return len(out)


class Screen:
    """Collects patterns of one weight into large batches, and keeps those that may fail."""

    def __init__(self, model: Model, weight: int, work: Work) -> None:
        self.model, self.graph, self.spec = model, model.graph, model.spec
        self.weight, self.work = weight, work
        self._waiting: list[Ints] = []
        self._waiting_count = self._failure_count = 0
        self._failures: list[Ints] = [np.empty((0, weight), np.int32)]

    def add(self, patterns: Ints) -> None:
        if len(patterns):
            self._waiting.append(patterns)
            self._waiting_count += len(patterns)
        if self._waiting_count >= _BATCH or self.waiting_cost > SECOND / 4:
            self.flush()

    @property
    def waiting_cost(self) -> float:
        return self._waiting_count * pattern_cost(self.graph, self.spec)

    def add_supersets(self, core: Ints, first: int = 0) -> None:
        """Every pattern made of the core and of other variables from `first` on."""
        pool = np.setdiff1d(np.arange(first, self.graph.n), core, assume_unique=True)
        choice = np.arange(self.weight - len(core))
        left = math.comb(len(pool), len(choice))
        while left:
            patterns = np.empty((min(left, _BATCH), self.weight), np.int32)
            left -= _next_supersets(core, pool, choice, patterns)
            self.add(patterns)

    def flush(self) -> None:
        if not self._waiting:
            return
        patterns = np.concatenate(self._waiting)
        self._waiting, self._waiting_count = [], 0
        failed = decode_patterns(self.model, patterns, self.work, any_word=True)
        self._failures.append(patterns[failed])
        self._failure_count += len(self._failures[-1])
        if self._failure_count > _MOST_FAILURES:
            raise OutOfWork

    def failures(self, symmetry: Symmetry) -> Ints:
        """One failing pattern for each orbit met so far."""
        return symmetry.orbits(np.concatenate(self._failures))[0]


def exhaustive_cost(graph: Graph, spec: DecoderSpec, symmetry: Symmetry, weight: int) -> float:
    firsts = range(0, graph.n, symmetry.order)
    patterns = sum(math.comb(graph.n - first - 1, weight - 1) for first in firsts)
    return min(patterns, 10**100) * pattern_cost(graph, spec)


def screen_all(screen: Screen, symmetry: Symmetry) -> None:
    """Decode every pattern, up to symmetry: a shift takes its first error to an orbit's start."""
    firsts = np.arange(0, screen.graph.n, symmetry.order, dtype=np.int32)[:, None]
    if screen.weight == 1:
        screen.add(firsts)
    else:
        for core in firsts:
            screen.add_supersets(core, int(core[0]))
    screen.flush()
