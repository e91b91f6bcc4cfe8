"""What a min-sum decoder loses against sum-product, and whether it has its own floor."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from gen.codes.code import Code
from gen.design.facts import FloorProbe, Loss
from gen.design.tuning import floors
from sim.channel.channel_kinds import kind_of
from sim.channel.channels import DB_LIMIT
from sim.common.arrays import Bits, Ints
from sim.decoder.spec import DecoderSpec
from sim.results import Curve, Point
from sim.runs.crossing import Crossing, find_crossing, is_full
from sim.runs.leaning import message_point
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner

PROBES_DB = (2.5, 7.0)
"""Where floors are sought, past sum-product's point."""
FLOOR = 1e-5
"""The rate of frames that only the decoder fails on, from which it has a floor of its own."""
_WIDTHS_TO_THE_FOOT = 14
_FER_UP_TO_EDGES = ((40_000, 3e-3), (120_000, 1e-2), (180_000, 3e-2), (math.inf, 1e-1))
"""A measurement costs edges / FER, which these keep near 1e7 or below. Long codes are so steep that
the rate hardly moves their loss. Useful rates run from 1e-3, above most floors, to 0.1."""


def _capacity_db(rate: float) -> float:
    """Shannon's limit for so many bits on each axis, with any input, which no code passes."""
    return 10 * math.log10((4**rate - 1) / (2 * rate))


def has_floor(probes: list[FloorProbe], rate: float = FLOOR) -> bool:
    """Where sum-product fails on a third of the same frames, the floor is the code's."""
    return any(p.own > max(rate * p.frames, 1, 2 * (p.wrong - p.own)) for p in probes)


class Yardstick:
    """Sum-product on one code, to hold decoders against. `care` scales every sample."""

    def __init__(
        self, code: Code, spec: DecoderSpec, runner: Runner, care: float, channel: str = "awgn"
    ) -> None:
        self.code, self.runner = code, runner
        self.plain = DecoderSpec(
            rule="min-sum", iterations=spec.iterations, layer_rows=spec.layer_rows
        )
        self._link = Link.of(code.graph, floors.sum_product(spec), channel, code.encoder)
        self.fer = next(fer for most, fer in _FER_UP_TO_EDGES if code.graph.edges <= most)
        self.errors = max(round(100 * care), 16)
        self._frames = max(round(care * min(3e5, 3e9 / code.graph.edges)), 1000)
        start = round(_capacity_db(self._link.rate * kind_of(channel).axis_bits) + 1.5, 1)
        self.reference = self.crossing(self._link.spec, start, self.errors, "sum-product")

    def link(self, spec: DecoderSpec) -> Link:
        return replace(self._link, spec=spec)

    def crossing(
        self, spec: DecoderSpec, start: float, errors: int, name: str = "min-sum"
    ) -> Crossing:
        step = f"Simulating {name} down to a FER of {self.fer:g}"
        return find_crossing(self.runner, self.link(spec), self.fer, errors, start, step)

    @cached_property
    def _weak_spots(self) -> tuple[Ints, Bits]:
        spots = floors.weak_spots(self.code)
        return spots, self._link.random_words(len(spots), np.random.default_rng(0))

    def saturated_failures(self, spec: DecoderSpec) -> int:
        return floors.saturated_failures(self.link(spec), *self._weak_spots)

    def probes(self, spec: DecoderSpec, loss: float | None) -> list[FloorProbe]:
        start, step = self.reference.x, "Seeking a floor of the arithmetic's own"
        if start is None:
            return []
        # A steep code's floor shows best just where its waterfall should have ended.
        foot = math.inf if loss is None else loss + _WIDTHS_TO_THE_FOOT * self.reference.width
        xs = [
            min(round(start + db, 2), DB_LIMIT)
            for db in [foot] * (foot < PROBES_DB[0] - 0.5) + [*PROBES_DB]
        ]
        return [floors.probe(self.runner, self.link(spec), x, self._frames, step) for x in xs]

    def measure(self, spec: DecoderSpec) -> tuple[Loss, Crossing]:
        """The loss is the first phase's, since sum-product gets only its iterations."""
        reference, db = self.reference, None
        own = self.crossing(spec.without_rescue, (reference.x or 0) + 0.15, self.errors)
        if own.x is not None and reference.x is not None:
            db = round(own.x - reference.x, 3)
        probes, saturated = self.probes(spec, db), self.saturated_failures(spec)
        loss = Loss(
            db=db,
            fer=self.fer,
            standard_error=round(math.hypot(own.error, reference.error), 3),
            sum_product_ebn0_db=reference.x and round(reference.x, 3),
            own_floor=has_floor(probes) or saturated > 0,
            probes=probes,
            saturated_failures=saturated,
            channel=self._link.channel,
        )
        return loss, own

    def _curve(self, spec: DecoderSpec, crossing: Crossing, past: tuple[float, ...]) -> Curve:
        """The points that gave the crossing, and quicker ones either side."""
        link, points = self.link(spec), list[Point]()
        if crossing.x is None:
            points = crossing.points
        else:
            points = [p for p in crossing.points if is_full(p, self.fer, self.errors)]
            xs = [crossing.x - crossing.width * widths for widths in (7, 5, 3)]
            goal = Goal(self._frames // 2, min(self.errors, 50))
            for x in xs + [crossing.x + db for db in past]:
                points.append(message_point(self.runner, link, x, goal, "Drawing the curves"))
        points = sorted(points, key=lambda point: point.x)
        return Curve(label=spec.describe(), channel=link.channel, points=points, decoder=spec)

    def curves(self, spec: DecoderSpec, crossing: Crossing) -> tuple[Curve, Curve]:
        """Of frames with a wrong information bit: the decoder's, then sum-product's."""
        own = self._curve(spec.without_rescue, crossing, (0.5, 1.25))
        return own, self._curve(self._link.spec, self.reference, ())
