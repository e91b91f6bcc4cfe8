"""Tables: AFF3CT's `.qc` and its kin, bare exponent tables and dense matrices."""

from dataclasses import replace

import numpy as np

from gen.codes.circulants import as_circulants
from gen.codes.code import Code, check_size
from gen.codes.formats.containers.numbers import BLANK, Numbers
from gen.codes.formats.containers.request import Reading
from gen.codes.formats.matrices.exponents import could_be_exponents, exponent_code
from sim.common.arrays import Ints
from sim.common.errors import InputError


def plain_code(shape: tuple[int, int], checks: Ints, variables: Ints) -> Code:
    check_size(*shape, len(checks))
    return Code.from_blocks(shape, np.column_stack([checks, variables, np.zeros_like(checks)]))


def _tall_header(numbers: Numbers) -> int:
    """The lines of a header that has the sizes, perhaps the largest weights, and then Z alone."""
    for widths in ([2, 1], [2, 2, 1]):
        if numbers.rows > len(widths) and numbers.widths[: len(widths)].tolist() == widths:
            below = numbers.part(len(widths)).filled()
            if sorted(numbers.row(0)) == sorted([below.rows, below.widths[0]]):
                return len(widths) if below.is_rectangle else 0
    return 0


def has_qc_header(numbers: Numbers) -> bool:
    """Whether the first row reads as `columns rows Z` for the rows below it."""
    header = numbers.row(0)
    if _tall_header(numbers):
        return True
    if len(header) != 3 or numbers.rows < 2 or not ((header >= 1) & np.isfinite(header)).all():
        return False
    rows_fit = numbers.rows - header[1] in (1, 2)
    if numbers.has_holes:
        return bool(rows_fit and numbers.part(1).filled().widths[0] == header[0])
    if (numbers.widths == 3).all():
        return bool(header[0] == 3 and rows_fit)
    return bool(numbers.widths[1] in header[:2] or rows_fit)


def _read_under_tall_header(numbers: Numbers, lines: int, reading: Reading) -> Code:
    header = numbers.part(0, lines).whole("a .qc header")
    if header[-1] < 1:
        raise numbers.error_in(lines - 1, "Z must be at least 1")
    code = exponent_code(numbers.part(lines).filled(), int(header[-1]), reading)
    weights = sorted(int(np.bincount(side).max()) for side in code.blocks.T[:2])
    if lines == 3 and sorted(header[2:4]) != weights:
        cause = f"these should be the table's largest weights, {weights[0]} and {weights[1]}"
        raise numbers.error_in(1, cause)
    return code


def read_qc(numbers: Numbers, reading: Reading) -> Code:
    if lines := _tall_header(numbers):
        return _read_under_tall_header(numbers, lines, reading)
    header = numbers.row(0)
    if len(header) != 3 or numbers.widths[0] != 3 or not (header >= 1).all():
        raise numbers.error_in(0, "a .qc file starts with three numbers: columns, rows and Z")
    columns, rows, Z = map(int, numbers.part(0, 1).whole("a .qc header"))
    try:
        check_size(rows * Z, columns * Z)
    except InputError as error:
        raise numbers.error_in(0, str(error)) from None
    below = numbers.part(1).filled()
    if below.rows == columns and (below.widths == rows).all():
        rows, columns = columns, rows
    if (odd := np.flatnonzero(below.widths != columns)).size:
        cause = f"{below.widths[odd[0]]} entries, but the header says {columns} columns"
        raise below.error_in(odd[0], cause)
    if below.rows < rows:
        cause = f"the table is cut short: it has {below.rows} of the header's {rows} rows"
        raise numbers.error_in(-1, cause)
    if below.rows > rows + 1:
        raise below.error_in(rows, f"the table goes on after the header's {rows} rows")
    sent = below.part(rows)
    sent.refuse_sums()
    cause = f"follows the header's {rows} rows, where only a puncturing line of 0 and 1 may"
    sent.refuse((sent.values != 0) & (sent.values != 1), cause)
    if sent.rows and not sent.values.any():
        raise sent.error_in(0, "the puncturing line leaves no column to send")
    punctured = tuple(np.flatnonzero(sent.values == 0).tolist())
    return replace(exponent_code(below.part(0, rows), Z, reading), punctured_blocks=punctured)


def has_shape_header(numbers: Numbers) -> bool:
    """Whether the first row holds just the two sizes of a table below it."""
    if numbers.rows < 2 or len(numbers.row(0)) != 2:
        return False
    width = numbers.part(1).filled().widths[0]
    return bool(width != 2 and sorted(numbers.row(0)) == sorted([numbers.rows - 1, width]))


def is_exponent_table(binary: bool, reading: Reading) -> bool:
    """Decide between the two readings of a bare table, or raise if both are likely."""
    if reading.format == "exponents" and reading.Z is None:
        raise InputError("an exponent table needs its circulant size: pass --Z")
    if reading.format is None and binary and reading.Z is not None:
        formats = reading.formats_that_read("exponents", "dense")
        raise InputError(
            "a table of only 0 and 1 with --Z could be exponents or the matrix itself"
            + (f": pass {formats}" if formats else ", and is no likely code as either")
        )
    return reading.Z is not None and reading.format != "dense"


def read_table(table: Numbers, reading: Reading, advice: str = "") -> Code:
    """A bare table: exponents if Z is given, else the matrix itself.

    `advice` names another format that the numbers would fit.
    """
    shape = table.rectangle()
    if shape == (1, 1) and not table.of_array:
        raise table.error_in(0, "a single number is no matrix")
    other = (table.values != 0) & (table.values != 1)
    if is_exponent_table(not other.any() and not len(table.added), reading):
        assert reading.Z is not None
        return exponent_code(table, reading.Z, reading)
    table.refuse_fractions(~np.isfinite(table.values) | (table.values == 2.0**64))
    if reading.format != "dense" and could_be_exponents(table):
        advice = f"; if this is an exponent table, give its circulant size with --Z{advice}"
    elif not advice:
        blank = (table.values == BLANK).any()
        advice = "; give every cell a number" if blank else "; only binary codes are read"
    table.refuse(other, f"is neither 0 nor 1{advice}")
    table.refuse_sums()
    return plain_code(shape, *np.nonzero(table.values.reshape(shape)))


def exponent_cells(code: Code) -> list[list[str]]:
    """The table of an unlifted code: `-1` for an empty block, `a&b` for a sum."""
    rows, columns = code.block_shape
    if rows * columns > 1 << 24:
        raise InputError(
            f"with circulants of size {code.Z}, the exponent table would have {rows:,} × "
            f"{columns:,} entries; write an alist instead"
        )
    cells = [["-1"] * columns for _ in range(rows)]
    for row, column, exponent in code.blocks.tolist():
        before = cells[row][column]
        cells[row][column] = str(exponent) if before == "-1" else f"{before}&{exponent}"
    return cells


def qc_text(code: Code) -> str:
    """The same matrix as `alist_text`, in AFF3CT's layout, with the largest circulants it has."""
    table = as_circulants(code)
    rows, columns = table.block_shape
    lines = [f"{columns} {rows} {table.Z}", "", *map(" ".join, exponent_cells(table))]
    if table.punctured_blocks:
        sent = ~np.isin(np.arange(columns), table.punctured_blocks)
        lines += ["", " ".join(map(str, sent.astype(int).tolist()))]
    return "\n".join(lines) + "\n"
