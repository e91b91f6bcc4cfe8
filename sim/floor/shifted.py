"""Importance sampling on AWGN: noise whose mean is shifted towards one of many trapping sets.

Noise is in units of its standard deviation, and positive noise pushes a bit towards an error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim import channels
from sim.arrays import Flags, Floats, Ints
from sim.kernels import sources
from sim.kernels.gaussian import Gaussians
from sim.rules import Input
from sim.runs.link import Link
from sim.runs.runner import Tally

MAX_SETS = 3000
SHIFTS = (0.6, 0.8, 1.0, 1.2, 1.4, 1.7, 2.0)
"""The shifts to choose from, in signal amplitudes."""
LOG_BORDERS = np.log(10) * np.arange(-4, 60, 0.5)
"""The candidates for K, the likelihood ratio at which a frame is shared equally; see `awgn`."""
_HIT_RATE = 0.05


class Mixture(NamedTuple):
    members: Ints
    """One set's columns in each row, padded with -1."""
    shifts: Floats
    chances: Floats


def failing(link: Link, noise: Floats, x: float, rng: np.random.Generator) -> Flags:
    """Which rows of noise defeat the decoder at this Eb/N0."""
    sigma, spec = channels.noise_sigma(x, link.rate), link.spec
    llrs = noise * np.float32(-2 / sigma)
    llrs += np.float32(2 / sigma**2)
    llrs[:, link.graph.punctured] = 0
    frames = channels.quantise(spec, llrs) if spec.input is Input.STEPS else llrs
    return link.failing(sources.given_frames(link.engine, frames), rng)


def _shifted(noise: Floats, members: Ints, amounts: Floats) -> Floats:
    rows, places = np.nonzero(members >= 0)
    noise[rows, members[rows, places]] += amounts[rows]
    return noise


def log_ratios(mixture: Mixture, noise: Floats, sigma: float) -> Floats:
    """The log of how much likelier each row is under the mixture than on the channel."""
    from scipy import sparse

    if not len(mixture.members) or not len(noise):
        return np.full(len(noise), -np.inf)
    present, amounts = mixture.members >= 0, mixture.shifts / sigma
    rows, places = np.nonzero(present)
    entries = amounts[rows].astype(np.float32), (rows, mixture.members[rows, places])
    shifts = sparse.csr_array(entries, shape=(len(amounts), noise.shape[1]))
    logs = shifts @ np.ascontiguousarray(noise.T)
    logs += (np.log(mixture.chances) - present.sum(axis=1) * amounts**2 / 2)[:, None].astype("f4")
    top = logs.max(axis=0)
    logs -= top
    return np.asarray(top + np.log(np.exp(np.maximum(logs, -60, out=logs), out=logs).sum(axis=0)))


def choose_mixture(
    link: Link, classes: Sequence[Ints], x: float, rng: np.random.Generator
) -> Mixture:
    """Shift each class of sets just far enough to fail often, and favour the likelier classes."""
    graph, sigma = link.graph, channels.noise_sigma(x, link.rate)
    widest, gaussians = max((sets.shape[1] for sets in classes), default=0), Gaussians(rng)
    members, chosen_shifts = [np.zeros((0, widest), np.int32)], [np.zeros(0)]
    for sets in classes:
        sent = np.where(graph.punctured[sets], -1, sets).astype(np.int32)
        sent = np.pad(sent, ((0, 0), (0, widest - sets.shape[1])), constant_values=-1)
        for shift in SHIFTS:
            noise, amounts = gaussians.draw(256, graph.n), np.full(256, shift / sigma)
            noise = _shifted(noise, rng.choice(sent, 256), amounts)
            if failing(link, noise, x, rng).mean() >= _HIT_RATE:
                members.append(sent)
                chosen_shifts.append(np.full(len(sent), shift))
                break
    rows, shifts = np.concatenate(members), np.concatenate(chosen_shifts)
    # Half of the exponent, since a set's true share is known only roughly.
    logs = -(rows >= 0).sum(axis=1) * (shifts / sigma) ** 2 / 4
    best = np.argsort(-logs, kind="stable")[:MAX_SETS]
    chances = np.maximum(np.exp(logs[best] - logs.max(initial=-np.inf)), 1e-12)
    return Mixture(rows[best], shifts[best], chances / chances.sum())


def shifted_trials(
    link: Link, count: int, rng: np.random.Generator, x: float, *parts: np.ndarray
) -> Tally:
    """For each K, add up 1 / (ratio + K) over the frames that fail, and its square."""
    mixture, sigma = Mixture(*parts), channels.noise_sigma(x, link.rate)
    chosen = rng.choice(len(mixture.chances), count, p=mixture.chances)
    noise = Gaussians(rng).draw(count, link.graph.n)
    noise = _shifted(noise, mixture.members[chosen], mixture.shifts[chosen] / sigma)
    ratios = log_ratios(mixture, noise[failing(link, noise, x, rng)], sigma)
    weights = np.exp(-np.logaddexp(ratios[:, None], LOG_BORDERS))
    return {"events": len(ratios), "sums": weights.sum(axis=0), "squares": (weights**2).sum(axis=0)}
