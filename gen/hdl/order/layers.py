"""Layers: sets of checks that share no variable, and so can be updated together."""

import heapq

import numpy as np

from gen.codes.code import Code
from sim.common.arrays import Ints
from sim.decoder.graph import Graph

_RECOLOURINGS = 30
_TABU_STEPS = 3000


def same_decoding(code: Code, time: Ints) -> bool:
    """Whether updating base check c at `time[c]` gives each variable the code's check order."""
    checks, variables = (edges.ravel() for edges in code.base_edges())
    order = np.lexsort((np.argsort(code.check_order)[checks], variables))
    same_variable = np.diff(variables[order]) == 0
    return bool((np.diff(time[checks[order]])[same_variable] > 0).all())


def earliest_layers(graph: Graph) -> Ints:
    """The layer of each check, if each goes as early as the checks above it allow."""
    free_from = np.zeros(graph.n, np.int64)
    layers = np.zeros(graph.m, np.int64)
    for check in range(graph.m):
        variables = graph.variables_of(check)
        layers[check] = free_from[variables].max(initial=0)
        free_from[variables] = layers[check] + 1
    return layers


def _lowest_clear_bit(bits: int) -> int:
    return (~bits & (bits + 1)).bit_length() - 1


def _colour_by_saturation(graph: Graph) -> list[int]:
    """DSATUR: colour next the check whose neighbours already have the most colours."""
    colours, seen = [-1] * graph.m, [0] * graph.m
    queue = [(0, -int(degree), check) for check, degree in enumerate(graph.check_degrees)]
    heapq.heapify(queue)
    while queue:
        _, _, check = heapq.heappop(queue)
        if colours[check] >= 0:
            continue
        colour = colours[check] = _lowest_clear_bit(seen[check])
        for variable in graph.variables_of(check):
            for other in graph.checks_of(variable).tolist():
                if colours[other] < 0 and not seen[other] >> colour & 1:
                    seen[other] |= 1 << colour
                    degree = int(graph.check_degrees[other])
                    heapq.heappush(queue, (-seen[other].bit_count(), -degree, other))
    return colours


def _recolour(rows: list[list[int]], n: int, colours: list[int], rank: Ints) -> list[int]:
    """Greedy colouring, one old colour after another, which never needs more colours."""
    used, new = [0] * n, [0] * len(rows)
    for check in np.argsort(rank[colours], kind="stable").tolist():
        taken = 0
        for variable in rows[check]:
            taken |= used[variable]
        new[check] = _lowest_clear_bit(taken)
        for variable in rows[check]:
            used[variable] |= 1 << new[check]
    return new


def _drop_a_colour(neighbours: list[Ints], old: Ints, rng: np.random.Generator) -> Ints | None:
    """Tabu search (Hertz and de Werra): recolour clashing checks, but never straight back."""
    count = int(old.max())
    colours = np.where(old == count, rng.integers(count, size=len(old)), old)
    near = np.array([np.bincount(colours[others], minlength=count) for others in neighbours])
    banned_until, checks = np.zeros_like(near), np.arange(len(old))
    for step in range(_TABU_STEPS):
        clashes = near[checks, colours]
        clashing = np.flatnonzero(clashes)
        if not len(clashing):
            return colours
        gain = clashes[clashing, None] - near[clashing] + rng.random((len(clashing), count))
        gain -= len(old) * (banned_until[clashing] > step)
        gain[np.arange(len(clashing)), colours[clashing]] = -np.inf
        row, colour = divmod(int(gain.argmax()), count)
        check = clashing[row]
        banned_until[check, colours[check]] = step + rng.integers(1, 11) + 3 * len(clashing) // 5
        near[neighbours[check], colours[check]] -= 1
        near[neighbours[check], colour] += 1
        colours[check] = colour
    return None


def _drop_colours(graph: Graph, colours: Ints, least: int, rng: np.random.Generator) -> Ints:
    neighbours = [
        np.setdiff1d([other for v in graph.variables_of(c) for other in graph.checks_of(v)], c)
        for c in range(graph.m)
    ]
    neighbours = [others.astype(np.int64) for others in neighbours]
    while colours.max() >= least:
        fewer = _drop_a_colour(neighbours, colours, rng)
        if fewer is None:
            break
        colours = fewer
    return colours


def coloured_order(base: Code) -> Ints:
    """An order of the base checks with few layers: the natural one, unless colouring beats it."""
    natural = np.arange(base.block_shape[0] * base.Z)
    graph = base.base().with_check_order(natural).graph
    layers = earliest_layers(graph).max() + 1
    least = graph.variable_degrees.max()
    if layers == least:
        return natural
    colours = _colour_by_saturation(graph)
    rows = [graph.variables_of(check).tolist() for check in range(graph.m)]
    rng = np.random.default_rng(0)
    for _ in range(_RECOLOURINGS):
        if max(colours) + 1 > least:
            colours = _recolour(rows, graph.n, colours, rng.permutation(max(colours) + 1))
    fewest = _drop_colours(graph, np.array(colours), least, rng)
    return np.argsort(fewest, kind="stable") if fewest.max() + 1 < layers else natural
