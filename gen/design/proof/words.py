"""Which of the patterns that may fail really do, where that can depend on the codeword sent."""

import itertools
from typing import NamedTuple

import numpy as np

from gen.design.harm.screen import pattern_cost
from gen.design.work import Work
from sim.common.arrays import Bits, Flags, Ints
from sim.decoder.graph import Graph
from sim.encoder import Encoder
from sim.model import Model

_MOST_MESSAGE_BITS = 10


class Fates(NamedTuple):
    on_zero: Flags
    """Fails on the zero word."""
    on_all: Flags
    """Proved to fail on every word."""
    on_none: Flags
    """Proved to fail on no word."""


def _every_word(graph: Graph) -> Bits | None:
    """None if there are too many."""
    if graph.n - graph.m > _MOST_MESSAGE_BITS or (encoder := Encoder(graph)).k > _MOST_MESSAGE_BITS:
        return None
    return encoder.encode(np.array([*itertools.product((0, 1), repeat=encoder.k)], np.uint8))


def _codeword_between(graph: Graph, least: Bits, most: Bits) -> bool:
    """Whether a nonzero codeword has all the ones of `least`, and none outside `most`."""
    basis: dict[int, int] = {}

    def reduced(variables: Ints) -> int:
        odd = 0
        for check in (c for v in variables for c in graph.checks_of(v).tolist()):
            odd ^= 1 << check
        while odd.bit_length() in basis:
            odd ^= basis[odd.bit_length()]
        return odd

    ties = np.flatnonzero(most > least)
    for tie in ties[:, None]:
        if rest := reduced(tie):
            basis[rest.bit_length()] = rest
    return not reduced(np.flatnonzero(least)) if least.any() else len(basis) < len(ties)


def _is_harmless(graph: Graph, least: Bits, most: Bits) -> bool:
    """From the wrong bits at each iteration, with every tie for the word and against it."""
    for fewest, all_ in zip(least, most, strict=True):
        if not all_.any():
            return True
        if _codeword_between(graph, fewest, all_):
            break
    return False


def _cleared(model: Model, suspects: Ints, work: Work) -> Flags:
    """The suspects that fail on no word, as far as the first that might."""
    cleared, graph = np.zeros(len(suspects), bool), model.graph
    for first in range(0, len(suspects), model.lanes):
        if not work.left or not cleared[:first].all() or not model.spec.form.totals_ignore_word:
            break
        part = suspects[first : first + model.lanes]
        work.record(model.spec.iteration_limit * (200.0 * graph.edges + 2e4) + 2e6 * len(part))
        traces = zip(model.wrong_bits(part, 0), model.wrong_bits(part, 1), strict=True)
        cleared[first : first + len(part)] = [_is_harmless(graph, *pair) for pair in traces]
    return cleared


def fates(model: Model, suspects: Ints, work: Work) -> Fates:
    on_zero, nothing = model.failing(suspects), np.zeros(len(suspects), bool)
    if model.spec.form.treats_words_alike or not len(suspects):
        return Fates(on_zero, on_zero, ~on_zero)
    words = _every_word(model.graph)
    cost = len(suspects) * pattern_cost(model.graph, model.spec) * model.spec.iteration_limit
    if words is None or len(words) * cost > work.left:
        on_all, on_none = nothing, nothing.copy()
        on_none[~on_zero] = _cleared(model, suspects[~on_zero], work)
        on_all[on_zero] = model.must_fail(suspects[on_zero])
        return Fates(on_zero, on_all, on_none)
    work.record(len(words) * cost)
    words_failed = sum(model.failing(suspects, word).astype(int) for word in words)
    return Fates(on_zero, nothing | (words_failed == len(words)), nothing | (words_failed == 0))
