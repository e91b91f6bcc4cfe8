"""Logic as a graph of gates, with constants folded and equal gates merged.

A *literal* is twice a node's number, plus 1 if it is inverted. Node 0 is the constant 0.
"""

from collections.abc import Sequence
from functools import reduce

ZERO, ONE = 0, 1
SOURCE, AND, XOR, MUX = range(4)


class Gates:
    def __init__(self) -> None:
        self.nodes = [(SOURCE, ZERO, ZERO, ZERO)]
        """Each one's kind and three literals, which come before it."""
        self._literals: dict[tuple[int, int, int, int], int] = {}

    def source(self) -> int:
        """What no LUT makes: a port, or the output of a flip-flop, a memory or a carry chain."""
        self.nodes.append(self.nodes[0])
        return 2 * len(self.nodes) - 2

    def _gate(self, node: tuple[int, int, int, int]) -> int:
        literal = self._literals.setdefault(node, 2 * len(self.nodes))
        if literal == 2 * len(self.nodes):
            self.nodes.append(node)
        return literal

    def both(self, a: int, b: int) -> int:
        a, b = (a, b) if a < b else (b, a)
        if a == ZERO or a ^ b == 1:
            return ZERO
        return b if a in (ONE, b) else self._gate((AND, a, b, ZERO))

    def either(self, a: int, b: int) -> int:
        return self.both(a ^ 1, b ^ 1) ^ 1

    def differ(self, a: int, b: int) -> int:
        a, b = (a, b) if a < b else (b, a)
        if a <= ONE or a ^ b <= 1:
            return a ^ b
        return self._gate((XOR, a & ~1, b & ~1, ZERO)) ^ (a ^ b) & 1

    def choose(self, select: int, one: int, zero: int) -> int:
        """A constant input stays, since a flip-flop's own reset may stand for this."""
        if select <= ONE or one == zero:
            return one if select else zero
        return select ^ zero if one + zero == 1 else self._gate((MUX, select, one, zero))

    def all_of(self, literals: Sequence[int]) -> int:
        if len(literals) <= 3:
            return reduce(self.both, literals, ONE)
        return self.all_of([self.all_of(literals[k : k + 3]) for k in range(0, len(literals), 3)])

    def any_of(self, literals: Sequence[int]) -> int:
        return self.all_of([literal ^ 1 for literal in literals]) ^ 1

    def less(self, a: Sequence[int], b: Sequence[int]) -> int:
        result = ZERO
        for x, y in zip(a, b, strict=True):
            result = self.either(self.both(x ^ 1, y), self.both(self.differ(x, y) ^ 1, result))
        return result
