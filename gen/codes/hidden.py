"""Find circulants that show only once rows and columns are taken at a stride, as in DVB-S2.

A *run* of stride s is s block rows or block columns that are interleaved: its place p is row or
column p // s of block p % s. The rows are either in order or all one run. The columns may be any
runs, one after another. A few circulants may each lack one edge.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gen.codes.code import Code
from sim.common.arrays import Flags, Ints
from sim.decoder.graph import Graph

_SMALLEST = 4
_MOST_MISSING, _BLOCKS_FOR_EACH_MISSING = 32, 8
_STRIDES_TRIED = 8


def _in_block_order(runs: tuple[int, ...], Z: int) -> Ints:
    """The place of each row or column of each block."""
    firsts = np.cumsum([0, *runs]) * Z
    grids = (np.arange(stride * Z).reshape(Z, stride).T.ravel() for stride in runs)
    return np.concatenate([first + grid for first, grid in zip(firsts, grids, strict=False)])


@dataclass(frozen=True)
class Arrangement:
    """A code as an array of circulants, and where their rows and columns are in its own base."""

    code: Code
    """Only the matrix, with every circulant whole."""
    checks: Ints
    """The base check that each row of it stands for."""
    runs: tuple[int, ...]
    """The stride of each run of columns."""
    missing: Flags
    """Shaped like `code.indices`: the edges that were put in."""

    @classmethod
    def as_it_is(cls, code: Code) -> "Arrangement":
        rows, columns = code.block_shape
        whole = np.zeros(code.indices.shape, bool)
        return cls(code, np.arange(rows * code.Z), (1,) * columns, whole)

    @property
    def columns(self) -> Ints:
        """The column of the codeword that each of its own stands for."""
        variables, N = _in_block_order(self.runs, self.code.Z), self.code.N
        return (variables[:, None] * N + np.arange(N)).ravel()


class _Scan:
    """Follows the columns as the rows, which `checks` puts in block order, move one place on."""

    def __init__(self, graph: Graph, checks: Ints, Z: int) -> None:
        self.graph, self.Z, self.row_of = graph, Z, np.argsort(checks)
        self.following = np.roll(checks.reshape(-1, Z), -1, axis=1).ravel()[self.row_of]

    def _misfit(self, column: int, stride: int) -> int:
        """The edges that do not fit, in the first steps from this column."""
        steps = [self.graph.checks_of(column + k * stride) for k in range(_SMALLEST)]
        pairs = pairwise(steps)
        return sum(len({*self.following[one].tolist()} ^ {*other.tolist()}) for one, other in pairs)

    def _strides(self, column: int) -> list[int]:
        graph, room = self.graph, (self.graph.n - column) // self.Z
        near = [graph.variables_of(c) for c in self.following[graph.checks_of(column)[:2]]]
        strides = {1, *(v - column for some in near for v in some.tolist())}
        ranked = sorted((self._misfit(column, s), s) for s in strides if 0 < s <= room)
        return [stride for misfit, stride in ranked[:_STRIDES_TRIED] if misfit <= 4]

    def _missing(self, column: int, stride: int) -> int | None:
        """How many circulants of this run lack an edge, or None if it is no run."""
        graph, Z = self.graph, self.Z
        first, last = graph.variable_start[[column, column + stride * Z]]
        edges = graph.variable_edges[first:last]
        lane, block = np.divmod(graph.edge_variable[edges].astype(np.int64) - column, stride)
        rows = self.row_of[graph.edge_check[edges]]
        keys = (rows // Z * stride + block) * Z + (lane - rows) % Z
        lengths = np.unique(keys, return_counts=True)[1]
        return None if (lengths < Z - 1).any() else int((lengths < Z).sum())

    def runs(self) -> tuple[int, ...] | None:
        allowed = min(self.graph.edges // self.Z // _BLOCKS_FOR_EACH_MISSING + 1, _MOST_MISSING)
        runs, column = [], 0
        while column < self.graph.n:
            for stride in self._strides(column):
                if (missing := self._missing(column, stride)) is not None and missing <= allowed:
                    break
            else:
                return None
            runs.append(stride)
            column, allowed = column + stride * self.Z, allowed - missing
        return tuple(runs)


def _arranged(code: Code, checks: Ints, runs: tuple[int, ...], Z: int) -> Arrangement:
    own_checks, own_variables = (edges.ravel() for edges in code.base_edges())
    row, lane = np.divmod(np.argsort(checks)[own_checks], Z)
    column, place = np.divmod(np.argsort(_in_block_order(runs, Z))[own_variables], Z)
    shape = len(checks) // Z, sum(runs)
    keys, block = np.unique((row * shape[1] + column) * Z + (place - lane) % Z, return_inverse=True)
    blocks = np.column_stack([*np.divmod(keys // Z, shape[1]), keys % Z])
    indices, missing = np.zeros((len(keys), Z), np.int64), np.ones((len(keys), Z), bool)
    indices[block, lane], missing[block, lane] = code.indices.ravel(), False
    whole = replace(Code.from_blocks(shape, blocks, Z=Z), N=code.N, indices=indices)
    return Arrangement(whole, checks, runs, missing)


def _row_orders(m: int, n: int, above: int) -> Iterator[tuple[int, Ints]]:
    common = math.gcd(m, n)
    for Z in range(common, max(above, _SMALLEST - 1), -1):
        if common % Z == 0:
            yield Z, np.arange(m)
            if m > Z:
                yield Z, _in_block_order((m // Z,), Z)


def hidden_circulants(code: Code) -> Arrangement | None:
    """The largest circulants of the code's base, if they are larger than its own.

    >>> plain = Code.from_exponents([[0, 1, 3], [2, -1, 0]], Z=5).dense()
    >>> mixed = Code.from_graph(Graph.from_dense(plain[[0, 5, 1, 6, 2, 7, 3, 8, 4, 9]]))
    >>> mixed.Z, hidden_circulants(mixed).code.Z
    (1, 5)
    """
    m, n = (blocks * code.Z for blocks in code.block_shape)
    graph = Graph.from_edges((m, n), *(edges.ravel() for edges in code.base_edges()))
    for Z, checks in _row_orders(m, n, code.Z):
        if runs := _Scan(graph, checks, Z).runs():
            return _arranged(code, checks, runs, Z)
    return None
