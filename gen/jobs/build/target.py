"""The part of `build` that designs for a FER: ever dearer decoders, until one is shown to meet it.

A quick hunt rates each. One that looks good enough then faces plain simulation, if that can reach
the target, and otherwise the estimator of `fer --floor`, both on noise that no choice has seen.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from gen.design.estimator import Estimator
from gen.design.tuning.rescue import USUAL_RESCUE
from gen.design.tuning.stretch import stretched_below
from gen.jobs.build.arithmetic import Assessed, TuningRequest
from gen.jobs.build.floor import Contender, FloorShop
from gen.report.target import bound_in_words, limit_in_words
from gen.store.records import Target
from sim.common.intervals import Interval
from sim.decoder.spec import DecoderSpec
from sim.results import Point
from sim.runs.sequential import TargetTest
from sim.runs.simulation import simulate_point

MARGIN = 3
"""Estimates are good to this factor, so for one that is nearer the target a rescue is tried too."""
GAIN = 1.5
"""A dearer decoder must lower the FER by this factor to count as better."""
_TEST_EDGES = 4e11
"""Frames times edges that a test may take: a minute or two on two cores."""
_TELLING_ERRORS = 5
WIDER_RUNGS, _MOST_MESSAGE_BITS, _STRETCHES_TRIED = 3, 6, 2
_TABLE_SETTINGS = {"message_table", "class_tables", "scale", "offset"}


class Judged(NamedTuple):
    contender: Contender
    target: Target
    plain: Point
    """The longest plain simulation at the point."""

    @property
    def is_safe(self) -> bool:
        target = self.target
        return target.met and (
            target.evidence == "simulated" or MARGIN * target.estimate <= target.fer
        )

    def beats(self, cheaper: "Judged") -> bool:
        if self.target.met or cheaper.target.met:
            return not cheaper.target.met
        return GAIN * self.target.estimate < cheaper.target.estimate


def wider(request: TuningRequest, narrow: DecoderSpec, rung: int) -> TuningRequest | None:
    """For one more bit in a message, and on AWGN half the loss. None if there is no next rung."""
    bits = narrow.message_bits + 1
    is_free = not request.held.keys() & {"message_bits", *_TABLE_SETTINGS}
    if is_free and bits <= _MOST_MESSAGE_BITS:
        request = replace(request, held=request.held | {"message_bits": bits})
    elif not request.max_loss:
        return None
    request = replace(request, max_loss=request.max_loss and request.max_loss / 2**rung)
    return request if rung <= WIDER_RUNGS else None


@dataclass
class Ladder:
    """`rescue` is the iterations that it must have, or None if that is left open."""

    shop: FloorShop
    request: TuningRequest
    fer: float
    x: float
    rescue: int | None

    @cached_property
    def _bound(self) -> tuple[float, int | None]:
        return self.shop.hunter.codeword_bound(self.x)

    @property
    def obstacle(self) -> str | None:
        """If known codewords rule the target out."""
        bound, weight = self._bound
        channel = self.request.channel
        return bound_in_words(bound, weight or 0, channel, self.x) if bound > self.fer else None

    def _confirmed(self, contender: Contender) -> tuple[Interval, bool, Point]:
        """The FER, whether that is simulated, and the plain simulation."""
        assert contender.catch
        shop, test, (hunted, *_, plain) = self.shop, TargetTest(self.fer), contender.catch
        link, effort = replace(shop.hunter.link, spec=contender.decoder.spec), shop.workshop.effort
        runner = replace(shop.hunter.fresh_runner(), progress=shop.workshop.progress)
        if (most := round(_TEST_EDGES * effort / link.graph.edges)) >= test.frames_to_pass():
            plain = simulate_point(
                runner, link, self.x, test.goal(most), "Testing the target"
            ).point
            if test.passes(plain.frames, plain.frame_errors):
                value = plain.fer or min(hunted.value, plain.high)
                return Interval(value, plain.low, plain.high), True, plain
            # No estimate overrules a count that lies above the target.
            if plain.fer > self.fer and plain.frame_errors >= _TELLING_ERRORS:
                return Interval(plain.fer, plain.low, plain.high), True, plain
        found = Estimator(runner, shop.code, link, [self.x], effort / 2).estimate(self.x)
        if found is None or found.seen_high < plain.low:
            return Interval(plain.fer, plain.low, plain.high), True, plain
        # Either may have missed what the other saw, and an estimate errs low.
        own = Interval(found.value, found.low, found.seen_high)
        return hunted if hunted.low > own.high else own, False, plain

    def judge(self, contender: Contender) -> Judged:
        if not contender.catch or contender.catch.plain.x != self.x:
            contender = contender._replace(catch=self.shop.hunted(contender.decoder, self.x).catch)
        assert contender.catch
        catch, spec, bound = contender.catch, contender.decoder.spec, self._bound[0]
        fer, simulated, plain = catch.fer, catch.rate.simulated, catch.plain
        if confirmed := max(fer.value, bound) <= self.fer:
            fer, simulated, plain = self._confirmed(contender)
        value, low, high = (max(each, bound) for each in fer)
        shown = TargetTest(self.fer).passes(plain.frames, plain.frame_errors)
        met = confirmed and (shown if simulated else 0 < high <= self.fer)
        reason = None if met else self.obstacle
        if not met and not reason:
            causes = self.shop.hunter.causes(spec, catch)
            reason = limit_in_words(Interval(value, low, high), self.fer, causes, spec)
        target = Target(
            fer=self.fer,
            point=self.x,
            channel=self.shop.hunter.link.channel,
            estimate=float(f"{value:.3g}"),
            low=float(f"{low:.3g}"),
            high=float(f"{high:.3g}"),
            met=met,
            reason=reason,
            evidence="proved" if self.obstacle else "simulated" if simulated else "estimated",
            lower_bound=float(f"{bound:.3g}"),
            frames=plain.frames,
            frame_errors=plain.frame_errors,
            mean_iterations=round(plain.mean_iterations or 0, 3),
            frames_to_show=TargetTest(self.fer).frames_to_pass(),
        )
        return Judged(contender, target, plain)

    def _stretched(self, first: Contender) -> Iterator[Contender]:
        """Where no rescue may follow, any gain is worth having."""
        assert first.catch
        if self.request.held.keys() & _TABLE_SETTINGS:
            return
        shop, wanted = self.shop, self.fer / MARGIN
        for fer in (wanted, *[first.catch.fer.value / GAIN] * (self.rescue == 0)):
            specs = stretched_below(shop.hunter, first.decoder.spec, first.catch, fer)
            for spec in specs[:_STRETCHES_TRIED]:
                decoder = shop.workshop.assess(shop.code, spec, tuned=True)
                if self.request.record(decoder.loss).met:
                    yield self.shop.hunted(decoder, self.x)
                    return

    def _rung(self, decoder: Assessed) -> Iterator[Contender]:
        """One first phase, and what can be made of it, the cheapest first."""
        first = self.shop.hunted(decoder, self.x)
        if not self.rescue:
            yield first
            yield from () if self.obstacle else self._stretched(first)
        usual = min(decoder.spec.iterations, USUAL_RESCUE)
        iterations = usual if self.rescue is None else self.rescue
        if self.rescue or (iterations and not self.obstacle):
            yield self.shop.rescued(first, iterations, self.x, self.fer / MARGIN**2)

    def _is_the_code_s_fault(self, judged: Judged) -> bool:
        """Whether wrong codewords alone are too many, which no arithmetic mends."""
        share = judged.contender.rescue and judged.contender.rescue.wrong_codewords
        return bool(self.obstacle) or (share or 0) * judged.target.low > self.fer

    def climb(self, tuned: Assessed) -> Judged:
        """The cheapest that safely meets the target, or else the best."""
        best: Judged | None = None
        decoder = tuned
        for rung in range(1, WIDER_RUNGS + 2):
            earlier = best
            for judged in map(self.judge, self._rung(decoder)):
                if judged.is_safe:
                    return judged
                best = judged if best is None or judged.beats(best) else best
            assert best
            if best is earlier or best.target.met or self._is_the_code_s_fault(best):
                break
            if not (request := wider(self.request, decoder.spec, rung)):
                break
            decoder = self.shop.workshop.tune(self.shop.code, request)
        assert best
        return best
