"""A rotator whose size is chosen at run time.

A rotation of the first Z lanes by s is two plain shifts: down by s, and up by Z - s for the lanes
that wrap round. Where large sizes are multiples of a power of two, as 5G's are, the two have their
low stages in common. A lane gets a multiplexer in a stage only if some size and shift need it.
"""

from collections.abc import Collection, Sequence
from itertools import product
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Value

from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import delay

LEAD = 2
"""The clocks by which a shift comes before its data."""
_COMMON_STAGES = (0, 2, 4)


class _Stage(NamedTuple):
    bit: int
    up: bool
    stays: int
    moves: int
    """The lanes in which each of the two ways matters."""

    def moved(self, plane: Value) -> Value:
        amount = min(1 << self.bit, len(plane))
        kept = plane[: len(plane) - amount] if self.up else plane[amount:]
        return Cat(p.zeros(amount), kept) if self.up else Cat(kept, p.zeros(amount))

    def where(self, select: Value) -> Value:
        """The lanes that it moves."""
        stays, moves = (Const(mask, len(select)) for mask in (self.stays, self.moves))
        return (select | ~stays) & moves


def _trace(
    bits: Sequence[int], up: bool, amounts: list[int], wanted: list[int]
) -> tuple[list[_Stage], list[int]]:
    """The stages that bring each case its `wanted` lanes, and the lanes that those come from."""
    stages = []
    for bit in reversed(bits):
        ways, sources = [0, 0], []
        for amount, lanes in zip(amounts, wanted, strict=True):
            step = amount & 1 << bit
            ways[bool(step)] |= lanes
            sources.append(lanes >> step if up else lanes << step)
        stages += [_Stage(bit, up, *ways)] * bool(ways[1])
        wanted = sources
    return stages[::-1], wanted


def _pairs(stages: Sequence[_Stage]) -> list[Sequence[_Stage]]:
    """Two stages are one six-input LUT, which is a *level*."""
    return [stages[at : at + 2] for at in range(0, len(stages), 2)]


class SizedRotation:
    """For these pairs of a size and a shift. The shifts have `common` stages in common."""

    def __init__(
        self, cases: Collection[tuple[int, int]], common: int = 0, levels_a_clock: int = 1
    ) -> None:
        self.common, self.lanes = common, max(size for size, _ in cases)
        self.below = below = (1 << common) - 1
        """The lanes below 0, into which the common stages move what will wrap round."""
        shifts, rises = [s for _, s in cases], [size - (s & ~below) for size, s in cases]
        low = [(1 << size - shift) - 1 << below for size, shift in cases]
        high = [(1 << shift) - 1 << size - shift + below for size, shift in cases]
        fine, coarse = range(common), range(common, self.lanes.bit_length())[::-1]
        self.down, low = _trace(coarse, False, shifts, low)
        self.up, high = _trace([*fine, *coarse], True, rises, high)
        self.shared, _ = _trace(fine, False, shifts, [*map(int.__or__, low, high)])
        # Each shift's last stage shares its LUT with the choice between the two.
        self.apart = max(len(_pairs(stages[:-1])) for stages in (self.down, self.up))
        levels = len(_pairs(self.shared)) + self.apart + 1
        self.latency = -(-levels // levels_a_clock)
        self._clocks = [level * self.latency // levels for level in range(levels + 1)]
        """That in which each level works."""

    @classmethod
    def smallest(cls, cases: Collection[tuple[int, int]]) -> "SizedRotation":
        return min((cls(cases, common) for common in _COMMON_STAGES), key=lambda own: own.luts)

    @property
    def multiplexers(self) -> int:
        """Of two inputs, for one bit of every lane."""
        stages = (*self.shared, *self.down, *self.up)
        return self.lanes + sum((stage.stays & stage.moves).bit_count() for stage in stages)

    @property
    def luts(self) -> int:
        pairs = (*_pairs(self.shared), *_pairs(self.down[:-1]), *_pairs(self.up[:-1]))
        each = (max((s.stays & s.moves).bit_count() for s in pair) for pair in pairs)
        return self.lanes + sum(each)

    def _shifted(
        self,
        m: Module,
        name: str,
        stages: Sequence[_Stage],
        planes: p.Planes,
        amount: Value,
        levels: range,
    ) -> p.Planes:
        """As sums of products, which synthesis makes one LUT of. `amount` is a clock early."""
        # Three bare registers in a row would become a LUT, so few pairs are spread out.
        pairs = _pairs(stages)
        at = {(k + 1) * len(levels) // len(pairs) - 1: pair for k, pair in enumerate(pairs)}
        for number, level in enumerate(levels):
            own, pair = f"{name}_{level}", at.get(number, ())
            now = delay(m, f"{own}_by", amount, self._clocks[level] + 1)
            wheres = [stage.where(p.spread(now[stage.bit], len(planes[0]))) for stage in pair]
            terms = []
            for way in product((0, 1), repeat=len(pair)):
                lanes, term = p.ones(len(planes[0])), planes
                for stage, where, moves in zip(pair, wheres, way, strict=True):
                    lanes = stage.moved(lanes) & where if moves else lanes & ~where
                    lanes = p.wire(m, f"{own}_way", lanes)
                    term = [*map(stage.moved, term)] if moves else term
                terms.append(p.only_where(lanes, term))
            keep = p.registers if self._clocks[level + 1] > self._clocks[level] else p.wires
            planes = keep(m, own, [*map(p.any_of, zip(*terms, strict=True))])
        return planes

    def rotate(self, m: Module, planes: p.Planes, size: Value, shift: Value) -> p.Planes:
        """Lane i takes lane i + `shift`, modulo `size`. The lanes from `size` on mean nothing."""
        bits, width = max(self.lanes.bit_length(), self.common), self.lanes + self.below
        shift = Cat(shift, p.zeros(bits))[:bits]
        rise = p.register(
            m, "rise", (size - Cat(p.zeros(self.common), shift[self.common :]))[:bits]
        )
        staying = delay(m, "staying", (size - shift)[:bits], self.latency)
        planes = p.wires(m, "plane", [Cat(p.zeros(self.below), plane) for plane in planes])
        fall, parting = p.register(m, "fall", shift), len(_pairs(self.shared))
        planes = self._shifted(m, "both", self.shared, planes, fall, range(parting))

        wrapped = Cat(p.zeros(self.below), ~p.below(m, "unwrapped", staying, self.lanes))
        ways, moving = [], []
        for name, stages, amount in (("down", self.down, fall), ("up", self.up, rise)):
            own = self._shifted(
                m, name, stages[:-1], planes, amount, range(parting, parting + self.apart)
            )
            amount = delay(m, f"{name}_by", amount, self.latency - 1)
            last = stages[-1] if stages else _Stage(0, False, 0, 0)
            ways.append([(last.moved(plane), plane) for plane in own])
            moving.append(last.where(p.spread(amount[last.bit], width)))
        moves = p.register(m, "last_moves", p.choose(wrapped, moving[1], moving[0]))
        wrapped = p.register(m, "wrapped", wrapped)
        merged = [
            p.choose(wrapped, p.choose(moves, *up), p.choose(moves, *down))[self.below :]
            for down, up in zip(*ways, strict=True)
        ]
        return p.registers(m, "rotated", merged)
