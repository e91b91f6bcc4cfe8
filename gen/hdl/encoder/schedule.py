"""The encoder's program: which word is read, and which is on the bus, in each step.

A read reaches the accumulator `depth` steps later. The *bus* carries a finished sum or, in a step
without one, the next input word. What is on it can be stored, sent out and fed to the dense unit.
"""

import heapq
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from gen.hdl.encoder.equations import Equations, Read, Sum
from gen.hdl.order.folding import Block

_WINDOW = 12
"""The sums among which the next is chosen."""
LONGEST_IDLE = 16
"""The program sits out a dense unit this quick in steps of its own. For a slower one it stops."""
MASK_LEAD = 2
"""A core for several codes looks a mask up so many steps ahead. Until then it has a stale one."""


class Issue(NamedTuple):
    read: Read | None = None
    clears: bool = False
    """Whether the accumulator starts again."""
    gap_word: int | None = None


class DenseTiming(NamedTuple):
    clocks: int
    """From the step that feeds the last syndrome word to the first that may ask for a result."""
    lead: int
    """The steps from asking for a word to its being in the accumulator."""


@dataclass
class Program:
    """Times are steps."""

    length: int
    issues: dict[int, Issue]
    takes: list[int]
    emits: list[int]
    feeds: dict[int, int]
    """The syndrome word that is on the bus."""
    writes: dict[int, int]
    """The address at which the bus is stored."""
    reads: dict[int, int]
    slots: int


class _Scheduler:
    def __init__(self, equations: Equations, straight: Read, depth: int, dense: DenseTiming):
        self.equations, self.straight, self.depth, self.dense = equations, straight, depth, dense
        self.now, self.latest, self.inputs = 0, -1, len(equations.inputs)
        self.issues: dict[int, Issue] = {}
        self.bus: dict[int, int] = {}
        self.born: dict[int, int] = {}
        self.takes: list[int] = []
        self.feeds: dict[int, int] = {}
        self.syndromes = sum(total.syndrome_word is not None for total in equations.sums)

    def tick(self) -> None:
        if self.now not in self.bus and len(self.takes) < self.inputs:
            self.bus[self.now] = len(self.takes)
            self.born[len(self.takes)] = self.now
            self.takes.append(self.now)
        self.now += 1

    def readable(self, value: int) -> int:
        """For an input that has not come yet, the soonest that it can be."""
        return self.born.get(value, self.now + value - len(self.takes)) + 1

    def gap_ready(self) -> int:
        start = next(reversed(self.feeds))
        return start + min(self.dense.clocks, LONGEST_IDLE) + self.dense.lead - self.depth

    def can_start(self, total: Sum) -> bool:
        known = all(read.value < self.inputs or read.value in self.born for read in total.reads)
        return known and (total.gap_word is None or len(self.feeds) == self.syndromes)

    def reads_of(self, total: Sum) -> tuple[list[Read], bool]:
        """The reads in order, less one that is in the accumulator already, and whether one is."""
        reads, held = list(total.reads), self.straight._replace(value=self.latest)
        if keeps := held in reads:
            reads.remove(held)
        return sorted(reads, key=lambda read: self.readable(read.value)), keeps

    def stall(self, total: Sum) -> int:
        reads, _ = self.reads_of(total)
        times = [self.readable(read.value) - k for k, read in enumerate(reads)]
        times += [self.gap_ready()] if total.gap_word is not None else []
        return max([self.now, *times]) - self.now

    def run(self, total: Sum) -> None:
        reads, keeps = self.reads_of(total)
        steps: list[Read | None] = [*reads] or [None]
        while self.now + self.depth <= MASK_LEAD:
            self.tick()
        for number, read in enumerate(steps, 1):
            gap_word = total.gap_word if number == len(steps) else None
            while (read and self.readable(read.value) > self.now) or (
                gap_word is not None and self.gap_ready() > self.now
            ):
                self.tick()
            self.issues[self.now] = Issue(read, number == 1 and not keeps, gap_word)
            self.tick()
        done = self.now - 1 + self.depth
        self.bus[done] = self.latest = total.value
        self.born.setdefault(total.value, done)
        if total.syndrome_word is not None:
            self.feeds[done] = total.syndrome_word

    def run_all(self) -> None:
        """Each time, the first sum that stalls least. Results that can leave at once keep order."""
        position = {value: k for k, value in enumerate(self.equations.outputs)}
        results = [position[s.value] for s in self.equations.sums if s.value in position]
        ordered = position if all(a < b for a, b in pairwise(results)) else {}
        pending = self.equations.sums[::-1]
        while pending:
            best, least, passed = 0, None, False
            for back, total in enumerate(pending[: -_WINDOW - 1 : -1], 1):
                if not (passed and total.value in ordered) and self.can_start(total):
                    stall = self.stall(total)
                    if least is None or stall < least:
                        best, least = back, stall
                    if not stall:
                        break
                passed |= total.value in ordered
            self.run(pending.pop(-best))
        while len(self.takes) < self.inputs:
            self.tick()

    def emit(self) -> list[int]:
        """A word leaves as it passes, if it is the next. The others are read again at the end."""
        due, times = self.equations.outputs[::-1], []
        for time in sorted(self.bus):
            if due and self.bus[time] == due[-1]:
                due.pop()
                times.append(time)
        for value in reversed(due):
            self.run(Sum(value, [self.straight._replace(value=value)]))
            times.append(self.now - 1 + self.depth)
        return times


def _addresses(born: dict[int, int], last_read: dict[int, int]) -> dict[int, int]:
    """An address for each value that is read. It is free again after the last read."""
    address: dict[int, int] = {}
    busy: list[tuple[int, int]] = []
    for value in sorted(last_read, key=born.__getitem__):
        free = busy and busy[0][0] < born[value]
        address[value] = heapq.heappop(busy)[1] if free else len(busy)
        heapq.heappush(busy, (last_read[value], address[value]))
    return address


def make_program(equations: Equations, groups: int, depth: int, dense: DenseTiming) -> Program:
    straight = Read(-1, Block(0, 0, (0,) * groups), (1 << groups) - 1)
    scheduler = _Scheduler(equations, straight, depth, dense)
    scheduler.run_all()
    emits, born = scheduler.emit(), scheduler.born
    reads = {time: issue.read.value for time, issue in scheduler.issues.items() if issue.read}
    address = _addresses(born, {value: time for time, value in reads.items()})
    return Program(
        length=max(scheduler.bus) + 1,
        issues=scheduler.issues,
        takes=scheduler.takes,
        emits=emits,
        feeds=scheduler.feeds,
        writes={born[value]: slot for value, slot in address.items()},
        reads={time: address[value] for time, value in reads.items()},
        slots=max(address.values(), default=0) + 1,
    )
