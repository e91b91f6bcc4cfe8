"""Gaussian noise whose mean is shifted towards one of many trapping sets.

Noise is in units of its standard deviation, and positive noise pushes a bit towards an error.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sim.channel import channels
from sim.common.arrays import Array, Flags, Floats, Ints
from sim.floor.estimate import SetFamily, least_harmful_push, most_harmful, slowness
from sim.kernels import sources
from sim.kernels.gaussian import Gaussians
from sim.runs.link import Link
from sim.runs.runner import Runner, Tally

SHIFTS = 0.5 * 1.15 ** np.arange(15)
"""The shifts to choose from, in signal amplitudes."""
LOG_BORDERS = np.log(10) * np.arange(-4, 60, 0.5)
"""The candidates for K, the nearness at which a frame is shared equally; see `awgn`."""
_NEAR_PUSH = 0.5
"""Under half its shift, a set makes even the failures on a part of it much likelier."""
_HIT_RATE, _NEGLIGIBLE = 0.15, 0.002
_FRAMES_AT_ONCE = 64
_SLOW, _PROBES = 2, (256, 64)
"""Annealing bears a rough shift, so a long code's families are rated on fewer frames."""


class Mixture(NamedTuple):
    members: Ints
    """One set's columns in each row, padded with -1."""
    shifts: Floats
    chances: Floats


def _true_llrs(link: Link, noise: Floats, x: float) -> Floats:
    sigma = channels.noise_sigma(x, link.rate)
    llrs = noise * np.float32(-2 / sigma)
    llrs += np.float32(2 / sigma**2)
    return llrs


def inputs_of(link: Link, noise: Floats, x: float) -> Array:
    inputs = link.receiver(x).inputs(_true_llrs(link, noise, x))
    return channels.fill_unsent(link.graph, link.spec, inputs)


def llrs_of(link: Link, noise: Floats, x: float) -> Floats:
    """What an ideal decoder would get."""
    return channels.fill_unsent_llrs(link.graph, link.receiver(x).known(_true_llrs(link, noise, x)))


def failing(link: Link, noise: Floats, x: float, rng: np.random.Generator) -> Flags:
    """Which rows of noise defeat the decoder at this Eb/N0."""
    return link.failing(sources.given_frames(link.engine, inputs_of(link, noise, x)), rng)


def _shifted(noise: Floats, members: Ints, amounts: Floats) -> Floats:
    rows, places = np.nonzero(members >= 0)
    noise[rows, members[rows, places]] += amounts[rows]
    return noise


def _log_sums(logs: Floats) -> Floats:
    """Of each column. It leaves `logs` holding the terms, over the largest."""
    top = logs.max(axis=0)
    logs -= top
    return np.asarray(top + np.log(np.exp(np.maximum(logs, -60, out=logs), out=logs).sum(axis=0)))


class Pushes:
    """A mixture at one Eb/N0. A `push` is the share of its shifts that is applied."""

    def __init__(self, link: Link, mixture: Mixture, x: float) -> None:
        present, amounts = mixture.members >= 0, mixture.shifts / channels.noise_sigma(x, link.rate)
        rows, places = np.nonzero(present)
        entries = amounts[rows].astype(np.float32), (rows, mixture.members[rows, places])
        self._shifts = sparse.csr_array(entries, shape=(len(amounts), link.graph.n))
        self._log_chances, self._energies = (
            np.log(mixture.chances),
            present.sum(axis=1) * amounts**2 / 2,
        )

    def centres(self, sets: Ints) -> Floats:
        return np.asarray(self._shifts[sets].toarray())

    def _projections(self, noise: Floats) -> Iterator[Floats]:
        for first in range(0, len(noise), _FRAMES_AT_ONCE):
            yield self._shifts @ np.ascontiguousarray(noise[first : first + _FRAMES_AT_ONCE].T)

    def _logs(self, projections: Floats, push: float) -> Floats:
        """For each set and frame, the log of its term in the likelihood ratio to the channel."""
        logs = projections * np.float32(push)
        logs += (self._log_chances - push**2 * self._energies).astype(np.float32)[:, None]
        return logs

    def nearness(self, noise: Floats) -> Floats:
        """The log of how much likelier a mild push makes each row."""
        if not len(self._energies) or not len(noise):
            return np.full(len(noise), -np.inf)
        parts = [_log_sums(self._logs(each, _NEAR_PUSH)) for each in self._projections(noise)]
        return np.concatenate(parts).astype(float)

    def reweigh(
        self, noise: Floats, before: float, after: float, rng: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """Each row's log weight from one push to another, and a set that may then have made it."""
        weights, sets = [], []
        for projections in self._projections(noise):
            terms = self._logs(projections, after)
            weights.append(_log_sums(terms) - _log_sums(self._logs(projections, before)))
            sets.append(_drawn_rows(terms, rng))
        return np.concatenate(weights).astype(float), np.concatenate(sets)


def _drawn_rows(terms: Floats, rng: np.random.Generator) -> Ints:
    """A row for each column, by its terms: first a run of rows, and then one of those."""
    run, columns = math.isqrt(len(terms)), np.arange(terms.shape[1])
    runs = np.cumsum(np.add.reduceat(terms, np.arange(0, len(terms), run)), axis=0, dtype=float)
    marks = rng.random(len(columns)) * runs[-1]
    chosen = (runs < marks).sum(axis=0)
    marks -= np.where(chosen, runs[chosen - 1, columns], 0)
    rows = np.minimum(chosen * run + np.arange(run)[:, None], len(terms) - 1)
    within = (np.cumsum(terms[rows, columns], axis=0) < marks).sum(axis=0)
    return np.asarray(rows[np.minimum(within, run - 1), columns])


def far_shares(nearness: Floats) -> Floats:
    """For each frame and each K, the share of it that is not left to annealing."""
    return np.asarray(np.exp(-np.logaddexp(nearness[:, None] - LOG_BORDERS, 0)))


def shift_probes(
    link: Link, count: int, rng: np.random.Generator, members: Ints, shifts: Floats, x: float
) -> Tally:
    sigma, gaussians, hits = channels.noise_sigma(x, link.rate), Gaussians(rng), []
    for sets, shift in zip(members, shifts, strict=True):
        noise, amounts = gaussians.draw(count, link.graph.n), np.full(count, shift / sigma)
        hits.append(failing(link, _shifted(noise, rng.choice(sets, count), amounts), x, rng).sum())
    return {"events": 0, "hits": np.array(hits)}


def choose_mixture(runner: Runner, link: Link, families: Sequence[SetFamily], x: float) -> Mixture:
    """Shift each family's sets just far enough to fail often, and favour the likelier ones."""
    graph, sigma = link.graph, channels.noise_sigma(x, link.rate)
    frames = _PROBES[slowness(graph) > _SLOW]
    shifts, rates = least_harmful_push(
        runner, link, shift_probes, families, SHIFTS, x, _HIT_RATE, frames
    )
    sizes = np.array([graph.sent[family.sets].sum(axis=1).mean() for family in families])
    harms = np.where(rates > 0, -sizes * (shifts / sigma) ** 2 / 2, -np.inf)
    members, owners = most_harmful(graph, families, harms)
    # Half of the exponent, since a set's true share is known only roughly. Part of the draws goes
    # to the families as if each were one set, lest a crowd of mild sets drown a few bad ones.
    by_set = np.maximum(np.exp((harms[owners] - harms.max(initial=-1e9)) / 2), 1e-12)
    by_family = by_set / np.bincount(owners)[owners]
    chances = 0.6 * by_set / by_set.sum() + 0.4 * by_family / by_family.sum()
    # Every frame is weighed against every set, so those that are hardly ever drawn are left out.
    order = np.argsort(chances, kind="stable")
    kept = np.sort(order[np.cumsum(chances[order]) > _NEGLIGIBLE])
    return Mixture(members[kept], shifts[owners][kept], chances[kept] / chances[kept].sum())
