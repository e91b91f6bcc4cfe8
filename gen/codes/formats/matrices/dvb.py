"""The parity addresses of DVB-S2, DVB-S2X and DVB-T2.

Line g stands for the information bits 360g to 360g + 359. Bit 360g + i joins check (x + i·q) mod m
for each address x on the line, where q = m / 360. Parity bit j joins checks j and j + 1.
"""

import numpy as np

from gen.codes.code import Code, check_size
from gen.codes.formats.containers.numbers import Numbers
from gen.codes.formats.containers.request import Reading
from gen.codes.formats.matrices.lists import listed_entries, refuse_repeats, trailing
from gen.codes.formats.matrices.tables import plain_code
from sim.common.arrays import Ints
from sim.common.errors import InputError

GROUP = 360
_MEDIUM = 32_400
_STANDARD_LINES = {
    16_200: {9, 11, 12, 14, 15, 18, 20, 21, 24, 26, 27, 30, 32, 33, 35, 37, 40},
    _MEDIUM: {18, 22, 30},
    64_800: {40, 45, 52, 60, 72, 81, 90, 96, 99, 100, 104, 108, 112, 115, 116, 120, 124, 125}
    | {128, 130, 132, 135, 140, 144, 150, 154, 160, 162},
}
"""For each frame length, how many lines the standards' tables have."""


def _addresses(table: Numbers) -> tuple[Numbers, Ints, int]:
    """The lines, their addresses, and the shortest frame that has checks for them all."""
    lines = listed_entries(table)
    # A real address 0 starts its line, where no padding can be.
    firsts = np.zeros(len(lines.values), bool)
    firsts[lines.starts[:-1][lines.widths > 0]] = True
    padding = trailing(lines, (lines.values == 0) & ~firsts)
    if np.bincount(lines.row_of[padding], minlength=1).max() > 1:
        lines = lines.only(~padding)
    addresses = lines.whole("a table of parity addresses")
    if not lines.widths.all():
        raise lines.error_in(int(lines.widths.argmin()), "there is no address on this line")
    for n, usual in _STANDARD_LINES.items():
        if addresses.max() < n - GROUP * lines.rows and (n != _MEDIUM or lines.rows in usual):
            return lines, addresses, n
    raise lines.error_at(
        int(addresses.argmax()),
        f"no DVB frame has both {lines.rows:,} × 360 information bits and a check "
        f"{addresses.max():,}; the longest has 64,800 bits",
    )


def _is_standard(lines: Numbers, addresses: Ints, n: int) -> bool:
    """Whether the table has a standard's length, and loads its checks as evenly as theirs do."""
    m = n - GROUP * lines.rows
    loads = np.bincount(addresses % (m // GROUP), minlength=m // GROUP)
    even = loads.min() > 0 and loads.var() < 0.4 * loads.mean()
    return bool(lines.rows in _STANDARD_LINES[n] and addresses.max() > 0.8 * m and even)


def dvb_evidence(table: Numbers) -> int:
    """0 if these are no parity addresses, 1 if they could be, 2 if they are as a standard's."""
    try:
        lines, addresses, n = _addresses(table)
    except InputError:
        return 0
    if lines.rows < 9 or lines.widths.min() < 2 or 2 * addresses.max() < n - GROUP * lines.rows:
        return 0
    return 1 + _is_standard(lines, addresses, n)


def accumulated_code(n: int, lines: Ints, addresses: Ints) -> Code:
    """From each address, and the number of its line."""
    k = GROUP * (int(lines.max()) + 1)
    m = n - k
    bit, parity = np.arange(GROUP), np.arange(m)
    checks = (addresses[:, None] + bit * (m // GROUP)) % m
    variables = lines[:, None] * GROUP + bit
    return plain_code(
        (m, n),
        np.concatenate([checks.ravel(), parity, parity[1:]]),
        np.concatenate([variables.ravel(), k + parity, k + parity[:-1]]),
    )


def read_dvb(table: Numbers, reading: Reading) -> Code:
    lines, addresses, n = _addresses(table)
    m = n - GROUP * lines.rows
    check_size(m, n, GROUP * len(addresses) + 2 * m - 1)
    refuse_repeats(lines, np.arange(len(addresses)), lines.row_of * m + addresses)
    if not _is_standard(lines, addresses, n):
        reading.doubts.append(
            f"these {lines.rows} lines were read for a frame of {n:,} bits, but no table of "
            "DVB-S2, S2X or T2 is like them; is a line missing, or wrapped?"
        )
    reading.notes.append("DVB parity addresses")
    return accumulated_code(n, lines.row_of, addresses)
