"""A decoder's failing frames at one point, however rare, and a pool of them to try others on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.design.facts import Rate
from gen.design.harm.helped import helped_floor
from gen.design.harm.set_floor import suspects
from gen.design.structure.symmetry import Symmetry, symmetry_of
from gen.design.structure.trapping_sets import SetClass
from gen.design.tuning.descent import with_layers_of
from sim.channel import channels
from sim.common.arrays import Array, Bits, Flags, Floats
from sim.common.intervals import Interval, is_unsettled, proportion
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.floor import annealing, causes, lower_bounds, shifted
from sim.floor.estimate import Sampled, SetFamily, combined, slowness
from sim.model import Model, RescueModel
from sim.results import Cause, Point
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes
from sim.runs.simulation import chunk_sizes, simulate_point
from sim.runs.workers import in_order

_ISLANDS, _LEAST_ISLANDS = 8, 2
_MORE_ISLANDS = 3
"""A hunt that has not settled is run again, with this many times the islands."""
_LEAST_SPREAD = 0.3
"""Of one full island's estimate. A few islands can agree by chance, and small ones spread more."""
_EXPLAINED = 96
_PLAIN_CHUNKS = 100
"""A few seconds of plain simulation."""
_ENOUGH_ERRORS = 20
_DECODERS_A_TASK = 4
_CLOSE = 8
"""A frame that converges counts as a failure times its share of the iterations to this power."""


class Catch(NamedTuple):
    fer: Interval
    """For the kinds of failure that were seen."""
    sent: Bits
    received: Array
    plain: Point
    """The plain simulation."""

    @property
    def is_empty(self) -> bool:
        return not (self.fer.value and len(self.sent))

    @property
    def rate(self) -> Rate:
        simulated = self.fer == (self.plain.fer, self.plain.low, self.plain.high)
        return Rate.rounded(self.plain.x, *self.fer, simulated=simulated)


def _turned(spec: DecoderSpec, frames: Array, words: Bits) -> Array:
    """From the input for the zero word to that for these words, or back."""
    return frames ^ words if spec.input is Input.BITS else channels.with_signs(spec, frames, words)


@dataclass
class Hunter:
    """For fixed-point decoders of one code. Each hunt has a seed of its own."""

    runner: Runner
    link: Link
    classes: Sequence[SetClass]
    symmetry: Symmetry
    effort: float
    _hunts: int = field(default=0, init=False)

    @classmethod
    def of(cls, runner: Runner, code: Code, spec: DecoderSpec, effort: float) -> "Hunter":
        """On the decoder's own channel."""
        # A set that is missed here is missed in every estimate, so a low effort saves little.
        care, symmetry = max(effort, effort**0.25), symmetry_of(code, code.m)
        link = Link.of(code.graph, spec, spec.usual_channel, code.encoder)
        return cls(runner, link, suspects(code, care, runner.seed), symmetry, effort)

    @property
    def families(self) -> list[SetFamily]:
        expand = self.symmetry.expand
        return [SetFamily(k.sets, max(k.count, len(k.sets)), expand) for k in self.classes]

    def fresh_runner(self) -> Runner:
        self._hunts += 1
        return replace(self.runner, seed=self.runner.seed + (self._hunts << 32))

    def codeword_bound(self, x: float) -> tuple[float, int | None]:
        """A FER that no decoder can beat, and the least sent weight of the words that prove it."""
        graph, columns = self.link.graph, np.arange(self.link.graph.n)
        kinds = (
            f
            for f in self.families
            if graph.is_codeword(np.isin(columns, f.sets[0]).view(np.uint8))
        )
        words = (word for family in kinds for word in family.first(lower_bounds.MOST_CODEWORDS))
        weights = lower_bounds.disjoint_weights(self.link, words)
        return lower_bounds.from_codewords(self.link, weights, x), min(weights, default=None)

    def _on_words(self, link: Link, inputs: Array, seed: int) -> tuple[Bits, Array]:
        """Those that still fail once a word is sent, which decides their ties."""
        sent = link.random_words(len(inputs), np.random.default_rng(seed)).astype(np.uint8)
        received = _turned(link.spec, inputs, sent)
        fails = (Model(link.graph, link.spec).decode(received).bits != sent).any(axis=1)
        return sent[fails], received[fails]

    def _annealed(
        self, runner: Runner, link: Link, x: float, care: float
    ) -> tuple[Interval, Array]:
        db = channels.ebn0_at(link.channel, x, link.rate)
        mixture = shifted.choose_mixture(runner, link, self.families, db)
        if not len(mixture.members):
            return Interval(0.0, 0.0, 0.0), np.zeros((0, link.graph.n), link.spec.input.value)
        usual = _ISLANDS * care * math.sqrt(self.effort) / slowness(link.graph) ** 0.2
        count = max(2 * round(usual / 2), _LEAST_ISLANDS)
        size = annealing.population_for(link)
        step, parameters = "Hunting its failures", (db, size, *mixture)
        for islands in (count, _MORE_ISLANDS * count):
            task, goal = annealing.caught_trials, Goal(islands)
            total = runner.add_up(step, link, task, parameters, Sizes(1, 1), goal)
            found = Sampled.of_islands(total["sums"], total["squares"], islands)
            least = (_LEAST_SPREAD * found.value) ** 2 * annealing.POPULATION / size / islands
            fer = combined(0, found._replace(variance=max(found.variance, least)))
            if care < 1 or not is_unsettled(fer.low, fer.high):
                break
            runner = self.fresh_runner()
        return fer, total["rows_inputs"]

    def hunt(self, spec: DecoderSpec, x: float, care: float = 1, plain: float = 1) -> Catch:
        """By annealing, and by a `plain` share of the usual simulation, which needs no sets."""
        spec = with_layers_of(self.link.spec, spec)
        link, runner = replace(self.link, spec=spec), self.fresh_runner()
        chunks = _PLAIN_CHUNKS * plain * min(self.effort, 1) * min(care, 1)
        goal = Goal(round(chunks * chunk_sizes(link).largest) + 1, 100)
        point, sent, received = simulate_point(runner, link, x, goal, "Simulating it")
        hunted, inputs = self._annealed(runner, link, x, care)
        sets = self.classes, self.symmetry
        if helped := helped_floor(runner, link, *sets, x, hunted.high, 2 * care * self.effort):
            # They are few but count most, so they are repeated to match the others.
            count = max(len(inputs), len(helped.inputs))
            rows = causes.evenly(helped.weights, count, np.random.default_rng(0))
            hunted, inputs = helped.fer, np.concatenate([inputs, helped.inputs[rows]])
        more_sent, more_received = self._on_words(link, inputs, self._hunts)
        counted = proportion(point.frame_errors, point.frames)
        simulated = point.frame_errors >= _ENOUGH_ERRORS or counted.low > hunted.high
        return Catch(
            counted if simulated else Interval(*(min(each, counted.high) for each in hunted)),
            np.concatenate([sent.astype(np.uint8), more_sent]),
            np.concatenate([received.astype(spec.input.value), more_received]),
            point,
        )

    def causes(self, spec: DecoderSpec, catch: Catch) -> list[Cause]:
        link = replace(self.link, spec=spec)
        rows = np.random.default_rng(0).permutation(len(catch.sent))[:_EXPLAINED]
        inputs = _turned(spec, catch.received[rows], catch.sent[rows])
        return causes.summary(
            causes.explain_inputs(link, inputs, catch.plain.x, np.ones(len(rows)))
        )


def _outcomes(link: Link, spec: DecoderSpec, sent: Bits, received: Array) -> tuple[Flags, Floats]:
    """Which frames fail, and how near each comes to it."""
    bits, _, used = (RescueModel if spec.rescue else Model)(link.graph, spec).decode(received)
    failed, first = (bits != sent).any(axis=1), spec.iterations * bool(spec.rescue)
    share = np.maximum(used - first, 0) / (spec.iteration_limit - first)
    return failed, np.where(failed, 1, share**_CLOSE)


def _troubles(
    link: Link, specs: Sequence[DecoderSpec], sent: Bits, received: Array, weights: Floats
) -> list[float]:
    return [float(_outcomes(link, spec, sent, received)[1] @ weights) for spec in specs]


class Pool:
    """The catches of several decoders that take the same input.

    A frame could have come from the hunt of any decoder that fails on it, and is weighed against
    them all. So the pool shows common failures coarsely, and the last decoder's rare ones finely.
    """

    def __init__(self, hunter: Hunter) -> None:
        self.hunter = hunter
        self._link, self._workers = hunter.link, hunter.runner.workers
        self._catches: list[tuple[DecoderSpec, Catch]] = []
        self._weights: Floats = np.zeros(0)

    def __len__(self) -> int:
        return len(self._weights)

    def add(self, spec: DecoderSpec, catch: Catch) -> None:
        if catch.is_empty:
            return
        self._catches.append((with_layers_of(self._link.spec, spec), catch))
        sent = np.concatenate([each.sent for _, each in self._catches])
        received = np.concatenate([each.received for _, each in self._catches])
        order = np.random.default_rng(0).permutation(len(sent))
        self._frames = sent[order], received[order]
        tasks = ((own, *self._frames) for own, _ in self._catches)
        outcomes = in_order(self._workers, _outcomes, self._link, tasks)
        densities = [len(each.sent) / each.fer.value for _, each in self._catches]
        self._weights = 1 / (np.array(densities) @ [failed for failed, _ in outcomes])

    def resolution(self, most: int | None = None) -> float:
        """The least that one of the first frames adds to a FER."""
        return float(self._weights[:most].min()) * len(self) / len(self._weights[:most])

    def troubles(self, specs: Sequence[DecoderSpec], most: int | None = None) -> Floats:
        """About each one's FER on the kinds in the pool, by up to `most` of its frames."""
        parts = [part[:most] for part in (*self._frames, self._weights)]
        specs = [with_layers_of(self._link.spec, spec) for spec in specs]
        starts = range(0, len(specs), _DECODERS_A_TASK)
        tasks = ((specs[at : at + _DECODERS_A_TASK], *parts) for at in starts)
        found = chain.from_iterable(in_order(self._workers, _troubles, self._link, tasks))
        return np.asarray(np.array([*found]) * len(self) / len(parts[0]))
