"""The part of `build` that hunts a decoder's floor, trains a rescue, and says where it starts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from gen.codes.code import Code
from gen.design.facts import FloorStart, RescueFacts
from gen.design.harm.waterfall import Waterfall
from gen.design.tuning.catch import Catch, Hunter
from gen.design.tuning.descent import with_layers_of
from gen.design.tuning.floor_start import find_floor_start
from gen.design.tuning.rescue import RescueTuner, rescue_facts
from gen.jobs.build.arithmetic import Assessed, Workshop
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec
from sim.runs.runner import Runner

_NOISIER_RATES = (1e-8, 1e-5, 1e-3, 0.1)
"""Of the waterfall, where a rescue is trained if no failure can be found at its own point."""


class Contender(NamedTuple):
    decoder: Assessed
    catch: Catch | None = None
    rescue: RescueFacts | None = None


@dataclass
class FloorShop:
    """For decoders of one code that take the same kind of input as `like`."""

    workshop: Workshop
    code: Code
    like: DecoderSpec

    @cached_property
    def hunter(self) -> Hunter:
        runner = Runner(self.workshop.workers, self.workshop.seed)
        self.workshop.progress("Hunting for codewords and trapping sets", None)
        return Hunter.of(runner, self.code, self.like, self.workshop.effort)

    def _waterfall(self, spec: DecoderSpec) -> Waterfall:
        return Waterfall.of(self.hunter.runner, replace(self.hunter.link, spec=spec))

    def _failures(self, spec: DecoderSpec, x: float | None) -> Catch:
        waterfall = self._waterfall(spec)
        noisier = [waterfall.rounded(waterfall.db_at(rate), 2) for rate in _NOISIER_RATES]
        for point in (waterfall.foot if x is None else x, *noisier):
            self.workshop.progress("Hunting the decoder's failures", None)
            if not (catch := self.hunter.hunt(spec, point, care=1.5)).is_empty:
                return catch
        raise InputError("no failure of this decoder was found to train a rescue on")

    def hunted(self, decoder: Assessed, x: float) -> Contender:
        self.workshop.progress("Hunting the decoder's failures", None)
        return Contender(decoder, self.hunter.hunt(decoder.spec, x, care=1.5))

    def to_rescue(self, first: Contender, x: float | None) -> Catch:
        """Its catch, or else one at `x`, which by default is the foot of the waterfall."""
        known = first.catch
        return known if known and not known.is_empty else self._failures(first.decoder.spec, x)

    def with_rescue(self, first: Contender, before: Catch, spec: DecoderSpec) -> Contender:
        spec = with_layers_of(self.like, spec)
        after, decoder = self.hunter.hunt(spec, before.plain.x), first.decoder._replace(spec=spec)
        if decoder.loss and decoder.loss.own_floor:
            decoder = self.workshop.assess(self.code, spec, curves=bool(decoder.curves))
        facts = None if before.is_empty else rescue_facts(self.hunter.link, before, spec, after)
        return Contender(decoder, after, facts)

    def rescued(
        self, first: Contender, iterations: int, x: float | None, enough: float = 0.0
    ) -> Contender:
        spec, before = first.decoder.spec, self.to_rescue(first, x)
        tuner = RescueTuner([self.hunter], spec, iterations, self.workshop.progress, enough)
        return self.with_rescue(first, before, tuner.tune([before]))

    def floor_start(self, chosen: Contender, x: float | None) -> FloorStart:
        spec, hunter = chosen.decoder.spec, self.hunter
        self.workshop.progress("Finding where the floor starts", None)
        return find_floor_start(hunter, self._waterfall(spec), spec, chosen.catch, x)
