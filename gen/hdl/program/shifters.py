"""Barrel shifters with only the stages that their shifts need.

A stage is one two-input multiplexer for each bit: it rotates by its *amount* or not at all. The
amounts need not be powers of two. The checks of a layer may sit in the lanes at any rotation, so
each layer's shifts need only be sums of amounts after an *offset* of the layer's own.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, combinations_with_replacement, islice
from math import comb

from gen.hdl.order.folding import Block, Folded

_TRIES = 20_000


def full_stages(size: int) -> int:
    return (size - 1).bit_length()


@dataclass(frozen=True)
class Shifter:
    size: int
    amounts: tuple[int, ...]

    @cached_property
    def selects(self) -> dict[int, int]:
        """For each rotation that it can make, the stages to switch on, as a bit mask."""
        found = {0: 0}
        for stage, amount in enumerate(self.amounts):
            for rotation, select in list(found.items()):
                found.setdefault((rotation + amount) % self.size, select | 1 << stage)
        return found

    def offset_for(self, shifts: Iterable[int]) -> int:
        """The least offset at which it makes all these shifts."""
        fitting = _fitting_offsets(self.size, _reach(self.size, self.amounts), shifts)
        return (fitting & -fitting).bit_length() - 1

    def select(self, shift: int, offset: int) -> int:
        return self.selects[(shift + offset) % self.size]


def _reach(size: int, amounts: Sequence[int]) -> int:
    """The rotations that the stages can make, as a bit mask written twice over."""
    reach, everything = 1, (1 << size) - 1
    for amount in amounts:
        reach = (reach | reach << amount | reach >> size - amount) & everything
    return reach | reach << size


def _fitting_offsets(size: int, reach: int, shifts: Iterable[int]) -> int:
    fitting = (1 << size) - 1
    for shift in shifts:
        fitting &= reach >> shift
    return fitting


def _candidates(size: int, stages: int, sets: Sequence[frozenset[int]]) -> Iterator[Sequence[int]]:
    """Every choice of amounts if there are few, else those among the commonest differences."""
    yield [1 << stage for stage in range(stages)]
    gaps = Counter(
        min(b - a, size - b + a) for s in sets[:64] for a, b in combinations(sorted(s)[:64], 2)
    )
    pool = sorted(range(1, size // 2 + 1), key=lambda amount: -gaps[amount])
    while len(pool) > 1 and comb(len(pool) + stages - 1, stages) > _TRIES:
        pool.pop()
    yield from islice(combinations_with_replacement(pool, stages), _TRIES)


@lru_cache(maxsize=1024)
def smallest_shifter(size: int, shift_sets: frozenset[frozenset[int]]) -> Shifter:
    """The fewest stages found that make each set of shifts, each at its own offset."""
    sets = sorted(shift_sets, key=lambda shifts: (-len(shifts), sorted(shifts)))
    for stages in range(full_stages(len(sets[0])), full_stages(size)):
        for amounts in _candidates(size, stages, sets):
            reach = _reach(size, amounts)
            if all(_fitting_offsets(size, reach, shifts) for shifts in sets):
                return Shifter(size, tuple(amounts))
    return Shifter(size, tuple(1 << stage for stage in range(full_stages(size))))


class Routing:
    """The two-level rotator of a folded code: an inner shifter for each group, then the outer."""

    def __init__(self, folded: Folded) -> None:
        self.groups, self.group_lanes, self.lanes = folded.groups, folded.group_lanes, folded.lanes
        exponents = [frozenset(block.exponent for block in layer) for layer in folded.layers]
        self.outer = smallest_shifter(self.groups, frozenset(exponents))
        offsets = {shifts: self.outer.offset_for(shifts) for shifts in set(exponents)}
        self.layer_offsets = [offsets[shifts] for shifts in exponents]
        indices = (block.indices for layer in folded.layers for block in layer)
        seen = [frozenset(group) for group in zip(*indices, strict=True)]
        self.inner = [smallest_shifter(self.group_lanes, frozenset([group])) for group in seen]
        self.inner_offsets = [s.offset_for(g) for s, g in zip(self.inner, seen, strict=True)]
        """A group's offset is not free, but undoing it takes only wires."""
        self.inner_stages = max(len(shifter.amounts) for shifter in self.inner)

    def selects(self, layer: int, block: Block) -> list[int]:
        """The select of each stage for a block; an inner stage has a bit for each group."""
        inner = [*map(Shifter.select, self.inner, block.indices, self.inner_offsets)]
        outer = self.outer.select(block.exponent, self.layer_offsets[layer])
        return [
            sum((select >> stage & 1) << group for group, select in enumerate(inner))
            for stage in range(self.inner_stages)
        ] + [outer >> stage & 1 for stage in range(len(self.outer.amounts))]

    @property
    def multiplexers(self) -> int:
        """Two-input multiplexers to rotate one bit of every lane."""
        inner = sum(len(shifter.amounts) for shifter in self.inner)
        return (inner + self.groups * len(self.outer.amounts)) * self.group_lanes

    @property
    def full_multiplexers(self) -> int:
        """The same for full barrel shifters at both levels."""
        stages = full_stages(self.groups) + full_stages(self.group_lanes)
        return stages * self.groups * self.group_lanes
