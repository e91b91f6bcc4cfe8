"""A decoder's failing frames at one point, however rare, and a pool of them to try others on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.design.harm.set_floor import suspects
from gen.design.structure.symmetry import symmetry_of
from sim.channel import channels
from sim.common.arrays import Array, Bits, Flags, Floats
from sim.common.intervals import Interval, proportion
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.floor import annealing, shifted
from sim.floor.estimate import Sampled, SetFamily, combined, slowness
from sim.model import Model, RescueModel
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes
from sim.runs.simulation import chunk_sizes, simulate_point
from sim.runs.workers import in_order

_ISLANDS, _LEAST_ISLANDS = 8, 2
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


def families_of(code: Code, effort: float, seed: int) -> list[SetFamily]:
    """A set that is missed here is missed in every estimate, so a low effort saves little."""
    expand = symmetry_of(code, code.m).expand
    classes = suspects(code, max(effort, effort**0.25), seed)
    return [SetFamily(kind.sets, max(kind.count, len(kind.sets)), expand) for kind in classes]


@dataclass
class Hunter:
    """For fixed-point decoders of one code. Each hunt has a seed of its own."""

    runner: Runner
    link: Link
    families: Sequence[SetFamily]
    effort: float
    _hunts: int = field(default=0, init=False)

    def _on_words(self, link: Link, inputs: Array, seed: int) -> tuple[Bits, Array]:
        """Those that still fail once a word is sent, which decides their ties."""
        sent = link.random_words(len(inputs), np.random.default_rng(seed)).astype(np.uint8)
        hard = link.spec.input is Input.BITS
        received = inputs ^ sent if hard else channels.with_signs(link.spec, inputs, sent)
        fails = (Model(link.graph, link.spec).decode(received).bits != sent).any(axis=1)
        return sent[fails], received[fails]

    def _annealed(self, runner: Runner, link: Link, x: float, care: float) -> Catch:
        db = channels.ebn0_at(link.channel, x, link.rate)
        mixture = shifted.choose_mixture(runner, link, self.families, db)
        if not len(mixture.members):
            nothing = np.zeros((0, link.graph.n), link.spec.input.value)
            return Catch(Interval(0.0, 0.0, 0.0), nothing.view(np.uint8), nothing)
        usual = _ISLANDS * care * math.sqrt(self.effort) / slowness(link.graph) ** 0.2
        goal = Goal(max(2 * round(usual / 2), _LEAST_ISLANDS))
        step, parameters = "Hunting its failures", (db, annealing.population_for(link), *mixture)
        total = runner.add_up(step, link, annealing.caught_trials, parameters, Sizes(1, 1), goal)
        fer = combined(0, Sampled.of_islands(total["sums"], total["squares"], total["trials"]))
        return Catch(fer, *self._on_words(link, total["rows_inputs"], self._hunts))

    def hunt(self, spec: DecoderSpec, x: float, care: float = 1) -> Catch:
        """By annealing, and by plain simulation, which needs no sets."""
        self._hunts += 1
        link = replace(self.link, spec=spec)
        runner = replace(self.runner, seed=self.runner.seed + (self._hunts << 32))
        frames = round(_PLAIN_CHUNKS * min(self.effort, 1) * chunk_sizes(link).largest) + 1
        point, sent, received = simulate_point(runner, link, x, Goal(frames, 100), "Simulating it")
        hunted = self._annealed(runner, link, x, care)
        plain = proportion(point.frame_errors, point.frames)
        simulated = point.frame_errors >= _ENOUGH_ERRORS or plain.low > hunted.fer.high
        return Catch(
            plain if simulated else hunted.fer,
            np.concatenate([sent.astype(np.uint8), hunted.sent]),
            np.concatenate([received.astype(spec.input.value), hunted.received]),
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
        self._link, self._workers = hunter.link, hunter.runner.workers
        self._catches: list[tuple[DecoderSpec, Catch]] = []
        self._weights: Floats = np.zeros(0)

    def __len__(self) -> int:
        return len(self._weights)

    def add(self, spec: DecoderSpec, catch: Catch) -> None:
        if not (catch.fer.value and len(catch.sent)):
            return
        self._catches.append((spec, catch))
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
        starts = range(0, len(specs), _DECODERS_A_TASK)
        tasks = ((specs[at : at + _DECODERS_A_TASK], *parts) for at in starts)
        found = chain.from_iterable(in_order(self._workers, _troubles, self._link, tasks))
        return np.asarray(np.array([*found]) * len(self) / len(parts[0]))
