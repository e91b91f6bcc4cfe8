"""Importance sampling on a hard-decision channel: errors that crowd into one of many sets.

A pattern is *crowded* if some set holds at least that set's `least` errors. Peeling leaves the
crowded patterns to this sampler, so the two parts add up to the FER. Sets come in groups of one
size, and a *stratum* is a group with a number of errors that one of its sets must reach.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from sim.common import intervals
from sim.common.arrays import Array, Flags, Floats, Ints
from sim.floor import causes
from sim.floor.estimate import Sampled, SetFamily, least_harmful_push, most_harmful, slowness
from sim.kernels import sources
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes, Tally

FRAMES = 400_000
_CHUNK = Sizes(8192, 8192)
_PILOT_FRAMES_A_STRATUM = 256
_LEVELS = 4
_PRECISION = 0.02
_HIT_RATE = 1 / 64
_ROOTS_ENOUGH = 30
"""Crowding that this many of peeling's roots would have is left to peeling."""


@dataclass(frozen=True)
class Crowds:
    members: Ints
    """One set's sent columns in each row, padded with -1. A group's rows are adjacent."""
    group: Ints
    least: Ints
    """For each group."""

    @property
    def parts(self) -> tuple[Ints, Ints, Ints]:
        return self.members, self.group, self.least

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.group, minlength=len(self.least))

    @cached_property
    def sizes(self) -> Ints:
        return np.asarray((self.members[np.cumsum(self.counts) - 1] >= 0).sum(axis=1))

    @cached_property
    def _sets_of_column(self) -> sparse.csr_array:
        return _incidence(self.members, int(self.members.max()) + 1).T.tocsr()

    def total(self, patterns: Ints, table: Array) -> Floats:
        """For each pattern, the sum of `table[group, errors in the set]` over the sets it meets."""
        columns = self._sets_of_column.shape[0]
        errors = (_incidence(patterns, columns) @ self._sets_of_column).tocoo()
        entries = table[self.group[errors.col], errors.data]
        return np.asarray(np.bincount(errors.row, entries, len(patterns)), float)

    def holds(self, patterns: Ints) -> Flags:
        """Which patterns are crowded."""
        if not len(self.least):
            return np.zeros(len(patterns), bool)
        return self.total(patterns, np.arange(self.members.shape[1] + 1) >= self.least[:, None]) > 0

    def tails(self, probability: float) -> Floats:
        """For each group and each j, the chance of j errors or more in one set."""
        levels = np.arange(self.members.shape[1] + 1)
        sizes = self.sizes[:, None]
        return np.asarray(special.bdtrc(np.minimum(levels - 1, sizes), sizes, probability))


def _incidence(rows: Ints, columns: int) -> sparse.csr_array:
    present = (rows >= 0) & (rows < columns)
    starts = np.r_[0, np.cumsum(present.sum(axis=1))]
    entries = np.ones(starts[-1], np.int16), rows[present], starts
    return sparse.csr_array(entries, shape=(len(rows), columns))


def _some_of(members: Ints, counts: Ints, rng: np.random.Generator) -> Ints:
    """That many random members of each row, and -1 in place of the others."""
    ranks = (rng.random(members.shape) + (members < 0)).argsort(axis=1).argsort(axis=1)
    return np.where(ranks < counts[:, None], members, -1)


def _background(
    link: Link, members: Ints, chance: float, most: int, rng: np.random.Generator
) -> Ints:
    """The channel's errors outside each row's set. If there are over `most`, some are missing."""
    sent = np.r_[np.flatnonzero(link.graph.sent), -1].astype(np.int32)
    gaps = rng.standard_exponential((len(members), most + members.shape[1] + 1))
    places = np.cumsum(np.floor(gaps / -np.log1p(-chance)) + 1, axis=1) - 1
    places = places[:, : (places < len(sent) - 1).any(axis=0).sum()]
    errors = sent[np.minimum(places, len(sent) - 1).astype(int)]
    for member in members.T:
        errors[errors == member[:, None]] = -1
    return np.asarray(errors)


def _failing(link: Link, patterns: Ints, gain: float, rng: np.random.Generator) -> Flags:
    return link.failing(sources.given_patterns(link.engine, patterns, gain), rng)


def crowding_probes(
    link: Link, count: int, rng: np.random.Generator, members: Ints, errors: Ints, noise: Floats
) -> Tally:
    (chance, gain), hits = noise, []
    for sets, inside in zip(members, errors, strict=True):
        rows = rng.choice(sets, count)
        outside = _background(link, rows, chance, round(2 * chance * link.graph.n) + 16, rng)
        patterns = np.hstack([_some_of(rows, np.full(count, inside), rng), outside])
        hits.append(_failing(link, patterns, gain, rng).sum())
    return {"events": 0, "hits": np.array(hits)}


def choose_crowds(
    runner: Runner, link: Link, families: Sequence[SetFamily], gain: float, root: int, trials: int
) -> Crowds:
    """The crowding that fails often, and that `trials` patterns of the root weight seldom have."""
    n = int(link.graph.sent.sum())
    chance, sizes = min(root / 2 / n, 0.25), np.array([f.sets.shape[1] for f in families], int)
    levels, noise = np.arange(1, sizes.max(initial=1) + 1), np.array([chance, gain])
    errors, rates = least_harmful_push(
        runner, link, crowding_probes, families, levels, noise, _HIT_RATE
    )
    from scipy import stats  # Slow to import.

    errors, least = np.minimum(errors, sizes).astype(int), []
    for family, size, level, rate in zip(families, sizes, errors, rates, strict=True):
        # One error less still fails now and then, with help from outside, and is far likelier.
        above = np.arange(max(level - 1, 1), size + 1)
        roots = trials * family.count * stats.hypergeom.sf(above - 1, n, min(size, n), root)
        rare = roots * np.minimum(rate * 8.0 ** np.minimum(above - level, 100), 1) < _ROOTS_ENOUGH
        least.append(int(above[rare].min(initial=size + 1)))
    with np.errstate(divide="ignore"):
        wanted = np.array(least, int) <= np.minimum(sizes, root)
        harms = np.log(wanted * rates * special.bdtrc(errors - 1, sizes, chance / 2))
    members, owners = most_harmful(link.graph, families, harms)
    keys = np.column_stack([owners, (members >= 0).sum(axis=1)])
    usable = keys[:, 1] >= np.array(least, int)[owners]
    kinds, group = np.unique(keys[usable], axis=0, return_inverse=True)
    order = np.argsort(group.ravel(), kind="stable")
    return Crowds(members[usable][order], group.ravel()[order], np.array(least, int)[kinds[:, 0]])


def crowded_trials(
    link: Link,
    count: int,
    rng: np.random.Generator,
    probability: float,
    gain: float,
    wanted_weights: Flags,
    chances: Floats,
    unit: float,
    *parts: Ints,
) -> Tally:
    """Draw from the strata by `chances`, and add up the likelihood ratios of what fails."""
    crowds = Crowds(*parts)
    tails, stratum = crowds.tails(probability), rng.choice(chances.size, count, p=chances.ravel())
    group, level = np.divmod(stratum, chances.shape[1])
    rows = crowds.members[np.cumsum(crowds.counts)[group] - 1 - rng.integers(crowds.counts[group])]
    inside = (tails[group] > (rng.random(count) * tails[group, level])[:, None]).sum(axis=1) - 1
    outside = _background(link, rows, probability, len(wanted_weights), rng)
    patterns = np.hstack([_some_of(rows, inside, rng), outside])
    weights = np.minimum((patterns >= 0).sum(axis=1), len(wanted_weights))
    tried = np.flatnonzero(np.r_[wanted_weights, False][weights])
    failed = tried[_failing(link, patterns[tried], gain, rng)]
    boosts = chances * unit / np.maximum(crowds.counts[:, None] * tails, 1e-300)
    ratios = 1 / crowds.total(patterns[failed], np.cumsum(boosts, axis=1))
    shown, shares = causes.pick(ratios, 16, rng)
    return {
        "events": len(failed),
        "sums": ratios.sum(),
        "squares": (ratios**2).sum(),
        "drawn": np.bincount(stratum, minlength=chances.size).reshape(chances.shape),
        "spread": np.bincount(stratum[failed], ratios**2, chances.size).reshape(chances.shape),
        "rows_causes": causes.explain_patterns(link, patterns[failed[shown]], gain, shares, 0),
    }


def _allotted(masses: Floats, pilot: Tally) -> Floats:
    """Mostly by each stratum's spread, with some for those that could matter and showed nothing."""
    spread = pilot["spread"] / np.maximum(pilot["drawn"], 1)
    could_matter = masses * (spread == 0) > 30 * pilot["sums"] / pilot["trials"]
    # The root suits strata that are apart. Of those that overlap, the square favours the tightest.
    parts = spread**0.5, spread, could_matter, masses
    shares = zip(parts, (0.45, 0.35, 0.19, 0.01), strict=True)
    chances = sum(part / part.sum() * share for part, share in shares if part.any())
    return np.asarray(chances / np.sum(chances))


def sample_crowds(
    runner: Runner,
    link: Link,
    crowds: Crowds,
    probability: float,
    gain: float,
    wanted_weights: Flags,
    effort: float,
    beside: float,
) -> Sampled:
    """The probability of the crowded patterns that fail and have a wanted weight.

    It needs less precision the larger the rest of the FER, `beside`, is.
    """
    if not len(crowds.least) or not probability or not wanted_weights.any():
        return Sampled()
    masses = crowds.counts[:, None] * crowds.tails(probability)
    above_least = np.arange(masses.shape[1]) - crowds.least[:, None]
    masses *= (above_least >= 0) & (above_least < _LEVELS) & (masses > 1e-250)
    if not (unit := float(masses.max())):
        return Sampled()

    def run(step: str, chances: Floats, frames: float) -> Tally:
        parameters = probability, gain, wanted_weights, chances, unit, *crowds.parts
        goal = Goal(_CHUNK.first * max(round(frames / _CHUNK.first), 1))
        return runner.add_up(step, link, crowded_trials, parameters, _CHUNK, goal)

    strata = int(np.count_nonzero(masses))
    pilot = run(
        "Finding the sets that matter", (masses > 0) / strata, strata * _PILOT_FRAMES_A_STRATUM
    )
    step = f"Sampling errors that crowd into {len(crowds.members):,} sets"
    most, rough = (
        FRAMES / slowness(link.graph) ** 0.3,
        pilot["sums"] / pilot["trials"] + beside / unit,
    )
    needed = pilot["squares"] / pilot["trials"] / (_PRECISION * rough) ** 2 if rough else most
    total = run(step, _allotted(masses / unit, pilot), effort * min(max(needed, most / 8), most))
    sums, squares, frames = total["sums"], total["squares"], total["trials"]
    return Sampled(
        value=sums / frames * unit,
        variance=intervals.variance_of_mean(sums, squares, frames) * unit**2,
        unseen=squares / sums / frames * unit if sums else 0.0,
        rows=causes.scaled(total["rows_causes"], unit / frames),
    )
