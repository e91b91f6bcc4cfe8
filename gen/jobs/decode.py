"""Decode received frames with the golden model."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gen.codes.code import Code
from gen.codes.formats.frames.frames import frame_writer
from gen.jobs.reception import Reception, receive
from gen.store.load import decoder_for, is_build, load_matrix
from sim.common.arrays import Array, Ints
from sim.common.errors import InputError, QcliftWarning
from sim.common.progress import Progress, silent
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.model import Decoded


def output_columns(code: Code, messages: bool) -> Ints | None:
    if messages and not code.k:
        raise InputError("the code has no information bits, so leave --messages out")
    return code.encoder.info_positions if messages else None


def doubt_default(source: object, reception: Reception) -> None:
    """For a decoder that the user has not chosen."""
    if not reception.bits and reception.spec.input is Input.BITS and not is_build(source):
        warnings.warn(
            f"the frames are soft values, but the default decoder, {reception.spec.rule}, takes "
            "only their signs and fails far more often; pass --decoder min-sum",
            QcliftWarning,
            stacklevel=3,
        )


def decode(
    code: Any,
    frames: Any,
    *,
    decoder: DecoderSpec | None = None,
    steps: bool = False,
    raw: str | None = None,
    frame_size: int | None = None,
    frames_variable: str | None = None,
    offset_binary: int | None = None,
    twos_complement: int | None = None,
    probabilities: bool = False,
    gain: float | None = None,
    flip_sign: bool = False,
    messages: bool = False,
    out: str | os.PathLike[str] | None = None,
    to: str | None = None,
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
    if to and out is None:
        raise InputError("--to names the type of the file that --out gives")
    columns = output_columns(loaded, messages)
    with receive(
        loaded.graph,
        spec,
        frames,
        raw=raw,
        frame_size=frame_size,
        progress=progress,
        steps=steps,
        frames_variable=frames_variable,
        offset_binary=offset_binary,
        twos_complement=twos_complement,
        probabilities=probabilities,
        gain=gain,
        flip_sign=flip_sign,
    ) as reception:
        if decoder is None:
            doubt_default(code, reception)
        if out is None:
            blocks: list[Array] = []
            decoded = reception.decode_into(blocks.append, columns, progress)
            return decoded._replace(bits=np.concatenate(blocks))
        shape = (reception.capture.count, loaded.n if columns is None else len(columns))
        with frame_writer(Path(out), shape, np.uint8, force=force, to=to) as write:
            return reception.decode_into(write, columns, progress)
