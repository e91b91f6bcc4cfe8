"""The search for the highest J, in one space of liftings.

The real decoder judges a lifting of high girth, and the subgraphs on which it fails join the
constraints for another round.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from gen.codes.code import Code
from gen.design.lifting.constraints import Shapes
from gen.design.lifting.girth import Climb
from gen.design.lifting.judge import Verdict
from gen.design.lifting.subgraphs import Projection, Shape, on_cycles
from gen.design.structure.symmetry import symmetry_of
from gen.design.structure.trapping_sets import SetClass
from gen.design.work import SECOND, Work
from sim.common.arrays import Ints
from sim.decoder.graph import Graph

_ROUNDS = 4
_MOST_RELATIVES = 30_000
_BASIS_COST = 1e5
_SET_WEIGHT = 2.0
"""A subgraph seen to fail counts for this many cycles, which only might."""


@dataclass
class _Lessons:
    climb: Climb
    unused_classes: dict[tuple[int, int], SetClass]
    seen: set[Shape] = field(default_factory=set)

    def _relatives(self, graph: Graph, variables: list[int]) -> Iterator[Shape]:
        """Every base set of a culprit's class, once. Any of them could be the next to survive."""
        core = on_cycles(graph, variables)
        odd = int(graph.syndrome(np.isin(np.arange(graph.n), core)).sum())
        if kind := self.unused_classes.pop((len(core), odd), None):
            base = self.climb.space.base
            sets = kind.sets if self.climb.space.per_block else symmetry_of(base).expand(kind.sets)
            projection = Projection(base.graph, base.graph)
            self.climb.work.record(_BASIS_COST * len(sets))
            yield from (tuple(projection.cycle_basis(row)) for row in sets.tolist())

    def learn(self, verdict: Verdict) -> bool:
        """Add the culprits to the constraints, and say whether any was new."""
        projection = Projection.of(self.climb.space, verdict.code)
        urgent: list[Shape] = []
        other: list[Shape] = []
        for culprit in verdict.culprits:
            walks = tuple(projection.cycle_basis(culprit.variables))
            only_a_cycle = (
                len(walks) == 1 and len(walks[0]) == self.climb.length == 2 * culprit.errors
            )
            if walks and 2 * culprit.errors < self.climb.length:
                urgent += [walks, *self._relatives(verdict.code.graph, culprit.variables)]
            elif walks and not only_a_cycle:
                other.append(walks)
        before = len(self.seen)
        self.climb.required = Shapes.together([self.climb.required, self._unseen(urgent)])
        self.climb.wanted = Shapes.together([self.climb.wanted, self._unseen(other)])
        return len(self.seen) > before

    def _unseen(self, shapes: list[Shape]) -> Shapes:
        new = [shape for shape in dict.fromkeys(shapes) if shape not in self.seen]
        self.seen.update(new)
        return Shapes.of_lists(new, np.full(len(new), _SET_WEIGHT))


def highest_j(
    climb: Climb,
    rivals: Iterable[Ints],
    judge: Callable[[Code, Work], Verdict],
    base_classes: Iterable[SetClass],
) -> Verdict:
    """The best of the climb's lifting, of what it becomes, and of the rivals."""
    classes = {(k.a, k.b): k for k in base_classes if k.count <= _MOST_RELATIVES}
    lessons = _Lessons(climb, classes)
    # Below this, the judge would see too little of a candidate to rank it.
    judging = 3 * SECOND * max(climb.effort, 0.2)

    def judged(values: Ints) -> Verdict:
        return judge(climb.space.lift(values), Work(judging, climb.work.record))

    verdicts = [*map(judged, rivals), judged(climb.values)]
    for _ in range(math.ceil(_ROUNDS * math.sqrt(climb.effort))):
        if not climb.work.left or not lessons.learn(verdicts[-1]):
            break
        climb.anneal(gently=True)
        verdicts.append(judged(climb.values))
    return min(verdicts, key=lambda verdict: verdict.score)
