"""A channel as the tester takes it: an alias table over the 256 values of a byte of noise.

A draw's low byte picks an entry. If its upper 56 bits are below the entry's threshold, that byte
is the result; otherwise the entry's alias is. So every probability is a multiple of 2^-64.
"""

import math
from fractions import Fraction

import numpy as np

from sim.channel import channels
from sim.common.arrays import Array
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec

ENTRIES = 256
THRESHOLD_BITS = 56


def _symbol_probabilities(spec: DecoderSpec, channel: str, x: float, rate: float) -> list[Fraction]:
    """For each bit pattern of a symbol, how likely it is when a 0 is sent."""
    channels.check_point(channel, x, rate)
    channels.check_reading(spec, channel)
    odds = [Fraction(0)] * (1 << spec.symbol_bits)
    if not channels.is_hard(spec, channel):
        chances = channels.symbol_probabilities(spec, channel, x, rate)
        for symbol, p in enumerate(chances, -spec.llr_limit - 1):
            odds[symbol] = Fraction(p)
        return [p / sum(odds) for p in odds]
    wrong = Fraction(channels.crossover(channel, x, rate))
    zero, one = (
        (0, 1) if spec.input is Input.BITS else channels.with_signs(spec, spec.hard_llr, [0, 1])
    )
    odds[zero], odds[one] = 1 - wrong, wrong
    return odds


def byte_weights(spec: DecoderSpec, channel: str, x: float, rate: float) -> list[int]:
    """Out of 2^64 draws, how many give each byte of independent symbols."""
    odds, bits = _symbol_probabilities(spec, channel, x, rate), spec.symbol_bits
    places = range(0, 8 - bits + 1, bits)
    weights = [0] * ENTRIES
    for byte in range(1 << len(places) * bits):
        exact = math.prod(odds[(byte >> place) % len(odds)] for place in places)
        weights[byte] = round(exact * (1 << 64))
    weights[weights.index(max(weights))] += (1 << 64) - sum(weights)
    return weights


def alias_table(weights: list[int]) -> Array:
    """Walker's table, in exact integers. An entry is its threshold · 256 + its alias."""
    left, full = list(weights), 1 << THRESHOLD_BITS
    table = list(range(ENTRIES))
    small = [byte for byte in table if left[byte] < full]
    large = [byte for byte in table if left[byte] >= full]
    while small:
        byte, alias = small.pop(), large[-1]
        table[byte] = left[byte] << 8 | alias
        left[alias] -= full - left[byte]
        if left[alias] < full:
            small.append(large.pop())
    return np.array(table, np.uint64)
