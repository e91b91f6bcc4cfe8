"""Floors that the arithmetic makes: frames that a decoder fails on and sum-product corrects."""

import itertools

import numpy as np

from gen.codes.code import Code
from gen.design.facts import FloorProbe
from gen.design.structure.trapping_sets import take_census
from gen.design.work import SECOND, Work
from sim.channel.channels import fill_unsent
from sim.common.arrays import Array, Bits, Ints
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec
from sim.model import Model
from sim.runs.link import Link
from sim.runs.runner import KEPT_FRAMES, Goal, Runner
from sim.runs.simulation import simulate_point

_PATTERNS_OF_A_KIND = 128
_MOST_REPLAYS = 32
_MARGIN = 0.25


def sum_product(spec: DecoderSpec) -> DecoderSpec:
    """The decoder that `spec` is held against."""
    return DecoderSpec(rule="sum-product", iterations=spec.iterations)


def _own_failures(graph: Graph, spec: DecoderSpec, sent: Bits, received: Array) -> int:
    """How many of these failures sum-product corrects from the same input, judged by a sample."""
    if not len(sent):
        return 0
    rows = np.unique(np.linspace(0, len(sent) - 1, _MOST_REPLAYS).astype(int))
    bits = Model(graph, sum_product(spec)).decode(received[rows] * spec.llr_step).bits
    return round(len(sent) * float((bits == sent[rows]).all(axis=1).mean()))


def probe(runner: Runner, link: Link, x: float, frames: int, step: str) -> FloorProbe:
    point, sent, received = simulate_point(runner, link, x, Goal(frames, KEPT_FRAMES), step)
    share = _own_failures(link.graph, link.spec, sent, received) / max(len(sent), 1)
    return FloorProbe(x, point.frames, point.frame_errors, round(share * point.frame_errors))


def _spread(patterns: Ints, graph: Graph) -> Ints:
    """A sample with every mix of column weights in it."""
    patterns = patterns[graph.sent[patterns].all(axis=1)]
    weights = np.sort(graph.variable_degrees[patterns], axis=1)
    order = np.lexsort(weights.T)
    evenly = np.linspace(0, len(order), _PATTERNS_OF_A_KIND, endpoint=False).astype(int)
    firsts = np.unique(weights, axis=0, return_index=True)[1][:_PATTERNS_OF_A_KIND]
    return patterns[np.union1d(order[evenly[: len(order) and None]], firsts)]


def weak_spots(code: Code) -> Ints:
    """Rows of two columns: one twice, the two lightest of a check, or two of a trapping set."""
    graph = code.graph
    single = np.flatnonzero(graph.variable_degrees)[:, None].repeat(2, axis=1)
    heaviness = graph.variable_degrees + graph.m * ~graph.sent
    by_check = graph.edge_variable[np.lexsort((heaviness[graph.edge_variable], graph.edge_check))]
    starts = graph.check_start[:-1][graph.check_degrees > 1]
    kinds = [single, np.c_[by_check[starts], by_check[starts + 1]]]
    classes = take_census(code, Work(0.3 * SECOND)).classes
    pairs = [
        kind.sets[:_PATTERNS_OF_A_KIND, [*itertools.combinations(range(kind.a), 2)]].reshape(-1, 2)
        for kind in classes
        if kind.a > 1
    ]
    kinds += [np.concatenate(pairs)] if pairs else []
    return np.concatenate([_spread(patterns, graph) for patterns in kinds])


def saturated_failures(link: Link, spots: Ints, sent: Bits) -> int:
    """Every input has the largest magnitude, and those of one row of `spots` the wrong sign.

    `sent` has a codeword for each row.
    """
    graph, spec = link.graph, link.spec
    wrong = np.zeros_like(sent)
    np.put_along_axis(wrong, spots, 1, axis=1)
    received = (1 - 2 * (sent ^ wrong).astype(np.int8)) * np.int8(spec.llr_limit)
    fill_unsent(graph, spec, received)
    failed = (Model(graph, spec).decode(received).bits != sent).any(axis=1)
    # Where a light codeword makes it a toss-up, this margin makes sum-product lose.
    worse = received * (1 + _MARGIN * wrong)
    return _own_failures(graph, spec, sent[failed], worse[failed])
