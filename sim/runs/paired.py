"""Several decoders on the same noise, so that small differences between them show.

Most frames are easy for them all, and tell nothing. So the first decoder sifts the frames: the
sooner it finishes one, the less likely is that to be kept, and the more it then counts. And most
decoders are plainly worse than the best, so only the leaders get all the frames.
"""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim.channel import channels
from sim.common.arrays import Array, Flags, Floats, Ints
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.kernels import sources
from sim.kernels.gaussian import Gaussians, inputs_from
from sim.runs.link import Link
from sim.runs.workers import Workers, in_order

_VALUES_A_CHUNK, _LEAST_CHUNK = 1 << 23, 128
_DECODERS_A_TASK, _SIFTING_DECODERS = 8, 4
_HARD, _STEEPNESS, _LEAST_KEPT = 0.6, 2.5, 1 / 32
"""A frame that takes this share of the iterations is kept. Below it the chance falls so steeply."""
_HEAT, _LEADERS, _LEAST_LEADERS = 0.25, 0.25, 12
"""The share of the frames that all decoders get, and the share of those that go on."""

_last = threading.local()


class Compared(NamedTuple):
    """Estimated sums over the frames, with an entry for each decoder."""

    failed: Floats
    trouble: Floats
    """Also counts the frames that nearly ran out of iterations, so it is steadier than `failed`."""
    iterations: Floats


class _Chunk(NamedTuple):
    frames: int
    seed: tuple[int, ...]
    x: float
    sifter: DecoderSpec | None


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


class _Sample:
    """A chunk's frames, and what each counts for."""

    def __init__(self, link: Link, chunk: _Chunk) -> None:
        self.link, self.chunk = link, chunk
        self._noise = _noise(link, chunk.frames, chunk.seed, chunk.x)
        self._weights = np.ones(chunk.frames)
        self._inputs: dict[tuple[object, ...], Array] = {}
        if chunk.sifter:
            shares = self._decoded(chunk.sifter)[1] / max(chunk.sifter.iteration_limit, 1)
            chances = np.clip((shares / _HARD) ** _STEEPNESS, _LEAST_KEPT, 1)
            kept = np.random.default_rng([*chunk.seed, 1]).random(chunk.frames) < chances
            # With the slow frames first, few lanes are left waiting for them at the end.
            order = np.flatnonzero(kept)[np.argsort(-shares[kept], kind="stable")]
            self._noise, self._weights, self._inputs = self._noise[order], 1 / chances[order], {}

    def _inputs_of(self, spec: DecoderSpec) -> Array:
        link, quantiser = self.link, (spec.llr_bits, spec.llr_step, spec.read_thresholds)
        if spec.input is not Input.STEPS:
            return self._noise
        if quantiser not in self._inputs:
            sigma = channels.sigma_at(link.channel, self.chunk.x, link.rate)
            receiver = channels.Receiver(spec, link.channel, sigma)
            self._inputs[quantiser] = inputs_from(receiver, self._noise)
        return self._inputs[quantiser]

    def _decoded(self, spec: DecoderSpec) -> tuple[Flags, Ints]:
        engine, count = replace(self.link, spec=spec).engine, len(self._noise)
        source = sources.given_frames(engine, self._inputs_of(spec))
        source = sources.randomised(
            engine, source, self.link.pool, np.random.default_rng(self.chunk.seed)
        )
        sink = engine.sink(failed=np.zeros(count, np.bool_), iterations=np.zeros(count, np.int32))
        engine.run(source, sink)
        return sink.failed, sink.iterations

    def sums(self, spec: DecoderSpec) -> list[float]:
        failed, used = self._decoded(spec)
        close_calls = np.square(np.square(used / max(spec.iteration_limit, 1)))
        return [float((self._weights * x).sum()) for x in (failed, failed + close_calls, used)]


def _sums(link: Link, specs: Sequence[DecoderSpec], chunk: _Chunk) -> Floats:
    sample: _Sample | None = getattr(_last, "sample", None)
    if sample is None or sample.link is not link or sample.chunk != chunk:
        sample = _last.sample = _Sample(link, chunk)
    return np.array([*map(sample.sums, specs)])


def _round(workers: Workers, link: Link, specs: Sequence[DecoderSpec], whole: _Chunk) -> Floats:
    count = -(-whole.frames // max(_VALUES_A_CHUNK // link.graph.n, _LEAST_CHUNK))
    # Two chunks keep two workers busy, however few the decoders are.
    count = max(
        count, 2 if len(specs) <= _DECODERS_A_TASK and whole.frames >= 2 * _LEAST_CHUNK else 1
    )
    sizes = np.diff(np.arange(count + 1) * whole.frames // count).tolist()
    size = min(-(-len(specs) * count // workers.size), _DECODERS_A_TASK)
    tasks = [
        (
            first,
            (
                specs[first : first + size],
                whole._replace(frames=frames, seed=(*whole.seed, number)),
            ),
        )
        for number, frames in enumerate(sizes)
        for first in range(0, len(specs), size)
    ]
    sums = np.zeros((len(specs), len(Compared._fields)))
    results = in_order(workers, _sums, link, (arguments for _, arguments in tasks))
    for (first, _), rows in zip(tasks, results, strict=True):
        sums[first : first + len(rows)] += rows
    return sums


def compare(
    workers: Workers,
    link: Link,
    specs: Sequence[DecoderSpec],
    x: float,
    frames: int,
    seed: Sequence[int],
) -> Compared:
    """For fixed-point decoders, of which the first should be good. The seed decides the noise.

    One that is dropped after the heat is taken to trail the leaders by as much as it did there.
    """
    sifter = specs[0] if len(specs) >= _SIFTING_DECODERS else None
    heat, count = round(_HEAT * frames), max(math.ceil(_LEADERS * len(specs)), _LEAST_LEADERS)
    if len(specs) < 2 * count or heat < _LEAST_CHUNK // 2:
        return Compared(*_round(workers, link, specs, _Chunk(frames, (*seed, 0), x, sifter)).T)
    early = _round(workers, link, specs, _Chunk(heat, (*seed, 1), x, sifter))
    leaders = np.union1d(0, np.argsort(early[:, 1], kind="stable")[:count])
    rest = _Chunk(frames - heat, (*seed, 2), x, sifter)
    whole = early[leaders] + _round(workers, link, [specs[i] for i in leaders], rest)
    sums = early * (whole.sum(axis=0) + 1) / (early[leaders].sum(axis=0) + _HEAT)
    # Luck in the heat must not put it ahead of the first, or of most of those that went on.
    sums[:, 1] = np.maximum(sums[:, 1], max(whole[0, 1], np.median(whole[:, 1])))
    sums[leaders] = whole
    return Compared(*sums.T)
