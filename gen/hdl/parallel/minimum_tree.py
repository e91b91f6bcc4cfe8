"""For each of several numbers, the least of the others, in a pipelined tree."""

from amaranth.hdl import Module

from gen.hdl.parts import planes as p

_LEVELS_PER_CLOCK = 2


def tree_latency(inputs: int) -> int:
    """Up the tree and down again, and the root needs no comparison either way."""
    levels = 2 * max((inputs - 1).bit_length() - 1, 0)
    return max(-(-levels // _LEVELS_PER_CLOCK), 1)


class _Node:
    """A number that `level` comparisons lead to, with copies for later clocks."""

    def __init__(self, m: Module, name: str, planes: p.Planes, level: int) -> None:
        self.m, self.name, self.level = m, name, level
        self.clock = max(level - 1, 0) // _LEVELS_PER_CLOCK
        self._copies = [planes]

    def at(self, clock: int) -> p.Planes:
        while len(self._copies) <= clock - self.clock:
            name = f"{self.name}_d{len(self._copies)}"
            self._copies.append(p.registers(self.m, name, self._copies[-1]))
        return self._copies[clock - self.clock]


def least_of_others(m: Module, numbers: list[p.Planes]) -> list[p.Planes]:
    """The results come `tree_latency` later. A lone number gets all ones."""
    if len(numbers) == 1:
        return [[p.ones(len(plane)) for plane in numbers[0]]]

    def smaller(name: str, a: _Node, b: _Node) -> _Node:
        level = max(a.level, b.level) + 1
        clock = (level - 1) // _LEVELS_PER_CLOCK
        least, _ = p.sort_pair(m, name, a.at(clock), b.at(clock))
        return _Node(m, name, p.wires(m, name, least), level)

    inside = {(k, k + 1): _Node(m, f"port_{k}", number, 0) for k, number in enumerate(numbers)}

    def within(low: int, high: int) -> _Node:
        if (low, high) not in inside:
            middle = (low + high) // 2
            name = f"least_{low}_to_{high - 1}"
            inside[low, high] = smaller(name, within(low, middle), within(middle, high))
        return inside[low, high]

    def descend(low: int, high: int, outside: _Node | None) -> list[p.Planes]:
        if outside and high - low == 1:
            return [outside.at(tree_latency(len(numbers)))]
        halves = (low, (low + high) // 2), ((low + high) // 2, high)
        results = []
        for own, other in (halves, halves[::-1]):
            name, sibling = f"least_but_{own[0]}_to_{own[1] - 1}", within(*other)
            results += descend(*own, smaller(name, outside, sibling) if outside else sibling)
        return results

    return descend(0, len(numbers), None)
