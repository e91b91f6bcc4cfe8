"""From arrays in memory to a code: lists, NumPy, galois and SciPy's sparse types."""

from typing import Any

import numpy as np

from gen.codes.code import Code, check_size
from gen.codes.formats.numbers import LARGEST_WHOLE
from sim.arrays import Array, Ints
from sim.errors import InputError

NEEDS_Z = "is neither 0 nor 1; if this is an exponent table, give its circulant size with --Z"


def plain_code(shape: tuple[int, int], checks: Ints, variables: Ints) -> Code:
    check_size(*shape, len(checks))
    return Code.from_blocks(shape, np.column_stack([checks, variables, np.zeros_like(checks)]))


def is_exponent_table(binary: bool, Z: int | None, format: str | None) -> bool:
    """Decide between the two readings of a bare table, or raise if both are likely."""
    if format == "exponents" and Z is None:
        raise InputError("an exponent table needs its circulant size: pass --Z")
    if format is None and binary and Z is not None:
        raise InputError(
            "a table of only 0 and 1 with --Z could be exponents or the matrix itself: "
            "pass --format exponents or --format dense"
        )
    return Z is not None and format != "dense"


def _refuse(rows: Ints, columns: Ints, values: Array, bad: Array, cause: str) -> None:
    if bad.any():
        first = bad.argmax()
        place = f"row {rows[first] + 1}, column {columns[first] + 1}"
        raise InputError(f"{place}: {values[first]:g} {cause}")


def _check_kind(matrix: Any) -> None:
    if matrix.ndim != 2:
        raise InputError(f"a matrix has two dimensions, but this array's shape is {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"a matrix holds whole numbers, but this array's type is {matrix.dtype}")
    check_size(*matrix.shape)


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


def code_from_array(matrix: Any, Z: int | None = None, format: str | None = None) -> Code:
    """H itself, or with Z a dense array of exponents in which a negative one is an empty block."""
    if hasattr(matrix, "tocoo"):
        return _sparse_code(matrix)
    if getattr(type(matrix), "order", 2) != 2 and Z is None:
        raise InputError(f"only binary codes are read, not codes over {type(matrix).name}")
    try:
        table = np.asarray(matrix)
    except ValueError:
        raise InputError("the rows of the matrix differ in length") from None
    _check_kind(table)
    check_size(table.shape[0], table.shape[1], int(np.count_nonzero(table)) if Z is None else 0)
    rows, columns = np.nonzero(table)
    values = table[rows, columns].astype(float)
    whole = (np.abs(values) < LARGEST_WHOLE) & (values == np.rint(values))
    _refuse(rows, columns, values, ~whole, "is not a whole number in range")
    if not is_exponent_table(bool((values == 1).all()), Z, format):
        _refuse(rows, columns, values, values != 1, NEEDS_Z)
        return plain_code((table.shape[0], table.shape[1]), rows, columns)
    assert Z is not None
    second_mark = (values < 0) & (values != values.min(initial=0))
    _refuse(rows, columns, values, second_mark, "is a second negative value; mark empty blocks -1")
    return Code.from_exponents(table.astype(np.int64), Z=Z)
