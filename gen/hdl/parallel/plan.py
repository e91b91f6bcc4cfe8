"""Everything static about a parallel decoder: its layers, its wiring and its timing."""

import numpy as np

from gen.codes.code import Code
from gen.hdl.order.layers import earliest_layers
from gen.hdl.parallel.control import judging_layer
from gen.hdl.parallel.minimum_tree import tree_latency
from gen.hdl.parts.arithmetic import MinSum
from sim.arrays import Ints
from sim.errors import InputError
from sim.spec import DecoderSpec

MAX_FRAME_BITS = 60_000
"""A whole frame is one signal, and Amaranth and Verilator limit those to 2^16 bits."""
MAX_LAYERS = 256


def check_fits(base: Code, N: int, spec: DecoderSpec) -> None:
    rows, columns = (size * base.Z * N for size in base.block_shape)
    if max(columns * spec.symbol_bits, rows) > MAX_FRAME_BITS:
        raise InputError(
            f"a parallel decoder takes frames of up to {MAX_FRAME_BITS:,} bits and as many checks, "
            f"not {columns * spec.symbol_bits:,} and {rows:,}; use --arch serial"
        )


def count_layers(layer_of_check: Ints) -> int:
    layers = int(layer_of_check.max()) + 1
    if layers > MAX_LAYERS:
        raise InputError(
            f"a parallel decoder has up to {MAX_LAYERS} layers, not {layers}; use --arch serial"
        )
    return layers


def _ports(start: Ints, neighbours: Ints) -> Ints:
    """Row k has each node's k-th neighbour, or -1."""
    degrees = np.diff(start)
    port = np.arange(degrees.max())[:, None]
    return np.where(port < degrees, neighbours.take(start[:-1] + port, mode="clip"), -1)


class ParallelPlan:
    def __init__(self, code: Code, spec: DecoderSpec) -> None:
        check_fits(code, code.N, spec)
        self.spec = spec
        self.graph = graph = code.graph
        self.layer_of_check = earliest_layers(graph)
        self.variables_at = _ports(graph.check_start, graph.edge_variable)
        self.checks_at = _ports(graph.variable_start, graph.edge_check[graph.variable_edges])
        if spec.is_gallager:
            self.contexts = 3
        else:
            rule = MinSum(spec, len(self.checks_at))
            self.answer_stage = rule.send_latency + 1 + tree_latency(len(self.variables_at))
            self.contexts = self.answer_stage + 1 + rule.put_latency + 1
        judging = judging_layer(self.contexts)
        self.layers = max(count_layers(self.layer_of_check), judging + 1)

        self.word_symbols = graph.n
        # Loading a frame takes no longer than two iterations.
        column, most_beats = code.Z * code.N, 2 * self.layers
        whole_bytes = min(-(-graph.n // (8 * most_beats)) * 8, graph.n)
        self.beat_symbols = column if graph.n <= most_beats * column else whole_bytes

        self.clocks_per_iteration = self.layers
        self.clocks_per_frame = judging + 2
        self.iteration_latency = self.layers * self.contexts
        self.latency = 1 + self.contexts * (judging + 1)
        self.capacity = self.contexts

    def memories(self) -> dict[str, tuple[int, int]]:
        """The depth and width of each large memory."""
        if self.spec.is_gallager:
            return {}
        n, bits = self.graph.n, self.spec.message_bits
        rule = MinSum(self.spec, len(self.checks_at))
        return {
            "messages": ((self.layers - 1) * self.contexts, n * bits),
            "variables in flight": (self.answer_stage + 1 - rule.send_latency, n * rule.state_bits),
        }
