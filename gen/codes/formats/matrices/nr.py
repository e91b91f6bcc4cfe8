"""5G NR's base graphs as TS 38.212 prints them: a row, a column, and a shift for each of 8 sets."""

from dataclasses import replace

import numpy as np

from gen.codes.code import Code, check_size
from gen.codes.formats.containers.numbers import Numbers, counts_up, inner_gaps, leading_gaps
from gen.codes.formats.containers.request import Reading
from gen.codes.formats.matrices.exponents import circulant_code
from sim.common.arrays import Array, Flags, Ints
from sim.common.errors import InputError

LIFTING_SETS = {
    a << j: index
    for index, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for j in range(8)
    if a << j <= 384
}
"""The set of each lifting size."""
_SETS = 8
_BASE_GRAPHS = {(46, 68, 316), (42, 52, 197)}
"""Rows, columns and entries."""


def _entries(numbers: Numbers) -> tuple[Numbers, Ints, Ints]:
    """The lines below the sets' numbers, with their rows and columns from 0.

    A line without a row belongs to the row above.
    """
    sets = numbers.row(0)
    table = numbers.part(int(len(sets) == _SETS and counts_up(sets) and numbers.rows > 1))
    values, has_row = table.whole("a 5G NR table"), table.widths == _SETS + 2
    odd = ~has_row & (table.widths != _SETS + 1)
    odd[0] = not has_row[0]
    margin = leading_gaps(table.gaps.get(0, ()))
    for row, gaps in table.gaps.items():
        # An empty cell anywhere but in the row's place would move the shifts to other sets.
        inner = inner_gaps(gaps, table.widths[row])
        odd[row] |= inner != tuple(range(margin + (not has_row[row])))
    if odd.any():
        cause = f"expected a row (or none, to repeat it), a column, and {_SETS} shifts"
        raise table.error_in(int(odd.argmax()), cause)
    rows = values[table.starts[:-1][has_row]][np.cumsum(has_row) - 1]
    columns = values[table.starts[1:] - _SETS - 1]
    origin = min(rows.min(), columns.min(), 1)
    return table, rows - origin, columns - origin


def _out_of_order(rows: Array, columns: Array) -> Flags:
    down = np.diff(rows)
    return np.asarray((down != 1) & ((down != 0) | (np.diff(columns) <= 0)))


def is_nr_table(numbers: Numbers) -> bool:
    """Whether most lines go along the rows of a base graph; a damaged table is still one."""
    if numbers.rows < 12 or np.isin(numbers.widths, (_SETS + 1, _SETS + 2)).mean() < 0.9:
        return False
    full = numbers.widths > _SETS
    columns = numbers.values[numbers.starts[1:][full] - _SETS - 1]
    has_row = numbers.widths[full] == _SETS + 2
    rows = numbers.first_column()[full][has_row]
    if not len(rows) or rows[0] not in (0, 1) or not np.isfinite([*rows, *columns]).all():
        return False
    rows = rows[np.maximum(np.cumsum(has_row) - 1, 0)]
    along = (rows[1:] == rows[:-1]).mean()
    return bool(rows[-1] > rows[0] and along > 0.5 and _out_of_order(rows, columns).mean() < 0.05)


def read_nr(numbers: Numbers, reading: Reading) -> Code:
    table, rows, columns = _entries(numbers)
    if (odd := np.flatnonzero(_out_of_order(rows, columns))).size:
        raise table.error_in(odd[0] + 1, "the rows, and each row's columns, must go up in order")
    if reading.scaling:
        raise InputError("5G NR's table has shifts for every size, so leave --scale-from out")
    if (Z := reading.Z) is None:
        raise InputError("it is a 5G NR table with a shift for each set; pass the lifting size --Z")
    if Z not in LIFTING_SETS:
        near = sorted(sorted(LIFTING_SETS, key=lambda size: abs(size - Z))[:2])
        raise InputError(f"5G NR has no lifting size {Z}; the nearest are {near[0]} and {near[1]}")
    m, n = int(rows.max()) + 1, int(columns.max()) + 1
    check_size(m * Z, n * Z, len(rows) * Z)
    chosen = np.zeros(len(table.values), bool)
    chosen[table.starts[1:] - _SETS + LIFTING_SETS[Z]] = True
    shifts, empty = table.only(chosen), np.zeros(len(rows), bool)
    # The standard takes its shifts mod Z.
    code = circulant_code(
        shifts, empty, rows * n + columns, (m, n), Z, replace(reading, reduce=True)
    )
    reading.notes.append(f"5G NR's set {LIFTING_SETS[Z]}")
    if (m, n, len(rows)) not in _BASE_GRAPHS:
        reading.doubts.append(
            f"its {len(rows)} entries in {m} × {n} are not a whole base graph of 5G NR, which has "
            "316 in 46 × 68, or 197 in 42 × 52; is a part missing?"
        )
    if not reading.punctured:
        reading.doubts.append(puncturing_reminder(Z))
    return code


def is_base_graph(code: Code) -> bool:
    """Whether a code, in whatever form it came, has the size and weight of one of 5G NR's."""
    return (*code.block_shape, len(code.blocks)) in _BASE_GRAPHS and code.Z in LIFTING_SETS


def puncturing_reminder(Z: int) -> str:
    return f"5G NR never sends its first two block columns; pass --puncture 0-{2 * Z - 1} for that"
