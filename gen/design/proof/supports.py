"""Find every error pattern of one weight that can defeat a Gallager decoder, without trying all.

Send the zero word. A wrong message needs a cause:

- from a check, at least one wrong message from another of its variables;
- from a variable, enough wrong messages from its other checks (fewer if it is itself in error).

Unrolled over the schedule, these give each message a family of *supports*: sets of variables, one
of which must lie in the error pattern for the message to be wrong. Supports grow with each
iteration. One that outgrows the weight is dropped, and one that reaches it is a whole pattern and
goes to the real decoder. So, by induction: *under a pattern that has not gone to the decoder, every
wrong message has a stored support inside the pattern.*

When no decision has a support left, those patterns have all been corrected, unless the decoder
stopped earlier on a wrong codeword. That needs a set of wrong decisions in which none is alone at
a check, which gives supports in the same way. Supports that do not die out are *retired*: all the
patterns that contain them go to the decoder.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gen.design.harm.screen import Screen, pattern_cost
from gen.design.proof.families import join, minimal, shift_family, sizes_of
from gen.design.structure.symmetry import Symmetry, inverse
from gen.design.work import OutOfWork
from sim.common.arrays import Ints
from sim.decoder.graph import Graph

_STEP_COST = 14.0
_ROW_COST = 25.0
_CALL_COST = 12_000.0
_MOST_IN_A_JOIN = 1 << 23
_MOST_STORED = 1 << 26
_STOP_ROUNDS = 8


def _matched_edges(graph: Graph, symmetry: Symmetry, layer_rows: int) -> Ints:
    """Each variable's edges, in an order in which every shift maps its k-th to its image's k-th."""
    if layer_rows == 1 or symmetry.order == 1:
        return graph.variable_edges
    # A shift may swap two checks of one layer, so tell them apart by how they look from there.
    places = graph.check_start[graph.edge_check, None] + np.arange(graph.check_degrees.max())
    real = places < graph.check_start[graph.edge_check + 1, None]
    back = inverse(graph.edge_variable % symmetry.order, symmetry.outer, symmetry.inner)
    seen = np.where(real, symmetry.shift(graph.edge_variable[places * real], back[:, None]), -1)
    return np.lexsort((*np.sort(seen, axis=1).T, graph.edge_variable))


class _Supports:
    """Families are kept for the first variable of each orbit, and shifted for the others."""

    def __init__(self, screen: Screen, symmetry: Symmetry) -> None:
        self.screen, self.symmetry = screen, symmetry
        self.graph, self.spec, self.work = screen.graph, screen.spec, screen.work
        graph = self.graph
        self.firsts = range(0, graph.n, symmetry.order)
        self.empty: Ints = np.empty((0, screen.weight), np.int32)
        self.scratch = np.empty((_MOST_IN_A_JOIN, screen.weight), np.int32)
        variables = graph.edge_variable
        matched = _matched_edges(graph, symmetry, self.spec.layer_rows)
        rank = np.argsort(matched) - graph.variable_start[variables]
        first_of = variables - variables % symmetry.order
        self.stand_in = matched[graph.variable_start[first_of] + rank]
        earliest = np.full(graph.edges, graph.m)
        np.minimum.at(earliest, self.stand_in, graph.edge_check)
        edges = np.unique(self.stand_in)
        self.schedule: list[int] = edges[np.argsort(earliest[edges], kind="stable")].tolist()
        self.turn = earliest // self.spec.rows_together(graph.m)
        """The first layer in which each edge's orbit is updated."""
        self.sent: dict[int, Ints] = {}
        """The family of the latest message from a variable along each edge."""

    def _alone(self, variable: int) -> Ints:
        family = np.full((1, self.screen.weight), -1, np.int32)
        family[0, 0] = variable
        return family

    def _other_edges(self, edge: int) -> list[int]:
        check = self.graph.edge_check[edge]
        first, last = self.graph.check_start[check : check + 2]
        return [other for other in range(first, last) if other != edge]

    def _gather(self, parts: Iterable[tuple[Ints, int]]) -> Ints:
        """The union of families, each moved from its orbit's start to the given variable."""
        outer, inner = self.symmetry.outer, self.symmetry.inner
        moved = [shift_family(f, v % (outer * inner), outer, inner) for f, v in parts if len(f)]
        family = np.concatenate([self.empty, *moved])
        self.work.spend(_CALL_COST + _ROW_COST * len(family))
        return family

    def _received(self, edge: int) -> Ints:
        variables = self.graph.edge_variable
        if edge not in self.sent:
            # Until a check has spoken, it agrees with the channel bit.
            return self._alone(variables[edge])
        others = self._other_edges(edge)
        return self._gather((self.sent[self.stand_in[e]], int(variables[e])) for e in others)

    def _both(self, left: Ints, right: Ints) -> Ints:
        if not len(left) or not len(right):
            return self.empty
        if len(left) < len(right):
            left, right = right, left
        count, steps = join(left, right, self.scratch, self.work.left / _STEP_COST)
        self.work.record(_CALL_COST + _STEP_COST * steps)
        if count < 0:
            raise OutOfWork
        return self.scratch[:count].copy()

    def _split(self, *families: Ints) -> tuple[Ints, Ints]:
        family = np.concatenate(families)
        self.work.spend(_CALL_COST + _ROW_COST * len(family))
        return minimal(family)

    def _at_least(self, needed: int, families: Sequence[Ints]) -> Ints:
        """Supports for `needed` (one or more) of the messages to be wrong together."""
        live = sorted((family for family in families if len(family)), key=len)
        reaching = [self.empty] * (needed + 1)
        for seen, family in enumerate(live, 1):
            least_useful = max(needed - (len(live) - seen), 1)
            for count in range(min(seen, needed), least_useful - 1, -1):
                new = family if count == 1 else self._both(reaching[count - 1], family)
                reaching[count] = np.concatenate([reaching[count], new])
                if 1 < count < needed:
                    reaching[count] = np.concatenate(self._split(reaching[count]))
        return reaching[needed]

    def _wrong(
        self, variable: int, edges: Sequence[int], dissent: int, *, screen_own: bool = True
    ) -> Ints:
        """Supports for a wrong output of a variable that flips when `dissent` of `edges` do."""
        received = [self._received(edge) for edge in edges]
        own, agreeing = self._alone(variable), len(edges) - dissent + 1
        if agreeing > 0:
            own = self._both(own, self._at_least(agreeing, received))
        if not screen_own:
            own = own[own[:, -1] < 0]
        stored, complete = self._split(own, self._at_least(dissent, received))
        self.screen.add(complete)
        return stored

    def _paced(self, items: Sequence[int]) -> Iterator[int]:
        """The items, giving up early if the first of them show that the rest cost too much."""
        before = self.work.spent + self.screen.waiting_cost
        for done, item in enumerate(items):
            if done > len(items) // 20 + 2:
                so_far = self.work.spent + self.screen.waiting_cost - before
                self.work.require(so_far / done * (len(items) - done))
            yield item

    def _iterate(self) -> None:
        updated: dict[int, Ints] = {}
        stored = turn = 0
        for edge in self._paced(self.schedule):
            if self.turn[edge] > turn:
                self.sent |= updated
                updated, turn = {}, self.turn[edge]
            variable = int(self.graph.edge_variable[edge])
            edges = self.graph.edges_of(variable).tolist()
            degree = len(edges)
            flip = self.spec.flip_threshold(degree)
            # Where one wrong message keeps both a message and the decision of an erroneous
            # variable wrong, `_decisions` has already screened those patterns.
            repeated = flip + 1 == degree == self.spec.decision_threshold(degree)
            others = [other for other in edges if other != edge]
            updated[edge] = self._wrong(variable, others, flip, screen_own=not repeated)
            stored += len(updated[edge])
            if stored > _MOST_STORED:
                raise OutOfWork
        self.sent |= updated

    def _decisions(self) -> dict[int, Ints]:
        decisions = {}
        for variable in self._paced(self.firsts):
            edges = self.graph.edges_of(variable).tolist()
            needed = self.spec.decision_threshold(len(edges))
            decisions[variable] = self._wrong(variable, edges, needed)
        return decisions

    def _wrong_codewords(self, decisions: dict[int, Ints]) -> list[Ints]:
        """Supports for the wrong decisions to satisfy every check."""
        members, order = dict(decisions), self.symmetry.order
        for _ in range(_STOP_ROUNDS):
            for variable in self._paced([v for v, family in members.items() if len(family)]):
                stored, complete = members[variable], self.empty
                for edge in self.graph.edges_of(variable):
                    if len(stored) or len(complete):
                        others = self.graph.edge_variable[self._other_edges(edge)].tolist()
                        partners = self._gather((members[v - v % order], v) for v in others)
                        both = self._both(np.concatenate([stored, complete]), partners)
                        stored, complete = self._split(both)
                self.screen.add(complete)
                members[variable] = stored
        return list(members.values())

    def _cores(self, families: Iterable[Ints]) -> list[Ints]:
        """The families' sets, one for each orbit, in an array for each size."""
        sets = np.concatenate(list(families))
        self.work.spend(10 * _ROW_COST * len(sets))
        sizes = sizes_of(sets)
        return [self.symmetry.orbits(sets[sizes == size, :size])[0] for size in np.unique(sizes)]

    def _retiring_cost(self, families: Iterable[Ints]) -> float:
        weight, patterns = self.screen.weight, 0.0
        for family in families:
            for size, count in enumerate(np.bincount((family >= 0).sum(axis=1))):
                patterns += int(count) * math.comb(self.graph.n - size, weight - size)
        return patterns * pattern_cost(self.graph, self.spec)

    def _retire(self, cores: list[Ints]) -> None:
        self.work.require(self._retiring_cost(cores))
        for family in cores:
            for core in family:
                self.screen.add_supersets(core)

    def run(self) -> None:
        costs: list[float] = []
        lasting: list[Ints] = []
        for iteration in range(self.spec.iterations + 1):
            if iteration:
                self._iterate()
            decisions = self._decisions()
            costs.append(self._retiring_cost(decisions.values()))
            stagnant = iteration >= 3 and costs[-1] > 0.8 * costs[-3]
            if costs[-1] <= self.work.spent / 10 or stagnant or iteration == self.spec.iterations:
                lasting += decisions.values()
                break
            lasting += self._wrong_codewords(decisions)
        self._retire(self._cores(lasting))
        self.screen.flush()


def screen_supported(screen: Screen, symmetry: Symmetry) -> None:
    """Decode, up to symmetry, a collection of patterns that holds every failing one."""
    if screen.weight < 2:
        raise ValueError("supports start as single variables, so the weight must be at least 2")
    _Supports(screen, symmetry).run()
