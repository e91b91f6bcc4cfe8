"""The floor from sets that defeat a decoder only with help from errors beside them.

On reads, a wrong input is no stronger than a right one. So however hard a small set is pushed, it
may fail only once in thousands of frames, and the samplers that push sets then pass it over. Yet a
long code has millions of such sets, and they can outweigh all the others by many decades.

Here one set of a class is made wholly wrong, and errors are planted on some of its odd checks. Each
failure is weighed back, and shared among the class's sets that are wholly wrong in it. That is an
unbiased estimate of the failures that hold such a set, which are a part of the FER.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from gen.design.harm.pushes import Alphabet, backgrounds
from gen.design.structure.symmetry import Symmetry, inverse
from gen.design.structure.trapping_sets import SetClass
from sim.channel import channels
from sim.common import intervals
from sim.common.arrays import Array, Flags, Floats, Ints
from sim.decoder.graph import Graph
from sim.decoder.rules import Input
from sim.floor import causes
from sim.kernels import sources
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes, Tally

_HELP = np.array([0, 0.4, 0.7, 0.9])
"""Each frame takes one of these as the chance that an odd check gets an error planted."""
_FRAMES, _FRAME_EDGES, _CHUNK = 8192, 6e8, 256
"""A class gets that many frames, or for a long code that many frames times edges."""
_LEAST_EDGES = 5000
"""A shorter code has too few small sets for their rare failures to matter."""
_ENOUGH_FAILURES, _KEPT_OF_A_CHUNK = 200, 16
_MOST_CLASSES, _CLASSES_OF_A_SIZE = 4, 2
_WORTH_A_LOOK = 10
"""A class is tried if a wholly wrong set of it is this many times as likely as a known failure."""
_SECOND_LOOK = 4
"""A class that seems to lead, but not clearly, gets this many times the frames."""


class Helped(NamedTuple):
    fer: intervals.Interval
    kind: SetClass
    inputs: Array
    """Some failing frames, as if the zero word had been sent."""
    weights: Floats
    """The part of the FER that each stands for."""

    @property
    def assured(self) -> float:
        """One lucky failure must not overrule a settled estimate, nor a few be passed over."""
        return math.sqrt(self.fer.low * self.fer.value)


class _Errors(NamedTuple):
    """How an error is drawn. Strong ones are favoured, since they do the harm."""

    symbols: Array
    chances: Floats
    boosts: Floats
    """For each byte, how much likelier that makes it than the channel does. 0 if it is right."""

    @classmethod
    def of(cls, link: Link, alphabet: Alphabet) -> "_Errors":
        wrong = alphabet.symbols > 0 if link.spec.input is Input.BITS else alphabet.symbols < 0
        symbols, odds, boosts = alphabet.symbols[wrong], alphabet.odds[-1, wrong], np.zeros(256)
        chances = np.sqrt(odds) / np.sqrt(odds).sum()
        boosts[symbols.view(np.uint8)] = chances / odds
        return cls(symbols, chances, boosts)


def _lists(starts: Ints, entries: Ints, nodes: Ints) -> Ints:
    """The entries of each node along a new axis. -1 is no node, and pads both."""
    counts = np.where(nodes < 0, 0, starts[nodes + 1] - starts[nodes])[..., None]
    steps = np.arange(max(counts.max(), 1))
    return np.where(steps < counts, entries.take(starts[nodes][..., None] + steps, mode="clip"), -1)


def _helpers(graph: Graph, sets: Ints) -> Ints:
    """For each set and each odd check, the other sent columns on it that no earlier one has."""
    checks = _lists(graph.variable_start, graph.edge_check[graph.variable_edges], sets)
    checks = checks.reshape(len(sets), -1)
    same = checks[:, :, None] == checks[:, None, :]
    is_odd = (same.sum(axis=2) % 2 == 1) & ~np.tril(same, -1).any(axis=2)
    odd = -np.sort(-np.where(is_odd, checks, -1), axis=1)
    beside = _lists(graph.check_start, graph.edge_variable, odd[:, : (odd >= 0).sum(axis=1).max()])
    keys = np.hstack([sets, beside.reshape(len(sets), -1)])
    keys = keys % (graph.n + 1) + np.arange(len(sets))[:, None] * (graph.n + 1)
    is_first = np.zeros(keys.size, bool)
    is_first[np.unique(keys, return_index=True)[1]] = True
    is_new = is_first.reshape(keys.shape)[:, sets.shape[1] :].reshape(beside.shape)
    return np.where(is_new & graph.sent[beside], beside, -1)


def _wholly_wrong(wrong: Flags, kind: SetClass, symmetry: Symmetry) -> float:
    """How many of the class's sets have only such columns."""
    blocks, places = np.divmod(kind.sets[:, 0], symmetry.order)
    columns = np.flatnonzero(wrong)
    starts = np.searchsorted(columns, np.arange(0, len(wrong) + 1, symmetry.order))
    landings = _lists(starts, columns, blocks)
    orbits, which = np.nonzero(landings >= 0)
    back = inverse(places, symmetry.outer, symmetry.inner)
    shifts = landings[orbits, which] % symmetry.order
    for members in symmetry.shift(kind.sets, back[:, None]).T[1:]:
        left = wrong[symmetry.shift(members[orbits], shifts)]
        orbits, shifts = orbits[left], shifts[left]
    return float(kind.orbit_sizes[orbits].sum() / symmetry.order)


def helped_trials(
    link: Link, count: int, rng: np.random.Generator, x: float, group: Ints, *parts: Array
) -> Tally:
    graph, symmetry, alphabet = link.graph, Symmetry(*group.tolist()), Alphabet.of(link, x)
    kind, errors = SetClass(0, 0, *parts), _Errors.of(link, alphabet)
    drawn = rng.choice(kind.sets, count, p=kind.orbit_sizes / kind.count)
    sets = symmetry.shift(drawn, rng.integers(symmetry.order, size=(count, 1)))
    helpers = _helpers(graph, sets)
    places = rng.integers(helpers.shape[2], size=(*helpers.shape[:2], 1))
    planted = np.take_along_axis(helpers, places, axis=2)[:, :, 0]
    planted[rng.random(planted.shape) >= rng.choice(_HELP, (count, 1))] = -1

    (frames,), hit = backgrounds(alphabet, graph.n, [count], rng), np.hstack([sets, planted])
    rows, places = np.nonzero(hit >= 0)
    frames[rows, hit[rows, places]] = rng.choice(errors.symbols, len(rows), p=errors.chances)
    channels.fill_unsent(graph, link.spec, frames)
    failed = np.flatnonzero(link.failing(sources.given_frames(link.engine, frames), rng))

    def boosts(columns: Ints) -> Floats:
        own, flat = columns[failed], frames.view(np.uint8).ravel()
        inputs = flat[(own.T + failed * graph.n).T]
        return np.where((own >= 0) & graph.sent[own], errors.boosts[inputs], 1)

    of_checks = boosts(helpers).mean(axis=2)[:, :, None] * _HELP + (1 - _HELP)
    with np.errstate(over="ignore"):  # On an almost noiseless channel the weights are 0.
        weights = kind.count / boosts(sets).prod(axis=1) / of_checks.prod(axis=1).mean(axis=1)
    kept, shares = causes.pick(weights, _KEPT_OF_A_CHUNK, rng)
    inputs = frames[failed[kept]]
    wrong = (errors.boosts[inputs.view(np.uint8)] > 0) | ~graph.sent
    return {
        "events": len(failed),
        "sums": weights.sum(),
        "squares": (weights**2).sum(),
        "rows_inputs": inputs,
        "rows_weights": shares / [_wholly_wrong(row, kind, symmetry) for row in wrong],
    }


def _candidates(
    link: Link, classes: Sequence[SetClass], x: float
) -> Iterator[tuple[SetClass, float]]:
    """The smallest classes that a frame seldom has a wholly wrong set of, and that chance."""
    alphabet = Alphabet.of(link, x)
    wrong = alphabet.odds[-1, np.isin(alphabet.symbols, _Errors.of(link, alphabet).symbols)].sum()
    for _, kinds in groupby(sorted(classes, key=lambda k: (k.a, k.b)), lambda k: k.a):
        chances = (
            (kind, float(kind.orbit_sizes @ wrong ** link.graph.sent[kind.sets].sum(axis=1)))
            for kind in kinds
            if kind.b and kind.count
        )
        yield from islice((pair for pair in chances if pair[1] < 1), _CLASSES_OF_A_SIZE)


def _sampled(
    runner: Runner, link: Link, kind: SetClass, symmetry: Symmetry, x: float, goal: Goal
) -> Helped | None:
    step, sizes = "Trying small sets with errors beside them", Sizes(_CHUNK, _CHUNK)
    parameters = x, np.array([symmetry.outer, symmetry.inner]), kind.sets, kind.orbit_sizes
    total = runner.add_up(step, link, helped_trials, parameters, sizes, goal)
    sums, squares, trials = total["sums"], total["squares"], total["trials"]
    if not sums:
        return None
    weights = total["rows_weights"] / trials
    share = weights.sum() / (sums / trials)
    variance = share**2 * intervals.variance_of_mean(sums, squares, trials)
    fer = intervals.rare_sum(weights.sum(), variance, share * squares / sums / trials)
    return Helped(fer, kind, total["rows_inputs"], weights)


def helped_floor(
    runner: Runner,
    link: Link,
    classes: Sequence[SetClass],
    symmetry: Symmetry,
    x: float,
    beside: float,
    effort: float,
) -> Helped | None:
    """The class whose failures are surest to be many, if they are clearly more than `beside`."""
    if link.graph.edges < _LEAST_EDGES or link.spec.input is Input.REALS:
        return None
    if link.receiver(channels.ebn0_at(link.channel, x, link.rate)).read_borders is None:
        return None
    chunks = effort * min(_FRAMES, _FRAME_EDGES / link.graph.edges) / _CHUNK
    frames, best = _CHUNK * max(round(chunks), 2), None
    for kind, chance in islice(_candidates(link, classes, x), _MOST_CLASSES):
        if chance < _WORTH_A_LOOK * beside:
            continue
        for times in (1, _SECOND_LOOK):
            goal = Goal(times * frames, times * _ENOUGH_FAILURES)
            found = _sampled(runner, link, kind, symmetry, x, goal)
            if not found or found.fer.value <= beside:
                break
            if found.assured > beside:
                best, beside = found, found.assured
                break
    return best
