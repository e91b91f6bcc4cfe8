"""What a protograph allows of the minimum distance, whatever the circulants are.

Take one column more than there are rows. By Cramer's rule their minors form a codeword, and each
minor has at most as many ones as the permanent of its edge counts. The bound is MacKay and Davey's,
extended by Smarandache and Vontobel to sums, and by Butler and Siegel to punctured columns.
"""

import itertools
import math
from functools import cache

import numpy as np
from numba import njit

from gen.codes.code import Code
from gen.design.work import Work
from sim.common.arrays import Floats

MOST_ROWS = 20


@njit(cache=True, nogil=True)
def _permanent(matrix: Floats) -> float:
    """`ways[s]` counts the ways to give the first rows one each of the columns s."""
    size = len(matrix)
    ways, rows = np.zeros(1 << size), np.zeros(1 << size, np.uint8)
    ways[0] = 1
    for used in range(len(ways) - 1):
        if ways[used]:
            for column in range(size):
                if matrix[rows[used], column] and not used >> column & 1:
                    ways[used | 1 << column] += ways[used] * matrix[rows[used], column]
                    rows[used | 1 << column] = rows[used] + 1
    return float(ways[-1])


def distance_bound(protograph: Code, work: Work) -> int | None:
    """No lifting by circulants has a larger minimum distance, counted on the sent bits.

    Every choice of columns gives a true bound, so less work only gives a weaker one.
    """
    graph = protograph.graph
    counts = protograph.block_counts[:, ~graph.shortened]
    table = np.vstack([counts[counts.any(axis=1)], graph.sent[~graph.shortened]]).astype(float)
    size, columns = table.shape
    if size > min(MOST_ROWS + 1, columns):
        return None
    kinds = np.unique(table, axis=1, return_index=True, return_inverse=True)
    first_alike, cost = kinds[1][kinds[2].ravel()], 2e4 + 6.0 * 2**size

    @cache
    def of_kinds(chosen: tuple[int, ...]) -> float:
        work.record(cost)
        return float(_permanent(table[:, chosen].copy())) or math.inf

    def weight(chosen: tuple[int, ...] | list[int]) -> float:
        work.record(5e3)
        return of_kinds(tuple(sorted(first_alike[[*chosen]].tolist())))

    least, rng = math.inf, np.random.default_rng(0)
    if math.comb(columns, size) * (cost + 5e3) <= work.left:
        least = min(map(weight, itertools.combinations(range(columns), size)))
    else:
        while work.left or not of_kinds.cache_info().currsize:
            order = rng.permutation(columns).tolist()
            here, idle = weight(order[:size]), 0
            while idle < 2 * size * min(columns - size, 4 * size) and work.left:
                a, b = int(rng.integers(size)), int(rng.integers(size, columns))
                there = weight([*order[:a], order[b], *order[a + 1 : size]])
                idle = 0 if there < here else idle + 1
                if there <= here:
                    order[a], order[b], here = order[b], order[a], there
            least = min(least, here)
    return int(least) if least < 2**53 else None
