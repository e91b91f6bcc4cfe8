"""Arithmetic on all lanes at once.

A *plane* holds the same bit of every lane, and a number is a list of planes, least significant
first. One bitwise operator then describes a gate in every lane, so the size of the Verilog, and
the time to generate and simulate it, hardly grow with the number of lanes.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TypeAlias

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

Planes: TypeAlias = list[Value]


def zeros(lanes: int) -> Value:
    return Const(0, lanes)


def ones(lanes: int) -> Value:
    return Const((1 << lanes) - 1, lanes)


def mask(flags: Iterable[object]) -> Value:
    """The constant plane with a 1 in each lane whose flag is true."""
    digits = "".join("1" if flag else "0" for flag in flags)
    return Const(int(digits[::-1], 2), len(digits))


def spread(bit: Value, lanes: int) -> Value:
    return Mux(bit, ones(lanes), zeros(lanes))


def in_every_lane(number: Value, lanes: int) -> Planes:
    return [spread(bit, lanes) for bit in number]


def only_where(where: Value | None, number: Planes) -> Planes:
    """Zeros in the other lanes. None stands for every lane."""
    return number if where is None else [plane & where for plane in number]


def split(word: Value, lanes: int) -> Planes:
    return [word[start : start + lanes] for start in range(0, len(word), lanes)]


def from_symbols(word: Value, bits: int) -> Planes:
    """The planes of a word that holds one symbol after another."""
    return [word] if bits == 1 else [word[bit::bits] for bit in range(bits)]


def to_symbols(planes: Planes) -> Value:
    lanes = range(len(planes[0]))
    return planes[0] if len(planes) == 1 else Cat(x[lane] for lane in lanes for x in planes)


def gather(source: Value, positions: Iterable[int]) -> Value:
    """The bits of `source` at these positions, and 0 for a negative position."""
    pieces = []
    runs = groupby(enumerate(map(int, positions)), lambda at: None if at[1] < 0 else at[1] - at[0])
    for key, run in runs:
        found = [position for _, position in run]
        pieces.append(zeros(len(found)) if key is None else source[found[0] : found[-1] + 1])
    return Cat(pieces)


def any_of(planes: Sequence[Value]) -> Value:
    half = len(planes) // 2
    return any_of(planes[:half]) | any_of(planes[half:]) if half else planes[0]


def parity(planes: Sequence[Value]) -> Value:
    half = len(planes) // 2
    return parity(planes[:half]) ^ parity(planes[half:]) if half else planes[0]


def choose(where: Value, chosen: Value, otherwise: Value) -> Value:
    """A multiplexer with its own select in each lane."""
    return (where & chosen) | (~where & otherwise)


def wire(m: Module, name: str, value: Value) -> Value:
    signal = Signal(len(value), name=name)
    m.d.comb += signal.eq(value)
    return signal


def wires(m: Module, name: str, planes: Sequence[Value]) -> Planes:
    return [wire(m, f"{name}_{bit}", plane) for bit, plane in enumerate(planes)]


def register(m: Module, name: str, value: Value) -> Value:
    """A pipeline register. Data needs no reset, since the control that marks it valid has one."""
    signal = Signal(len(value), name=name, reset_less=True)
    m.d.sync += signal.eq(value)
    return signal


def registers(m: Module, name: str, planes: Sequence[Value]) -> Planes:
    return [register(m, f"{name}_{bit}", plane) for bit, plane in enumerate(planes)]


def below(m: Module, name: str, count: Value, lanes: int) -> Value:
    """The plane with a 1 in the first `count` lanes. Runs of eight share their comparisons."""
    fine, coarse = count[:3], Cat(count[3:], zeros(1))
    within = wire(m, f"{name}_within", Cat(fine > k for k in range(7)))
    runs = [Mux(coarse > run, 255, Mux(coarse == run, within, 0)) for run in range(-(-lanes // 8))]
    return wire(m, name, Cat(runs)[:lanes])


def extend(number: Planes, bits: int) -> Planes:
    """Sign extension."""
    return number + number[-1:] * (bits - len(number))


def add(m: Module, name: str, a: Planes, b: Planes, carry: Value) -> Planes:
    """a + b + carry, as wide as a and b."""
    total = []
    for bit, (x, y) in enumerate(zip(a, b, strict=True)):
        differ = wire(m, f"{name}_differ_{bit}", x ^ y)
        total.append(differ ^ carry)
        if bit + 1 < len(a):
            carry = wire(m, f"{name}_carry_{bit}", choose(differ, carry, x))
    return total


def add_by_lanes(m: Module, name: str, a: Planes, b: Planes, carry: Value) -> Planes:
    """Like `add`, with an adder for each lane, which synthesis puts on a carry chain.

    That halves its LUTs, and logic in front of `b` shares them. But it is slower to simulate.
    """
    # Yosys feeds the chain's multiplexers from the narrower number, so let that be `a`.
    a, b = a[:-1], wires(m, f"{name}_operand", [*b[:-1], a[-1] ^ b[-1]])
    carry, sums = wire(m, f"{name}_carry", carry), []
    for lane, carries in enumerate(carry):
        x, y = (Cat(plane[lane] for plane in number) for number in (a, b))
        sums.append((x + y + carries)[: len(b)])
    adders = m.submodules[f"{name}_adders"] = Module()
    return wires(adders, f"{name}_sum", from_symbols(wire(adders, "sums", Cat(sums)), len(b)))


def less(a: Planes, b: Planes) -> Value:
    """Where a < b, both unsigned."""
    result = ~a[0] & b[0]
    for x, y in zip(a[1:], b[1:], strict=True):
        result = (~x & y) | (~(x ^ y) & result)
    return result


def differs(a: Planes, b: Planes) -> Value:
    return any_of([x ^ y for x, y in zip(a, b, strict=True)])


def sort_pair(m: Module, name: str, a: Planes, b: Planes) -> tuple[Planes, Planes]:
    """The smaller and the larger of two unsigned numbers."""
    # Each bit depends only on the bits above it, which keeps the upper ones small in LUTs.
    smaller, larger = [], []
    for bit in range(len(a) - 1):
        above = slice(bit + 1, None)
        below = wire(m, f"{name}_below_{bit}", less(a[above], b[above]))
        over = wire(m, f"{name}_above_{bit}", less(b[above], a[above]))
        smaller.append((a[bit] | over) & (b[bit] | below))
        larger.append((a[bit] & ~below) | (b[bit] & ~over))
    return [*smaller, a[-1] & b[-1]], [*larger, a[-1] | b[-1]]


def count_ones(m: Module, name: str, planes: Sequence[Value]) -> Planes:
    """How many of the planes have a 1, by a tree of full adders."""
    count: Planes = []
    column = list(planes)
    while column:
        carries: Planes = []
        while len(column) > 1:
            a, b, c = [*column, zeros(len(column[0]))][:3]
            label = f"{len(count)}_{len(carries)}"
            carries.append(wire(m, f"{name}_carry_{label}", (a & b) | (c & (a ^ b))))
            column = [*column[3:], wire(m, f"{name}_sum_{label}", a ^ b ^ c)]
        count.append(column[0])
        column = carries
    return count


def look_up(m: Module, name: str, address: Planes, table: Sequence[int], bits: int) -> Planes:
    """`table[address]` in every lane, as a decision diagram."""
    lanes = len(address[0])
    nodes: dict[tuple[int, ...], Value] = {(0,): zeros(lanes), (1,): ones(lanes)}

    def node(column: tuple[int, ...]) -> Value:
        if column not in nodes:
            half = len(column) // 2
            low, high = node(column[:half]), node(column[half:])
            select = address[half.bit_length() - 1]
            nodes[column] = (
                low if low is high else wire(m, f"{name}_{len(nodes)}", choose(select, high, low))
            )
        return nodes[column]

    return [node(tuple(value >> bit & 1 for value in table)) for bit in range(bits)]


def pick(m: Module, name: str, choices: Sequence[Value], index: Value) -> Value:
    """`choices[index]`, by a tree of multiplexers. Narrower choices are padded with zeros."""
    level = list(choices)
    for depth in range((len(level) - 1).bit_length()):
        pairs = [level[k : k + 2] for k in range(0, len(level), 2)]
        level = [Mux(index[depth], two[1], two[0]) if two[1:] else two[0] for two in pairs]
    return wire(m, name, level[0])
