"""95% confidence intervals."""

import math
from typing import NamedTuple

from scipy import special

TAIL = 0.025
_SETTLED = 10


class Interval(NamedTuple):
    value: float
    low: float
    high: float


def is_unsettled(low: float, high: float) -> bool:
    """Whether an estimate's interval is as wide as one or two heavy samples make it."""
    return high > _SETTLED * low


def proportion(events: int, trials: int) -> Interval:
    """Clopper and Pearson's exact interval. With no events, `high` is about 3.7 / trials.

    >>> [round(x, 4) for x in proportion(0, 1000)]
    [0.0, 0.0, 0.0037]
    """
    low = special.betaincinv(events, trials - events + 1, TAIL) if events else 0
    high = special.betaincinv(events + 1, trials - events, 1 - TAIL) if events < trials else 1
    return Interval(events / trials if trials else 0.0, float(low), float(high))


def variance_of_mean(total: float, squares: float, trials: int) -> float:
    return max(squares - total * total / trials, 0) / (trials * max(trials - 1, 1))


def mean(total: float, squares: float, trials: int) -> Interval:
    """The normal interval for the mean of many values that are at least 0."""
    margin = -float(special.ndtri(TAIL)) * math.sqrt(variance_of_mean(total, squares, trials))
    return Interval(total / trials, max(total / trials - margin, 0.0), total / trials + margin)


def gamma_quantile(centre: float, variance: float, level: float) -> float:
    relative = (math.sqrt(variance) / centre) ** 2 if centre else 0
    if relative < 1e-18:
        return centre
    return float(special.gammaincinv(1 / relative, level)) * relative * centre


def rare_sum(value: float, variance: float, unseen: float) -> Interval:
    """The gamma interval for a probability that is a sum of rare events with unequal weights.

    The upper end allows for one more event, of weight `unseen`, that the sample has missed.
    """
    low = gamma_quantile(value, variance, TAIL)
    high = gamma_quantile(value + unseen, variance + unseen**2, 1 - TAIL)
    value = min(float(value), 1.0)
    return Interval(value, min(float(low), value), min(max(float(high), value), 1.0))
