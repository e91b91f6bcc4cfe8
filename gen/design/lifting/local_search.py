"""Local search over a lifting's indices: remove every required shape, then most of the others.

A move changes one unknown. Each shape has a price, and the price of a required shape rises while
it survives, which fills the local minima that plain descent would stay in.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from gen.design.lifting.constraints import Problem
from sim.common.arrays import Floats, Ints

_TERM_COST = 4.0
_HOT, _WARM, _COLD = 0.8, 0.35, 0.12
"""Temperatures, in the weight of one cycle."""


class Solution(NamedTuple):
    values: Ints
    required_left: float
    """The weight of the required shapes that survive."""
    wanted_left: float


class _State(NamedTuple):
    values: Ints
    sums: Ints
    open_walks: Ints
    """For each shape, how many of its walks have a nonzero sum."""
    price: Floats
    standing: Ints
    """The surviving required shapes come first; `place` is the inverse."""
    place: Ints
    totals: Floats
    """The number of surviving required shapes, their weight, and the other survivors' weight."""
    costs: Floats


@njit(cache=True, nogil=True, _nrt=False)
def _account(problem: Problem, state: _State, shape: int, sign: int) -> None:
    if not problem.required[shape]:
        state.totals[2] += sign * problem.weight[shape]
        return
    border = int(state.totals[0]) - (sign < 0)
    other, here = state.standing[border], state.place[shape]
    state.standing[border], state.standing[here] = shape, other
    state.place[other], state.place[shape] = here, border
    state.totals[0] += sign
    state.totals[1] += sign * problem.weight[shape]


@njit(cache=True, nogil=True, _nrt=False)
def _move(problem: Problem, state: _State, unknown: int, step: int) -> None:
    N, sums, open_walks = problem.N, state.sums, state.open_walks
    state.values[unknown] = (state.values[unknown] + step) % N
    for term in range(problem.unknown_start[unknown], problem.unknown_start[unknown + 1]):
        walk = problem.term_walk[term]
        old = sums[walk]
        sums[walk] = np.uint32(old + step * problem.term_factor[term]) % np.uint32(N)
        change = int(old == 0) - int(sums[walk] == 0)
        if change:
            shape = problem.owner[walk]
            if open_walks[shape] == 0 or open_walks[shape] + change == 0:
                _account(problem, state, shape, -change)
            open_walks[shape] += change


@njit(cache=True, nogil=True)
def _start(problem: Problem, values: Ints) -> _State:
    shapes = len(problem.weight)
    open_walks = np.zeros(shapes, np.int32)
    for walk in np.flatnonzero(problem.constant):
        open_walks[problem.owner[walk]] += 1
    state = _State(
        np.zeros_like(values),
        problem.constant.astype(np.int32),
        open_walks,
        problem.weight.copy(),
        np.arange(shapes),
        np.arange(shapes),
        np.zeros(3),
        np.zeros(problem.N),
    )
    for shape in np.flatnonzero(open_walks == 0):
        _account(problem, state, shape, 1)
    for unknown in range(len(values)):
        _move(problem, state, unknown, values[unknown])
    return state


@njit(cache=True, nogil=True, _nrt=False)
def _price_steps(problem: Problem, state: _State, unknown: int) -> int:
    """Set `costs[s]` to the price of this unknown's shapes that would survive adding s to it."""
    N, walks, factors, owner = problem.N, problem.term_walk, problem.term_factor, problem.owner
    sums, costs = state.sums, state.costs
    for step in range(N):
        costs[step] = 0
    first, last = problem.unknown_start[unknown], problem.unknown_start[unknown + 1]
    term = first
    while term < last:
        cycle = problem.term_cycle[term]
        if cycle >= 0:
            total = sums[np.uint32(walks[term])]
            step = total + ((factors[term] == 1) & (total != 0)) * (N - 2 * total)
            costs[np.uint32(step)] += state.price[np.uint32(cycle)]
            term += 1
            continue
        shape = owner[walks[term]]
        end, open_here = term + 1, int(sums[walks[term]] != 0)
        while end < last and owner[walks[end]] == shape:
            open_here += sums[walks[end]] != 0
            end += 1
        if open_here == state.open_walks[shape]:
            # Only these steps close the first walk. Factors are small, or near N.
            factor, short = np.uint32(factors[term]), np.uint32(N - sums[walks[term]])
            if 2 * factor > N:
                factor, short = np.uint32(N - factor), np.uint32(sums[walks[term]])
            short = np.uint32(0) if short == N else short
            for turns in range(factor):
                whole = np.uint32(short + turns * N)
                step = int(whole // factor)
                closed = bool(step * factor == whole)
                for other in range(term + 1, end):
                    closed &= np.uint32(sums[walks[other]] + step * factors[other]) % N == 0
                if closed:
                    costs[step] += state.price[shape]
        term = end
    return int(last - first + N + 8)


@njit(cache=True, nogil=True, _nrt=False)
def _keep_best(state: _State, best: Ints, score: Floats) -> None:
    required, wanted = state.totals[1], state.totals[2]
    if required < score[0] - 1e-6 or (required < score[0] + 1e-6 and wanted < score[1] - 1e-6):
        score[0], score[1] = required, wanted
        for unknown in range(len(best)):
            best[unknown] = state.values[unknown]


@njit(cache=True, nogil=True)
def _repair(problem: Problem, values: Ints, terms: float, seed: int) -> tuple[Ints, Floats]:
    """Pick a surviving required shape and make the best move on it, or raise its price."""
    np.random.seed(seed)
    state = _start(problem, values)
    best, score = values.copy(), state.totals[1:].copy()
    last_moved, raises = -1, 0
    while terms > 0 and state.totals[0]:
        shape = state.standing[np.random.randint(int(state.totals[0]))]
        chosen, chosen_step, least = -1, 0, np.inf
        terms -= 10
        first, last = problem.shape_start[shape], problem.shape_start[shape + 1]
        for unknown in problem.shape_unknown[first:last]:
            if unknown == last_moved:
                continue
            terms -= _price_steps(problem, state, unknown)
            for step in range(1, problem.N):
                change = state.costs[step] - state.costs[0]
                if change < least + 0.01:
                    change += 0.01 * np.random.random()
                    if change < least:
                        chosen, chosen_step, least = unknown, step, change
        last_moved = -1
        if least < 0.01:
            _move(problem, state, chosen, chosen_step)
            _keep_best(state, best, score)
            last_moved = chosen
        if least >= 0:
            state.price[shape] += problem.weight[shape]
            raises += 1
            if raises % (len(state.price) // 4 + 10) == 0:
                for other in range(len(state.price)):
                    state.price[other] += 0.3 * (problem.weight[other] - state.price[other])
    return best, score


@njit(cache=True, nogil=True)
def _anneal(
    problem: Problem, values: Ints, sweeps: int, hot: float, cold: float, seed: int
) -> tuple[Ints, Floats]:
    """Redraw each unknown in turn, with odds that favour low prices more and more."""
    np.random.seed(seed)
    state = _start(problem, values)
    best, score = values.copy(), state.totals[1:].copy()
    costs, required = state.costs, np.flatnonzero(problem.required)
    state.price[required] *= 3
    for sweep in range(sweeps):
        temperature = hot + (cold - hot) * sweep / sweeps
        for unknown in range(len(values)):
            _price_steps(problem, state, unknown)
            least, total = costs.min(), 0.0
            for step in range(problem.N):
                excess = (costs[step] - least) / temperature
                total += np.exp(-excess) if excess < 12 else 0.0
                costs[step] = total
            step = int(np.searchsorted(costs, total * np.random.random(), side="right"))
            if 0 < step < problem.N:
                _move(problem, state, unknown, step)
                _keep_best(state, best, score)
        if score[0] + score[1] < 1e-6:
            break
        # A good state that keeps a few required shapes is worthless, so in the end they must go.
        insist = sweep > 0.8 * sweeps and state.totals[2] < 0.9 * score[1]
        for shape in state.standing[: int(state.totals[0])]:
            state.price[shape] += 1.0 if insist else 0.3 * temperature
        if sweep % 16 == 0 and not insist:
            for shape in required:
                state.price[shape] += 0.02 * (problem.weight[shape] - state.price[shape])
    return best, score


@njit(cache=True, nogil=True)
def _descend(problem: Problem, values: Ints, least_gain: float, seed: int) -> tuple[Ints, Floats]:
    """Make the moves that gain most first, down to those that gain `least_gain`."""
    np.random.seed(seed)
    state = _start(problem, values)
    state.price[problem.required] = 2 * state.totals[2]
    wanted = state.totals[2] / 2
    while wanted > least_gain:
        for unknown in np.random.permutation(len(values)):
            _price_steps(problem, state, unknown)
            first = np.random.randint(problem.N)
            step = (first + np.roll(state.costs, -first).argmin()) % problem.N
            if state.costs[0] - state.costs[step] > wanted:
                _move(problem, state, unknown, step)
        wanted *= 0.8
    return state.values, state.totals[1:]


def sweep_cost(problem: Problem) -> float:
    """The work of considering each unknown once."""
    unknowns = len(problem.unknown_start) - 1
    in_sets = int((np.bincount(problem.owner)[problem.owner[problem.term_walk]] > 1).sum())
    return _TERM_COST * (len(problem.term_walk) + 3 * in_sets + unknowns * (3 * problem.N + 25))


def _solution(values: Ints, score: Floats) -> Solution:
    return Solution(values, round(float(score[0]), 4), round(float(score[1]), 4))


def repair(problem: Problem, values: Ints, work: float, rng: np.random.Generator) -> Solution:
    """The first solution with no required shape, or the nearest to one."""
    return _solution(*_repair(problem, values, work / _TERM_COST, int(rng.integers(1 << 31))))


def anneal(
    problem: Problem, values: Ints, work: float, rng: np.random.Generator, *, gently: bool = False
) -> Solution:
    """The best solution met, never worse than `values`. `gently` keeps much of their structure."""
    sweeps = max(int(work / sweep_cost(problem)), 1)
    hot = _WARM if gently else _HOT
    return _solution(*_anneal(problem, values, sweeps, hot, _COLD, int(rng.integers(1 << 31))))


def descend(
    problem: Problem, values: Ints, least_gain: float, rng: np.random.Generator
) -> Solution:
    """Change few unknowns, each for a gain of at least `least_gain`, and add no required shape."""
    return _solution(*_descend(problem, values, least_gain, int(rng.integers(1 << 31))))
