"""Encode messages, and make noisy frames from them."""

import logging
from typing import Any

import numpy as np

from gen.codes.code import Code
from gen.codes.formats.frames.capture import Layout
from gen.codes.formats.frames.frames import read_messages
from gen.codes.standards.packet import Packet
from gen.store.load import decoder_for, load_matrix
from sim.channel import channels
from sim.channel.channel_kinds import CHANNELS
from sim.channel.reads import best_thresholds
from sim.common.arrays import Array, Bits, Flags
from sim.common.errors import NOTES, InputError, say_unused
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec

MAX_RANDOM_BITS = 1 << 28


def _taking(code: Any, channel: str, point: float) -> DecoderSpec:
    """A decoder that takes what the channel gives. A build keeps its own read thresholds."""
    if (bits := CHANNELS[channel].read_bits or 1) == 1:
        return channels.EXACT
    if (own := decoder_for(code)).takes_reads:
        return own
    thresholds = best_thresholds(bits, channels.sigma_at(channel, point, 1))
    return DecoderSpec(rule="min-sum", read_thresholds=thresholds)


def at_the_port(code: Any, frames: Array, channel: str | None) -> tuple[Array, int]:
    """What `encode` gave, as whole numbers that the code's decoder takes, and their bits."""
    spec = decoder_for(code)
    if frames.dtype.kind != "f":
        return frames, CHANNELS[channel or "bsc"].read_bits or 1
    if spec.input is not Input.STEPS or spec.takes_reads:
        spec = DecoderSpec(rule="min-sum")
    logging.getLogger(NOTES).info(
        "the LLRs are %d-bit steps of %g; `decode` takes them with --steps",
        spec.llr_bits,
        spec.llr_step,
    )
    return channels.quantise(spec, frames), spec.llr_bits


def _messages(
    given: Any,
    random: int | None,
    layout: Layout,
    fillers: Flags,
    size: int,
    rng: np.random.Generator,
) -> Bits:
    """For frames of `size` bits. `fillers` marks the places that a file may keep empty."""
    if random is None:
        return read_messages(given, layout, fillers).astype(np.uint8)
    if layout != Layout():
        say_unused("--raw, --frame-size or --frames-variable", "with --random, which reads no file")
    if not 1 <= random <= (most := MAX_RANDOM_BITS // size):
        raise InputError(f"for this code, ask for 1 to {most:,} random messages, not {random:,}")
    return rng.integers(0, 2, (random, int((~fillers).sum())), dtype=np.uint8)


def _fillers(code: Code) -> Flags:
    shortened = code.graph.shortened
    return shortened[np.union1d(code.encoder.info_positions, np.flatnonzero(shortened))]


def encode(
    code: Any,
    messages: Any = None,
    *,
    random: int | None = None,
    channel: str | None = None,
    point: float | None = None,
    sent_only: bool = False,
    seed: int = 0,
    raw: str | None = None,
    frame_size: int | None = None,
    frames_variable: str | None = None,
) -> Array:
    """The codewords, one in each row, of a file or an array of messages, or of `random` ones.

    With `sent_only`, or for a `packet`, only the bits that are transmitted.
    With a channel and a point, what a receiver gets instead: bits from `bsc`, LLRs (positive for
    a 0) on a channel in dB, or reads, of those bits. The seed fixes the messages either way.

    >>> encode([[1, 1, 0], [0, 1, 1]], [[0], [1]]).tolist()
    [[0, 0, 0], [1, 1, 1]]
    """
    if (messages is None) == (random is None):
        raise InputError("give either messages or a count of random ones")
    if (channel is None) != (point is None):
        raise InputError("--channel and --point go together")
    layout, rng = Layout(raw, frame_size, frames_variable), np.random.default_rng(seed)
    shown: Flags | slice = slice(None)
    if isinstance(code, Packet):
        fillers, rate = np.zeros(code.payload_bits, bool), code.rate
        frames = code.encode(_messages(messages, random, layout, fillers, code.coded_bits, rng))
    else:
        loaded = load_matrix(code, seed=seed)
        if not loaded.k:
            raise InputError("the code has no information bits, so there is nothing to encode")
        given = _messages(messages, random, layout, _fillers(loaded), loaded.n, rng)
        frames, rate, graph = loaded.encoder.encode(given), loaded.rate, loaded.graph
        # Noise on every column, sent or not, keeps the frames that a seed has always given.
        if channel and graph.order is None and not channels.needs_modem(graph, channel):
            shown = graph.sent
        elif channel or sent_only:
            frames = frames[:, graph.frame]
    if channel is None or point is None:
        return frames
    channels.check_point(channel, point, rate)
    heard = channels.heard(_taking(code, channel, point), frames, channel, point, rate, rng)[
        :, shown
    ]
    return np.signbit(heard).astype(np.uint8) if channel == "bsc" else heard
