"""One decoder's kernel and memory, for one thread at a time."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from sim.arrays import Array, Ints
from sim.graph import Graph
from sim.kernels import buffers, driver, gallager, soft
from sim.kernels.buffers import GAP_BATCH, VECTOR_BYTES, Buffers
from sim.kernels.emit import Degrees, kernel_address
from sim.reference import FLOAT_LIMIT
from sim.spec import SCALE_STEPS, DecoderSpec

MIN_COLUMNS = 16
"""Given frames are read 16 bytes at a time, so shorter ones are padded."""
_UNROLLED_EDGES = 48
_SMALL_GRAPH = 256
_REFILL_SHARE = 0.6


def _aligned(shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + VECTOR_BYTES, np.uint8)
    skip = -raw.ctypes.data % VECTOR_BYTES
    return raw[skip : skip + size].view(dtype).reshape(shape)


def _degrees(degrees: Ints) -> Degrees:
    """Unroll the degrees that hold most edges, within a budget that bounds the compile time."""
    nodes = np.bincount(degrees)
    edges = nodes * np.arange(len(nodes))
    unrolled: list[int] = []
    if edges.sum() >= _SMALL_GRAPH:
        for degree in np.argsort(-edges, kind="stable")[: np.count_nonzero(edges)].tolist():
            if sum(unrolled) + degree <= _UNROLLED_EDGES:
                unrolled.append(degree)
    return Degrees(tuple(unrolled), len(unrolled) < int(np.count_nonzero(nodes)) or not unrolled)


def _lane_element(spec: DecoderSpec, max_degree: int) -> str:
    if not spec.is_fixed_point:
        return "uint8" if spec.is_gallager else "float32"
    exact = spec.exact_total_bits(max_degree)
    # Flooding adds up all of a variable's messages before it clips.
    bits = min(spec.total_bits or exact, exact) if spec.schedule == "layered" else exact
    return "int8" if bits <= 8 else "int16" if bits <= 16 else "int32"


def _saturates(spec: DecoderSpec, max_degree: int) -> bool:
    """Whether a total can ever reach its limit."""
    narrow = spec.total_bits is not None and spec.total_bits < spec.exact_total_bits(max_degree)
    return spec.is_fixed_point and narrow


class Engine:
    def __init__(self, graph: Graph, spec: DecoderSpec) -> None:
        self.graph, self.spec = graph, spec
        self._max_degree = int(graph.variable_degrees.max())
        self.element = _lane_element(spec, self._max_degree)
        self.dtype = np.dtype(self.element)
        self.lanes = (
            64 * gallager.WORDS if spec.is_gallager else VECTOR_BYTES // self.dtype.itemsize
        )
        self.buffers = self._allocate()
        self._table = np.array([array.ctypes.data for array in self.buffers], np.uint64)
        self.stop = np.zeros(1, np.bool_)
        """Another thread may set this, to end `run` early with incomplete results."""

    def _thresholds(self, degree: int) -> tuple[int, int]:
        return self.spec.flip_threshold(degree), self.spec.decision_threshold(degree)

    def _numbers(self) -> Array:
        spec, numbers = self.spec, np.zeros(buffers.DEVIATION + 1)
        if spec.is_fixed_point:
            saturates = _saturates(spec, self._max_degree)
            limit = spec.total_limit(self._max_degree) if saturates else 0
            numbers[:4] = spec.offset, spec.scale * SCALE_STEPS, spec.message_limit, limit
        else:
            numbers[:3] = spec.offset * spec.llr_step, spec.scale, FLOAT_LIMIT
        return numbers

    def _allocate(self) -> Buffers:
        graph, is_gallager = self.graph, self.spec.is_gallager
        columns, words = max(graph.n + 1, MIN_COLUMNS), -(-self.lanes // 64)
        size = 8 * words if is_gallager else VECTOR_BYTES
        pending = graph.m if is_gallager else columns
        widest = int(graph.check_degrees.max(initial=self._max_degree))
        degrees = range(self._max_degree + 1)
        return Buffers(
            sizes=np.array([graph.n, graph.m, self.lanes]),
            numbers=self._numbers(),
            check_start=np.array(graph.check_start, np.int32),
            edge_variable=np.array(graph.edge_variable, np.int32),
            variable_start=np.array(graph.variable_start, np.int32),
            edge_slot=np.argsort(graph.variable_edges).astype(np.int32),
            slot_check=graph.edge_check[graph.variable_edges],
            thresholds=np.array([self._thresholds(degree) for degree in degrees], np.int32),
            magnitudes=np.array([self.spec.message_magnitude(x) for x in range(16)], np.int8),
            channel=_aligned(columns * size, np.uint8),
            totals=_aligned(0 if is_gallager else columns * size, np.uint8),
            messages=_aligned(graph.edges * size, np.uint8),
            pending=_aligned(pending * size * (self.spec.schedule == "flooding"), np.uint8),
            scratch=_aligned(4 * widest * VECTOR_BYTES, np.uint8),
            masks=_aligned((4, words), np.uint64),
            decisions=_aligned((columns, words), np.uint64),
            word=_aligned(columns, np.uint64),
            flips=_aligned((columns, words), np.uint64),
            gains=_aligned(columns * self.dtype.itemsize, np.uint8),
            rows=np.zeros(self.lanes, np.uint64),
            random_state=_aligned(32, np.uint64),
            gaps=_aligned(GAP_BATCH, np.uint64),
            alias=_aligned((2, 256), np.int8),
        )

    @cached_property
    def decoder(self) -> int:
        """The address of the decoder's kernel."""
        spec, layered = self.spec, self.spec.schedule == "layered"
        checks = _degrees(self.graph.check_degrees)
        if spec.is_gallager:
            variables = _degrees(self.graph.variable_degrees)
            thresholds = tuple(map(self._thresholds, variables.unrolled))
            bits = int(self.buffers.thresholds.max()).bit_length() if variables.others else 0
            sliced = gallager.GallagerShape(layered, checks, variables, thresholds, bits)
            return kernel_address(gallager.emit_gallager, sliced)
        arithmetic = "fixed" if spec.is_fixed_point else "float"
        scaled = spec.is_fixed_point and spec.scale != 1
        fits_table = self.element == "int8" and spec.message_magnitude(15) == spec.message_limit
        shape = soft.SoftShape(
            arithmetic="sum-product" if spec.rule == "sum-product" else arithmetic,
            element=self.element,
            layered=layered,
            scaling="none" if not scaled else "table" if fits_table else "product",
            saturating=_saturates(spec, self._max_degree),
            checks=checks,
        )
        return kernel_address(soft.emit_soft, shape)

    def set_gain(self, gain: float) -> None:
        """Set the LLR of a correct hard bit."""
        gains = self.buffers.gains.view(self.dtype)
        gains[: self.graph.n] = np.where(self.graph.punctured, 0, gain)

    def set_gap_rate(self, probability: float) -> None:
        self.buffers.numbers[buffers.GAP_FACTOR] = 1 / math.log1p(-max(probability, 1e-300))

    def sink(self, **wanted: Array) -> driver.Sink:
        """A sink that counts, and also fills the arrays given."""
        return driver.Sink(
            counts=np.zeros(driver.BIT_ERROR_SQUARES + 1, np.int64),
            iteration_counts=np.zeros(self.spec.iterations + 1, np.int64),
            info_positions=np.zeros(0, np.uint32),
            failed=np.zeros(0, np.bool_),
            bits=np.zeros((0, 0), np.uint8),
            converged=np.zeros(0, np.bool_),
            iterations=np.zeros(0, np.int32),
            kept_inputs=np.zeros((0, 0), np.uint8),
            kept_words=np.zeros((0, 0), np.uint8),
        )._replace(**wanted)

    def run(self, source: driver.Source, sink: driver.Sink) -> None:
        self.buffers.masks[:] = 0
        # A lane that never gets a frame still reads from its row.
        self.buffers.rows[:] = source.frames.ctypes.data
        work = np.zeros((5, self.lanes), np.int64)
        refill_at = math.ceil(_REFILL_SHARE * self.lanes)
        table = self._table.ctypes.data
        driver.run(self.buffers, table, self.decoder, source, sink, refill_at, work, self.stop)
