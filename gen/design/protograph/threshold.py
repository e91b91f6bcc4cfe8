"""Sum-product's threshold, by density evolution: the most noise that an endless code bears.

Its messages are true LLRs, so a distribution of magnitudes says all. A magnitude between two points
of the grid is shared between them so that its entropy stays, which makes a coarse grid accurate.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numba import njit
from scipy import special

from gen.design.protograph.ensemble import Ensemble
from sim.channel import channels, reads
from sim.channel.channel_kinds import CHANNELS
from sim.common.arrays import Floats, Ints
from sim.runs.bisection import border, by_difference

_GRID = np.r_[16 * np.linspace(0, 1, 31) ** 1.5, 40]
_CLEAN, _STALLED = 1e-6, 1e-5
_ROUNDS, _ROUND_EDGES = (200, 2000), 2e5
_DB_RANGE, _DB_STEP = (-2.0, 15.0), 0.002


def _entropy(llrs: Floats) -> Floats:
    wrong = special.expit(-np.abs(llrs))
    return np.asarray((special.entr(wrong) - special.xlog1py(1 - wrong, -wrong)) / np.log(2))


def _on_grid(llrs: Floats) -> Floats:
    """Each magnitude's shares, along a new last axis."""
    place = np.interp(-_entropy(llrs), -_entropy(_GRID), np.arange(len(_GRID)))
    return np.asarray(np.maximum(1 - np.abs(place[..., None] - np.arange(len(_GRID))), 0))


@cache
def _tables() -> tuple[Floats, Floats]:
    """What two messages make at a check, and at a variable."""
    a, b = np.meshgrid(_GRID, _GRID)
    agree = (1 + np.tanh(a / 2) * np.tanh(b / 2))[..., None] / 2
    check = _on_grid(np.logaddexp(0, a + b) - np.logaddexp(a, b))
    return check, agree * _on_grid(a + b) + (1 - agree) * _on_grid(a - b)


@njit(cache=True, nogil=True, fastmath=True)
def _join(table: Floats, first: Floats, second: Floats) -> Floats:
    joined = np.zeros(len(first))
    for i in range(len(first)):
        for j in range(i + 1):
            weight = first[i] * second[j] + (i != j) * first[j] * second[i]
            if weight > 1e-14:
                for k in range(len(first)):
                    joined[k] += weight * table[i, j, k]
    joined /= joined.sum()
    return joined


@njit(cache=True, nogil=True)
def _node(table: Floats, own: Floats, edges: Ints, incoming: Floats, outgoing: Floats) -> Floats:
    """Send on each edge what all the others bring, and give the sum of all. Like edges adjoin."""
    before = np.empty((len(edges) + 1, len(own)))
    before[0] = own
    for place in range(len(edges)):
        before[place + 1] = _join(table, before[place], incoming[edges[place]])
    after = own
    for place in range(len(edges) - 1, -1, -1):
        edge, last = edges[place], place == len(edges) - 1
        if last:
            outgoing[edge] = before[place]
        elif edge != edges[place + 1]:
            outgoing[edge] = _join(table, before[place], after)
        if edge == edges[0]:
            break
        after = incoming[edge] if last else _join(table, after, incoming[edge])
    total: Floats = before[-1]
    return total


@njit(cache=True, nogil=True)
def _decodes(
    code: Ensemble, channel: Floats, check: Floats, variable: Floats, entropy: Floats, rounds: int
) -> bool:
    erased, certain = np.eye(len(channel))[0], np.eye(len(channel))[-1]
    answers, sent = np.zeros((2, len(code.check_degree), len(channel)))
    answers[:, 0], earlier = 1, np.inf
    for done in range(rounds):
        left = 0.0
        for kind in range(len(code.columns)):
            edges = code.column_edges[code.column_start[kind] : code.column_start[kind + 1]]
            own = erased if code.punctured[kind] else channel
            left += (
                code.columns[kind] * (_node(variable, own, edges, answers, sent) * entropy).sum()
            )
        if left < _CLEAN * code.columns.sum():
            return True
        if done % 8 == 0:
            if left > (1 - _STALLED) * earlier:
                break
            earlier = left
        for kind in range(len(code.check_start) - 1):
            edges = code.check_edges[code.check_start[kind] : code.check_start[kind + 1]]
            _node(check, certain, edges, sent, answers)
    return False


def _last_point(channel: str, rate: float, works: Callable[[Floats], bool]) -> float | None:
    """The noisiest point at which the channel's distribution works."""
    bits = CHANNELS[channel].read_bits

    def fails(db: float) -> bool:
        sigma = channels.noise_sigma(db, rate)
        fine = np.linspace(0, 1 + 5 * sigma, 200)[1:]
        borders = reads.borders_of(reads.best_thresholds(bits, sigma) if bits else fine)
        shares = _on_grid(reads.region_llrs(borders, sigma))
        return not works(np.exp(reads.log_odds(borders, sigma)) @ shares)

    low, high = border(fails, *_DB_RANGE, by_difference(_DB_STEP))
    if high == _DB_RANGE[1]:
        return None
    x = channels.point_at(channel, (low + high) / 2, rate)
    return round(x, 2) if CHANNELS[channel].in_db else float(f"{x:.3g}")


def threshold(code: Ensemble, channel: str, rate: float) -> float | None:
    """As a point of the channel, with the best levels for reads. None if it never decodes."""
    rounds = int(np.clip(_ROUND_EDGES / len(code.check_edges), *_ROUNDS))
    settings = *_tables(), _entropy(_GRID), rounds
    return _last_point(channel, rate, lambda given: bool(_decodes(code, given, *settings)))


def shannon_limit(channel: str, rate: float) -> float | None:
    return _last_point(channel, rate, lambda given: bool(1 - given @ _entropy(_GRID) > rate))
