"""The frames that a core is tested on, and what the golden model makes of them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from hdl_tests.traffic import Ports
from sim.channel.channel_kinds import CHANNELS
from sim.channel.channels import fill_unsent, known_zero, noiseless, transmit, with_signs
from sim.common.arrays import Array, Bits, Flags, Ints
from sim.decoder.graph import Graph
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.encoder import Encoder
from sim.model import Model
from sim.ports import (
    CodeChoice,
    Columns,
    FrameRequest,
    Status,
    at_port,
    changed_bits,
    count_bits,
    user_word,
)
from sim.runs.bisection import border, by_difference, by_ratio

# One round of the mix. The first few cover the most ground, for very short runs.
_MIX = (
    *("noise", "noise", "pattern", "extreme", "noise", "limit", "misframed", "noiseless"),
    *("noise", "noise", "pattern", "noise", "noise", "limit", "noiseless", "noise"),
)
_RANGE_OF_RATES, _RANGE_OF_DB = (0.49, 1e-4), (-6.0, 14.0)


@dataclass(frozen=True)
class Frames:
    """One row or entry for each frame. Rows have all n columns, whichever cross the ports."""

    sent: Bits
    symbols: Array
    limits: Ints
    """What `max_iterations` shows."""
    lengths: Ints
    """The beats up to `tlast`."""
    kinds: Array

    @property
    def request(self) -> FrameRequest:
        return FrameRequest(max_iterations=self.limits)

    @classmethod
    def joined(cls, parts: Sequence["Frames"]) -> "Frames":
        return cls(*(np.concatenate([getattr(x, own.name) for x in parts]) for own in fields(cls)))

    def __len__(self) -> int:
        return len(self.sent)

    def __getitem__(self, rows: slice | Ints) -> "Frames":
        return Frames(*(getattr(self, field.name)[rows] for field in fields(self)))


class Examiner(ABC):
    """Makes frames for one core, and knows its answers."""

    columns: Columns
    symbol_range = (0, 1)

    def __init__(self, graph: Graph, ports: Ports, encoder: Encoder, seed: int) -> None:
        self.graph, self.ports, self.encoder = graph, ports, encoder
        self.rng = np.random.default_rng(seed)

    @abstractmethod
    def answers(self, frames: Frames) -> tuple[Array, Ints]:
        """The output symbols and `tuser` that the core must give."""

    def plain(self, sent: Bits, symbols: Array, kind: str) -> Frames:
        count = len(sent)
        limits, lengths = np.full(count, self.ports.iterations), np.full(count, self.ports.beats)
        return Frames(sent, symbols.astype(np.int8), limits, lengths, np.full(count, kind, object))

    def syndromes(self, frames: Frames) -> Bits | None:
        """In the port's order, if the core takes them."""
        return None

    def input_beats(self, frames: Frames, first: int = 0, choice: CodeChoice | None = None) -> Bits:
        """The ports may show another `choice` than that of the frames' code."""
        ports = replace(self.ports, choice=choice or self.ports.choice)
        symbols, syndromes = frames.symbols[:, self.columns.inputs], self.syndromes(frames)
        return ports.input_beats(symbols, frames.request, frames.lengths, first, syndromes)

    def in_error(self, frames: Frames, symbols: Array) -> Flags:
        """For each of the first frames, whether this output differs from the word sent."""
        bits = self.ports.decisions(symbols)
        return np.asarray((bits != frames.sent[: len(bits), self.columns.outputs]).any(axis=1))

    def arrived(self, frames: Frames) -> Array:
        """The symbols, with zeros for those that an early `tlast` cut off."""
        position = np.zeros(self.graph.n, int)
        position[self.columns.inputs] = np.arange(self.ports.symbols_in)
        room = frames.lengths[:, None] * self.ports.symbols_per_beat
        return np.asarray(frames.symbols * (position < room))

    def _misframe(self, frames: Frames) -> None:
        beats, rows = self.ports.beats, frames.kinds == "misframed"
        lengths = [beats - 1, beats + 1, 1, 2 * beats, beats // 2, beats + 3]
        frames.lengths[rows] = np.maximum(np.resize(lengths, rows.sum()), 1)


class Messages(Examiner):
    """For an encoder. Of a frame's `symbols`, only those in the message's columns count."""

    def __init__(self, graph: Graph, ports: Ports, encoder: Encoder, seed: int) -> None:
        super().__init__(graph, ports, encoder, seed)
        self.columns = Columns.of_encoder(graph, encoder, ports.sent_only)

    def answers(self, frames: Frames) -> tuple[Bits, Ints]:
        words = self.encoder.encode(self.arrived(frames)[:, self.encoder.info_positions])
        return words[:, self.columns.outputs], np.zeros(len(frames), np.int64)

    def mixed(self, count: int) -> Frames:
        """Random messages, some of them misframed, and those of all ones and all zeros."""
        kinds = np.resize(["random", "misframed", "random", "random"], count).astype(object)
        kinds[3:5] = "extreme"
        messages = self.rng.integers(0, 2, (count, self.encoder.k), dtype=np.uint8)
        messages[3:4], messages[4:5] = 1, 0
        words = self.encoder.encode(messages)
        frames = replace(self.plain(words, words, ""), kinds=kinds)
        self._misframe(frames)
        return frames


class Stimuli(Examiner):
    """For a decoder. One that takes syndromes is sent any words, and not just codewords."""

    def __init__(
        self,
        graph: Graph,
        spec: DecoderSpec,
        ports: Ports,
        encoder: Encoder,
        seed: int,
        given_rows: Ints | None = None,
    ) -> None:
        """`given_rows` has the place of each of the graph's rows in a syndrome."""
        super().__init__(graph, ports, encoder, seed)
        self.spec, self._rows = spec, np.arange(graph.m) if given_rows is None else given_rows
        self.columns = Columns.of_decoder(graph, encoder, ports.sent_only, ports.output)
        self.channel, self._hard = spec.usual_channel, spec.input is Input.BITS
        half = 1 << ports.symbol_bits - 1
        self.symbol_range = (0, 1) if self._hard else (-half, half - 1)
        self._rate = graph.rate(max(encoder.k, 1))
        self._models: dict[int, Model] = {}
        unchecked = replace(graph, shortened=np.zeros(graph.n, bool))
        self._decoded_graph = graph if ports.checks_shortened else unchecked

    def noisy(self, count: int, x: float, channel: str | None = None) -> Frames:
        if self.ports.syndrome:
            words = self.rng.integers(0, 2, (count, self.graph.n), np.uint8) & ~self.graph.shortened
            return self._transmitted(words, x, channel)
        return self._transmitted(self.encoder.random_codewords(count, self.rng), x, channel)

    def syndromes(self, frames: Frames) -> Bits | None:
        """With zeros for the bits that an early `tlast` cuts off."""
        if not self.ports.syndrome:
            return None
        room = frames.lengths[:, None] * self.ports.symbols_per_beat
        whole = self.graph.syndrome(frames.sent)[:, np.argsort(self._rows)]
        return np.asarray(whole & (np.arange(self.graph.m) < room))

    def _transmitted(self, sent: Bits, x: float, channel: str | None = None) -> Frames:
        graph, channel = self._channel_graph, channel or self.channel
        symbols = transmit(graph, self.spec, sent, channel, x, self._rate, self.rng)
        return self.plain(sent, symbols, "noise")

    @cached_property
    def _channel_graph(self) -> Graph:
        """Hardware with hard input or reads needs a symbol for a punctured column too."""
        whole = replace(self.graph, punctured=np.zeros(self.graph.n, bool), order=None)
        return self.graph if self.spec.knows_erasures else whole

    def answers(self, frames: Frames) -> tuple[Array, Ints]:
        spec, ports, symbols = self.spec, self.ports, self.arrived(frames)
        if ports.sent_only:
            fill_unsent(self.graph, spec, symbols)
        if ports.choice and ports.choice.fillers:
            symbols[:, self.graph.shortened] = known_zero(spec)
        if not self._hard:
            symbols = np.clip(symbols, -spec.llr_limit - 1, spec.llr_limit)
        limits = np.minimum(frames.limits, spec.iteration_limit)
        bits, user = np.zeros_like(frames.sent), np.zeros(len(frames), np.int64)
        shown = bits if ports.output_symbol_bits == 1 else np.zeros(bits.shape, np.int16)
        syndromes = self.syndromes(frames)
        for limit in np.unique(limits).tolist():
            if limit not in self._models:
                self._models[limit] = Model(self._decoded_graph, spec.limited_to(limit))
            rows = limits == limit
            targets = None if syndromes is None else syndromes[rows][:, self._rows]
            (bits[rows], converged, used), shown[rows] = self._models[limit].as_core(
                symbols[rows], targets, ports.output_symbol_bits
            )
            user[rows] = Status(converged, frames.lengths[rows] != ports.beats, used).packed()
        if ports.count_changes:
            changed = changed_bits(self.graph, spec, symbols, bits)
            user = user_word(Status.unpack(user), changed, spec.iteration_limit)
        return at_port(shown, self.columns.outputs), user

    def waterfall(self, channel: str | None = None) -> list[float]:
        """Four noise levels, from one at which half of all frames fail to one where few do."""
        channel = channel or self.channel
        in_db = CHANNELS[channel].in_db

        def fails(x: float) -> bool:
            frames = self.noisy(64, x, channel)
            return bool(self.in_error(frames, self.answers(frames)[0]).mean() >= 0.5)

        ends, split = (
            (_RANGE_OF_DB, by_difference(0.05)) if in_db else (_RANGE_OF_RATES, by_ratio(1.02))
        )
        _, quiet = border(fails, *ends, split)
        if not in_db:
            return [float(f"{quiet * share:.2g}") for share in (1, 0.85, 0.7, 0.5)]
        return [round(quiet + more, 1) for more in (0, 0.5, 1, 1.5)]

    def _with_errors(self, sent: Bits, wrong: Array, strength: int) -> Array:
        received = (sent ^ wrong).astype(np.int64)
        return received if self._hard else with_signs(self.spec, strength, received)

    def _extreme(self, sent: Bits, number: int) -> Array:
        """Inputs that no channel is likely to give, at the ends of the symbols' range."""
        rng, n, (low, high) = self.rng, self.graph.n, self.symbol_range
        zero, one = (0, 1) if self._hard else (high, low)
        choices = (
            np.where(sent ^ (rng.random(n) < 0.03), one, zero),
            rng.integers(low, high + 1, n),
            np.where(sent, one, zero),
            np.full(n, one),
            np.where(rng.random(n) < 0.5, one, zero),
            np.where(rng.random(n) < 0.3, 0, self._with_errors(sent, np.zeros(n, bool), 1)),
            np.zeros(n, int),
        )
        return np.asarray(choices[number % len(choices)])

    def mixed(
        self, count: int, patterns: Sequence[Sequence[int]], encoded: Bits | None = None
    ) -> Frames:
        """Noise or none, the error `patterns`, extreme inputs, other limits and bad framing.

        Noiseless frames, and up to half of the noisy, carry words that an encoder has `encoded`.
        """
        rng, spec = self.rng, self.spec
        blank = np.zeros((count, self.graph.n), np.uint8)
        frames = self.plain(blank, blank, "noise")
        levels = self.waterfall()
        level_of = np.resize([0, 2, 3, 1, 3, 2, 3], count)
        for level, x in enumerate(levels):
            if (rows := level_of == level).any():
                noisy = self.noisy(int(rows.sum()), x)
                frames.sent[rows], frames.symbols[rows] = noisy.sent, noisy.symbols
        frames.kinds[:] = np.resize([k for k in _MIX if patterns or k != "pattern"], count)
        clean = np.flatnonzero(frames.kinds == "noiseless")
        if encoded is not None:
            frames.sent[clean[: len(encoded)]] = encoded[::-1][: len(clean)]
            for row, word in zip(
                np.flatnonzero(frames.kinds == "noise")[1::2], encoded, strict=False
            ):
                (symbols,) = self._transmitted(word[None], levels[level_of[row]]).symbols
                frames.sent[row], frames.symbols[row], frames.kinds[row] = word, symbols, "link"

        frames.symbols[clean] = noiseless(self.graph, spec, frames.sent[clean])
        for number, row in enumerate(np.flatnonzero(frames.kinds == "pattern")):
            wrong = np.isin(np.arange(self.graph.n), patterns[number % len(patterns)])
            frames.symbols[row] = self._with_errors(frames.sent[row], wrong, spec.hard_llr)
        for number, row in enumerate(np.flatnonzero(frames.kinds == "extreme")):
            frames.symbols[row] = self._extreme(frames.sent[row], number)
        rows = frames.kinds == "limit"
        most = (1 << count_bits(spec.iteration_limit)) - 1
        limits = [1, 0, 2, most, 3, int(rng.integers(0, spec.iteration_limit + 1))]
        frames.limits[rows] = np.minimum(np.resize(limits, rows.sum()), most)
        self._misframe(frames)
        # Such a frame rarely converges, and a long wait for it would show nothing more.
        frames.limits[frames.kinds == "misframed"] = min(spec.iteration_limit, 4)
        return frames
