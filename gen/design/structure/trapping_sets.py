"""An exhaustive census of small trapping sets.

An (a, b) set is a connected set of a variables that leaves b checks odd. It is *elementary* if no
check meets it more than twice, and *leafless* if each of its variables has two even checks or more.
The census holds the sets that are both, which are the ones that trap decoders.
"""

from dataclasses import dataclass, field

import numpy as np

from gen.codes.code import Code
from gen.design.structure import cycles
from gen.design.structure.cycles import Adjacency, adjacency
from gen.design.structure.symmetry import Symmetry, symmetry_of
from gen.design.work import OutOfWork, Work
from sim.common.arrays import Ints
from sim.common.compiling import allocating
from sim.decoder.graph import Graph

_STEP_COST = 16.0
_MOST_SETS = 1 << 20
_MOST_VARIABLES = 12
_LEAST_GROWTH = 2.5
"""Of the work, from one size to the next. It is usually 5 to 8."""
_FREE, _OPEN, _CLOSED = 0, 1, 2
"""A check is untouched, met once so far, or settled: met twice, or chosen to stay odd."""


@dataclass(frozen=True)
class SetClass:
    a: int
    b: int
    sets: Ints
    """One set of variables for each orbit."""
    orbit_sizes: Ints

    @property
    def count(self) -> int:
        return int(self.orbit_sizes.sum())


@dataclass(frozen=True)
class Census:
    symmetry: Symmetry
    girth: int | None
    classes: list[SetClass]
    """In order of a, then b."""
    searched: dict[int, int]
    """For each a, the b up to which the census is complete."""
    skipped: dict[int, int]
    """The same for the sizes that the budget did not cover."""
    costs: dict[int, float] = field(default_factory=dict)
    """The work that each size took."""

    def count(self, a: int, b: int) -> int | None:
        if self.searched.get(a, -1) < b:
            return None
        return sum(kind.count for kind in self.classes if (kind.a, kind.b) == (a, b))


@allocating
def _grow_from(
    links: Adjacency, root: int, most_odd: int, state: Ints, found: Ints, count: int, limit: float
) -> tuple[int, int]:
    """Add to `found` each set whose first variable is `root`, followed by its b.

    The set's checks are settled in the order in which they joined: each either takes a second
    variable or stays odd, so every set is reached once. Returns the new count, or -1 if room or
    steps ran out, and the steps taken.
    """
    start, neighbour, _ = links
    a = found.shape[1] - 1
    best_gain = int(state[-1])
    room = a * best_gain + 1
    members, spare = np.empty(a, np.int64), np.empty(a, np.int64)
    checks, owner = np.empty(room, np.int64), np.empty(room, np.int64)
    positions, options = np.empty(room, np.int64), np.empty(room, np.int64)
    size = listed = odd = settled_odd = depth = steps = position = 0
    joining, option = root, 0
    while steps < limit:
        if joining >= 0:
            for link in range(start[joining], start[joining + 1]):
                check = neighbour[link]
                state[check] += 1
                odd += 1 if state[check] == _OPEN else -1
                if state[check] == _OPEN:
                    checks[listed], owner[listed] = check, size
                    listed += 1
            members[size], spare[size] = joining, start[joining + 1] - start[joining] - 2
            state[joining] = 1
            size += 1
            steps += 3
            joining, option = -1, 0
            if size == a:
                leafless, run = True, 0
                for place in range(listed):
                    if place and owner[place] != owner[place - 1]:
                        run = 0
                    run += state[checks[place]] == _OPEN
                    leafless &= run <= spare[owner[place]]
                if leafless:
                    if count == len(found):
                        return -1, steps
                    for place in range(a):
                        found[count, place] = members[place]
                    found[count, a] = odd
                    count += 1
                position = listed
        while position < listed and option == 0 and state[checks[position]] != _OPEN:
            position += 1
        if position < listed:
            check = checks[position]
            degree = start[check + 1] - start[check]
            slack = most_odd + (a - size - 1) * best_gain - odd
            while option < degree and joining < 0:
                other = neighbour[start[check] + option]
                option += 1
                if other > root and not state[other]:
                    steps += 1
                    met, blocked = 0, False
                    for link in range(start[other], start[other + 1]):
                        met += state[neighbour[link]]
                        blocked |= state[neighbour[link]] == _CLOSED
                    weight = start[other + 1] - start[other]
                    if not blocked and weight > 1 and weight - 2 * met <= slack:
                        joining = other
            stays_odd = joining < 0 and option == degree
            if stays_odd and settled_odd < most_odd and spare[owner[position]] > 0:
                state[check] = _CLOSED
                spare[owner[position]] -= 1
                settled_odd += 1
                option += 1
            if joining >= 0 or (stays_odd and option > degree):
                positions[depth], options[depth] = position, option
                depth += 1
                position, option = position + 1, 0
                continue
        depth -= 1
        position, option = positions[max(depth, 0)], options[max(depth, 0)]
        if depth >= 0 and option > start[checks[position] + 1] - start[checks[position]]:
            state[checks[position]] = _OPEN
            spare[owner[position]] += 1
            settled_odd -= 1
            continue
        size -= 1
        state[members[size]] = 0
        for link in range(start[members[size]], start[members[size] + 1]):
            state[neighbour[link]] -= 1
            listed -= state[neighbour[link]] == _FREE
            odd += -1 if state[neighbour[link]] == _FREE else 1
        if depth < 0:
            return count, steps
    return -1, steps


def _sets_of_size(
    graph: Graph, symmetry: Symmetry, a: int, most_odd: int, work: Work
) -> list[SetClass]:
    links = adjacency(graph)
    state = np.zeros(graph.n + graph.m + 1, np.int32)
    state[-1] = graph.variable_degrees.max()
    found, count = np.empty((_MOST_SETS, a + 1), np.int32), 0
    roots = np.arange(0, graph.n, symmetry.order)
    # In a scattered order, the first roots predict the cost of the rest.
    roots = np.random.default_rng(0).permutation(roots[graph.variable_degrees[roots] > 1])
    before = work.spent
    for done, root in enumerate(roots.tolist(), 1):
        limit = work.left / _STEP_COST
        count, steps = _grow_from(links, root, most_odd, state, found, count, limit)
        work.record(steps * _STEP_COST + 3000)
        if count < 0:
            raise OutOfWork
        if done >= max(len(roots) / 10, 20):
            work.require((work.spent - before) / done * (len(roots) - done))
    work.record(600.0 * count)
    found = found[:count]
    return [
        SetClass(a, b, *symmetry.orbits(found[found[:, a] == b, :a]))
        for b in np.unique(found[:, a]).tolist()
    ]


def _reach(graph: Graph, girth: int) -> dict[int, int]:
    """The largest b to seek for each a: all sets near the girth, then only those with few."""
    degrees = graph.variable_degrees
    typical_spare = max(int(np.median(degrees)) - 2, 1)
    few = max(4, girth // 2) * typical_spare
    most_spare = max(int(degrees.max()) - 2, 0)
    small = max(5, girth // 2 + 1)
    return {
        a: min(a * most_spare, max(a * (typical_spare + 1), few) if a <= small else few)
        for a in range(2, max(_MOST_VARIABLES if girth > 8 else 8, min(girth // 2, 32)) + 1)
    }


def _add_size(census: Census, graph: Graph, a: int, most_odd: int, work: Work) -> None:
    if census.searched.get(a - 1, most_odd) <= most_odd:
        work.require(_LEAST_GROWTH * census.costs.get(a - 1, 0))
    before = work.spent
    census.classes.extend(_sets_of_size(graph, census.symmetry, a, most_odd, work))
    census.costs[a] = work.spent - before


def take_census(
    code: Code, work: Work, layer_rows: int = 1, earlier: Census | None = None
) -> Census:
    """All sets, smallest first, until the next size would cost more than is left.

    An `earlier` census of the same code saves time, but not work.
    """
    graph, symmetry = code.graph, symmetry_of(code, layer_rows)
    girth = cycles.girth(graph, symmetry)
    census = Census(symmetry, girth, [], {}, {})
    for a, most_odd in _reach(graph, girth or 0).items():
        try:
            if census.skipped:
                raise OutOfWork
            if earlier and a in earlier.costs:
                work.spend(earlier.costs[a])
                census.costs[a] = earlier.costs[a]
                census.classes.extend(kind for kind in earlier.classes if kind.a == a)
            elif girth and 2 * a >= girth:
                _add_size(census, graph, a, most_odd, work)
            every_b = a * max(int(graph.variable_degrees.max()) - 2, 0)
            none_exist = not girth or 2 * a < girth
            census.searched[a] = every_b if none_exist else most_odd
        except OutOfWork:
            census.skipped[a] = most_odd
    return census
