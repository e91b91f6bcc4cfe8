"""A code, a decoder and a channel: all that a worker needs to run trials."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sim.channel import channels
from sim.channel.channel_kinds import kind_of
from sim.common.arrays import Array, Bits, Flags, Ints
from sim.common.errors import InputError
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec
from sim.encoder import Encoder
from sim.kernels import driver, sources
from sim.kernels.engine import Engine

STREAM = 1
"""Raise this when saved sums would no longer mean the same, so that old and new never mix."""

this_thread = threading.local()
"""Holds the thread's `engine`, and a `stop` flag if its pool can interrupt it."""


class Counted(NamedTuple):
    sink: driver.Sink
    kept_inputs: Array
    """What the first failing frames received, as if the zero word had been sent."""
    kept_words: Bits


@dataclass(frozen=True, eq=False)
class Link:
    graph: Graph
    spec: DecoderSpec
    channel: str
    rate: float
    info_positions: Ints
    pool: Array
    """Random codewords, packed. The words sent are random sums of them."""
    by_message: bool = False
    """Whether a simulation counts a frame as an error only if a message bit is wrong."""

    @classmethod
    def of(cls, graph: Graph, spec: DecoderSpec, channel: str, encoder: Encoder) -> Link:
        channels.check_reading(spec, channel)
        channels.check_puncturing(graph, spec)
        if graph.repeats and not (kind_of(channel).in_db and spec.knows_erasures):
            raise InputError(
                "adding up repeated bits needs LLRs, so a channel in dB and soft input"
            )
        rate = graph.rate(encoder.k)
        words = encoder.random_codewords(sources.POOL_WORDS, np.random.default_rng(0))
        pool = sources.pack_pool(words)
        return cls(graph, spec, channel, float(rate), encoder.info_positions, pool)

    @property
    def engine(self) -> Engine:
        """This thread's. It lasts until the thread asks another link for one."""
        engine: Engine | None = getattr(this_thread, "engine", None)
        if engine is None or (engine.graph.digest, engine.spec) != (self.graph.digest, self.spec):
            engine = this_thread.engine = Engine(self.graph, self.spec, engine)
            engine.stop = getattr(this_thread, "stop", engine.stop)
        return engine

    def point_at(self, ebn0_db: float) -> float:
        return channels.point_at(self.channel, ebn0_db, self.rate)

    def receiver(self, ebn0_db: float) -> channels.Receiver:
        return channels.Receiver(self.spec, self.channel, channels.noise_sigma(ebn0_db, self.rate))

    def count(self, source: driver.Source, rng: np.random.Generator, keep: int = 0) -> Counted:
        """Run a source of this thread's engine on random codewords, and keep some failures."""
        engine, shape = self.engine, (min(keep, source.total), self.graph.n)
        inputs, words = np.zeros(shape, engine.dtype), np.zeros(shape, np.uint8)
        sink = engine.sink(
            info_positions=self.info_positions.astype(np.uint32),
            kept_inputs=inputs.view(np.uint8),
            kept_words=words,
            kept_errors=np.zeros(len(words), np.int64),
        )
        engine.run(sources.randomised(engine, source, self.pool, rng), sink)
        failed = sink.counts[driver.FAILED]
        return Counted(sink, engine.from_lanes(inputs[:failed]), words[:failed])

    def failing(self, source: driver.Source, rng: np.random.Generator) -> Flags:
        """Which of a source's given frames fail, each on a random codeword."""
        engine, failed = self.engine, np.zeros(source.total, np.bool_)
        engine.run(sources.randomised(engine, source, self.pool, rng), engine.sink(failed=failed))
        return failed

    def random_words(self, count: int, rng: np.random.Generator) -> Bits:
        picks = rng.bit_generator.random_raw((count, len(self.pool), 1))
        return np.asarray(np.bitwise_count(np.bitwise_xor.reduce(picks & self.pool, axis=1)) & 1)
