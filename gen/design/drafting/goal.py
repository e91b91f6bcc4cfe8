"""What a design is judged by: its waterfall, its cost, and how far its floor is above a goal."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from gen.design.protograph.annealing import EDGE_PRICE
from gen.design.structure.spectrum import exponent_of_a_bit, harm_of

USUAL_START = 1e-9
"""Without a target, the floor is to start below this FER."""
BEYOND_THE_FOOT = USUAL_START / 1000
"""About what such a floor has fallen to, one step beyond the foot of the waterfall."""
_DB_A_DECADE, _DB_A_DECADE_OF_A_TARGET, _MARGIN = 0.15, 0.5, 3
"""What a floor above the goal counts for. A target is to be met with a margin."""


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

    def floor_of(self, codewords: Iterable[tuple[int, int]], rate: float) -> float:
        """From their weights and counts."""
        exponent = exponent_of_a_bit(self.channel, self.point, rate)
        return sum(harm_of(weight, count, exponent) for weight, count in codewords)

    def distance(self, length: int, rate: float) -> int:
        """The cap on the minimum distance that leaves room for it. No lifting reaches its cap."""
        exponent = max(exponent_of_a_bit(self.channel, self.point, rate), 1e-3)
        return math.ceil(1.5 * math.log(length / self.fer) / exponent)
