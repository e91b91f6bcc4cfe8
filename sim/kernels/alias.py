"""Splits a distribution into a coarse alias table and a rare remainder, exactly.

Vector code draws from the table, whose probabilities are whole numbers of cells. Scalar code then
overwrites a small share of the draws from the remainder, which holds the tails.
"""

from typing import NamedTuple

import numpy as np

from sim.common.arrays import Array, Floats

CELLS = 256
"""In each bucket: the values of one random byte."""


class AliasTable(NamedTuple):
    """Bucket i stands for the value `i - buckets // 2`, and so does entry i of `remainder`."""

    thresholds: Array
    """A signed random byte below its bucket's threshold gives the bucket's own value."""
    alternatives: Array
    share: float
    remainder: Floats


def split(probabilities: Floats) -> AliasTable:
    """`probabilities` has an odd length, and is centred on the value 0."""
    buckets = max(16, len(probabilities) + 1)
    wanted = np.zeros(buckets)
    first = buckets // 2 - len(probabilities) // 2
    wanted[first : first + len(probabilities)] = probabilities
    total = buckets * CELLS
    cells = np.floor(wanted * total).astype(int)
    # Each spare cell goes where it overshoots least, which keeps the remainder's share least.
    for _ in range(total - cells.sum()):
        cells[np.argmax(wanted / (cells + 1))] += 1
    covered = min(float((wanted[cells > 0] * total / cells[cells > 0]).min()), 1 - 1e-9)
    remainder = np.maximum(wanted - covered * cells / total, 0)

    own, alternatives = np.zeros(buckets, int), np.arange(buckets)
    unfilled = list(range(buckets))
    while unfilled:
        unfilled.sort(key=lambda bucket: cells[bucket])
        poorest, richest = unfilled[0], unfilled[-1]
        del unfilled[0]
        if cells[poorest] < CELLS:
            own[poorest], alternatives[poorest] = cells[poorest], richest
            cells[richest] -= CELLS - cells[poorest]
    return AliasTable(
        (own - CELLS // 2).astype(np.int8),
        (alternatives - buckets // 2).astype(np.int8),
        1 - covered,
        remainder / remainder.sum(),
    )
