"""Rank protographs by what a real decoder makes of their liftings.

Annealing proposes some for each trade between waterfall and floor. Each is lifted roughly and
simulated, and the best for each trade are bred. Those are then lifted with more care, and get an
estimate of their floor.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from gen.codes.protograph import Protograph
from gen.design.drafting.goal import BEYOND_THE_FOOT, USUAL_START, FloorGoal
from gen.design.drafting.sketch import Sketch
from gen.design.drafting.stand_in import for_the_floor
from gen.design.drafting.trials import (
    Hearing,
    Rated,
    link_without_encoder,
    proposal,
    roughly_lifted,
    trial,
)
from gen.design.harm.set_floor import FloorGauge
from gen.design.harm.waterfall import Waterfall
from gen.design.journal import Journal
from gen.design.protograph.annealing import Taste, handicap_db, is_sound, mutated, plain_lightness
from gen.design.protograph.outlines import Outline
from sim.channel.channel_kinds import kind_of
from sim.common.errors import InputError
from sim.common.progress import Progress
from sim.runs.runner import Runner
from sim.runs.workers import in_order

_LIGHTNESSES = (1.7, 1.35, 1.05, 0.8, 0.6, 0.4)
"""The trades between waterfall and floor, as shares of a plain regular code's lightness."""
_FOR_LLRS = ((1, 1, 3, 1), (2, 1, 4, 1), (2, 0.75, 2.5, 1))
_FOR_READS = ((2, 1, 3, 0.6), (3, 1, 4, 0.68), (3, 0.75, 3, 0.55))
"""The lightest column, the share of the heaviest, the rounds for each doubling of the length, and
a message's worth. The first allows the most. Reads cannot use a column of weight 1."""
_STEPS, _GENERATIONS, _CHILDREN, _RATED = 1000, 5, 24, 12
_CAREFUL = 0.3
"""The effort of a lifting whose floor is estimated."""
_REMOVED = 24
"""The real search removes about one orbit of sets for so many blocks."""
_LONG = 4000
_NONE_DECODES = "no protograph was found that decodes; allow more --iterations"


@dataclass
class Audition:
    outlines: Sequence[Outline]
    channel: str
    """One with Gaussian noise."""
    iterations: int
    rescue: int
    runner: Runner
    effort: float
    journal: Journal
    progress: Progress

    def __post_init__(self) -> None:
        self.tried: set[Sketch] = set()
        self._heard: dict[Sketch, Rated] = {}
        """Those that decode."""
        self._rng = np.random.default_rng(self.runner.seed)
        self._trades = [share * plain_lightness(self.outlines[0]) for share in _LIGHTNESSES]
        self._length = self.outlines[0].shape[1] * self.outlines[0].unit

    def scaled(self, count: int, least: int) -> int:
        """Fewer for a low effort, and for a long code."""
        return max(round(count * self.effort * min(_LONG / self._length, 1) ** 0.3), least)

    def _tastes(self, most_lightness: float) -> list[Taste]:
        """A short code's cycles spoil very heavy columns, and slow convergence."""
        bits = math.log2(self._length)
        heaviest, most_rounds = np.clip(2 * bits - 10, 6, 18), 2 * self.iterations
        kinds = _FOR_READS if kind_of(self.channel).read_bits else _FOR_LLRS
        return [
            Taste(
                most_lightness,
                lightest,
                round(heaviest * heavy),
                max(min(most_rounds, round(slow * bits)), 4),
                worth,
            )
            for lightest, heavy, slow, worth in kinds[: 2 + (self.effort >= 0.5)]
        ]

    def _on_workers(
        self, step: str, function: Callable[..., Any], shared: Any, jobs: Sequence[tuple[Any, ...]]
    ) -> Iterator[Any]:
        self.progress(step, 0)
        for done, result in enumerate(in_order(self.runner.workers, function, shared, iter(jobs))):
            self.progress(step, (done + 1) / len(jobs))
            yield result

    def _proposals(self) -> list[Sketch]:
        trades = self._trades if self.effort >= 0.2 else self._trades[1::2]
        kinds = product(self.outlines, (taste for trade in trades for taste in self._tastes(trade)))
        steps = max(round(_STEPS * min(self.effort, 4) * self.outlines[0].shape[1] ** 0.5), 300)
        jobs = [(number, outline, taste, steps) for number, (outline, taste) in enumerate(kinds)]
        found = self._on_workers("Annealing protographs", proposal, self.runner.seed, jobs)
        return [*dict.fromkeys(filter(None, found))]

    def hearing(self, start: float, care: float = 1) -> Hearing:
        is_short = self._length <= _LONG
        errors = care * (80 if is_short else 16) * min(self.effort, 1) ** 0.5
        decoder = self.channel, self.iterations, self.rescue
        return Hearing(
            *decoder, self.runner.seed, 1e-3 if is_short else 0.03, max(round(errors), 12), start
        )

    def _find_start(self, sketches: Sequence[Sketch]) -> float:
        """The waterfall of a middling protograph."""
        ranked = sorted(sketches, key=lambda sketch: sketch.lightness)
        jobs = [(sketch,) for sketch in [*ranked[len(ranked) // 2 :][:2], *ranked[:2]]]
        found = self._on_workers("Finding their waterfalls", trial, self.hearing(1.0, 0.2), jobs)
        if not (dbs := [rated.waterfall_db for rated in found if rated]):
            raise InputError(_NONE_DECODES)
        return float(min(dbs))

    def _hear(self, sketches: Sequence[Sketch], hearing: Hearing, step: str) -> None:
        def trials(some: list[Sketch]) -> Iterator[Rated | None]:
            return self._on_workers(step, trial, hearing, [(sketch,) for sketch in some])

        kind: Any = Rated | None
        results = self.journal.recall_each(("trial", hearing), sketches, kind, trials)
        self._heard |= {rated.sketch: rated for rated in results if rated}
        self.tried |= {*sketches}
        if not self._heard:
            raise InputError(_NONE_DECODES)

    def _least_floor(self, rated: Rated) -> float:
        return self.goal.floor_of(rated.codewords, rated.sketch.outline.rate)

    def _leaders(self) -> list[Rated]:
        """The best for each trade, then the second best, and so on."""

        def score(trade: float, own: Rated) -> float:
            handicap = handicap_db(own.sketch.edges_a_bit, own.sketch.lightness, trade)
            return own.waterfall_db + handicap + self.goal.miss_db(self._least_floor(own))

        ranks = [sorted(self._heard.values(), key=partial(score, trade)) for trade in self._trades]
        return [*{own.sketch: own for place in zip(*ranks, strict=True) for own in place}.values()]

    def _children(self, parents: Sequence[Sketch], count: int) -> list[Sketch]:
        found: dict[Sketch, None] = {}
        rng, taste = self._rng, self._tastes(1)[0]
        for attempt in range(200 * count):
            parent = parents[attempt % len(parents)]
            counts = parent.counts
            # One column among many would change less than a simulation can show.
            for _ in range(int(rng.integers(1, 2 + counts.shape[1] // 8))):
                counts = mutated(counts, rng, boldly=counts.shape[1] > 16)
            child = Sketch.of(parent.outline, counts)
            if child not in self.tried and is_sound(counts, parent.outline, taste):
                found[child] = None
            if len(found) == count:
                break
        return [*found]

    def _goal(self, fer: float | None, point: float | None) -> FloorGoal:
        """By default just beyond the foot of the best waterfall."""
        if point is not None:
            return FloorGoal(fer or USUAL_START, self.channel, point, fer is not None)
        best = min(self._heard.values(), key=lambda rated: rated.waterfall_db)
        code = roughly_lifted(best.sketch, self.runner.seed)
        assert code
        link = link_without_encoder(code, best.spec, self.channel, best.sketch.outline.rate)
        return FloorGoal(
            BEYOND_THE_FOOT, self.channel, Waterfall.of(self.runner, link).beyond_foot(1), False
        )

    def search(self, fer: float | None, point: float | None) -> None:
        """For a floor below this FER at this point, as far as they are given."""
        proposals = self.journal.recall("proposals", list[Sketch], self._proposals)
        start = self.journal.recall("start", float, partial(self._find_start, proposals))
        self._hear(proposals, self.hearing(start), "Simulating them")
        self.goal = self.journal.recall("goal", FloorGoal, partial(self._goal, fer, point))
        generations = round(
            _GENERATIONS * min(self.effort, 1) * (1 if self._length <= _LONG else 0.6)
        )
        for number in range(generations):
            parents = [rated.sketch for rated in self._leaders()[: len(self._trades)]]
            children = self._children(parents, self.scaled(_CHILDREN, 4))
            self._hear(
                children, self.hearing(start), f"Breeding them ({number + 1} of {generations})"
            )
        # The leaders have been lucky, so they are measured again.
        leaders = [rated.sketch for rated in self._leaders()[: 2 * self.scaled(_RATED, 2)]]
        self._heard = {}
        again = self.hearing(start, 3)._replace(seed=self.runner.seed + 1)
        self._hear(leaders, again, "Simulating the best again")

    def base_of(self, sketch: Sketch, name: str = "sketch") -> Protograph | None:
        distance = self.goal.distance(self._length, sketch.outline.rate)
        return sketch.base_for(distance, self.runner.seed, _CAREFUL, name)

    def _floor(self, sketch: Sketch) -> float | None:
        seed, effort = self.runner.seed, min(self.effort, 1)
        if not (base := self.base_of(sketch)):
            return None
        code = sketch.draft(base, seed, _CAREFUL * effort)
        gauge = FloorGauge(self.runner, self.channel, self.goal.point, effort / 2)
        floor = gauge.measure(code, for_the_floor(self._heard[sketch].spec, self.rescue), seed)
        if floor.helped:
            return floor.fer.value
        # The worst orbits are a draft's bad luck, which the real search removes.
        return sum(own.fer * own.stands_for for own in floor.shares[len(code.blocks) // _REMOVED :])

    def shortlist(self, count: int) -> list[Rated]:
        """The best first."""
        leaders, best = self._leaders()[: self.scaled(_RATED, 3)], list[Rated]()
        floors = {own.sketch: self._least_floor(own) for own in leaders}

        def merit(own: Rated) -> float:
            return self.goal.merit(own.waterfall_db, own.sketch.edges_a_bit, floors[own.sketch])

        for done, own in enumerate(sorted(leaders, key=merit)):
            self.progress("Estimating their floors", done / len(leaders))
            if len(best) == count and merit(own) > merit(best[-1]):
                break
            kind: Any = float | None
            floor = self.journal.recall(
                ("floor", own.sketch), kind, partial(self._floor, own.sketch)
            )
            if floor is not None:
                floors[own.sketch] = max(floor, floors[own.sketch])
                best = sorted([*best, own], key=merit)[:count]
        return best
