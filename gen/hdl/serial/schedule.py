"""The serial decoder's static schedule: which blocks of which frame it starts in each clock.

A block's result reaches memory many clocks after its word was read, and the next block on that
word has to wait for it. Several frames, each in its own *context*, take turns layer by layer to
fill that time, and the blocks of each layer are ordered to need the least waiting. Where words are
in several banks, each bank starts a block of the same layer in the same clock.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from gen.hdl.options import MAX_INTERLEAVE
from gen.hdl.order.banking import Banking

_MOST_CONTEXTS = 8
"""For each bank, since more banks make a layer shorter."""
SHORT = 256
"""A schedule of more blocks than this is mostly memory, so another context is dear."""


class Step(NamedTuple):
    context: int
    layer: int
    word: int
    closes_layer: bool
    place: int
    """The clock in its layer."""
    repeat: int
    """How many blocks of the layer have been on this word, in the clocks just before."""
    program: int = 0
    """Its number, in a core that has several."""


Clock: TypeAlias = tuple[Step | None, ...]
"""The step of each bank, or None where it is idle."""


@dataclass(frozen=True)
class Schedule:
    """One *pass* of every context, repeated for ever."""

    contexts: int
    clocks: list[Clock]

    @cached_property
    def steps(self) -> list[Step | None]:
        """One step of each clock, which stands for all in the control. None is a stall."""
        return [next(filter(None, clock), None) for clock in self.clocks]

    @property
    def clocks_per_iteration(self) -> float:
        return shared_by(len(self.clocks), self.contexts)

    def span(self, context: int) -> tuple[int, int]:
        """The clocks of a context's first and last step."""
        own = [t for t, step in enumerate(self.steps) if step and step.context == context]
        return own[0], own[-1]


def shared_by(clocks: int, frames: int) -> float:
    """The clocks that each has, as a whole number if they are one."""
    return clocks / frames if clocks % frames else clocks // frames


def _layers_until_reuse(layers: Sequence[Sequence[int]]) -> list[dict[int, int]]:
    distances: list[dict[int, int]] = [{} for _ in layers]
    next_use: dict[int, int] = {}
    for number in reversed(range(2 * len(layers))):
        for word in dict.fromkeys(layers[number % len(layers)]):
            distances[number % len(layers)][word] = next_use.get(word, number) - number
            next_use[word] = number
    return distances


def _earliest_start(now: int, ready: dict[int, int], blocks: Counter[int]) -> int:
    """From which these blocks can run unbroken."""
    times, counts = zip(*sorted((ready.get(word, 0), n) for word, n in blocks.items()), strict=True)
    return max(now, *map(int.__sub__, times, accumulate((0, *counts))))


def _in_order(
    start: int, ready: dict[int, int], reuse: dict[int, int], blocks: Counter[int]
) -> list[tuple[int, int]]:
    """The blocks as words and repeats, most urgent first."""
    waiting = sorted(blocks, key=lambda word: (reuse[word], ready.get(word, 0), word))
    order: list[tuple[int, int]] = []
    while waiting:
        word = next(word for word in waiting if ready.get(word, 0) <= start + len(order))
        order += [(word, repeat) for repeat in range(blocks[word])]
        waiting.remove(word)
    return order


def closed(contexts: int, clocks: list[Clock], word_gap: int, pass_gap: int) -> Schedule:
    """With enough stalls at the end that the clocks can be repeated."""
    first: dict[tuple[int, int | None], int] = {}
    period = len(clocks)
    for time, clock in enumerate(clocks):
        for step in filter(None, clock):
            for word, gap in ((step.word, word_gap), (None, pass_gap)):
                period = max(period, time + gap - first.setdefault((step.context, word), time))
    return Schedule(contexts, clocks + [(None,) * len(clocks[0])] * (period - len(clocks)))


def _interleave(
    layers: Sequence[Sequence[int]], banking: Banking, contexts: int, word_gap: int, pass_gap: int
) -> Schedule:
    reuse, stall = _layers_until_reuse(layers), (None,) * len(banking.sizes)
    shares = [
        [(bank, Counter(own), len(own)) for bank, own in enumerate(banking.split(layer)) if own]
        for layer in layers
    ]
    ready: list[dict[int, int]] = [{} for _ in range(contexts)]
    now, tries = 0, []
    # A later pass knows what the one before left pending, so it usually repeats with less idling.
    for _ in range(3):
        clocks: list[Clock] = []
        for layer, share in enumerate(shares):
            length = max(size for *_, size in share)
            for context, due in enumerate(ready):
                starts = [_earliest_start(now, due, blocks) for _, blocks, _ in share]
                start = max(own + size for own, (*_, size) in zip(starts, share, strict=True))
                start -= length
                rows: list[list[Step | None]] = [[*stall] for _ in range(length)]
                for own, (bank, blocks, _) in zip(starts, share, strict=True):
                    order = _in_order(max(own, start), due, reuse[layer], blocks)
                    for place, (word, repeat) in enumerate(order, max(own - start, 0)):
                        closes = place + 1 == length
                        rows[place][bank] = Step(context, layer, word, closes, place, repeat)
                        due[word] = start + place + word_gap
                clocks += [stall] * (start - now if clocks else 0) + [*map(tuple, rows)]
                now = start + length
        tries.append(closed(contexts, clocks, word_gap, pass_gap))
    return min(tries, key=lambda schedule: len(schedule.clocks))


def make_schedule(
    layers: Sequence[Sequence[int]],
    banking: Banking,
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
    slack = 1.04 if sum(map(len, layers)) <= short else 1.08
    good_enough = slack * sum(map(banking.clocks, layers))
    tries: list[Schedule] = []
    most = min(_MOST_CONTEXTS * len(banking.sizes), MAX_INTERLEAVE)
    for count in [contexts] if contexts else range(1, most + 1):
        # Several banks need many contexts, and more never make a period shorter.
        if tries and most > count > _MOST_CONTEXTS and len(tries[-1].clocks) > count * good_enough:
            continue
        tries.append(_interleave(layers, banking, count, word_gap, pass_gap))
        if tries[-1].clocks_per_iteration <= good_enough:
            break
    return min(tries, key=lambda schedule: schedule.clocks_per_iteration)
