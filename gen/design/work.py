"""Budgets in counted work, not in seconds, so that results do not depend on the machine."""

from __future__ import annotations

import math

from sim.errors import InputError

SECOND = 1e9
"""Costs are scaled so that this much work takes roughly a second on one core."""


class OutOfWork(Exception):
    """A step would cost more than is left."""


def check_effort(effort: float) -> None:
    if not 0 < effort < math.inf:
        raise InputError(f"effort must be a positive number, not {effort}")


class Work:
    def __init__(self, limit: float, parent: Work | None = None) -> None:
        self.limit, self.spent, self._parent = limit, 0.0, parent

    @property
    def left(self) -> float:
        return max(self.limit - self.spent, 0.0)

    def part(self, limit: float) -> Work:
        """A smaller budget, whose spending also counts against this one."""
        return Work(min(limit, self.left), self)

    def record(self, cost: float) -> None:
        self.spent += cost
        if self._parent:
            self._parent.record(cost)

    def require(self, cost: float) -> None:
        if cost > self.left:
            raise OutOfWork

    def spend(self, cost: float) -> None:
        self.require(cost)
        self.record(cost)
