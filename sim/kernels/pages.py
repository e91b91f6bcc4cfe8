"""Rising tables of any length, looked up by byte shuffles.

A shuffle takes 16 entries. Page p holds how much the table rises from entry 15·p on, so an entry
is a sum over the pages.
"""

from collections.abc import Sequence

import numpy as np

from sim.common.arrays import Array
from sim.decoder.tables import entry
from sim.kernels.buffers import VECTOR_BYTES
from sim.kernels.emit import Kernel
from sim.kernels.functions import look_up_16
from sim.kernels.vector import I8, Value, vector

PAGE = vector(I8, 16)
_SPAN = 15


def page_count(table: Sequence[int]) -> int:
    return max(-(-(len(table) - 1) // _SPAN), 1)


def paged(table: Sequence[int], pages: int) -> Array:
    rows = [[entry(table, _SPAN * page + i) for i in range(16)] for page in range(pages)]
    entries = np.array(rows, np.int8).reshape(pages, 16)
    entries[1:] -= entries[1:, :1].copy()
    return entries


def look_up(k: Kernel, pages: Sequence[Value], magnitude: Value, *, from_zero: bool) -> Value:
    """Each lane's entry, in lanes of any width. `from_zero` promises that entry 0 is 0."""
    total = magnitude.like(0)
    for number, page in enumerate(pages):
        rest = magnitude.intrinsic("usub.sat", _SPAN * number) if number else magnitude
        index = rest.intrinsic("umin", _SPAN).view(vector(I8, VECTOR_BYTES))
        total += look_up_16(k, page, index).view(magnitude.type)
    # A wide lane's upper bytes have looked up entry 0.
    return total if from_zero or magnitude.type.element == I8 else total & 0xFF
