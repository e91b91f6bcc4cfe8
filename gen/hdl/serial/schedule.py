"""The serial decoder's static schedule: which block of which frame it starts in each clock.

A block's result reaches memory many clocks after its word was read, and the next block on that
word has to wait for it. Several frames, each in its own *context*, take turns layer by layer to
fill that time, and the blocks of each layer are ordered to need the least waiting.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

_MOST_CONTEXTS = 8
SHORT = 256
"""A schedule of more blocks than this is mostly memory, so another context is dear."""


class Step(NamedTuple):
    context: int
    layer: int
    word: int
    closes_layer: bool
    place: int
    """In its layer."""
    repeat: int
    """How many blocks of the layer have been on this word, in the clocks just before."""
    program: int = 0
    """Its number, in a core that has several."""


@dataclass(frozen=True)
class Schedule:
    """One *pass* of every context, repeated for ever. None is an idle clock."""

    contexts: int
    steps: list[Step | None]

    @property
    def clocks_per_iteration(self) -> float:
        whole, part = divmod(len(self.steps), self.contexts)
        return len(self.steps) / self.contexts if part else whole

    def span(self, context: int) -> tuple[int, int]:
        """The clocks of a context's first and last step."""
        own = [t for t, step in enumerate(self.steps) if step and step.context == context]
        return own[0], own[-1]


def _layers_until_reuse(layers: Sequence[Sequence[int]]) -> list[dict[int, int]]:
    distances: list[dict[int, int]] = [{} for _ in layers]
    next_use: dict[int, int] = {}
    for number in reversed(range(2 * len(layers))):
        for word in dict.fromkeys(layers[number % len(layers)]):
            distances[number % len(layers)][word] = next_use.get(word, number) - number
            next_use[word] = number
    return distances


def _place_layer(
    now: int, ready: dict[int, int], reuse: dict[int, int], blocks: Counter[int]
) -> tuple[int, list[tuple[int, int]]]:
    """The earliest start from which a layer runs unbroken, and its blocks, most urgent first."""
    times, counts = zip(*sorted((ready.get(word, 0), blocks[word]) for word in reuse), strict=True)
    start = max(now, *map(int.__sub__, times, accumulate((0, *counts))))
    waiting = sorted(reuse, key=lambda word: (reuse[word], ready.get(word, 0), word))
    order: list[tuple[int, int]] = []
    while waiting:
        word = next(word for word in waiting if ready.get(word, 0) <= start + len(order))
        order += [(word, repeat) for repeat in range(blocks[word])]
        waiting.remove(word)
    return start, order


def closed(contexts: int, steps: list[Step | None], word_gap: int, pass_gap: int) -> Schedule:
    """The steps, with enough idle clocks at the end that they can be repeated."""
    first: dict[tuple[int, int | None], int] = {}
    period = len(steps)
    for time, step in enumerate(steps):
        if step:
            for word, gap in ((step.word, word_gap), (None, pass_gap)):
                period = max(period, time + gap - first.setdefault((step.context, word), time))
    return Schedule(contexts, steps + [None] * (period - len(steps)))


def _interleave(
    layers: Sequence[Sequence[int]], contexts: int, word_gap: int, pass_gap: int
) -> Schedule:
    reuse, blocks = _layers_until_reuse(layers), [*map(Counter, layers)]
    ready: list[dict[int, int]] = [{} for _ in range(contexts)]
    now, tries = 0, []
    # A later pass knows what the one before left pending, so it usually repeats with less idling.
    for _ in range(3):
        steps: list[Step | None] = []
        for layer in range(len(layers)):
            for context in range(contexts):
                start, order = _place_layer(now, ready[context], reuse[layer], blocks[layer])
                steps += [None] * (start - now if steps else 0)
                for place, (word, repeat) in enumerate(order):
                    steps.append(Step(context, layer, word, place + 1 == len(order), place, repeat))
                    ready[context][word] = start + place + word_gap
                now = start + len(order)
        tries.append(closed(contexts, steps, word_gap, pass_gap))
    return min(tries, key=lambda schedule: len(schedule.steps))


def make_schedule(
    layers: Sequence[Sequence[int]],
    *,
    word_gap: int,
    pass_gap: int,
    contexts: int | None = None,
    short: int = SHORT,
) -> Schedule:
    """Schedule the layers, each given as its words, with the fewest contexts that hardly idle.

    Two steps of a context on one word are at least `word_gap` clocks apart, or else follow each
    other in one layer. Its next pass starts at least `pass_gap` clocks after its last step.
    """
    blocks = sum(map(len, layers))
    good_enough = blocks * (1.04 if blocks <= short else 1.08)
    tries = []
    for count in [contexts] if contexts else range(1, _MOST_CONTEXTS + 1):
        tries.append(_interleave(layers, count, word_gap, pass_gap))
        if tries[-1].clocks_per_iteration <= good_enough:
            break
    return min(tries, key=lambda schedule: schedule.clocks_per_iteration)
