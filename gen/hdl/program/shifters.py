"""Barrel shifters with only the stages that their shifts need.

A stage is one two-input multiplexer for each bit: it rotates by its *amount* or not at all. The
amounts need not be powers of two. The checks of a layer may sit in the lanes at any rotation, so
each layer's shifts need only be sums of amounts after an *offset* of the layer's own.

Two stages fit one six-input LUT, whose fourth input need not be the sum of the two amounts. The
difference is the pair's *twist*, which can save a last, odd stage.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations, combinations_with_replacement, islice
from math import comb
from typing import Any

import numpy as np

from gen.hdl.order.banking import Banking
from gen.hdl.order.folding import Block, Folded

_TRIES = 20_000
_TWISTING_ROUNDS = 16


def full_stages(size: int) -> int:
    return (size - 1).bit_length()


@dataclass(frozen=True)
class Shifter:
    size: int
    amounts: tuple[int, ...]
    twists: tuple[int, ...] = ()
    """None, or one for each pair of stages."""

    @cached_property
    def selects(self) -> dict[int, int]:
        """For each rotation that it can make, the stages to switch on, as a bit mask."""
        found = {0: 0}
        for stage, ways in _ways(self.amounts, self.twists):
            before = [*found.items()]
            for way, amount in enumerate(ways, 1):
                for rotation, select in before:
                    found.setdefault((rotation + amount) % self.size, select | way << stage)
        return found

    def offset_for(self, shifts: Iterable[int]) -> int:
        """The least offset at which it makes all these shifts."""
        reach = _reach(self.size, self.amounts, self.twists)
        fitting = _fitting_offsets(self.size, reach, shifts)
        return (fitting & -fitting).bit_length() - 1

    def select(self, shift: int, offset: int) -> int:
        return self.selects[(shift + offset) % self.size]


def _ways(amounts: Sequence[int], twists: Sequence[int]) -> list[tuple[int, tuple[int, ...]]]:
    """Each multiplexer's first stage, and what it can rotate by besides 0."""
    if not twists:
        return [(stage, (amount,)) for stage, amount in enumerate(amounts)]
    pairs = enumerate(zip(amounts[::2], amounts[1::2], twists, strict=True))
    return [(2 * pair, (a, b, a + b + twist)) for pair, (a, b, twist) in pairs]


def _reach(size: int, amounts: Sequence[int], twists: Sequence[int] = ()) -> int:
    """The rotations that the stages can make, as a bit mask written twice over."""
    reach, everything = 1, (1 << size) - 1
    for _, ways in _ways(amounts, twists):
        twice = reach | reach << size
        for amount in ways:
            reach |= twice >> -amount % size & everything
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


def _hardest_first(shift_sets: Iterable[frozenset[int]]) -> list[frozenset[int]]:
    return sorted(shift_sets, key=lambda shifts: (-len(shifts), sorted(shifts)))


@lru_cache(maxsize=1024)
def smallest_shifter(size: int, shift_sets: frozenset[frozenset[int]]) -> Shifter:
    """The fewest stages found that make each set of shifts, each at its own offset."""
    sets = _hardest_first(shift_sets)
    for stages in range(full_stages(len(sets[0])), full_stages(size)):
        for amounts in _candidates(size, stages, sets):
            reach = _reach(size, amounts)
            if all(_fitting_offsets(size, reach, shifts) for shifts in sets):
                return Shifter(size, tuple(amounts))
    return Shifter(size, tuple(1 << stage for stage in range(full_stages(size))))


@lru_cache(maxsize=1024)
def twisted_shifter(size: int, shift_sets: frozenset[frozenset[int]]) -> Shifter:
    """The smallest, less an odd stage if some random pairs with twists do without it."""
    plain, sets = smallest_shifter(size, shift_sets), _hardest_first(shift_sets)
    pairs, odd = divmod(len(plain.amounts), 2)
    if not odd or len(sets[0]) > 4**pairs or size >= 64:
        return plain
    rng, lanes, everything = np.random.default_rng(0), np.uint64(size), np.uint64((1 << size) - 1)

    def turned(masks: Any, by: Any) -> Any:
        return (masks << by | masks >> lanes - by) & everything

    for _ in range(_TWISTING_ROUNDS):
        ways = rng.integers(size, size=(pairs, 3, _TRIES), dtype=np.uint64)
        reach, left = np.ones(_TRIES, np.uint64), np.arange(_TRIES)
        for pair in ways:
            reach |= np.bitwise_or.reduce(turned(reach, pair))
        for shifts in sets:
            backwards = lanes - np.array([*shifts], np.uint64)[:, None]
            left = left[np.bitwise_and.reduce(turned(reach[left], backwards)) > 0]
        for found in left[:1]:
            own = ways[..., found].astype(int)
            twists = (own[:, 2] - own[:, 0] - own[:, 1]) % size
            return Shifter(size, (*own[:, :2].ravel().tolist(),), (*twists.tolist(),))
    return plain


class Routing:
    """The two-level rotator of a folded code: an inner shifter for each group, then the outer.

    It chooses the layers' `offsets` unless they are given. Only a single level can be `twisted`.
    """

    def __init__(
        self, folded: Folded, offsets: Sequence[int] | None = None, *, twisted: bool = False
    ) -> None:
        self.groups, self.group_lanes, self.lanes = folded.groups, folded.group_lanes, folded.lanes
        search = twisted_shifter if twisted and self.group_lanes == 1 else smallest_shifter
        exponents = [frozenset(block.exponent for block in layer) for layer in folded.layers]
        self.overshoot = 0
        """What the outer shifter adds to given offsets. Wires undo it."""
        if offsets is None:
            self.outer = search(self.groups, frozenset(exponents))
            found = {shifts: self.outer.offset_for(shifts) for shifts in set(exponents)}
            self.layer_offsets = [found[shifts] for shifts in exponents]
        else:
            pairs = zip(exponents, offsets, strict=True)
            made = frozenset(
                (shift + own) % self.groups for shifts, own in pairs for shift in shifts
            )
            self.outer = search(self.groups, frozenset([made or frozenset([0])]))
            self.overshoot = self.outer.offset_for(made)
            self.layer_offsets = [offset + self.overshoot for offset in offsets]
        indices = [block.indices for layer in folded.layers for block in layer]
        seen = [frozenset(group) for group in zip(*indices or [(0,) * self.groups], strict=True)]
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


def bank_routings(
    folded: Folded, banking: Banking, *, twisted: bool, aligned: bool = False
) -> list[Routing]:
    """One for each bank. They meet at the same checks, so they share each layer's offset.

    If they are `aligned`, no layer has one: its first check is in the first lane.
    """
    none = (0,) * len(folded.layers)
    whole = Routing(folded, none if aligned else None, twisted=twisted)
    if len(banking.sizes) == 1:
        return [whole]
    parts = [
        replace(
            folded,
            layers=[[b for b in own if banking.bank_of[b.word] == bank] for own in folded.layers],
        )
        for bank in range(len(banking.sizes))
    ]
    # A standard's parity columns have few shifts, as long as no offset scatters them.
    choices = dict.fromkeys([none, none if aligned else tuple(whole.layer_offsets)])
    found = ([Routing(part, offsets, twisted=twisted) for part in parts] for offsets in choices)
    return min(found, key=lambda routings: sum(routing.multiplexers for routing in routings))
