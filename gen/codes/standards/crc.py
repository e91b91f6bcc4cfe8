"""5G NR's CRCs (TS 38.212, 5.1), on many rows of bits at once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sim.common.arrays import Bits, Flags, Ints


@lru_cache(maxsize=16)
def _remainders(polynomial: int, length: int) -> Ints:
    """What each bit of a message adds to its CRC."""
    top = 1 << polynomial.bit_length() - 1
    found, remainder = [], polynomial ^ top
    for _ in range(length):
        found.append(remainder)
        remainder <<= 1
        remainder ^= polynomial if remainder & top else 0
    return np.array(found[::-1], np.uint32)


class Crc(NamedTuple):
    name: str
    polynomial: int

    @property
    def bits(self) -> int:
        return self.polynomial.bit_length() - 1

    def attached(self, messages: Bits) -> Bits:
        """Each row with its CRC, the highest power first.

        >>> CRC16.attached(np.array([[1]], np.uint8))[0].nonzero()[0].tolist()
        [0, 4, 11, 16]
        """
        if not self.bits:
            return messages
        sums = np.bitwise_xor.reduce(messages * _remainders(self.polynomial, messages.shape[1]), 1)
        digits = sums[:, None] >> np.arange(self.bits)[::-1] & 1
        return np.hstack([messages, digits.astype(np.uint8)])

    def stripped(self, rows: Bits) -> Bits:
        return rows[:, : rows.shape[1] - self.bits]

    def holds(self, rows: Bits) -> Flags:
        return np.asarray((self.attached(self.stripped(rows)) == rows).all(axis=1))


NO_CRC = Crc("none", 1)
CRC16, CRC24A, CRC24B = Crc("16", 0x11021), Crc("24A", 0x1864CFB), Crc("24B", 0x1800063)
