"""A test of a target FER that ends as soon as its counts decide.

It passes with k errors once there are so many frames that a decoder at the target would have that
few with a chance of only 2.5% for k = 0, and 2.5% / (k (k + 1)) for others. These add up to 5%, so
a decoder that is no better than the target passes at most one test in 20, however often it looks.
"""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from scipy import special

from sim.common.errors import InputError
from sim.common.intervals import TAIL
from sim.runs.runner import Goal, Tally

LEAST_TARGET = 1e-30
MOST_ERRORS = 100
"""With this many and no verdict, the FER is within about a third of the target."""
_RISK_OF_FAILING = 1e-4
"""At one look. It looks after every chunk, but only a new error can change the answer."""


def checked_target(fer: Any) -> float:
    if isinstance(fer, bool) or not isinstance(fer, Real) or not LEAST_TARGET <= float(fer) < 1:
        raise InputError(f"a target FER is at least {LEAST_TARGET:g} and below 1, not {fer!r}")
    return float(fer)


@dataclass(frozen=True)
class TargetTest:
    fer: float

    def frames_to_pass(self, errors: int = 0) -> int:
        """A Poisson count spreads more than the true binomial one, so this errs on the safe side.

        >>> [TargetTest(1e-3).frames_to_pass(errors) for errors in (0, 1, 10)]
        [3689, 6381, 26499]
        """
        risk = TAIL / max(errors * (errors + 1), 1)
        return math.ceil(float(special.gammainccinv(errors + 1, risk)) / self.fer)

    def passes(self, frames: int, errors: int) -> bool:
        return frames >= self.frames_to_pass(errors)

    def refutes(self, frames: int, errors: int) -> bool:
        """Whether the counts show that the FER is above the target."""
        tail = special.betainc(errors, frames - errors + 1, self.fer) if errors else 1
        return bool(tail < _RISK_OF_FAILING)

    def _share_done(self, total: Tally) -> float:
        frames, errors = total["trials"], total["events"]
        return 1 if self.refutes(frames, errors) else frames / self.frames_to_pass(errors)

    def goal(self, most_frames: int, most_errors: int = MOST_ERRORS) -> Goal:
        return Goal(most_frames, most_errors, self._share_done)
