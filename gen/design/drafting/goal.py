"""What a design is judged by: its waterfall, its cost, and how far its floor is above a goal."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from scipy import special

from gen.design.protograph.annealing import EDGE_PRICE
from sim.channel import channels

USUAL_START = 1e-9
"""Without a target, the floor is to start below this FER."""
BEYOND_THE_FOOT = USUAL_START / 1000
"""About what such a floor has fallen to, one step beyond the foot of the waterfall."""
_DB_A_DECADE, _DB_A_DECADE_OF_A_TARGET, _MARGIN = 0.1, 0.5, 3
"""What a floor above the goal counts for. A target is to be met with a margin."""
_ABOVE_THE_BOUND = 5
"""Min-sum falls into a light codeword, or stalls near it, about so many times as often as it must."""


class FloorGoal(NamedTuple):
    """The FER that the floor is to stay below, at a point of the channel."""

    fer: float
    channel: str
    point: float
    is_a_target: bool

    def miss_db(self, floor: float) -> float:
        decades = math.log10(max(floor * (_MARGIN if self.is_a_target else 1) / self.fer, 1))
        return decades * (_DB_A_DECADE_OF_A_TARGET if self.is_a_target else _DB_A_DECADE)

    def merit(self, waterfall_db: float, cost: float, floor: float) -> float:
        """In dB. Lower is better."""
        return waterfall_db + EDGE_PRICE * math.log2(cost) + self.miss_db(floor)

    def _exponent(self, rate: float) -> float:
        """The log of the factor by which each bit of a codeword's weight makes it rarer."""
        if self.channel == "bsc":
            return -math.log(4 * self.point * (1 - self.point) + 1e-300) / 2
        return 1 / (2 * channels.sigma_at(self.channel, self.point, rate) ** 2)

    def floor_of(self, codewords: Iterable[tuple[int, int]], rate: float) -> float:
        """From their weights and counts."""
        each = 2 * self._exponent(rate)
        return _ABOVE_THE_BOUND * sum(
            n * float(special.ndtr(-math.sqrt(each * w))) for w, n in codewords
        )

    def distance(self, length: int, rate: float) -> int:
        """The cap on the minimum distance that leaves room for it. No lifting reaches its cap."""
        return math.ceil(1.2 * math.log(length / self.fer) / max(self._exponent(rate), 1e-3))
