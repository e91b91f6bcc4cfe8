"""High girth for an all-ones base, from exponents of the form a_i · g_j mod N.

Once the rows' multipliers a are fixed, each short closed walk forbids one linear relation among the
columns' values g, whichever columns they are. Multipliers with a symmetry make many walks forbid
the same relation, which leaves far more room than free exponents have. For three rows the best are
(0, 1, t) with t(1 - t) = 1.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import njit

from gen.codes.code import Code
from gen.codes.protograph import Protograph
from gen.design.lifting.constraints import Space
from gen.design.structure.cycles import closed_walks
from gen.design.structure.symmetry import Symmetry
from gen.design.work import SECOND, Work
from sim.common.arrays import Ints

HIGHEST_GIRTH = 12
"""Of any cyclic lifting of a base with 2 × 3 ones."""
_MOST_ROWS, _MOST_COLUMNS = 6, 128
_WIDEST = HIGHEST_GIRTH // 2 - 1
_MOST_WALKS, _MOST_SUBSETS = 100_000, 200_000
_DRAWN_MULTIPLIERS, _TRIED_MULTIPLIERS = 12, 4
_STEP_COST = 5.0


class Relations(NamedTuple):
    """Each row forbids factors · (candidate, newest column, some earlier ones) = 0 mod N."""

    factors: Ints
    earlier: Ints
    """How many earlier columns it has."""
    divisor: Ints
    """Of N and the candidate's factor."""
    inverse: Ints
    """Of that factor over the divisor."""


def is_all_ones(base: Code) -> bool:
    rows, columns = base.block_shape
    fits = 2 <= rows <= _MOST_ROWS and rows < columns <= _MOST_COLUMNS
    return fits and base.Z == 1 and bool((base.block_counts == 1).all())


def _multipliers(rows: int, N: int, rng: np.random.Generator) -> Iterator[tuple[int, ...]]:
    """Those that a multiplication permutes, then some that a reflection does."""
    for t in range(2, N):
        if rows == 3 and t * (1 - t) % N == 1:
            yield 0, 1, t
        if pow(t, rows - 1, N) == 1:
            yield 0, *(pow(t, i, N) for i in range(rows - 1))
        if pow(t, rows, N) == 1:
            yield tuple(pow(t, i, N) for i in range(rows))
    for _ in range(_DRAWN_MULTIPLIERS):
        half = [0, 1, *rng.integers(N, size=rows).tolist()][: rows // 2]
        middle = int(rng.integers(N))
        mirrored = [(2 * middle + 1 - rows % 2 - a) % N for a in half]
        yield (*half, *[middle] * (rows % 2), *mirrored)


def _walks(rows: int, columns: int, girth: int) -> Ints | None:
    """For each walk shorter than the girth, how often it takes each edge forwards, less back."""
    width = min(columns, girth // 2 - 1)
    graph, counts = Protograph.from_counts(np.ones((rows, width), int)).graph, []
    for length in range(4, girth, 2):
        walks = closed_walks(graph, Symmetry(), length, _MOST_WALKS, Work(SECOND))
        if not walks.complete:
            return None
        counts.append(np.zeros((len(walks.edges), graph.edges), int))
        for place, edges in enumerate(walks.edges.T):
            counts[-1][np.arange(len(edges)), edges] += 1 - 2 * (place % 2)
    return np.unique(np.concatenate(counts), axis=0).reshape(-1, rows, width)


def _relations(walks: Ints, multipliers: tuple[int, ...], N: int) -> Relations | None:
    """None if some walk closes whatever the columns are."""
    sums = np.einsum("wrc,r->wc", walks, multipliers) % N
    if not sums.any(axis=1).all():
        return None
    packed = np.take_along_axis(sums, np.argsort(sums == 0, axis=1, kind="stable"), axis=1)
    packed = np.pad(np.unique(packed, axis=0), ((0, 0), (0, _WIDEST - packed.shape[1])))
    units = [pow(c, -1, N) if math.gcd(c, N) == 1 else 1 for c in packed[:, 0].tolist()]
    factors = np.unique(packed * np.array(units)[:, None] % N, axis=0)
    divisor = np.gcd(factors[:, 0], N)
    pairs = zip(factors[:, 0].tolist(), divisor.tolist(), strict=True)
    inverse = np.array([pow(c // d, -1, N // d) for c, d in pairs])
    return Relations(factors, np.count_nonzero(factors, axis=1) - 2, divisor, inverse)


@njit(cache=True, nogil=True, error_model="numpy")
def _choose(
    relations: Relations, subsets: Ints, counts: Ints, order: Ints, columns: int, steps: float
) -> tuple[Ints, float]:
    """Depth first, keeping for each depth the values that could still follow.

    The first `counts[size, depth]` rows of `subsets[size]` are the subsets of the columns below
    that depth. It gives the values or none, and the steps that are left.
    """
    N, (factors, earlier, divisor, inverse) = len(order), relations
    chosen, forbidden = np.zeros(columns, np.int64), np.full(N, -1)
    options = np.empty((columns + 1, N), np.int64)
    ends, cursor = np.zeros(columns + 1, np.int64), np.zeros(columns + 1, np.int64)
    options[0], ends[0] = order, N
    depth = stamp = 0
    # Adding a constant to every column changes nothing, so the first has only one value.
    while steps > 0 and (depth > 0 or not cursor[0]):
        if ends[depth] - cursor[depth] < columns - depth:
            depth -= 1
            if depth < 0:
                break
            continue
        chosen[depth] = options[depth, cursor[depth]]
        cursor[depth] += 1
        if depth == columns - 1:
            return chosen, steps
        stamp += 1
        for row in range(len(factors)):
            size, period = earlier[row], N // divisor[row]
            steps -= 1 + counts[size, depth]
            for subset in range(counts[size, depth]):
                total = factors[row, 1] * chosen[depth]
                for place in range(size):
                    total += factors[row, 2 + place] * chosen[subsets[size, subset, place]]
                rest = N - total % N
                if divisor[row] == 1:
                    forbidden[(rest * inverse[row]) % N] = stamp
                elif rest % divisor[row] == 0:
                    forbidden[rest // divisor[row] * inverse[row] % period :: period] = stamp
        ends[depth + 1] = cursor[depth + 1] = 0
        for value in options[depth, cursor[depth] : ends[depth]]:
            options[depth + 1, ends[depth + 1]] = value
            ends[depth + 1] += forbidden[value] != stamp
        steps -= (ends[depth] - cursor[depth]) / 4
        depth += 1
    return chosen[:0], steps


def _subsets(columns: int, largest: int) -> tuple[Ints, Ints] | None:
    counts = np.array([[math.comb(d, size) for d in range(columns)] for size in range(largest + 1)])
    if counts.max() > _MOST_SUBSETS:
        return None
    subsets = np.zeros((largest + 1, counts.max(), _WIDEST), np.int64)
    for size in range(1, largest + 1):
        listed = sorted(itertools.combinations(range(columns - 1), size), key=max)
        subsets[size, : len(listed), :size] = np.reshape(listed, (-1, size))
    return subsets, counts


def with_girth(
    shape: tuple[int, int], N: int, girth: int, work: Work, rng: np.random.Generator
) -> Ints | None:
    """A table of exponents with at least this girth, if the work suffices to find one."""
    rows, columns = shape
    walks, subsets = _walks(rows, columns, girth), _subsets(columns, girth // 2 - 3)
    if walks is None or subsets is None or columns > N:
        return None
    drawn = [*dict.fromkeys(_multipliers(rows, N, rng))]
    drawn = drawn[: 2 * _DRAWN_MULTIPLIERS] + drawn[-_DRAWN_MULTIPLIERS:]
    fitting = [(a, found) for a in dict.fromkeys(drawn) if (found := _relations(walks, a, N))]
    fitting = sorted(fitting, key=lambda pair: len(pair[1].factors))[:_TRIED_MULTIPLIERS]
    steps = 1e5
    while fitting and work.left:
        for multipliers, relations in fitting:
            # Small values first pack well; a random order escapes their dead ends.
            for later in (np.arange(2, N), rng.permutation(np.arange(2, N))):
                allowed = min(steps, work.left / _STEP_COST)
                values, left = _choose(relations, *subsets, np.r_[0, 1, later], columns, allowed)
                work.record((allowed - left) * _STEP_COST + 1e5)
                if len(values):
                    return np.asarray(np.outer(multipliers, values) % N)
        steps *= 4
    return None


def of_highest_girth(space: Space, limit: float, rng: np.random.Generator) -> list[Ints]:
    """Values for an all-ones base, or none. Each girth may take `limit` of work."""
    best: list[Ints] = []
    for girth in range(6, HIGHEST_GIRTH + 1, 2) if is_all_ones(space.base) else ():
        table = with_girth(space.base.block_shape, space.N, girth, Work(limit), rng)
        if table is None:
            break
        best = [table.ravel()]
    return best
