"""`run` with a file: decode frames on a board."""

import os
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from boards.link import LinkError
from boards.protocol import DEFAULT_BAUD
from gen.jobs.board.plan import plan_for
from gen.jobs.board.port import connect, iteration_limit
from gen.jobs.decode import decoder_input
from gen.store.build_dir import open_build
from sim import model
from sim.arrays import Bits, Flags, Ints
from sim.progress import Progress, silent


class BoardDecoded(NamedTuple):
    bits: Bits
    converged: Flags
    iterations: Ints
    mismatches: list[int]
    """The frames, from 0, for which the board and the golden model differ."""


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
) -> BoardDecoded:
    """Decode a file or an array of frames, as `decode` takes them, on a board or on "sim"."""
    build = open_build(directory)
    spec = replace(build.spec, iterations=iteration_limit(build, iterations))
    received = decoder_input(build.code.graph, spec, frames, steps=steps)
    clocks = build.record.hardware.timing.latency_for(spec.iterations)
    answers = []
    with connect(plan_for(build), port, baud, timeout, progress) as host:
        for done, frame in enumerate(received):
            progress("Decoding on the board", done / len(received))
            try:
                answers.append(host.decode(frame, spec.iterations, clocks))
            except LinkError as error:
                raise LinkError(f"after {done} of {len(received)} frames: {error}") from None
    bits, converged, used = map(np.array, zip(*answers, strict=True))
    expected = model.decode(build.code.graph, spec, received)
    differs = (bits != expected.bits).any(axis=1)
    differs |= (converged != expected.converged) | (used != expected.iterations)
    return BoardDecoded(bits, converged, used, np.flatnonzero(differs).tolist())
