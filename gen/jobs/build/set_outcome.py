"""The stages of `build` that settle one arithmetic for several codes, and measure it on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gen.codes.sets import LEAST_LAYERS, chosen_code, drops_layers
from gen.design.facts import FloorStart
from gen.design.tuning.descent import with_layers_of
from gen.design.tuning.rescue import USUAL_RESCUE, RescueTuner
from gen.jobs.build.aims import Aims
from gen.jobs.build.arithmetic import Assessed, Panellist, TuningRequest, Workshop
from gen.jobs.build.floor import Contender, FloorShop
from gen.jobs.build.target import GAIN, MARGIN, Ladder, wider
from gen.store.records import Target
from sim.decoder.spec import DecoderSpec
from sim.ports import CodeChoice

_PANEL, _MOST_MEASURED, _MOST_TRAINED_ON = 4, 12, 3
_HANDY_EDGES = 7000
"""Of a code that is quick to simulate, and long enough to behave much like longer ones."""
_FEW_LAYERS = LEAST_LAYERS + 2


class ModeOutcome(NamedTuple):
    contender: Contender
    floor_start: FloorStart | None
    target: Target | None


def _spread(items: Sequence[int], most: int) -> list[int]:
    """The first, the last, and others evenly between them."""
    return [items[k] for k in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def _fer(contender: Contender) -> float:
    return contender.catch.fer.value if contender.catch else 0.0


@dataclass
class SetStages:
    """`members` has each mode. Some are tuned on, and of a large set only some are measured."""

    members: Sequence[Panellist]
    aims: Aims
    workshop: Workshop

    @cached_property
    def _shops(self) -> list[FloorShop]:
        return [FloorShop(self.workshop, *member) for member in self.members]

    @cached_property
    def _typical(self) -> list[int]:
        """A mode of a handy size for each of a few rates, from the lowest to the highest."""
        codes = [member.code for member in self.members]
        by_size = sorted(
            range(len(codes)), key=lambda k: -abs(math.log(codes[k].graph.edges / _HANDY_EDGES))
        )
        by_rate = {round(codes[mode].rate, 2): mode for mode in by_size}
        return _spread([by_rate[rate] for rate in sorted(by_rate)], _PANEL)

    @cached_property
    def _measured(self) -> list[int]:
        by_length = sorted(range(len(self.members)), key=lambda mode: self.members[mode].code.n)
        if len(by_length) <= _MOST_MEASURED:
            return by_length
        others = [mode for mode in by_length if mode not in self._typical]
        return self._typical + _spread(others, _MOST_MEASURED - len(self._typical))

    def _short_of_layers(self, modes: Sequence[int]) -> list[Panellist]:
        """5G's high rates, which are no modes of their own."""
        each = (self.members[mode] for mode in modes)
        choice = CodeChoice(0, _FEW_LAYERS)
        return [
            own._replace(code=chosen_code([own.code], choice))
            for own in each
            if drops_layers(own.code)
        ]

    def _assessed(
        self, spec: DecoderSpec, known: dict[int, Assessed], tuned: bool
    ) -> list[Assessed]:
        found = []
        for mode, (code, like) in enumerate(self.members):
            own = Assessed(with_layers_of(like, spec), code.graph.digest)
            if mode in (self._measured if tuned else self._typical) and mode not in known:
                own = self.workshop.assess(code, own.spec, tuned, curves=False)
            found.append(known.get(mode, own))
        return found

    def _tuned(self, request: TuningRequest) -> list[Assessed]:
        """If the panel passes and another code does not, the worst joins it for one more try."""
        panel, tries = [*self._typical], []
        for _ in range(2):
            members = [self.members[mode] for mode in panel] + self._short_of_layers(self._typical)
            tuned = self.workshop.tune_jointly(members, request.with_layers(members[0].like))
            found = self._assessed(tuned[0].spec, dict(zip(panel, tuned, strict=False)), tuned=True)
            missed = [mode for mode, own in enumerate(found) if not request.record(own.loss).met]
            tries.append((len(missed), found))
            if not missed or {*missed} & {*panel}:
                break
            losses = {mode: loss.db or 0 for mode in missed if (loss := found[mode].loss)}
            panel.append(max(losses, key=losses.__getitem__))
        return min(tries, key=lambda tried: tried[0])[1]

    def _rescued(
        self, firsts: Sequence[Contender], modes: Sequence[int], iterations: int, enough: float = 0
    ) -> list[Contender]:
        """Trained on the highest floors among these modes, and then hunted on all of them."""
        shops, x = self._shops, self.aims.point
        before = {
            mode: firsts[mode].catch or shops[mode].to_rescue(firsts[mode], x) for mode in modes
        }
        worst = sorted(modes, key=lambda mode: -before[mode].fer.value)[:_MOST_TRAINED_ON]
        worst = [mode for mode in worst if not before[mode].is_empty] or worst[:1]
        catches = [shops[k].to_rescue(firsts[k]._replace(catch=before[k]), x) for k in worst]
        hunters, spec = [shops[mode].hunter for mode in worst], firsts[worst[0]].decoder.spec
        spec = RescueTuner(hunters, spec, iterations, self.workshop.progress, enough).tune(catches)
        return [
            shop.with_rescue(first, before[mode], spec)
            if mode in before
            else Contender(first.decoder._replace(spec=with_layers_of(shop.like, spec)))
            for mode, (shop, first) in enumerate(zip(shops, firsts, strict=True))
        ]

    def _climb(
        self, request: TuningRequest, fer: float, x: float
    ) -> list[tuple[Contender, Target]]:
        """Ever dearer decoders, until one meets the target on every code."""
        ladders = [Ladder(shop, request, fer, x, self.aims.rescue) for shop in self._shops]
        hopeless, modes = any(ladder.obstacle for ladder in ladders), range(len(ladders))
        best: list[Contender] = []
        rung, wanted, forced = 0, request, self.aims.rescue

        def verdicts(contenders: Sequence[Contender]) -> list[tuple[Contender, Target]]:
            return [judged[:2] for judged in map(Ladder.judge, ladders, contenders)]

        while True:
            rung, earlier = rung + 1, best
            firsts = [
                shop.hunted(own, x)
                for shop, own in zip(self._shops, self._tuned(wanted), strict=True)
            ]
            spec = firsts[0].decoder.spec
            usual = min(spec.iterations, USUAL_RESCUE) * (not hopeless)
            for iterations in dict.fromkeys([0, usual] if forced is None else [forced]):
                own = (
                    self._rescued(firsts, modes, iterations, fer / MARGIN**2)
                    if iterations
                    else firsts
                )
                worst = max(map(_fer, own))
                if worst <= fer and not hopeless:
                    found = verdicts(own)
                    if all(target.met for _, target in found):
                        return found
                best = own if not best or GAIN * worst < max(map(_fer, best)) else best
            if hopeless or best is earlier or not (following := wider(request, spec, rung)):
                return verdicts(best)
            wanted = following

    def work_out(self, spec: DecoderSpec) -> list[ModeOutcome]:
        """`spec` is the arithmetic, unless that is to be tuned."""
        aims = self.aims
        chosen: Sequence[Contender]
        targets: Sequence[Target | None] = [None] * len(self.members)
        if aims.tuning and aims.target_fer and aims.point is not None:
            chosen, targets = zip(
                *self._climb(aims.tuning, aims.target_fer, aims.point), strict=True
            )
        else:
            firsts = self._tuned(aims.tuning) if aims.tuning else self._assessed(spec, {}, False)
            chosen = [*map(Contender, firsts)]
            chosen = self._rescued(chosen, self._measured, aims.rescue) if aims.rescue else chosen
        starts = {
            mode: self._shops[mode].floor_start(chosen[mode], aims.point)
            for mode in self._typical * bool(aims.tuning or aims.rescue)
        }
        return [*map(ModeOutcome, chosen, map(starts.get, range(len(chosen))), targets)]
