"""Several decoders on the same noise, so that small differences between them show."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim.channel import channels
from sim.common.arrays import Array, Floats
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.kernels import driver, sources
from sim.kernels.gaussian import Gaussians
from sim.runs.link import Link
from sim.runs.workers import Workers, in_order

_VALUES_A_CHUNK = 1 << 22
_DECODERS_A_TASK = 12


class Compared(NamedTuple):
    """Sums over the frames, with an entry for each decoder."""

    failed: Floats
    trouble: Floats
    """Also counts the frames that nearly ran out of iterations, so it is steadier than `failed`."""
    iterations: Floats


def _noise(link: Link, frames: int, seed: Sequence[int], x: float) -> Array:
    """Hard bits or LLRs, as if the zero word were sent."""
    rng, n = np.random.default_rng(seed), link.graph.n
    if link.channel == "bsc":
        bits = np.zeros(frames * n, np.uint8)
        bits[rng.choice(len(bits), rng.binomial(len(bits), x), replace=False, shuffle=False)] = 1
        return channels.fill_unsent(link.graph, link.spec, bits.reshape(frames, n))
    if channels.needs_modem(link.graph, link.channel):
        words = rng.integers(0, 2, (frames, n), np.uint8)
        llrs = channels.transmit(link.graph, channels.EXACT, words, link.channel, x, link.rate, rng)
        return channels.fill_unsent_llrs(link.graph, np.where(words, -llrs, llrs))
    sigma = channels.sigma_at(link.channel, x, link.rate)
    llrs = Gaussians(rng).draw(frames, n, 2 / sigma)
    llrs += np.float32(2 / sigma**2)
    return channels.fill_unsent_llrs(link.graph, llrs)


def _chunk(
    link: Link, specs: Sequence[DecoderSpec], frames: int, seed: Sequence[int], x: float
) -> Floats:
    noise, rows = _noise(link, frames, seed, x), []
    inputs: dict[tuple[object, ...], Array] = {}
    for spec in specs:
        quantiser = spec.llr_bits, spec.llr_step, spec.read_thresholds
        if spec.input is Input.STEPS and quantiser not in inputs:
            sigma = channels.sigma_at(link.channel, x, link.rate)
            inputs[quantiser] = channels.Receiver(spec, link.channel, sigma).inputs(noise)
        own = replace(link, spec=spec)
        source = sources.given_frames(own.engine, inputs.get(quantiser, noise))
        sink = own.count(source, np.random.default_rng(seed)).sink
        used, failed = np.arange(spec.iteration_limit + 1), sink.counts[driver.FAILED]
        close_calls = sink.iteration_counts @ (used / max(spec.iteration_limit, 1)) ** 4
        rows.append(Compared(failed, failed + close_calls, sink.iteration_counts @ used))
    return np.array(rows)


def compare(
    workers: Workers,
    link: Link,
    specs: Sequence[DecoderSpec],
    x: float,
    frames: int,
    seed: Sequence[int],
) -> Compared:
    """For fixed-point decoders. The seed alone decides the noise."""
    chunks = -(-frames // max(_VALUES_A_CHUNK // link.graph.n, 256))
    sizes = np.diff(np.arange(chunks + 1) * frames // chunks).tolist()
    groups = range(0, len(specs), _DECODERS_A_TASK)
    tasks = [
        (first, (specs[first : first + _DECODERS_A_TASK], size, [*seed, number], x))
        for first in groups
        for number, size in enumerate(sizes)
    ]
    counts = np.zeros((len(specs), len(Compared._fields)))
    results = in_order(workers, _chunk, link, (arguments for _, arguments in tasks))
    for (first, _), rows in zip(tasks, results, strict=True):
        counts[first : first + len(rows)] += rows
    return Compared(*counts.T)
