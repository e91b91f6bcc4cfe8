"""Importance sampling on AWGN: noise whose mean is shifted towards one of many trapping sets.

Noise is in units of its standard deviation, and positive noise pushes a bit towards an error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sim.channel import channels
from sim.common.arrays import Array, Flags, Floats, Ints
from sim.floor import causes
from sim.floor.estimate import SetFamily, least_harmful_push, most_harmful
from sim.kernels import sources
from sim.kernels.gaussian import Gaussians
from sim.runs.link import Link
from sim.runs.runner import Runner, Tally

SHIFTS = 0.5 * 1.15 ** np.arange(15)
"""The shifts to choose from, in signal amplitudes."""
LOG_BORDERS = np.log(10) * np.arange(-4, 60, 0.5)
"""The candidates for K, the likelihood ratio at which a frame is shared equally; see `awgn`."""
_HIT_RATE = 0.15
_FRAMES_AT_ONCE = 128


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


def log_ratios(mixture: Mixture, noise: Floats, sigma: float) -> Floats:
    """The log of how much likelier each row is under the mixture than on the channel."""
    if not len(mixture.members) or not len(noise):
        return np.full(len(noise), -np.inf)
    present, amounts = mixture.members >= 0, mixture.shifts / sigma
    rows, places = np.nonzero(present)
    entries = amounts[rows].astype(np.float32), (rows, mixture.members[rows, places])
    shifts = sparse.csr_array(entries, shape=(len(amounts), noise.shape[1]))
    offsets = (np.log(mixture.chances) - present.sum(axis=1) * amounts**2 / 2).astype(np.float32)
    ratios = []
    for first in range(0, len(noise), _FRAMES_AT_ONCE):
        logs = shifts @ np.ascontiguousarray(noise[first : first + _FRAMES_AT_ONCE].T)
        logs += offsets[:, None]
        top = logs.max(axis=0)
        logs -= top
        ratios.append(top + np.log(np.exp(np.maximum(logs, -60, out=logs), out=logs).sum(axis=0)))
    return np.concatenate(ratios).astype(float)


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
    shifts, rates = least_harmful_push(runner, link, shift_probes, families, SHIFTS, x, _HIT_RATE)
    sizes = np.array([graph.sent[family.sets].sum(axis=1).mean() for family in families])
    harms = np.where(rates > 0, -sizes * (shifts / sigma) ** 2 / 2, -np.inf)
    members, owners = most_harmful(graph, families, harms)
    # Half of the exponent, since a set's true share is known only roughly. Part of the draws goes
    # to the families as if each were one set, lest a crowd of mild sets drown a few bad ones.
    by_set = np.maximum(np.exp((harms[owners] - harms.max(initial=-1e9)) / 2), 1e-12)
    by_family = by_set / np.bincount(owners)[owners]
    chances = 0.6 * by_set / by_set.sum() + 0.4 * by_family / by_family.sum()
    return Mixture(members, shifts[owners], chances)


def shifted_trials(
    link: Link, count: int, rng: np.random.Generator, x: float, border: int, *parts: np.ndarray
) -> Tally:
    """For each K, add up 1 / (ratio + K) over the frames that fail, and its square.

    Some of the frames are explained, by their weights at the K of index `border` unless it is -1.
    """
    mixture, sigma = Mixture(*parts), channels.noise_sigma(x, link.rate)
    gaussians, failures, at_once = Gaussians(rng), [], max((1 << 21) // link.graph.n, 256)
    for first in range(0, count, at_once):
        chosen = rng.choice(len(mixture.chances), min(at_once, count - first), p=mixture.chances)
        noise = gaussians.draw(len(chosen), link.graph.n)
        noise = _shifted(noise, mixture.members[chosen], mixture.shifts[chosen] / sigma)
        failures.append(noise[failing(link, noise, x, rng)])
    noise = np.concatenate(failures)
    weights = np.exp(-np.logaddexp(log_ratios(mixture, noise, sigma)[:, None], LOG_BORDERS))
    shown, shares = causes.pick(weights[:, border] * (border >= 0), 8, rng)
    inputs, llrs = inputs_of(link, noise[shown], x), llrs_of(link, noise[shown], x)
    return {
        "events": len(noise),
        "sums": weights.sum(axis=0),
        "squares": (weights**2).sum(axis=0),
        "rows_causes": causes.explain(link, inputs, llrs, shares, 0),
    }
