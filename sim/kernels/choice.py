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
from sim.kernels.buffers import VECTOR_BYTES
from sim.kernels.emit import Degrees, kernel_address
from sim.kernels.pages import page_count, paged

_UNROLLED_EDGES = 48
_SMALL_GRAPH = 256
_LONGEST_MADE_TABLE = 31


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


class RuleKernel(ABC):
    bit_sliced: ClassVar[bool] = False
    """Whether a lane is one bit, which holds errors and knows no codeword."""

    def __init__(self, graph: Graph, spec: DecoderSpec) -> None:
        self.graph, self.spec = graph, spec
        self.max_degree = int(graph.variable_degrees.max())
        self.layered = spec.schedule == "layered"

    @property
    @abstractmethod
    def element(self) -> str:
        """The NumPy name of a lane's type."""

    @property
    def lanes(self) -> int:
        return VECTOR_BYTES // np.dtype(self.element).itemsize

    def numbers(self) -> tuple[float, ...]:
        """The first entries of `Buffers.numbers`."""
        return ()

    def thresholds(self) -> Array:
        return np.zeros((0, 2), np.int32)

    def magnitudes(self) -> Array:
        return np.zeros((0, 16), np.int8)

    def edge_pages(self) -> Array:
        return np.zeros(0, np.int32)

    def pending(self, columns: int) -> int:
        """The entries of `Buffers.pending`."""
        return 0 if self.layered else columns

    @abstractmethod
    def address(self) -> int:
        """Of the compiled kernel."""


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

    def address(self) -> int:
        checks, variables = map(_degrees, (self.graph.check_degrees, self.graph.variable_degrees))
        known = tuple(map(self._of_degree, variables.unrolled))
        bits = int(self.thresholds().max()).bit_length() if variables.others else 0
        wide = self.spec.has_wide_layers
        shape = gallager.GallagerShape(self.layered, wide, checks, variables, known, bits)
        return kernel_address(gallager.emit_gallager, shape)


class _FixedKernel(RuleKernel):
    @property
    def element(self) -> str:
        exact = self.spec.exact_total_bits(self.max_degree)
        # Flooding adds up all of a variable's messages before it clips.
        bits = min(self.spec.total_bits or exact, exact) if self.layered else exact
        if self.spec.has_wide_layers:
            bits = self.spec.unclipped_total_bits(self.max_degree)
        return "int8" if bits <= 8 else "int16" if bits <= 16 else "int32"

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
        inputs = paged(self._input_table, self._input_pages)
        return np.concatenate([inputs, *(paged(table, self._pages) for table in self._tables)])

    def edge_pages(self) -> Array:
        graph = self.graph
        if len(self._tables) < 2:
            return super().edge_pages()
        degrees = graph.check_degrees[graph.edge_check], graph.variable_degrees[graph.edge_variable]
        return np.asarray(self.spec.table_number(*degrees) * self._pages, np.int32)

    def address(self) -> int:
        spec = self.spec
        shape = soft.SoftShape(
            arithmetic="fixed",
            element=self.element,
            layered=self.layered,
            wide=spec.has_wide_layers,
            checks=_degrees(self.graph.check_degrees),
            scales=spec.scale != 1 and not self._tables,
            pages=self._pages,
            classes=len(self._tables) > 1,
            input_pages=self._input_pages,
            channel_ties=spec.ties == "channel",
            from_zero=not any(table[0] for table in self._tables),
            word_signs=not spec.form.totals_ignore_word,
            saturating=spec.saturates(self.max_degree),
        )
        return kernel_address(soft.emit_soft, shape)


class RescueKernel(_FixedKernel):
    """For one phase of rescue. It works on the state that the other phases' kernels do."""

    def __init__(self, graph: Graph, spec: DecoderSpec, table: Table) -> None:
        super().__init__(graph, spec)
        self._tables = [table]


class _FloatKernel(RuleKernel):
    element = "float32"
    arithmetic = "float"

    def numbers(self) -> tuple[float, ...]:
        return self.spec.offset * self.spec.llr_step, self.spec.scale, FLOAT_LIMIT

    def address(self) -> int:
        checks, wide = _degrees(self.graph.check_degrees), self.spec.has_wide_layers
        shape = soft.SoftShape(self.arithmetic, self.element, self.layered, wide, checks)
        return kernel_address(soft.emit_soft, shape)


class _SumProductKernel(_FloatKernel):
    arithmetic = "sum-product"


KERNELS = rules.PerRule[type[RuleKernel]](
    "the fast model",
    {
        rules.GallagerRule: _GallagerKernel,
        rules.FixedMinSumRule: _FixedKernel,
        rules.FloatMinSumRule: _FloatKernel,
        rules.SumProductRule: _SumProductKernel,
    },
)
