"""Grow short cycles into sets with few odd checks: the kernel of the hunt.

A set takes, again and again, the variable that meets most of its odd checks. If none meets two, it
takes an *ear*: a short path between two of them. Then it is taken apart, loosest variable first.
Each set on the way at which the odd checks stop falling is a find. The ears of a single variable
are the cycles through it, and those are the seeds.
"""

from typing import NamedTuple

import numpy as np

from gen.design.structure.cycles import adjacency
from sim.common.arrays import Array, Ints
from sim.common.compiling import helper, kernel
from sim.decoder.graph import Graph

_MOST_EARS = 1 << 15
_LONGEST_EAR = 12
_CHANCE_EARS = 40
"""Ears of a length that a set would have this many of by chance say nothing about it."""
_SIZE, _ODD, _RICH, _FOUND, _STEPS, _STAMP, _RANDOM = range(7)
"""The entries of `Grower.counts`."""
_STAMPED, _ORIGIN, _PARENT, _COST, _MEETINGS, _DEPTH = range(6)
"""The columns of `Grower.visits`."""
_ONE = np.uint32(1)
"""It keeps an index unsigned, which spares the test for a negative one."""


class Grower(NamedTuple):
    """One thread's graph and memory. Nodes are the variables, then the checks."""

    n: int
    start: Ints
    neighbour: Ints
    reach: Ints
    """For each number of odd checks, the most variables in an ear that is worth taking."""
    least_gain: int
    """A variable that lowers the odd checks by less than this gives way to an ear."""
    flags: Array
    """Whether each variable is in the set, and each check is odd."""
    surplus: Ints
    """Each variable's odd checks, less the number that makes it a candidate."""
    rich: Ints
    """The candidates, and some that no longer are."""
    members: Ints
    counts: Ints
    visits: Ints
    queue: Ints
    ears: Ints
    """The two nodes at which each ear's halves meet."""
    seen: Array
    """Hashes of sets already found. One may push out another."""
    found: Ints
    """Rows of a, b and the variables."""

    @classmethod
    def of(cls, graph: Graph, most_variables: int, room: int, seed: int) -> "Grower":
        start, neighbour, _ = adjacency(graph)
        degrees, nodes = graph.variable_degrees, graph.n + graph.m
        across = max(float(graph.check_degrees[graph.edge_check].mean()) - 1, 1)
        onward = max(float(np.median(degrees)) - 1, 1)
        odd = np.arange(most_variables * int(degrees.max()) + 1)[:, None]
        by_chance = (
            (odd * across) ** 2 / (2 * graph.n) * (across * onward) ** np.arange(_LONGEST_EAR)
        )
        counts = np.zeros(_RANDOM + 1, np.int64)
        counts[_RANDOM] = seed
        return cls(
            n=graph.n,
            start=start.astype(np.uint32),
            neighbour=neighbour.astype(np.uint32),
            reach=(by_chance < _CHANCE_EARS).sum(axis=1),
            least_gain=min(3 - round(onward), 0),
            flags=np.zeros(nodes, np.uint8),
            surplus=np.where(degrees > 2, -2, -1).astype(np.int16),
            rich=np.zeros(4096, np.uint32),
            members=np.zeros(most_variables, np.uint32),
            counts=counts,
            visits=np.zeros((nodes, _DEPTH + 1), np.int32),
            queue=np.zeros(nodes, np.uint32),
            ears=np.zeros((_MOST_EARS, 2), np.int32),
            seen=np.zeros(1 << 19, np.uint64),
            found=np.zeros((room, 2 + most_variables), np.int32),
        )


@helper
def _mixed(value: int) -> np.uint64:
    z = np.uint64(value + 1) * np.uint64(0x9E3779B97F4A7C15)
    return (z ^ z >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)


@helper
def _noise(counts: Ints) -> int:
    """From 0 to 1023."""
    counts[_RANDOM] += 1
    return np.int64(_mixed(counts[_RANDOM]) >> np.uint64(54))  # type: ignore[return-value]


@helper
def _gain(start: Ints, surplus: Ints, variable: int) -> int:
    """How many odd checks fewer there would be, if the variable joined or left."""
    degree = np.int64(start[np.uint64(variable + 1)]) - np.int64(start[np.uint64(variable)])
    return 2 * (surplus[np.uint64(variable)] + (2 if degree > 2 else 1)) - degree  # type: ignore[no-any-return]


@helper
def _toggle(g: Grower, variable: int) -> None:
    start, neighbour, surplus, rich, listed = (
        g.start,
        g.neighbour,
        g.surplus,
        g.rich,
        g.counts[_RICH],
    )
    g.flags[variable] ^= 1
    for link in range(start[variable], start[variable + 1]):
        check = neighbour[link]
        g.flags[check] ^= 1
        first, last = start[check], start[check + _ONE]
        g.counts[_STEPS] += last - first + 6
        g.counts[_ODD] += 1 if g.flags[check] else -1
        if not g.flags[check]:
            for place in range(first, last):
                surplus[neighbour[place]] -= 1
            continue
        for place in range(first, last):
            other = neighbour[place]
            surplus[other] += 1
            rich[listed & 4095] = other
            listed += surplus[other] == 0
    g.counts[_RICH] = min(listed, len(rich) - 1)


@helper
def _join(g: Grower, variable: int) -> None:
    if not g.flags[variable] and g.counts[_SIZE] < len(g.members):
        g.members[g.counts[_SIZE]] = variable
        g.counts[_SIZE] += 1
        _toggle(g, variable)


@helper
def _record(g: Grower, limits: Ints) -> None:
    a, b, row = g.counts[_SIZE], g.counts[_ODD], g.counts[_FOUND]
    if b > limits[a] or row == len(g.found):
        return
    digest = np.uint64(0)
    for place in range(a):
        digest += _mixed(np.int64(g.members[place]))
        g.found[row, 2 + place] = g.members[place]
    g.found[row, 0], g.found[row, 1] = a, b
    slot = (digest >> np.uint64(32)) % np.uint64(len(g.seen))
    g.counts[_FOUND] += g.seen[slot] != digest
    g.seen[slot] = digest


@helper
def _find_ears(g: Grower, longest: int, enough: int) -> int:
    """Spread from all odd checks at once, a whole level at a time. Returns the number of ears."""
    start, neighbour, visits, queue, flags = g.start, g.neighbour, g.visits, g.queue, g.flags
    g.counts[_STAMP] += 1
    stamp, head, tail, count = g.counts[_STAMP], 0, 0, 0
    links = np.uint64(0)
    for member in g.members[: g.counts[_SIZE]]:
        for check in neighbour[start[member] : start[member + 1]]:
            if flags[check] and visits[check, _STAMPED] != stamp:
                visits[check, _PARENT] = visits[check, _COST] = 0
                visits[check, _MEETINGS] = visits[check, _DEPTH] = 0
                visits[check, _STAMPED], visits[check, _ORIGIN], queue[tail] = stamp, check, check
                tail += 1
    for depth in range(1, longest + 1):
        level = tail - head
        turn = _noise(g.counts) * 7919 % max(level, 1)
        for _ in range(level):
            node, turn = queue[np.uint64(head + turn)], turn + 1 if turn + 1 < level else 0
            origin, cost = visits[node, _ORIGIN], visits[node, _COST]
            first, last = np.uint64(start[node]), np.uint64(start[node + _ONE])
            links += last - first
            for link in range(first, last):
                other = neighbour[link]
                if visits[other, _STAMPED] != stamp:
                    if not flags[other]:
                        spare = np.int64(start[other + _ONE] - start[other]) - 2 if depth % 2 else 0
                        visits[other, _STAMPED], visits[other, _ORIGIN] = stamp, origin
                        visits[other, _PARENT], visits[other, _COST] = node, cost + spare
                        visits[other, _MEETINGS], visits[other, _DEPTH] = 0, depth
                        queue[np.uint64(tail)] = other
                        tail += 1
                elif visits[other, _DEPTH] == depth and visits[other, _ORIGIN] != origin:
                    visits[other, _MEETINGS] += 1
                    if count < len(g.ears):
                        g.ears[np.uint64(count), 0], g.ears[np.uint64(count), 1] = node, other
                        count += 1
        head += level
        if count >= enough:
            break
    g.counts[_STEPS] += 4 * np.int64(links)
    return count


@helper
def _ear_rank(g: Grower, ear: int) -> int:
    """Low for an ear that adds few odd checks, or whose middle variable is on other ears too."""
    node, middle = g.ears[ear, 0], g.ears[ear, 1]
    shared = g.visits[middle, _MEETINGS] if middle < g.n else 1
    cost = g.visits[node, _COST] + g.visits[middle, _COST]
    return 600 * cost - 900 * shared + _noise(g.counts)  # type: ignore[no-any-return]


@helper
def _write_ear(g: Grower, ear: int, variables: Ints) -> None:
    """Its variables, and then -1."""
    size = 0
    for end in range(2):
        node = g.ears[ear, end]
        while g.visits[node, _DEPTH]:
            if node < g.n:
                variables[size] = node
                size += 1
            node = g.visits[node, _PARENT]
    variables[size] = -1


@helper
def _best_candidate(g: Grower) -> int:
    best, best_rank, kept = -1, 1024 * g.least_gain - 1, 0
    start, surplus, rich, flags = g.start, g.surplus, g.rich, g.flags
    g.counts[_STEPS] += 4 * g.counts[_RICH] + 20
    for place in range(g.counts[_RICH]):
        variable = rich[place]
        if surplus[variable] >= 0 and not flags[variable]:
            rich[kept] = variable
            kept += 1
            rank = 1024 * _gain(start, surplus, np.int64(variable)) + _noise(g.counts)
            if rank > best_rank:
                best, best_rank = variable, rank
    g.counts[_RICH] = kept
    return best


@helper
def _extension(g: Grower, path: Ints) -> bool:
    """Write to `path` what the set takes next, if anything."""
    path[0], path[1] = _best_candidate(g), -1
    if path[0] >= 0 or g.reach[g.counts[_ODD]] < 2:
        return bool(path[0] >= 0)
    best, best_rank = np.int64(-1), 1 << 40
    for ear in range(_find_ears(g, g.reach[g.counts[_ODD]], 1 + _noise(g.counts) // 256)):
        rank = _ear_rank(g, ear)
        if rank < best_rank:
            best, best_rank = np.int64(ear), rank
    if best >= 0:
        _write_ear(g, best, path)
    return bool(best >= 0)


@helper
def _grow(g: Grower, path: Ints, limits: Ints) -> None:
    """From the present set and this first extension."""
    falling, most_odd = True, 0
    while g.counts[_SIZE] < len(g.members):
        before, first = g.counts[_ODD], not most_odd
        if falling and not first and (path[1] >= 0 or _gain(g.start, g.surplus, path[0]) <= 0):
            _record(g, limits)
        for variable in path:
            if variable < 0:
                break
            _join(g, variable)
        falling = first or g.counts[_ODD] < before
        most_odd = g.counts[_ODD] + 5 if first else most_odd
        if not 0 < g.counts[_ODD] <= most_odd or not _extension(g, path):
            break
    if falling:
        _record(g, limits)


@helper
def _take_apart(g: Grower, limits: Ints) -> None:
    falling = False
    for size in range(g.counts[_SIZE], 0, -1):
        loosest, gain = 0, -(1 << 30)
        for place in range(size):
            own = _gain(g.start, g.surplus, np.int64(g.members[place]))
            if own >= gain:
                loosest, gain = place, own
        if falling and gain <= 0:
            _record(g, limits)
        falling = gain > 0
        _toggle(g, np.int64(g.members[loosest]))
        g.members[loosest], g.counts[_SIZE] = g.members[size - 1], size - 1
        g.counts[_STEPS] += 2 * size
    g.counts[_RICH] = 0


@helper
def _border(ranks: Ints, count: int, place: int) -> int:
    """What would stand at this place if the ranks were sorted."""
    low, high = -(1 << 24), 1 << 24
    while low < high:
        middle, below = (low + high) >> 1, 0
        for ear in range(np.uint64(count)):
            below += ranks[ear] <= middle
        low, high = (low, middle) if below > place else (middle + 1, high)
    return low


@kernel
def _grow_from(g: Grower, roots: Ints, limits: Ints, steps: float, paths: Ints, ranks: Ints) -> int:
    g.counts[_FOUND] = g.counts[_STEPS] = done = 0
    seeds = len(paths)
    while done < len(roots) and g.counts[_STEPS] < steps and 2 * g.counts[_FOUND] < len(g.found):
        _join(g, roots[done])
        count = _find_ears(g, np.int64(_LONGEST_EAR), seeds)
        for ear in range(count):
            ranks[ear] = _ear_rank(g, ear)
        g.counts[_STEPS] += 20 * count + 500
        taken, border = 0, _border(ranks, count, seeds) if count > seeds else 1 << 40
        for ear in range(count):
            if ranks[ear] <= border and taken < seeds:
                _write_ear(g, ear, paths[taken])
                taken += 1
        for path in range(taken):
            _join(g, roots[done])
            _grow(g, paths[path], limits)
            _take_apart(g, limits)
        _take_apart(g, limits)
        done += 1
    return done


def grow_from(
    g: Grower, roots: Ints, seeds: int, limits: Ints, steps: float
) -> tuple[Ints, int, int]:
    """Grow the best `seeds` cycles through each root, until roots, room or steps run out.

    `limits[a]` is the most odd checks of a find of a variables. Returns the finds, the number of
    roots done, and the steps taken.
    """
    paths, ranks = np.empty((seeds, _LONGEST_EAR + 1), np.int64), np.empty(len(g.ears), np.int32)
    done = _grow_from(g, roots, limits, float(steps), paths, ranks)
    return g.found[: g.counts[_FOUND]], done, int(g.counts[_STEPS])


def cache_folder() -> str:
    """Where numba keeps this kernel."""
    return str(_grow_from.stats.cache_path)
