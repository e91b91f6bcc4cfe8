"""Which variables the checks of a wide layer share. Only their totals need a copy to read."""

from typing import NamedTuple

import numpy as np

from sim.common.arrays import Ints
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec


class Sharing(NamedTuple):
    """See `Buffers`."""

    edge_source: Ints
    shared_start: Ints
    shared: Ints


def sharing_of(graph: Graph, spec: DecoderSpec) -> Sharing:
    if not spec.has_wide_layers:
        return Sharing(*np.zeros((3, 0), np.int32))
    layer = graph.edge_check.astype(np.int64) // spec.layer_rows
    keys = layer * graph.n + graph.edge_variable
    meetings, meeting_of, counts = np.unique(keys, return_inverse=True, return_counts=True)
    layers, shared = np.divmod(meetings[counts > 1], graph.n)
    starts = np.searchsorted(layers, np.arange(graph.m // spec.layer_rows + 2))
    copies = graph.n + np.cumsum(counts > 1)[meeting_of] - starts[layer]
    sources = np.where(counts[meeting_of] > 1, copies, graph.edge_variable)
    return Sharing(*(array.astype(np.int32) for array in (sources, starts, shared)))
