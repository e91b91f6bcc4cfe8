"""Decode received frames with the golden model."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gen.codes.code import Code
from gen.codes.formats.frames.capture import Capture, open_capture
from gen.codes.formats.frames.frames import Sink, frame_writer
from gen.codes.formats.frames.levels import Levels, survey
from gen.store.load import decoder_for, load_matrix
from sim.channel import channels
from sim.common.arrays import Array, Ints
from sim.common.errors import InputError, QcliftWarning
from sim.common.progress import Progress, silent
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec
from sim.model import Decoded, Model

_SIGN_PROBES = 16


@dataclass(frozen=True)
class Reception:
    """A capture that has been judged fit for a decoder."""

    graph: Graph
    spec: DecoderSpec
    capture: Capture
    levels: Levels
    bits: bool

    @cached_property
    def model(self) -> Model:
        return Model(self.graph, self.spec)

    def symbols(self, values: Array) -> Array:
        graph = self.graph
        sent = values[:, graph.sent] if values.shape[1] > graph.sent.sum() else values
        symbols = self.levels.symbols(sent, self.spec, self.bits)
        if symbols.shape[1] == graph.n:
            return symbols
        whole = np.zeros((len(symbols), graph.n), symbols.dtype)
        whole[:, graph.sent] = symbols
        return channels.fill_unsent(graph, self.spec, whole)

    def sign_doubts(self) -> list[str]:
        """Try frames from all over the capture with the other sign, if few decode with this one."""
        count = min(self.capture.count, _SIGN_PROBES)
        places = np.arange(count) * self.capture.count // count
        probes = np.concatenate([self.capture.read(int(place), 1) for place in places])
        as_given = int(self.model.decode(self.symbols(probes)).converged.sum())
        if 2 * as_given >= count:
            return []
        other = replace(self, levels=replace(self.levels, flip_sign=not self.levels.flip_sign))
        flipped = int(self.model.decode(other.symbols(probes)).converged.sum())
        if flipped <= 2 * as_given or 4 * flipped < count:
            return []
        fix = "leave --flip-sign out" if self.levels.flip_sign else "pass --flip-sign"
        return [
            f"of {count} frames tried, {as_given} decode as they are, but {flipped} with the "
            f"opposite sign (qclift's LLRs are positive for a 0); {fix}"
        ]

    def decode_into(self, sink: Sink, columns: Ints | None, progress: Progress) -> Decoded:
        """Give `sink` the decisions in these columns, or in all. The result has no bits."""
        total = self.capture.count
        converged, iterations = np.empty(total, np.bool_), np.empty(total, np.int32)
        for first, values in self.capture.blocks("Decoding", progress, self.model.lanes):
            decoded, last = self.model.decode(self.symbols(values)), first + len(values)
            converged[first:last], iterations[first:last] = decoded.converged, decoded.iterations
            sink(decoded.bits if columns is None else decoded.bits[:, columns])
        width = self.graph.n if columns is None else len(columns)
        return Decoded(np.empty((0, width), np.uint8), converged, iterations)


@contextmanager
def receive(
    graph: Graph,
    spec: DecoderSpec,
    frames: Any,
    *,
    raw: str | None = None,
    frame_size: int | None = None,
    progress: Progress = silent,
    **meaning: Any,
) -> Iterator[Reception]:
    """Open and judge a file or an array of frames. `meaning` holds the fields of `Levels`."""
    levels = Levels(**meaning)
    channels.check_puncturing(graph, spec)
    widths = [graph.n, int(graph.sent.sum())]
    with open_capture(frames, widths, raw=raw, frame_size=frame_size, progress=progress) as capture:
        seen = survey(capture, graph.sent, levels, spec, progress)
        reception = Reception(graph, spec, capture, levels, seen.bits)
        for doubt in seen.doubts(levels, spec) or reception.sign_doubts():
            warnings.warn(doubt, QcliftWarning, stacklevel=4)
        yield reception


def decoder_input(graph: Graph, spec: DecoderSpec, frames: Any, **options: Any) -> Array:
    """Frames as the model and the hardware take them. The options are those of `receive`."""
    with receive(graph, spec, frames, **options) as reception:
        blocks = reception.capture.blocks("Reading", silent)
        return np.concatenate([reception.symbols(block) for _, block in blocks])


def output_columns(code: Code, messages: bool) -> Ints | None:
    if messages and not code.k:
        raise InputError("the code has no information bits, so leave --messages out")
    return code.encoder.info_positions if messages else None


def decode(
    code: Any,
    frames: Any,
    *,
    decoder: DecoderSpec | None = None,
    steps: bool = False,
    raw: str | None = None,
    frame_size: int | None = None,
    offset_binary: int | None = None,
    probabilities: bool = False,
    gain: float | None = None,
    flip_sign: bool = False,
    messages: bool = False,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Decoded:
    """Decode a file or an array of frames; gives `bits`, `converged` and `iterations`.

    Frames of only 0 and 1 are hard bits. Others are LLRs, positive for a 0, unless a keyword says
    otherwise. With `out`, the bits go to that file as they come, and `bits` has no rows.

    >>> decode([[1, 1, 0], [0, 1, 1]], [[4, -1, 3]], decoder=DecoderSpec(rule="min-sum")).bits
    array([[0, 0, 0]], dtype=uint8)
    """
    loaded, spec = load_matrix(code), decoder or decoder_for(code)
    columns = output_columns(loaded, messages)
    with receive(
        loaded.graph,
        spec,
        frames,
        raw=raw,
        frame_size=frame_size,
        progress=progress,
        steps=steps,
        offset_binary=offset_binary,
        probabilities=probabilities,
        gain=gain,
        flip_sign=flip_sign,
    ) as reception:
        if out is None:
            blocks: list[Array] = []
            decoded = reception.decode_into(blocks.append, columns, progress)
            return decoded._replace(bits=np.concatenate(blocks))
        shape = (reception.capture.count, loaded.n if columns is None else len(columns))
        with frame_writer(Path(out), shape, np.uint8, force=force) as write:
            return reception.decode_into(write, columns, progress)
