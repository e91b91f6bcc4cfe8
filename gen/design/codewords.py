"""A search for light codewords, which bounds the minimum distance from above."""

import numpy as np
from numba import njit

from gen.codes.code import Code
from gen.design.work import Work
from sim.arrays import Array, Ints

_WORD_COST = 0.5
_MOST_ROUNDS = 4000


@njit(cache=True, nogil=True, _nrt=False)
def _distance(rows: Array, first: int, second: int) -> int:
    total = 0
    for place in range(rows.shape[1]):
        # LLVM recognises this sequence and emits its population count.
        x = rows[first, place] ^ rows[second, place]
        x -= x >> np.uint64(1) & np.uint64(0x5555555555555555)
        x = (x & np.uint64(0x3333333333333333)) + (
            x >> np.uint64(2) & np.uint64(0x3333333333333333)
        )
        x = (x + (x >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
        total += int(np.int64(x * np.uint64(0x0101010101010101) >> np.uint64(56)))
    return total


@njit(cache=True, nogil=True)
def _walk_information_sets(rows: Array, n: int, rounds: int, seed: int) -> Array:
    """The lightest sum of two rows, over many systematic forms. The last row is zero."""
    np.random.seed(seed)
    k = len(rows) - 1
    best: Array = rows[0].copy()
    least = n + 1
    for _ in range(rounds):
        for first in range(k):
            for second in range(first + 1, k + 1):
                weight = _distance(rows, first, second)
                if weight < least:
                    best, least = rows[first] ^ rows[second], weight
        for _ in range(k):
            pivot, column = np.random.randint(k), np.random.randint(n)
            word, bit = column >> 6, np.uint64(1) << np.uint64(column & 63)
            if rows[pivot, word] & bit:
                for row in range(k):
                    if row != pivot and rows[row, word] & bit:
                        for place in range(rows.shape[1]):
                            rows[row, place] ^= rows[pivot, place]
    return best


def lightest_codeword(code: Code, work: Work, seed: int = 0) -> Ints | None:
    """The columns of the lightest nonzero codeword found; None if k = 0 or the code is too long."""
    candidates = []
    if (
        code.N > 1
        and (below := lightest_codeword(code.base(), work.part(work.left / 4))) is not None
    ):
        candidates.append((below[:, None] * code.N + np.arange(code.N)).ravel())
    words = -(-code.n // 64)
    round_cost = 0.8 * code.k**2 * (words * _WORD_COST + 3)
    setup_cost = code.k * (code.n - code.k) * words * _WORD_COST + 4.0 * code.k * code.n
    if code.k and setup_cost + round_cost <= work.left:
        rounds = min(int((work.left - setup_cost) / round_cost), _MOST_ROUNDS)
        generator = np.pad(code.encoder.generator(), ((0, 1), (0, 64 * words - code.n)))
        rows = np.packbits(generator, axis=1, bitorder="little").view(np.uint64)
        best = _walk_information_sets(rows, code.n, rounds, seed % (1 << 31))
        work.record(setup_cost + rounds * round_cost)
        candidates.append(np.flatnonzero(np.unpackbits(best.view(np.uint8), bitorder="little")))
    return min(candidates, key=len, default=None)
