"""Each rule's kernel for one graph: its lanes, its constants and its code."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from sim.common.arrays import Array, Ints
from sim.decoder import rules
from sim.decoder.arithmetic import SCALE_STEPS
from sim.decoder.graph import Graph
from sim.decoder.reference import FLOAT_LIMIT
from sim.decoder.spec import DecoderSpec
from sim.decoder.tables import Table
from sim.kernels import gallager, soft
from sim.kernels.arithmetics import SoftShape
from sim.kernels.buffers import VECTOR_BYTES
from sim.kernels.emit import Degrees
from sim.kernels.heavy import heavy_columns
from sim.kernels.jit import kernel_address
from sim.kernels.pages import page_count, paged, rows_of

_UNROLLED_EDGES = 48
_SMALL_GRAPH = 256
_LARGEST_UNROLLED_CHECK = 24
"""Of a soft rule. Beyond it a loop is as fast, and kinder to the cache."""
_CACHE_BYTES = 768 << 10
_LONGEST_MADE_TABLE = 31


def _degrees(degrees: Ints, largest: int) -> Degrees:
    """Unroll the degrees that hold most edges, within a budget that bounds the compile time."""
    if not largest:
        return Degrees((), True)
    nodes = np.bincount(degrees)
    edges = nodes * np.arange(len(nodes))
    unrolled: list[int] = []
    if edges.sum() >= _SMALL_GRAPH:
        for degree in np.argsort(-edges, kind="stable")[: np.count_nonzero(edges)].tolist():
            if degree <= largest and sum(unrolled) + degree <= _UNROLLED_EDGES:
                unrolled.append(degree)
    return Degrees(tuple(unrolled), len(unrolled) < int(np.count_nonzero(nodes)) or not unrolled)


class RuleKernel(ABC):
    bit_sliced: ClassVar[bool] = False
    """Whether a lane is one bit, which holds errors and knows no codeword."""
    refill_cost: ClassVar[float] = 2.5
    """Of a column's new input, in updates of an edge."""

    def __init__(self, graph: Graph, spec: DecoderSpec, *, stepped: bool = False) -> None:
        """A `stepped` one decodes towards syndromes, and has every total whole in its lane."""
        self.graph, self.spec, self.stepped = graph, spec, stepped
        self.max_degree = int(graph.variable_degrees.max())
        self.layered = spec.schedule == "layered"

    @property
    @abstractmethod
    def element(self) -> str:
        """The NumPy name of a lane's type."""

    @property
    def lanes(self) -> int:
        return VECTOR_BYTES // np.dtype(self.element).itemsize

    @property
    def whole_lanes(self) -> int:
        """How many of its largest totals would fit a vector. Saved runs' chunks go by this."""
        return self.lanes // 2 if len(self.heavy) else self.lanes

    def numbers(self) -> tuple[float, ...]:
        """The first entries of `Buffers.numbers`."""
        return ()

    def thresholds(self) -> Array:
        return np.zeros((0, 2), np.int32)

    def magnitudes(self) -> Array:
        return np.zeros((0, 16), np.int8)

    def edge_rows(self) -> Array:
        return np.zeros(0, np.int32)

    @cached_property
    def heavy(self) -> Ints:
        """The columns whose totals outgrow a lane."""
        return np.zeros(0, np.int32)

    def pending(self, columns: int) -> int:
        """The entries of `Buffers.pending`."""
        return 0 if self.layered else columns

    @abstractmethod
    def address(self, *, unrolled: bool) -> int:
        """Of the compiled kernel. One that is not unrolled for the degrees serves any code."""


class _SoftKernel(RuleKernel):
    arithmetic: ClassVar[str]

    def _shape(self, unrolled: bool) -> SoftShape:
        graph, wide = self.graph, self.spec.has_wide_layers
        checks = _degrees(graph.check_degrees, _LARGEST_UNROLLED_CHECK * unrolled)
        large = unrolled and (graph.edges + graph.n) * VECTOR_BYTES > _CACHE_BYTES
        shape = SoftShape(self.arithmetic, self.element, self.layered, wide, checks, large)
        return shape._replace(targets=self.stepped)

    def address(self, *, unrolled: bool) -> int:
        return kernel_address(soft.emit_soft, self._shape(unrolled))


class _GallagerKernel(RuleKernel):
    bit_sliced = True
    element = "uint8"
    lanes = 64 * gallager.WORDS

    def _of_degree(self, degree: int) -> tuple[int, int]:
        return self.spec.flip_threshold(degree), self.spec.decision_threshold(degree)

    def thresholds(self) -> Array:
        return np.array([*map(self._of_degree, range(self.max_degree + 1))], np.int32)

    def pending(self, columns: int) -> int:
        return self.graph.edges * self.spec.has_wide_layers if self.layered else self.graph.m

    def address(self, *, unrolled: bool) -> int:
        sides = self.graph.check_degrees, self.graph.variable_degrees
        checks, variables = (_degrees(side, _UNROLLED_EDGES * unrolled) for side in sides)
        known = tuple(map(self._of_degree, variables.unrolled))
        bits = int(self.thresholds().max()).bit_length() if variables.others else 0
        wide = self.spec.has_wide_layers
        shape = gallager.GallagerShape(self.layered, wide, checks, variables, known, bits)
        return kernel_address(gallager.emit_gallager, shape._replace(targets=self.stepped))


class _FixedKernel(_SoftKernel):
    arithmetic = "fixed"

    @cached_property
    def heavy(self) -> Ints:
        return super().heavy if self.stepped else heavy_columns(self.graph, self.spec)

    @cached_property
    def element(self) -> str:
        exact = self.spec.exact_total_bits(self.max_degree)
        # Flooding adds up all of a variable's messages before it clips.
        bits = min(self.spec.total_bits or exact, exact) if self.layered else exact
        if self.spec.has_wide_layers:
            bits = self.spec.unclipped_total_bits(self.max_degree)
        return "int8" if bits <= 8 or len(self.heavy) else "int16" if bits <= 16 else "int32"

    def numbers(self) -> tuple[float, ...]:
        spec = self.spec
        limit = spec.total_limit(self.max_degree) if spec.saturates(self.max_degree) else 0
        largest = max((table[-1] for table in self._tables), default=spec.message_limit)
        return spec.offset, spec.scale * SCALE_STEPS, largest, limit

    @cached_property
    def _tables(self) -> Sequence[Table]:
        """The message tables. Scale and offset get one where that is faster than computing."""
        spec = self.spec
        if spec.tables or spec.scale == 1:
            return spec.tables
        short = tuple(map(spec.message_magnitude, range(_LONGEST_MADE_TABLE)))
        full = short[-1] == spec.message_limit
        return [short[: short.index(short[-1]) + 1]] if full else []

    @property
    def _pages(self) -> int:
        return max(map(page_count, self._tables), default=0)

    @cached_property
    def _input_table(self) -> Table:
        """By the magnitudes in the lanes, which for reads start at 1."""
        spec = self.spec
        if spec.takes_reads:
            return (0, *map(spec.input_magnitude, range(spec.llr_limit + 1)))
        return spec.llr_table or ()

    @property
    def _input_pages(self) -> int:
        table = self._input_table
        return page_count(table) if table and self.spec.input is rules.Input.STEPS else 0

    def magnitudes(self) -> Array:
        inputs = paged(self._input_table or (0,), self._input_pages)
        return np.concatenate([inputs, *(paged(table, self._pages) for table in self._tables)])

    def edge_rows(self) -> Array:
        graph = self.graph
        if len(self._tables) < 2:
            return super().edge_rows()
        kinds, kind_of_edge = graph.edge_kinds
        rows = np.asarray(self.spec.table_number(*kinds) * rows_of(self._pages), np.int32)
        return np.asarray(rows.take(kind_of_edge))

    def _shape(self, unrolled: bool) -> SoftShape:
        spec, plain = self.spec, super()._shape(unrolled)
        return plain._replace(
            scales=spec.scale != 1 and not self._tables,
            pages=self._pages,
            classes=len(self._tables) > 1,
            input_pages=self._input_pages,
            channel_ties=spec.ties == "channel",
            from_zero=not any(table[0] for table in self._tables),
            word_signs=not spec.form.totals_ignore_word,
            saturating=spec.saturates(self.max_degree),
            heavy=bool(len(self.heavy)),
        )


class RescueKernel(_FixedKernel):
    """For one phase of rescue. It works on the state that the other phases' kernels do."""

    def __init__(self, first: RuleKernel, table: Table) -> None:
        super().__init__(first.graph, first.spec, stepped=first.stepped)
        self._tables = [table]


class _FloatKernel(_SoftKernel):
    element = "float32"
    arithmetic = "float"

    def numbers(self) -> tuple[float, ...]:
        return self.spec.offset * self.spec.llr_step, self.spec.scale, FLOAT_LIMIT


class _SumProductKernel(_FloatKernel):
    arithmetic = "sum-product"
    refill_cost = 0.6

    def _shape(self, unrolled: bool) -> SoftShape:
        """Always unrolled, since a loop would round differently."""
        return super()._shape(True)


KERNELS = rules.PerRule[type[RuleKernel]](
    "the fast model",
    {
        rules.GallagerRule: _GallagerKernel,
        rules.FixedMinSumRule: _FixedKernel,
        rules.FloatMinSumRule: _FloatKernel,
        rules.SumProductRule: _SumProductKernel,
    },
)
