"""Intentional edge swapping: Algorithm 1 of Asvadi, Banihashemi and Ahmadian-Attari.

It takes the trapping sets in order of critical number, and gives nonzero indices to a few edges of
each, so that none of the set's cycles closes. Phase one uses edges that no earlier set has, which
can undo nothing. Phase two uses any edge not yet swapped, with an index that keeps every cycle
through it open. The paper leaves the order of equal sets and of edges free, so seeded restarts
vary both, and a set that survives one run comes earlier among its equals in the next. Where the
paper stops, at a set that it cannot clear, this goes on to the next set.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from gen.design.harm.critical import Harm
from gen.design.lifting.constraints import Problem, Shapes, Space
from gen.design.lifting.subgraphs import Projection, Walk
from gen.design.structure.cycles import closed_walks, girth
from gen.design.structure.symmetry import Symmetry
from gen.design.work import SECOND, Work
from sim.common.arrays import Flags, Ints
from sim.common.compiling import helper, kernel

_MOST_SETS = 12_000
_RANKS_KEPT = 3
_CYCLE_COST = 1.2e5
_RUNS_ON_ONE_ORDER = 200


class Targets(NamedTuple):
    """The ordered trapping sets T and their cycles C(T)."""

    cycles: Shapes
    set_start: Ints
    set_cycles: Ints
    critical: Ints
    size: Ints


def _dominant_sets(space: Space, harm: Harm, symmetry: Symmetry) -> list[tuple[int, list[int]]]:
    """Each dominant set of the base with its critical number, most harmful first."""
    groups = [
        (critical, rating.kind.a, rating.kind.sets[rating.dominant & (rating.critical == critical)])
        for rating in harm.dominant()
        for critical in np.unique(rating.critical[rating.dominant]).tolist()
    ]
    groups.sort(key=lambda group: group[:2])
    found: list[tuple[int, list[int]]] = []
    for critical, _, sets in groups:
        room = _MOST_SETS - len(found)
        if room > 0 and critical < groups[0][0] + _RANKS_KEPT:
            every = sets if space.per_block else symmetry.expand(sets[: room // symmetry.order + 1])
            found += [(critical, variables) for variables in every[:room].tolist()]
    return found


def targets_of(space: Space, harm: Harm, symmetry: Symmetry, work: Work) -> Targets:
    """The base's dominant sets, or its shortest cycles if no small set defeats the decoder."""
    graph = space.base.graph
    projection = Projection(graph, graph)
    ranked = []
    for critical, variables in _dominant_sets(space, harm, symmetry):
        cycles = projection.all_cycles(variables)
        ranked.append((critical, len(variables), cycles))
        work.record(_CYCLE_COST * (3 * len(cycles) - 2))
        if not work.left:
            break
    if not ranked and (length := girth(graph, symmetry)):
        used = symmetry if space.per_block else Symmetry()
        walks = closed_walks(graph, used, length, _MOST_SETS, Work(SECOND)).edges.tolist()
        ranked = [(length // 2, length // 2, [tuple(walk)]) for walk in walks]
    numbers: dict[Walk, int] = {}
    listed = [numbers.setdefault(walk, len(numbers)) for *_, walks in ranked for walk in walks]
    return Targets(
        Shapes.of_lists([[walk] for walk in numbers], np.ones(len(numbers))),
        np.cumsum([0, *(len(walks) for *_, walks in ranked)]),
        np.array(listed, np.int64),
        np.array([critical for critical, *_ in ranked], np.int64),
        np.array([size for _, size, _ in ranked], np.int64),
    )


class _Run(NamedTuple):
    values: Ints
    sums: Ints
    processed: Flags
    guarded: Flags
    survives: Flags


@helper
def _try_swap(problem: Problem, edge: int, sums: Ints, guarded: Flags, values: Ints) -> bool:
    """Give the edge the first index that leaves all guarded cycles through it open, if any does."""
    first, last = problem.unknown_start[edge], problem.unknown_start[edge + 1]
    for index in range(1, problem.N):
        for term in range(first, last):
            cycle = problem.term_walk[term]
            if (
                guarded[cycle]
                and (sums[cycle] + index * problem.term_factor[term]) % problem.N == 0
            ):
                break
        else:
            for term in range(first, last):
                cycle = problem.term_walk[term]
                sums[cycle] = (sums[cycle] + index * problem.term_factor[term]) % problem.N
            values[edge] = index
            return True
    return False


@kernel
def _swap_in_order(
    problem: Problem, set_start: Ints, set_cycles: Ints, set_order: Ints, run: _Run
) -> None:
    values, sums, processed, guarded, survives = run
    start, edges = problem.shape_start, problem.shape_unknown
    for target in set_order:
        cycles = set_cycles[set_start[target] : set_start[target + 1]]
        for cycle in cycles:
            guarded[cycle] = True
        for phase in (1, 2):
            for cycle in cycles:
                if sums[cycle]:
                    continue
                for edge in edges[start[cycle] : start[cycle + 1]]:
                    free = values[edge] == 0 and (phase == 2 or not processed[edge])
                    if free and _try_swap(problem, edge, sums, guarded, values):
                        break
        for cycle in cycles:
            for edge in edges[start[cycle] : start[cycle + 1]]:
                processed[edge] = True
    for place, target in enumerate(set_order):
        for cycle in set_cycles[set_start[target] : set_start[target + 1]]:
            survives[place] &= sums[cycle] == 0


def by_rank(problem: Problem, edge_rank: Ints) -> Problem:
    """With each cycle's edges in the order in which they are to be tried."""
    cycles = np.repeat(np.arange(len(problem.weight)), np.diff(problem.shape_start))
    order = np.lexsort((edge_rank[problem.shape_unknown], cycles))
    return problem._replace(shape_unknown=problem.shape_unknown[order])


def swap_edges(
    problem: Problem, set_start: Ints, set_cycles: Ints, set_order: Ints
) -> tuple[Ints, Flags]:
    """One run. Returns the indices, and whether each set in turn keeps all its cycles."""
    edges, sums = len(problem.unknown_start) - 1, problem.constant.copy()
    flags = np.zeros(edges, bool), np.zeros(len(sums), bool), np.ones(len(set_order), bool)
    run = _Run(np.zeros(edges, np.int64), sums, *flags)
    _swap_in_order(problem, set_start, set_cycles, set_order, run)
    return run.values, run.survives


def ies(space: Space, targets: Targets, work: Work, rng: np.random.Generator) -> Ints:
    """The indices of the restart that leaves the fewest sets, compared by critical number."""
    problem = space.problem(targets.cycles, Shapes.together([]))
    busiest_first = -np.diff(problem.unknown_start) * space.unknowns

    def run(up_to: float) -> tuple[Ints, list[int]]:
        sets = np.flatnonzero(targets.critical <= up_to)
        order = sets[np.lexsort((-urgency[sets], targets.size[sets], targets.critical[sets]))]
        values, survives = swap_edges(problem, targets.set_start, targets.set_cycles, order)
        urgency[order] += survives * rng.random(len(order))
        work.record(1e5 + 500.0 * len(order) + 150.0 * space.unknowns)
        return values, np.bincount(targets.critical[order], survives).astype(int).tolist()

    best, fewest = np.zeros(space.unknowns, np.int64), [len(targets.size) + 1]
    for restart in itertools.count():
        if restart % _RUNS_ON_ONE_ORDER == 0:
            edge_rank = rng.permutation(space.unknowns) + busiest_first * rng.integers(2)
            problem = by_rank(problem, edge_rank)
            urgency = rng.random(len(targets.size))
        # Most runs can be dismissed on the most harmful sets that the best run leaves.
        deciding = int(np.flatnonzero(fewest)[0])
        before = urgency.copy()
        if run(deciding)[1] <= fewest[: deciding + 1]:
            urgency = before
            values, left = run(math.inf)
            if left < fewest:
                best, fewest = values, left
        if not any(fewest) or not work.left:
            break
    return best
