"""The cycles that hold a trapping set or a failing pattern together, as walks of the base."""

import itertools
from collections import Counter
from collections.abc import Iterable

import networkx as nx

from gen.codes.code import Code
from gen.design.lifting.constraints import Space
from sim.common.arrays import Ints
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec

Walk = tuple[int, ...]
Shape = tuple[Walk, ...]
_MOST_CYCLES = 64
_MOST_VARIABLES = 40


def induced(graph: Graph, variables: Iterable[int]) -> nx.Graph:
    """The variables with all their checks. Check c is node n + c."""
    subgraph = nx.Graph()
    for variable in variables:
        subgraph.add_edges_from((variable, graph.n + c) for c in graph.checks_of(variable).tolist())
    return subgraph


def on_cycles(graph: Graph, variables: list[int]) -> list[int]:
    """Those of the variables that are left when all leaves have been pruned."""
    return [node for node in nx.k_core(induced(graph, variables), 2) if node < graph.n]


class Projection:
    """Reads cycles off an N-lifting, or off the base itself with N = 1."""

    def __init__(self, lifted: Graph, base: Graph, indices: Ints | None = None) -> None:
        """`indices` has one for each edge of the base. It tells parallel edges apart."""
        self.lifted, self.N = lifted, lifted.n // base.n
        self._period = 1 if indices is None else self.N
        columns = (
            base.edge_check,
            base.edge_variable,
            0 * base.edge_check if indices is None else indices,
        )
        ends = zip(*(column.tolist() for column in columns), strict=True)
        self._base_edge = {key: edge for edge, key in enumerate(ends)}

    @classmethod
    def of(cls, space: Space, lifted: Code) -> "Projection":
        return cls(lifted.graph, space.base.graph, lifted.indices.ravel()[space.slot_of_edge])

    def _edge(self, variable: int, check: int) -> int:
        return self._base_edge[
            check // self.N, variable // self.N, (variable - check) % self._period
        ]

    def _walk(self, cycle: list[int]) -> Walk:
        """The same walk for every rotation and direction of the cycle."""
        first = cycle.index(min(cycle))
        nodes = cycle[first:] + cycle[:first]
        if nodes[1] > nodes[-1]:
            nodes[1:] = nodes[:0:-1]
        steps = itertools.pairwise([*nodes, nodes[0]])
        return tuple(self._edge(min(step), max(step) - self.lifted.n) for step in steps)

    def cycle_basis(self, variables: Iterable[int]) -> list[Walk]:
        """Walks that all close in a lifting exactly when the whole subgraph survives in it."""
        return sorted(map(self._walk, nx.cycle_basis(induced(self.lifted, variables))))

    def all_cycles(self, variables: Iterable[int]) -> list[Walk]:
        subgraph = induced(self.lifted, variables)
        cycles = nx.cycle_basis(subgraph)
        if len(cycles) > 1:
            cycles = list(itertools.islice(nx.simple_cycles(subgraph), _MOST_CYCLES))
        return sorted(map(self._walk, cycles))


def misled_by(graph: Graph, spec: DecoderSpec, pattern: list[int]) -> list[int]:
    """A guess at the variables through which a failing Gallager pattern sustains itself.

    The pattern grows by the variables that it could flip, until each of its errors is on a cycle.
    The guess only steers the search; every candidate still faces the real decoder.
    """
    members = pattern
    for _ in range(3):
        if set(pattern) <= set(on_cycles(graph, members)):
            break
        checks = {check for variable in members for check in graph.checks_of(variable).tolist()}
        near = Counter(v for check in checks for v in graph.variables_of(check).tolist())
        flipped = {
            variable
            for variable, hits in near.items()
            if hits >= max(spec.flip_threshold(int(graph.variable_degrees[variable])), 2)
        }
        if len(flipped | set(members)) > _MOST_VARIABLES:
            break
        members = sorted(flipped | set(members))
    return members
