"""Rising tables of any length, looked up by byte shuffles.

Most processors shuffle 16 entries at a time. Page p holds how much the table rises from entry 15·p
on, so an entry is a sum over the pages. The first 64 entries also stand before the pages as they
are, for processors that shuffle so many.
"""

from collections.abc import Sequence

import numpy as np

from sim.common.arrays import Array
from sim.kernels.emit import Index, Kernel
from sim.kernels.functions import can_look_up_64, look_up_16, look_up_64
from sim.kernels.vector import I8, Value, vector

_SPAN, _PLAIN_ROWS = 15, 4


def page_count(table: Sequence[int]) -> int:
    return max(-(-(len(table) - 1) // _SPAN), 1)


def last_entry(pages: int) -> int:
    return _SPAN * pages


def rows_of(pages: int) -> int:
    """The rows of 16 bytes that `paged` gives."""
    return pages and _PLAIN_ROWS + pages


def paged(table: Sequence[int], pages: int) -> Array:
    starts = np.r_[16 * np.arange(_PLAIN_ROWS), _SPAN * np.arange(pages)][: rows_of(pages)]
    rows = np.array(table, np.int8).take(starts[:, None] + np.arange(16), mode="clip")
    rows[_PLAIN_ROWS + 1 :] -= rows[_PLAIN_ROWS + 1 :, :1].copy()
    return np.asarray(rows)


class PagedTable:
    """The table that starts at a row of `magnitudes`. `from_zero` promises that entry 0 is 0."""

    def __init__(self, k: Kernel, row: Index, pages: int, *, from_zero: bool) -> None:
        self._kernel, self._last, self._from_zero = k, last_entry(pages), from_zero
        self._at_once = 1 < pages <= _PLAIN_ROWS and can_look_up_64(k)
        rows = k.array("magnitudes", vector(I8, 16)).starting_at(row)
        if self._at_once:
            self._pages = [rows.viewed(vector(I8, 64))[0]]
        else:
            self._pages = [rows[_PLAIN_ROWS + page] for page in range(pages)]

    def look_up(self, magnitude: Value, *, clipped: bool = False) -> Value:
        """In lanes of any width. `clipped` promises that no lane is beyond `last_entry`."""
        size = magnitude.type.count * magnitude.type.element.width // 8
        total, whole = magnitude.like(0), len(self._pages) == 1
        for number, page in enumerate(self._pages):
            rest = magnitude.intrinsic("usub.sat", _SPAN * number) if number else magnitude
            if not (clipped and number == len(self._pages) - 1):
                rest = rest.intrinsic("umin", self._last if whole else _SPAN)
            index = rest.view(vector(I8, size))
            found = (
                look_up_64(page, index) if self._at_once else look_up_16(self._kernel, page, index)
            )
            total += found.view(magnitude.type)
        # A wide lane's upper bytes have looked up entry 0.
        return total if self._from_zero or magnitude.type.element == I8 else total & 0xFF
