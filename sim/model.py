"""The golden model: `sim/reference.py`, many frames at a time. `fer` runs the same kernels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sim.arrays import Array, Bits, Flags, Ints
from sim.errors import InputError
from sim.graph import Graph
from sim.kernels import sources
from sim.kernels.engine import Engine
from sim.rules import Input
from sim.spec import DecoderSpec

_LARGEST_LLR = 1e30


class Decoded(NamedTuple):
    """One row or entry for each frame."""

    bits: Bits
    converged: Flags
    """Whether the bits satisfy every check."""
    iterations: Ints


def _within(values: Array, low: int, high: int) -> bool:
    """Whether all the values are whole numbers from `low` to `high`."""
    kind = values.dtype.kind
    whole = kind in "biu" or (kind == "f" and bool((values == np.rint(values)).all()))
    return whole and (not values.size or bool(low <= values.min() and values.max() <= high))


class Model:
    """A decoder that keeps its memory between calls. Give each thread its own.

    >>> model = Model(Graph.from_dense([[1, 1, 0], [0, 1, 1]]), DecoderSpec(rule="min-sum"))
    >>> model.decode([[5, -2, 6]]).bits.tolist()
    [[0, 0, 0]]
    >>> model.failing([[1, -1, -1], [0, 1, 2]]).tolist()
    [False, True]
    """

    def __init__(self, graph: Graph, spec: DecoderSpec) -> None:
        self.graph, self.spec = graph, spec
        self._engine = Engine(graph, spec)

    def _checked(self, frames: ArrayLike) -> Array:
        rows, spec = np.asarray(frames), self.spec
        if rows.ndim != 2 or rows.shape[1] != self.graph.n or rows.dtype.kind not in "biuf":
            raise InputError(
                f"frames are rows of {self.graph.n} numbers, not {rows.dtype} of shape {rows.shape}"
            )
        if spec.input is Input.BITS:
            if not _within(rows, 0, 1):
                raise InputError(f"{spec.rule} takes hard bits: only the values 0 and 1")
        elif spec.input is Input.STEPS:
            if not _within(rows, -spec.llr_limit - 1, spec.llr_limit):
                raise InputError(
                    f"{spec.llr_bits}-bit LLRs are whole numbers from {-spec.llr_limit - 1} to "
                    f"{spec.llr_limit}"
                )
        elif np.isnan(rows).any():
            raise InputError("an LLR is not a number")
        else:
            rows = np.clip(rows, -_LARGEST_LLR, _LARGEST_LLR, dtype=np.result_type(rows, "f4"))
        return rows

    def decode(self, frames: ArrayLike) -> Decoded:
        """Decode each row of the decoder's `input`: bits, or LLRs that are positive for a 0."""
        rows, engine = self._checked(frames), self._engine
        count = len(rows)
        out = Decoded(
            np.empty(rows.shape, np.uint8), np.empty(count, np.bool_), np.empty(count, np.int32)
        )
        engine.run(sources.given_frames(engine, rows), engine.sink(**out._asdict()))
        return out

    def failing(self, patterns: ArrayLike, *, ties_fail: bool = False) -> Flags:
        """Which error patterns fail. Each row holds one pattern's columns, padded with -1.

        Soft rules get the zero word at `spec.hard_llr` steps, and 0 in punctured columns. A total
        of exactly 0 decides for a 0, which flatters that word; with `ties_fail` it is a wrong bit.
        """
        columns, engine, spec = np.asarray(patterns), self._engine, self.spec
        if columns.ndim != 2 or not _within(columns, -1, self.graph.n - 1):
            raise InputError(f"patterns are rows of columns below {self.graph.n}, padded with -1")
        gain = spec.hard_llr * (spec.llr_step if spec.input is Input.REALS else 1)
        source = sources.given_patterns(engine, columns, gain)
        if ties_fail:
            engine.buffers.word[:] = np.iinfo(np.uint64).max
        failed = np.zeros(len(columns), np.bool_)
        engine.run(source, engine.sink(failed=failed))
        return failed


def decode(graph: Graph, spec: DecoderSpec, frames: ArrayLike) -> Decoded:
    """`Model.decode` for one array of frames."""
    return Model(graph, spec).decode(frames)


def failing(
    graph: Graph, spec: DecoderSpec, patterns: ArrayLike, *, ties_fail: bool = False
) -> Flags:
    """`Model.failing` for one array of patterns."""
    return Model(graph, spec).failing(patterns, ties_fail=ties_fail)
