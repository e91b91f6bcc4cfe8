"""What a failing frame ends on, and what would have corrected it.

Workers turn a few of their failing frames into rows, each with the part of the FER that it stands
for. `summary` adds those up by class.
"""

from collections import deque

import numpy as np
from scipy import sparse

from sim.channel import channels, reads
from sim.common.arrays import Array, Bits, Flags, Floats, Ints
from sim.decoder.graph import Graph
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.kernels import sources
from sim.kernels.engine import Engine
from sim.results import MORE_ITERATIONS, Cause
from sim.runs.link import Link

WEIGHT, TAG, _KIND, _A, _B, _ITERATIONS_HELP, _ARITHMETIC_HELPS, _EXAMPLE = range(8)
"""The columns of a row. `TAG` is the caller's."""
_KINDS = ("waterfall", "codeword", "set", "saturation")
_SMALL_SET, _LARGEST_SET = 20, 48
_LAST_ITERATIONS = 4
_LEAST_SHARE = 0.01
NO_ROWS = np.zeros((0, _EXAMPLE + _LARGEST_SET))


def evenly(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Places drawn by weight, each within one of the number of times that it is due."""
    marks = (np.arange(count) + rng.random()) / count * weights.sum()
    return np.asarray(np.searchsorted(np.cumsum(weights), marks).clip(max=len(weights) - 1))


def pick(weights: Floats, most: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Up to `most` places, drawn by weight, and new weights that have the same sum."""
    if not (total := weights.sum()):
        return np.zeros(0, int), np.zeros(0)
    places, times = np.unique(evenly(weights, most, rng), return_counts=True)
    return places, times * total / most


def _shape(graph: Graph, wrong: Bits) -> tuple[int, int, bool]:
    """a, b, and whether the wrong bits are too well connected to be a tree."""
    checks = [graph.checks_of(variable) for variable in np.flatnonzero(wrong).tolist()]
    meetings = np.unique(np.concatenate([np.zeros(0, int), *checks]), return_counts=True)[1]
    return len(checks), int((meetings % 2).sum()), bool((meetings - 1).sum() >= len(checks))


def _is_small(a: Array | int, b: Array | int) -> Flags:
    return np.asarray((a > 0) & ((a <= _SMALL_SET) | (a <= _LARGEST_SET) & (3 * b <= a)))


def _endings(engine: Engine, inputs: Array) -> list[tuple[str, Bits]]:
    """Each frame's codeword, or else the small set with the fewest odd checks on its way."""
    graph, source = engine.graph, sources.given_frames(engine, inputs)
    entries = np.ones(graph.edges, np.uint8), graph.edge_variable, graph.check_start
    checks = sparse.csr_array(entries, (graph.m, graph.n))
    fewest, best = np.full(len(inputs), graph.m + 1), np.zeros((len(inputs), graph.n), np.uint8)
    last: deque[Bits] = deque(maxlen=min(_LAST_ITERATIONS, engine.spec.iteration_limit // 2 + 1))
    engine.send(1)
    for wrong in engine.trace(source, engine.spec.iteration_limit):
        last.append(wrong)
        a, b = (
            wrong.sum(axis=1, dtype=int),
            (np.asarray(checks @ wrong.T) & 1).sum(axis=0, dtype=int),
        )
        for frame in np.flatnonzero((b < fewest) & (_is_small(a, b) | (a > 0) & (b == 0))):
            if not b[frame] or _shape(graph, wrong[frame])[2]:
                fewest[frame], best[frame] = b[frame], wrong[frame]
    endings = []
    for odd, closest, lasting in zip(fewest, best, np.bitwise_or.reduce([*last]), strict=True):
        a, b, cyclic = _shape(graph, lasting) if lasting.sum() <= _LARGEST_SET else (0, 0, False)
        if not odd:
            endings.append(("codeword", closest))
        elif _is_small(a, b) and b and (b <= odd or not cyclic):
            endings.append(("set" if cyclic else "saturation", lasting))
        else:
            endings.append(("set" if closest.any() else "waterfall", closest))
    return endings


def _corrected(engine: Engine, inputs: Array, iterations: int) -> Flags:
    source, failed = sources.given_frames(engine, inputs), np.zeros(len(inputs), np.bool_)
    engine.send(1)
    engine.run(source, engine.sink(failed=failed, iteration_counts=np.zeros(iterations + 1, int)))
    return ~failed


def explain(
    link: Link, inputs: Array, llrs: Floats, weights: Floats, tags: Array | float
) -> Floats:
    """A row for each failing frame, from the decoder's input and the channel's true LLRs."""
    if not len(inputs):
        return NO_ROWS
    engine, spec, rows = link.engine, link.spec, np.full((len(inputs), NO_ROWS.shape[1]), -1.0)
    ideal = DecoderSpec(
        rule="sum-product",
        schedule=spec.schedule,
        layer_rows=spec.layer_rows,
        iterations=spec.iteration_limit,
    )
    rows[:, WEIGHT], rows[:, TAG] = weights, tags
    rows[:, _ITERATIONS_HELP] = _corrected(engine, inputs, MORE_ITERATIONS * spec.iteration_limit)
    rows[:, _ARITHMETIC_HELPS] = _corrected(Engine(link.graph, ideal), llrs, spec.iteration_limit)
    starts = range(0, len(inputs), engine.lanes)
    endings = (end for at in starts for end in _endings(engine, inputs[at : at + engine.lanes]))
    for row, (kind, wrong) in zip(rows, endings, strict=True):
        if kind == "saturation" and not (spec.form.saturates and row[_ARITHMETIC_HELPS]):
            kind = "set"
        columns = np.flatnonzero(wrong)
        row[_KIND], row[_A], row[_B] = _KINDS.index(kind), *_shape(link.graph, wrong)[:2]
        if kind == "codeword":
            row[_A] = link.graph.sent_weight(columns)
        if len(columns) <= _LARGEST_SET:
            row[_EXAMPLE : _EXAMPLE + len(columns)] = columns
    return rows


def explain_inputs(link: Link, inputs: Array, x: float, weights: Floats) -> Floats:
    """`explain` where sum-product gets no more of the channel than this decoder does."""
    receiver = link.receiver(channels.ebn0_at(link.channel, x, link.rate))
    (borders, symbols), worth = receiver.regions, np.zeros(256, np.float32)
    worth[symbols] = reads.region_llrs(borders, receiver.sigma)
    return explain(link, inputs, channels.fill_unsent_llrs(link.graph, worth[inputs]), weights, 0)


def explain_patterns(
    link: Link, patterns: Ints, gain: float, weights: Floats, tags: Array | float
) -> Floats:
    """`explain` for errors on a hard-decision channel, in rows padded with -1."""
    graph, errors = link.graph, np.zeros((len(patterns), link.graph.n + 1), np.uint8)
    np.put_along_axis(errors, patterns, 1, axis=1)
    signs = (1 - 2.0 * errors[:, :-1]) * graph.sent
    crossovers = np.clip((signs < 0).sum(axis=1, keepdims=True) / graph.n, 1e-6, 0.4)
    inputs = (
        errors[:, :-1]
        if link.spec.input is Input.BITS
        else channels.with_signs(link.spec, gain, signs < 0)
    )
    llrs = channels.fill_unsent_llrs(graph, signs * np.log(1 / crossovers - 1))
    return explain(link, channels.fill_unsent(graph, link.spec, inputs), llrs, weights, tags)


def scaled(rows: Floats, factors: Floats | float) -> Floats:
    copy = rows.copy()
    copy[:, WEIGHT] *= factors
    return copy


def summary(*parts: Floats) -> list[Cause]:
    """The classes by falling share. The smallest go together, as the kind "other"."""
    rows = np.concatenate([NO_ROWS, *parts])
    rows = rows[rows[:, WEIGHT] > 0]
    if not len(rows):
        return []
    shares = rows[:, WEIGHT] / rows[:, WEIGHT].sum()
    classes = np.unique(rows[:, _KIND : _B + 1], axis=0, return_inverse=True)[1].ravel()
    totals = np.bincount(classes, shares)

    def cause(members: Flags, kind: str | None = None) -> Cause:
        top = rows[members][shares[members].argmax()]
        kind = kind or _KINDS[int(top[_KIND])]
        helps = rows[members, _ITERATIONS_HELP:_EXAMPLE]
        longer, ideal = np.average(helps, axis=0, weights=shares[members]).tolist()
        shaped = kind not in ("waterfall", "other")
        return Cause(
            kind=kind,
            a=int(top[_A]) if shaped else None,
            b=int(top[_B]) if shaped else None,
            share=min(float(shares[members].sum()), 1.0),
            more_iterations=longer,
            sum_product=ideal,
            example=[int(column) for column in top[_EXAMPLE:] if shaped and column >= 0],
        )

    named = [cause(classes == c) for c in np.argsort(-totals) if totals[c] >= _LEAST_SHARE]
    rest = totals[classes] < _LEAST_SHARE
    return [*named, cause(rest, "other")] if rest.any() else named
