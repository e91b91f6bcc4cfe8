"""What a memory becomes on a Xilinx 7-series chip, by the prices that Yosys puts on each kind."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gen.hdl.facts import Size

_BLOCK_PRICE, _CELL_PRICE, _ROM_BIT_PRICE = 129, 7, 1 / 64
"""For 18 kbit of block RAM, for using all of a cell of LUT RAM, and for a ROM's bit."""
_BLOCK_SHAPES = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16_384, 1))
_LUT_SHAPES = ((32, 6), (64, 3))
"""Of a cell, which is four LUTs."""
_LUT_ROWS, _BYTE = 64, 9
_DEEP_ROM = 3
"""Yosys takes this many times the least LUTs for a column that does not fit one."""


def _choosing_luts(ways: int, width: int) -> int:
    """To write one of so many memories, and to read one."""
    return (ways + width * math.ceil((ways - 1) / 3)) * (ways > 1)


def _choosing_price(ways: int, width: int) -> float:
    return ((ways - 1) * width + ways * (ways > 1)) / 2


def _in_blocks(depth: int, width: int) -> tuple[float, Size]:
    found = []
    for halves in (1, 2):
        for rows, bits in _BLOCK_SHAPES:
            ways = -(-depth // (rows * halves))
            # Rows that lie side by side in one block need their own bytes, to be written apart.
            unit = min(bits, _BYTE) if ways > 1 else 1
            blocks = halves * math.ceil(ways * math.ceil(width / unit) * unit / bits)
            price = blocks * _BLOCK_PRICE + _choosing_price(ways, width)
            found.append((price, Size(_choosing_luts(ways, width), 0, blocks / 2)))
    return min(found, key=lambda pair: pair[0])


def _in_luts(depth: int, width: int) -> tuple[float, Size]:
    found = []
    for rows, bits in _LUT_SHAPES:
        ways = -(-depth // rows)
        cells = ways * -(-width // bits)
        price = cells + _CELL_PRICE * ways * width / bits + _choosing_price(ways, width)
        found.append((price, Size(4 * cells + _choosing_luts(ways, width), 0, 0)))
    return min(found, key=lambda pair: pair[0])


def _rom_in_logic(rows: Sequence[int], bits: Sequence[int]) -> tuple[float, Size]:
    """A LUT for each different piece of a column. Four are joined for free."""
    size = -(-max(bits) // 8) + 1
    packed = b"".join((row & (1 << 8 * size) - 1).to_bytes(size, "little") for row in rows)
    table = np.unpackbits(np.frombuffer(packed, np.uint8).reshape(-1, size), 1, bitorder="little")
    columns = {table[:, bit].tobytes() for bit in bits}
    columns = {column for column in columns if len(set(column)) > 1}
    starts = range(0, len(rows), _LUT_ROWS)
    pieces = {column[start : start + _LUT_ROWS] for column in columns for start in starts}
    joining = len(columns) * math.ceil((math.ceil(len(starts) / 4) - 1) / 3)
    luts = sum(len(set(piece)) > 1 for piece in pieces)
    luts = luts * (_DEEP_ROM if starts[1:] else 1) + joining
    return len(rows) * len(columns) * _ROM_BIT_PRICE, Size(luts, len(columns), 0)


def memory_size(
    depth: int,
    bits: Sequence[int],
    attributes: Mapping[str, object],
    *,
    rom: Sequence[int] | None,
    registered: bool,
) -> Size:
    """For the `bits` of a row that are used."""
    width = len(bits)
    price, small = _in_luts(depth, width) if rom is None else _rom_in_logic(rom, bits)
    if rom is None:
        small = Size(small.luts, width * registered, 0)
    block_price, block = _in_blocks(depth, width)
    styles = {*map(str, attributes.values())}
    cheaper = registered and block_price < price and "logic" not in styles
    return block if cheaper or "block" in styles else small
