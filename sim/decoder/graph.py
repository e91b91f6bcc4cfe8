"""The Tanner graph, in the flat arrays that the numba kernels read."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from sim.common.arrays import Bits, Flags, Ints


def _starts(nodes: Ints, count: int) -> Ints:
    starts = np.zeros(count + 1, np.int32)
    starts[1:] = np.cumsum(np.bincount(nodes, minlength=count))
    return starts


@dataclass(frozen=True, eq=False)
class Graph:
    """A parity-check matrix whose rows are in the order that a layered decoder visits them.

    Edges are numbered check by check: those of check c are `check_start[c]:check_start[c + 1]`,
    with their variables ascending. Index arrays are int32.
    """

    n: int
    check_start: Ints
    edge_variable: Ints
    punctured: Flags
    """For each variable, whether it is left out of the transmitted word, and so unknown."""
    shortened: Flags
    """For each variable, whether it is 0 in every word, and so is not transmitted either."""
    order: Ints | None = None
    """The `frame`, unless that is the sent columns, once each and ascending."""

    @classmethod
    def from_edges(
        cls,
        shape: tuple[int, int],
        checks: ArrayLike,
        variables: ArrayLike,
        punctured: ArrayLike | None = None,
        shortened: ArrayLike | None = None,
    ) -> Graph:
        """The graph of the m × n matrix with a one at each (check, variable)."""
        m, n = shape
        rows, columns = np.asarray(checks, np.int64), np.asarray(variables, np.int64)
        order = np.argsort(rows * n + columns, kind="stable")
        unknown, known = (
            np.zeros(n, bool) if mask is None else np.array(mask, bool)
            for mask in (punctured, shortened)
        )
        return cls(n, _starts(rows, m), columns[order].astype(np.int32), unknown, known)

    @classmethod
    def from_dense(cls, matrix: ArrayLike) -> Graph:
        dense = np.asarray(matrix)
        checks, variables = np.nonzero(dense)
        return cls.from_edges((dense.shape[0], dense.shape[1]), checks, variables)

    @property
    def m(self) -> int:
        return len(self.check_start) - 1

    @property
    def edges(self) -> int:
        return len(self.edge_variable)

    @cached_property
    def sent(self) -> Flags:
        """For each variable, whether it goes over the channel."""
        return ~(self.punctured | self.shortened)

    @cached_property
    def unsent_runs(self) -> list[slice]:
        """The runs of columns that are all punctured or all shortened."""
        kinds = np.r_[0, self.punctured + 2 * self.shortened, 0]
        ends = np.flatnonzero(np.diff(kinds)).tolist()
        return [slice(first, last) for first, last in pairwise(ends) if kinds[first + 1]]

    @cached_property
    def frame(self) -> Ints:
        """The column of each bit that is transmitted. A shortened one stands for a plain 0."""
        return np.flatnonzero(self.sent) if self.order is None else self.order

    @cached_property
    def repeats(self) -> bool:
        """Whether some column is transmitted more than once."""
        return bool(self.sent[self.frame].sum() > self.sent.sum())

    def rate(self, k: int) -> float:
        return k / max(len(self.frame), 1)

    def sent_weight(self, columns: Ints) -> int:
        return int(self.sent[columns].sum())

    def without_shortened_edges(self) -> Graph:
        """The checks as they bind the other columns, given that the shortened ones are 0."""
        if not self.shortened.any():
            return self
        kept = ~self.shortened[self.edge_variable]
        ends = self.edge_check[kept], self.edge_variable[kept]
        return Graph.from_edges((self.m, self.n), *ends, self.punctured, self.shortened)

    @cached_property
    def check_degrees(self) -> Ints:
        return np.diff(self.check_start)

    @cached_property
    def variable_degrees(self) -> Ints:
        return np.diff(self.variable_start)

    @cached_property
    def edge_check(self) -> Ints:
        return np.repeat(np.arange(self.m, dtype=np.int32), self.check_degrees)

    @cached_property
    def edge_kinds(self) -> tuple[Ints, Ints]:
        """The check degree and the column weight of each kind of edge, and each edge's kind."""
        degrees = self.check_degrees[self.edge_check].astype(np.int64)
        keys = degrees << 32 | self.variable_degrees[self.edge_variable]
        kinds, kind_of_edge = np.unique(keys, return_inverse=True)
        return np.array(np.divmod(kinds, 1 << 32)), kind_of_edge

    @cached_property
    def variable_start(self) -> Ints:
        return _starts(self.edge_variable, self.n)

    @cached_property
    def variable_edges(self) -> Ints:
        """The edges of variable v, ascending, at `variable_start[v]:variable_start[v + 1]`."""
        return np.argsort(self.edge_variable, kind="stable").astype(np.int32)

    @cached_property
    def digest(self) -> str:
        """A hash that identifies the matrix, its row order and what is sent."""
        unsent = self.punctured + 2 * self.shortened
        parts: tuple[ArrayLike, ...] = (
            [self.n, self.m],
            self.check_start,
            self.edge_variable,
            unsent,
        )
        parts += () if self.order is None else (self.order,)
        return hashlib.sha256(np.concatenate(parts).astype("<i4").tobytes()).hexdigest()

    def variables_of(self, check: int) -> Ints:
        return self.edge_variable[self.check_start[check] : self.check_start[check + 1]]

    def edges_of(self, variable: int) -> Ints:
        first, last = self.variable_start[variable : variable + 2]
        return self.variable_edges[first:last]

    def checks_of(self, variable: int) -> Ints:
        return self.edge_check[self.edges_of(variable)]

    def dense(self) -> Bits:
        """The edges between each check and each variable: only a protograph has more than one."""
        matrix = np.zeros((self.m, self.n), np.uint8)
        np.add.at(matrix, (self.edge_check, self.edge_variable), 1)
        return matrix

    def syndrome(self, words: ArrayLike) -> Bits:
        """The parity of each check, for one word or for an array with a word in each row."""
        bits = np.asarray(words, np.uint8)
        running = np.zeros((*bits.shape[:-1], self.edges + 1), np.uint8)
        np.bitwise_xor.accumulate(bits[..., self.edge_variable], axis=-1, out=running[..., 1:])
        return running[..., self.check_start[1:]] ^ running[..., self.check_start[:-1]]

    def is_codeword(self, word: ArrayLike, syndrome: ArrayLike = 0) -> bool:
        """Whether it has this syndrome, and a 0 in every shortened column."""
        unsatisfied = self.syndrome(word) != np.asarray(syndrome)
        return not (unsatisfied.any() or np.asarray(word)[self.shortened].any())
