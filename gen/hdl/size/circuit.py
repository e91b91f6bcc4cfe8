"""Amaranth's netlist, bit by bit: the gates, flip-flops and memories that reach the ports."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

from gen.hdl.size.gates import MUX, ONE, ZERO, Gates
from gen.hdl.size.netlist import Netlist

_SHORTEST_CHAIN = 3
"""A narrower sum gets no carry chain."""
_CELL_SHIFT, _BIT_MASK = 16, 0xFFFF


class FlipFlop(NamedTuple):
    """In literals."""

    output: int
    data: int
    enable: int
    reset: int


class Circuit:
    """`roots` are the literals that something other than a gate takes."""

    def __init__(self, netlist: Netlist) -> None:
        self.cells, self.gates = netlist.cells, Gates()
        self.roots: list[int] = []
        self.flip_flops: list[FlipFlop] = []
        self.read_bits: dict[int, list[int]] = {}
        """By the read port's cell."""
        self.writers = {c.memory: c for c in self.cells if type(c).__name__ == "SyncWritePort"}
        self._literals = {0: ZERO, 1: ONE}
        self._carries: dict[tuple[int, int], int] = {}
        self.kept: set[int] = set()
        """The outputs of the flip-flops that must stay as they are."""
        self._registers: dict[int, int] = {}
        self._wanted = [net for port in self.cells[0].ports_o.values() for net in port]
        self._waiting: list[tuple[int, int]] = []
        self._makers: dict[str, Callable[[Any, int, int], int]] = {
            "Top": lambda *_: self.gates.source(),
            "Operator": self._operator,
            "Part": self._part,
            "Matches": self._matches,
            "PriorityMatch": self._priority,
            "AssignmentList": self._assigned,
            "FlipFlop": self._register,
            "SyncReadPort": self._read,
            "AsyncReadPort": self._read,
        }
        while self._wanted or self._waiting:
            if self._wanted:
                self.roots.append(self._literal(self._wanted.pop()))
            else:
                self._wire_up(*self._waiting.pop())

    def _literal(self, net: int) -> int:
        if (found := self._literals.get(net)) is None:
            cell = self.cells[number := net >> _CELL_SHIFT]
            make = self._makers[type(cell).__name__]
            found = self._literals[net] = make(cell, number, net & _BIT_MASK)
        return found

    def _all(self, nets: Sequence[int]) -> list[int]:
        return [*map(self._literal, nets)]

    def _operator(self, cell: Any, number: int, bit: int) -> int:
        gates, kind, inputs, literal = self.gates, cell.operator, cell.inputs, self._literal
        if kind == "~":
            return literal(inputs[0][bit]) ^ 1
        if kind == "m":
            return gates.choose(
                literal(inputs[0][0]), literal(inputs[1][bit]), literal(inputs[2][bit])
            )
        if kind in ("&", "|", "^"):
            join = gates.both if kind == "&" else gates.either if kind == "|" else gates.differ
            return join(literal(inputs[0][bit]), literal(inputs[1][bit]))
        if kind in ("+", "-"):
            return self._sum(cell, number, bit)
        return self._test(kind, *map(self._all, inputs))

    def _test(self, kind: str, a: list[int], b: Sequence[int] = ()) -> int:
        gates = self.gates
        if kind in ("b", "r|", "r&"):
            return gates.all_of(a) if kind == "r&" else gates.any_of(a)
        if kind == "r^":
            return reduce(gates.differ, a, ZERO)
        if kind in ("==", "!="):
            return gates.any_of([*map(gates.differ, a, b)]) ^ (kind == "==")
        swapped, inverted = {"<": (0, 0), ">": (1, 0), "<=": (1, 1), ">=": (0, 1)}[kind[1:]]
        return (gates.less(b, a) if swapped else gates.less(a, b)) ^ inverted

    def _carry(self, cell: Any, number: int, bit: int) -> int:
        """Into this bit."""
        gates, subtracts = self.gates, int(cell.operator == "-")
        if bit and (number, bit) not in self._carries:
            a, b = (self._literal(own[bit - 1]) for own in cell.inputs)
            differ = gates.differ(a, b ^ subtracts)
            carry = gates.choose(differ, self._carry(cell, number, bit - 1), a)
            if len(cell.inputs[0]) > _SHORTEST_CHAIN and carry > ONE:
                self.roots += [differ, a]
                carry = gates.source()
            self._carries[number, bit] = carry
        return self._carries.get((number, bit), subtracts)

    def _sum(self, cell: Any, number: int, bit: int) -> int:
        gates, (first, second) = self.gates, cell.inputs
        earlier = self.cells[first[0] >> _CELL_SHIFT]
        if getattr(earlier, "operator", "") == cell.operator == "+" and not any(second[1:]):
            # It is the carry into the earlier sum.
            self._wanted += second[: not bit]
            return self._literal(first[bit])
        differ = gates.differ(self._literal(first[bit]), self._literal(second[bit]))
        differ, carry = differ ^ (cell.operator == "-"), self._carry(cell, number, bit)
        if len(first) <= _SHORTEST_CHAIN or carry <= ONE:
            return gates.differ(differ, carry)
        self.roots.append(differ)
        return gates.source()

    def _part(self, cell: Any, _: int, bit: int) -> int:
        level = self._all(cell.value[bit :: cell.stride])
        for select in self._all(cell.offset):
            pairs = zip([*level, ZERO][1::2], level[::2], strict=False)
            level = [self.gates.choose(select, *pair) for pair in pairs]
        return level[0] if level else ZERO

    def _matches(self, cell: Any, *_: int) -> int:
        value = self._all(cell.value)[::-1]
        cases = (zip(value, pattern, strict=True) for pattern in cell.patterns)
        terms = [[x ^ (want == "0") for x, want in case if want != "-"] for case in cases]
        return self.gates.any_of([*map(self.gates.all_of, terms)])

    def _priority(self, cell: Any, _: int, bit: int) -> int:
        *earlier, own = self._all(cell.inputs[: bit + 1])
        return self.gates.all_of([self._literal(cell.en), own, *(x ^ 1 for x in earlier)])

    def _assigned(self, cell: Any, _: int, bit: int) -> int:
        value = self._literal(cell.default[bit])
        for step in cell.assignments:
            if 0 <= bit - step.start < len(step.value):
                new = self._literal(step.value[bit - step.start])
                value = self.gates.choose(self._literal(step.cond), new, value)
        return value

    def _register(self, cell: Any, _: int, bit: int) -> int:
        data = cell.data[bit]
        if data == cell.init >> bit & 1:
            return int(data)
        if cell.attributes or data not in self._registers:
            self._registers[data] = self.gates.source()
            self._waiting.append((self._registers[data], data))
            self.kept.update([self._registers[data]] * bool(cell.attributes))
        return self._registers[data]

    def _wire_up(self, output: int, net: int) -> None:
        """Multiplexers in front of a flip-flop become its own reset and enable, where they can."""
        gates, data, enable, reset, forced = self.gates, self._literal(net), ONE, ZERO, None
        while not data & 1 and (node := gates.nodes[data >> 1])[0] == MUX:
            _, select, special, other = node
            if other == output or (other <= ONE and special != output):
                select, special, other = select ^ 1, other, special
            if special == output:
                enable = gates.both(enable, select ^ 1)
            elif special <= ONE and forced in (None, special):
                reset, forced = gates.either(reset, gates.both(enable, select)), special
            else:
                break
            data = other
        self.roots += [data, enable, reset]
        self.flip_flops.append(FlipFlop(output, data, enable, reset))

    def _read(self, port: Any, number: int, bit: int) -> int:
        writer = self.writers.get(port.memory)
        if number not in self.read_bits:
            self._wanted += [*port.addr, getattr(port, "en", 1)]
            self._wanted += [*writer.addr, *writer.en[:1]] if writer else []
        self.read_bits.setdefault(number, []).append(bit)
        self._wanted += [writer.data[bit]] if writer else []
        return self.gates.source()
