"""Local search over a lifting's indices: remove every required shape, then most of the others.

A move changes one unknown. Each shape has a price, and the price of a required shape rises while
it survives, which fills the local minima that plain descent would stay in.
"""

from typing import NamedTuple

import numpy as np

from gen.design.lifting.constraints import Problem
from sim.common.arrays import Floats, Ints
from sim.common.compiling import allocating, helper, kernel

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


@helper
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


@helper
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
                _account(problem, state, np.int64(shape), -change)
            open_walks[shape] += change


@kernel
def _move_to(problem: Problem, state: _State, values: Ints) -> None:
    for shape in range(len(state.price)):
        if not state.open_walks[shape]:
            _account(problem, state, shape, np.int64(1))
    for unknown in range(len(values)):
        _move(problem, state, unknown, values[unknown])


def _start(problem: Problem, values: Ints) -> _State:
    shapes = len(problem.weight)
    state = _State(
        np.zeros_like(values),
        problem.constant.astype(np.int32),
        np.bincount(problem.owner[problem.constant != 0], minlength=shapes).astype(np.int32),
        problem.weight.copy(),
        np.arange(shapes),
        np.arange(shapes),
        np.zeros(3),
        np.zeros(problem.N),
    )
    _move_to(problem, state, values)
    return state


@helper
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


@helper
def _keep_best(state: _State, best: Ints, score: Floats) -> None:
    required, wanted = state.totals[1], state.totals[2]
    if required < score[0] - 1e-6 or (required < score[0] + 1e-6 and wanted < score[1] - 1e-6):
        score[0], score[1] = required, wanted
        for unknown in range(len(best)):
            best[unknown] = state.values[unknown]


@kernel
def _repair(
    problem: Problem, state: _State, best: Ints, score: Floats, terms: float, seed: int
) -> None:
    """Pick a surviving required shape and make the best move on it, or raise its price."""
    np.random.seed(seed)
    last_moved, raises = -1, 0
    while terms > 0 and state.totals[0]:
        shape = state.standing[np.random.randint(int(state.totals[0]))]
        chosen, chosen_step, least = -1, 0, np.inf
        terms -= 10
        first, last = problem.shape_start[shape], problem.shape_start[shape + 1]
        for unknown in problem.shape_unknown[first:last]:
            if unknown == last_moved:
                continue
            terms -= _price_steps(problem, state, np.int64(unknown))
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


@kernel
def _anneal(
    problem: Problem, state: _State, best: Ints, score: Floats, sweeps: int, hot: float, seed: int
) -> None:
    """Redraw each unknown in turn, with odds that favour low prices more and more."""
    np.random.seed(seed)
    costs = state.costs
    for sweep in range(sweeps):
        temperature = hot + (_COLD - hot) * sweep / sweeps
        for unknown in range(len(best)):
            _price_steps(problem, state, unknown)
            least, total = costs[0], 0.0
            for step in range(problem.N):
                least = min(least, costs[step])
            for step in range(problem.N):
                excess = (costs[step] - least) / temperature
                total += np.exp(-excess) if excess < 12 else 0.0
                costs[step] = total
            drawn, step = total * np.random.random(), 0
            while step < problem.N and costs[step] <= drawn:
                step += 1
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
            for shape in range(len(state.price)):
                state.price[shape] += 0.02 * (problem.weight[shape] - state.price[shape])


@allocating
def _descend(problem: Problem, state: _State, least_gain: float, seed: int) -> None:
    """Make the moves that gain most first, down to those that gain `least_gain`."""
    np.random.seed(seed)
    wanted = state.totals[2] / 2
    while wanted > least_gain:
        for unknown in np.random.permutation(len(state.values)):
            _price_steps(problem, state, unknown)
            first = np.random.randint(problem.N)
            step = (first + np.roll(state.costs, -first).argmin()) % problem.N
            if state.costs[0] - state.costs[step] > wanted:
                _move(problem, state, unknown, step)
        wanted *= 0.8


def sweep_cost(problem: Problem) -> float:
    """The work of considering each unknown once."""
    unknowns = len(problem.unknown_start) - 1
    in_sets = int((np.bincount(problem.owner)[problem.owner[problem.term_walk]] > 1).sum())
    return _TERM_COST * (len(problem.term_walk) + 3 * in_sets + unknowns * (3 * problem.N + 25))


def _solution(values: Ints, score: Floats) -> Solution:
    return Solution(values, round(float(score[0]), 4), round(float(score[1]), 4))


def repair(problem: Problem, values: Ints, work: float, rng: np.random.Generator) -> Solution:
    """The first solution with no required shape, or the nearest to one."""
    state = _start(problem, values)
    best = values.copy(), state.totals[1:].copy()
    _repair(problem, state, *best, work / _TERM_COST, int(rng.integers(1 << 31)))
    return _solution(*best)


def anneal(
    problem: Problem, values: Ints, work: float, rng: np.random.Generator, *, gently: bool = False
) -> Solution:
    """The best solution met, never worse than `values`. `gently` keeps much of their structure."""
    sweeps = max(int(work / sweep_cost(problem)), 1)
    state = _start(problem, values)
    state.price[problem.required] *= 3
    best = values.copy(), state.totals[1:].copy()
    _anneal(problem, state, *best, sweeps, _WARM if gently else _HOT, int(rng.integers(1 << 31)))
    return _solution(*best)


def descend(
    problem: Problem, values: Ints, least_gain: float, rng: np.random.Generator
) -> Solution:
    """Change few unknowns, each for a gain of at least `least_gain`, and add no required shape."""
    state = _start(problem, values)
    state.price[problem.required] = 2 * state.totals[2]
    _descend(problem, state, least_gain, int(rng.integers(1 << 31)))
    return _solution(state.values, state.totals[1:])
