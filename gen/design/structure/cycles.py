"""Girth, and the short cycles of a Tanner graph."""

from typing import NamedTuple

import numpy as np

from gen.design.structure.symmetry import Symmetry
from gen.design.work import OutOfWork, Work
from sim.common.arrays import Ints
from sim.common.compiling import kernel
from sim.decoder.graph import Graph

Adjacency = tuple[Ints, Ints, Ints]
_STEP_COST = 7.0


class Walks(NamedTuple):
    edges: Ints
    """One closed walk in each row, starting from a variable."""
    repeats: Ints
    """How many rows stand for the same orbit, for each row."""
    complete: bool


def adjacency(graph: Graph) -> Adjacency:
    """Start, neighbour and edge arrays over all nodes: the variables, then the checks."""
    start = np.concatenate([graph.variable_start, graph.edges + graph.check_start[1:]])
    checks = graph.n + graph.edge_check[graph.variable_edges]
    neighbour = np.concatenate([checks, graph.edge_variable])
    edge = np.concatenate([graph.variable_edges, np.arange(graph.edges, dtype=np.int32)])
    return start, neighbour, edge


@kernel
def _girth(links: Adjacency, n: int, stride: int, marks: Ints) -> int:
    start, neighbour, edge = links
    degree, distance, arrival, gone, queue = marks[0], marks[1], marks[2], marks[3], marks[4]
    nodes, leaving = len(start) - 1, 0
    for node in range(nodes):
        degree[node], distance[node] = start[node + 1] - start[node], -1
        if degree[node] < 2:
            gone[node], queue[leaving] = True, node
            leaving += 1
    best = nodes + 2
    for root in range(0, n, stride):
        # Nodes that lie on no unexamined cycle leave the graph, which keeps long chains linear.
        while leaving:
            leaving -= 1
            node = queue[leaving]
            for other in neighbour[start[node] : start[node + 1]]:
                degree[other] -= 1
                if degree[other] < 2 and not gone[other]:
                    gone[other], queue[leaving] = True, other
                    leaving += 1
        if gone[root]:
            continue
        distance[root], arrival[root], queue[0] = 0, -1, root
        head, tail = 0, 1
        while head < tail and 2 * distance[queue[head]] + 2 < best:
            node = queue[head]
            head += 1
            for link in range(start[node], start[node + 1]):
                other = neighbour[link]
                if gone[other] or edge[link] == arrival[node]:
                    continue
                if distance[other] >= 0:
                    best = min(best, distance[node] + distance[other] + 1)
                else:
                    distance[other], arrival[other] = distance[node] + 1, edge[link]
                    queue[tail] = other
                    tail += 1
        for node in queue[:tail]:
            distance[node] = -1
        for node in range(root, root + stride):
            gone[node], queue[leaving] = True, node
            leaving += 1
    return best if best <= nodes else 0


def girth(graph: Graph, symmetry: Symmetry | None = None) -> int | None:
    """The length of the shortest cycle, or None if there is no cycle."""
    marks = np.zeros((5, graph.n + graph.m), np.int64)
    return int(_girth(adjacency(graph), graph.n, symmetry.order if symmetry else 1, marks)) or None


@kernel
def _walk_from(
    links: Adjacency,
    root: int,
    stride: int,
    simple: bool,
    marks: Ints,
    tolls: Ints,
    stack: Ints,
    found: Ints,
    tally: Ints,
    steps_left: float,
) -> int:
    """Find the closed walks through `root` that avoid earlier variables; return the steps taken.

    `tally[r]` counts those with r variables in the root's orbit, and `tally[0]` all. Each is
    stored in `found`, followed by its r, while there is room. The `tolls` of a walk's nodes add up
    to no more than the last entry.
    """
    start, neighbour, edge = links
    length = found.shape[1] - 1
    distance, on_path, queue = marks[0], marks[1], marks[2]
    distance[root], queue[0] = 0, root
    head, tail, steps = 0, 1, 0
    while head < tail and distance[queue[head]] < length // 2 - 1:
        node = queue[head]
        head += 1
        for other in neighbour[start[node] : start[node + 1]]:
            steps += 1
            if other > root and distance[other] < 0:
                distance[other], queue[tail] = distance[node] + 1, other
                tail += 1
    nodes, cursor, path, purse = stack[0], stack[1], stack[2], stack[3]
    nodes[0], cursor[0], purse[0], depth = root, start[root], tolls[-1] - tolls[root], 0
    while depth >= 0 and steps < steps_left:
        link, node = cursor[depth], nodes[depth]
        if link == start[node + 1]:
            on_path[node] = -1
            depth -= 1
            continue
        cursor[depth] += 1
        steps += 1
        other, remaining = neighbour[link], length - depth - 1
        if other < root or (remaining < length // 2 and not 0 <= distance[other] <= remaining):
            continue
        left = purse[depth] - (tolls[other] if remaining else 0)
        if left < 0 or (depth and edge[link] == path[depth - 1]):
            continue
        path[depth] = edge[link]
        if remaining == 0:
            if path[0] < path[depth]:
                repeats = 0
                for place in range(0, length, 2):
                    repeats += nodes[place] < root + stride
                if tally[0] < len(found):
                    for place in range(length):
                        found[tally[0], place] = path[place]
                    found[tally[0], length] = repeats
                tally[0] += 1
                tally[repeats] += 1
        elif not (simple and (other == root or on_path[other] > 0)):
            depth += 1
            nodes[depth], cursor[depth], purse[depth], on_path[other] = other, start[other], left, 1
    for node in nodes[: depth + 1]:
        on_path[node] = -1
    for node in queue[:tail]:
        distance[node] = -1
    return steps


def _walks(
    graph: Graph,
    symmetry: Symmetry,
    length: int,
    simple: bool,
    keep: int,
    work: Work,
    most_open: int | None = None,
) -> tuple[Walks, Ints]:
    links = adjacency(graph)
    marks = np.full((3, graph.n + graph.m), -1, np.int32)
    found, tally = np.empty((keep, length + 1), np.int32), np.zeros(length // 2 + 1, np.int64)
    stack, complete = np.empty((4, length + 1), np.int64), True
    tolls = np.zeros(graph.n + graph.m + 1, np.int64)
    if most_open is not None:
        tolls[: graph.n], tolls[-1] = np.maximum(graph.variable_degrees - 2, 0), most_open
    for root in range(0, graph.n, symmetry.order):
        steps = _walk_from(
            links,
            root,
            symmetry.order,
            simple,
            marks,
            tolls,
            stack,
            found,
            tally,
            work.left / _STEP_COST,
        )
        work.record(steps * _STEP_COST + 2000)
        if not work.left or 0 < keep < tally[0]:
            complete = False
            break
    return Walks(found[: tally[0], :-1].copy(), found[: tally[0], -1].copy(), complete), tally


def count_cycles(graph: Graph, symmetry: Symmetry, length: int, work: Work) -> int:
    walks, tally = _walks(graph, symmetry, length, True, 0, work)
    if not walks.complete:
        raise OutOfWork
    return sum(int(tally[r]) * symmetry.order // r for r in range(1, len(tally)))


def closed_walks(
    graph: Graph,
    symmetry: Symmetry,
    length: int,
    most: int,
    work: Work,
    most_open: int | None = None,
) -> Walks:
    """Closed walks that never turn back, up to symmetry. Each cycle of a lift lies over one.

    Below twice the girth they are exactly the cycles. `most_open` limits the edges of a walk's
    variables that it does not take.
    """
    return _walks(graph, symmetry, length, False, most, work, most_open)[0]
