"""A code as the serial decoder sees it: layers of blocks, each as wide as the datapath.

A *word* is the variables that one block touches. It has `groups` groups of `group_lanes` lanes.
Folding by q keeps every q-th row and column of a circulant together, which makes q smaller
circulants of it. The outer level is folded first, and then the inner.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.hdl.order.layers import same_decoding
from sim.arrays import Ints
from sim.errors import InputError

MAX_LANES = 2048
MAX_BLOCKS = 1 << 18


class Block(NamedTuple):
    word: int
    exponent: int
    indices: tuple[int, ...]
    """The index of the edge at each group of the word."""


@dataclass(frozen=True)
class Folded:
    groups: int
    group_lanes: int
    stride: int
    """The ports' order: a run of this many words arrives interleaved, group by group."""
    words: int
    layers: list[list[Block]]

    @property
    def lanes(self) -> int:
        return self.groups * self.group_lanes

    @cached_property
    def degrees(self) -> list[int]:
        """The degree of the variables in each word."""
        touched = [block.word for layer in self.layers for block in layer]
        return list(map(int, np.bincount(touched, minlength=self.words)))


def divisors(number: int) -> list[int]:
    return [d for d in range(1, number + 1) if number % d == 0]


def _separates(code: Code, stride: int) -> bool:
    """Whether this fold leaves no sum of circulants, whose checks would share variables."""
    row, column, exponent = code.blocks.T
    keys = (row * code.block_shape[1] + column) * stride + exponent % stride
    return len(np.unique(keys)) == len(keys)


def lane_choices(base: Code, N: int) -> list[int]:
    """The lane counts that an N-lifting of `base` can be folded onto, ascending."""
    outer = [N * groups for groups in divisors(base.Z) if _separates(base, base.Z // groups)]
    edges = base.indices.size * N
    choices = [P for P in sorted({*divisors(N), *outer}) if edges / MAX_BLOCKS <= P <= MAX_LANES]
    if not choices:
        raise InputError(
            f"a serial decoder for this code would have more than {MAX_BLOCKS:,} blocks; "
            "it needs a code with larger circulants, or a larger N"
        )
    return choices


def choose_lanes(base: Code, N: int, lanes: int | None) -> int:
    choices = lane_choices(base, N)
    if lanes is not None and lanes not in choices:
        listed = ", ".join(map(str, choices))
        raise InputError(f"this code cannot be folded onto {lanes} lanes; choose from {listed}")
    return lanes or choices[-1]


def _layer_of_check(code: Code, stride: int) -> Ints:
    checks = np.arange(code.block_shape[0] * code.Z)
    return checks // code.Z * stride + checks % stride


def folded_order(base: Code, N: int, lanes: int) -> Ints:
    """The natural order of the checks, unless a sum of circulants has to be split."""
    natural = np.arange(base.block_shape[0] * base.Z)
    if lanes <= N or _separates(base, 1):
        return natural
    return np.argsort(_layer_of_check(base, base.Z * N // lanes), kind="stable")


def _fold(code: Code, lanes: int) -> Folded | None:
    if lanes <= code.N and code.N > 1:
        code = code.flattened()
    groups = lanes // code.N
    stride = code.Z // groups
    layer_of = _layer_of_check(code, stride)
    begins = np.full(layer_of.max() + 1, len(layer_of))
    np.minimum.at(begins, layer_of, np.argsort(code.check_order))
    if not same_decoding(code, begins[layer_of]):
        return None
    layers: dict[int, list[Block]] = {int(layer): [] for layer in np.argsort(begins)}
    for (row, column, exponent), indices in zip(code.blocks.tolist(), code.indices, strict=True):
        for part in range(stride):
            shift, word = divmod(part + exponent, stride)
            at_words = tuple(np.roll(indices[part::stride], shift).tolist())
            block = Block(column * stride + word, shift % groups, at_words)
            layers[row * stride + part].append(block)
    filled = [layer for layer in layers.values() if layer]
    return Folded(groups, code.N, stride if groups > 1 else 1, code.n // lanes, filled)


def fold(code: Code, lanes: int | None) -> Folded:
    """Fold onto `lanes`, or onto the most lanes that decode in the code's own check order."""
    widest = choose_lanes(code, code.N, lanes)
    # Only a sum of circulants can make the order depend on the fold.
    fixed = lanes is not None or _separates(code, 1)
    for choice in [widest] if fixed else reversed(lane_choices(code, code.N)):
        if folded := _fold(code, choice):
            return folded
    raise InputError(
        f"a serial decoder with {widest} lanes cannot visit the checks in this code's order"
    )
