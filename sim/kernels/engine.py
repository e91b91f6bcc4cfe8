"""One decoder's kernel and memory, for one thread at a time."""

import ctypes
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from sim.channel.channels import known_zero
from sim.common.arrays import Array, Bits
from sim.decoder.graph import Graph
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.kernels import buffers, driver
from sim.kernels.buffers import GAP_BATCH, VECTOR_BYTES, Buffers
from sim.kernels.choice import KERNELS
from sim.kernels.layers import sharing_of

MIN_COLUMNS = 16
"""Given frames are read 16 bytes at a time, so shorter ones are padded."""
_REFILL_SHARE = 0.6


def _aligned(shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + VECTOR_BYTES, np.uint8)
    skip = -raw.ctypes.data % VECTOR_BYTES
    return raw[skip : skip + size].view(dtype).reshape(shape)


class Engine:
    def __init__(self, graph: Graph, spec: DecoderSpec) -> None:
        self.graph, self.spec = graph, spec
        self.kernel = KERNELS.of(spec)(graph, spec)
        self.element, self.lanes = self.kernel.element, self.kernel.lanes
        self.dtype = np.dtype(self.element)
        self.buffers = self._allocate()
        self._table = np.array([array.ctypes.data for array in self.buffers], np.uint64)
        self.stop = np.zeros(1, np.bool_)
        """Another thread may set this, to end `run` early with incomplete results."""

    def _allocate(self) -> Buffers:
        graph, bit_sliced = self.graph, self.kernel.bit_sliced
        columns, words = max(graph.n + 1, MIN_COLUMNS), -(-self.lanes // 64)
        size = 8 * words if bit_sliced else VECTOR_BYTES
        sharing = sharing_of(graph, self.spec)
        copies = int(np.diff(sharing.shared_start).max(initial=0))
        widest = int(graph.check_degrees.max(initial=self.kernel.max_degree))
        numbers, given = np.zeros(buffers.NUMBERS), self.kernel.numbers()
        numbers[: len(given)] = given
        known = self.spec.hard_llr if self.spec.input is Input.BITS else known_zero(self.spec)
        known = self.in_lanes(known)
        return Buffers(
            sizes=np.array(
                [graph.n, graph.m, self.lanes, self.spec.layer_rows, graph.shortened.sum()]
            ),
            numbers=numbers,
            check_start=np.array(graph.check_start, np.int32),
            edge_variable=np.array(graph.edge_variable, np.int32),
            variable_start=np.array(graph.variable_start, np.int32),
            edge_slot=np.argsort(graph.variable_edges).astype(np.int32),
            slot_check=graph.edge_check[graph.variable_edges],
            thresholds=self.kernel.thresholds(),
            magnitudes=self.kernel.magnitudes(),
            edge_page=self.kernel.edge_pages(),
            **sharing._asdict(),
            channel=_aligned(columns * size, np.uint8),
            totals=_aligned(0 if bit_sliced else (columns + copies) * size, np.uint8),
            messages=_aligned(graph.edges * size, np.uint8),
            pending=_aligned(self.kernel.pending(columns) * size, np.uint8),
            scratch=_aligned(4 * widest * VECTOR_BYTES, np.uint8),
            masks=_aligned((4, words), np.uint64),
            decisions=_aligned((columns, words), np.uint64),
            word=_aligned(columns, np.uint64),
            flips=_aligned((columns, words), np.uint64),
            gains=_aligned(columns * self.dtype.itemsize, np.uint8),
            shortened=np.flatnonzero(graph.shortened).astype(np.uint64),
            known_zero=np.array([] if bit_sliced else [known], self.dtype).view(np.uint8),
            rows=np.zeros(self.lanes, np.uint64),
            random_state=_aligned(32, np.uint64),
            gaps=_aligned(GAP_BATCH, np.uint64),
            alias=_aligned((2, 256), np.int8),
        )

    @cached_property
    def decoder(self) -> int:
        """The address of the decoder's kernel."""
        return self.kernel.address()

    def in_lanes(self, symbols: Any) -> Any:
        """Lanes hold reads as ±1, ±2..., so that the opposite of every input is its negative."""
        return symbols + (symbols >= 0) if self.spec.takes_reads else symbols

    def from_lanes(self, held: Array) -> Array:
        return held - (held > 0) if self.spec.takes_reads else held

    def set_gain(self, gain: float) -> None:
        """Set the LLR of a correct hard bit."""
        gains = self.buffers.gains.view(self.dtype)
        erased = self.graph.punctured & self.spec.knows_erasures
        gains[: self.graph.n] = np.where(erased, 0, self.in_lanes(gain))

    def send(self, word: ArrayLike) -> None:
        """Put one word behind the frames of the source just made. It decides only their ties."""
        self.buffers.word[: self.graph.n] = np.asarray(word, np.uint64) * np.iinfo(np.uint64).max

    def set_gap_rate(self, probability: float) -> None:
        self.buffers.numbers[buffers.GAP_FACTOR] = 1 / math.log1p(-max(probability, 1e-300))

    def sink(self, **wanted: Array) -> driver.Sink:
        """A sink that counts, and also fills the arrays given."""
        return driver.Sink(
            counts=np.zeros(driver.BIT_ERROR_SQUARES + 1, np.int64),
            iteration_counts=np.zeros(self.spec.iterations + 1, np.int64),
            info_positions=np.zeros(0, np.uint32),
            failed=np.zeros(0, np.bool_),
            doubted=np.zeros(0, np.bool_),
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

    def trace(self, source: driver.Source, iterations: int) -> Iterator[Bits]:
        """The wrong bits of up to `lanes` frames after each iteration. No frame stops early."""
        self.run(source, self.sink(iteration_counts=np.zeros(1, np.int64)))
        step = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)(self.decoder)
        masks = self.buffers.decisions[: self.graph.n].view(np.uint8)
        for _ in range(iterations + 1):
            # The driver fills the lanes from the last one taken down.
            yield np.unpackbits(masks, axis=1, count=source.total, bitorder="little").T[::-1]
            step(self._table.ctypes.data, buffers.ITERATE)
            self.buffers.masks[buffers.FRESH] = 0
