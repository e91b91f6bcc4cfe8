"""Sets that grow without losing odd checks, which the hunt does not keep.

A column of weight 4 or more may meet two of a set's odd checks and leave no fewer. In a long code
of high girth such sets are the densest that there are, and clipped messages fail on them.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from gen.design.structure.symmetry import Symmetry
from gen.design.structure.trapping_sets import SetClass
from gen.design.work import Work
from sim.common.arrays import Ints
from sim.decoder.graph import Graph

_LARGEST, _CLASSES_OF_A_SIZE, _LEAST_WEIGHT = 10, 2, 4
_PATH_COST, _SET_COST = 25.0, 1500.0


def _children(graph: Graph, sets: Ints) -> tuple[Ints, Ints]:
    """Each set with each heavy column that meets two of its odd checks, and the change in b."""
    ones = np.ones(graph.edges, np.int16)
    H = scipy.sparse.csr_array((ones, (graph.edge_check, graph.edge_variable)), (graph.m, graph.n))
    places = np.arange(len(sets)).repeat(sets.shape[1]), sets.ravel()
    members = scipy.sparse.csr_array((np.ones(sets.size, np.int16), places), (len(sets), graph.n))
    odd = members @ H.T
    odd.data %= 2
    met = (odd @ H).tocoo()
    degrees = graph.variable_degrees[met.col]
    kept = np.flatnonzero((met.data > 1) & (degrees >= _LEAST_WEIGHT))
    kept = kept[(sets[met.row[kept]] != met.col[kept, None]).all(axis=1)]
    grown = np.c_[sets[met.row[kept]], met.col[kept]].astype(np.int32)
    return grown, degrees[kept] - 2 * met.data[kept]


def plateaus(
    graph: Graph, symmetry: Symmetry, classes: Sequence[SetClass], work: Work
) -> list[SetClass]:
    """What the densest of these classes of each size grow into, a column at a time."""
    found: list[SetClass] = []
    if np.median(graph.variable_degrees) < _LEAST_WEIGHT:
        return found
    for a in range(2, _LARGEST):
        parents = [kind for kind in (*classes, *found) if kind.a == a and kind.b]
        grown: dict[int, list[Ints]] = {}
        share = work.left / 3 / max(len(parents), 1)
        for kind in sorted(parents, key=lambda kind: kind.b)[: 2 * _CLASSES_OF_A_SIZE]:
            cost = _SET_COST + _PATH_COST * kind.b * float(graph.check_degrees.mean())
            sets = kind.sets[:: int(len(kind.sets) * cost / (share + cost)) + 1]
            work.record(len(sets) * cost)
            children, changes = _children(graph, sets)
            for change in np.unique(changes).tolist():
                grown.setdefault(kind.b + change, []).append(children[changes == change])
        for b in sorted(grown)[:_CLASSES_OF_A_SIZE]:
            found.append(SetClass(a + 1, b, *symmetry.orbits(np.concatenate(grown[b]))))
    return found
