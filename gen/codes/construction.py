"""Tanner graphs with given degrees and no 4-cycles: at random, or by progressive edge growth."""

import numpy as np
from numba import njit

from sim.common.arrays import Ints
from sim.common.errors import InputError
from sim.decoder.graph import Graph

_GROWTH_HORIZON = 4096
"""Edge growth stops its breadth-first search after the level that passes this many checks."""
_SWAPS_PER_EDGE = 300


@njit(cache=True, nogil=True)
def _grow_edges(variable_start: Ints, check_degrees: Ints, seed: int) -> Ints:
    """The check of each edge: among those with room, the farthest, then the emptiest."""
    np.random.seed(seed)
    m = len(check_degrees)
    edge_check = np.full(variable_start[-1], -1)
    members = np.empty((m, check_degrees.max()), np.int64)
    filled = np.zeros(m, np.int64)
    distance = np.full(m, m + 1)
    queue = np.empty(m, np.int64)
    for variable in range(len(variable_start) - 1):
        for edge in range(variable_start[variable], variable_start[variable + 1]):
            head = tail = 0
            for check in edge_check[variable_start[variable] : edge]:
                if distance[check]:
                    distance[check], queue[tail] = 0, check
                    tail += 1
            while head < tail < _GROWTH_HORIZON:
                level_end = tail
                for near in queue[head:level_end]:
                    for other in members[near, : filled[near]]:
                        for far in edge_check[variable_start[other] : variable_start[other + 1]]:
                            if far >= 0 and distance[far] > m:
                                distance[far], queue[tail] = distance[near] + 1, far
                                tail += 1
                head = level_end
            best, best_rank, first = -1, (-1, 0), np.random.randint(m)
            for step in range(m):
                check = first + step - m * (first + step >= m)
                rank = (distance[check], check_degrees[check] - filled[check])
                if rank[1] and rank > best_rank:
                    best, best_rank = check, rank
            distance[queue[:tail]] = m + 1
            edge_check[edge], members[best, filled[best]] = best, variable
            filled[best] += 1
    return edge_check


@njit(cache=True, nogil=True)
def _conflicts(edge: int, wiring: tuple[Ints, Ints, Ints, Ints, Ints]) -> int:
    """How many double edges and 4-cycles pass through this edge."""
    edge_variable, edge_check, variable_start, check_start, check_edges = wiring
    variable, check = edge_variable[edge], edge_check[edge]
    count = 0
    for sibling in check_edges[check_start[check] : check_start[check + 1]]:
        other = edge_variable[sibling]
        if other == variable:
            count += sibling != edge
            continue
        for mine in range(variable_start[variable], variable_start[variable + 1]):
            for theirs in range(variable_start[other], variable_start[other + 1]):
                count += mine != edge and edge_check[mine] == edge_check[theirs]
    return count


@njit(cache=True, nogil=True)
def _untangle(wiring: tuple[Ints, Ints, Ints, Ints, Ints], attempts: int, seed: int) -> bool:
    """Swap the checks of pairs of edges until no conflict is left. Degrees do not change."""
    np.random.seed(seed)
    _, edge_check, _, _, check_edges = wiring
    slot = np.argsort(check_edges)
    clean = False
    while not clean:
        clean = True
        for edge in range(len(edge_check)):
            while _conflicts(edge, wiring):
                if attempts == 0:
                    return False
                attempts -= 1
                clean = False
                other = np.random.randint(len(edge_check))
                before = _conflicts(edge, wiring) + _conflicts(other, wiring)
                for _ in range(2):  # The second pass undoes a swap that made things worse.
                    edge_check[edge], edge_check[other] = edge_check[other], edge_check[edge]
                    slot[edge], slot[other] = slot[other], slot[edge]
                    check_edges[slot[edge]], check_edges[slot[other]] = edge, other
                    if _conflicts(edge, wiring) + _conflicts(other, wiring) <= before:
                        break
                if np.random.random() < 0.1:
                    break  # Other edges may have to move first.
    return True


def _pairs(degrees: Ints) -> int:
    return int((degrees * (degrees - 1) // 2).sum())


def construct(variable_degrees: Ints, check_degrees: Ints, *, grow: bool, seed: int) -> Graph:
    """A graph with exactly these degrees, whose sums must agree, and a girth of 6 or more."""
    n, m = len(variable_degrees), len(check_degrees)
    if _pairs(variable_degrees) > m * (m - 1) // 2 or _pairs(check_degrees) > n * (n - 1) // 2:
        raise InputError(f"every {m} × {n} matrix with these degrees has 4-cycles; raise n")
    rng = np.random.default_rng(seed)
    kernel_seed = int(rng.integers(1 << 31))
    variable_start = np.concatenate([[0], np.cumsum(variable_degrees)])
    check_start = np.concatenate([[0], np.cumsum(check_degrees)])
    edge_variable = np.repeat(np.arange(n), variable_degrees)
    if grow:
        edge_check = _grow_edges(variable_start, check_degrees, kernel_seed)
    else:
        edge_check = rng.permutation(np.repeat(np.arange(m), check_degrees))
    check_edges = np.argsort(edge_check, kind="stable")
    wiring = (edge_variable, edge_check, variable_start, check_start, check_edges)
    swap_cost = int(check_degrees.max() * variable_degrees.max() ** 2)
    attempts = min(_SWAPS_PER_EDGE * len(edge_check), 10**9 // swap_cost)
    if not _untangle(wiring, attempts, kernel_seed):
        raise InputError(f"found no {m} × {n} matrix with these degrees and no 4-cycles; raise n")
    return Graph.from_edges((m, n), edge_check, edge_variable)
