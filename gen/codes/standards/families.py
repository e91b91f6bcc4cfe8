"""Each standard's codes: their names and sizes, and how each matrix follows from the tables."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gen.codes.code import Code, Conventions
from gen.codes.formats.matrices.dvb import GROUP, accumulated_code
from gen.codes.formats.matrices.nr import LIFTING_SETS
from gen.codes.formats.matrices.tables import plain_code
from gen.codes.standards.numbers import entries, plain_lines, sections

NR_MESSAGE_BLOCKS = {"bg1": 22, "bg2": 10}
NR_SENT_BLOCKS = {"bg1": 66, "bg2": 50}
NR_SIZES = sorted(LIFTING_SETS)
_COLUMNS = 24
"""Of 802.11n's and WiMAX's tables."""
_WIMAX_Z = 96
_AR4JA_MESSAGE_BLOCKS = {"1/2": 2, "2/3": 4, "4/5": 8}
_C2_Z, _C2_SHORTENED, _C2_TAIL, _C2_K = 511, 18, 2, 7136
_DVB_LENGTHS = {"short": 16_200, "normal": 64_800}
_MOST_LANES, _C2_LANES, _DVB_LANES = 128, 73, 90
"""Divisors of the circulants' sizes that suit a mid-sized FPGA."""


class Member(NamedTuple):
    """A code whose matrix is not made yet."""

    parameters: str
    k: int
    sent: int
    make: Callable[[], Code]


class Standard(NamedTuple):
    clause: str
    members: Callable[[], Iterator[Member]]
    also_called: tuple[str, ...] = ()


def _circulants(blocks: ArrayLike, Z: int, punctured: range = range(0)) -> Code:
    rows, columns, _ = np.max(blocks, axis=0) + 1
    return Code.from_blocks((rows, columns), blocks, Z=Z, punctured_blocks=tuple(punctured))


def _message_bits(family: str, section: str, Z: int) -> int:
    return (_COLUMNS - len(sections(family)[section])) * Z


def _wifi() -> Iterator[Member]:
    for name in sections("wifi"):
        Z = int(name.partition(",")[0]) // _COLUMNS
        make = partial(_circulants, entries("wifi", name), Z)
        yield Member(name, _message_bits("wifi", name, Z), _COLUMNS * Z, make)


def _wimax_code(rate: str, Z: int) -> Code:
    blocks = np.array(entries("wimax", rate))
    if rate != "2/3A":  # That one takes its exponents mod Z.
        blocks[:, 2] = blocks[:, 2] * Z // _WIMAX_Z
    return _circulants(blocks, Z)


def _wimax() -> Iterator[Member]:
    for Z in range(24, _WIMAX_Z + 1, 4):
        for rate in sections("wimax"):
            n, make = _COLUMNS * Z, partial(_wimax_code, rate, Z)
            yield Member(f"{n},{rate}", _message_bits("wimax", rate, Z), n, make)


def _nr_code(graph: str, Z: int) -> Code:
    listed = entries("nr", graph)
    blocks = [(row, column, own[LIFTING_SETS[Z] % len(own)]) for row, column, *own in listed]
    return _circulants(blocks, Z, range(2))


def _nr() -> Iterator[Member]:
    for graph, blocks in NR_MESSAGE_BLOCKS.items():
        for Z in NR_SIZES:
            make = partial(_nr_code, graph, Z)
            yield Member(f"{graph},{Z}", blocks * Z, NR_SENT_BLOCKS[graph] * Z, make)


def _with_lanes(code: Code, lanes: int) -> Code:
    return replace(code, conventions=code.conventions._replace(lanes=lanes))


def _telecommand_code(n: int) -> Code:
    return _circulants(entries("ccsds-tc", str(n)), n // 8)


def _telecommand() -> Iterator[Member]:
    for n in map(int, sections("ccsds-tc")):
        yield Member(str(n), n // 2, n, partial(_telecommand_code, n))


def _ar4ja_code(M: int, message_blocks: int) -> Code:
    """A permutation of M is a circulant of M / 4 for each quarter of its rows."""
    (theta,), phi = plain_lines("ar4ja", "theta"), plain_lines("ar4ja", str(M))
    first, blocks = max(_AR4JA_MESSAGE_BLOCKS.values()) - message_blocks, []
    for row, column, number in entries("ar4ja", "terms"):
        for quarter in range(4 * (column >= first)):
            turn, exponent = (theta[number - 1], phi[quarter][number - 1]) if number else (0, 0)
            blocks.append(
                (4 * row + quarter, 4 * (column - first) + (quarter + turn) % 4, exponent)
            )
    sent = 4 * (message_blocks + 2)
    code = _circulants(blocks, M // 4, range(sent, sent + 4))
    return _with_lanes(code, min(code.Z, _MOST_LANES))


def _ar4ja() -> Iterator[Member]:
    for k in (1024, 4096, 16_384):
        for rate, blocks in _AR4JA_MESSAGE_BLOCKS.items():
            make = partial(_ar4ja_code, k // blocks, blocks)
            yield Member(f"{k},{rate}", k, int(k / Fraction(rate)), make)


def _c2_code() -> Code:
    code = _circulants(entries("ccsds-c2", "blocks"), _C2_Z).with_shortened(range(_C2_SHORTENED))
    even = tuple(
        tuple((block * _C2_Z, (block + 1) * _C2_Z) for block in blocks)
        for blocks in plain_lines("ccsds-c2", "even")
    )
    return replace(code, conventions=Conventions(even, _C2_TAIL, _C2_LANES))


def _c2() -> Iterator[Member]:
    yield Member("", _C2_K, 16 * _C2_Z - _C2_SHORTENED + _C2_TAIL, _c2_code)


def _dvb_code(name: str, n: int) -> Code:
    lines, addresses = np.array(entries("dvb-s2", name)).T
    return _with_lanes(accumulated_code(n, lines, addresses), _DVB_LANES)


def _dvb() -> Iterator[Member]:
    for name, lines in sections("dvb-s2").items():
        n = _DVB_LENGTHS[name.partition(",")[0]]
        yield Member(name, GROUP * len(lines), n, partial(_dvb_code, name, n))


def _ethernet_code() -> Code:
    columns = np.cumsum(plain_lines("10gbase-t", "checks"), axis=1)
    checks = np.arange(len(columns)).repeat(columns.shape[1])
    return plain_code((len(columns), columns.max() + 1), checks, columns.ravel())


def _ethernet() -> Iterator[Member]:
    yield Member("", 1723, 2048, _ethernet_code)


FAMILIES = {
    "wifi": Standard("IEEE 802.11n, Annex F", _wifi, ("802.11n", "802.11ac", "wlan")),
    "wimax": Standard("IEEE 802.16e, 8.4.9.2.5", _wimax, ("802.16e",)),
    "nr": Standard("3GPP TS 38.212, 5.3.2", _nr, ("5g", "5g-nr")),
    "ccsds-tc": Standard("CCSDS 231.0-B, section 4", _telecommand, ("ccsds", "tc", "telecommand")),
    "ar4ja": Standard("CCSDS 131.0-B, 7.4", _ar4ja, ("ccsds-ar4ja",)),
    "ccsds-c2": Standard("CCSDS 131.0-B, 7.3", _c2, ("c2",)),
    "dvb-s2": Standard("ETSI EN 302 307-1, 5.3.2", _dvb, ("dvb",)),
    "10gbase-t": Standard("IEEE 802.3, clause 55", _ethernet, ("802.3an", "10g")),
}
