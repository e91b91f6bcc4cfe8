"""The cycles of an irregular base that do harm: those with few edges to the rest of the graph.

Most of its short cycles pass through heavy columns, whose many other checks correct them. A longer
one through light columns is worse. Tian, Jones, Villasenor and Wesel count such edges as ACE.
"""

from dataclasses import replace

import numpy as np

from gen.design.lifting.constraints import Shapes, Space
from gen.design.structure.cycles import closed_walks
from gen.design.structure.symmetry import symmetry_of
from gen.design.work import Work

_PER_EDGE, _PER_COLUMN = 0.45, 0.3
"""A cycle's harm falls to this with each open edge, and a column counts as this many of those."""
_LONGEST, _DEEPEST = 14, 24
_HEAVIEST = 20.0


def is_irregular(space: Space) -> bool:
    degrees = space.base.graph.variable_degrees
    return bool(degrees.max() >= 2 * degrees[degrees > 1].min(initial=degrees.max()))


def _down_to(space: Space, depth: float, shortest: int, most: int) -> Shapes | None:
    """None if there are too many."""
    graph, symmetry, parts = space.base.graph, symmetry_of(space.base), []
    work = Work(2e4 * most)
    for columns in range(shortest // 2, _LONGEST + 1):
        if (most_open := int(np.floor(depth - _PER_COLUMN * columns))) < 0:
            break
        walks = closed_walks(graph, symmetry, 2 * columns, most, work, most_open)
        if not walks.complete or (most := most - len(walks.edges)) <= 0:
            return None
        opened = (graph.variable_degrees[graph.edge_variable[walks.edges[:, ::2]]] - 2).sum(axis=1)
        harms = _PER_EDGE ** (opened + _PER_COLUMN * columns) / walks.repeats
        parts.append(Shapes.of_walks(walks.edges, harms))
    return Shapes.together(parts)


def light_cycles(space: Space, shortest: int, most: int) -> Shapes:
    """Up to `most` of the worst walks from this length up, for a space with one index a block.

    Those that a search can only just remove weigh about 1, which is what annealing expects.
    """
    found = Shapes.together([])
    for depth in np.arange(2, _DEEPEST, 0.5).tolist():
        if (more := _down_to(space, depth, shortest, most)) is None:
            break
        found = more
    if not len(found):
        return found
    ranked = np.sort(found.weight)[::-1]
    unit = ranked[min(space.unknowns * space.N // 2, len(ranked) - 1)]
    return replace(found, weight=np.minimum(found.weight / unit, _HEAVIEST))
