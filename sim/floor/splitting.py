"""Multilevel splitting on AWGN, which follows failures of any kind down to low error rates.

Plain simulation, as deep as it cheaply goes, gives a population of noise vectors that fail. The
deeper it starts, the more of them are of the rare kinds that make the floor.

The population is then carried from one Eb/N0 to a slightly higher one, again and again. Each
vector is nudged, in a way that keeps the noise Gaussian, and survives if it fails at the new level.
Less noise can also *cause* a failure, so a survivor counts for as many tries as it takes to nudge
it back into failing at the old level: as in `strata`, that makes the step unbiased. Survivors are
then copied, and shaken apart by larger nudges that keep them failing. An *island* is one such run;
independent islands give the error bar. A pilot island, which counts for nothing, sets the steps and
the nudges: an island that chose its own from its own luck would be biased.
"""

import math

import numpy as np
from scipy import special

from sim.common.arrays import Array, Flags, Floats
from sim.decoder.rules import Input
from sim.floor import causes, shifted
from sim.kernels import driver, sources
from sim.kernels.gaussian import Gaussians
from sim.runs.link import Link
from sim.runs.runner import Tally

DEEPEST = 1e-18
"""An island stops here. Below, it gives only an upper bound."""
_SURVIVAL = 0.3
_SHAKES = 12
_NUDGES = 3
_RETURNS = 2
_MOST_TRIES = 200
_ACCEPTANCE = 0.35
_LEAST_JOLT = 0.06
"""Where ties decide a failure, no jolt is small enough to be accepted that often."""
_SHORTEST_STRIDE, _LONGEST_STRIDE = 1e-3, 0.25
_EXPLAINED = 8


def _noise_behind(link: Link, inputs: Array, x: float, rng: np.random.Generator) -> Floats:
    """Noise that gives these inputs. Within a quantiser's step it is drawn afresh."""
    receiver = link.receiver(x)
    sigma = receiver.sigma
    if link.spec.input is Input.REALS and receiver.read_borders is None:
        return np.asarray(1 / sigma - inputs * (sigma / 2), np.float32)
    borders, symbols = receiver.regions
    tails = special.ndtr((np.r_[-np.inf, borders, np.inf] - 1) / sigma)
    # Neighbouring regions may give the same input, and unsent columns may fit none.
    first = np.minimum(np.searchsorted(symbols, inputs), len(borders))
    last = np.maximum(np.searchsorted(symbols, inputs, "right"), first + 1)
    inside = np.clip(rng.uniform(tails[first], tails[last]), 1e-300, 1 - 1e-16)
    return np.asarray(-special.ndtri(inside), np.float32)


class _Island:
    def __init__(
        self, link: Link, rng: np.random.Generator, x: float, frames: int, population: int
    ) -> None:
        self.link, self.rng, self.x, self.gaussians = link, rng, x, Gaussians(rng)
        self.population, self.capped = population, 0
        source = sources.channel_noise(
            link.engine, frames, link.channel, link.point_at(x), link.rate
        )
        sink, inputs, _ = link.count(source, rng, population)
        self.probability = int(sink.counts[driver.FAILED]) / frames
        copies = np.tile(inputs, (population // max(len(inputs), 1), 1))
        self.noise = _noise_behind(link, copies, x, rng)

    @property
    def alive(self) -> bool:
        return self.probability > DEEPEST and not self.link.engine.stop[0]

    def _nudged(self, noise: Floats, jolt: float, x: float) -> tuple[Floats, Flags]:
        moved = self.gaussians.nudged(noise, jolt)
        return moved, shifted.failing(self.link, moved, x, self.rng)

    def shake(self, jolt: float) -> float:
        """Returns the share of the vectors that moved."""
        moved, accepted = self._nudged(self.noise, jolt, self.x)
        self.noise[accepted] = moved[accepted]
        return float(accepted.mean())

    def _tries_to_fail(self, noise: Floats, jolt: float) -> Floats:
        waiting, tries = np.repeat(np.arange(len(noise)), _RETURNS), np.zeros(len(noise))
        for _ in range(_MOST_TRIES):
            if not len(waiting):
                break
            np.add.at(tries, waiting, 1 / _RETURNS)
            waiting = waiting[~self._nudged(noise[waiting], jolt, self.x)[1]]
        self.capped += len(waiting)
        return tries

    def step_to(self, x: float, jolt: float) -> float:
        """Returns the ratio of the probabilities. If that is 0, the island has not moved."""
        nudged = (self._nudged(self.noise, jolt / 2, x) for _ in range(_NUDGES))
        survivors = np.concatenate([moved[fails] for moved, fails in nudged])
        weights = self._tries_to_fail(survivors, jolt / 2)
        if ratio := float(weights.sum()) / (_NUDGES * len(self.noise)):
            self.noise = survivors[causes.evenly(weights, self.population, self.rng)]
            self.x, self.probability = x, self.probability * ratio
        return ratio


def pilot_trials(
    link: Link, _: int, rng: np.random.Generator, start: float, frames: int, size: int, xs: Floats
) -> Tally:
    """The steps that pass through each x, as rows of Eb/N0 and jolt."""
    island, steps = _Island(link, rng, start, frames, size), []
    x, stride, jolt = start, 0.1, 0.3
    for target in xs:
        while x < target:
            goal = min(x + stride, target)
            following = island.alive and island.x == x
            ratio = island.step_to(goal, jolt) if following else 0
            if following and not ratio and stride > _SHORTEST_STRIDE:
                stride /= 2
                continue
            steps.append((x := goal, jolt))
            for _ in range(_SHAKES if ratio else 0):
                jolt = min(max(jolt * math.exp(island.shake(jolt) - _ACCEPTANCE), _LEAST_JOLT), 1.0)
            if not ratio:
                # An island that outlives the pilot is on a floor, where steps can be longer.
                stride = max(stride, min(1.2 * stride, _LONGEST_STRIDE))
            elif x < target:
                wanted = math.log(_SURVIVAL) / math.log(min(ratio, 0.99))
                stride = max(stride * min(wanted, 1.5), _SHORTEST_STRIDE)
    return {"events": 0, "rows_steps": np.array(steps)}


def split_trials(
    link: Link,
    _: int,
    rng: np.random.Generator,
    start: float,
    frames: int,
    size: int,
    xs: Floats,
    steps: Floats,
    *parts: Array,
) -> Tally:
    """One island's estimate at each x, of the failures that fall to it for each K.

    A cause's tag is the place of its x, and `rows_ratios` has its frame's `nearness`.
    """
    mixture, island = shifted.Mixture(*parts), _Island(link, rng, start, frames, size)
    values, bounds = np.zeros((len(xs), len(shifted.LOG_BORDERS))), np.zeros(len(xs))
    capped, llrs, places = np.zeros(len(xs), int), [island.noise[:0]], [np.zeros((0, 3))]
    inputs = [shifted.inputs_of(link, island.noise[:0], start)]
    for x, jolt in steps:
        if not island.alive or not island.step_to(x, jolt):
            bounds[xs >= x] = island.probability / (size if island.alive else 1)
            capped[xs >= x] = island.capped
            break
        for _ in range(_SHAKES):
            island.shake(jolt)
        for i in np.flatnonzero(xs == x):
            ratios = shifted.Pushes(link, mixture, x).nearness(island.noise)
            values[i] = island.probability * shifted.far_shares(ratios).mean(axis=0)
            capped[i] = island.capped
            shown = rng.choice(size, _EXPLAINED, replace=False)
            inputs.append(shifted.inputs_of(link, island.noise[shown], x))
            llrs.append(shifted.llrs_of(link, island.noise[shown], x))
            places.append(
                np.c_[np.tile([island.probability / _EXPLAINED, i], (_EXPLAINED, 1)), ratios[shown]]
            )
    weights, tags, ratios = np.concatenate(places).T
    return {
        "events": 0,
        "sums": values,
        "squares": values**2,
        "bounds": bounds,
        "capped": capped,
        "rows_causes": causes.explain(
            link, np.concatenate(inputs), np.concatenate(llrs), weights, tags
        ),
        "rows_ratios": ratios,
    }
