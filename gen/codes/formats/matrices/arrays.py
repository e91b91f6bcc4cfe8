"""From arrays in memory to a code: lists, NumPy, galois and SciPy's sparse types."""

import contextlib
from numbers import Real
from typing import Any

import numpy as np

from gen.codes.code import Code, check_size
from gen.codes.formats.containers.numbers import Numbers
from gen.codes.formats.containers.request import Reading
from gen.codes.formats.containers.text import Page
from gen.codes.formats.matrices.bare import LIST_FORMATS, read_bare
from gen.codes.formats.matrices.tables import is_exponent_table, plain_code
from sim.common.arrays import Array, Ints
from sim.common.errors import InputError

_MOST_TABLE_CELLS = 1 << 26


def _refuse(rows: Ints, columns: Ints, values: Array, bad: Array, cause: str) -> None:
    if bad.any():
        first = bad.argmax()
        place = f"row {rows[first] + 1}, column {columns[first] + 1}"
        raise InputError(f"{place}: {values[first]:g} {cause}")


def _check_kind(matrix: Any, dimensions: tuple[int, ...] = (2,)) -> None:
    if matrix.ndim not in dimensions or (matrix.ndim > 2 and not matrix.size):
        raise InputError(f"a matrix has two dimensions, but this array's shape is {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"a matrix holds whole numbers, but this array's type is {matrix.dtype}")
    check_size(*matrix.shape[:2])


def _sparse_code(matrix: Any) -> Code:
    _check_kind(matrix)
    try:
        if hasattr(matrix, "check_format"):
            # Conversion trusts the index arrays, and would crash on bad ones.
            matrix = matrix.copy()
            matrix.check_format(full_check=True)
        entries = matrix.tocoo()
    except ValueError as error:
        raise InputError(f"the sparse matrix is damaged: {error}") from None
    kept = entries.data != 0
    rows, columns, values = entries.row[kept], entries.col[kept], entries.data[kept]
    _refuse(rows, columns, values, values != 1, "is neither 0 nor 1; only binary codes are read")
    return plain_code(matrix.shape, rows, columns)


def _dense(matrix: Any) -> Array:
    try:
        table = np.asarray(matrix)
    except ValueError:
        raise InputError("the rows of the matrix differ in length") from None
    if table.dtype == object and all(x is None or isinstance(x, Real) for x in table.flat):
        with contextlib.suppress(OverflowError):
            return table.astype(float)
    return table


def code_from_array(matrix: Any, reading: Reading) -> Code:
    """H itself, a list, or with Z an array of exponents, whose third axis would hold sums."""
    if hasattr(matrix, "tocoo") and reading.format == "protograph":
        raise InputError("give a protograph as a dense array")
    if hasattr(matrix, "tocoo"):
        return _sparse_code(matrix)
    if getattr(type(matrix), "order", 2) != 2 and reading.Z is None:
        raise InputError(f"only binary codes are read, not codes over {type(matrix).name}")
    table = _dense(matrix)
    reading.heeded.update(["format"] * (reading.format not in ("alist", "qc")))
    _check_kind(table, (2,) if reading.Z is None else (2, 3))
    ones = int(np.count_nonzero(table))
    labelled = reading.header or reading.row_labels
    as_it_is = not (reading.format in (*LIST_FORMATS, "protograph") or labelled)
    binary = as_it_is and table.ndim == 2 and np.count_nonzero(table == 1) == ones
    if binary and not is_exponent_table(True, reading):
        check_size(table.shape[0], table.shape[1], ones)
        return plain_code((table.shape[0], table.shape[1]), *np.nonzero(table))
    if table.size > _MOST_TABLE_CELLS:
        raise InputError(
            f"it is not all 0 and 1, and beyond the limit of {_MOST_TABLE_CELLS:,} other entries"
        )
    return read_bare(Numbers.from_array(table), Page(), reading)
