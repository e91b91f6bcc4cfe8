"""Gaussian noise whose mean is shifted towards one of many trapping sets.

Noise is in units of its standard deviation, and positive noise pushes a bit towards an error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.channel import channels
from sim.common.arrays import Array, Flags, Floats, Ints
from sim.floor.estimate import SetFamily, least_harmful_push, most_harmful, slowness
from sim.kernels import sources
from sim.kernels.gaussian import Gaussians, inputs_from
from sim.kernels.mixtures import Shifts, log_ratios
from sim.runs.link import Link
from sim.runs.runner import Runner, Tally

SHIFTS = 0.5 * 1.15 ** np.arange(15)
"""The shifts to choose from, in signal amplitudes."""
LOG_BORDERS = np.log(10) * np.arange(-4, 60, 0.5)
"""The candidates for K, the nearness at which a frame is shared equally; see `awgn`."""
_NEAR_PUSH = 0.5
"""Under half its shift, a set makes even the failures on a part of it much likelier."""
_HIT_RATE, _NEGLIGIBLE = 0.15, 0.002
_VALUES = 1 << 21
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
    receiver = link.receiver(x)
    inputs = inputs_from(receiver, noise, -2 / receiver.sigma, 2 / receiver.sigma**2)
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


class Pushes:
    """A mixture at one Eb/N0. A `push` is the share of its shifts that is applied."""

    def __init__(self, link: Link, mixture: Mixture, x: float) -> None:
        present, amounts = mixture.members >= 0, mixture.shifts / channels.noise_sigma(x, link.rate)
        starts = np.r_[0, np.cumsum(present.sum(axis=1))]
        self._shifts = Shifts(starts, mixture.members[present], amounts, np.log(mixture.chances))
        self._members, self._n = mixture.members, link.graph.n

    def centres(self, sets: Ints, push: float = 1.0) -> Floats:
        zeros = np.zeros((len(sets), self._n), np.float32)
        return _shifted(zeros, self._members[sets], push * self._shifts.amounts[sets])

    def nearness(self, noise: Floats) -> Floats:
        """The log of how much likelier a mild push makes each row."""
        if not len(self._members) or not len(noise):
            return np.full(len(noise), -np.inf)
        return np.asarray(log_ratios(self._shifts, noise, (_NEAR_PUSH,))[0][0])

    def reweigh(
        self, noise: Floats, before: float, after: float, rng: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """Each row's log weight from one push to another, and a set that may then have made it."""
        logs, sets = log_ratios(self._shifts, noise, (before, after), rng.random(len(noise)))
        return logs[1] - logs[0], sets


def far_shares(nearness: Floats) -> Floats:
    """For each frame and each K, the share of it that is not left to annealing."""
    return np.asarray(np.exp(-np.logaddexp(nearness[:, None] - LOG_BORDERS, 0)))


def shift_probes(
    link: Link, count: int, rng: np.random.Generator, members: Ints, shifts: Floats, x: float
) -> Tally:
    sigma, gaussians = channels.noise_sigma(x, link.rate), Gaussians(rng)
    sets = members[:, rng.integers(members.shape[1], size=count)].reshape(-1, members.shape[2])
    amounts, failed, step = shifts.repeat(count) / sigma, [], max(_VALUES // link.graph.n, 256)
    for at in range(0, len(sets), step):
        noise = gaussians.draw(len(sets[at : at + step]), link.graph.n)
        noise = _shifted(noise, sets[at : at + step], amounts[at : at + step])
        failed.append(failing(link, noise, x, rng))
    return {"events": 0, "hits": np.concatenate(failed).reshape(-1, count).sum(axis=1)}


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
