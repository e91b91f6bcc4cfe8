"""What a serial decoder runs: one code's blocks in their order, with their shifts and stalls."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import cycle, islice
from typing import TypeAlias

import numpy as np

from gen.hdl.order.banking import Banking, bank_words
from gen.hdl.order.folding import Block, Folded
from gen.hdl.parts.arithmetic import Arithmetic
from gen.hdl.serial.schedule import Schedule, Step
from sim.common.errors import InputError

StepValue: TypeAlias = int | tuple[int, ...]
"""What a step tells a stage. A tuple has a value for each count of dropped layers."""


def layers_of(folded: Folded) -> list[list[int]]:
    """The words of each layer. Those that no check touches form dummy layers, to reach the port."""
    layers = [[block.word for block in layer] for layer in folded.layers]
    lonely = [word for word, degree in enumerate(folded.degrees) if not degree]
    longest = max(map(len, layers))
    return layers + [lonely[k : k + longest] for k in range(0, len(lonely), longest)]


def banking_of(folded: Folded, most: int | None) -> Banking:
    """It takes more banks than a layer has words only while some of those still collide."""
    layers, most = layers_of(folded), most or 1
    least = sum(max(Counter(layer).values()) for layer in layers)
    for banks in range(min(max(len({*layer}) for layer in layers), most), most + 1):
        banking = bank_words(layers, folded.columns, banks)
        if sum(map(banking.clocks, layers)) == least:
            break
    return banking


def check_banks(folds: Sequence[Folded], banks: int | None) -> None:
    if (banks or 1) > (most := max(folded.words for folded in folds)):
        raise InputError(
            f"--blocks-per-clock is {banks}, but on these lanes there are only {most} block "
            "columns; --decoders puts whole decoders side by side"
        )


class SerialProgram:
    def __init__(self, folded: Folded, banking: Banking, schedule: Schedule) -> None:
        self.folded, self.banking, self.schedule = folded, banking, schedule
        self.steps = [step for clock in schedule.clocks for step in clock if step]

    def clocks(self, bank: int | None = None) -> list[Step | None]:
        """A bank's step in each clock of a period, or else the control's. None is idle."""
        if bank is None:
            return self.schedule.steps
        return [clock[bank] if clock[bank:] else None for clock in self.schedule.clocks]

    def row(self, step: Step) -> int:
        """Of its word, in its bank."""
        return self.banking.row_of[step.word]

    @cached_property
    def _blocks(self) -> dict[tuple[int, int], list[Block]]:
        blocks: dict[tuple[int, int], list[Block]] = {}
        for number, layer in enumerate(self.folded.layers):
            for block in layer:
                blocks.setdefault((number, block.word), []).append(block)
        return blocks

    @cached_property
    def _first_layer(self) -> dict[int, int]:
        return {step.word: step.layer for step in reversed(self.steps)}

    @cached_property
    def _layer_sizes(self) -> list[int]:
        return [*map(len, layers_of(self.folded))]

    @cached_property
    def _landmarks(self) -> tuple[set[Step], ...]:
        """The control's steps of each context: the first, the last, and the last to open a word."""
        busy = [own for clock in self.schedule.clocks if (own := [*filter(None, clock)])]
        steps = [own[0] for own in busy]
        orders = steps[::-1], steps, [own[0] for own in busy if any(map(self.opens_word, own))]
        return tuple({*{step.context: step for step in steps}.values()} for steps in orders)

    @cached_property
    def spans(self) -> list[tuple[int, int, int]]:
        """For each context, the clocks at which it begins, last reads its input, and ends."""
        steps = enumerate(self.clocks())
        emptied = {s.context: t for t, s in steps if s and np.any(self.empties_input(s))}
        spans = map(self.schedule.span, range(self.schedule.contexts))
        return [(begin, emptied[context], end) for context, (begin, end) in enumerate(spans)]

    def begins_pass(self, step: Step) -> StepValue:
        return step in self._landmarks[0]

    def ends_pass(self, step: Step) -> StepValue:
        return step in self._landmarks[1]

    def empties_input(self, step: Step) -> StepValue:
        return step in self._landmarks[2]

    def block(self, step: Step | None) -> Block | None:
        """None in a stall, and for a word that no check touches."""
        blocks = self._blocks.get((step.layer, step.word)) if step else None
        return blocks[step.repeat] if step and blocks else None

    def opens_word(self, step: Step) -> bool:
        """Whether this is the pass's first step on its word."""
        return self._first_layer[step.word] == step.layer

    def has_checks(self, step: Step) -> bool:
        return step.layer < len(self.folded.layers)

    @cached_property
    def _syndrome_words(self) -> list[int]:
        return [*map(int, np.argsort(np.argsort([first for first, _ in self.folded.checks])))]

    def syndrome_word(self, step: Step) -> int:
        """Its layer's. A syndrome's words come in the order of their first rows."""
        return self._syndrome_words[step.layer] if self.has_checks(step) else 0

    def check_degrees(self, step: Step) -> list[int]:
        """One for each group of lanes, or one for all."""
        block = self.block(step)
        if block is None:
            return [self._layer_sizes[step.layer]]
        return self.folded.check_degrees(step.layer, block)

    def settings(self, rule: Arithmetic, step: Step) -> list[StepValue]:
        """What the rule sends by, for each group of lanes or for all."""
        degrees, weights = self.check_degrees(step), self.folded.column_weights(step.word)
        groups = max(len(degrees), len(weights))
        return [*islice(map(rule.setting, cycle(degrees), cycle(weights)), groups)]
