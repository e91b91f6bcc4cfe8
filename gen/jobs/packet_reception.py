"""Decode packets: add up each column's LLRs, decode each block, and let the CRCs judge."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gen.codes.formats.frames.capture import BLOCK_VALUES, Capture, Layout, open_capture
from gen.codes.formats.frames.levels import Levels, survey
from gen.codes.standards.packet import CodeBlock, Packet
from sim.channel import channels
from sim.common.arrays import Array, Bits, Flags, Floats, Ints
from sim.common.errors import InputError, QcliftWarning
from sim.common.progress import Progress
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.model import Model

_HARD_LLR = 4.0
"""What a floating-point decoder gets for a bit."""


class DecodedPackets(NamedTuple):
    """One row or entry for each packet."""

    bits: Bits
    """The payload."""
    passed: Flags
    """Whether its CRCs hold or, if it has none, whether all its blocks converged."""
    blocks_passed: Flags
    converged: Flags
    iterations: Ints
    """These three have an entry for each code block."""


class _BlockDecoder:
    def __init__(self, block: CodeBlock, spec: DecoderSpec) -> None:
        self._graph, self._spec, self._model = block.graph, spec, Model(block.graph, spec)
        self._message = block.encoder.info_positions
        (self._mask,) = block.encoder.random_codewords(1, np.random.default_rng(0))

    def _inputs(self, llrs: Floats) -> Array:
        spec = self._spec
        symbols = channels.quantise(spec, llrs) if spec.input is Input.STEPS else llrs
        return channels.fill_unsent(self._graph, spec, symbols)

    def decode(self, heard: Floats) -> tuple[Bits, Flags, Flags, Ints]:
        """The messages, whether they are more than a guess, `converged` and `iterations`.

        A bit of which nothing is known is decided as 0, and zeros pass every check and every CRC.
        So a message of zeros counts only if it also comes out with another codeword laid over it.
        """
        llrs = channels.combined(self._graph, heard)
        bits, converged, iterations = self._model.decode(self._inputs(llrs))
        messages = bits[:, self._message]
        known = np.asarray(messages.any(axis=1))
        if not known.all():
            masked = self._model.decode(self._inputs(np.where(self._mask, -1, 1) * llrs[~known]))
            known[~known] = (masked.bits == self._mask)[:, self._message].all(axis=1)
        return messages, known, converged, iterations


def _decoded(
    packet: Packet, decoders: dict[CodeBlock, _BlockDecoder], llrs: Floats
) -> DecodedPackets:
    parts: dict[int, tuple[Array, ...]] = {}
    for block, decoder in decoders.items():
        numbers = [number for number, own in enumerate(packet.blocks) if own is block]
        results = decoder.decode(np.concatenate([llrs[:, packet.places[n]] for n in numbers]))
        parts |= zip(
            numbers, zip(*(np.split(x, len(numbers)) for x in results), strict=True), strict=True
        )
    messages, *flags = zip(*(parts[number] for number in sorted(parts)), strict=True)
    known, converged, iterations = (np.stack(each, axis=1) for each in flags)
    whole = np.hstack([packet.block_crc.stripped(message) for message in messages])
    holds = packet.crc.holds(whole)
    if packet.block_crc.bits:
        right = np.stack([*map(packet.block_crc.holds, messages)], axis=1)
    else:
        right = holds[:, None] if packet.crc.bits else converged
    passed = holds & (right & known).all(axis=1)
    return DecodedPackets(packet.crc.stripped(whole), passed, right & known, converged, iterations)


def _sources(packet: Packet, frames: Any) -> list[tuple[Any, int]]:
    """Each with its width. A list of files or of arrays has one for each transmission."""
    separate = isinstance(frames, list | tuple) and all(
        isinstance(each, str | os.PathLike) or getattr(each, "ndim", 0) == 2 for each in frames
    )
    if not separate or len(frames) == 1:
        return [(frames[0] if separate else frames, packet.coded_bits)]
    if len(frames) != len(packet.transmissions):
        raise InputError(
            f"there are {len(frames)} sets of frames, but --rv lists {len(packet.transmissions)}"
        )
    return [*zip(frames, packet.transmissions, strict=True)]


def _as_llrs(
    capture: Capture, levels: Levels, spec: DecoderSpec, progress: Progress
) -> Callable[[Array], Floats]:
    judge = spec if spec.input is Input.STEPS else DecoderSpec(rule="min-sum", llr_bits=8)
    # Only zeros are no bits here, but the LLRs of a packet that never came.
    seen = survey(capture, np.ones(capture.width, bool), levels, judge, progress)
    if cause := seen.one_sided(levels):
        warnings.warn(
            f"{cause}; {', or '.join(seen.other_meanings(levels))}", QcliftWarning, stacklevel=2
        )
    if seen.bits and seen.most:
        size = spec.hard_llr * spec.llr_step if spec.input is Input.STEPS else _HARD_LLR
        return lambda bits: np.where((bits != 0) ^ levels.flip_sign, -size, size)
    return lambda values: levels.llrs(values) * (spec.llr_step if levels.steps else 1)


class PacketReception:
    """Open captures of a packet's transmissions. `opened` closes them."""

    def __init__(
        self,
        packet: Packet,
        spec: DecoderSpec,
        frames: Any,
        layout: Layout,
        levels: Levels,
        opened: ExitStack,
        progress: Progress,
    ) -> None:
        if not spec.knows_erasures:
            raise InputError(f"a packet needs a decoder that takes LLRs, not {spec.describe()}")
        layout = replace(layout, unsigned=levels.unsigned or bool(levels.twos_complement))
        self._captures: Sequence[Capture] = [
            opened.enter_context(open_capture(source, [width], layout, progress=progress))
            for source, width in _sources(packet, frames)
        ]
        if len(counts := {capture.count for capture in self._captures}) > 1:
            raise InputError(f"the transmissions hold {' and '.join(map(str, counts))} packets")
        self.count, self._packet, self._progress = counts.pop(), packet, progress
        self._meanings = [_as_llrs(capture, levels, spec, progress) for capture in self._captures]
        self._decoders = {
            block: _BlockDecoder(block, spec) for block in dict.fromkeys(packet.blocks)
        }

    def decoded(self) -> Iterator[DecodedPackets]:
        """Some packets at a time."""
        size = max(4 * BLOCK_VALUES // self._packet.coded_bits, 1)
        for first in range(0, self.count, size):
            self._progress("Decoding", first / self.count)
            parts = (
                capture.read(first, min(size, self.count - first)) for capture in self._captures
            )
            llrs = np.hstack([mean(part) for mean, part in zip(self._meanings, parts, strict=True)])
            yield _decoded(self._packet, self._decoders, llrs)
