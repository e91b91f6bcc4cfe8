"""A code as the serial decoder sees it: layers of blocks, each as wide as the datapath.

A *word* is the variables that one block touches. It has `groups` groups of `group_lanes` lanes.
Folding by q keeps every q-th row and column of a circulant together, which makes q smaller
circulants of it. The outer level is folded first, and then the inner.

The *plain* folds use the code's own circulants, and leave no two blocks of a layer on one word.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.codes.hidden import Arrangement, hidden_circulants
from gen.hdl.order.layers import same_decoding
from sim.common.arrays import Ints
from sim.common.errors import InputError

MAX_LANES = 2048
MAX_BLOCKS = 1 << 18
_LOOKAHEAD = 8
_FEW_LANES, _MODEST_LANES = 8, 128


class Block(NamedTuple):
    word: int
    exponent: int
    indices: tuple[int, ...]
    """The index of the edge at each group of the word."""
    missing: tuple[int, ...] = ()
    """The groups of the word at which it has no edge."""


@dataclass(frozen=True)
class Folded:
    groups: int
    group_lanes: int
    stride: int
    """The ports' order: a run of this many words arrives interleaved, group by group."""
    words: int
    layers: list[list[Block]]
    runs: tuple[int, ...] = ()
    """In place of `stride`, for a fold that is not plain: the words in each run."""
    shortened: tuple[tuple[int, ...], ...] = ()
    """If any column is: for each word, whether each group is."""
    columns: tuple[int, ...] = ()
    """The block column that each word is cut from."""
    checks: tuple[tuple[int, int], ...] = ()
    """For each layer, the first of its groups of rows in the matrix as given, and their stride."""

    @property
    def lanes(self) -> int:
        return self.groups * self.group_lanes

    @property
    def is_plain(self) -> bool:
        return not self.runs

    @property
    def word_runs(self) -> tuple[int, ...]:
        """The words in each run, whether it is plain or not."""
        return self.runs or (self.stride,) * (self.words // self.stride)

    def in_runs(self) -> "Folded":
        """The same, for ports that leave the reordering to a transposer."""
        return self if self.stride == 1 else replace(self, stride=1, runs=self.word_runs)

    @cached_property
    def degrees(self) -> list[int]:
        """The degree of the variables in each word."""
        touched = [block.word for layer in self.layers for block in layer]
        return list(map(int, np.bincount(touched, minlength=self.words)))

    @cached_property
    def shares_words(self) -> bool:
        """Whether some layer has several blocks on one word, so that its checks share variables."""
        return any(len({block.word for block in layer}) < len(layer) for layer in self.layers)

    @property
    def layer_rows(self) -> int:
        """That of the decoder's settings."""
        return self.lanes if self.shares_words else 1

    @cached_property
    def _incomplete(self) -> list[tuple[int, Block]]:
        return [(k, block) for k, own in enumerate(self.layers) for block in own if block.missing]

    @property
    def lacks_edges(self) -> bool:
        return bool(self._incomplete)

    def _less(self, whole: int, groups: list[int]) -> list[int]:
        """One number for each group, or just one if they are all the same."""
        if not groups:
            return [whole]
        lacking = Counter(group % self.groups for group in groups)
        return [whole - lacking[group] for group in range(self.groups)]

    def present(self, block: Block | None) -> list[int]:
        return self._less(1, [*block.missing] if block else [])

    def column_weights(self, word: int) -> list[int]:
        lacking = [g for _, block in self._incomplete if block.word == word for g in block.missing]
        return self._less(self.degrees[word], lacking)

    def check_degrees(self, layer: int, block: Block) -> list[int]:
        """Of the checks that the groups of the block's word meet."""
        others = [other for number, other in self._incomplete if number == layer]
        lacking = [g - other.exponent + block.exponent for other in others for g in other.missing]
        return self._less(len(self.layers[layer]), lacking)


def divisors(number: int) -> list[int]:
    return [d for d in range(1, number + 1) if number % d == 0]


def _separates(code: Code, stride: int) -> bool:
    """Whether this fold leaves no sum of circulants, whose checks would share variables."""
    row, column, exponent = code.blocks.T
    keys = (row * code.block_shape[1] + column) * stride + exponent % stride
    return len(np.unique(keys)) == len(keys)


def _within_limits(base: Code, N: int, lanes: set[int]) -> list[int]:
    return [P for P in sorted(lanes) if base.indices.size * N / MAX_BLOCKS <= P <= MAX_LANES]


def plain_lane_choices(base: Code, N: int) -> list[int]:
    outer = [N * groups for groups in divisors(base.Z) if _separates(base, base.Z // groups)]
    return _within_limits(base, N, {*divisors(N), *outer})


def lane_choices(base: Code, N: int) -> list[int]:
    """The lane counts that an N-lifting of `base` can be folded onto, ascending."""
    sizes = [base.Z, *([hidden.code.Z] if (hidden := hidden_circulants(base)) else [])]
    outer = (N * groups for Z in sizes for groups in divisors(Z))
    return _within_limits(base, N, {*divisors(N), *outer})


def decodes_alike_on_any_lanes(code: Code) -> bool:
    return _separates(code, 1) and lane_choices(code, code.N) == plain_lane_choices(code, code.N)


def choose_lanes(base: Code, N: int, lanes: int | None) -> int:
    """By default, the most that a plain fold has."""
    plain = plain_lane_choices(base, N)
    if plain and lanes in (None, *plain):
        return lanes or plain[-1]
    choices = lane_choices(base, N)
    if lanes and lanes in choices:
        return lanes
    listed = ", ".join(map(str, choices))
    if lanes and choices:
        raise InputError(f"this code cannot be folded onto {lanes} lanes; choose from {listed}")
    remedy = f"give --lanes one of {listed}"
    raise InputError(
        f"a serial decoder for this code would have more than {MAX_BLOCKS:,} blocks; "
        + (remedy if choices else "it needs a code with larger circulants, or a larger N")
    )


def modest_lanes(base: Code, N: int) -> int:
    """For circulants of any size: the most lanes up to 128, unless those would be very few."""
    choices = lane_choices(base, N) or [choose_lanes(base, N, None)]
    fitting = [lanes for lanes in choices if _FEW_LANES <= lanes <= _MODEST_LANES]
    wider = [lanes for lanes in choices if lanes > _MODEST_LANES]
    return fitting[-1] if fitting else wider[0] if wider else choices[-1]


def arrangement_for(code: Code, groups: int) -> Arrangement:
    """The circulants that a word of so many groups is cut from: the code's own, if they will do."""
    hidden = hidden_circulants(code) if code.Z % groups else None
    return hidden or Arrangement.as_it_is(code)


def _layer_of_check(code: Code, stride: int) -> Ints:
    checks = np.arange(code.block_shape[0] * code.Z)
    return checks // code.Z * stride + checks % stride


def folded_order(base: Code, N: int, lanes: int) -> Ints:
    """The natural order of the checks, unless circulants are hidden or have sums."""
    if lanes <= N or (base.Z * N % lanes == 0 and _separates(base, 1)):
        return np.arange(base.block_shape[0] * base.Z)
    arranged = arrangement_for(base, lanes // N)
    stride = arranged.code.Z * N // lanes
    time = _layer_of_check(arranged.code, stride)
    if arranged.code is not base:
        time = np.argsort(_spaced(_layers(arranged, lanes // N), stride))[time]
    return arranged.checks[np.argsort(time, kind="stable")]


def _spaced(layers: list[list[Block]], stride: int) -> list[int]:
    """Each block row's layers in an order that lets their words rest, which saves stalls.

    The block rows keep their order, in which an accumulator decodes fastest.
    """
    order: list[int] = []
    used: dict[int, int] = {}
    for first in range(0, len(layers), stride):
        left = [*range(first, first + stride)]
        while left:
            latest = [
                max((used.get(b.word, -1) for b in layers[k]), default=-1)
                for k in left[:_LOOKAHEAD]
            ]
            order.append(left.pop(latest.index(min(latest))))
            used |= {block.word: len(order) for block in layers[order[-1]]}
    return order


def _word_of(arranged: Arrangement, groups: int) -> Ints:
    """For each block column, the word of each of the pieces that folding makes of it."""
    stride, runs = arranged.code.Z // groups, np.array(arranged.runs)
    firsts, spacings = (np.repeat(each, runs)[:, None] for each in (np.cumsum(runs) - runs, runs))
    starts = firsts * (stride - 1) + np.arange(runs.sum())[:, None]
    return np.asarray(starts + np.arange(stride) * spacings)


def _shortened(code: Code, arranged: Arrangement, groups: int) -> tuple[tuple[int, ...], ...]:
    words = _word_of(arranged, groups)
    flags = code.graph.shortened[arranged.columns][:: code.N].reshape(len(words), groups, -1)
    in_order = flags.mT.reshape(-1, groups)[np.argsort(words.ravel())]
    return tuple(map(tuple, in_order.astype(int).tolist())) if code.shortened else ()


def _layers(arranged: Arrangement, groups: int) -> list[list[Block]]:
    code = arranged.code
    stride, words = code.Z // groups, _word_of(arranged, groups).tolist()
    layers: list[list[Block]] = [[] for _ in range(code.block_shape[0] * stride)]
    rows = zip(code.blocks.tolist(), code.indices.tolist(), arranged.missing.tolist(), strict=True)
    for (row, column, exponent), indices, missing in rows:
        for part in range(stride):
            shift, piece = divmod(part + exponent, stride)
            own, shift = indices[part::stride], shift % groups
            at_words = (*own[groups - shift :], *own[: groups - shift])
            lacking = [(g + shift) % groups for g, gone in enumerate(missing[part::stride]) if gone]
            layers[row * stride + part].append(
                Block(words[column][piece], shift, at_words, (*lacking,))
            )
    return layers


def _fold(code: Code, lanes: int) -> Folded | None:
    given = np.arange(len(code.check_order))
    if lanes <= code.N and code.N > 1:
        code, given = code.flattened(), code.given_rows
    groups = lanes // code.N
    arranged = arrangement_for(code, groups)
    stride, layers = arranged.code.Z // groups, _layers(arranged, groups)
    layer_of = _layer_of_check(arranged.code, stride)[np.argsort(arranged.checks)]
    position, begins = np.argsort(code.check_order), np.full(len(layers), len(layer_of))
    np.minimum.at(begins, layer_of, position)
    order = [layer for layer in np.argsort(begins) if layers[layer]]
    filled = [layers[layer] for layer in order]
    folded = Folded(groups, code.N, stride if groups > 1 else 1, code.n // lanes, filled)
    rows = given[arranged.checks].reshape(-1, groups, stride).mT.reshape(-1, groups)[order]
    spacings = rows[:, 1] - rows[:, 0] if groups > 1 else np.ones(len(rows), int)
    folded = replace(folded, checks=(*zip(rows[:, 0].tolist(), spacings.tolist(), strict=True),))
    columns = np.argsort(_word_of(arranged, groups).ravel()) // stride
    folded = replace(
        folded, shortened=_shortened(code, arranged, groups), columns=tuple(columns.tolist())
    )
    if folded.shares_words:
        fits = np.array_equal(position - position % groups, begins[layer_of])
    else:
        fits = same_decoding(code, begins[layer_of])
    if folded.shares_words or arranged.code is not code:
        folded = replace(folded, stride=1, runs=tuple(run * stride for run in arranged.runs))
    return folded if fits else None


def fold(code: Code, lanes: int | None) -> Folded:
    """Fold onto `lanes`, or onto the most lanes that decode in the code's own check order."""
    widest = choose_lanes(code, code.N, lanes)
    # Only a sum of circulants can make the order depend on the fold.
    fixed = lanes is not None or _separates(code, 1)
    for choice in [widest] if fixed else reversed(plain_lane_choices(code, code.N)):
        if folded := _fold(code, choice):
            return folded
    raise InputError(
        f"a serial decoder with {widest} lanes cannot visit the checks in this code's order"
    )
