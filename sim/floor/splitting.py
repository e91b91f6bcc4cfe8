"""Multilevel splitting on AWGN, which follows failures of any kind down to low error rates.

A population of noise vectors that fail is carried from one Eb/N0 to a slightly higher one. Those
that still fail are copied, and shaken apart by steps that keep the noise Gaussian and failing. If
A and B are the failing sets of two levels, P(B) / P(A) = P(B | A) / P(A | B), and both shares can
be counted. An *island* is one such run; independent islands give the error bar.
"""

import math

import numpy as np

from sim import channels
from sim.arrays import Floats
from sim.floor import shifted
from sim.kernels.gaussian import Gaussians
from sim.runs.link import Link
from sim.runs.runner import Tally

POPULATION = 512
DEEPEST = 1e-18
"""An island stops here. Below, it gives only an upper bound."""
_SURVIVAL = 0.3
_SHAKES = 16
_ACCEPTANCE = 0.35
_START_BATCHES = 100


class _Island:
    def __init__(self, link: Link, rng: np.random.Generator, x: float) -> None:
        self.link, self.rng, self.x, self.gaussians = link, rng, x, Gaussians(rng)
        self.stride, self.jolt = 0.1, 0.4
        found: list[Floats] = []
        while sum(map(len, found)) < POPULATION and len(found) < _START_BATCHES:
            noise = self.gaussians.draw(POPULATION, link.graph.n)
            found.append(noise[shifted.failing(link, noise, x, rng)])
        self.noise = np.concatenate(found)
        self.probability = len(self.noise) / (len(found) * POPULATION)
        self.bound = 1.0
        """The last probability that was above 0."""

    @property
    def alive(self) -> bool:
        return self.probability > DEEPEST and not self.link.engine.stop[0]

    def _shake(self) -> None:
        for _ in range(_SHAKES):
            moved = self.gaussians.draw(*self.noise.shape, self.jolt)
            moved += self.noise * np.float32(math.sqrt(1 - self.jolt**2))
            accepted = shifted.failing(self.link, moved, self.x, self.rng)
            self.noise[accepted] = moved[accepted]
            self.jolt = min(max(self.jolt * math.exp(accepted.mean() - _ACCEPTANCE), 0.01), 1.0)

    def step_towards(self, target: float) -> None:
        before, self.x, self.bound = self.x, min(self.x + self.stride, target), self.probability
        survivors = np.flatnonzero(shifted.failing(self.link, self.noise, self.x, self.rng))
        forwards = len(survivors) / len(self.noise)
        self.probability *= forwards
        if not forwards:
            return
        self.noise = self.noise[np.resize(self.rng.permutation(survivors), POPULATION)]
        self._shake()
        returning = shifted.failing(self.link, self.noise, before, self.rng).sum()
        self.probability *= (POPULATION + 1) / (returning + 1)
        if self.x < target:
            wanted = math.log(_SURVIVAL) / math.log(min(forwards, 0.99))
            self.stride = max(self.stride * min(wanted, 1.5), 1e-3)


def island_trials(
    link: Link, _: int, rng: np.random.Generator, start: float, xs: Floats, *parts: np.ndarray
) -> Tally:
    """One island's estimate at each x, of the failures that fall to it for each K."""
    mixture, island = shifted.Mixture(*parts), _Island(link, rng, start)
    values, bounds = np.zeros((len(xs), len(shifted.LOG_BORDERS))), np.zeros(len(xs))
    for i, x in enumerate(xs):
        while island.x < x and island.alive:
            island.step_towards(x)
        if island.x < x or not island.probability:
            bounds[i] = island.probability or island.bound / POPULATION
            continue
        ratios = shifted.log_ratios(mixture, island.noise, channels.noise_sigma(x, link.rate))
        shares = np.exp(-np.logaddexp(ratios[:, None] - shifted.LOG_BORDERS, 0))
        values[i] = island.probability * shares.mean(axis=0)
    return {"events": 0, "sums": values, "squares": values**2, "bounds": bounds}
