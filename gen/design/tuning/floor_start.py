"""Where a decoder's floor starts: a line through two points of it meets the waterfall there."""

import math

import numpy as np

from gen.design.facts import FloorStart
from gen.design.harm.waterfall import FOOT_RATE, Waterfall
from gen.design.tuning.catch import Catch, Hunter
from sim.channel.channels import ebn0_at
from sim.decoder.spec import DecoderSpec

_CARE = 0.5
_BEYOND = 0.3
"""The points are the foot, and one that lies this share of the way to the foot beyond it. Nearer
ones would catch the waterfall's tail, which falls more slowly than a Gaussian's."""
_RATES = np.geomspace(1e-30, 1e-2, 561)


def meeting(waterfall: Waterfall, dbs: tuple[float, float], fers: tuple[float, float]) -> float:
    """The waterfall's rate where it overtakes the floor, or where it comes nearest to that."""
    slope = min(math.log(fers[1] / fers[0]) / (dbs[1] - dbs[0]), 0) if dbs[0] != dbs[1] else 0
    ahead = np.array([*map(waterfall.db_at, _RATES)]) - np.mean(dbs)
    above = np.log(_RATES) - np.log(fers).mean() - slope * ahead
    return float(_RATES[np.argmax(np.minimum(above, 0))])


def find_floor_start(
    hunter: Hunter, waterfall: Waterfall, spec: DecoderSpec, known: Catch | None, x: float | None
) -> FloorStart:
    """It also gives the FER at `x`. `known` may hold a hunt at any point."""
    link, catches = hunter.link, {known.plain.x: known} if known else {}

    def at(point: float) -> Catch:
        if point not in catches:
            catches[point] = hunter.hunt(spec, point, _CARE)
        return catches[point]

    deep, start, fer, cause = at(waterfall.foot), None, None, None
    if x is not None:
        at(x)
    if not deep.is_empty:
        foot = waterfall.db_at(FOOT_RATE)
        other = at(waterfall.rounded(foot + _BEYOND * (foot - waterfall.first)))
        pair = deep, deep if other.is_empty else other
        first, second = (ebn0_at(link.channel, each.plain.x, link.rate) for each in pair)
        rate = meeting(waterfall, (first, second), (pair[0].fer.value, pair[1].fer.value))
        start, fer = waterfall.rounded(waterfall.db_at(rate)), float(f"{2 * rate:.1g}")
        cause = hunter.causes(spec, deep)[0].name
    rates = sorted((each.rate for each in catches.values()), key=lambda rate: -rate.fer)
    return FloorStart(link.channel, start, fer, cause, rates)
