"""Decode received frames with the golden model."""

import os
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gen.codes.code import Code
from gen.codes.formats.frames.capture import Layout
from gen.codes.formats.frames.frames import frame_writer
from gen.codes.formats.frames.levels import Levels
from gen.codes.standards.packet import Packet
from gen.jobs.packet_reception import DecodedPackets, PacketReception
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


def _decode_packets(
    packet: Packet, opening: Callable[[ExitStack], PacketReception], writing: dict[str, Any] | None
) -> DecodedPackets:
    with ExitStack() as opened:
        reception, parts, write = opening(opened), [], None
        if writing:
            shape = reception.count, packet.payload_bits
            write = opened.enter_context(frame_writer(shape=shape, dtype=np.uint8, **writing))
        for part in reception.decoded():
            if write:
                write(part.bits)
            parts.append(part._replace(bits=part.bits[:0].copy()) if write else part)
    return DecodedPackets(*map(np.concatenate, zip(*parts, strict=True)))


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
) -> Decoded | DecodedPackets:
    """Decode a file or an array of frames; gives `bits`, `converged` and `iterations`.

    Frames of only 0 and 1 are hard bits. Others are LLRs, positive for a 0, unless a keyword says
    otherwise. With `out`, the bits go to that file as they come, and `bits` has no rows.

    For a `packet`, `bits` are the payloads and `passed` is the CRCs' verdict. `frames` may then be
    a list with a file or an array for each transmission.

    >>> decode([[1, 1, 0], [0, 1, 1]], [[4, -1, 3]], decoder=DecoderSpec(rule="min-sum")).bits
    array([[0, 0, 0]], dtype=uint8)
    """
    if to and out is None:
        raise InputError("--to names the type of the file that --out gives")
    meaning: dict[str, Any] = {"steps": steps, "gain": gain, "flip_sign": flip_sign}
    meaning |= {"offset_binary": offset_binary, "twos_complement": twos_complement}
    meaning["probabilities"] = probabilities
    spec = decoder or decoder_for(code)
    if isinstance(code, Packet):
        how = Layout(raw, frame_size, frames_variable), Levels(**meaning)
        opening = partial(PacketReception, code, spec, frames, *how, progress=progress)
        writing = None if out is None else {"path": Path(out), "force": force, "to": to}
        return _decode_packets(code, opening, writing)
    loaded = load_matrix(code)
    columns = output_columns(loaded, messages)
    meaning |= {"raw": raw, "frame_size": frame_size, "frames_variable": frames_variable}
    with receive(loaded.graph, spec, frames, progress=progress, **meaning) as reception:
        if decoder is None:
            doubt_default(code, reception)
        if out is None:
            blocks: list[Array] = []
            decoded = reception.decode_into(blocks.append, columns, progress)
            return decoded._replace(bits=np.concatenate(blocks))
        shape = (reception.capture.count, loaded.n if columns is None else len(columns))
        with frame_writer(Path(out), shape, np.uint8, force=force, to=to) as write:
            return reception.decode_into(write, columns, progress)
