"""Rough sizes without synthesis. The constants are fitted to Yosys's counts."""

import math
from collections.abc import Iterable

from boards.catalogue import Board, Family, Resources
from boards.noise_table import ENTRIES
from boards.plan import MAX_UNITS, Plan
from boards.protocol import LOG_ENTRIES
from sim.ports import whole_bytes

_UNIT_LUTS, _UNIT_FLIP_FLOPS = 480, 530
_LUT_RAM_DEPTH = 128


def total(parts: Iterable[Resources]) -> Resources:
    return Resources(*map(sum, zip(*parts, strict=True)))


def most_units(board: Board) -> int:
    """The noise source may take a sixth of the chip."""
    room = min(board.capacity.luts // _UNIT_LUTS, board.capacity.flip_flops // _UNIT_FLIP_FLOPS)
    return min(max(room // 6, 1), MAX_UNITS)


def memory_size(family: Family, depth: int, width: int) -> Resources:
    if family.has_lut_ram and depth <= _LUT_RAM_DEPTH:
        return Resources(math.ceil(depth / 16) * math.ceil(width / 4) * 6, width, 0)
    if depth * width < 64 or depth < 3:
        return Resources(depth * width // 2, depth * width, 0)
    rows, columns = family.block_ram
    shapes = [(rows << halvings, columns >> halvings) for halvings in range(4)]
    return Resources(0, 0, min(math.ceil(depth / d) * math.ceil(width / w) for d, w in shapes))


def surroundings(family: Family, plan: Plan) -> Resources:
    """The link and the tester."""
    symbols, bits = plan.symbols_per_beat, plan.beat_bits
    parts = [Resources(750 + 2 * symbols, 450 + symbols + 3 * bits, 0)]
    memories = [(max(plan.beats * whole_bytes(bits), 256), 8), (64, 9)]
    if plan.units:
        parts.append(Resources(1300 + 7 * symbols + 2 * bits, 1650 + 12 * symbols + bits, 0))
        parts += [Resources(_UNIT_LUTS, _UNIT_FLIP_FLOPS, 0)] * plan.units
        memories += [(ENTRIES, 64)] * plan.units + [(LOG_ENTRIES, 64), (16, bits)]
        memories += [(plan.beats * len(plan.basis), symbols), (plan.beats, symbols)] * 2
    return total(parts + [memory_size(family, *shape) for shape in memories])


def fullness(board: Board, used: Resources) -> float:
    """The share of the scarcest resource that a design takes."""
    fewer, more = sorted((used.luts, used.flip_flops))
    sites = (more + board.family.unpaired * fewer) * bool(board.family.unpaired)
    shares = [need / room for need, room in zip(used, board.capacity, strict=True)]
    return max(*shares, sites / board.capacity.luts)
