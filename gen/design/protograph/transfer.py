"""A protograph's threshold at an iteration limit, in microseconds. It only ever shortlists.

Each message is taken as Gaussian, and known by its signal-to-noise ratio. Those add at a column.
At a check their *reciprocals* do: the ratios whose capacities are 1 less theirs. This is Chung's
reciprocal channel approximation.
"""

import math
from functools import cache

import numpy as np

from sim.common.arrays import Floats, Ints
from sim.common.compiling import helper, kernel

_LEAST, _MOST = 2.0**-40, 2.0**6
_SHIFT = 48
"""A number's top bits are its place in the table: its exponent, and 16 steps between two."""
_FIRST = int(np.float64(_LEAST).view(np.int64)) >> _SHIFT
_LAST = int(np.float64(_MOST).view(np.int64)) >> _SHIFT


def uncertainty(ratios: Floats) -> Floats:
    """In bits, of a bit sent as ±1 in Gaussian noise of variance 1 / ratio."""
    z = np.linspace(-14, 9, 921)
    llrs = 2 * ratios[:, None] + 2 * np.sqrt(ratios)[:, None] * z
    density = np.exp(-(z**2) / 2)
    return np.asarray((np.logaddexp(0, -llrs) * density).sum(axis=1) / density.sum() / math.log(2))


@cache
def _reciprocals() -> Floats:
    ratios = (np.arange(_FIRST, _LAST + 2) << _SHIFT).view(np.float64)
    doubts = uncertainty(ratios)
    capacities = np.where(ratios < 1e-4, ratios / 2 / math.log(2), 1 - doubts)
    odds = np.log(capacities / doubts)
    return np.asarray(np.exp(np.interp(-odds, odds, np.log(ratios))))


@helper
def _reciprocal(ratio: float, table: Floats) -> float:
    bits = np.float64(min(max(ratio, _LEAST), _MOST)).view(np.int64)
    place, share = (bits >> _SHIFT) - _FIRST, (bits & (1 << _SHIFT) - 1) * 2.0**-_SHIFT
    return table[place] + share * (table[place + 1] - table[place])  # type: ignore[no-any-return]


@kernel
def _converges(
    counts: Ints,
    inputs: Floats,
    rounds: int,
    enough: float,
    worth: float,
    table: Floats,
    state: Floats,
) -> bool:
    """Whether every column of weight 2 or more has `enough` within the flooding rounds."""
    answers, sent = state[0], state[1]
    rows, columns = counts.shape
    for _ in range(rounds):
        done = True
        for column in range(columns):
            total, weight = inputs[column], 0
            for row in range(rows):
                total += counts[row, column] * answers[row, column]
                weight += counts[row, column]
            done &= total >= enough or weight < 2
            for row in range(rows):
                if counts[row, column]:
                    sent[row, column] = _reciprocal(total - answers[row, column], table)
        if done:
            return True
        for row in range(rows):
            total = 0.0
            for column in range(columns):
                total += counts[row, column] * sent[row, column]
            for column in range(columns):
                if counts[row, column]:
                    answers[row, column] = worth * _reciprocal(total - sent[row, column], table)
    return False


def converges(
    counts: Ints, punctured: int, ratio_db: float, rounds: int, length: int, worth: float = 1
) -> bool:
    """Whether about the last bit of so long a frame is corrected.

    The `punctured` columns come first. A check's message has `worth` times sum-product's ratio.
    """
    inputs = np.full(counts.shape[1], 10 ** (ratio_db / 10))
    inputs[:punctured] = 0
    state, enough = np.zeros((2, *counts.shape)), 2 * math.log(length)
    return bool(_converges(counts, inputs, rounds, enough, float(worth), _reciprocals(), state))
