"""`run` with a file: decode frames on a board, or encode messages."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from boards.link import LinkError
from boards.protocol import DEFAULT_BAUD
from gen.jobs.board.plan import plan_for
from gen.jobs.board.port import connect, iteration_limit
from gen.jobs.encode import encode
from gen.jobs.reception import decoder_input
from gen.store.build_dir import open_build
from sim import model
from sim.common.arrays import Array, Bits, Flags, Ints
from sim.common.progress import Progress, silent
from sim.ports import at_port


class BoardDecoded(NamedTuple):
    bits: Bits
    """The decoder's output: with `--output message` or `--sent-only`, not all n columns."""
    converged: Flags
    iterations: Ints
    mismatches: list[int]
    """The frames, from 0, for which the board and the golden model differ."""


class BoardEncoded(NamedTuple):
    bits: Bits
    """The encoder's output: with `--sent-only`, not all n columns."""
    mismatches: list[int]


def _each(frames: Array, ask: Callable[[Array], Any], doing: str, progress: Progress) -> list[Any]:
    answers = []
    for done, frame in enumerate(frames):
        progress(f"{doing} on the board", done / len(frames))
        try:
            answers.append(ask(frame))
        except LinkError as error:
            raise LinkError(f"after {done} of {len(frames)} frames: {error}") from None
    return answers


def run_frames(
    directory: str | os.PathLike[str],
    frames: Any,
    *,
    port: str,
    steps: bool = False,
    iterations: int | None = None,
    baud: int = DEFAULT_BAUD,
    timeout: float = 5.0,
    progress: Progress = silent,
    **reception: Any,
) -> BoardDecoded:
    """Decode a file or an array of frames, as `decode` takes them, on a board or on "sim"."""
    build = open_build(directory)
    spec = build.spec.limited_to(iteration_limit(build, iterations))
    received = decoder_input(build.code.graph, spec, frames, steps=steps, **reception)
    clocks = build.record.hardware.timing.latency_for(spec.iteration_limit)
    with connect(plan_for(build), port, baud, timeout, progress) as host:
        decode = partial(host.decode, iterations=spec.iteration_limit, clocks=clocks)
        answers = _each(received, decode, "Decoding", progress)
    bits, converged, used = map(np.array, zip(*answers, strict=True))
    expected = model.decode(build.code.graph, spec, received)
    differs = (bits != at_port(expected.bits, host.plan.columns.outputs)).any(axis=1)
    differs |= (converged != expected.converged) | (used != expected.iterations)
    return BoardDecoded(bits, converged, used, np.flatnonzero(differs).tolist())


def run_encode(
    directory: str | os.PathLike[str],
    messages: Any,
    *,
    port: str,
    raw: str | None = None,
    frame_size: int | None = None,
    frames_variable: str | None = None,
    baud: int = DEFAULT_BAUD,
    timeout: float = 5.0,
    progress: Progress = silent,
) -> BoardEncoded:
    """Encode a file or an array of messages, as `encode` takes them, on a board or on "sim"."""
    build = open_build(directory)
    plan = plan_for(build, 0, encoder=True)
    words = encode(
        build.code, messages, raw=raw, frame_size=frame_size, frames_variable=frames_variable
    )
    with connect(plan, port, baud, timeout, progress) as host:
        given = words[:, plan.encoder.info_positions]
        bits = np.array(_each(given, host.encode, "Encoding", progress))
    differs = (bits != words[:, plan.columns.inputs]).any(axis=1)
    return BoardEncoded(bits, np.flatnonzero(differs).tolist())
