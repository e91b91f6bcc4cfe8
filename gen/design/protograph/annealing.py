"""Protographs with a good threshold for their floor and their edges, by simulated annealing."""

import math
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from gen.design.protograph.outlines import Outline
from gen.design.protograph.transfer import converges
from sim.common.arrays import Ints
from sim.runs.bisection import border, by_difference

EDGE_PRICE = 0.08
"""The dB that twice the work for each bit must gain."""
_AN_ODD_CHECK, _A_WRONG_BIT = 0.18, 0.35
"""What an edge that leaves a cycle does to its harm. A column of weight 1 on its row makes that
check even, at the price of one more wrong bit."""
_TOO_LIGHT, _LIGHT_ENOUGH = 1.0, 0.02
"""The dB for twice the lightness, above the most that is wanted and below it."""
_NO_FLOOR = 0.05
_HOT, _COOLING, _HIGHEST_DB = 0.2, 10, 16.0
"""The first temperature is in dB, over the columns."""
_LEAST_ROW = 3


class Taste(NamedTuple):
    """What one annealing aims at."""

    most_lightness: float
    lightest: int
    heaviest: int
    """Of the columns."""
    rounds: int
    worth: float = 1.0
    """Of a check's message, beside sum-product's."""


def lightness(counts: Ints, punctured: int) -> float:
    """By how much cycles multiply with each column, discounted for each edge that leaves them.

    Light codewords and trapping sets are made of such cycles, so the floor rises with it.
    """
    weights = counts.sum(axis=0)
    discounts = np.where(counts[:, weights == 1].any(axis=1), _A_WRONG_BIT, _AN_ODD_CHECK)
    columns = np.exp(np.log(discounts) @ counts) * (weights > 1)
    columns[:punctured] /= _A_WRONG_BIT
    ends = counts / discounts[:, None]
    steps = ends * columns @ ends.T - np.diag(ends @ columns / discounts)
    return max(float(np.linalg.eigvalsh(steps)[-1]), _NO_FLOOR)


def plain_lightness(outline: Outline) -> float:
    """About that of a regular code of column weight 3 at this rate."""
    return 2 * (3 / (1 - outline.rate) - 1) * _AN_ODD_CHECK


def handicap_db(edges: float, own_lightness: float, most_lightness: float) -> float:
    """What a protograph's edges and its floor add to its waterfall, in a ranking."""
    excess = math.log2(own_lightness / most_lightness)
    return EDGE_PRICE * math.log2(edges) + excess * (_TOO_LIGHT if excess > 0 else _LIGHT_ENOUGH)


def _has_a_cycle(pairs: Ints) -> bool:
    """Among columns with two edges each."""
    group = list(range(len(pairs)))
    for column in pairs.T.tolist():
        ends = [group[row] for row, edges in enumerate(column) for _ in range(edges)]
        if ends[0] == ends[1]:
            return True
        group = [ends[0] if each == ends[1] else each for each in group]
    return False


def _has_a_redundant_row(counts: Ints) -> bool:
    """Mod 2. Every lifting would then have one too."""
    basis: list[int] = []
    for row in (counts % 2 @ (1 << np.arange(counts.shape[1]))).tolist():
        basis.append(reduce(lambda rest, other: min(rest, rest ^ other), basis, row))
    return 0 in basis


def is_sound(counts: Ints, outline: Outline, taste: Taste) -> bool:
    """A cycle of columns of weight 2 would cap the distance at a few bits."""
    weights = counts.sum(axis=0)
    if (
        not 0 <= counts.min() <= counts.max() <= outline.most_parallel
        or not taste.lightest <= weights.min() <= weights.max() <= taste.heaviest
        or counts.sum(axis=1).min() < _LEAST_ROW
        or (weights[: outline.punctured] < 3).any()
    ):
        return False
    # A row with a column of weight 1 only adds that bit to the code of the other rows.
    leaves = counts[:, weights == 1].sum(axis=1)
    core = counts[leaves == 0][:, weights > 1]
    if leaves.max() > 1 or len(core) < 2 or core.sum(axis=0).min() < 2:
        return False
    return not (_has_a_cycle(counts[:, weights == 2]) or _has_a_redundant_row(counts))


def _spread(counts: Ints, column: int, weight: int, rng: np.random.Generator) -> None:
    """Give the column this weight, on the lightest rows."""
    counts[:, column] = 0
    rows = np.argsort(counts.sum(axis=1) + rng.random(len(counts)))
    np.add.at(counts[:, column], np.resize(rows, weight), 1)


def mutated(counts: Ints, rng: np.random.Generator, *, boldly: bool = False) -> Ints:
    """With an edge added, taken or moved, or with a column made anew."""
    new, (kind, *places) = counts.copy(), rng.random(5).tolist()
    row, other_row, column, other = (
        int(place * size) for place, size in zip(places, np.repeat(counts.shape, 2), strict=True)
    )
    if boldly or kind < 0.15:
        weight = int(counts[:, other].sum()) + int(rng.choice([-1, 0, 0, 1]))
        _spread(new, column, max(weight, 1), rng)
    elif kind < 0.5:
        new[row, column] += 1 if kind < 0.325 else -1
    else:
        new[row, column] -= 1
        new[(other_row, column) if kind < 0.8 else (row, other)] += 1
    return new


def plainest(outline: Outline, rng: np.random.Generator) -> Ints:
    """Columns of weight 3. A punctured one is heavier, and has a row to itself."""
    counts = np.zeros(outline.shape, np.int64)
    counts[:, : outline.punctured] = 1
    for column in range(outline.punctured, counts.shape[1]):
        _spread(counts, column, 3, rng)
    return counts


def annealed(outline: Outline, taste: Taste, steps: int, rng: np.random.Generator) -> Ints | None:
    """The best one met, if any converges."""
    length = outline.shape[1] * outline.unit

    def handicap(counts: Ints) -> float:
        return handicap_db(counts.sum(), lightness(counts, outline.punctured), taste.most_lightness)

    def fails(counts: Ints, db: float) -> bool:
        return not converges(counts, outline.punctured, db, taste.rounds, length, taste.worth)

    here, score = plainest(outline, rng), _HIGHEST_DB
    best, least = None, score
    for step in range(steps):
        if not is_sound(new := mutated(here, rng) if step else here, outline, taste):
            continue
        # Drawing the allowance first lets one run of the decoder dismiss most changes.
        allowance = _HOT / here.shape[1] / _COOLING ** (step / steps) * rng.exponential()
        own = handicap(new)
        if fails(new, most := score + allowance - own):
            continue
        below = most - 0.12 if fails(new, most - 0.12) else -_HIGHEST_DB
        here = new
        score = own + border(partial(fails, new), below, most, by_difference(0.001))[1]
        if score < least:
            best, least = here, score
    return best
