"""The part of `build` that estimates min-sum's floor: where to look, and whether design helped."""

from dataclasses import replace

from gen.codes.code import Code
from gen.design.facts import Benefit, GaugedFloor
from gen.design.harm.set_floor import FloorGauge
from gen.design.harm.waterfall import Waterfall
from gen.jobs.build.designer import Designer
from sim.common.progress import silent
from sim.decoder.spec import DecoderSpec
from sim.runs.link import Link
from sim.runs.runner import Runner
from sim.runs.workers import Workers

_DRAWS, _EFFORT_FOR_DRAWS = 3, 0.3
_CLEAR_GAIN = 2.0
"""Less than this is within what one hunt finds and another misses."""


def has_a_gauge(source: Code, spec: DecoderSpec) -> bool:
    """Whether the floor of this decoder can be estimated on liftings of the source."""
    runs = spec.knows_erasures or not source.punctured_blocks
    return runs and source.has_information and spec.form.saturates


def gauge_for(designer: Designer, like: Code, workers: Workers, point: float | None) -> FloorGauge:
    """On the decoder's own channel, by default at the foot of a `like` lifting's waterfall."""
    runner, spec = Runner(workers, designer.seed, progress=silent), designer.spec_for(like)
    if point is None:
        designer.progress("Finding the foot of the waterfall", None)
        link = Link.of(like.graph, spec, spec.usual_channel, like.encoder)
        point = Waterfall.of(runner, link).foot
    return FloorGauge(runner, spec.usual_channel, point, designer.effort)


def benefit_of(designer: Designer, lifted: Code, N: int, gauge: FloorGauge) -> Benefit:
    """By hunts and noise that the search has not seen, since it kept its luckiest estimate."""
    gauge = replace(gauge, runner=replace(gauge.runner, seed=designer.seed + 1))
    draws = _DRAWS if designer.effort >= _EFFORT_FOR_DRAWS else 1
    floors = []
    for draw in range(draws + 1):
        designer.progress("Comparing with random liftings", draw / (draws + 1))
        code = designer.at_random(N, draw) if draw else lifted
        floor = gauge.measure(code, designer.spec_for(code), designer.seed + (1 << 31))
        cause = floor.leading_class() if floor.fer.value else None
        fer, low, high = (float(f"{x:.3g}") for x in floor.fer)
        floors.append(GaugedFloor(fer, low, high, [*cause] if cause else None))
    own, random = floors[0], sorted(floors[1:], key=lambda floor: floor.fer)
    typical = random[draws // 2]
    helped = own.high < typical.low and _CLEAR_GAIN * own.fer <= typical.fer
    return Benefit(gauge.channel, gauge.x, own, random, helped)


def benefit_warnings(benefit: Benefit | None) -> list[str]:
    if not benefit or benefit.helped or not benefit.typical.cause:
        return []
    own_fault = benefit.designed.cause and benefit.designed.cause[0] == 1
    remedy = "the arithmetic makes it, so pass --tune" if own_fault else "raise --effort or --N"
    return [f"this lifting's estimated floor is no better than a random lifting's; {remedy}"]
