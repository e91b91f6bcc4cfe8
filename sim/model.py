"""The golden model: the reference decoder, many frames at a time. `fer` runs the same kernels."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sim.common.arrays import Array, Bits, Flags, Ints
from sim.common.errors import InputError
from sim.decoder.graph import Graph
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.kernels import driver, sources
from sim.kernels.engine import Engine, RescueEngine
from sim.kernels.stepped import SteppedEngine

_LARGEST_LLR = 1e30
_OUTPUT_BYTES = 1 << 24


class Decoded(NamedTuple):
    """One row or entry for each frame."""

    bits: Bits
    converged: Flags
    """Whether the bits satisfy every check, and are 0 in every shortened column."""
    iterations: Ints


class SoftDecoded(NamedTuple):
    """`Decoded`, with each column's final total. That is positive for a 0."""

    bits: Bits
    converged: Flags
    iterations: Ints
    llrs: Array


def _within(values: Array, low: int, high: int) -> bool:
    """Whether all the values are whole numbers from `low` to `high`."""
    kind = values.dtype.kind
    whole = kind in "biu" or (kind == "f" and bool((values == np.rint(values)).all()))
    return whole and (not values.size or bool(low <= values.min() and values.max() <= high))


def total_type(spec: DecoderSpec) -> str:
    return "float32" if spec.input is Input.REALS else "int32"


class Model:
    """A decoder that keeps its memory between calls. Give each thread its own.

    >>> model = Model(Graph.from_dense([[1, 1, 0], [0, 1, 1]]), DecoderSpec(rule="min-sum"))
    >>> model.decode([[5, -2, 6]]).bits.tolist()
    [[0, 0, 0]]
    >>> model.failing([[1, -1, -1], [0, 1, 2]]).tolist()
    [False, True]
    """

    _kind_of_engine = Engine

    def __init__(self, graph: Graph, spec: DecoderSpec) -> None:
        self.graph, self.spec = graph, spec
        self._engine = self._kind_of_engine(graph, spec)
        self.lanes = self._engine.lanes

    @property
    def rescues(self) -> int:
        """How many frames have needed the rescue so far."""
        return self._engine.handed_over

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
                    f"{spec.llr_bits}-bit {'reads' if spec.takes_reads else 'LLRs'} "
                    "are whole numbers "
                    f"from {-spec.llr_limit - 1} to {spec.llr_limit}"
                )
        elif np.isnan(rows).any():
            raise InputError("an LLR is not a number")
        else:
            rows = np.clip(rows, -_LARGEST_LLR, _LARGEST_LLR, dtype=np.result_type(rows, "f4"))
        return rows

    def decode(self, frames: ArrayLike, syndromes: ArrayLike | None = None) -> Decoded:
        """Decode each row of the decoder's `input`: bits, or LLRs that are positive for a 0.

        Each row of `syndromes` has the parity that a frame is to reach in each row of the graph.
        """
        if syndromes is not None:
            return Decoded(*self._in_step(frames, syndromes, 0)[:3])
        return self._outputs(sources.given_frames(self._engine, self._checked(frames)))

    def decode_soft(self, frames: ArrayLike, syndromes: ArrayLike | None = None) -> SoftDecoded:
        self.spec.form.check_soft_output()
        return self._in_step(frames, syndromes, self.graph.n)

    def as_core(
        self, frames: ArrayLike, syndromes: ArrayLike | None, output_bits: int
    ) -> tuple[Decoded, Array]:
        """With the symbols that a core gives: the bits, or the totals clipped to more than one."""
        if output_bits == 1:
            return (decoded := self.decode(frames, syndromes)), decoded.bits
        soft, limit = self.decode_soft(frames, syndromes), (1 << output_bits - 1) - 1
        return Decoded(*soft[:3]), np.clip(soft.llrs, -limit, limit)

    @cached_property
    def _stepped(self) -> SteppedEngine:
        return SteppedEngine(self.graph, self.spec)

    def _in_step(self, frames: ArrayLike, syndromes: ArrayLike | None, totals: int) -> SoftDecoded:
        rows, engine = self._checked(frames), self._stepped
        count, shape = len(rows), (len(rows), self.graph.m)
        wanted = np.broadcast_to(0, shape) if syndromes is None else np.asarray(syndromes)
        if wanted.shape != shape or not _within(wanted, 0, 1):
            raise InputError(f"each frame needs a syndrome of {self.graph.m} bits")
        out = SoftDecoded(
            np.empty((count, self.graph.n), np.uint8),
            np.empty(count, np.bool_),
            np.empty(count, np.int32),
            np.empty((count, totals), total_type(self.spec)),
        )
        for first in range(0, count, engine.lanes):
            batch = slice(first, first + engine.lanes)
            parts: list[Array] = [part[batch] for part in out]
            engine.decode(rows[batch], wanted[batch] != 0, *parts)
        return out

    def _outputs(self, source: driver.Source) -> Decoded:
        count = source.total
        bits = np.empty((count, self.graph.n), np.uint8)
        out = Decoded(bits, np.empty(count, np.bool_), np.empty(count, np.int32))
        self._engine.run(source, self._engine.sink(**out._asdict()))
        return out

    def _errors_on(self, patterns: ArrayLike, word: ArrayLike) -> driver.Source:
        columns, engine, spec = np.asarray(patterns), self._engine, self.spec
        if columns.ndim != 2 or not _within(columns, -1, self.graph.n - 1):
            raise InputError(f"patterns are rows of columns below {self.graph.n}, padded with -1")
        gain = spec.hard_llr * (spec.llr_step if spec.input is Input.REALS else 1)
        source = sources.given_patterns(engine, columns, gain)
        engine.send(word)
        return source

    def failing(self, patterns: ArrayLike, word: ArrayLike = 0) -> Flags:
        """Which error patterns fail on a codeword. Each row holds one's columns, padded with -1.

        Soft rules get the word at `spec.hard_llr` steps, and 0 in punctured columns. An error in
        a column that is not sent has no effect.
        """
        source = self._errors_on(patterns, word)
        failed = np.zeros(source.total, np.bool_)
        self._engine.run(source, self._engine.sink(failed=failed))
        return failed

    def may_fail(self, patterns: ArrayLike) -> Flags:
        """The patterns that fail on some codeword, and perhaps more.

        The word decides only the totals of exactly 0, so its wrong bits are always among those
        that are wrong with every tie against it. If these die out and never hold a stopping set,
        they never hold a codeword on which to stop early, and every word is decoded.
        """
        if self.spec.form.treats_words_alike:
            return self.failing(patterns)
        source = self._errors_on(patterns, 1)
        flagged = np.full(source.total, not self.spec.form.totals_ignore_word)
        self._engine.run(source, self._engine.sink(failed=flagged, doubted=flagged))
        return flagged

    def wrong_bits(self, patterns: Ints, word: ArrayLike) -> Bits:
        """For up to `lanes` patterns, the wrong bits after each iteration, without any stop."""
        trace = self._engine.trace(self._errors_on(patterns, word), self.spec.iteration_limit)
        return np.stack([*trace], axis=1)

    def must_fail(self, patterns: Ints) -> Flags:
        """The patterns that fail on every codeword, or perhaps fewer.

        They have a bit wrong without a tie up to the limit, or up to a stop that has no tie.
        """
        form = self.spec.form
        if form.treats_words_alike or not form.totals_ignore_word:
            return self.failing(patterns) & form.treats_words_alike
        certain = []
        for part in np.array_split(patterns, len(patterns) * self.graph.n // _OUTPUT_BYTES + 1):
            best, worst = (self._outputs(self._errors_on(part, word)) for word in (0, 1))
            same = (best.bits == worst.bits).all(axis=1) & (best.iterations == worst.iterations)
            certain.append(best.bits.any(axis=1) & (same | ~best.converged))
        return np.concatenate(certain)


class RescueModel(Model):
    """It gives the same answers, and sooner on frames that mostly need rescue."""

    _kind_of_engine = RescueEngine


def decode(graph: Graph, spec: DecoderSpec, frames: ArrayLike) -> Decoded:
    """`Model.decode` for one array of frames."""
    return Model(graph, spec).decode(frames)


def failing(graph: Graph, spec: DecoderSpec, patterns: ArrayLike) -> Flags:
    """`Model.failing` for one array of patterns on the zero word."""
    return Model(graph, spec).failing(patterns)
