"""The search for min-sum's lowest floor: estimate it, then remove the sets that make it.

Each round hunts the latest lifting and estimates what each orbit of sets adds to the FER. A set
becomes a shape of that weight, and so do its images under the base's symmetry, which would be as
harmful if they survived. The next lifting is the latest one, changed in as few places as
remove most of the known weight, because each change also makes sets that nothing has seen.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.design.harm.set_floor import FloorGauge, Share
from gen.design.lifting.constraints import Shapes, Space
from gen.design.lifting.girth import Climb
from gen.design.lifting.local_search import anneal, descend, sweep_cost
from gen.design.lifting.subgraphs import Projection, Shape
from gen.design.structure.spectrum import SHORT, exponent_of_a_bit, harm_of, light_orbits
from gen.design.structure.trapping_sets import SetClass
from gen.design.work import SECOND
from sim.common.arrays import Ints
from sim.common.progress import Progress
from sim.decoder.spec import DecoderSpec

_MOST_CULPRITS = 1500
_MOST_BASE_SETS = 40_000
_COVERED = 0.995
_ROUNDS, _ANNEALED_ROUNDS, _SWEEPS = 8, (0, 1, 3), 8000
_UNIT = 1000.0
"""What the best floor so far weighs, on the scale of the annealing's temperatures."""
_HEAVIEST, _SHORT_CYCLE, _CYCLES_LEFT, _LEAST_GAIN = 10.0, 0.05, 0.1, 0.003
"""In such floors: the most for a shape, a cycle below the girth, all those at it, and a move."""
_NEGLIGIBLE, _PROGRESS, _ASTRAY = 1e-20, 0.85, 1.5
_PURGES, _CODEWORDS_LEFT = 24, 0.2
"""The most changes against light codewords in a round, and the floor's share that they keep."""


@dataclass
class Harms:
    """What each shape would add to the FER if it survived, as far as the liftings seen tell."""

    space: Space
    base_classes: list[SetClass]
    _seen: dict[Shape, list[float]] = field(default_factory=dict)
    _of_class: dict[tuple[int, int], list[float]] = field(default_factory=dict)
    _bases: dict[tuple[int, ...], Shape] = field(default_factory=dict)

    def _images(self, walks: Ints) -> Ints:
        """The walks under each shift of the base's circulants."""
        Z, slots = self.space.base.Z, self.space.slot_of_edge
        slot = slots[walks]
        turns = np.arange(1 if self.space.per_block else Z)[:, None, None]
        return np.where(walks < 0, -1, np.argsort(slots)[slot - slot % Z + (slot + turns) % Z])

    def learn(self, code: Code, columns: Ints, shares: list[Share]) -> None:
        """`columns` gives the column of `code` for each that the shares name."""
        projection = Projection.of(self.space, code)
        left = _COVERED * sum(share.fer for share in shares)
        for place, share in enumerate(shares):
            self._of_class.setdefault((len(share.variables), share.odd_checks), []).append(
                share.fer
            )
            if left > 0 and place < _MOST_CULPRITS:
                left -= share.fer
                if shape := tuple(projection.cycle_basis(columns[share.variables].tolist())):
                    self._seen.setdefault(shape, []).append(share.fer)

    def _of_the_base(self) -> dict[Shape, float]:
        """The base's own sets, at the mean of their class; those likeliest to do harm first."""
        base, found = self.space.base, []
        for kind in self.base_classes:
            if harm := float(np.mean(self._of_class.get((kind.a, kind.b), [0]))):
                ends = base.graph.variable_degrees[kind.sets].sum(axis=1)
                cycles = (ends - kind.b) / 2 - kind.a + 1
                rows = zip(kind.sets.tolist(), cycles.tolist(), strict=True)
                found += [(-harm * self.space.N**-c, harm, tuple(row)) for row, c in rows if c > 0]
        projection, weights = Projection(base.graph, base.graph), {}
        for _, harm, row in sorted(found)[
            : _MOST_BASE_SETS // (1 if self.space.per_block else base.Z)
        ]:
            if row not in self._bases:
                self._bases[row] = tuple(projection.cycle_basis(row))
            weights[self._bases[row]] = harm
        return weights

    def shapes(self) -> Shapes:
        weights = self._of_the_base() | {s: float(np.mean(w)) for s, w in self._seen.items()}
        own = Shapes.of_lists([*weights], np.array([*weights.values()]))
        return Shapes.together([replace(own, walks=walks) for walks in self._images(own.walks)])


class Candidate(NamedTuple):
    fer: float
    values: Ints


def _improved(climb: Climb, harms: Shapes, floor: float, annealed: bool) -> Ints:
    """`harms` are weighed against `floor`."""
    space, left = climb.space, climb.wanted
    survivors = max(left.weight.sum() / space.N, 1)
    wanted = [
        replace(harms, weight=_UNIT * np.minimum(harms.weight / floor, _HEAVIEST)),
        replace(left, weight=_UNIT * _CYCLES_LEFT * left.weight / survivors),
    ]
    required = replace(climb.required, weight=_UNIT * _SHORT_CYCLE * climb.required.weight)
    problem, values = space.problem(required, Shapes.together(wanted)), climb.values
    if annealed:
        work = climb.effort * min(_SWEEPS * sweep_cost(problem), 3 * SECOND)
        values = anneal(problem, values, work, climb.rng).values
    return descend(problem, values, _UNIT * _LEAST_GAIN, climb.rng).values


def _purge_codewords(climb: Climb, harms: Harms, gauge: FloorGauge, floor: float) -> None:
    """A glance for light codewords costs far less than an estimate, so they are removed first."""
    tried = []
    for _ in range(max(round(_PURGES * min(climb.effort, 1)), 1)):
        lifted = climb.space.lift(climb.values)
        code, columns = climb.space.finished(lifted)
        exponent = exponent_of_a_bit(gauge.channel, gauge.x, code.rate)
        orbits = light_orbits(code, int(climb.rng.integers(1 << 31)))
        shares = [
            Share(harm_of(o.weight, o.size, exponent), o.columns.tolist(), 0, 1) for o in orbits
        ]
        tried.append(Candidate(sum(share.fer for share in shares), climb.values))
        if tried[-1].fer <= _CODEWORDS_LEFT * floor:
            break
        harms.learn(lifted, columns, shares)
        climb.values = _improved(climb, harms.shapes(), floor, False)
    climb.values = min(tried, key=lambda candidate: candidate.fer).values


def lowest_floor(
    climb: Climb,
    rivals: Iterable[Ints],
    spec: DecoderSpec,
    base_classes: list[SetClass],
    gauge: FloorGauge,
    progress: Progress,
) -> Candidate:
    """The best of the climb's lifting, of what it becomes, and of the rivals."""
    space, harms = climb.space, Harms(climb.space, base_classes)

    def measured(values: Ints, hopeless: float = math.inf) -> Candidate:
        lifted = space.lift(values)
        code, columns = space.finished(lifted)
        floor = gauge.removable(code, spec, int(climb.rng.integers(1 << 31)), hopeless)
        harms.learn(lifted, columns, floor.shares)
        return Candidate(floor.fer.value, values)

    rounds = math.ceil(_ROUNDS * gauge.patience * climb.effort**0.5)
    step, idle = "Lowering the estimated floor", 0
    progress(step, 0)
    best = min(map(measured, [*rivals, climb.values]), key=lambda candidate: candidate.fer)
    for number in range(rounds):
        if best.fer < _NEGLIGIBLE or idle >= rounds / 3:
            break
        progress(step, (number + 1) / (rounds + 1))
        annealed = number in _ANNEALED_ROUNDS and bool(base_classes)
        climb.values = _improved(climb, harms.shapes(), best.fer, annealed)
        if not space.has_base_code and space.base.n * space.N <= SHORT:
            _purge_codewords(climb, harms, gauge, best.fer)
        latest = measured(climb.values, _ASTRAY * best.fer)
        idle = 0 if latest.fer < _PROGRESS * best.fer else idle + 1
        best = min(best, latest, key=lambda candidate: candidate.fer)
        # One shift of a protograph is in so many sets that a step can go far astray.
        if not space.has_base_code and latest.fer > _ASTRAY * best.fer:
            climb.values = best.values
    return best
