"""Failures near known sets, followed from noise that is pushed towards them to the channel's own.

Weighing pushed frames at once is not enough. The likeliest failures near a set often hit only a
part of it, or a larger set around it, and a sample almost never shows those few heavy weights. So
the push is taken back in small steps. At each, the failing frames are weighed, copied by their
weights, and shaken in a way that keeps them failing. They drift to the likeliest failures on their
own, and the product of the mean weights is an unbiased estimate of the FER. This is Del Moral,
Doucet and Jasra's sequential Monte Carlo (2006). An *island* is one such run.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sim.common.arrays import Array, Floats
from sim.floor import causes, shifted
from sim.floor.estimate import slowness
from sim.kernels.gaussian import Gaussians
from sim.runs.link import Link
from sim.runs.runner import Tally

POPULATION = 256
_PUSHES = np.linspace(1, 0, 15)
"""The share of the shifts that is left at each step."""
_FIRST_DRAWS = 6
"""For each frame of the population. The shifts make about one frame in 7 fail."""
_JOLTS = (1.0, 0.6, 1.5, 1.0, 0.6, 1.5, 1.0, 0.6)
_TIGHTENING = 5
"""A failure at distance d bears jolts of about 1 / d. Floors lie 4 to 10 deviations out."""
_EXPLAINED = 16


class Failures(NamedTuple):
    noise: Floats
    """Rows that are drawn from the channel's noise, given that the decoder fails."""
    probability: float


def population_for(link: Link) -> int:
    return max(round(POPULATION / slowness(link.graph) ** 0.4), 32)


def _shake(
    link: Link,
    noise: Floats,
    x: float,
    jolt: float,
    gaussians: Gaussians,
    rng: np.random.Generator,
    centres: Floats,
) -> None:
    """Move each row that still fails if nudged. Gaussian noise around `centres` stays so."""
    moved = gaussians.nudged(noise, jolt, centres)
    accepted = shifted.failing(link, moved, x, rng)
    noise[accepted] = moved[accepted]


def anneal(
    link: Link, mixture: shifted.Mixture, x: float, size: int, rng: np.random.Generator
) -> Failures:
    """One island at an Eb/N0. It has no rows if none of its first frames fails."""
    gaussians, pushes = Gaussians(rng), shifted.Pushes(link, mixture, x)
    drawn = []
    for _ in range(_FIRST_DRAWS):
        sets = rng.choice(len(mixture.chances), size, p=mixture.chances)
        noise = gaussians.draw(size, link.graph.n) + pushes.centres(sets)
        drawn.append(noise[shifted.failing(link, noise, x, rng)])
    noise = np.concatenate(drawn)
    probability = len(noise) / (_FIRST_DRAWS * size)
    for before, after in pairwise(_PUSHES.tolist()):
        if not len(noise) or link.engine.stop[0]:
            return Failures(noise[:0], 0.0)
        logs, sets = pushes.reweigh(noise, before, after, rng)
        weights = np.exp(logs - logs.max())
        probability *= float(weights.mean() * np.exp(logs.max()))
        picks = causes.evenly(weights, size, rng)
        noise, centres = noise[picks], pushes.centres(sets[picks], after)
        for jolt in _JOLTS:
            jolt = min(jolt / (1 + _TIGHTENING * (1 - after)), 1)
            _shake(link, noise, x, jolt, gaussians, rng, centres)
    return Failures(noise, probability)


def annealed_trials(
    link: Link, _: int, rng: np.random.Generator, x: float, size: int, *parts: Array
) -> Tally:
    """One island's estimate of the failures that fall to it for each K; see `awgn`."""
    mixture = shifted.Mixture(*parts)
    noise, probability = anneal(link, mixture, x, size, rng)
    ratios = shifted.Pushes(link, mixture, x).nearness(noise)
    values = probability * (1 - shifted.far_shares(ratios)).sum(axis=0) / max(len(noise), 1)
    shown = rng.permutation(len(noise))[:_EXPLAINED]
    inputs, llrs = shifted.inputs_of(link, noise[shown], x), shifted.llrs_of(link, noise[shown], x)
    weights = np.full(len(shown), probability / _EXPLAINED)
    return {
        "events": 0,
        "sums": values,
        "squares": values**2,
        "rows_causes": causes.explain(link, inputs, llrs, weights, 0),
        "rows_ratios": ratios[shown],
    }


def caught_trials(
    link: Link, _: int, rng: np.random.Generator, x: float, size: int, *parts: Array
) -> Tally:
    """One island's estimate and its failures, for a fixed-point decoder."""
    noise, probability = anneal(link, shifted.Mixture(*parts), x, size, rng)
    return {
        "events": 0,
        "sums": probability,
        "squares": probability**2,
        "rows_inputs": shifted.inputs_of(link, noise, x),
    }
