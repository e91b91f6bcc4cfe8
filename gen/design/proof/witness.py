"""Light failing patterns by trial, for decoders that the small trapping sets do not defeat."""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from gen.design.harm.screen import decode_patterns
from gen.design.structure.trapping_sets import SetClass
from gen.design.work import OutOfWork, Work
from sim.common.arrays import Ints
from sim.model import Model

_TRIES = 256
_PATIENCE = 12


def heavy_failure(model: Model, rng: np.random.Generator) -> Ints | None:
    """Some random pattern that fails, at the first of a series of weights that gives one."""
    n, weight = model.graph.n, max(model.graph.n // 128, 1)
    while True:
        patterns = np.array([rng.choice(n, weight, replace=False) for _ in range(32)], np.int32)
        failed = model.failing(patterns)
        if failed.any() or weight == n:
            return np.sort(patterns[failed][0]) if failed.any() else None
        weight = min(math.ceil(1.5 * weight), n)


def _neighbours(model: Model, pattern: Ints) -> Ints:
    """The variables that share a check with the pattern, once for each such check."""
    graph = model.graph
    touched = np.zeros(graph.m, bool)
    touched[graph.edge_check[np.isin(graph.edge_variable, pattern)]] = True
    near = graph.edge_variable[touched[graph.edge_check]]
    return near[~np.isin(near, pattern)]


def shrink(model: Model, pattern: Ints, work: Work, rng: np.random.Generator) -> Ints:
    """Drop errors from a failing pattern, or trade them for neighbours, while it still fails."""
    stalled = 0
    with contextlib.suppress(OutOfWork):
        while stalled < _PATIENCE and len(pattern) > 1:
            size = len(pattern)
            work.spend(40.0 * _TRIES * size + 30.0 * model.graph.edges)
            trials = rng.permuted(np.tile(pattern, (_TRIES, 1)), axis=1)
            kept = size - np.rint((size / 3) ** rng.random(_TRIES)).astype(int).clip(1, size - 1)
            if stalled and len(near := _neighbours(model, pattern)):
                trials[:, 0] = rng.choice(near, _TRIES)
                kept = size - rng.integers(0, 2, _TRIES)
            trials[np.arange(size) >= kept[:, None]] = -1
            failed = np.flatnonzero(decode_patterns(model, trials, work))
            if len(failed):
                best = failed[kept[failed].argmin()]
                pattern = np.sort(trials[best, : kept[best]])
            stalled = stalled + 1 if len(pattern) == size else 0
    return pattern


def failures_inside(model: Model, classes: Sequence[SetClass], below: int, work: Work) -> Ints:
    """The lightest failing patterns, of under `below` errors, met inside the sets of these classes.

    Of any two halves of a codeword, one fails on some word. So the codewords go first.
    """
    rng, lightest = np.random.default_rng(0), np.empty((0, below), np.int32)
    with contextlib.suppress(OutOfWork):
        for kind in sorted(classes, key=lambda kind: (kind.b > 0, kind.a + 2 * kind.b)):
            half = kind.a if kind.b else kind.a // 2 + 1
            for weight in range(min(half, lightest.shape[1] - 1), 0, -1):
                trials = rng.permuted(rng.choice(kind.sets, _TRIES), axis=1)[:, :weight]
                if not (failed := decode_patterns(model, trials, work)).any():
                    break
                lightest = np.sort(trials[failed], axis=1)
    return lightest
