"""The first part of every search: raise the girth, then thin out the shortest cycles left."""

import math
from dataclasses import dataclass

import numpy as np

from gen.design.lifting.constraints import Shapes, Space
from gen.design.lifting.light_cycles import light_cycles
from gen.design.lifting.local_search import anneal, repair, sweep_cost
from gen.design.structure.cycles import closed_walks, girth
from gen.design.structure.symmetry import Symmetry, symmetry_of
from gen.design.work import SECOND, Work
from sim.common.arrays import Ints

_MOST_WALKS, _FEWEST_WALKS = 400_000, 3000
_LONGEST_WALK = 24
_SWEEPS = 25_000
_REPAIR_SWEEPS = 4000
_TELLING_SWEEPS, _LUCK = 1000, 15
"""After so many sweeps, longer annealing removes under the root of the cycles left, or so many."""
_NOTHING = Shapes.together([])


def walks_of_length(space: Space, length: int) -> tuple[Shapes, bool]:
    """The base's closed walks that the space must tell apart, and whether that is all of them."""
    symmetry = symmetry_of(space.base) if space.per_block else Symmetry()
    # Larger circulants can break more walks.
    most = round(_MOST_WALKS * min(max(space.N / 256, 1), 4))
    walks = closed_walks(space.base.graph, symmetry, length, most, Work(2 * SECOND))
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
class Climb:
    """A lifting, and the cycles that it must and should be without."""

    space: Space
    values: Ints
    effort: float
    work: Work
    rng: np.random.Generator
    required: Shapes = _NOTHING
    wanted: Shapes = _NOTHING
    length: int = 0
    """The length of the cycles in `wanted`; all shorter ones are in `required`."""
    left: float = math.inf
    """How many of those survive in each copy of the base, if a long enough annealing has shown."""

    def trails(self, other: "Climb") -> bool:
        """Whether more annealing could not bring its cycles down to the other's."""
        hope = self.left - max(math.sqrt(self.left), _LUCK)
        return math.isfinite(self.left + other.left) and (
            (other.length, -other.left) > (self.length, -hope) and hope > 0
        )

    def anneal(self, *, gently: bool) -> bool:
        """Improve the values, and say whether every shape is gone."""
        problem = self.space.problem(self.required, self.wanted)
        work = self.effort * min(_SWEEPS * sweep_cost(problem) + 0.2 * SECOND, 10 * SECOND)
        work = min(work / 4 if gently else work, self.work.left)
        values = repair(problem, self.values, work / 8, self.rng).values
        found = anneal(problem, values, work, self.rng, gently=gently)
        self.work.record(work)
        self.values = found.values
        if work > _TELLING_SWEEPS * sweep_cost(problem):
            self.left = found.wanted_left * self.space.base.indices.size / self.space.unknowns
        return not found.required_left and not found.wanted_left

    def shun_light_cycles(self) -> None:
        """In place of `raise_girth`, where the cycles of one length differ widely in their harm."""
        squares, _ = walks_of_length(self.space, 4)
        found = repair(
            self.space.problem(squares, _NOTHING), self.values, self.work.left / 8, self.rng
        )
        self.values, self.length = found.values, 4 if found.required_left else 6
        self.required = _NOTHING if found.required_left else squares
        most = round(_MOST_WALKS * min(max(self.effort, 0.01), 1) * min(self.space.N / 128, 1))
        self.wanted = light_cycles(self.space, self.length, max(most, _FEWEST_WALKS))
        if found.required_left:
            self.wanted = Shapes.together([squares, self.wanted])
        if len(self.wanted):
            self.anneal(gently=False)

    def raise_girth(self) -> None:
        base = self.space.base
        shortest = girth(base.graph, symmetry_of(base))
        if shortest is None:
            return
        for self.length in range(shortest, max(shortest, _LONGEST_WALK) + 1, 2):
            self.wanted, complete = walks_of_length(self.space, self.length)
            if not self.space.has_base_code and not complete and len(self.required):
                # They all pass through a protograph's first columns, and would hide the unlisted.
                self.wanted = _NOTHING
                return
            self.left = math.inf
            every = Shapes.together([self.required, self.wanted])
            values = remove_all(self.space, every, self.values, self.effort, self.rng)
            if values is not None:
                self.values = values
            elif not self.anneal(gently=False):
                return
            if not complete:
                return
            self.required, self.wanted = every, _NOTHING
