"""The sizes of protograph and of circulant that give a code its length and rate."""

import math
from typing import NamedTuple

from gen.codes.brief import Brief
from sim.common.errors import InputError

_MOST_COLUMNS, _MOST_STEP, _LEAST_Z = 48, 8, 4
_LEAST_ROWS, _MOST_ROWS = 8, 28
"""After the first step. Fewer could hold no heavy column without sums of circulants."""
_LARGE_Z, _WORD = 128, 16
"""Larger circulants are multiples of this, so that they fold onto a useful number of lanes."""
_MOST_MISFIT, _AS_GOOD = 0.06, 0.002
_SIZES_TRIED = 2


class Outline(NamedTuple):
    """Each column of the protograph stands for `unit` bits: a first step, times the circulant."""

    message_columns: int
    parity_columns: int
    """Those that are sent."""
    punctured: int
    """How many more columns there are, each with one more row. They come first."""
    unit: int
    steps: tuple[int, ...]
    """The first steps that it allows, ascending."""

    @property
    def shape(self) -> tuple[int, int]:
        rows = self.parity_columns + self.punctured
        return rows, rows + self.message_columns

    @property
    def rate(self) -> float:
        return self.message_columns / (self.message_columns + self.parity_columns)

    @property
    def most_parallel(self) -> int:
        """The edges of one entry, which the first step must part."""
        return next((step for step in self.steps if step * self.shape[0] >= 12), self.steps[-1])

    def misfit(self, brief: Brief) -> float:
        """The share by which its parity is off, and half that of the message bits to shorten."""
        parity, spare = brief.sent - brief.k, self.message_columns * self.unit - brief.k
        return abs(self.parity_columns * self.unit - parity) / parity + spare / brief.k / 2


def _steps(unit: int, rows: int, lanes: int) -> tuple[int, ...]:
    def suits(Z: int) -> bool:
        return Z >= _LEAST_Z and Z % lanes == 0 and (Z <= _LARGE_Z or Z % _WORD == 0)

    return tuple(
        step
        for step in range(1, _MOST_STEP + 1)
        if unit % step == 0 and _LEAST_ROWS <= rows * step <= _MOST_ROWS and suits(unit // step)
    )


def _best_fit(brief: Brief, parity_columns: int, lanes: int) -> Outline | None:
    ideal, found = (brief.sent - brief.k) / parity_columns, []
    for unit in range(
        math.floor(ideal * (1 - _MOST_MISFIT)), math.ceil(ideal * (1 + _MOST_MISFIT))
    ):
        outline = Outline(
            -(-brief.k // unit), parity_columns, 0, unit, _steps(unit, parity_columns, lanes)
        )
        if outline.steps and outline.shape[1] <= _MOST_COLUMNS:
            found.append(outline)
    return min(found, key=lambda outline: outline.misfit(brief), default=None)


def outlines_for(brief: Brief, lanes: int | None, *, may_puncture: bool) -> list[Outline]:
    """Those that fit best. A decoder's `lanes` must divide the circulants."""
    # Four to six rows tell columns apart finely enough, and are still quick to search.
    order = 4, 6, 5, 8, 7, 3, 9, 10, 2, 11, 12, 1
    fits = [outline for count in order if (outline := _best_fit(brief, count, lanes or 1))]
    least = min((outline.misfit(brief) for outline in fits), default=math.inf)
    if least > _MOST_MISFIT:
        remedy = f" with circulants that {lanes} lanes divide; try fewer"
        raise InputError(
            f"no protograph gives {brief.k} bits in about {brief.sent}"
            + (remedy if lanes else "; try another K")
        )
    best = [outline for outline in fits if outline.misfit(brief) <= least + _AS_GOOD][:_SIZES_TRIED]
    return best + [outline._replace(punctured=1) for outline in best] * may_puncture
