"""Decode received frames with the golden model."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gen.codes.code import Code
from gen.codes.formats.frames.capture import Capture, Layout, open_capture
from gen.codes.formats.frames.dumps import RAW_TYPES
from gen.codes.formats.frames.frames import Sink, frame_writer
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
from sim.model import Decoded, SoftDecoded, total_type


def output_columns(code: Code, messages: bool) -> Ints | None:
    if messages and not code.k:
        raise InputError("the code has no information bits, so leave --messages out")
    return code.encoder.info_positions if messages else None


@contextmanager
def open_syndromes(code: Code, source: Any) -> Iterator[Capture | None]:
    """A file or an array of them, taken from the given matrix's order of rows to the graph's."""
    if source is None:
        yield None
        return
    with ExitStack() as opened:
        try:
            given = opened.enter_context(
                open_capture(source, [code.m], Layout(), bits=frozenset([0, 1]))
            )
        except InputError as error:
            raise InputError(f"a syndrome has a bit for each of {code.m:,} rows: {error}") from None
        yield replace(given, read=lambda *span: given.read(*span)[:, code.given_rows])


@dataclass(frozen=True)
class Delivery:
    """What is wanted of each decoded frame: the bits or the totals, of some columns or all."""

    code: Code
    spec: DecoderSpec
    columns: Ints | None
    soft: bool

    @classmethod
    def of(cls, code: Code, spec: DecoderSpec, *, messages: bool, soft: bool) -> "Delivery":
        if soft:
            spec.form.check_soft_output()
        return cls(code, spec, output_columns(code, messages), soft)

    def _total_bits(self, to: str | None) -> int:
        """It raises if a file of this type cannot hold the totals."""
        bits = self.spec.total_limit(int(self.code.graph.variable_degrees.max())).bit_length() + 1
        whole, kind = self.spec.input is not Input.REALS, np.dtype(RAW_TYPES.get(to or "", "i8"))
        if (
            to
            and kind.kind != "f"
            and not (whole and kind.kind == "i" and bits <= 8 * kind.itemsize)
        ):
            what = f"signed {bits}-bit numbers" if whole else "real numbers"
            raise InputError(f"the soft output is {what}, which --to {to} cannot hold")
        return bits

    def writer(
        self, count: int, out: Path, *, force: bool, to: str | None
    ) -> AbstractContextManager[Sink]:
        shape = count, self.code.n if self.columns is None else len(self.columns)
        dtype, bits = (total_type(self.spec), self._total_bits(to)) if self.soft else (np.uint8, 1)
        return frame_writer(out, shape, dtype, force=force, to=to, bits=bits)

    def run(
        self, reception: Reception, sink: Sink | None, progress: Progress
    ) -> Decoded | SoftDecoded:
        """If a `sink` takes what is wanted, the result has no rows of bits or of totals."""
        parts = []
        for part in reception.decode(progress, soft=self.soft):
            rows: dict[str, Array] = {
                name: values if self.columns is None else values[:, self.columns]
                for name, values in part._asdict().items()
                if values.ndim > 1
            }
            if sink:
                sink(rows["llrs" if self.soft else "bits"])
                rows = {name: values[:0].copy() for name, values in rows.items()}
            parts.append(part._replace(**rows))
        return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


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
    soft: bool = False,
    syndrome: Any = None,
    out: str | os.PathLike[str] | None = None,
    to: str | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Decoded | SoftDecoded | DecodedPackets:
    """Decode a file or an array of frames; gives `bits`, `converged` and `iterations`.

    Frames of only 0 and 1 are hard bits. Others are LLRs, positive for a 0, unless a keyword says
    otherwise. With `out`, the bits go to that file as they come, and `bits` has no rows.

    `soft` adds `llrs`, the final totals, which `out` then gets in place of the bits. `syndrome` is
    a file or an array with a row for each frame, as `Code.syndrome` gives them.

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
        if soft or syndrome is not None:
            raise InputError("--soft and --syndrome are for a code's frames, not for packets")
        how = Layout(raw, frame_size, frames_variable), Levels(**meaning)
        opening = partial(PacketReception, code, spec, frames, *how, progress=progress)
        writing = None if out is None else {"path": Path(out), "force": force, "to": to}
        return _decode_packets(code, opening, writing)
    loaded = load_matrix(code)
    delivery = Delivery.of(loaded, spec, messages=messages, soft=soft)
    meaning |= {"raw": raw, "frame_size": frame_size, "frames_variable": frames_variable}
    with ExitStack() as opened:
        meaning["syndromes"], sink = opened.enter_context(open_syndromes(loaded, syndrome)), None
        reception = opened.enter_context(
            receive(loaded.graph, spec, frames, progress=progress, **meaning)
        )
        if decoder is None:
            doubt_default(code, reception)
        if out is not None:
            writer = delivery.writer(reception.capture.count, Path(out), force=force, to=to)
            sink = opened.enter_context(writer)
        return delivery.run(reception, sink, progress)
