"""The channels: the BSC, BPSK over AWGN with a 0 sent as +1, and reads of Gaussian cells.

A point `x` is Eb/N0 in dB on AWGN, and elsewhere the share of hard decisions that are wrong. All
are Gaussian noise behind some quantiser, so a point of one is a point of every other. QAM and
fading, whose points are Eb/N0 too, go through `modem`.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from sim.channel import modem, reads
from sim.channel.channel_kinds import kind_of
from sim.common.arrays import Array, Bits, Floats
from sim.common.errors import InputError
from sim.decoder.graph import Graph
from sim.decoder.reference import FLOAT_LIMIT
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec

DB_LIMIT = 50
EXACT = DecoderSpec(rule="sum-product")
"""A decoder that takes LLRs as they are."""


def check_point(channel: str, x: float, rate: float) -> None:
    in_db, hint = (
        kind_of(channel).in_db,
        "; for Eb/N0 in dB, choose the awgn channel" * bool(x > 0.5),
    )
    if channel == "bsc" and not 0 <= x <= 0.5:
        raise InputError(f"a crossover probability is from 0 to 0.5, not {x:g}{hint}")
    if channel != "bsc" and not in_db and not 1e-30 <= x <= 0.49:
        raise InputError(f"a raw bit error rate is from 1e-30 to 0.49, not {x:g}{hint}")
    if in_db and not abs(x) <= DB_LIMIT:
        raise InputError(f"Eb/N0 must be from -{DB_LIMIT} to {DB_LIMIT} dB, not {x:g}")
    if in_db and rate <= 0:
        raise InputError("Eb/N0 has no meaning for a code without information bits")


def check_puncturing(graph: Graph, spec: DecoderSpec) -> None:
    if not spec.knows_erasures and graph.punctured.any():
        raise InputError(
            f"{spec.rule} takes {'reads' if spec.takes_reads else 'hard bits'}, so it cannot be "
            f"told that {graph.punctured.sum()} columns are punctured; use min-sum with soft input"
        )


def check_reading(spec: DecoderSpec, channel: str) -> None:
    bits = kind_of(channel).read_bits
    if not kind_of(channel).is_gaussian and not spec.knows_erasures:
        raise InputError(
            f"{channel} gives LLRs, but this {spec.rule} takes "
            f"{'reads' if spec.takes_reads else 'hard bits'}; use min-sum with soft input"
        )
    if spec.takes_reads and bits not in (None, 1, spec.llr_bits):
        raise InputError(
            f"this decoder takes {spec.llr_bits}-bit reads, so its channel is "
            f"{spec.usual_channel}, not {channel}"
        )


def check_gaussian(channel: str, job: str) -> None:
    if not (kind := kind_of(channel)).is_gaussian:
        raise InputError(
            f"{job} needs noise that is alike on every bit, so it cannot take {kind.title}"
        )


def needs_modem(graph: Graph, channel: str) -> bool:
    """Whether the columns' LLRs differ from those of BPSK, sent once."""
    return graph.repeats or not kind_of(channel).is_gaussian


def combined(graph: Graph, llrs: Floats) -> Floats:
    """From an LLR for each bit of the frame to their sum for each column."""
    bits = np.arange(len(graph.frame))
    adding = sparse.csr_array(
        (np.ones(len(bits), llrs.dtype), (bits, graph.frame)), (len(bits), graph.n)
    )
    return np.asarray(llrs @ adding, np.float32, "C")


def is_hard(spec: DecoderSpec, channel: str) -> bool:
    """Whether all that the decoder gets of a bit is right or wrong."""
    return spec.input is Input.BITS or channel == "bsc"


def noise_sigma(ebn0_db: float, rate: float) -> float:
    """The standard deviation of the noise on a symbol of amplitude 1."""
    return math.sqrt(1 / (2 * rate * 10 ** (ebn0_db / 10)))


def sigma_at(channel: str, x: float, rate: float) -> float:
    if kind_of(channel).in_db:
        return noise_sigma(x, rate)
    return -1 / float(special.ndtri(min(max(x, 1e-300), 0.5 - 1e-12)))


def _upper_tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


def crossover(channel: str, x: float, rate: float) -> float:
    """The probability that the hard decision on a transmitted bit is wrong."""
    return _upper_tail(1 / noise_sigma(x, rate)) if kind_of(channel).in_db else x


def ebn0_at(channel: str, x: float, rate: float) -> float:
    """The inverse of `point_at`."""
    if kind_of(channel).in_db:
        return x
    return -10 * math.log10(2 * rate * sigma_at(channel, x, rate) ** 2)


def point_at(channel: str, ebn0_db: float, rate: float) -> float:
    """The channel's point with as much noise as AWGN has at this Eb/N0."""
    return ebn0_db if kind_of(channel).in_db else crossover("awgn", ebn0_db, rate)


def hard_magnitude(spec: DecoderSpec, probability: float) -> float:
    """What a soft decoder gets for a 0 from a BSC of this crossover probability."""
    if spec.input is not Input.REALS:
        return spec.hard_llr
    return math.log1p(-probability) - math.log(max(probability, 1e-300))


def gain_to_true_llrs(values: Floats) -> float | None:
    """The factor that makes values of ±a in Gaussian noise their own LLRs, from two moments.

    None if they are too few, have no noise, or are not like that.
    """
    if values.size < 100 or not (largest := float(np.abs(values).max())):
        return None
    second, fourth = (float(((values / largest) ** power).mean()) for power in (2, 4))
    signal = math.sqrt(max((3 * second**2 - fourth) / 2, 0))
    noise = second - signal
    return 2 * math.sqrt(signal) / noise / largest if signal and noise > second / 100 else None


def with_signs(spec: DecoderSpec, symbols: ArrayLike, ones: ArrayLike) -> Array:
    """A soft decoder's input as it is if a 0 was sent, turned round where a 1 was."""
    given = np.asarray(symbols)
    return np.where(ones, -given - spec.takes_reads, given)


def quantise(spec: DecoderSpec, llrs: ArrayLike) -> Array:
    """LLRs as fixed-point min-sum takes them: rounded to steps, and clipped symmetrically.

    >>> quantise(DecoderSpec(llr_bits=4, llr_step=0.5), [-9.0, -0.2, 0.3, 1.1]).tolist()
    [-7, 0, 1, 2]
    """
    steps = np.rint(np.asarray(llrs) / spec.llr_step)
    return np.asarray(np.clip(steps, -spec.llr_limit, spec.llr_limit), np.int8)


@dataclass(frozen=True)
class Receiver:
    """What stands between the Gaussian noise and one decoder."""

    spec: DecoderSpec
    channel: str
    sigma: float

    @property
    def read_borders(self) -> Floats | None:
        """The levels that a cell is compared with, if it is only read."""
        spec, bits = self.spec, 1 if self.spec.input is Input.BITS else None
        if spec.takes_reads and self.channel != "bsc":
            return reads.borders_of(spec.read_thresholds or ())
        bits = bits or kind_of(self.channel).read_bits
        return reads.borders_of(reads.best_thresholds(bits, self.sigma)) if bits else None

    @property
    def regions(self) -> tuple[Floats, Array]:
        """Borders, and the input on each side of them. Not for real LLRs on AWGN."""
        spec, limit, borders = self.spec, self.spec.llr_limit, self.read_borders
        if borders is None:
            steps = np.arange(-limit, limit + 1, dtype=np.int8)
            return (steps[1:] - 0.5) * (spec.llr_step * self.sigma**2 / 2), steps
        symbols: Array = np.clip(reads.region_llrs(borders, self.sigma), -FLOAT_LIMIT, FLOAT_LIMIT)
        if spec.input is Input.BITS:
            symbols = symbols < 0
        elif spec.input is Input.STEPS and self.channel == "bsc":
            symbols = with_signs(spec, spec.hard_llr, symbols < 0)
        elif spec.takes_reads:
            symbols = np.arange(-limit - 1, limit + 1)
        elif spec.input is Input.STEPS:
            symbols = quantise(spec, symbols)
        return borders, symbols.astype(spec.input.value)

    def _region_of(self, llrs: Floats, borders: Floats) -> Array:
        places = np.zeros(llrs.shape, np.uint8)
        for border in (borders * (2 / self.sigma**2)).tolist():
            places += llrs >= border
        return places

    def inputs(self, llrs: Floats) -> Array:
        """The decoder's input, from the LLRs of the cells' real values."""
        if self.read_borders is not None:
            borders, symbols = self.regions
            return symbols.take(self._region_of(llrs, borders))
        return quantise(self.spec, llrs) if self.spec.input is Input.STEPS else llrs

    def known(self, llrs: Floats) -> Floats:
        """The LLRs that are left of those after a read."""
        if (borders := self.read_borders) is None:
            return llrs
        left = reads.region_llrs(borders, self.sigma).astype(np.float32)
        return left.take(self._region_of(llrs, borders))


def llr_probabilities(
    spec: DecoderSpec, ebn0_db: float, rate: float, channel: str = "awgn"
) -> Floats:
    """The probability of each quantised LLR, from `-llr_limit` up, when a 0 is sent.

    On AWGN each comes from the nearer tail, so that even the smallest has full relative precision.
    """
    check_point("awgn", ebn0_db, rate)
    sigma = noise_sigma(ebn0_db, rate)
    borders = (np.arange(-spec.llr_limit, spec.llr_limit) + 0.5) * spec.llr_step
    if not (kind := kind_of(channel)).is_gaussian:
        return np.asarray(
            np.diff(np.r_[0, modem.llr_distribution(kind, sigma, borders), 1]).clip(0)
        )
    z = [-math.inf, *(borders * sigma / 2 - 1 / sigma), math.inf]
    return np.array(
        [
            _upper_tail(low) - _upper_tail(high)
            if low + high > 0
            else _upper_tail(-high) - _upper_tail(-low)
            for low, high in pairwise(z)
        ]
    )


def symbol_probabilities(
    spec: DecoderSpec, channel: str, x: float, rate: float, signal: float = 1.0
) -> Floats:
    """For soft fixed-point input and a sent 0: that of each symbol, from `-llr_limit - 1` up."""
    receiver = Receiver(spec, channel, sigma_at(channel, x, rate))
    if receiver.read_borders is None and signal == 1:
        return np.asarray(np.r_[0, llr_probabilities(spec, x, rate)])
    (borders, symbols), half = receiver.regions, spec.llr_limit + 1
    odds = np.exp(reads.log_odds(borders, receiver.sigma, signal))
    return np.asarray(np.bincount(symbols.astype(int) + half, odds, 2 * half), float)


def known_zero(spec: DecoderSpec) -> float:
    """The decoder's input for a bit that is certain to be 0."""
    return {Input.BITS: 0, Input.STEPS: spec.llr_limit, Input.REALS: FLOAT_LIMIT}[spec.input]


def fill_unsent(graph: Graph, spec: DecoderSpec, frames: Array) -> Array:
    """Give the punctured and shortened columns of the decoder's input their values, in place."""
    for run in graph.unsent_runs:
        frames[..., run] = known_zero(spec) if graph.shortened[run.start] else 0
    return frames


def noiseless(graph: Graph, spec: DecoderSpec, words: Array) -> Array:
    """The decoder's input for these codewords over a perfect channel."""
    symbols = words if spec.input is Input.BITS else with_signs(spec, known_zero(spec), words)
    return fill_unsent(graph, spec, symbols.astype(spec.input.value))


def fill_unsent_llrs(graph: Graph, llrs: Floats) -> Floats:
    """`fill_unsent` for LLRs that are not quantised yet."""
    return fill_unsent(graph, EXACT, llrs)


def heard(
    spec: DecoderSpec, bits: Bits, channel: str, x: float, rate: float, rng: np.random.Generator
) -> Array:
    """What a decoder would get of each of these bits, if they were sent in this order."""
    check_point(channel, x, rate)
    check_reading(spec, channel)
    if is_hard(spec, channel):
        symbols = bits ^ (rng.random(bits.shape) < crossover(channel, x, rate))
        if spec.input is not Input.BITS:
            symbols = with_signs(spec, hard_magnitude(spec, x), symbols)
        return np.asarray(symbols, spec.input.value)
    sigma = sigma_at(channel, x, rate)
    if (kind := kind_of(channel)).is_gaussian:
        llrs: Floats = (1 - 2.0 * bits + sigma * rng.standard_normal(bits.shape)) * (2 / sigma**2)
    else:
        llrs = modem.received_llrs(kind, bits, sigma, rng)
    return np.asarray(Receiver(spec, channel, sigma).inputs(llrs), spec.input.value)


def transmit(
    graph: Graph,
    spec: DecoderSpec,
    words: ArrayLike,
    channel: str,
    x: float,
    rate: float,
    rng: np.random.Generator,
) -> Array:
    """The decoder's input for these codewords: uint8 bits, int8 symbols or float32 LLRs."""
    check_reading(spec, channel)
    check_puncturing(graph, spec)
    bits = np.asarray(words, np.uint8)
    if bits.shape[-1:] != (graph.n,):
        raise InputError(f"a word has {graph.n} bits, but the input's shape is {bits.shape}")
    if not needs_modem(graph, channel):
        return fill_unsent(graph, spec, heard(spec, bits, channel, x, rate, rng))
    llrs = combined(graph, heard(EXACT, bits[..., graph.frame], channel, x, rate, rng))
    return fill_unsent(graph, spec, quantise(spec, llrs) if spec.input is Input.STEPS else llrs)
