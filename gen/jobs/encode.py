"""Encode messages, and make noisy frames from them."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from gen.codes.formats.frames.capture import Layout
from gen.codes.formats.frames.frames import read_messages
from gen.store.load import decoder_for, load_matrix
from sim.channel import channels
from sim.channel.channel_kinds import CHANNELS
from sim.channel.reads import best_thresholds
from sim.common.arrays import Array
from sim.common.errors import NOTES, InputError, say_unused
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec

MAX_RANDOM_BITS = 1 << 28


def _taking(code: Any, channel: str, point: float) -> DecoderSpec:
    """A decoder that takes what the channel gives. A build keeps its own read thresholds."""
    if (bits := CHANNELS[channel].read_bits or 1) == 1:
        return DecoderSpec(rule="sum-product")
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


def encode(
    code: Any,
    messages: Any = None,
    *,
    random: int | None = None,
    channel: str | None = None,
    point: float | None = None,
    seed: int = 0,
    raw: str | None = None,
    frame_size: int | None = None,
    frames_variable: str | None = None,
) -> Array:
    """The codewords, one in each row, of a file or an array of messages, or of `random` ones.

    With a channel and a point, what a receiver gets instead: bits from `bsc`, LLRs (positive for
    a 0) from `awgn`, or reads, without the unsent columns. The seed fixes the messages either way.

    >>> encode([[1, 1, 0], [0, 1, 1]], [[0], [1]]).tolist()
    [[0, 0, 0], [1, 1, 1]]
    """
    if (messages is None) == (random is None):
        raise InputError("give either messages or a count of random ones")
    if (channel is None) != (point is None):
        raise InputError("--channel and --point go together")
    loaded, rng = load_matrix(code, seed=seed), np.random.default_rng(seed)
    if not loaded.k:
        raise InputError("the code has no information bits, so there is nothing to encode")
    layout = Layout(raw, frame_size, frames_variable)
    if random is not None and layout != Layout():
        say_unused("--raw, --frame-size or --frames-variable", "with --random, which reads no file")
    if random is None:
        shortened = loaded.graph.shortened
        fillers = shortened[np.union1d(loaded.encoder.info_positions, np.flatnonzero(shortened))]
        words = loaded.encoder.encode(read_messages(messages, layout, fillers))
    elif 1 <= random <= (most := MAX_RANDOM_BITS // loaded.n):
        words = loaded.encoder.random_codewords(random, rng)
    else:
        raise InputError(f"for this code, ask for 1 to {most:,} random messages, not {random:,}")
    if channel is None or point is None:
        return words
    channels.check_point(channel, point, loaded.rate)
    # Punctured columns are dropped, so it does not matter that a read has no erasure.
    graph, spec = (
        replace(loaded.graph, punctured=np.zeros(loaded.n, bool)),
        _taking(code, channel, point),
    )
    sent = channels.transmit(graph, spec, words, channel, point, loaded.rate, rng)[
        :, loaded.graph.sent
    ]
    return np.signbit(sent).astype(np.uint8) if channel == "bsc" else sent
