"""A code as density evolution sees it: a few kinds of columns and checks, and no cycles."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.codes.hidden import hidden_circulants
from sim.common.arrays import Flags, Floats, Ints
from sim.decoder.graph import Graph

_MOST_EDGES = 700
_STAND_IN_EDGES = 300


class Ensemble(NamedTuple):
    """An *edge* here is a kind of edge. Each kind of node lists one for each edge that it has."""

    column_start: Ints
    column_edges: Ints
    check_start: Ints
    check_edges: Ints
    punctured: Flags
    columns: Floats
    """How many columns are of each kind."""
    check_degree: Ints
    """At each edge, as is `column_weight`."""
    column_weight: Ints


def _refined(kinds: Ints, nodes: Ints, neighbours: Ints) -> Ints:
    """Split kinds by the kinds of their neighbours, which a sum of random words tells apart."""
    words = np.random.default_rng(0).integers(0, 1 << 40, neighbours.max(initial=0) + 1)
    sums = np.zeros(len(kinds), np.int64)
    np.add.at(sums, nodes, words[neighbours])
    refined: Ints = np.unique(np.c_[kinds, sums], axis=0, return_inverse=True)[1]
    return refined.reshape(-1)


def _lists(kinds: Ints, nodes: Ints, edges: Ints) -> tuple[Ints, Ints]:
    """The edges of the first node of each kind, end to end, and where each list starts."""
    firsts = np.unique(kinds, return_index=True)[1]
    lists = [np.sort(edges[nodes == first]) for first in firsts]
    return np.cumsum([0, *map(len, lists)]), np.concatenate(lists)


def _quotient(checks: Ints, columns: Ints, punctured: Flags, n: int) -> Ensemble | None:
    """Merge the nodes that see the same tree around them, unless too many kinds remain."""
    column_kinds, check_kinds = punctured.astype(np.int64), np.zeros(checks.max() + 1, np.int64)
    before = None
    while before != (now := (column_kinds.max(), check_kinds.max())):
        before = now
        check_kinds = _refined(check_kinds, checks, column_kinds[columns])
        column_kinds = _refined(column_kinds, columns, check_kinds[checks])
        pairs = check_kinds[checks] * len(punctured) + column_kinds[columns]
        _, first, edges = np.unique(pairs, return_index=True, return_inverse=True)
        if len(first) > _MOST_EDGES:
            return None
    return Ensemble(
        *_lists(column_kinds, columns, edges),
        *_lists(check_kinds, checks, edges),
        punctured[np.unique(column_kinds, return_index=True)[1]],
        np.bincount(column_kinds) * n / len(punctured),
        np.bincount(checks)[checks[first]],
        np.bincount(columns)[columns[first]],
    )


def _stand_in(graph: Graph) -> Ensemble:
    """A small random graph with the same mix of degrees."""

    def sample(order: Ints) -> Ints:
        count = max(round(len(order) * min(_STAND_IN_EDGES / graph.edges, 1)), 1)
        return order.take((2 * np.arange(count) + 1) * len(order) // (2 * count))

    order = np.lexsort((graph.variable_degrees, graph.punctured))
    columns = sample(order[graph.variable_degrees[order] > 0])
    degrees = graph.check_degrees[sample(np.argsort(graph.check_degrees))]
    ends = np.repeat(np.arange(len(columns)), graph.variable_degrees[columns])
    sockets = np.repeat(np.arange(len(degrees)), degrees)
    checks = sockets[np.arange(len(ends)) * len(sockets) // len(ends)]
    checks = np.random.default_rng(0).permutation(checks)
    found = _quotient(checks, ends, graph.punctured[columns], graph.n)
    assert found
    return found


def with_whole_circulants(code: Code) -> Graph:
    """The code's graph, with the odd edge put in whose absence would hide its protograph."""
    graph, hidden = code.graph, hidden_circulants(code)
    if not hidden or not hidden.missing.any():
        return graph
    columns = hidden.columns
    unsent = {name: getattr(graph, name)[columns] for name in ("punctured", "shortened")}
    return replace(hidden.code.graph, **unsent)


def ensemble_of(graph: Graph) -> Ensemble:
    """The code's protograph, or something smaller that behaves alike."""
    if graph.shortened.any():
        bound = graph.without_shortened_edges()
        columns = np.cumsum(~graph.shortened)[bound.edge_variable] - 1
        rows, checks = np.unique(bound.edge_check, return_inverse=True)
        punctured = graph.punctured[~graph.shortened]
        graph = Graph.from_edges((len(rows), len(punctured)), checks, columns, punctured)
    exact = _quotient(graph.edge_check, graph.edge_variable, graph.punctured, graph.n)
    return exact or _stand_in(graph)
