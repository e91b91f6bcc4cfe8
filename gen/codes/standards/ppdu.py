"""802.11n's shortening, puncturing and repetition, by IEEE 802.11, 19.3.11.7.5."""

import math
from fractions import Fraction
from functools import cache

import numpy as np

from gen.codes.standards.names import is_named, named_code
from gen.codes.standards.packet import CodeBlock, Packet
from sim.common.errors import InputError

_CHOICES = (
    (648, 1, 648, 1296, 912),
    (1296, 1, 1296, 1944, 1464),
    (1944, 1, 1944, 1944, 0),
    (2592, 2, 1296, 1944, 2916),
)
"""Up to so many available bits: the codewords, their length, and a longer one for when the payload
leaves room for the parity of a code of the last length."""
_LONGEST = 1944


def _codewords(payload_bits: int, available: int, rate: Fraction) -> tuple[int, int]:
    for most, count, length, longer, margin in _CHOICES:
        if available <= most:
            return count, longer if available >= payload_bits + margin * (1 - rate) else length
    return math.ceil(payload_bits / (_LONGEST * rate)), _LONGEST


def _shares(total: int, count: int) -> list[int]:
    """The first ones get what is left over."""
    return [total // count + (number < total % count) for number in range(count)]


def wifi_packet(payload_bits: int, rate: Fraction, symbol_bits: int, *, stbc: bool) -> Packet:
    """`payload_bits` has the SERVICE field in it, and `symbol_bits` is N_CBPS."""
    if not is_named(f"wifi:{_LONGEST},{rate}"):
        raise InputError(f"802.11n has the rates 1/2, 2/3, 3/4 and 5/6, not {rate}")
    step = symbol_bits * (1 + stbc)
    available = step * math.ceil(payload_bits / (step * rate))
    count, length = _codewords(payload_bits, available, rate)
    k = int(length * rate)
    shortened, parity = count * k - payload_bits, count * (length - k)
    lacking = Fraction(payload_bits + parity - available)
    few_zeros = shortened < Fraction(6, 5) * lacking * rate / (1 - rate)
    if (10 * lacking > parity and few_zeros) or 10 * lacking > 3 * parity:
        available += step
    spare = available - payload_bits - parity
    punctured, repeated = max(-spare, 0), max(spare, 0)
    code = named_code(f"wifi:{length},{rate}")

    @cache
    def block(zeros: int, dropped: int, again: int) -> CodeBlock:
        kept = np.r_[: k - zeros, k : length - dropped]
        return CodeBlock.of(code, k - zeros, np.resize(kept, len(kept) + again), prune=False)

    blocks = [*map(block, *(_shares(bits, count) for bits in (shortened, punctured, repeated)))]
    facts = {"code_blocks": count, "n": length, "symbols": available // symbol_bits}
    facts |= {"shortened": shortened, "punctured": punctured, "repeated": repeated}
    return Packet(code.name, payload_bits, blocks, [[len(b.order) for b in blocks]], facts)
