"""Peeling: take errors from a random failing pattern, one at a time, for as long as it fails.

Peeling is unbiased, but for its cap on tries. Let T be uniform among the failing patterns of weight
w, let S be T less a random error, and let u(S) be the chance that S fails when a random error is
added. Counting the failing pairs (S, T) both ways gives f(w - 1) = f(w) · E[(S fails) / u(S)], and
the number of tries until an added error fails is an unbiased estimate of 1 / u(S). Roots are
independent, so the spread between them gives the error bar.
"""

import numpy as np

from sim.common.arrays import Array, Flags, Floats, Ints
from sim.floor import causes
from sim.floor.crowds import Crowds
from sim.kernels import driver, sources
from sim.runs.link import Link
from sim.runs.runner import Tally

_MOST_ROOTS = 2048
_REMOVALS_TRIED = 24
_RETURNS = 3
_MOST_TRIES = 3000
_EXPLAINED = 128


def weight_trials(
    link: Link, count: int, rng: np.random.Generator, weights: Floats, gain: float
) -> Tally:
    source = sources.random_weights(link.engine, count, weights, gain)
    return {"events": int(link.count(source, rng).sink.counts[driver.FAILED])}


def only(weight: int) -> Floats:
    return np.asarray(np.arange(weight + 1) == weight, float)


class _Peeler:
    def __init__(self, link: Link, rng: np.random.Generator, gain: float) -> None:
        self.link, self.rng, self.gain = link, rng, gain
        self.sent = np.flatnonzero(link.graph.sent).astype(np.int32)

    def _failing(self, patterns: Ints) -> Flags:
        source = sources.given_patterns(self.link.engine, patterns, self.gain)
        return self.link.failing(source, self.rng)

    def remove_one(self, patterns: Ints) -> tuple[Ints, Floats]:
        """For each pattern a random failing one with one error less, and the share that fail."""
        count, weight = patterns.shape
        tried = min(weight, _REMOVALS_TRIED)
        patterns = self.rng.permuted(patterns, axis=1)
        lighter = np.repeat(patterns[:, None, :-1], tried, axis=1)
        replaced = np.arange(min(tried, weight - 1))
        lighter[:, replaced, replaced] = patterns[:, -1:]
        fails = self._failing(lighter.reshape(count * tried, weight - 1)).reshape(count, tried)
        # The errors are in random order, so the first removal that fails is a uniform one.
        return lighter[np.arange(count), fails.argmax(axis=1)], fails.mean(axis=1)

    def tries_to_fail(self, patterns: Ints) -> tuple[Floats, Ints]:
        """An estimate of 1 / u for each pattern, and how many of its searches hit the cap."""
        waiting = np.repeat(np.arange(len(patterns)), _RETURNS)
        tries = np.zeros(len(patterns))
        batch, spent = 1, 0
        while len(waiting) and spent < _MOST_TRIES and not self.link.engine.stop[0]:
            rows = np.repeat(patterns[waiting], batch, axis=0)
            added = self.rng.choice(self.sent, (len(rows), 1))
            new = (rows != added).all(axis=1).reshape(-1, batch)
            fails = self._failing(np.hstack([rows, added])).reshape(-1, batch) & new
            before_first_failure = np.cumsum(fails, axis=1) - fails == 0
            np.add.at(tries, waiting, (new & before_first_failure).sum(axis=1))
            waiting, spent, batch = waiting[~fails.any(axis=1)], spent + batch, 4 * batch
        return tries / _RETURNS, np.bincount(waiting, minlength=len(patterns))


def _errors(link: Link, inputs: Array) -> Ints:
    """The columns in error in each kept frame, padded with -1."""
    wrong = inputs > 0 if link.engine.kernel.bit_sliced else inputs < 0
    counts = wrong.sum(axis=1)
    patterns = np.full((len(inputs), counts.max(initial=0)), -1, np.int32)
    patterns[np.arange(patterns.shape[1]) < counts[:, None]] = np.nonzero(wrong)[1]
    return patterns


def heavier_trials(
    link: Link, count: int, rng: np.random.Generator, weights: Floats, gain: float
) -> Tally:
    """`weight_trials`, with the causes of a few failures."""
    sink, inputs, _ = link.count(
        sources.random_weights(link.engine, count, weights, gain), rng, 256
    )
    failed = int(sink.counts[driver.FAILED])
    shown, shares = causes.pick(np.full(len(inputs), failed / max(len(inputs), 1)), 16, rng)
    rows = causes.explain_patterns(link, _errors(link, inputs[shown]), gain, shares, 0)
    return {"events": failed, "rows_causes": rows}


def peeling_trials(
    link: Link, count: int, rng: np.random.Generator, root_weight: int, gain: float, *parts: Ints
) -> Tally:
    """Each of `count` random patterns gives an estimate of f(0..root_weight); add them up.

    `sums` and `products` leave out the crowded patterns. Those named `all_` do not, and `most`
    also gives each capped search the most tries that it could need on average.
    """
    source = sources.random_weights(link.engine, count, only(root_weight), gain)
    sink, roots, _ = link.count(source, rng, keep=_MOST_ROOTS)
    patterns, failed = _errors(link, roots), int(sink.counts[driver.FAILED])
    values, most, own = np.zeros((3, len(roots), root_weight + 1))
    values[:, root_weight] = most[:, root_weight] = failed / max(len(roots), 1)
    peeler, crowds, alive = _Peeler(link, rng, gain), Crowds(*parts), np.arange(len(roots))
    capped, shown = 0, [np.zeros((0, root_weight), np.int32)]
    shares: list[Floats] = [np.zeros(0)]
    for weight in range(root_weight, -1, -1):
        if weight < root_weight and len(alive):
            patterns, share = peeler.remove_one(patterns)
            patterns, alive, share = patterns[share > 0], alive[share > 0], share[share > 0]
            tries, cut = peeler.tries_to_fail(patterns)
            values[alive, weight] = values[alive, weight + 1] * share * tries
            slack = cut * len(peeler.sent) / _RETURNS
            most[alive, weight] = most[alive, weight + 1] * share * (tries + slack)
            capped += int(cut.sum())
        if not len(alive):
            break
        own[alive, weight] = values[alive, weight] * ~crowds.holds(patterns)
        picks, worth = causes.pick(own[alive, weight], max(_EXPLAINED // (root_weight + 8), 1), rng)
        shown.append(
            np.pad(patterns[picks], ((0, 0), (0, root_weight - weight)), constant_values=-1)
        )
        shares.append(worth)
    examples = np.concatenate(shown)
    tags = (examples >= 0).sum(axis=1)
    # einsum keeps BLAS and its threads out of the workers.
    return {
        "events": failed,
        "capped": capped,
        "hits": np.count_nonzero(values, axis=0),
        "sums": own.sum(axis=0),
        "products": np.einsum("ri,rj->ij", own, own),
        "all_sums": values.sum(axis=0),
        "all_products": np.einsum("ri,rj->ij", values, values),
        "most": most.sum(axis=0),
        "rows_causes": causes.explain_patterns(link, examples, gain, np.concatenate(shares), tags),
    }
