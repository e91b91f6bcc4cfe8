"""Multilevel splitting on AWGN, which follows failures of any kind down to low error rates.

Plain simulation, as deep as it cheaply goes, gives a population of noise vectors that fail. The
deeper it starts, the more of them are of the rare kinds that make the floor.

The population is then carried from one Eb/N0 to a slightly higher one, again and again. Each
vector is nudged, in a way that keeps the noise Gaussian, and survives if it fails at the new level.
Less noise can also *cause* a failure, so a survivor counts for as many tries as it takes to nudge
it back into failing at the old level: as in `strata`, that makes the step unbiased. Survivors are
then copied, and shaken apart by larger nudges that keep them failing. An *island* is one such run;
independent islands give the error bar.
"""

import math

import numpy as np
from scipy import special

from sim import channels
from sim.arrays import Array, Flags, Floats
from sim.floor import shifted
from sim.kernels import driver, sources
from sim.kernels.gaussian import Gaussians
from sim.rules import Input
from sim.runs.link import Link
from sim.runs.runner import Tally

POPULATION = 512
DEEPEST = 1e-18
"""An island stops here. Below, it gives only an upper bound."""
_SURVIVAL = 0.3
_SHAKES = 12
_NUDGES = 3
_RETURNS = 2
_MOST_TRIES = 200
_ACCEPTANCE = 0.35


def _noise_behind(link: Link, inputs: Array, x: float, rng: np.random.Generator) -> Floats:
    """Noise that gives these inputs. Within a quantiser's step it is drawn afresh."""
    sigma, spec = channels.noise_sigma(x, link.rate), link.spec

    def noise(llrs: Array) -> Floats:
        return np.asarray(1 / sigma - llrs * (sigma / 2))

    if spec.input is Input.REALS:
        return noise(inputs).astype(np.float32)
    borders = (np.arange(-spec.llr_limit, spec.llr_limit) + 0.5) * spec.llr_step
    tails = special.ndtr(-noise(np.r_[-np.inf, borders, np.inf]))
    level = inputs.astype(int) + spec.llr_limit
    inside = np.clip(rng.uniform(tails[level], tails[level + 1]), 1e-300, 1 - 1e-16)
    return np.asarray(-special.ndtri(inside), np.float32)


class _Island:
    def __init__(self, link: Link, rng: np.random.Generator, x: float, frames: int) -> None:
        self.link, self.rng, self.x, self.gaussians = link, rng, x, Gaussians(rng)
        self.stride, self.jolt = 0.1, 0.3
        source = sources.channel_noise(link.engine, frames, "awgn", x, link.rate)
        sink, inputs, _ = link.count(source, rng, POPULATION)
        self.probability = int(sink.counts[driver.FAILED]) / frames
        copies = np.resize(
            inputs, (len(inputs) * (POPULATION // max(len(inputs), 1)), link.graph.n)
        )
        self.noise = _noise_behind(link, copies, x, rng)
        self.bound = 1.0
        """The last probability that was above 0."""

    @property
    def alive(self) -> bool:
        return self.probability > DEEPEST and not self.link.engine.stop[0]

    def _nudged(self, noise: Floats, jolt: float, x: float) -> tuple[Floats, Flags]:
        moved = self.gaussians.draw(len(noise), self.link.graph.n, jolt)
        moved += noise * np.float32(math.sqrt(1 - jolt**2))
        return moved, shifted.failing(self.link, moved, x, self.rng)

    def _shake(self) -> None:
        for _ in range(_SHAKES):
            moved, accepted = self._nudged(self.noise, self.jolt, self.x)
            self.noise[accepted] = moved[accepted]
            self.jolt = min(max(self.jolt * math.exp(accepted.mean() - _ACCEPTANCE), 0.01), 1.0)

    def _tries_to_fail(self, noise: Floats, jolt: float, x: float) -> Floats:
        waiting, tries = np.repeat(np.arange(len(noise)), _RETURNS), np.zeros(len(noise))
        for _ in range(_MOST_TRIES):
            if not len(waiting):
                break
            np.add.at(tries, waiting, 1 / _RETURNS)
            waiting = waiting[~self._nudged(noise[waiting], jolt, x)[1]]
        return tries

    def step_towards(self, target: float) -> None:
        before, self.x, self.bound = self.x, min(self.x + self.stride, target), self.probability
        jolt = self.jolt / 2
        nudged = (self._nudged(self.noise, jolt, self.x) for _ in range(_NUDGES))
        survivors = np.concatenate([moved[fails] for moved, fails in nudged])
        weights = self._tries_to_fail(survivors, jolt, before)
        ratio = float(weights.sum()) / (_NUDGES * len(self.noise))
        self.probability *= ratio
        if not ratio:
            return
        evenly = (np.arange(POPULATION) + self.rng.random()) / POPULATION * weights.sum()
        picks = np.searchsorted(np.cumsum(weights), evenly)
        self.noise = survivors[np.minimum(picks, len(survivors) - 1)]
        self._shake()
        if self.x < target:
            wanted = math.log(_SURVIVAL) / math.log(min(ratio, 0.99))
            self.stride = max(self.stride * min(wanted, 1.5), 1e-3)


def island_trials(
    link: Link,
    _: int,
    rng: np.random.Generator,
    start: float,
    frames: int,
    xs: Floats,
    *parts: Array,
) -> Tally:
    """One island's estimate at each x, of the failures that fall to it for each K."""
    mixture, island = shifted.Mixture(*parts), _Island(link, rng, start, frames)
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
