"""Which memory bank holds each word, in a decoder that takes several blocks in a clock.

A bank gives one word in each clock, so a layer takes as many clocks as its fullest bank has blocks.
"""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

_WORK = 400_000
"""Loads of a bank in a layer that one search looks at, which takes about a fifth of a second."""
_NOISE = 0.05


@dataclass(frozen=True)
class Banking:
    bank_of: tuple[int, ...]
    """For each word. No bank is empty."""

    @cached_property
    def sizes(self) -> list[int]:
        """The words in each bank."""
        return [count for _, count in sorted(Counter(self.bank_of).items())]

    @cached_property
    def row_of(self) -> list[int]:
        """Each word's place in its bank."""
        rows, seen = [], Counter[int]()
        for bank in self.bank_of:
            rows.append(seen[bank])
            seen[bank] += 1
        return rows

    def split(self, words: Sequence[int]) -> list[list[int]]:
        """A layer's words, by their banks."""
        parts: list[list[int]] = [[] for _ in self.sizes]
        for word in words:
            parts[self.bank_of[word]].append(word)
        return parts

    def clocks(self, words: Sequence[int]) -> int:
        return max(map(len, self.split(words)))


class _Search:
    """Moves *units*, which are words that stay together, out of banks that hold up a layer."""

    def __init__(self, layers: Sequence[Sequence[int]], unit_of: Sequence[int], banks: int) -> None:
        kinds = Counter(tuple(sorted(unit_of[word] for word in layer)) for layer in layers)
        self.units_in, self.repeats = [*kinds], [*kinds.values()]
        self.fair = [-(-len(units) // banks) for units in kinds]
        """The fewest clocks that each layer could take."""
        self.layers_of: list[Counter[int]] = [Counter() for _ in range(max(unit_of) + 1)]
        for layer, units in enumerate(kinds):
            for unit in units:
                self.layers_of[unit][layer] += 1
        self.loads = [[0] * banks for _ in kinds]
        self.bank_of = [0] * len(self.layers_of)
        self.late: dict[int, int] = {}
        """The clocks that some layers lose."""
        self.banks, self.lost, self.rng = banks, 0, random.Random(0)

    def shift(self, unit: int, bank: int, sign: int) -> None:
        self.bank_of[unit] = bank
        for layer, blocks in self.layers_of[unit].items():
            self.loads[layer][bank] += sign * blocks
            self.lost -= self.late.pop(layer, 0)
            if (over := max(self.loads[layer]) - self.fair[layer]) > 0:
                self.late[layer] = over * self.repeats[layer]
                self.lost += self.late[layer]

    def _crowding(self, unit: int, bank: int) -> tuple[int, int]:
        """With the unit put there: its blocks beyond a fair share, and all those that it meets."""
        beyond = met = 0
        for layer, blocks in self.layers_of[unit].items():
            load = self.loads[layer][bank]
            beyond += min(max(load + blocks - self.fair[layer], 0), blocks) * self.repeats[layer]
            met += load
        return beyond, met

    def deal(self) -> None:
        for unit in sorted(range(len(self.bank_of)), key=lambda k: -self.layers_of[k].total()):
            self.shift(unit, min(range(self.banks), key=lambda b: self._crowding(unit, b)), 1)

    def improved(self) -> list[int]:
        rng, best, least, work = self.rng, [*self.bank_of], self.lost, _WORK
        while self.late and work > 0:
            layer = rng.choice([*self.late])
            fullest = max(self.loads[layer])
            crowded = [
                u for u in self.units_in[layer] if self.loads[layer][self.bank_of[u]] == fullest
            ]
            unit = rng.choice(crowded)
            self.shift(unit, self.bank_of[unit], -1)
            greed = rng.random() > _NOISE
            banks = range(self.banks)
            costs = [greed * self._crowding(unit, bank)[0] + rng.random() for bank in banks]
            self.shift(unit, costs.index(min(costs)), 1)
            work -= (len(self.layers_of[unit]) + 1) * (self.banks + 2) + len(self.late) // 16
            if self.lost < least:
                best, least = [*self.bank_of], self.lost
        return best


def bank_words(layers: Sequence[Sequence[int]], columns: Sequence[int], banks: int) -> Banking:
    """The fewest clocks found, in up to so many banks. `columns` has each word's block column.

    The words of a block column have like shifts, so they part only where that saves clocks.
    """
    if banks == 1:
        return Banking((0,) * len(columns))
    whole = _Search(layers, columns, banks)
    whole.deal()
    bank_of = [*map(whole.improved().__getitem__, columns)]
    if len(set(columns)) < len(columns):
        apart = _Search(layers, range(len(columns)), banks)
        for word, bank in enumerate(bank_of):
            apart.shift(word, bank, 1)
        bank_of = apart.improved()
    numbers = {bank: number for number, bank in enumerate(dict.fromkeys(bank_of))}
    return Banking(tuple(numbers[bank] for bank in bank_of))
