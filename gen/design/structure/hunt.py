"""A hunt for light codewords, and for trapping sets far beyond the census.

It needs no decoder. It is a randomised search, so what it finds exists, and what it does not find
may exist too.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from gen.codes.code import Code
from gen.design.structure.codewords import lightest_codeword
from gen.design.structure.growth import Grower, grow_from
from gen.design.structure.symmetry import Symmetry, symmetry_of
from gen.design.structure.trapping_sets import SetClass
from gen.design.threads import side_by_side, together
from gen.design.work import SECOND, Work
from sim.common.arrays import Flags, Ints
from sim.decoder.graph import Graph

_STEP_COST = 1.3
_STREAMS = 2
"""Fixed, so that the finds do not depend on the machine."""
_MOST_SETS = 20_000
"""Of one size, with their images."""
_LEAST_ORBITS = 200
_CLASSES_OF_A_SIZE = 3
_MOST_SEEDS = 512
_MANY_NEIGHBOURS = 60


@dataclass(frozen=True)
class Haul:
    symmetry: Symmetry
    classes: list[SetClass]
    """In order of a, then b. Those with b = 0 are codewords. Each count is a lower bound."""
    graph: Graph

    @property
    def codewords(self) -> list[SetClass]:
        return [kind for kind in self.classes if not kind.b]

    @property
    def lightest_codeword(self) -> Ints | None:
        """By its sent bits."""
        firsts = (k.sets[self.graph.sent[k.sets].sum(axis=1).argmin()] for k in self.codewords)
        return min(firsts, key=self.graph.sent_weight, default=None)

    def leading(self) -> list[SetClass]:
        """Those with no more odd checks than any smaller set, up to the lightest codeword."""
        kept: list[SetClass] = []
        for kind in self.classes:
            if not kept or 0 < kept[-1].b >= kind.b:
                kept.append(kind)
        return kept


@dataclass
class _Bag:
    """The best classes of each size, and the limits that a find must meet to join them."""

    symmetry: Symmetry
    limits: Ints
    classes: dict[tuple[int, int], SetClass] = field(default_factory=dict)

    def add(self, a: int, b: int, sets: Ints) -> None:
        earlier = [self.classes[a, b].sets] if (a, b) in self.classes else []
        self.classes[a, b] = SetClass(a, b, *self.symmetry.orbits(np.concatenate([sets, *earlier])))

    def take(self, finds: Ints, rng: np.random.Generator) -> None:
        for a in np.unique(finds[:, 0]).tolist():
            rows = finds[finds[:, 0] == a]
            for b in np.unique(rows[:, 1])[:_CLASSES_OF_A_SIZE].tolist():
                self.add(a, b, rows[rows[:, 1] == b, 2 : 2 + a])
            self._trim(a, rng)

    def _trim(self, a: int, rng: np.random.Generator) -> None:
        room = _MOST_SETS // self.symmetry.order + _LEAST_ORBITS
        for place, b in enumerate(sorted(b for size, b in self.classes if size == a)):
            kind = self.classes.pop((a, b))
            if room <= 0 or place >= _CLASSES_OF_A_SIZE:
                continue
            kept = np.sort(rng.permutation(len(kind.sets))[:room])
            self.classes[a, b] = SetClass(a, b, kind.sets[kept], kind.orbit_sizes[kept])
            room -= len(kind.sets)
            if room <= 0 or place == _CLASSES_OF_A_SIZE - 1:
                self.limits[a] = min(self.limits[a], b - (room <= 0))


def usual_work(graph: Graph) -> float:
    """What the hunt needs to give each column a fair look, at most about a minute."""
    return min(2 * SECOND + 6e5 * graph.edges, 60 * SECOND) if graph.n > 32 else SECOND / 10


def _grow_everywhere(graph: Graph, symmetry: Symmetry, work: Work, seed: int) -> _Bag:
    neighbours = float((graph.check_degrees.astype(float) ** 2).sum()) / graph.n
    largest = min(16 if neighbours > _MANY_NEIGHBOURS else 32, graph.n)
    spare = max(int(np.median(graph.variable_degrees)) - 2, 1)
    sizes = np.arange(largest + 1)
    bag = _Bag(symmetry, np.where(sizes < 3, 0, np.minimum(sizes, 6) * spare))
    rng, roots = np.random.default_rng(seed), np.arange(0, graph.n, symmetry.order)
    roots = roots[~graph.shortened[roots]]
    growers = [Grower.of(graph, largest, 1 << 16, s) for s in rng.integers(1 << 60, size=_STREAMS)]
    waiting, seeds, batch = roots[:0], 32, max(work.left / 512, 1e6)
    while work.left:
        if len(waiting) < 256:
            waiting = np.r_[waiting, np.resize(rng.permutation(roots), max(len(roots), 4096))]
        steps = min(batch, work.left) / _STEP_COST / _STREAMS

        def grow(
            stream: int, ahead: Ints = waiting, seeds: int = seeds, steps: float = steps
        ) -> tuple[Ints, int, int]:
            mine = np.ascontiguousarray(ahead[stream::_STREAMS])
            return grow_from(growers[stream], mine, seeds, bag.limits, steps)

        finds, done, taken = zip(*side_by_side(grow, range(_STREAMS)), strict=True)
        bag.take(np.concatenate(finds), rng)
        stream, turn = np.divmod(np.arange(len(waiting)), _STREAMS)[::-1]
        waiting = waiting[turn >= np.array(done)[stream]]
        cost = _STEP_COST * sum(taken)
        work.record(cost + 2000 * sum(map(len, finds)) + 1e6)
        # As many seeds as still let every root have its turn.
        wanted = seeds * 0.85 * work.limit / len(roots) / (cost / sum(done))
        seeds, batch = int(np.clip(wanted, 4, _MOST_SEEDS)), min(2 * batch, work.limit / 12)
    return bag


def _grow_in(code: Code, without: Flags, layer_rows: int, work: Work, seed: int) -> _Bag:
    """Sets that avoid these columns, and the shortened ones.

    Shortening part of a block breaks the symmetry that makes a hunt quick. So it hunts with those
    columns put back, and keeps the images of its finds that miss them.
    """
    blocks = code.graph.shortened.reshape(code.block_shape[1], -1).all(axis=1)
    whole = code.with_shortened(np.flatnonzero(blocks.repeat(code.Z))) if code.shortened else code
    own, wider = symmetry_of(code, layer_rows), symmetry_of(whole, layer_rows)
    graph = (whole if wider.order > own.order else code).graph
    # No set grows into a column without edges.
    graph = replace(graph, shortened=graph.shortened | without).without_shortened_edges()
    if wider.order <= own.order:
        return _grow_everywhere(graph, own, work, seed)
    found = _grow_everywhere(graph, wider, work, seed)
    bag = _Bag(own, found.limits)
    for (a, b), kind in found.classes.items():
        images = wider.expand(kind.sets[: _MOST_SETS // wider.order + 1])
        if len(images := images[~code.graph.shortened[images].any(axis=1)]):
            bag.add(a, b, images)
    return bag


def hunt(code: Code, work: Work, seed: int = 0, *, layer_rows: int = 1) -> Haul:
    symmetry = symmetry_of(code, layer_rows)
    for_words = work.part(min(work.left / 2, SECOND + work.left / 5) if code.k else 0)
    for_sets = work.part(work.left - for_words.limit)
    word, bag = together(
        lambda: lightest_codeword(code, for_words, seed),
        lambda: _grow_in(code, np.zeros(code.n, bool), layer_rows, for_sets, seed),
    )
    if word is not None:
        bag.add(len(word), 0, word[None].astype(np.int32))
    return Haul(symmetry, [bag.classes[key] for key in sorted(bag.classes)], code.graph)


def among_light_columns(code: Code, work: Work, seed: int = 0) -> list[SetClass]:
    """The sets that a hunt of an irregular code misses, up to the graph's whole symmetry.

    Heavy columns make short paths so common that it never tries a long one, such as a chain of
    columns of weight 2. Without them it does.
    """
    graph = code.graph
    heavy = graph.variable_degrees > np.median(graph.variable_degrees)
    if not heavy.any() or (heavy | graph.shortened).all():
        return []
    bag = _grow_in(code, heavy & ~graph.punctured, code.m, work, seed)
    return [bag.classes[key] for key in sorted(bag.classes)]
