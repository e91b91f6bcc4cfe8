"""The search in one space of liftings.

First the girth rises as far as it will go. Then annealing removes as many of the shortest
remaining cycles as it can. Then the real decoder judges the result, and the subgraphs on which it
fails join the constraints for another round.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from gen.design.lifting.constraints import Shapes, Space
from gen.design.lifting.judge import Verdict, judge
from gen.design.lifting.local_search import anneal, repair, sweep_cost
from gen.design.lifting.subgraphs import Projection, Walk, on_cycles
from gen.design.structure.cycles import closed_walks, girth
from gen.design.structure.symmetry import Symmetry, symmetry_of
from gen.design.structure.trapping_sets import SetClass
from gen.design.work import SECOND, Work
from sim.arrays import Ints
from sim.graph import Graph
from sim.spec import DecoderSpec

Shape = tuple[Walk, ...]

SEARCH_WORK = 30 * SECOND
"""The most that one space takes at effort 1."""
_MOST_WALKS = 400_000
_LONGEST_WALK = 24
_SWEEPS = 25_000
_REPAIR_SWEEPS = 4000
_ROUNDS = 4
_MOST_RELATIVES = 30_000
_BASIS_COST = 1e5
_SET_WEIGHT = 2.0
"""A subgraph seen to fail counts for this many cycles, which only might."""
_NOTHING = Shapes.together([])


def walks_of_length(space: Space, length: int) -> tuple[Shapes, bool]:
    """The base's closed walks that the space must tell apart, and whether that is all of them."""
    symmetry = symmetry_of(space.base) if space.per_block else Symmetry()
    walks = closed_walks(space.base.graph, symmetry, length, _MOST_WALKS, Work(2 * SECOND))
    return Shapes.of_walks(walks.edges, 1 / walks.repeats), walks.complete


def remove_all(
    space: Space, shapes: Shapes, values: Ints, effort: float, rng: np.random.Generator
) -> Ints | None:
    """Values under which none of the shapes survives, if a short search finds any."""
    problem = space.problem(shapes, _NOTHING)
    work = effort * min(_REPAIR_SWEEPS * sweep_cost(problem) + 0.05 * SECOND, SECOND)
    found = repair(problem, values, work, rng)
    return None if found.required_left else found.values


@dataclass
class _Search:
    space: Space
    values: Ints
    effort: float
    work: Work
    rng: np.random.Generator
    unused_classes: dict[tuple[int, int], SetClass]
    seen: set[Shape] = field(default_factory=set)
    required: Shapes = _NOTHING
    wanted: Shapes = _NOTHING
    length: int = 0
    """The length of the cycles in `wanted`; all shorter ones are in `required`."""

    def anneal(self, *, gently: bool) -> bool:
        """Improve the values, and say whether every shape is gone."""
        problem = self.space.problem(self.required, self.wanted)
        work = self.effort * min(_SWEEPS * sweep_cost(problem) + 0.2 * SECOND, 10 * SECOND)
        work = min(work / 4 if gently else work, self.work.left)
        values = repair(problem, self.values, work / 8, self.rng).values
        found = anneal(problem, values, work, self.rng, gently=gently)
        self.work.record(work)
        self.values = found.values
        return not found.required_left and not found.wanted_left

    def raise_girth(self) -> None:
        shortest = girth(self.space.base.graph, symmetry_of(self.space.base))
        if shortest is None:
            return
        for self.length in range(shortest, max(shortest, _LONGEST_WALK) + 1, 2):
            self.wanted, complete = walks_of_length(self.space, self.length)
            every = Shapes.together([self.required, self.wanted])
            values = remove_all(self.space, every, self.values, self.effort, self.rng)
            if values is not None:
                self.values = values
            elif not self.anneal(gently=False):
                return
            if not complete:
                return
            self.required, self.wanted = every, _NOTHING

    def _relatives(self, graph: Graph, variables: list[int]) -> Iterator[Shape]:
        """Every base set of a culprit's class, once. Any of them could be the next to survive."""
        core = on_cycles(graph, variables)
        odd = int(graph.syndrome(np.isin(np.arange(graph.n), core)).sum())
        if kind := self.unused_classes.pop((len(core), odd), None):
            base = self.space.base
            sets = kind.sets if self.space.per_block else symmetry_of(base).expand(kind.sets)
            projection = Projection(base.graph, base.graph)
            self.work.record(_BASIS_COST * len(sets))
            yield from (tuple(projection.cycle_basis(row)) for row in sets.tolist())

    def learn(self, verdict: Verdict) -> bool:
        """Add the culprits to the constraints, and say whether any was new."""
        projection = Projection(verdict.code.graph, self.space.base.graph)
        urgent: list[Shape] = []
        other: list[Shape] = []
        for culprit in verdict.culprits:
            walks = tuple(projection.cycle_basis(culprit.variables))
            only_a_cycle = len(walks) == 1 and len(walks[0]) == self.length == 2 * culprit.errors
            if walks and 2 * culprit.errors < self.length:
                urgent += [walks, *self._relatives(verdict.code.graph, culprit.variables)]
            elif walks and not only_a_cycle:
                other.append(walks)
        before = len(self.seen)
        self.required = Shapes.together([self.required, self._unseen(urgent)])
        self.wanted = Shapes.together([self.wanted, self._unseen(other)])
        return len(self.seen) > before

    def _unseen(self, shapes: list[Shape]) -> Shapes:
        new = [shape for shape in dict.fromkeys(shapes) if shape not in self.seen]
        self.seen.update(new)
        return Shapes.of_lists(new, np.full(len(new), _SET_WEIGHT))


def search(
    space: Space,
    spec: DecoderSpec,
    start: Ints,
    base_classes: Iterable[SetClass],
    effort: float,
    work: Work,
    rng: np.random.Generator,
) -> Verdict:
    """The best lifting found in the space, starting from the given values."""
    classes = {(k.a, k.b): k for k in base_classes if k.count <= _MOST_RELATIVES}
    state = _Search(space, start, effort, work, rng, classes)
    state.raise_girth()
    # Below this, the judge would see too little of a candidate to rank it.
    judging = 3 * SECOND * max(effort, 0.2)
    best = latest = judge(space.lift(state.values), spec, Work(judging, work.record))
    for _ in range(math.ceil(_ROUNDS * math.sqrt(effort))):
        if not work.left or not state.learn(latest):
            break
        state.anneal(gently=True)
        latest = judge(space.lift(state.values), spec, Work(judging, work.record))
        best = min(best, latest, key=lambda verdict: verdict.score)
    return best
