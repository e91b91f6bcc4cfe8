"""Where a decoder's floor starts: a line through two points of it meets the waterfall there."""

import math

import numpy as np

from gen.design.facts import FloorStart
from gen.design.harm.waterfall import Waterfall
from gen.design.tuning.catch import Catch, Hunter
from sim.channel.channels import ebn0_at
from sim.decoder.spec import DecoderSpec

_CARE = 0.5
_AFTER_NO_ERRORS = 0.1
"""The share of plain simulation at a point, once a noisier one has shown no error."""
_MOST_STEPS, _FLATTER = 3, 0.85
"""A floor is sought so many steps beyond the foot. It has under this share of the fall's pace."""
_RATES = np.geomspace(1e-30, 1e-2, 561)


def meeting(waterfall: Waterfall, dbs: tuple[float, float], fers: tuple[float, float]) -> float:
    """The waterfall's rate where it overtakes the floor, or where it comes nearest to that."""
    slope = min(math.log(fers[1] / fers[0]) / (dbs[1] - dbs[0]), 0) if dbs[0] != dbs[1] else 0
    ahead = np.array([*map(waterfall.db_at, _RATES)]) - np.mean(dbs)
    above = np.log(_RATES) - np.log(fers).mean() - slope * ahead
    return float(_RATES[np.argmax(np.minimum(above, 0))])


def is_flat(waterfall: Waterfall, dbs: tuple[float, float], fers: tuple[float, float]) -> bool:
    """A short code's waterfall goes on in about a straight line, which is no floor."""
    pace = math.log(100) / (waterfall.db_at(1e-4) - waterfall.db_at(1e-2))
    return math.log(fers[0] / fers[1]) <= _FLATTER * pace * (dbs[1] - dbs[0])


def find_floor_start(
    hunter: Hunter, waterfall: Waterfall, spec: DecoderSpec, known: Catch | None, x: float | None
) -> FloorStart:
    """It also gives the FER at `x`. `known` may hold a hunt at any point."""
    link, catches = hunter.link, {known.plain.x: known} if known else {}

    def at(point: float) -> Catch:
        if point not in catches:
            db = ebn0_at(link.channel, point, link.rate)
            clean = any(db_of(c) < db and not c.plain.frame_errors for c in catches.values())
            catches[point] = hunter.hunt(spec, point, _CARE, _AFTER_NO_ERRORS if clean else 1)
        return catches[point]

    def db_of(catch: Catch) -> float:
        return ebn0_at(link.channel, catch.plain.x, link.rate)

    near, start, fer, cause = at(waterfall.foot), None, None, None
    if x is not None:
        at(x)
    for step in range(1, _MOST_STEPS + 1):
        if near.is_empty or ((far := at(waterfall.beyond_foot(step))).is_empty and step > 1):
            break
        far = near if far.is_empty else far
        dbs, fers = (db_of(near), db_of(far)), (near.fer.value, far.fer.value)
        if is_flat(waterfall, dbs, fers):
            rate = meeting(waterfall, dbs, fers)
            start, fer = waterfall.rounded(waterfall.db_at(rate)), 2 * rate
            if step > 1 and fer > fers[0]:  # Up to here the curve was seen to be steep.
                start, fer = near.plain.x, fers[0]
            fer, cause = float(f"{fer:.1g}"), hunter.causes(spec, near)[0].name
            break
        near = far
    rates = sorted((each.rate for each in catches.values()), key=lambda rate: -rate.fer)
    return FloorStart(link.channel, start, fer, cause, rates)
