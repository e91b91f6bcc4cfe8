"""The Eb/N0 at which a decoder's information bits reach a given frame error rate."""

import math
from typing import NamedTuple

import numpy as np

from sim.channel.channel_kinds import kind_of
from sim.results import Point
from sim.runs.leaning import message_point
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner

LOWEST_DB, HIGHEST_DB = -4.0, 16.0
_SCOUTING_ERRORS = 12
_NEAR = math.log(8)
"""Points within this log of the rate that is sought give the line through it."""
_MOST_POINTS = 6


class Crossing(NamedTuple):
    x: float | None
    """None if the rate is not reached."""
    error: float
    """The standard error of `x`."""
    width: float
    """The dB in which the rate falls by e there."""
    points: list[Point]


def is_full(point: Point, fer: float, errors: int) -> bool:
    """Whether it was simulated to so many errors, or to the frames that they take at this FER."""
    return max(point.frames * fer, point.frame_errors) >= 0.9 * errors


class _Search:
    def __init__(self, runner: Runner, link: Link, fer: float, step: str) -> None:
        self._runner, self._link, self._fer, self._step = runner, link, fer, step
        self.points: dict[float, Point] = {}

    def excess(self, x: float, errors: int) -> float:
        """Simulate a point, and give the log of how far above the rate it is."""
        goal = Goal(math.ceil(errors / self._fer), errors)
        point = message_point(self._runner, self._link, x, goal, self._step)
        self.points[point.x] = point
        return self._excess(point)

    def _excess(self, point: Point) -> float:
        return math.log(max(point.frame_errors, 0.5) / point.frames / self._fer)

    def scout(self, start: float, stride: float) -> tuple[float, float] | None:
        """A first guess at the crossing, and at the dB in which the rate falls by e."""
        above = self.excess(start, _SCOUTING_ERRORS)
        x, stride = start, stride if above > 0 else -stride
        highest = HIGHEST_DB + kind_of(self._link.channel).handicap_db
        while LOWEST_DB <= x + stride <= highest:
            beyond = self.excess(x + stride, _SCOUTING_ERRORS)
            if (beyond > 0) != (above > 0):
                break
            x, above = x + stride, beyond
            stride = math.copysign(min(1.5 * abs(stride), 1), stride)
        else:
            return None
        (low, at_low), (high, at_high) = sorted([(x, above), (x + stride, beyond)])
        # An end with no errors, or with little else, says nothing about the slope.
        while max(at_low, -at_high) > _NEAR and high - low > 0.02:
            middle = (low + high) / 2
            if (found := self.excess(middle, _SCOUTING_ERRORS)) > 0:
                low, at_low = middle, found
            else:
                high, at_high = middle, found
        width = (high - low) / (at_low - at_high)
        return low + at_low * width, min(width, 0.5)

    def between(self) -> tuple[float, float] | None:
        """As `scout`, from the nearest points that are well counted on either side."""
        found = [
            (self._excess(p), p.x)
            for p in self.points.values()
            if p.frame_errors >= _SCOUTING_ERRORS
        ]
        at_low, low = min(((e, x) for e, x in found if e > 0.5), default=(0, math.inf))
        at_high, high = max(((e, x) for e, x in found if e < -0.5), default=(0, -math.inf))
        if low >= high:
            return None
        width = (high - low) / (at_low - at_high)
        return low + at_low * width, width

    def line(self, errors: int) -> tuple[float, float, float] | None:
        """The crossing, its error and the width, once two full points lie near it."""
        near = [p for p in self.points.values() if abs(self._excess(p)) < _NEAR and p.frame_errors]
        if sum(is_full(p, self._fer, errors) for p in near) < 2:
            return None
        xs, logs = [p.x for p in near], [*map(self._excess, near)]
        weights = np.sqrt([p.frame_errors for p in near])
        (slope, level), covariance = np.polyfit(xs, logs, 1, w=weights, cov="unscaled")
        if slope >= 0:
            return None
        x = -level / slope
        return x, math.sqrt(np.array([x, 1]) @ covariance @ [x, 1]) / -slope, -1 / slope


def find_crossing(
    runner: Runner,
    link: Link,
    fer: float,
    errors: int,
    start: float,
    step: str,
    stride: float = 0.25,
) -> Crossing:
    """By a line through the log of the rate, at points of up to `errors` errors each.

    The `stride` is about how far off the `start` may be.
    """
    search = _Search(runner, link, fer, step)

    def result(x: float | None, error: float, width: float) -> Crossing:
        return Crossing(x, error, width, sorted(search.points.values(), key=lambda point: point.x))

    if not (scouted := search.scout(start, stride)):
        return result(None, 0.0, 0.0)
    x, width = scouted
    error, tried = width, list[float]()
    for side in (-1, 1) * (_MOST_POINTS // 2):
        tried.append(x + side * 0.6 * width)
        excess = search.excess(tried[-1], errors)
        if line := search.line(errors):
            x = float(np.clip(line[0], x - 2 * width, x + 2 * width))
            error, width = line[1], float(np.clip(line[2], width / 2, 2 * width))
            if min(tried) - 0.2 * width < x < max(tried) + 0.2 * width:
                break
        elif tried[1:] and (between := search.between()):
            x, width = between
            error = width
        else:
            # Two scouts can agree by chance, and a width from them would throw x to and fro.
            if -side * excess > _NEAR * 0.75:
                width *= math.sqrt(0.6 / abs(excess))
            x = (x + tried[-1] + excess * width) / 2
    return result(float(x), float(error), float(width))
