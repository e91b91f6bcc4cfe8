"""Totals of 9 to 16 bits in lanes of 8.

Only a *heavy* column, one with many edges, can outgrow a byte. Its exact total is kept apart, in
16 bits, and its lane holds that total clipped. A check cannot tell the difference, as long as a
clipped total less any message is still large enough to be sent as the largest message.
"""

import numpy as np

from sim.common.arrays import Ints
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec
from sim.kernels.emit import Kernel
from sim.kernels.vector import I8, I16, Type, Value, concatenate, vector

_LARGEST = 127


def heavy_columns(graph: Graph, spec: DecoderSpec) -> Ints:
    """Empty if there is none, or if clipping them would change the decoder."""
    degree, most = int(graph.variable_degrees.max()), spec.largest_message
    least = _LARGEST - most
    if (
        spec.schedule != "layered"
        or spec.saturates(degree)
        or not 8 < spec.exact_total_bits(degree) <= 16
        or most > least
        or any(len(table) > least + 1 for table in spec.tables)
        or any(len(table) > least + 1 for _, table in spec.rescue_tables)
        or not (spec.tables or spec.message_magnitude(least) == spec.message_limit)
    ):
        return np.zeros(0, np.int32)
    largest = spec.input_magnitude(spec.llr_limit + 1) + graph.variable_degrees * most
    return np.flatnonzero(largest > _LARGEST).astype(np.int32)


def _widened(value: Value) -> list[Value]:
    """The low and the high half of every 16 lanes, which is the order that processors pack."""
    count = value.type.count
    halves = (
        [at + half + i // 2 for at in range(0, count, 16) for i in range(16)] for half in (0, 8)
    )
    return [
        value.shuffle(value, picks).view(vector(I16, count // 2)).signed_shift(8)
        for picks in halves
    ]


def _packed(halves: list[Value]) -> Value:
    """The inverse of `_widened`, with clipping."""
    count = halves[0].type.count
    picks = [at + half + i for at in range(0, count, 8) for half in (0, count) for i in range(8)]
    whole = concatenate(halves)
    return whole.shuffle(whole, picks).at_most(_LARGEST).at_least(-_LARGEST - 1).to(I8)


class ExactTotals:
    """Of the heavy columns, by their place among those, in one register's lanes."""

    def __init__(self, k: Kernel, kind: Type, part: Value) -> None:
        self._halves = k.part_of("exact", vector(I16, kind.count // 2), part)

    def start(self, place: Value, total: Value, fresh: Value) -> None:
        lanes = _widened(fresh.choose(total.like(-1), 0))
        for i, (half, new) in enumerate(zip(_widened(total), lanes, strict=True)):
            self._halves[place * 2 + i] = (new < 0).choose(half, self._halves[place * 2 + i])

    def add(self, place: Value, change: Value) -> Value:
        """Gives the new total, clipped."""
        sums = [self._halves[place * 2 + i] + half for i, half in enumerate(_widened(change))]
        for i, half in enumerate(sums):
            self._halves[place * 2 + i] = half
        return _packed(sums)
