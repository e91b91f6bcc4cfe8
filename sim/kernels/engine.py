"""One decoder's kernel and memory, for one thread at a time.

Rescue's totals may need wider lanes, and its table follows a frame's age. So the first phase runs
as if there were no rescue, and hands what it leaves unconverged to a second engine. That decodes
them again from the start, with all its lanes in step.
"""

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
from sim.kernels import buffers, driver, outputs
from sim.kernels.buffers import GAP_BATCH, VECTOR_BYTES, Buffers
from sim.kernels.choice import KERNELS, RescueKernel, RuleKernel
from sim.kernels.jit import addresses, call, kernel_address
from sim.kernels.layers import sharing_of
from sim.kernels.noise import emit_given_llrs
from sim.kernels.wiring import wiring_of

MIN_COLUMNS = 16
"""Given frames are read 16 bytes at a time, so shorter ones are padded."""
_HANDOVER_BYTES = 1 << 20


def _aligned(shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + VECTOR_BYTES, np.uint8)
    skip = -raw.ctypes.data % VECTOR_BYTES
    return raw[skip : skip + size].view(dtype).reshape(shape)


def _numbers(kernel: RuleKernel) -> Array:
    numbers, given = np.zeros(buffers.NUMBERS), kernel.numbers()
    numbers[: len(given)] = given
    return numbers


class Engine:
    def __init__(self, graph: Graph, spec: DecoderSpec, retired: "Engine | None" = None) -> None:
        """It may take over the memory of a `retired` engine, which must not run again."""
        self.graph, self.spec = graph, spec
        self.kernel = self._first_kernel()
        self.element, self.lanes = self.kernel.element, self.kernel.lanes
        self.dtype = np.dtype(self.element)
        self._wiring, self._unrolled = wiring_of(graph), False
        self._layout = self._wiring, self.element, self.lanes, spec.schedule, spec.layer_rows
        memory = (
            retired.buffers if retired and retired._layout == self._layout else self._allocate()
        )
        self.buffers: Buffers = self._settled(memory)
        self._table = addresses(self.buffers)
        self.stop = np.zeros(1, np.bool_)
        """Another thread may set this, to end `run` early with incomplete results."""
        self.handed_over = 0
        """The frames that have gone on to the rescue so far."""

    def _first_kernel(self) -> RuleKernel:
        return KERNELS.of(self.spec)(self.graph, self.spec.without_rescue)

    def _allocate(self) -> Buffers:
        """All but what `_settled` fills in."""
        graph, bit_sliced, size = self.graph, self.kernel.bit_sliced, VECTOR_BYTES
        # Kernels may read a run of 64 columns at a time, and write one column too many.
        columns, words = graph.n + 64, -(-self.lanes // 64)
        sharing = sharing_of(graph, self.spec)
        copies = int(np.diff(sharing.shared_start).max(initial=0))
        widest = int(graph.check_degrees.max(initial=self.kernel.max_degree))
        sizes = [graph.n, graph.m, self.lanes, self.spec.layer_rows, graph.shortened.sum(), 0]
        return Buffers(
            **dict.fromkeys(Buffers._fields, np.zeros(0))
            | self._wiring.arrays
            | sharing._asdict()
            | {
                "sizes": np.array(sizes),
                "channel": _aligned(columns * size, np.uint8),
                "totals": _aligned(0 if bit_sliced else (columns + copies) * size, np.uint8),
                "messages": _aligned(graph.edges * size, np.uint8),
                "pending": _aligned(self.kernel.pending(columns) * size, np.uint8),
                "scratch": _aligned(4 * widest * size, np.uint8),
                "masks": _aligned((buffers.MASKS, words), np.uint64),
                "decisions": _aligned((columns, words), np.uint64),
                "planes": _aligned(8 * columns, np.uint8),
                "word": _aligned(columns, np.uint64),
                "flips": _aligned((columns, words), np.uint64),
                "targets": _aligned((graph.m * self.kernel.stepped, words), np.uint64),
                "rows": np.zeros(self.lanes, np.uint64),
                "outputs": np.zeros(self.lanes, np.uint64),
                "random_state": _aligned(64, np.uint64),
                "gaps": _aligned(GAP_BATCH, np.uint64),
                "alias": _aligned((2, 256), np.int8),
                "sums": _aligned(0 if bit_sliced else columns * size, np.uint8),
            }
        )

    def _settled(self, memory: Buffers) -> Buffers:
        """With what depends on the decoder's arithmetic."""
        graph, heavy = self.graph, self.kernel.heavy
        places, room = np.zeros(graph.n * bool(len(heavy)), np.int32), 2 * len(heavy) * VECTOR_BYTES
        places[heavy] = 1 + np.arange(len(heavy))
        return memory._replace(
            numbers=_numbers(self.kernel),
            thresholds=self.kernel.thresholds(),
            magnitudes=self.kernel.magnitudes(),
            edge_row=self.kernel.edge_rows(),
            heavy=np.append(len(heavy), heavy).astype(np.int32),
            edge_heavy=places.take(graph.edge_variable) if len(heavy) else places,
            exact=memory.exact if len(memory.exact) >= room > 0 else _aligned(room, np.uint8),
            unsent=self._unsent(),
        )

    def _unsent(self) -> Array:
        graph, spec = self.graph, self.spec
        known = self.in_lanes(spec.hard_llr if spec.input is Input.BITS else known_zero(spec))
        columns = np.flatnonzero(graph.shortened | graph.punctured & spec.knows_erasures)
        values = np.where(graph.shortened[columns] & (not self.kernel.bit_sliced), known, 0)
        lanes = np.repeat(values.astype(self.dtype), 8 // self.dtype.itemsize)
        return np.stack([columns.astype(np.uint64), lanes.view(np.uint64)], axis=1)

    @cached_property
    def _driven(self) -> driver.Lanes:
        b = self.buffers
        inputs = b.flips if self.kernel.bit_sliced else b.channel.view(np.uint64).reshape(-1, 8)
        shared = {name: getattr(b, name) for name in driver.Lanes._fields if name != "inputs"}
        return driver.Lanes(**shared, inputs=inputs)

    def _make_steps(self) -> Array:
        return np.array([[self.kernel.address(unrolled=self._unrolled), self._table.ctypes.data]])

    @cached_property
    def _steps(self) -> Array:
        """See `driver.Course`."""
        return self._make_steps()

    def _course(self, limit: int, source: driver.Source, sink: driver.Sink) -> driver.Course:
        if not self._unrolled and self._wiring.is_busy_after(source.total * 64 // self.lanes):
            self._unrolled = True
            self._steps = self._make_steps()
        peel = kernel_address(outputs.emit_peeling) if len(sink.doubted) else 0
        words = self.buffers.masks.shape[1]
        give = kernel_address(outputs.emit_bits, words) if len(sink.bits) else 0
        return driver.Course(self._steps, limit, self._refill_cost, peel, give)

    def in_lanes(self, symbols: Any) -> Any:
        """Lanes hold reads as ±1, ±2..., so that the opposite of every input is its negative."""
        return symbols + (symbols >= 0) if self.spec.takes_reads else symbols

    def from_lanes(self, held: Array) -> Array:
        return held - (held > 0) if self.spec.takes_reads else held

    def set_gain(self, gain: float) -> None:
        """Set the LLR of a correct hard bit."""
        self.buffers.numbers[buffers.MEAN] = self.in_lanes(gain)

    def send(self, word: ArrayLike) -> None:
        """Put one word behind the frames of the source just made. It decides only their ties."""
        self.buffers.word[: self.graph.n] = np.asarray(word, np.uint64) * np.iinfo(np.uint64).max

    def set_gap_rate(self, probability: float) -> None:
        self.buffers.numbers[buffers.GAP_FACTOR] = 1 / math.log1p(-max(probability, 1e-300))

    def sink(self, **wanted: Array) -> driver.Sink:
        """A sink that counts, and also fills the arrays given."""
        return driver.Sink(
            counts=np.zeros(driver.BIT_ERROR_SQUARES + 1, np.int64),
            iteration_counts=np.zeros(self.spec.iteration_limit + 1, np.int64),
            info_positions=np.zeros(0, np.uint32),
            failed=np.zeros(0, np.bool_),
            doubted=np.zeros(0, np.bool_),
            bits=np.zeros((0, 0), np.uint8),
            converged=np.zeros(0, np.bool_),
            iterations=np.zeros(0, np.int32),
            kept_inputs=np.zeros((0, 0), np.uint8),
            kept_words=np.zeros((0, 0), np.uint8),
            kept_errors=np.zeros(0, np.int64),
        )._replace(**wanted)

    def _handover(self, rows: int) -> driver.Handover:
        inputs, words = np.zeros((2, rows, self.graph.n), np.uint8)
        return driver.Handover(inputs, words, np.zeros(rows, np.int64))

    def _drive(
        self,
        source: driver.Source,
        sink: driver.Sink,
        plan: driver.Course,
        handover: driver.Handover,
    ) -> Iterator[int]:
        """It pauses, with their number, whenever there are frames to take out of the handover."""
        self.buffers.masks[:] = 0
        # A lane that never gets a frame still reads from its row.
        self.buffers.rows[:] = source.frames.ctypes.data
        work, place = (
            np.zeros((3, self.lanes), np.int64),
            np.array([self.lanes, 0, 0, plan.limit, 0, 0]),
        )
        idle = np.arange(self.lanes, dtype=np.uint64)[::-1].copy()
        while True:
            driver.run(self._driven, plan, source, sink, handover, place, idle, work, self.stop)
            if not place[driver.HANDED] or self.stop[0]:
                return
            yield int(place[driver.HANDED])

    @property
    def _refill_cost(self) -> int:
        iterations = self.kernel.refill_cost * self.graph.n / max(self.graph.edges, 1)
        return math.ceil(min(iterations, 0.9) * self.lanes)

    def _run_alone(self, source: driver.Source, sink: driver.Sink) -> None:
        plan = self._course(len(sink.iteration_counts) - 1, source, sink)
        next(self._drive(source, sink, plan, self._handover(0)), None)

    @cached_property
    def _rescuer(self) -> "RescueEngine":
        return RescueEngine(self.graph, self.spec)

    def run(self, source: driver.Source, sink: driver.Sink) -> None:
        """For as many iterations as the sink counts."""
        if not self.spec.rescue or len(sink.iteration_counts) <= self.spec.iterations + 1:
            self._run_alone(source, sink)
            return
        plan = self._course(self.spec.iterations, source, sink)
        rows = min(max(_HANDOVER_BYTES // self.graph.n, 3 * self.lanes), source.total + self.lanes)
        handover = self._handover(rows)
        for count in self._drive(source, sink, plan, handover):
            self._rescuer.stop = self.stop
            self.handed_over += count
            left = driver.Handover(*(part[:count] for part in handover))
            self._rescuer.run(self._rescuer.source(left), sink)

    def _load(self, source: driver.Source) -> None:
        """Frame i of `source.total` goes into the lane that is i from the last one taken."""
        self._run_alone(source, self.sink(iteration_counts=np.zeros(1, np.int64)))

    def _in_step(self, source: driver.Source, iterations: int) -> Iterator[int]:
        """It pauses before each iteration and after the last, with the number done."""
        self._load(source)
        for age in range(iterations):
            yield age
            kernel, table = self._steps[min(age, len(self._steps) - 1)].tolist()
            call(kernel, table, buffers.ITERATE)
            self.buffers.masks[buffers.UNDER_WAY] = np.iinfo(np.uint64).max
        yield iterations

    def _trace_alone(self, source: driver.Source, iterations: int) -> Iterator[Bits]:
        masks = self.buffers.decisions[: self.graph.n].view(np.uint8)
        for _ in self._in_step(source, iterations):
            yield np.unpackbits(masks, axis=1, count=source.total, bitorder="little").T[::-1]

    def trace(self, source: driver.Source, iterations: int) -> Iterator[Bits]:
        """The wrong bits of up to `lanes` frames after each iteration. No frame stops early."""
        if not self.spec.rescue:
            return self._trace_alone(source, iterations)
        self._load(source)
        n, count = self.graph.n, source.total
        inputs = self.buffers.channel.view(self.dtype).reshape(-1, self.lanes)[:n, :count].T[::-1]
        words = self.buffers.word[:n, None].view(np.uint8)
        words = np.unpackbits(words, axis=1, count=count, bitorder="little").T[::-1]
        whole = inputs.astype(np.int8).view(np.uint8), words, np.arange(count)
        traces, width = [], self._rescuer.lanes
        for at in range(0, count, width):
            engine = RescueEngine(self.graph, self.spec) if at else self._rescuer
            part = driver.Handover(*(part[at : at + width] for part in whole))
            traces.append(engine.trace(engine.source(part), iterations))
        return map(np.concatenate, zip(*traces, strict=True))


class RescueEngine(Engine):
    """Every phase, with all the lanes in step. It suits frames that the first phase fails on."""

    def _first_kernel(self) -> RuleKernel:
        return KERNELS.of(self.spec)(self.graph, self.spec)

    def _make_steps(self) -> Array:
        spec, self._phase_buffers = self.spec, []
        steps = super()._make_steps().tolist() * max(spec.iterations, not spec.rescue)
        for iterations, table in spec.rescue_tables:
            kernel = RescueKernel(self.kernel, table)
            own = self.buffers._replace(numbers=_numbers(kernel), magnitudes=kernel.magnitudes())
            self._phase_buffers.append((own, table_of := addresses(own)))
            steps += [[kernel.address(unrolled=self._unrolled), table_of.ctypes.data]] * iterations
        return np.array(steps)

    @property
    def _refill_cost(self) -> int:
        return 1 << 62

    def source(self, frames: driver.Handover) -> driver.Source:
        count, n = frames.inputs.shape
        rows = np.zeros((count, max(n, MIN_COLUMNS)), self.dtype)
        rows[:, :n] = frames.inputs.view(np.int8)
        return driver.blank_source(driver.GIVEN_LLRS, count)._replace(
            draw=kernel_address(emit_given_llrs, self.element),
            frames=rows.view(np.uint8),
            words=np.ascontiguousarray(frames.words),
            numbers=frames.numbers,
        )

    def run(self, source: driver.Source, sink: driver.Sink) -> None:
        self._run_alone(source, sink)

    def trace(self, source: driver.Source, iterations: int) -> Iterator[Bits]:
        return self._trace_alone(source, iterations)
