"""The ways to feed an engine. Each function readies the engine, and returns what it is to run."""

from functools import lru_cache
from typing import Any

import numpy as np

from sim.channel import channels
from sim.channel.channel_kinds import kind_of
from sim.channel.modem import axis_sigma
from sim.common.arrays import Array, Bits, Floats, Ints
from sim.decoder.reference import FLOAT_LIMIT
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.kernels import alias, buffers, driver, noise
from sim.kernels.driver import Source
from sim.kernels.engine import MIN_COLUMNS, Engine
from sim.kernels.jit import kernel_address
from sim.kernels.modem import emit_modulated_llrs

POOL_WORDS = 256


def _source(engine: Engine, kind: int, count: int) -> Source:
    engine.buffers.word[:] = 0
    return driver.blank_source(kind, count)


def _hard_source(engine: Engine, kind: int, count: int, gain: float) -> Source:
    source = _source(engine, kind, count)
    if engine.kernel.bit_sliced:
        return source
    engine.set_gain(gain)
    return source._replace(draw=kernel_address(noise.emit_hard_llrs, engine.element))


def given_frames(engine: Engine, frames: Array) -> Source:
    if engine.spec.input is Input.BITS and not engine.kernel.bit_sliced:
        frames = frames.astype(np.int8) * np.int8((128 - 2 * engine.spec.hard_llr) % 256 - 128)
        frames += np.int8(engine.spec.hard_llr)
    frames = engine.in_lanes(frames)
    if frames.shape[1] < MIN_COLUMNS:
        frames = np.pad(frames, ((0, 0), (0, MIN_COLUMNS - frames.shape[1])))
    rows = np.require(frames, engine.dtype, ["C", "W"]).view(np.uint8)
    if engine.kernel.bit_sliced:
        return _source(engine, driver.GIVEN_BITS, len(rows))._replace(frames=rows)
    draw = kernel_address(noise.emit_given_llrs, engine.element)
    return _source(engine, driver.GIVEN_LLRS, len(rows))._replace(frames=rows, draw=draw)


def given_patterns(engine: Engine, patterns: Ints, gain: float) -> Source:
    source = _hard_source(engine, driver.PATTERNS, len(patterns), gain)
    return source._replace(columns=np.require(patterns, np.int32, ["C", "W"]))


def _distribution(sums: Floats) -> dict[str, Any]:
    cumulative, starts = sums / sums[-1], np.arange(driver.GUIDES) / driver.GUIDES
    guide = np.searchsorted(cumulative, starts, "right").astype(np.uint32)
    return {"cumulative": cumulative, "guide": guide}


def random_weights(engine: Engine, count: int, weights: Floats, gain: float) -> Source:
    """Uniform error patterns, of weight w with a probability in proportion to `weights[w]`."""
    sent = np.flatnonzero(engine.graph.sent).astype(np.int32)
    cumulative = np.cumsum(np.trim_zeros(weights[: len(sent) + 1], "b"), dtype=float)
    source = _hard_source(engine, driver.WEIGHTS, count, gain)
    return source._replace(columns=sent[None], **_distribution(cumulative))


@lru_cache(maxsize=64)
def _alias_table(
    spec: DecoderSpec, channel: str, x: float, rate: float, signal: float
) -> alias.AliasTable:
    odds = channels.symbol_probabilities(spec, channel, x, rate, signal)
    return alias.split(np.insert(odds, len(odds) // 2, 0) if spec.takes_reads else odds[1:])


def _real_llrs(engine: Engine, count: int, receiver: channels.Receiver, signal: float) -> Source:
    sigma, numbers, magnitudes = receiver.sigma, engine.buffers.numbers, 0
    numbers[[buffers.MEAN, buffers.DEVIATION]] = 2 * signal / sigma**2, 2 / sigma
    if receiver.read_borders is not None:
        borders, llrs = receiver.regions
        magnitudes = len(llrs) // 2
        pairs = np.c_[borders[-magnitudes:] * (2 / sigma**2), llrs[-magnitudes:]]
        numbers[buffers.READS :][: pairs.size] = pairs.ravel()
    draw = kernel_address(noise.emit_gaussian_llrs, magnitudes)
    return _source(engine, driver.GAUSSIAN, count)._replace(draw=draw)


def _modulated(engine: Engine, count: int, channel: str, x: float, rate: float) -> Source:
    spec, kind = engine.spec, kind_of(channel)
    sigma = axis_sigma(kind, channels.noise_sigma(x, rate))
    step, limit = (spec.llr_step, spec.llr_limit) if spec.input is Input.STEPS else (1, FLOAT_LIMIT)
    entries = [buffers.MEAN, buffers.DEVIATION, buffers.LLR_LIMIT]
    engine.buffers.numbers[entries] = 2 / sigma**2 / step, sigma, limit
    engine.buffers.sizes[buffers.SYMBOLS] = -(-len(engine.graph.frame) // kind.symbol_bits)
    draw = kernel_address(emit_modulated_llrs, engine.element, kind)
    return _source(engine, driver.MODULATED, count)._replace(draw=draw)


def channel_noise(
    engine: Engine, count: int, channel: str, x: float, rate: float, signal: float = 1.0
) -> Source:
    """For soft input on Gaussian noise, `signal` is the amplitude that arrives in place of 1."""
    spec = engine.spec
    if channels.needs_modem(engine.graph, channel):
        return _modulated(engine, count, channel, x, rate)
    if channels.is_hard(spec, channel):
        probability = channels.crossover(channel, x, rate)
        engine.set_gap_rate(probability)
        gain = channels.hard_magnitude(spec, probability)
        source = _hard_source(engine, driver.RANDOM_FLIPS, count, gain)
        return source._replace(gaps=kernel_address(noise.emit_gaps))
    if spec.input is Input.REALS:
        receiver = channels.Receiver(spec, channel, channels.sigma_at(channel, x, rate))
        return _real_llrs(engine, count, receiver, signal)
    table = _alias_table(spec, channel, x, rate, signal)
    buckets = len(table.thresholds)
    engine.buffers.alias[:, :buckets] = table.thresholds, table.alternatives
    engine.set_gap_rate(table.share)
    return _source(engine, driver.QUANTISED, count)._replace(
        draw=kernel_address(noise.emit_quantised_llrs, engine.element, buckets),
        gaps=kernel_address(noise.emit_gaps),
        **_distribution(np.cumsum(table.remainder)),
    )


def pack_pool(codewords: Bits) -> Array:
    """`POOL_WORDS` codewords as rows of masks, 64 of them in each row."""
    packed = np.packbits(codewords.T, axis=1, bitorder="little")
    return np.ascontiguousarray(np.ascontiguousarray(packed).view(np.uint64).T)


def randomised(engine: Engine, source: Source, pool: Array, rng: np.random.Generator) -> Source:
    """Seed the source, and have it send random sums of the pool's codewords."""
    seeds = rng.bit_generator.random_raw(len(engine.buffers.random_state) + 1)
    source.state[0], engine.buffers.random_state[:] = seeds[0], seeds[1:]
    if engine.kernel.bit_sliced:
        return source  # Its errors do not depend on the word at all.
    for row, turn in zip(pool, rng.integers(1, 64, len(pool), np.uint64), strict=True):
        engine.buffers.word[: len(row)] ^= row << turn | row >> 64 - turn
    return source._replace(pool=pool)
