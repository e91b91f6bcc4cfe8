"""What a serial decoder runs: one code's blocks in their order, with their shifts and stalls."""

from functools import cached_property
from itertools import cycle, islice
from typing import TypeAlias

from gen.hdl.order.folding import Block, Folded
from gen.hdl.parts.arithmetic import Arithmetic
from gen.hdl.serial.schedule import Schedule, Step

StepValue: TypeAlias = int | tuple[int, ...]
"""What a step tells a stage. A tuple has a value for each count of dropped layers."""


def layers_of(folded: Folded) -> list[list[int]]:
    """The words of each layer. Those that no check touches form dummy layers, to reach the port."""
    layers = [[block.word for block in layer] for layer in folded.layers]
    lonely = [word for word, degree in enumerate(folded.degrees) if not degree]
    longest = max(map(len, layers))
    return layers + [lonely[k : k + longest] for k in range(0, len(lonely), longest)]


class SerialProgram:
    def __init__(self, folded: Folded, schedule: Schedule) -> None:
        self.folded, self.schedule = folded, schedule
        self.clocks = schedule.steps
        """The step of each clock of a period, or None for a stall."""
        self.steps = [step for step in schedule.steps if step]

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
        """Of each context: the first step, the last, and the last that opens a word."""
        orders = self.steps[::-1], self.steps, filter(self.opens_word, self.steps)
        return tuple({*{step.context: step for step in steps}.values()} for steps in orders)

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
