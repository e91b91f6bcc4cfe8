"""The cheapest min-sum that stays within a loss, with LLRs, and has no floor of its own.

For each width of message, from the narrowest, it designs a lavish decoder: fine input, room for
large messages, and as many tables as pay. The first that passes is then copied to cheaper widths,
from the cheapest up, until one of those passes too.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gen.design.facts import Loss
from gen.design.protograph.ensemble import ensemble_of, with_whole_circulants
from gen.design.tuning.descent import ByEvolution, BySimulation, Entrant, Trials, decoding_cost
from gen.design.tuning.evolution import Evolution
from gen.design.tuning.loss import FLOOR, Yardstick, has_floor
from gen.design.tuning.shapes import Shape, Widths, first_guesses
from gen.design.work import SECOND, Work
from sim.common.errors import InputError
from sim.common.progress import Progress
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec
from sim.decoder.tables import LARGEST_ENTRY, MOST_CLASSES
from sim.runs.crossing import Crossing

_MESSAGE_BITS, _LLR_BITS = range(2, 7), range(2, 7)
_BUDGET = 170 * SECOND
_USUAL_EDGES, _MOST_GROWTH = 12_500, 3.0
"""Larger codes get more work in proportion, up to this many times as much."""
_CLASSES_GAIN, _REFINING_GAIN, _DESCENT_GAIN = 0.12, 0.12, 0.12
"""The most dB that each step is expected to bring."""
_LEAST_CLASS_GAIN = 0.004
_MARGIN = 0.01
_FINE_ENOUGH, _LEAST_ERRORS = 0.008, 24
"""The dB to which a choice needs a loss. A steep code gets there with few errors."""
_WEIGHING_DB = 0.05
"""A code that loses this much less than the worst counts e times less."""
_FINE = DecoderSpec(rule="min-sum", llr_bits=6, message_bits=7, llr_step=0.25, offset=2)


class Tuned(NamedTuple):
    spec: DecoderSpec
    measured: list[tuple[Loss, Crossing]]
    """On each code."""

    def keeps(self, max_loss: float) -> bool:
        return all(
            not loss.own_floor and loss.db is not None and loss.db + loss.standard_error < max_loss
            for loss, _ in self.measured
        )


class _Design(NamedTuple):
    shape: Shape
    spec: DecoderSpec
    threshold: float
    """By density evolution."""


class _Measured(NamedTuple):
    floor: bool
    """Whether it has one, or was given up before that was tested."""
    loss: float
    spec: DecoderSpec


def _growth(graph: Graph) -> float:
    return min(max(graph.edges / _USUAL_EDGES, 1), _MOST_GROWTH)


def _member(yardstick: Yardstick, budget: float) -> Entrant:
    code, plain = yardstick.code, yardstick.plain
    if (reference := yardstick.reference.x) is None:
        raise InputError(
            f"even sum-product does not reach a FER of {yardstick.fer:g} on {code.name} in "
            f"{plain.iterations} iterations, so there is nothing to tune for"
        )
    link, ensemble = yardstick.link(plain), ensemble_of(with_whole_circulants(code))
    evolution = Evolution(ensemble, link.rate, plain.iterations, link.channel)
    frame_cost = decoding_cost(link, replace(plain, layer_rows=1), 1, min(plain.iterations, 12))
    frames = int(np.clip(budget / _growth(code.graph) ** 0.75 / 4000 / frame_cost, 256, 40_000))
    return Entrant(link, evolution, reference, yardstick.reference.width, frames)


class SoftTuner:
    """`held` has the rule, the iteration limit, and whatever else is not to be tuned.

    It finds one decoder for all the `yardsticks`' codes, and the worst of them counts.
    """

    def __init__(
        self,
        yardsticks: Sequence[Yardstick],
        held: dict[str, Any],
        max_loss: float,
        cost: Callable[[DecoderSpec], float],
        effort: float,
        progress: Progress,
    ) -> None:
        self._yardsticks, self._held, self._max_loss, self._cost = yardsticks, held, max_loss, cost
        graphs, runner = [own.code.graph for own in yardsticks], yardsticks[0].runner
        self._degree = max(int(graph.variable_degrees.max()) for graph in graphs)
        budgets = [_BUDGET * effort * _growth(graph) for graph in graphs]
        self._work = Work.shown(sum(budgets), progress, "Tuning the arithmetic")
        members = [*map(_member, yardsticks, budgets)]
        self._trials = Trials(members, runner.workers, held, self._work)
        self._evolving = ByEvolution(self._trials)
        self._simulating = BySimulation(self._trials, runner.seed)
        self._measured: list[_Measured] = []

    def _align(self) -> None:
        """Codes differ in how far their thresholds lie below their waterfalls."""
        members, fine = self._trials.members, replace(_FINE, iterations=self._held["iterations"])
        losses = np.nan_to_num(self._losses(fine, self._yardsticks[0].errors // 2), posinf=0)
        offsets = self._trials.thresholds(fine, None) - losses
        for member, offset in zip(members, offsets, strict=True):
            member.shift = float(offset - offsets[0])

    def _design(self, shape: Shape, rounds: int = 7) -> _Design:
        shape = self._evolving.descend(shape, rounds)
        spec = self._trials.spec(shape)
        return _Design(shape, spec, self._trials.threshold(spec, self._evolving.x))

    def _losses(self, spec: DecoderSpec, errors: int) -> list[float]:
        """With a standard error added, to be on the safe side."""
        losses = []
        for yardstick, member in zip(self._yardsticks, self._trials.members, strict=True):
            enough = min(errors, max(round((member.width / _FINE_ENOUGH) ** 2), _LEAST_ERRORS))
            found = yardstick.crossing(member.own(spec), member.reference + self._max_loss, enough)
            frames = sum(point.frames for point in found.points)
            self._work.record(decoding_cost(member.link, spec, frames, 8 * frames))
            error = math.hypot(found.error, yardstick.reference.error)
            losses.append(math.inf if found.x is None else found.x - member.reference + error)
        return losses

    def _loss(self, spec: DecoderSpec, errors: int) -> float:
        losses = np.minimum(found := self._losses(spec, errors), 1)
        for member, loss in zip(self._trials.members, losses, strict=True):
            member.weight = math.exp((loss - losses.max()) / _WEIGHING_DB)
        return max(found)

    def _saturates(self, spec: DecoderSpec) -> bool:
        pairs = zip(self._yardsticks, self._trials.members, strict=True)
        return any(yardstick.saturated_failures(member.own(spec)) for yardstick, member in pairs)

    def _with_class(self, design: _Design) -> _Design | None:
        """With one more table, if that pays."""
        if len(design.shape.classes) == MOST_CLASSES or not design.spec.message_table:
            return None
        splits = [*design.shape.splits([own.evolution.code for own in self._trials.members])]
        if not splits or self._held.keys() & {"message_table", "class_tables"}:
            return None
        self._evolving.x = design.threshold + 0.03
        scores = self._evolving.scores([design.shape, *(shape for shape, _ in splits)])
        shape, tables = splits[scores[1:].argmin()]
        better = self._design(self._evolving.descend(shape, 2, tables), len(shape.classes) % 2)
        return better if better.threshold < design.threshold - _LEAST_CLASS_GAIN else None

    def _lavish(self, message_bits: int) -> _Design | None:
        llr_bits = self._held.get("llr_bits", 5 if message_bits < 5 else 6)
        top = max(3 << message_bits - 1, 31)
        if total_bits := self._held.get("total_bits"):
            top = min(top, (1 << total_bits - 2) - 1)
        widths = Widths(
            llr_bits, message_bits, min(top, LARGEST_ENTRY), "llr_table" not in self._held
        )
        if widths.top < widths.steps:
            widths = widths._replace(top=widths.steps)
        guesses = first_guesses(widths, self._held.get("llr_step"), self._trials.headroom)
        fitting = [(shape, spec) for shape in guesses if (spec := shape.spec(self._held))]
        if not fitting:
            return None
        self._evolving.aim_at(fitting[len(fitting) // 2][1])
        return self._design(self._evolving.best(shape for shape, _ in fitting))

    def _confirmed(self, spec: DecoderSpec) -> Tuned:
        """Measured on noise that no choice has seen."""
        measured = []
        for yardstick, member in zip(self._yardsticks, self._trials.members, strict=True):
            runner = yardstick.runner
            yardstick.runner = replace(runner, seed=-1 - runner.seed)
            try:
                measured.append(yardstick.measure(member.own(spec)))
            finally:
                yardstick.runner = runner
        return Tuned(spec, measured)

    def _attempt(self, shape: Shape) -> tuple[float, Tuned | None]:
        """Refine a shape by simulation. It gives the loss, and a result if every test is passed."""
        errors, wanted, loss = self._yardsticks[0].errors, self._max_loss - _MARGIN, math.inf
        for rounds, hope in ((2, _REFINING_GAIN / 2), (3, _REFINING_GAIN / 4), (3, 0)):
            shape = self._simulating.descend(shape, rounds)
            spec = self._trials.spec(shape)
            before, loss = loss, self._loss(spec, errors // 2)
            floor, tuned = self._saturates(spec), None
            if loss < wanted and not floor:
                tuned = self._confirmed(spec)
                floor = any(has_floor(own.probes, FLOOR / 2) for own, _ in tuned.measured)
            self._measured.append(_Measured(floor, loss, spec))
            if tuned and not floor and tuned.keeps(self._max_loss):
                return loss, tuned
            if floor or loss > min(wanted + hope, before - _MARGIN / 2) or not self._work.left:
                break
        return loss, None

    def _cheaper_widths(self, lavish: Widths) -> Iterator[Widths]:
        degree = self._degree
        for llr_bits in [self._held["llr_bits"]] if "llr_bits" in self._held else _LLR_BITS:
            for table in (False, True)[: 1 + lavish.input_table]:
                widths = lavish._replace(llr_bits=llr_bits, input_table=table)
                # What a total of each width leaves for a message, beside an input of like size.
                rooms = [(1 << bits) - 1 for bits in range(3, 15)]
                tops = [
                    int(r / (degree + 0.7)) if table else (r - widths.llr_limit - 1) // degree
                    for r in rooms
                ]
                for top in sorted({min(top, lavish.top) for top in tops} | {lavish.steps}):
                    if top >= lavish.steps and (table or 0.4 < top / widths.llr_limit < 5):
                        yield widths._replace(top=top)

    def _cheapest(self, chain: list[_Design], winner: Tuned, slack: float) -> Tuned:
        """`slack` is how much higher a threshold than the chain's last should still pass."""
        goal, step = chain[-1].threshold + slack, self._held.get("llr_step")
        queue: list[tuple[float, int, list[Shape]]] = []
        arrivals, seen = itertools.count(), set[DecoderSpec]()

        def offer(shapes: Iterable[Shape]) -> None:
            if fitting := {spec: s for s in shapes if (spec := s.spec(self._held))}:
                cost = float(np.median([*map(self._cost, fitting)]))
                heapq.heappush(queue, (cost, next(arrivals), [*fitting.values()]))

        start = next((design for design in chain if design.threshold < goal), chain[-1])
        for widths in self._cheaper_widths(start.shape.widths):
            offer(start.shape.refitted(widths, step))
        while queue and queue[0][0] < self._cost(winner.spec) and self._work.left:
            *_, shapes = heapq.heappop(queue)
            self._evolving.x = goal + _DESCENT_GAIN
            scores = self._evolving.scores(shapes)
            if scores.min() > math.log(self._trials.rounds) + 0.1:
                continue
            design = self._design(shapes[scores.argmin()], 6)
            if design.spec in seen:
                continue
            seen.add(design.spec)
            # As the work runs out, only the safer bets are tried.
            short = (
                design.threshold - goal + 0.08 * max(self._work.spent / self._work.limit - 0.5, 0)
            )
            if short < 0.02:
                loss, tuned = self._attempt(design.shape)
                if tuned and self._cost(tuned.spec) < self._cost(winner.spec):
                    return tuned
                goal -= 0.01 * (loss > self._max_loss + 0.02)
            if short < 0.06 and (richer := self._with_class(design)):
                offer([richer.shape])
        return winner

    def _at_width(self, message_bits: int, last: bool) -> Tuned | None:
        if not (first := self._lavish(message_bits)):
            return None
        errors, chain = max(self._yardsticks[0].errors // 8, 16), [first]
        loss = self._loss(first.spec, errors)
        if loss > self._max_loss + _CLASSES_GAIN + _REFINING_GAIN and not last:
            self._measured.append(_Measured(True, loss, first.spec))
            return None
        while loss > self._max_loss - 0.04:
            if not self._work.left or not (better := self._with_class(chain[-1])):
                break
            gain = chain[-1].threshold - better.threshold
            loss -= gain
            chain.append(better)
            if loss - 4 * gain > self._max_loss + _REFINING_GAIN and not last:
                break
        if loss > self._max_loss + _REFINING_GAIN and not last:
            self._measured.append(_Measured(True, loss, chain[-1].spec))
            return None
        loss, tuned = self._attempt(chain[-1].shape)
        return tuned and self._cheapest(chain, tuned, self._max_loss - _MARGIN - loss)

    def tune(self) -> Tuned:
        """If none passes, the one that loses least among those with no floor."""
        if self._yardsticks[1:]:
            self._align()
        widths = [self._held["message_bits"]] if "message_bits" in self._held else _MESSAGE_BITS
        for bits in widths:
            for _ in range(3):
                tried = len(self._measured)
                if tuned := self._at_width(bits, bits == widths[-1]):
                    return tuned
                if len(self._measured) == tried:
                    break
                floor, loss, spec = self._measured[-1]
                if not floor or loss > self._max_loss:
                    break
                # Cycles make floors that density evolution cannot see. Larger messages break them.
                ratio = spec.message_limit / spec.input_magnitude(spec.llr_limit)
                self._trials.headroom = 1.3 * max(ratio, self._trials.headroom, 1)
        if not self._measured:
            raise InputError("no min-sum decoder has all the settings that were given")
        return self._confirmed(min(self._measured, key=lambda entry: entry[:2]).spec)
