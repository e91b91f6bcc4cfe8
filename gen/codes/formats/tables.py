"""Text tables: AFF3CT's `.qc`, bare exponent tables and dense matrices."""

from dataclasses import replace

import numpy as np

from gen.codes.circulants import as_circulants
from gen.codes.code import Code, check_size
from gen.codes.formats.arrays import NEEDS_Z, is_exponent_table, plain_code
from gen.codes.formats.numbers import Numbers
from sim.errors import InputError


def _exponent_code(table: Numbers, Z: int) -> Code:
    shape = table.rectangle()
    values = np.where(np.isnan(table.values), -1, table.values)
    if (negative := values < 0).any():
        empty = values[negative.argmax()]
        cause = f"and {empty:.0f} cannot both mark an empty block; write shifts from 0 to Z - 1"
        table.refuse(negative & (values != empty), cause)
    opens_cell = np.ones(len(values), bool)
    opens_cell[table.added] = False
    places = np.flatnonzero(~negative)
    check_size(shape[0] * Z, shape[1] * Z, len(places) * Z)
    cells, exponents = (np.cumsum(opens_cell) - 1)[places], values[places].astype(np.int64) % Z
    repeated = ~negative
    repeated[places[np.unique(cells * Z + exponents, return_index=True)[1]]] = False
    table.refuse(repeated, f"repeats a shift of its block (mod {Z}), which would cancel it")
    return Code.from_blocks(shape, np.column_stack([*np.divmod(cells, shape[1]), exponents]), Z=Z)


def has_qc_header(numbers: Numbers) -> bool:
    """Whether the first row reads as `columns rows Z` for the rows below it."""
    header = numbers.row(0)
    if len(header) != 3 or numbers.rows < 2 or not (header >= 1).all():
        return False
    if (numbers.widths == 3).all():
        return bool(header[0] == 3 and numbers.rows - header[1] in (1, 2))
    return bool(numbers.widths[1] in header[:2] or numbers.rows - header[1] in (1, 2))


def read_qc(numbers: Numbers) -> Code:
    numbers.refuse_fractions()
    header = numbers.row(0)
    if len(header) != 3 or numbers.widths[0] != 3 or not (header >= 1).all():
        raise numbers.error_in(0, "a .qc file starts with three numbers: columns, rows and Z")
    columns, rows, Z = map(int, header)
    try:
        check_size(rows * Z, columns * Z)
    except InputError as error:
        raise numbers.error_in(0, str(error)) from None
    below = numbers.part(1)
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
    return replace(_exponent_code(below.part(0, rows), Z), punctured_blocks=punctured)


def has_shape_header(numbers: Numbers) -> bool:
    """Whether the first row holds just the two sizes of a table below it."""
    if numbers.rows < 2 or numbers.widths[1] == 2:
        return False
    return sorted(numbers.row(0)) == sorted([numbers.rows - 1, numbers.widths[1]])


def read_table(numbers: Numbers, Z: int | None, format: str | None) -> Code:
    """A bare table: exponents if Z is given, else the matrix itself."""
    table = numbers.part(1) if has_shape_header(numbers) else numbers
    table = table.without_column_numbers() if Z is None else table
    table.refuse_fractions()
    shape = table.rectangle()
    if shape == (1, 1):
        raise table.error_in(0, "a single number is no matrix")
    other = (table.values != 0) & (table.values != 1)
    if is_exponent_table(not other.any() and not len(table.added), Z, format):
        assert Z is not None
        return _exponent_code(table, Z)
    table.refuse(other, NEEDS_Z)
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
