"""A code as the encoder sees it: rows of permutations, over blocks of Z groups of N lanes."""

from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.hdl.order.folding import arrangement_for
from gen.hdl.parts.transposer import Strided, strided_words
from sim.common.arrays import Flags, Ints
from sim.common.errors import InputError


class EncoderError(InputError):
    """This code gets no encoder, for the reason given."""


class Turn(NamedTuple):
    """Lane i of group g takes lane i + `indices[g]` of group g + `exponent`."""

    exponent: int
    indices: tuple[int, ...]
    missing: tuple[int, ...] = ()
    """The groups that take nothing."""


class Term(NamedTuple):
    column: int
    turn: Turn


def in_words(columns: Flags, lanes: int) -> Flags:
    """For each word of so many lanes, whether it has one of these columns."""
    return np.asarray(columns.reshape(-1, lanes).any(axis=1))


class BlockMatrix:
    """H, with a flag for each lane of each block column that says what it holds."""

    def __init__(self, code: Code, lanes: int) -> None:
        message = np.zeros(code.n, bool)
        message[code.encoder.info_positions] = True
        parity, even = ~message & ~code.graph.shortened, code.conventions.even_columns
        if 1 < code.N >= lanes:
            code = code.flattened()
        arranged = arrangement_for(code, lanes // code.N)
        code, self._runs = arranged.code, arranged.runs
        self.Z, self.N, self.size = code.Z, code.N, code.Z * code.N
        self.columns = arranged.columns
        """The column of the codeword in each lane of each block."""
        self.message, self.parity = (
            x[self.columns].reshape(-1, self.size) for x in (message, parity)
        )
        self.identity = Turn(0, (0,) * self.Z)
        self.rows: list[list[Term]] = [[] for _ in range(code.block_shape[0])]
        blocks = zip(
            code.blocks.tolist(), code.indices.tolist(), arranged.missing.tolist(), strict=True
        )
        for (row, column, exponent), indices, missing in blocks:
            lacking = tuple(group for group, gone in enumerate(missing) if gone)
            self.rows[row].append(Term(column, Turn(exponent, tuple(indices), lacking)))
        self.checks = len(self.rows)
        """The rows of H. Each later one has only an even weight, over all its lanes."""
        for columns in even:
            whole = np.isin(self.columns, columns).reshape(-1, self.size).all(axis=1)
            self.rows.append([Term(int(block), self.identity) for block in np.flatnonzero(whole)])
            if whole.sum() * self.size != len(columns):
                raise EncoderError("the code's subcode does not follow its blocks")
        grid = np.arange(self.size).reshape(self.Z, self.N)
        outer = self.Z > self.N and (code.indices == code.indices[:, :1]).all()
        self.orbits: Ints = grid.T if outer and not arranged.missing.any() else grid
        """Moving each lane of every block one place along its row of this table leaves H alone."""

    def words(self, lanes: int) -> list[Strided]:
        """Where the words of so many lanes lie among the base columns."""
        return [
            Strided(start + first * stride, stride)
            for start, stride in strided_words(self._runs, self.Z)
            for first in range(0, self.Z, lanes // self.N)
        ]

    def sources(self, turn: Turn) -> Ints:
        """The lane that each lane takes, or -1."""
        groups = (np.arange(self.Z) + turn.exponent) % self.Z
        lanes = (np.arange(self.N) + np.array(turn.indices)[:, None]) % self.N
        taken: Ints = groups[:, None] * self.N + lanes
        taken[[*turn.missing]] = -1
        return taken.ravel()

    def solved_for(self, row: int, column: int) -> list[Term]:
        """The row's other terms, turned so that they add up to the column."""
        (own,) = (term.turn for term in self.rows[row] if term.column == column)
        origins = [(group - own.exponent) % self.Z for group in range(self.Z)]
        return [
            Term(
                other,
                Turn(
                    (turn.exponent - own.exponent) % self.Z,
                    tuple((turn.indices[at] - own.indices[at]) % self.N for at in origins),
                    tuple((group + own.exponent) % self.Z for group in turn.missing),
                ),
            )
            for other, turn in self.rows[row]
            if other != column
        ]
