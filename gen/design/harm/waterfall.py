"""A decoder's waterfall, carried on as a Gaussian tail far below where it was simulated."""

from dataclasses import dataclass
from functools import partial

from scipy import special

from sim.channel.channel_kinds import CHANNELS
from sim.runs.bisection import border
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes
from sim.runs.simulation import channel_trials

_FITTED_RATES = (0.4, 0.02)
FOOT_RATE = 1e-12
"""The foot is where the waterfall alone would be at this rate, so that any floor shows."""
_LEAST_DB_TO_THE_FOOT, _MOST_DB_TO_THE_FOOT = 0.2, 5.0
_STEP_BEYOND = 0.3
"""As a share of the way from the top of the waterfall to its foot."""


@dataclass(frozen=True)
class Waterfall:
    """It works in Eb/N0 on every channel."""

    link: Link
    first: float
    second: float
    """Where it passes the two rates that it is fitted to."""

    @classmethod
    def of(cls, runner: Runner, link: Link) -> "Waterfall":
        step, sizes, crossings = "Finding the foot of the waterfall", Sizes(64, 256), [-4.0]

        def fails(goal: Goal, db: float) -> bool:
            total = runner.add_up(step, link, channel_trials, (link.point_at(db),), sizes, goal)
            return bool(total["events"] >= goal.events)

        def split(low: float, high: float) -> float | None:
            """Quiet points take longest, so it creeps up on them."""
            return min((low + high) / 2, low + 2) if high - low > 0.005 else None

        for rate in _FITTED_RATES:
            often = partial(fails, Goal(round(40 / rate), 40))
            crossings.append(border(often, crossings[-1], 20.0, split)[1])
        return cls(link, *crossings[1:])

    def db_at(self, rate: float) -> float:
        first, second, foot, asked = special.ndtri([*_FITTED_RATES, FOOT_RATE, rate])
        ahead = (self.second - self.first) * (foot - first) / (second - first)
        ahead = min(max(ahead, _LEAST_DB_TO_THE_FOOT), _MOST_DB_TO_THE_FOOT)
        return float(self.first + ahead * (asked - first) / (foot - first))

    def rounded(self, db: float, digits: int = 1) -> float:
        """The channel's point, as a user would write it."""
        x = self.link.point_at(db)
        if CHANNELS[self.link.channel].in_db:
            return round(float(x), digits)
        return float(f"{max(x, 1e-12):.{digits + 1}g}")

    @property
    def foot(self) -> float:
        return self.rounded(self.db_at(FOOT_RATE))

    def beyond_foot(self, steps: int) -> float:
        """A real waterfall falls more slowly than a Gaussian, and still shows at the foot."""
        foot = self.db_at(FOOT_RATE)
        return self.rounded(foot + steps * _STEP_BEYOND * (foot - self.first))
