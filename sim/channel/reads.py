"""A cell at +1 for a 0 and -1 for a 1, with Gaussian noise, read against a few thresholds."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sim.common.arrays import Floats

_MOST_ROUNDS = 200


def borders_of(thresholds: ArrayLike) -> Floats:
    """All the levels that a cell is read against, from the positive ones."""
    positive = np.asarray(thresholds, float)
    return np.asarray(np.r_[-positive[::-1], 0, positive])


def log_odds(borders: Floats, sigma: float, mean: float = 1.0) -> Floats:
    """The log of the chance of each region. The nearer tail gives it full relative precision."""
    z = (np.r_[-np.inf, borders, np.inf] - mean) / sigma
    above = z[1:] > -z[:-1]
    near = special.log_ndtr(np.where(above, -z[:-1], z[1:]))
    far = special.log_ndtr(np.where(above, -z[1:], z[:-1]))
    return np.asarray(near + np.log(-np.expm1(np.minimum(far - near, -1e-300))))


def region_llrs(borders: Floats, sigma: float) -> Floats:
    """For borders that are symmetric about 0."""
    logs = log_odds(borders, sigma)
    return np.asarray(logs - logs[::-1])


@lru_cache(maxsize=1024)
def best_thresholds(bits: int, sigma: float) -> tuple[float, ...]:
    """The positive thresholds that keep the most mutual information.

    At each, a cell is equally well described by the regions on either side. Solving that for the
    regions' present LLRs, again and again, is Lloyd's algorithm.

    >>> [round(t, 2) for t in best_thresholds(2, 0.46)]
    [0.33]
    """
    count = (1 << bits - 1) - 1
    cuts = np.arange(1, count + 1) * min(4 / sigma, 6) / (count + 1)
    for _ in range(_MOST_ROUNDS * bool(count)):
        llrs = region_llrs(borders_of(cuts * sigma**2 / 2), sigma)[count + 1 :]
        as_zero, as_one = np.logaddexp(0, -llrs), np.logaddexp(0, llrs)
        gains = np.maximum(-np.diff(as_zero), 1e-300), np.maximum(np.diff(as_one), 1e-300)
        before, cuts = cuts, np.maximum.accumulate(np.log(gains[1]) - np.log(gains[0]))
        if math.dist(before, cuts) < 1e-5 * cuts[0]:
            break
    return tuple((cuts * sigma**2 / 2).tolist())
