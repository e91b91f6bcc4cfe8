"""The least of several numbers and the second least, by a pipelined tournament.

The second least is the least of those that lost a comparison. Each clock makes one comparison on
any path.
"""

from typing import NamedTuple

from amaranth.hdl import Module

from gen.hdl.parts import planes as p


class Timed(NamedTuple):
    """A number in each lane, so many clocks after its step reached the checks."""

    planes: p.Planes
    time: int


def tournament(m: Module, numbers: list[p.Planes], time: int) -> tuple[Timed, list[Timed]]:
    """The least, and the losers."""
    losers = []
    while numbers[1:]:
        time += 1
        winners = [p.registers(m, f"bye_{time}", numbers[-1])] if len(numbers) % 2 else []
        for k, pair in enumerate(zip(numbers[::2], numbers[1::2], strict=False)):
            smaller, larger = p.sort_pair(m, f"pair_{time}_{k}", *pair)
            winners.append(p.registers(m, f"winner_{time}_{k}", smaller))
            losers.append(Timed(p.registers(m, f"loser_{time}_{k}", larger), time))
        numbers = winners
    return Timed(numbers[0], time), losers


def least_of(m: Module, numbers: list[Timed]) -> Timed:
    """Those that are there are paired off in each clock."""
    time = min(number.time for number in numbers)
    while numbers[1:]:
        here = [number.planes for number in numbers if number.time == time]
        numbers, time = [number for number in numbers if number.time > time], time + 1
        for k in range(0, len(here), 2):
            name, pair = f"runner_up_{time}_{k // 2}", here[k : k + 2]
            least = p.sort_pair(m, name, *pair)[0] if pair[1:] else pair[0]
            numbers.append(Timed(p.registers(m, name, least), time))
    return numbers[0]


def second_time(numbers: int, running: bool) -> int:
    """The clocks from the numbers to `least_of` their losers.

    If `running`, the winner meets the least of earlier clocks, which makes one more loser.

    >>> [second_time(numbers, True) for numbers in (1, 2, 4, 8)]
    [1, 3, 4, 6]
    """
    time = waiting = 0
    while numbers > 1 or running or waiting > 1:
        lost, running = (numbers // 2, running) if numbers > 1 else (int(running), False)
        numbers, waiting, time = -(-numbers // 2), -(-waiting // 2) + lost, time + 1
    return time
