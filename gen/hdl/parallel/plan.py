"""Everything static about a parallel decoder: its layers, its wiring and its timing."""

from abc import abstractmethod

import numpy as np
from amaranth.hdl import Module, Value

from gen.codes.code import Code
from gen.hdl.facts import Loop
from gen.hdl.order.layers import earliest_layers
from gen.hdl.parallel.control import Carousel, judging_layer
from gen.hdl.parts.engine_plan import EnginePlan
from sim.common.arrays import Ints
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec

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


class ParallelPlan(EnginePlan):
    """Each rule has a subclass, with its own ring of stages."""

    buffered_ports = True

    def __init__(self, code: Code, spec: DecoderSpec) -> None:
        check_fits(code, code.N, spec)
        self.spec = spec
        self.graph = graph = code.graph
        self.layer_of_check = earliest_layers(graph)
        self.variables_at = _ports(graph.check_start, graph.edge_variable)
        self.checks_at = _ports(graph.variable_start, graph.edge_check[graph.variable_edges])
        self.contexts = self._count_stages()
        judging = judging_layer(self.contexts)
        self.layers = max(count_layers(self.layer_of_check), judging + 1)

        self.word_symbols = graph.n
        # Loading a frame takes no longer than two iterations.
        column, most_beats = code.Z * code.N, 2 * self.layers
        in_bytes = min(-(-graph.n // (8 * most_beats)) * 8, graph.n)
        self.beat_symbols = column if graph.n <= most_beats * column else in_bytes

        self.clocks_per_iteration = self.layers
        self.clocks_per_frame = judging + 2
        self.iteration_latency = self.layers * self.contexts
        self.latency = 1 + self.contexts * (judging + 1)
        self.capacity = self.contexts
        # A frame may wait a round of the ring for a free stage, and again to leave.
        self.port_waits = self.contexts, self.contexts - 1

    @abstractmethod
    def _count_stages(self) -> int: ...

    @abstractmethod
    def ring(self, m: Module, control: Carousel, received: Value) -> Value:
        """Builds the stages, and returns the decisions of the frame at stage 0."""

    def facts(self) -> dict[str, int]:
        return {"layers": self.layers}

    def each_clock(self) -> str:
        return f"takes one of {self.layers} layers in each clock"

    def loop(self) -> Loop:
        ring = f"Wiring\none of {self.layers} layers", "Checks\nof that layer", "Wiring, back"
        state = f"Variables and old messages\nall {self.graph.n:,} at once"
        return Loop(state, ring, f"Control\na ring of {self.contexts} frames")
