"""Frames with one set's inputs pushed towards errors, and how much likelier that makes them.

A fixed-point decoder has few input symbols, so a push is just another distribution over them. That
makes one sampler serve every channel. Sets are held one for each orbit.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view

from gen.design.structure.symmetry import Symmetry
from sim.channel import channels, reads
from sim.common.arrays import Array, Flags, Floats, Ints
from sim.kernels import sources
from sim.runs.link import Link
from sim.runs.runner import Tally

PUSHES = 0.4 * 1.07 ** np.arange(31)
"""How far the mean is moved, in signal amplitudes."""
_UNPUSHED = 0.05
"""This share of the frames is the channel's own, so that none weighs more than its inverse."""
_SPARE_NOISE = 1 << 17
_SYMBOLS_AT_ONCE = 1 << 24
_SIDE_BY_SIDE = 32


class Pushed(NamedTuple):
    members: Ints
    """The sent columns of one set of each orbit, padded with -1."""
    push: Ints
    """A place in `PUSHES`, ascending."""
    chances: Floats
    stands_for: Floats
    """How many orbits each counts for."""


class Alphabet(NamedTuple):
    symbols: Array
    odds: Floats
    """A row for each push, and last the channel's own."""

    @classmethod
    def of(cls, link: Link, x: float) -> "Alphabet":
        receiver = link.receiver(channels.ebn0_at(link.channel, x, link.rate))
        borders, symbols = receiver.regions
        distinct, which = np.unique(symbols, return_inverse=True)
        logs = (reads.log_odds(borders, receiver.sigma, 1 - push) for push in (*PUSHES, 0))
        odds = np.array([np.bincount(which, np.exp(row)) for row in logs])
        return cls(distinct, np.maximum(odds, 1e-150))

    @property
    def surprises(self) -> Floats:
        """For each push, about minus the log of the chance that the channel makes it of one bit."""
        return np.asarray((self.odds * np.log(self.odds / self.odds[-1])).sum(axis=1)[:-1])

    def drawn(self, pushes: Ints, rng: np.random.Generator) -> Array:
        below = np.cumsum(self.odds[:, :-1], axis=1)[pushes]
        places = (rng.random(len(pushes))[:, None] > below).sum(axis=1)
        return np.asarray(self.symbols[places])


def backgrounds(
    alphabet: Alphabet, n: int, counts: Iterable[int], rng: np.random.Generator
) -> Iterator[Array]:
    """Batches of the channel's frames. Each is a window on one long draw, so it costs a copy."""
    noise = rng.choice(alphabet.symbols, n + _SPARE_NOISE, p=alphabet.odds[-1])
    for count in counts:
        yield sliding_window_view(noise, n)[rng.integers(_SPARE_NOISE, size=count)]


def _failures(
    link: Link, alphabet: Alphabet, members: Ints, pushes: Ints, rng: np.random.Generator
) -> tuple[Flags, Array]:
    """A frame for each row of members: which fail, and their inputs."""
    n, failed, kept = link.graph.n, [], []
    starts = range(0, len(members), max(_SYMBOLS_AT_ONCE // n, 256))
    batches = np.split(members, starts[1:])
    drawn = backgrounds(alphabet, n, map(len, batches), rng)
    for at, sets, frames in zip(starts, batches, drawn, strict=True):
        rows, places = np.nonzero(sets >= 0)
        frames[rows, sets[rows, places]] = alphabet.drawn(pushes[at + rows], rng)
        channels.fill_unsent(link.graph, link.spec, frames)
        failed.append(link.failing(sources.given_frames(link.engine, frames), rng))
        kept.append(frames[failed[-1]])
    return np.concatenate(failed), np.concatenate(kept)


def push_probes(
    link: Link, count: int, rng: np.random.Generator, x: float, members: Ints, pushes: Ints
) -> Tally:
    """`members` has some sets of each class, and `pushes` a push for each class."""
    sets = members[:, rng.integers(members.shape[1], size=count)].reshape(-1, members.shape[2])
    failed, _ = _failures(link, Alphabet.of(link, x), sets, pushes.repeat(count), rng)
    return {"events": 0, "hits": failed.reshape(-1, count).sum(axis=1)}


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _likelihoods(
    members: Ints, push: Ints, ratios: Floats, columns: Array, outer: int, inner: int
) -> Floats:
    """For each orbit and frame, the likelihood ratio of a push on a random set of the orbit.

    `columns` has each column's symbols in `_SIDE_BY_SIDE` frames, as places in a row of `ratios`.
    """
    found, factors = np.zeros((len(members), _SIDE_BY_SIDE)), np.empty(columns.shape)
    product, order = np.empty(_SIDE_BY_SIDE), outer * inner
    starts, lanes = np.empty(members.shape[1], np.int64), np.empty(members.shape[1], np.int64)
    for orbit in range(len(members)):
        if not orbit or push[orbit] != push[orbit - 1]:
            for column in range(len(columns)):
                for frame in range(_SIDE_BY_SIDE):
                    factors[column, frame] = ratios[push[orbit], columns[column, frame]]
        size = (members[orbit] >= 0).sum()
        for turn in range(outer):
            for i in range(size):
                place = members[orbit, i] % order
                starts[i] = members[orbit, i] - place + (place // inner + turn) % outer * inner
                lanes[i] = place % inner
            for _ in range(inner):
                for frame in range(_SIDE_BY_SIDE):
                    product[frame] = 1 / order
                for i in range(size):
                    member = np.uint64(starts[i] + lanes[i])
                    lanes[i] = lanes[i] + 1 if lanes[i] + 1 < inner else 0
                    for frame in range(_SIDE_BY_SIDE):
                        product[frame] = min(product[frame] * factors[member, frame], 1e150)
                for frame in range(_SIDE_BY_SIDE):
                    found[orbit, frame] += product[frame]
    return found


def pushed_trials(
    link: Link,
    count: int,
    rng: np.random.Generator,
    x: float,
    border: float,
    group: Ints,
    *parts: Array,
) -> Tally:
    """Add up the weights of the frames that fail, and share each among the orbits that explain it.

    A frame is weighed against every set of every orbit, so sets that overlap count it only once.
    If they make it r times likelier, they explain r / (r + `border`) of it. Orbits that
    stand for others are taken to overlap with none of them, which errs on the high side.
    """
    targets, symmetry, alphabet = Pushed(*parts), Symmetry(*group.tolist()), Alphabet.of(link, x)
    drawn = rng.choice(len(targets.push), count, p=targets.chances)
    sets = targets.members[drawn]
    images = symmetry.shift(sets, rng.integers(symmetry.order, size=(count, 1)))
    images[(sets < 0) | (rng.random((count, 1)) < _UNPUSHED)] = -1
    _, frames = _failures(link, alphabet, images, targets.push[drawn], rng)
    ratios, shares = np.ones((len(PUSHES), 256)), np.zeros(len(targets.push))
    ratios[:, alphabet.symbols.view(np.uint8)] = alphabet.odds[:-1] / alphabet.odds[-1]
    weights = np.zeros(len(frames))
    for at in range(0, len(frames), _SIDE_BY_SIDE):
        some = frames[at : at + _SIDE_BY_SIDE]
        columns = np.zeros((link.graph.n, _SIDE_BY_SIDE), np.uint8)
        columns[:, : len(some)] = some.view(np.uint8).T
        each = _likelihoods(*targets[:2], ratios, columns, symmetry.outer, symmetry.inner)
        each = each[:, : len(some)] * ((1 - _UNPUSHED) * targets.chances[:, None])
        ratio = each.sum(axis=0) + _UNPUSHED
        own = 1 / (ratio + border)
        weights[at : at + len(some)] = own * (targets.stands_for @ each + _UNPUSHED) / ratio
        shares += (each * (own / ratio)).sum(axis=1)
    return {
        "events": len(frames),
        "sums": weights.sum(),
        "squares": (weights**2).sum(),
        "shares": shares,
    }
