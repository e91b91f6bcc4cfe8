"""Encoding as a list of sums of rotated words.

A first pass finds the *trial* value of each block, with the gap taken as 0, and from those the
syndrome. A second finds the true values. What does not depend on the gap is added up only once.

A block is cut into words of consecutive columns, so words need no reordering at the ports. A
rotation then takes each word from two others, under a mask.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gen.hdl.encoder.blocks import BlockMatrix, Term, Turn, in_words
from gen.hdl.encoder.gap import GapSolver, set_bits
from gen.hdl.encoder.triangle import Triangle
from gen.hdl.order.folding import Block
from sim.common.arrays import Flags

_SPARSE_SHARE = 0.25
"""A dense part with at most this share of H's terms is done as sums too, and needs no unit."""


class Read(NamedTuple):
    value: int
    rotation: Block
    mask: int
    """The groups that it is added to."""


@dataclass
class Sum:
    value: int
    reads: list[Read]
    gap_word: int | None = None
    """The word of the dense unit's state that is added too."""
    syndrome_word: int | None = None
    """Its number among the words of all rows, if the dense unit needs it."""


@dataclass
class Equations:
    """Values are numbered. The first `len(inputs)` arrive at the input."""

    inputs: list[int]
    """The word of the codeword that each is, with zeros for its parity."""
    sums: list[Sum] = field(default_factory=list)
    outputs: list[int] = field(default_factory=list)
    """The values that leave, in order."""
    gap_words: list[int] = field(default_factory=list)
    """The words of the codeword that the dense unit gives."""


_Words = list[int | None]
"""A block's values. None is a word of zeros."""


def _sparse_gap(matrix: BlockMatrix, solver: GapSolver) -> dict[int, list[Term]] | None:
    """The gap's blocks as terms of the spare rows, if they are few circulants."""
    if solver.feedback or None in solver.state or matrix.N > 1 or len(matrix.orbits) > 1:
        return None
    if sum(map(int.bit_count, solver.columns)) > _SPARSE_SHARE * sum(map(len, matrix.rows)):
        return None
    terms: dict[int, list[Term]] = {}
    for ((row, _), *_), vector in zip(solver.syndrome, solver.columns, strict=True):
        for bit in set_bits(vector):
            column, lane = solver.state[bit] or (0, 0)
            turn = matrix.identity._replace(exponent=-lane % matrix.Z)
            terms.setdefault(column, []).append(Term(row, turn))
    return terms


class _Writer:
    def __init__(self, matrix: BlockMatrix, lanes: int, leaving: Flags) -> None:
        self.matrix, self.groups, self.pieces = matrix, lanes // matrix.N, matrix.size // lanes
        self.straight = Block(0, 0, (0,) * self.groups), (1 << self.groups) - 1
        self.has_parity = in_words(matrix.parity, lanes)
        has_message = in_words(matrix.message, lanes)
        # Words of zeros among the first come in like the others, so that all can leave at once.
        leading = np.cumsum(self.has_parity) == 0
        self.result = Equations(np.flatnonzero(has_message | (leading & leaving)).tolist())
        self.arriving = {word: value for value, word in enumerate(self.result.inputs)}
        self.given = {
            column: [self.arriving[w] if has_message[w] else None for w in self.words(column)]
            for column in range(len(matrix.parity))
        }

    def words(self, block: int) -> range:
        return range(block * self.pieces, (block + 1) * self.pieces)

    def _reads(self, source: _Words, turn: Turn, piece: int) -> list[Read]:
        groups = self.groups
        skipped, shift = divmod(turn.exponent, groups)
        indices = turn.indices[piece * groups : (piece + 1) * groups]
        rotation = Block(0, shift, indices[groups - shift :] + indices[: groups - shift])
        everything = self.straight[1]
        low = everything if self.pieces == 1 else everything >> shift
        present = everything & ~(sum(1 << group for group in turn.missing) >> piece * groups)
        halves = ((skipped, low & present), (skipped + 1, ~low & present))
        found = ((source[(piece + ahead) % self.pieces], mask) for ahead, mask in halves)
        return [Read(value, rotation, mask) for value, mask in found if mask and value is not None]

    def new(self, reads: list[Read], **roles: int | None) -> int:
        value = len(self.result.inputs) + len(self.result.sums)
        self.result.sums.append(Sum(value, reads, **roles))
        return value

    def reads(self, terms: list[tuple[_Words, Turn]]) -> list[list[Read]]:
        return [
            [read for source, turn in terms for read in self._reads(source, turn, piece)]
            for piece in range(self.pieces)
        ]

    def add(self, terms: list[tuple[_Words, Turn]], *, own: bool = False) -> _Words:
        """Their sum. Unless it must have values of its `own`, a copy takes no work."""
        words: _Words = []
        for reads in self.reads(terms):
            if not own and len(reads) == 1 and reads[0][1:] == self.straight:
                words.append(reads[0].value)
            else:
                words.append(self.new(reads) if reads else None)
        return words

    def send(self, rows: dict[int, list[tuple[_Words, Turn]]], solver: GapSolver) -> None:
        """Give the dense unit the words that hold its syndrome."""
        lanes = self.matrix.size // self.pieces
        wanted = {(row, lane // lanes) for orbit in solver.syndrome for row, lane in orbit}
        for row, terms in rows.items():
            for piece, reads in enumerate(self.reads(terms)):
                if (row, piece) in wanted:
                    self.new(reads, syndrome_word=row * self.pieces + piece)

    def receive(self, column: int) -> _Words:
        """A block of the gap: its message bits, and its parity from the dense unit."""
        words = list(self.given[column])
        copies = self.reads([(words, self.matrix.identity)])
        for piece, word in enumerate(self.words(column)):
            if self.has_parity[word]:
                words[piece] = self.new(copies[piece], gap_word=len(self.result.gap_words))
                self.result.gap_words.append(word)
        return words

    def finish(self, true: dict[int, _Words], leaving: Flags) -> Equations:
        result = self.result
        for word in np.flatnonzero(leaving).tolist():
            value = true[word // self.pieces][word % self.pieces]
            value = self.arriving.get(word) if value is None else value
            result.outputs.append(self.new([]) if value is None else value)
        needed, kept = set(result.outputs), []
        for total in reversed(result.sums):
            if total.value in needed or total.syndrome_word is not None:
                needed.update(read.value for read in total.reads)
                kept.append(total)
        result.sums = kept[::-1]
        return result


def _ancestors(triangle: Triangle, terms: list[Term]) -> set[int]:
    found = {term.column for term in terms}
    for column, own in reversed(triangle.solved.items()):
        if column in found:
            found.update(term.column for term in own)
    return found


def write_equations(
    matrix: BlockMatrix, triangle: Triangle, solver: GapSolver | None, lanes: int, leaving: Flags
) -> Equations:
    """`leaving` says which words of the codeword are wanted."""
    writer = _Writer(matrix, lanes, leaving)
    trial, true, moving = dict(writer.given), dict(writer.given), set(triangle.gap)

    def of(values: dict[int, _Words], terms: list[Term]) -> list[tuple[_Words, Turn]]:
        return [(values[column], turn) for column, turn in terms]

    rows = sorted({orbit[0][0] for orbit in solver.syndrome}) if solver else []
    early = _ancestors(triangle, [term for row in rows for term in matrix.rows[row]])
    later: dict[int, tuple[list[tuple[_Words, Turn]], list[Term]]] = {}
    for column, terms in triangle.solved.items():
        if column not in early:
            later[column] = [], terms
        elif moves := [term for term in terms if term.column in moving]:
            moving.add(column)
            fixed = of(trial, [term for term in terms if term.column not in moving])
            if len(fixed) > 1:
                fixed = [(writer.add(fixed), matrix.identity)]
            trial[column], later[column] = writer.add(fixed + of(trial, moves)), (fixed, moves)
        else:
            trial[column] = true[column] = writer.add(of(trial, terms), own=True)

    syndromes = {row: of(trial, matrix.rows[row]) for row in rows}
    if solver and (sparse := _sparse_gap(matrix, solver)):
        found = {row: writer.add(terms) for row, terms in syndromes.items()}
        true |= {column: writer.add(of(found, sparse[column])) for column in triangle.gap}
    elif solver:
        writer.send(syndromes, solver)
        true |= {column: writer.receive(column) for column in triangle.gap}
    for column, (fixed, terms) in later.items():
        true[column] = writer.add(fixed + of(true, terms), own=True)
    return writer.finish(true, leaving)
