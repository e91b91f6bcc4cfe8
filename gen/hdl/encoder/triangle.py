"""Order the parity blocks so that back-substitution finds as many of them as it can.

The others are the *gap*: once they are known, each remaining block follows from one row. The rows
that solve nothing are *spare*, and fix the gap. This is Richardson and Urbanke's method, except
that the parity columns are given.
"""

import heapq
import random
from collections import Counter, defaultdict
from itertools import islice
from typing import NamedTuple

import numpy as np

from gen.hdl.encoder.blocks import BlockMatrix, Term

_WORK = 60_000
"""Terms visited in all tries together."""
_MOST_TRIES, _ROWS_SEEN = 200, 2000


class Triangle(NamedTuple):
    gap: list[int]
    solved: dict[int, list[Term]]
    """The terms that add up to each other parity block, in an order in which they can be found."""
    spare: list[int]


class _Peeling:
    def __init__(self, rows: list[list[int]], noise: random.Random | None) -> None:
        self.unknown, self._noise = [list(row) for row in rows], noise
        self.rows_of: dict[int, list[int]] = defaultdict(list)
        self.by_degree: dict[int, dict[int, None]] = defaultdict(dict)
        for number, row in enumerate(rows):
            self.by_degree[len(row)][number] = None
            for column in row:
                self.rows_of[column].append(number)
        self.ready = sorted((rows[number][0], 0, number) for number in self.by_degree[1])
        self.gap: list[int] = []
        self.pivots: dict[int, int] = {}

    def _settle(self, column: int) -> None:
        for number in self.rows_of.pop(column):
            row = self.unknown[number]
            del self.by_degree[len(row)][number]
            row.remove(column)
            self.by_degree[len(row)][number] = None
            if len(row) == 1:
                # The leftmost column first, so that a staircase comes out in the ports' order.
                heapq.heappush(self.ready, (row[0], -len(self.pivots), number))

    def _best_guess(self) -> int:
        """The first column of the largest cluster of the lightest rows, which it will unravel."""
        degree = min(degree for degree, rows in self.by_degree.items() if degree > 1 and rows)
        light = [self.unknown[number] for number in islice(self.by_degree[degree], _ROWS_SEEN)]
        leader = {column: column for row in light for column in row}

        def cluster(column: int) -> int:
            while leader[column] != column:
                leader[column] = leader[leader[column]]
                column = leader[column]
            return column

        if degree == 2:
            for one, other in light:
                leader[cluster(one)] = cluster(other)
        sizes = Counter(cluster(column) for row in light for column in row)

        def merit(column: int) -> tuple[float, int]:
            luck = self._noise.uniform(0.3, 1) if self._noise else 1
            return sizes[cluster(column)] * luck, -column

        return max(leader, key=merit)

    def run(self) -> "_Peeling":
        while self.rows_of:
            if not self.ready:
                self.gap.append(self._best_guess())
                self._settle(self.gap[-1])
                continue
            column, _, number = heapq.heappop(self.ready)
            if column in self.rows_of:
                self.pivots[column] = number
                self._settle(column)
        return self


def triangulate(matrix: BlockMatrix) -> Triangle:
    """The smallest gap found. It has each block that is only partly parity, or lacks an edge."""
    incomplete = {term.column for row in matrix.rows for term in row if term.turn.missing}
    whole = set(np.flatnonzero(matrix.parity.all(axis=1)).tolist()) - incomplete
    mixed = [c for c in np.flatnonzero(matrix.parity.any(axis=1)).tolist() if c not in whole]
    checks = matrix.rows[: matrix.checks]
    rows = [[term.column for term in row if term.column in whole] for row in checks]
    mixed += sorted(whole.difference(*rows))
    best, noise = _Peeling(rows, None).run(), random.Random(0)
    for _ in range(min(_WORK // (sum(map(len, rows)) + 1), _MOST_TRIES)):
        if len(best.gap) > 1:
            best = min(best, _Peeling(rows, noise).run(), key=lambda tried: len(tried.gap))
    # With the whole gap known from the start, the blocks come out as far in order as they can.
    pivots, known = list(best.pivots.values()), set(best.gap)
    order = _Peeling([[c for c in rows[row] if c not in known] for row in pivots], None).run()
    solved = {column: matrix.solved_for(pivots[k], column) for column, k in order.pivots.items()}
    spare = sorted(set(range(len(matrix.rows))) - set(pivots))
    return Triangle(sorted(mixed + best.gap), solved, spare)
