"""The dense part: from the spare rows' syndrome, with the gap taken as 0, to the gap's true bits.

The matrix commutes with a step along the orbits, so one column for each orbit of the syndrome is
enough. Horner's rule does the rest, as in a CRC: add the columns whose bits are set, step the
*state*, and go on to the orbits' next bits.

If H lacks full rank, some lanes of the gap hold message bits, and a lone syndrome bit may have no
solution. The state then gets a *phantom* bit for each missing dimension, which ends up 0, and a
bit that steps onto a lane outside the state is fed back as the sum that has the same syndrome.

A row that only has to be even is one orbit, all of whose bits add the same column.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from operator import xor

import numpy as np

from gen.hdl.encoder.blocks import BlockMatrix, EncoderError, Term
from gen.hdl.encoder.triangle import Triangle
from sim.common.arrays import Bits

MAX_GAP_BITS = 8192
MAX_ROM_BITS = 1 << 23

Lane = tuple[int, int]
"""A block, and a lane in it."""


@dataclass(frozen=True)
class GapSolver:
    """Vectors over the state are integers."""

    syndrome: list[list[Lane]]
    """The orbits of spare rows' lanes that it reads."""
    columns: list[int]
    """What the first lane of each of them adds."""
    state: list[Lane | None]
    """The lane of the gap that each bit is, or None for a phantom."""
    previous: list[int]
    """The bit that steps onto each bit, or -1."""
    feedback: dict[int, int]
    """What each bit that steps out of the state adds."""

    def unrolled(self, stride: int) -> "GapSolver":
        """The same with `stride` steps in one, so each orbit becomes as many shorter ones."""
        onto = {bit: later for later, bit in enumerate(self.previous) if bit >= 0}

        def stepped(vector: int, steps: int) -> int:
            for _ in range(steps):
                images = (1 << onto[k] if k in onto else self.feedback[k] for k in set_bits(vector))
                vector = reduce(xor, images, 0)
            return vector

        previous = list(range(len(self.state)))
        for _ in range(stride):
            previous = [bit if bit < 0 else self.previous[bit] for bit in previous]
        leaving = sorted(set(range(len(self.state))) - set(previous))
        return GapSolver(
            [orbit[k::stride] for orbit in self.syndrome for k in range(stride)],
            [stepped(column, k) for column in self.columns for k in range(stride)],
            self.state,
            previous,
            {bit: stepped(1 << bit, stride) for bit in leaving},
        )


def set_bits(vector: int) -> list[int]:
    return [bit for bit, digit in enumerate(f"{vector:b}"[::-1]) if digit == "1"]


class _Span:
    """Vectors over GF(2). It numbers the independent ones, and writes others as their sums."""

    def __init__(self) -> None:
        self._leading: dict[int, tuple[int, int]] = {}

    def __len__(self) -> int:
        return len(self._leading)

    def reduce(self, vector: int) -> tuple[int, int]:
        """What is left of it, and which vectors were taken out."""
        taken = 0
        while found := self._leading.get(vector.bit_length()):
            vector, taken = vector ^ found[0], taken ^ found[1]
        return vector, taken

    def add(self, vector: int) -> bool:
        rest, taken = self.reduce(vector)
        if rest:
            self._leading[rest.bit_length()] = rest, taken | 1 << len(self)
        return bool(rest)


def _integers(rows: Bits) -> list[int]:
    packed = np.packbits(rows, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def _responses(matrix: BlockMatrix, triangle: Triangle) -> Iterable[tuple[int, Bits]]:
    """For each spare row, how its lanes depend on the gap's, after back-substitution."""
    size, width = matrix.size, len(triangle.gap) * matrix.size
    units = np.packbits(np.eye(width, dtype=np.uint8), axis=1)
    values = {column: units[k * size : (k + 1) * size] for k, column in enumerate(triangle.gap)}

    def total(terms: list[Term]) -> Bits:
        result = np.zeros((size, units.shape[1]), np.uint8)
        for column, turn in terms:
            if column in values:
                sources = matrix.sources(turn)
                result ^= values[column][sources] * (sources >= 0)[:, None]
        return result

    for column, terms in triangle.solved.items():
        values[column] = total(terms)
    for row in triangle.spare:
        yield row, np.unpackbits(total(matrix.rows[row]), axis=1, count=width)


def _check_size(matrix: BlockMatrix, triangle: Triangle) -> None:
    bits = len(triangle.gap) * matrix.size
    rom = bits * bits // matrix.orbits.shape[1]
    if bits > MAX_GAP_BITS or rom > MAX_ROM_BITS:
        raise EncoderError(
            f"its dense part would have {bits:,} bits and a ROM of {rom:,}, and the limits are "
            f"{MAX_GAP_BITS:,} and {MAX_ROM_BITS:,}"
        )


def solve_gap(matrix: BlockMatrix, triangle: Triangle) -> GapSolver:
    _check_size(matrix, triangle)
    is_parity = matrix.parity[triangle.gap].ravel()
    orbits, rank, wanted = matrix.orbits.tolist(), _Span(), int(is_parity.sum())
    syndrome, kept = [], []
    for row, response in _responses(matrix, triangle):
        for orbit in orbits:
            own = response[orbit]
            own = own if row < matrix.checks else np.bitwise_xor.reduce(own, keepdims=True)
            if len(rank) < wanted and sum(map(rank.add, _integers(own[:, is_parity]))):
                syndrome.append([(row, lane) for lane in orbit])
                kept.append(own)
    assert len(rank) == wanted

    # The candidates for the state, orbit by orbit: the gap's lanes, then the syndrome's own.
    period, effects = len(orbits[0]), _integers(np.concatenate(kept).T)
    order = matrix.orbits.ravel().tolist()
    lanes = [(column, lane) for column in triangle.gap for lane in order]
    vectors = [effects[k * matrix.size + lane] for k in range(len(triangle.gap)) for lane in order]
    *firsts, height = accumulate(map(len, kept), initial=0)
    vectors += [1 << bit for bit in range(height)]
    basis = _Span()
    chosen = [
        number
        for number, vector in enumerate(vectors)
        if (number >= len(lanes) or matrix.parity[lanes[number]]) and basis.add(vector)
    ]
    bit_of = {number: bit for bit, number in enumerate(chosen)}
    previous, feedback = [-1] * len(chosen), {}
    for bit, number in enumerate(chosen):
        following = number - number % period + (number + 1) % period
        if following in bit_of:
            previous[bit_of[following]] = bit
        else:
            feedback[bit] = basis.reduce(vectors[following])[1]
    return GapSolver(
        syndrome,
        [basis.reduce(1 << first)[1] for first in firsts],
        [lanes[number] if number < len(lanes) else None for number in chosen],
        previous,
        feedback,
    )
