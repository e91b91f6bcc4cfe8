"""Where a decoder begins to fail, by bisection on any measure of noise."""

import math
from collections.abc import Callable
from typing import TypeAlias, TypeVar

import numpy as np

from sim.common.arrays import Floats, Ints

Level = TypeVar("Level", int, float)
Split: TypeAlias = Callable[[Level, Level], Level | None]
"""From a level that fails and one that works, the next to try, or None if they are near enough."""


def by_difference(tolerance: float) -> Split[float]:
    return lambda a, b: (a + b) / 2 if abs(a - b) > tolerance else None


def by_ratio(tolerance: float) -> Split[float]:
    return lambda a, b: math.sqrt(a * b) if max(a, b) > tolerance * min(a, b) else None


def border(
    fails: Callable[[Level], bool], failing: Level, working: Level, split: Split[Level]
) -> tuple[Level, Level]:
    """The nearest levels on either side, in that order. The two that are given are not tried.

    >>> border(lambda db: db < 2.2, 0.0, 8.0, by_difference(0.5))
    (2.0, 2.5)
    """
    while (level := split(failing, working)) is not None:
        failing, working = (level, working) if fails(level) else (failing, level)
    return failing, working


def least_failing_steps(
    rates_at: Callable[[Ints, Ints], Floats], cases: int, steps: int, enough: float
) -> tuple[Ints, Floats]:
    """For many cases at once, the first of the rising steps at which `enough` of the frames fail.

    Also gives that share. A case that no step defeats has `steps` and 0. `rates_at` gets some of
    the cases, and a step for each.
    """
    weak, strong, rates = np.full(cases, -1), np.full(cases, steps), np.zeros(cases)
    while len(open_ := np.flatnonzero(strong - weak > 1)):
        middle = (weak + strong)[open_] // 2
        found = rates_at(open_, middle)
        fails = found >= enough
        weak[open_[~fails]], strong[open_[fails]] = middle[~fails], middle[fails]
        rates[open_[fails]] = found[fails]
    return strong, rates
