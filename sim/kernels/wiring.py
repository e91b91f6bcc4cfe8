"""What the kernels read of a graph. It is worked out once, and shared by all the engines."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from sim.common.arrays import Array
from sim.decoder.graph import Graph
from sim.kernels.buffers import LOOKAHEAD

_WIDEST_SYMBOL = 8
_WORTH_UNROLLING = 1 << 27
"""Edges times frames. So many take about as long as a kernel does to compile."""


@dataclass(eq=False)
class Wiring:
    arrays: dict[str, Array]
    """By their names in `Buffers`."""
    edge_frames: int = 0

    def is_busy_after(self, frames: int) -> bool:
        """Whether, with these frames, the graph has had enough work to earn kernels of its own."""
        self.edge_frames += frames * len(self.arrays["edge_slot"])
        return self.edge_frames >= _WORTH_UNROLLING


_known: WeakKeyDictionary[Graph, Wiring] = WeakKeyDictionary()


def wiring_of(graph: Graph) -> Wiring:
    if graph not in _known:
        edge_slot = np.empty(graph.edges, np.int32)
        edge_slot[graph.variable_edges] = np.arange(graph.edges)
        indices = {
            "check_start": graph.check_start,
            "edge_variable": np.pad(graph.edge_variable, (0, LOOKAHEAD)),
            "variable_start": graph.variable_start,
            "edge_slot": edge_slot,
            "slot_check": graph.edge_check[graph.variable_edges],
            "frame": np.r_[graph.frame, [graph.n] * _WIDEST_SYMBOL],
        }
        arrays = {name: np.array(array, np.int32) for name, array in indices.items()}
        _known[graph] = Wiring(arrays | {"shortened": np.flatnonzero(graph.shortened)})
    return _known[graph]
