"""The golden model."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from sim.arrays import Bits, Flags, Ints
from sim.graph import Graph
from sim.spec import DecoderSpec


class Decoded(NamedTuple):
    bits: Bits
    converged: Flags
    iterations: Ints


@njit(cache=True, nogil=True)
def _run(start, var, frames, hard, layered, most, flip, decide, table, limit, bits, ok, used):  # type: ignore[no-untyped-def]
    sent = np.zeros(len(var), np.int32)
    for f in range(len(frames)):
        y = frames[f]
        total = y * (0 if hard else 1)
        message = np.zeros(len(var), np.int32)
        for iteration in range(most + 1):
            for v in range(len(y)):
                bits[f, v] = y[v] ^ (total[v] >= decide[v]) if hard else total[v] < 0
            good = True
            for c in range(len(start) - 1):
                parity = 0
                for e in range(start[c], start[c + 1]):
                    parity ^= bits[f, var[e]]
                good &= parity == 0
            ok[f], used[f] = good, iteration
            if good or iteration == most:
                break
            fresh = y * (0 if hard else 1)
            for c in range(len(start) - 1):
                parity, first, second = 0, len(table) - 1, len(table) - 1
                for e in range(start[c], start[c + 1]):
                    v = var[e]
                    x = sent[e] = max(-limit, min(limit, total[v] - message[e]))
                    parity ^= y[v] ^ (x >= flip[v]) if hard else int(x < 0)
                    first, second = min(first, abs(x)), min(second, max(first, abs(x)))
                for e in range(start[c], start[c + 1]):
                    v, x = var[e], sent[e]
                    if hard:
                        message[e] = parity ^ (x >= flip[v])
                    else:
                        size = table[second if abs(x) == first else first]
                        message[e] = -size if parity ^ (x < 0) else size
                    fresh[v] += message[e]
                    if layered:
                        total[v] = max(-limit, min(limit, x + message[e]))
            if not layered:
                for v in range(len(y)):
                    total[v] = max(-limit, min(limit, fresh[v]))


def decode(graph: Graph, spec: DecoderSpec, frames: ArrayLike) -> Decoded:
    """Decode each row: bits for Gallager, LLRs (positive for a 0) for the other rules."""
    rows = np.ascontiguousarray(frames, np.int64)
    degrees = graph.variable_degrees.tolist()
    limit = 1 << 20 if spec.is_gallager else spec.total_limit(max(degrees))
    table = [spec.message_magnitude(x) for x in range(4200)] + [spec.message_limit]
    count = len(rows)
    out = Decoded(np.zeros(rows.shape, np.uint8), np.zeros(count, bool), np.zeros(count, np.int32))
    flip = np.array([spec.flip_threshold(d) for d in degrees])
    decide = np.array([spec.decision_threshold(d) for d in degrees])
    rule = (spec.is_gallager, spec.schedule == "layered", spec.iterations, flip, decide)
    _run(graph.check_start, graph.edge_variable, rows, *rule, np.array(table), limit, *out)
    return out


def failing(graph: Graph, spec: DecoderSpec, patterns: ArrayLike) -> Flags:
    """Which error patterns fail. Each row holds one pattern's columns, padded with -1."""
    columns = np.asarray(patterns)
    frames = np.zeros((len(columns), graph.n + 1), np.int8)
    frames[np.arange(len(columns))[:, None], columns] = 1
    if not spec.is_gallager:
        frames = (1 - 2 * frames) * spec.hard_llr
    return np.asarray(decode(graph, spec, frames[:, :-1]).bits.any(axis=1))
