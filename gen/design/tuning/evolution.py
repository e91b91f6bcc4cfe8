"""Density evolution of fixed-point min-sum with LLRs: the decoder on a code without cycles.

It floods, with two iterations for each layered one. It only ever shortlists.
"""

import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numba import njit

from gen.design.protograph.ensemble import Ensemble
from sim.channel.channel_kinds import kind_of
from sim.channel.channels import llr_probabilities
from sim.common.arrays import Floats, Ints
from sim.decoder.spec import DecoderSpec

_MOST_ROUNDS = 40
_NEGLIGIBLE = np.float32(1e-15)
_CLEAN = 1e-4
"""The share of wrong bits at which decoding counts as done."""
_DB_RANGE = (-3.0, 17.0)

_BLOCK = 16
"""A total's distribution is a multiple of twice this long, so that its loops are whole vectors."""

_compiled = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
_helper = njit(cache=True, nogil=True, fastmath=True, error_model="numpy", _nrt=False)
u64 = np.uint64
_Room: TypeAlias = tuple[Floats, Ints, Floats]


@_helper
def _add(total: Floats, message: Floats, levels: Ints, wide: Floats) -> None:
    """Add a message, by sign and level, to a total. Totals beyond the ends stay at the ends.

    `wide` holds the total between margins of zeros. Mass that leaves is found from running sums.
    """
    size, top = u64(len(total)), u64(levels[-1])
    for i in range(size):
        wide[top + i], total[i] = total[i], 0
    below = above = lost_below = lost_above = np.float32(0)
    passed = u64(0)
    for place in range(len(levels)):
        level = u64(levels[place])
        up, down = np.float32(message[0, place]), np.float32(message[1, place])
        up, down = up * (up > _NEGLIGIBLE), down * (down > _NEGLIGIBLE)
        if up + down:
            for i in range(size):
                total[i] += up * wide[top - level + i] + down * wide[top + level + i]
        while passed < level:
            below, above = below + wide[top + passed], above + wide[top + size - passed - u64(1)]
            passed += u64(1)
        lost_below, lost_above = lost_below + down * below, lost_above + up * above
    total[0] += lost_below
    total[-1] += lost_above
    for i in range(size):
        total[i] *= total[i] > _NEGLIGIBLE


@_helper
def _send(total: Floats, places: Ints, sent: Floats) -> None:
    middle, levels = len(total) // 2, sent.shape[1]
    for place in range(levels):
        sent[0, place] = sent[1, place] = 0
    up = down = 0.5 * float(total[middle])
    whole, magnitude = 0.0, 1
    for place in range(levels):
        while magnitude < middle and places[magnitude] <= place:
            up, down = up + total[middle + magnitude], down + total[middle - magnitude]
            magnitude += 1
        if place == places[middle]:
            down += total[0]
        sent[0, place], sent[1, place], whole = up, down, whole + up + down
        up = down = 0.0
    for place in range(levels):
        sent[0, place], sent[1, place] = sent[0, place] / whole, sent[1, place] / whole


@_helper
def _column(
    edges: Ints, places: Ints, levels: Ints, answers: Floats, sent: Floats, room: _Room
) -> float:
    """From the input in `stack[0]`, send along each edge. It gives the chance of a wrong bit.

    Halving the edges again and again leaves each one out in d·log(d) additions.
    """
    stack, spans, wide = room
    spans[0, 0], spans[0, 1], depth = 0, len(edges), 0
    for place in range(len(edges)):
        if place and edges[place] == edges[place - 1]:
            continue
        while place >= spans[depth, 1]:
            depth -= 1
        while spans[depth, 1] - spans[depth, 0] > 1:
            low, high = spans[depth, 0], spans[depth, 1]
            half = (low + high) // 2
            own, others = (
                ((low, half), (half, high)) if place < half else ((half, high), (low, half))
            )
            depth += 1
            spans[depth, 0], spans[depth, 1] = own
            for i in range(stack.shape[1]):
                stack[depth, i] = stack[depth - 1, i]
            for other in range(others[0], others[1]):
                _add(stack[depth], answers[edges[other]], levels, wide)
        _send(stack[depth], places[edges[place]], sent[edges[place]])
    total, middle = stack[depth], stack.shape[1] // 2
    if len(edges):
        _add(total, answers[edges[-1]], levels, wide)
    wrong = total[middle] / 2
    for i in range(middle):
        wrong += total[i]
    return float(wrong)


@_helper
def _check(edges: Ints, sent: Floats, answers: Floats, room: Floats) -> None:
    """An answer reaches a level if all the others do, and signs multiply."""
    degree, tails, others, above = len(edges), room[0], room[1], room[2]
    for i in range(degree):
        tails[0, i] = tails[1, i] = above[0, i] = above[1, i] = 0
    for place in range(sent.shape[2] - 1, -1, -1):
        for kind in range(2):
            before = after = 1.0
            for i in range(degree):
                tails[kind, i] += (
                    sent[edges[i], 0, place] + (1 - 2 * kind) * sent[edges[i], 1, place]
                )
                others[kind, i], before = before, before * tails[kind, i]
            for i in range(degree - 1, -1, -1):
                others[kind, i], after = others[kind, i] * after, after * tails[kind, i]
        for i in range(degree):
            for sign in range(2):
                reached = (others[0, i] + (1 - 2 * sign) * others[1, i]) / 2
                answers[edges[i], sign, place] = max(reached - above[sign, i], 0)
                above[sign, i] = reached


@_compiled
def _evolve(
    code: Ensemble, inputs: Floats, levels: Ints, places: Ints, weights: Floats, rounds: int
) -> Floats:
    """The weighted chance of a wrong bit before each round, until it is below 1 or stalls.

    `inputs` has the distribution for a column that is sent, then for one that is punctured.
    """
    size = inputs.shape[1]
    answers, sent = np.zeros((2, len(places), 2, len(levels)))
    answers[:, 0, 0] = 1
    stack, wide = np.zeros((34, size), np.float32), np.zeros(size + 2 * levels[-1], np.float32)
    room, check_room = (
        (stack, np.zeros((34, 2), np.int64), wide),
        np.zeros((3, 2, len(code.check_edges))),
    )
    wrong = np.zeros(rounds + 1)
    for done in range(rounds + 1):
        for kind in range(len(weights)):
            for i in range(size):
                stack[0, i] = inputs[int(code.punctured[kind]), i]
            edges = code.column_edges[code.column_start[kind] : code.column_start[kind + 1]]
            wrong[done] += weights[kind] * _column(edges, places, levels, answers, sent, room)
        if wrong[done] < 1 or (done > 4 and abs(wrong[done] / wrong[done - 2] - 1) < 1e-3):
            return wrong[: done + 1]
        for kind in range(len(code.check_start) - 1):
            edges = code.check_edges[code.check_start[kind] : code.check_start[kind + 1]]
            _check(edges, sent, answers, check_room)
    return wrong


@lru_cache(maxsize=256)
def _symbols(llr_bits: int, llr_step: float, x: float, rate: float, channel: str) -> Floats:
    return llr_probabilities(DecoderSpec(llr_bits=llr_bits, llr_step=llr_step), x, rate, channel)


def _reach(spec: DecoderSpec) -> int:
    """Totals from here on are not told apart. A limit on the totals is ignored."""
    top = spec.message_limit
    longest = max(map(len, spec.tables), default=math.ceil((top + spec.offset) / spec.scale))
    reach = max(longest, spec.input_magnitude(spec.llr_limit)) + top
    return (reach // _BLOCK + 1) * _BLOCK


class Evolution:
    def __init__(self, code: Ensemble, rate: float, iterations: int, channel: str = "awgn") -> None:
        self.code, self.rate, self.channel = code, rate, channel
        self.rounds = max(min(2 * iterations, _MOST_ROUNDS), 1)
        weights = np.diff(code.column_start)
        # A column of weight 1 improves only after all the others, and helps none of them.
        core = code.columns * (weights >= min(weights.max(), 2))
        self._core = core / core.sum() / _CLEAN
        self._checked = code.columns * (weights > 0)

    def cost(self, spec: DecoderSpec) -> float:
        """The work of one run through all the rounds."""
        additions = len(self.code.check_degree) * 3
        return 2e5 + self.rounds * additions * (150 + len(spec.levels) * (25 + 0.25 * _reach(spec)))

    def _wrong(self, spec: DecoderSpec, x: float, weights: Floats) -> Floats:
        code, reach = self.code, _reach(spec)
        inputs = np.array([*map(spec.input_magnitude, range(spec.llr_limit + 1))])
        symbols = _symbols(spec.llr_bits, spec.llr_step, x, self.rate, self.channel)
        channel = np.zeros((2, 2 * reach), np.float32)
        channel[0] = np.bincount(reach + np.r_[-inputs[:0:-1], inputs], symbols, 2 * reach)
        channel[0] *= channel[0] > _NEGLIGIBLE
        channel[1, reach] = 1
        tables = spec.tables or [[*map(spec.message_magnitude, range(reach + 1))]]
        padded = [[*table, *table[-1:] * reach][: reach + 1] for table in tables]
        levels = np.array(spec.levels)
        places = np.searchsorted(levels, padded)
        places = places[spec.table_number(code.check_degree, code.column_weight)]
        wrong: Floats = _evolve(code, channel, levels, places, weights, self.rounds)
        return wrong

    def rounds_needed(self, spec: DecoderSpec, x: float) -> float:
        """To the fraction of a round. Beyond `rounds`, it grows with the errors that are left."""
        wrong = np.log(self._wrong(spec, x, self._core) + _NEGLIGIBLE)
        if wrong[-1] >= 0:
            return float(self.rounds + wrong[-1])
        spare = wrong[-1] / (wrong[-1] - wrong[-2]) if len(wrong) > 1 else 0
        return float(max(len(wrong) - 1 - spare, 0.01))

    def threshold(self, spec: DecoderSpec, near: float | None = None) -> float:
        """The Eb/N0 from which the rounds suffice, to 0.003 dB. A good guess saves time."""
        low, high = _DB_RANGE
        high += kind_of(self.channel).handicap_db
        guesses = [] if near is None else [near - 0.08, near + 0.08, near - 0.4, near + 0.4]
        while high - low > 0.003:
            x = next((guess for guess in guesses if low < guess < high), (low + high) / 2)
            low, high = (low, x) if self.rounds_needed(spec, x) < self.rounds else (x, high)
        return high

    def excess_floor(self, spec: DecoderSpec, x: float, allowed: float) -> float:
        """The log of how many times `allowed` a frame's wrong bits stay at, or else 0."""
        return math.log(max(self._wrong(spec, x, self._checked / allowed)[-1], 1))
