"""The part of `build` that tunes min-sum's arithmetic, and says what it loses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.design.facts import Loss
from gen.design.harm.waterfall import Waterfall
from gen.design.tuning.descent import with_layers_of
from gen.design.tuning.hard import HardTuner, plain_decoder
from gen.design.tuning.loss import Yardstick
from gen.design.tuning.soft import SoftTuner
from gen.hdl.parts.circuits import ARITHMETICS
from gen.report.loss import floor_in_words
from gen.store.records import Tuning
from sim.channel.channel_kinds import CHANNELS, kind_of
from sim.channel.channels import check_puncturing
from sim.common.errors import InputError
from sim.common.progress import Progress, silent
from sim.decoder.spec import DecoderSpec
from sim.results import Curve
from sim.runs.link import Link
from sim.runs.runner import Runner
from sim.runs.workers import Workers

MAX_LOSS = 0.2
WARNING_LOSS = 0.3
_QUICK_EDGES = 2000
_ROUTING_LUTS = 10
"""For each bit of a message in a lane: two rotators, and the memories."""


@dataclass(frozen=True)
class TuningRequest:
    """What to tune for, and the settings that stay as they are."""

    channel: str
    max_loss: float | None
    held: dict[str, Any]

    @classmethod
    def of(
        cls, held: dict[str, Any], iterations: int, channel: str | None, max_loss: float | None
    ) -> "TuningRequest":
        thresholds = held.get("read_thresholds")
        reads = thresholds and DecoderSpec(rule="min-sum", read_thresholds=thresholds).usual_channel
        channel = channel or reads or "awgn"
        bits = kind_of(channel).read_bits
        if held.get("rule", "min-sum") != "min-sum" or held.get("floating"):
            raise InputError("only fixed-point min-sum has an arithmetic to tune")
        if bits and max_loss is not None:
            ranks = "J" if bits == 1 else "floor"
            raise InputError(
                f"max_loss is in dB on awgn; {channel} is ranked by waterfall and by {ranks}"
            )
        if max_loss is not None and not 0 < max_loss < math.inf:
            raise InputError(f"max_loss must be a positive number of dB, not {max_loss!r}")
        if reads and reads != channel:
            raise InputError(f"these read_thresholds are for {reads}, not {channel}")
        if "llr_bits" in held and held["llr_bits"] != (bits or max(held["llr_bits"], 2)):
            raise InputError(
                "llr_bits is 1 on the bsc channel and more on awgn, 2 on read2 and 3 on read3, not "
                f"{held['llr_bits']} on {channel}; leave it out, or choose another channel"
            )
        held = {"iterations": iterations} | held | {"rule": "min-sum", "schedule": "layered"}
        return cls(channel, float(max_loss or MAX_LOSS) if not bits else None, held)

    def with_layers(self, spec: DecoderSpec) -> "TuningRequest":
        """To tune for the layers that `spec` has."""
        return replace(self, held=self.held | {"layer_rows": spec.layer_rows})

    def stand_in(self, code: Code) -> DecoderSpec:
        """A decoder with the right kind of input, until the real one is known."""
        spec = plain_decoder(self.channel, self.held)
        if CHANNELS[self.channel].in_db:
            spec = replace(spec, llr_bits=self.held.get("llr_bits", 4))
        check_puncturing(code.graph, spec)
        if not code.has_information:
            raise InputError("a code without information bits has nothing to tune for")
        return spec

    def record(self, loss: Loss | None) -> Tuning:
        reasons = []
        if loss and self.max_loss:
            if loss.db is None:
                reasons.append(f"never reaches a FER of {loss.fer:g}")
            elif loss.db > self.max_loss:
                reasons.append(f"loses {loss.db:.2f} dB, which is more than {self.max_loss:g}")
            if loss.own_floor:
                reasons.append(f"has a floor of its own ({floor_in_words(loss)})")
        reason = f"the best decoder found {' and '.join(reasons)}" if reasons else None
        held = sorted(self.held.keys() - {"rule", "schedule", "layer_rows", "iterations"})
        return Tuning(self.channel, held, self.max_loss, not reasons, reason)


def lane_cost(spec: DecoderSpec, degree: int) -> float:
    """About the LUTs of one lane, for columns of up to this weight."""
    rule = ARITHMETICS.of(spec)(spec, degree)
    return rule.lane_luts + rule.state_bits + _ROUTING_LUTS * spec.message_bits + spec.llr_bits


class Panellist(NamedTuple):
    code: Code
    like: DecoderSpec
    """With the code's layers, and the right kind of input."""


class Assessed(NamedTuple):
    spec: DecoderSpec
    digest: str
    """Of the code that the rest holds for."""
    loss: Loss | None = None
    curves: tuple[Curve, ...] = ()


@dataclass(frozen=True)
class Workshop:
    workers: Workers
    seed: int
    effort: float
    progress: Progress
    channel: str = "awgn"
    """Where a loss is measured."""

    def _yardstick(self, code: Code, spec: DecoderSpec, tuned: bool) -> Yardstick:
        care = self.effort
        if tuned:
            # Rough measurements need wide margins, which cost bits. Small codes can afford better.
            care = 2 * max(care, min(_QUICK_EDGES / code.graph.edges, 1))
        runner = Runner(self.workers, self.seed, progress=self.progress)
        return Yardstick(code, spec, runner, care, self.channel)

    def assess(
        self, code: Code, spec: DecoderSpec, tuned: bool = False, curves: bool = True
    ) -> Assessed:
        """Only LLRs have a loss."""
        if not spec.knows_erasures or not code.k:
            return Assessed(spec, code.graph.digest)
        yardstick = self._yardstick(code, spec, tuned)
        loss, crossing = yardstick.measure(spec)
        return Assessed(
            spec, code.graph.digest, loss, yardstick.curves(spec, crossing) if curves else ()
        )

    def _tuned_for_reads(self, panel: Sequence[Panellist], request: TuningRequest) -> DecoderSpec:
        """Of each code's own best decoder, the one whose worst waterfall trails least."""
        runner, specs = Runner(self.workers, self.seed), []
        for code, like in panel:
            held = request.with_layers(like).held
            settings = self.workers, self.seed, self.effort, self.progress
            specs.append(HardTuner(code, request.channel, held, *settings).tune())
        if not panel[1:]:
            return specs[0]

        def waterfall(code: Code, spec: DecoderSpec) -> float:
            return Waterfall.of(
                runner, Link.of(code.graph, spec, request.channel, code.encoder)
            ).second

        dbs = np.array(
            [[waterfall(c, with_layers_of(like, s)) for c, like in panel] for s in specs]
        )
        return specs[int((dbs - dbs.min(axis=0)).max(axis=1).argmin())]

    def tune_jointly(
        self, panel: Sequence[Panellist], request: TuningRequest, *, curves: bool = False
    ) -> list[Assessed]:
        """One arithmetic for all, as each code has it."""
        degree = max(int(code.graph.variable_degrees.max()) for code, _ in panel)

        cost = partial(lane_cost, degree=degree)
        if request.max_loss is None:
            spec = self._tuned_for_reads(panel, request)
            return [Assessed(with_layers_of(like, spec), code.graph.digest) for code, like in panel]
        yardsticks = [self._yardstick(code, like, tuned=True) for code, like in panel]
        for yardstick in yardsticks:
            yardstick.runner = replace(yardstick.runner, progress=silent)
        tuner = SoftTuner(
            yardsticks, request.held, request.max_loss, cost, self.effort, self.progress
        )
        spec, measured = tuner.tune()
        return [
            Assessed(own, y.code.graph.digest, loss, y.curves(own, crossing) if curves else ())
            for y, (loss, crossing) in zip(yardsticks, measured, strict=True)
            for own in [with_layers_of(y.plain, spec)]
        ]

    def tune(self, code: Code, request: TuningRequest) -> Assessed:
        like = replace(request.stand_in(code), layer_rows=request.held.get("layer_rows", 1))
        return self.tune_jointly([Panellist(code, like)], request, curves=True)[0]

    def carry_over(self, code: Code, tuned: Assessed, request: TuningRequest) -> Assessed:
        """A decoder that was tuned on a like code. If it falls short on this one, tune again."""
        if tuned.digest == code.graph.digest:
            return tuned
        spec = replace(tuned.spec, layer_rows=request.held["layer_rows"])
        here = self.assess(code, spec, tuned=True)
        if request.record(tuned.loss).met and not request.record(here.loss).met:
            return self.tune(code, request)
        return here


def loss_warnings(loss: Loss | None) -> list[str]:
    """For a decoder that was not tuned."""
    if loss is None or loss.sum_product_ebn0_db is None:
        return []
    faults = []
    if loss.db is None:
        faults.append(f"never reaches a FER of {loss.fer:g}, which sum-product does")
    elif loss.db > WARNING_LOSS:
        faults.append(f"loses {loss.db:.2f} dB against sum-product")
    if loss.own_floor:
        faults.append(f"has an error floor of its own ({floor_in_words(loss)})")
    remedy = "--tune designs the arithmetic for the code"
    return [f"on this code, this min-sum {' and '.join(faults)}; {remedy}"] if faults else []
