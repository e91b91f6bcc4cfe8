# amaranth: UnusedElaboratable=no
"""The part of `build` that sets its result beside another code, tuned alike."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from gen.codes.code import Code
from gen.design.estimator import Estimator
from gen.design.facts import Rate
from gen.design.harm.waterfall import FOOT_RATE, Waterfall
from gen.design.journal import Journal
from gen.design.structure.hunt import hunt, usual_work
from gen.design.work import Work
from gen.hdl.decoder import AxiDecoder, StreamDecoder
from gen.hdl.facts import HardwareFacts
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import lane_choices
from gen.hdl.size.counting import size_of
from gen.hdl.size.netlist import flat_netlist
from gen.jobs.build.aims import Aims
from gen.jobs.build.designer import Designer
from gen.jobs.build.outcome import Settled, work_out
from gen.store.load import load_code
from gen.store.records import Competitor, Matchup
from sim.channel.channel_kinds import CHANNELS
from sim.channel.channels import check_puncturing
from sim.common.errors import InputError, QcliftWarning
from sim.decoder.spec import DecoderSpec
from sim.floor.estimate import slowness
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner
from sim.runs.simulation import simulate_point
from sim.runs.workers import Workers

_RATES = (0.1, 5e-3, 2e-4, 5e-6, 1e-8, FOOT_RATE)
"""The points are about where the build's own waterfall has these."""
_SIMULATED_EDGES = 6e10
"""Frames times edges at one point: some seconds."""
_ERRORS, _ENOUGH_ERRORS = 100, 10
_LONG = 4000


def load_rival(source: Any, spec: DecoderSpec, seed: int) -> Code:
    """It raises now if a decoder like `spec` could not take it."""
    try:
        code = load_code(source, seed=seed).matrix()
        check_puncturing(code.graph, spec)
        if not code.k:
            raise InputError("it has no message bits")
    except InputError as error:
        raise InputError(f"--compare: {error}") from None
    return code


class _Core(NamedTuple):
    code: Code
    spec: DecoderSpec
    luts: int
    lanes: int | None
    clocks_per_iteration: float


@dataclass
class Match:
    """`designer` has the settings that both sides get, and its decoder is the build's own."""

    designer: Designer
    aims: Aims
    workers: Workers
    journal: Journal

    def _like_hardware(self, rival: Code, own: HardwareFacts) -> Designer:
        """With the nearest number of lanes, and the other options if the rival can take them."""
        plain, lanes = self.designer, None
        if own.lanes:
            choices = lane_choices(rival, rival.N)
            lanes = min(
                choices, key=lambda count: abs(math.log(count / (own.lanes or 1))), default=None
            )
        settings: dict[str, Any] = {"seed": plain.seed, "effort": plain.effort}

        def progress(step: str, fraction: float | None) -> None:
            plain.progress(f"{rival.name}: {step}", fraction)

        designer = Designer(
            rival, plain.spec, replace(own.options, lanes=lanes), **settings, progress=progress
        )
        with suppress(InputError):
            code = designer.start(1)
            StreamDecoder(code, designer.spec_for(code), designer.options)
            return designer
        return replace(designer, options=HardwareOptions(arch=own.arch, lanes=lanes))

    def _tuned_alike(self, designer: Designer) -> DecoderSpec:
        own, request = designer.spec, self.aims.tuning
        if request:
            request = replace(request, held=request.held | {"message_bits": own.message_bits})
        designed = self.aims.rescue is not None or self.aims.target_fer
        rescue = own.rescue if designed else None
        aims = self.aims._replace(N=None, target_j=None, max_N=None, tuning=request, rescue=rescue)
        if not (request or rescue):
            return own
        with warnings.catch_warnings():
            # They would be taken for warnings about the build.
            warnings.simplefilter("ignore", QcliftWarning)
            start = request.stand_in(designer.source) if request else own.without_rescue
            return work_out(replace(designer, spec=start), aims, self.workers).decoder.spec

    def _rival_core(self, rival: Code, own: HardwareFacts) -> _Core:
        designer = self._like_hardware(rival, own)
        code = designer.start(1)
        step = "rival", code.graph.digest, designer.options.lanes
        spec = self.journal.recall(step, DecoderSpec, partial(self._tuned_alike, designer))
        designer.progress("Sizing its decoder", None)
        spec = replace(designer, spec=spec).spec_for(code)
        decoder = AxiDecoder(code, spec, designer.options)
        luts, core = size_of(flat_netlist(decoder)).luts, decoder.core
        return _Core(
            code, spec, luts, core.plan.facts().get("lanes"), core.timing.clocks_per_iteration
        )

    def _points(self, link: Link) -> list[float]:
        """The noisiest first."""
        waterfall = Waterfall.of(Runner(self.workers, self.designer.seed), link)
        digits = 1 + (link.graph.n > _LONG)
        points = {waterfall.rounded(waterfall.db_at(rate), digits) for rate in _RATES}
        points |= {self.aims.point} if self.aims.point is not None else set()
        return sorted(points, reverse=not CHANNELS[link.channel].in_db)

    def _rates(self, code: Code, link: Link, xs: Sequence[float]) -> Iterator[Rate]:
        """Simulated for as long as that finds enough errors, and estimated from there on."""
        effort, kind = self.designer.effort, CHANNELS[link.channel]
        # No choice has seen this seed.
        runner = Runner(self.workers, self.designer.seed + 2, progress=self.designer.progress)
        goal = Goal(max(round(_SIMULATED_EDGES * effort / link.graph.edges), 1000), _ERRORS)
        estimator = None
        for x in xs:
            step = f"Comparing {code.name} at {kind.label(x)}"
            plain = simulate_point(runner, link, x, goal, step).point
            if plain.frame_errors < _ENOUGH_ERRORS:
                care = effort / 2 / slowness(link.graph) ** 0.25
                estimator = estimator or Estimator(runner, code, link, xs, care)
                # No estimate overrules a count.
                if (
                    (found := estimator.estimate(x))
                    and plain.low <= found.seen_high
                    and found.low <= plain.high
                ):
                    yield Rate.rounded(x, found.value, found.low, found.seen_high, simulated=False)
                    continue
            yield Rate.rounded(x, plain.fer, plain.low, plain.high, simulated=True)

    def _side(self, core: _Core, link: Link, xs: Sequence[float]) -> Competitor:
        code, step = core.code, ("side", core.code.graph.digest, core.spec)

        def lightest() -> int | None:
            self.designer.progress(f"Hunting for {code.name}'s lightest codeword", None)
            work = Work(self.designer.effort * usual_work(code.graph))
            word = hunt(code, work, self.designer.seed, layer_rows=code.m).lightest_codeword
            return None if word is None else code.graph.sent_weight(word)

        weight: Any = int | None
        return Competitor(
            name=code.name,
            k=code.k,
            sent=len(code.graph.frame),
            decoder=core.spec.describe(),
            lightest_codeword=self.journal.recall(step, weight, lightest),
            luts=core.luts,
            lanes=core.lanes,
            clocks_per_iteration=core.clocks_per_iteration,
            rates=self.journal.recall(
                (step, xs), list[Rate], lambda: [*self._rates(code, link, xs)]
            ),
        )

    def compare(self, settled: Settled, hardware: HardwareFacts, rival: Code) -> Matchup:
        assert hardware.size
        spec, figures = (
            self.designer.spec_for(settled.code),
            (hardware.lanes, hardware.clocks_per_iteration),
        )
        cores = (
            _Core(settled.code, spec, hardware.size.luts, *figures),
            self._rival_core(rival, hardware),
        )
        links = [Link.of(c.code.graph, c.spec, spec.usual_channel, c.code.encoder) for c in cores]
        xs = self._points(links[0])
        own, other = (self._side(core, link, xs) for core, link in zip(cores, links, strict=True))
        return Matchup(spec.usual_channel, own, other)
