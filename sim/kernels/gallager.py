"""Gallager A and B, bit-sliced: one frame in each bit.

`messages` holds one mask for each edge, variable by variable. Layered decoding stores whether the
check dissents. Flooding stores what the variable sends, and needs only each check's parity beside.
"""

from collections.abc import Iterable
from typing import NamedTuple

from sim.kernels.buffers import FRESH, START
from sim.kernels.emit import Cell, Degrees, Index, Kernel, Memory, Span
from sim.kernels.syndrome import emit_syndrome, emit_target_test
from sim.kernels.vector import I64, Value, vector

WORDS = 8
MASK = vector(I64, WORDS)
FLIP, DECIDE = 0, 1


class GallagerShape(NamedTuple):
    layered: bool
    wide: bool
    """Whether a layer is several checks."""
    checks: Degrees
    variables: Degrees
    thresholds: tuple[tuple[int, int], ...]
    """The flip and decision thresholds of each unrolled variable degree."""
    counter_bits: int
    """Enough to count to the threshold of any other degree."""
    targets: bool = False
    """Whether each lane has a syndrome to reach."""


def _target(k: Kernel, shape: GallagerShape, check: Value) -> Cell:
    return Cell(k.array("targets", MASK)[check] if shape.targets else k.constant(MASK, 0))


def _outvoted(
    k: Kernel, shape: GallagerShape, degree: Index, which: int, votes: Iterable[Value]
) -> Value:
    """The lanes in which the votes reach the threshold: where a preset counter overflows."""
    if isinstance(degree, int):
        known = shape.thresholds[shape.variables.unrolled.index(degree)][which]
        needed, bits = k.constant(I64, known), (known - 1).bit_length()
    else:
        needed, bits = k.indices("thresholds")[degree * 2 + which], shape.counter_bits
    counter = [Cell((-((-needed >> bit) & 1)).splat(WORDS)) for bit in range(bits)]
    overflow = Cell(k.constant(MASK, 0))
    for carry in votes:
        for plane in counter:
            plane.value, carry = plane.value ^ carry, plane.value & carry
        overflow.value |= carry
    return overflow.value


def _flipped(k: Kernel, shape: GallagerShape, degree: Index, dissent: Memory, own: Value) -> Value:
    """Whether enough of a variable's other checks dissent."""
    others = (dissent[j + (j + 1 > own).to(I64)] for j in k.each(degree - 1))
    return _outvoted(k, shape, degree, FLIP, others)


def _start(k: Kernel, shape: GallagerShape, wrong: Cell) -> None:
    channel, flips, decisions, messages = (
        k.array(name, MASK) for name in ("channel", "flips", "decisions", "messages")
    )
    keep = ~k.array("masks", MASK)[FRESH]
    for variable, first, degree in k.nodes("variable", shape.variables):
        errors = flips[variable]
        flips[variable] = errors.like(0)
        channel[variable] = channel[variable] & keep | errors
        decisions[variable] = decision = decisions[variable] & keep | errors
        wrong.value |= decision
        for i in k.each(degree):
            messages[first + i] = messages[first + i] & keep | (0 if shape.layered else errors)


def _answer(k: Kernel, shape: GallagerShape, layer: Span | None = None) -> None:
    """The answers of a wide `layer` are left pending, edge by edge. Others take effect at once."""
    channel, pending, dissent = (k.array(x, MASK) for x in ("channel", "pending", "messages"))
    edge_variable, edge_slot = k.indices("edge_variable"), k.indices("edge_slot")
    variable_start = k.indices("variable_start")
    regular = len(shape.variables.unrolled) == 1 and not shape.variables.others
    # Unrolling both sides of an irregular graph would multiply the code's size.
    degrees = shape.checks if regular else Degrees((), True)
    for check, first, degree in k.nodes("check", degrees, span=layer):
        flipped, parity = k.locals(MASK, degree), _target(k, shape, check)
        slots = k.locals(I64, degree, WORDS)
        for i in k.each(degree):
            variable = edge_variable[first + i]
            slots[i] = own = edge_slot[first + i]
            base = variable * shape.variables.unrolled[0] if regular else variable_start[variable]
            for weight in k.cases(variable_start[variable + 1] - base, shape.variables):
                flipped[i] = _flipped(k, shape, weight, dissent.starting_at(base), own - base)
            parity.value ^= channel[variable] ^ flipped[i]
        for i in k.each(degree):
            answers, place = (pending, first + i) if layer else (dissent, slots[i])
            answers[place] = parity.value ^ flipped[i]


def _layered(k: Kernel, shape: GallagerShape, wrong: Cell) -> None:
    channel, decisions, dissent = (k.array(x, MASK) for x in ("channel", "decisions", "messages"))
    if shape.wide:
        pending, edge_slot = k.array("pending", MASK), k.indices("edge_slot")
        for _, checks, edges in k.layers():
            _answer(k, shape, checks)
            for edge in k.within(edges):
                dissent[edge_slot[edge]] = pending[edge]
    else:
        _answer(k, shape)
    for variable, first, degree in k.nodes("variable", shape.variables):
        votes = (dissent[first + i] for i in k.each(degree))
        decision = _outvoted(k, shape, degree, DECIDE, votes) ^ channel[variable]
        decisions[variable] = decision
        wrong.value |= decision


def _flooding(k: Kernel, shape: GallagerShape, wrong: Cell) -> None:
    channel, decisions, sent, parities = (
        k.array(name, MASK) for name in ("channel", "decisions", "messages", "pending")
    )
    edge_slot, slot_check = k.indices("edge_slot"), k.indices("slot_check")
    for check, first, degree in k.nodes("check", shape.checks):
        parity = _target(k, shape, check)
        for i in k.each(degree):
            parity.value ^= sent[edge_slot[first + i]]
        parities[check] = parity.value
    for variable, first, degree in k.nodes("variable", shape.variables):
        bit, dissent = channel[variable], k.locals(MASK, degree)
        for i in k.each(degree):
            dissent[i] = parities[slot_check[first + i]] ^ sent[first + i] ^ bit
        for i in k.each(degree):
            sent[first + i] = bit ^ _flipped(k, shape, degree, dissent, i)
        votes = (dissent[i] for i in k.each(degree))
        decisions[variable] = decision = bit ^ _outvoted(k, shape, degree, DECIDE, votes)
        wrong.value |= decision


def emit_gallager(k: Kernel, shape: GallagerShape) -> None:
    wrong = Cell(k.constant(MASK, 0))
    for starts in k.either(k.action.equals(START)):
        (_start if starts else _layered if shape.layered else _flooding)(k, shape, wrong)
    if shape.targets:
        emit_target_test(k, MASK)
    else:
        emit_syndrome(k, wrong.value, shape.checks)
