"""Budgets in counted work, not in seconds, so that results do not depend on the machine."""

from __future__ import annotations

import math
from collections.abc import Callable

from sim.common.errors import InputError
from sim.common.progress import Progress

SECOND = 1e9
"""Costs are scaled so that this much work takes roughly a second on one core."""


class OutOfWork(Exception):
    """A step would cost more than is left."""


def check_effort(effort: float) -> None:
    if not 0 < effort < math.inf:
        raise InputError(f"effort must be a positive number, not {effort}")


class Work:
    """A budget. `on_spend` hears of each cost, which is how long steps report progress."""

    def __init__(self, limit: float, on_spend: Callable[[float], None] | None = None) -> None:
        self.limit, self.spent, self._on_spend = limit, 0.0, on_spend

    @classmethod
    def shown(cls, limit: float, progress: Progress, step: str) -> Work:
        """A budget that reports the share of it spent. The step may end well before it is."""
        shown = 0.0

        def report(_: float) -> None:
            nonlocal shown
            if work.spent - shown > limit / 200:
                shown = work.spent
                progress(step, min(shown / limit, 1))

        progress(step, 0)
        work = cls(limit, report)
        return work

    @property
    def left(self) -> float:
        return max(self.limit - self.spent, 0.0)

    def part(self, limit: float) -> Work:
        """A smaller budget, whose spending also counts against this one."""
        return Work(min(limit, self.left), self.record)

    def record(self, cost: float) -> None:
        self.spent += cost
        if self._on_spend:
            self._on_spend(cost)

    def require(self, cost: float) -> None:
        if cost > self.left:
            raise OutOfWork

    def spend(self, cost: float) -> None:
        self.require(cost)
        self.record(cost)
