"""The order in which `build` settles the arithmetic and the lifting, which depend on each other."""

import warnings
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gen.codes.code import Code
from gen.design.facts import Benefit, FloorStart, RescueFacts
from gen.design.tuning.rescue import with_typical_rescue
from gen.jobs.build.aims import Aims
from gen.jobs.build.arithmetic import Assessed, Workshop
from gen.jobs.build.benefit import benefit_of, gauge_for, has_a_gauge
from gen.jobs.build.designer import Designer
from gen.jobs.build.floor import Contender, FloorShop
from gen.jobs.build.target import Judged, Ladder
from gen.store.records import Contest
from sim.common.errors import QcliftWarning
from sim.runs.workers import Workers


class Floors(NamedTuple):
    start: FloorStart | None
    benefit: Benefit | None


class Settled(NamedTuple):
    N: int
    code: Code
    obstacle: str | None
    """To the target J, if one is known."""
    decoder: Assessed
    rescue: RescueFacts | None
    judged: Judged | None
    floors: Callable[[], Floors]
    """It only measures, so the cores need not wait for it."""
    contest: Contest | None = None


class Lifted(NamedTuple):
    N: int
    shop: FloorShop
    obstacle: str | None = None


@dataclass
class Settler:
    designer: Designer
    aims: Aims
    workshop: Workshop
    point: float | None
    """Where a lifting's floor counts."""
    tuned: Assessed | None = None
    """On a draft."""
    _draft: tuple[int, Code] | None = field(default=None, init=False)

    def _ladder(self, shop: FloorShop) -> Ladder:
        request, fer, x = self.aims.tuning, self.aims.target_fer, self.aims.point
        assert request
        assert fer
        assert x is not None
        return Ladder(shop, request.with_layers(shop.like), fer, x, self.aims.rescue)

    def _tune_on_a_draft(self, N: int) -> None:
        if (request := self.aims.tuning) and not self.tuned:
            self._draft = _, draft = N, self.designer.draft(N)
            self.tuned = self.workshop.tune(
                draft, request.with_layers(self.designer.spec_for(draft))
            )
            self.designer = replace(self.designer, spec=self.tuned.spec)

    def shop(self, code: Code) -> FloorShop:
        return FloorShop(self.workshop, code, self.designer.spec_for(code))

    def lift(self, N: int, patience: float = 1) -> Lifted:
        """A lifting is designed for its decoder, so that is tuned first."""
        if N > 1:
            self._tune_on_a_draft(N)
        designer, aims = self.designer, self.aims
        searched = N > 1 and not aims.target_j and designer.method == "search"
        if searched and has_a_gauge(designer.source, designer.spec):
            drafted = self._draft and self._draft[0] == N
            like = self._draft[1] if self._draft and drafted else designer.at_random(N, 0)
            if aims.rescue:
                designer = replace(designer, spec=with_typical_rescue(designer.spec, aims.rescue))
            gauge = gauge_for(designer, like, self.workshop.workers, self.point)
            designer, self.point = (
                replace(designer, gauge=replace(gauge, patience=patience)),
                gauge.x,
            )
        return Lifted(N, self.shop(designer.design(N)))

    def lift_for_j(self, target: int) -> Lifted:
        self._tune_on_a_draft(self.designer.degree_to_tune_on(self.aims.largest_N))
        N, code, obstacle = self.designer.for_target(target, self.aims.largest_N)
        return Lifted(N, self.shop(code), obstacle)

    def _first_phase(self, lifted: Lifted) -> Assessed:
        self._tune_on_a_draft(lifted.N)
        code, spec = lifted.shop.code, self.designer.spec_for(lifted.shop.code)
        if self.aims.tuning and self.tuned:
            return self.workshop.carry_over(code, self.tuned, self.aims.tuning.with_layers(spec))
        return self.workshop.assess(code, spec)

    def decoder(self, lifted: Lifted) -> tuple[Contender, Judged | None]:
        aims = self.aims
        if aims.target_fer:
            if obstacle := (ladder := self._ladder(lifted.shop)).obstacle:
                warnings.warn(
                    f"the target is out of reach: {obstacle}", QcliftWarning, stacklevel=4
                )
            judged = ladder.climb(self._first_phase(lifted))
            return judged.contender, judged
        first = Contender(self._first_phase(lifted))
        return lifted.shop.rescued(first, aims.rescue, aims.point) if aims.rescue else first, None

    def lift_for_fer(self) -> tuple[Lifted, Judged]:
        """N doubles until the target is met, and the gap below that is then halved."""
        degrees = self.designer.degrees(self.aims.largest_N)
        tried: dict[int, tuple[Lifted, Judged]] = {}

        def meets(place: int) -> bool:
            self.workshop.progress(f"Trying N = {degrees[place]}", None)
            lifted = self.lift(degrees[place])
            ladder = self._ladder(lifted.shop)
            if ladder.obstacle and place < len(degrees) - 1:
                return False
            tried[place] = lifted, ladder.climb(self._first_phase(lifted))
            return tried[place][1].target.met

        if (usual := self.designer.degree_to_tune_on(self.aims.largest_N)) > 1:
            self._tune_on_a_draft(usual)
        failed, place = -1, 0
        while not meets(place):
            if place == len(degrees) - 1:
                return min(tried.values(), key=lambda pair: pair[1].target.estimate)
            failed, place = place, min(bisect_left(degrees, 2 * degrees[place]), len(degrees) - 1)
        while place - failed > 1:
            middle = (failed + place) // 2
            failed, place = (failed, middle) if meets(middle) else (middle, place)
        return tried[place]

    def benefit(self, lifted: Lifted, decoder: Assessed) -> Benefit | None:
        designer, code = replace(self.designer, spec=decoder.spec), lifted.shop.code
        if lifted.N == 1 or not has_a_gauge(designer.source, designer.spec):
            return None
        gauge = gauge_for(designer, code, self.workshop.workers, self.point)
        return benefit_of(designer, code, lifted.N, gauge)

    def settled(self, lifted: Lifted, chosen: Contender, judged: Judged | None) -> Settled:
        def floors() -> Floors:
            hunted = self.aims.tuning or self.aims.rescue
            start = lifted.shop.floor_start(chosen, self.aims.point) if hunted else None
            return Floors(start, self.benefit(lifted, chosen.decoder))

        N, shop, obstacle = lifted
        return Settled(N, shop.code, obstacle, chosen.decoder, chosen.rescue, judged, floors)


def stages_of(designer: Designer, aims: Aims, workers: Workers) -> Settler:
    settings = designer.seed, designer.effort, designer.progress, aims.loss_channel
    return Settler(designer, aims, Workshop(workers, *settings), aims.point)


def work_out(designer: Designer, aims: Aims, workers: Workers) -> Settled:
    """Tune on a draft, design the lifting for that decoder, and lower its floor."""
    stages = stages_of(designer, aims, workers)
    if aims.picks_N and not aims.target_j:
        lifted, judged = stages.lift_for_fer()
        return stages.settled(lifted, judged.contender, judged)
    for_j = aims.picks_N and aims.target_j
    lifted = stages.lift_for_j(for_j) if for_j else stages.lift(aims.N or 1)
    return stages.settled(lifted, *stages.decoder(lifted))
