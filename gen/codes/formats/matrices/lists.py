"""Lists: of (row, column, shift), and of each check's columns."""

from dataclasses import replace

import numpy as np

from gen.codes.code import Code, check_size
from gen.codes.formats.containers.numbers import BLANK, Numbers
from gen.codes.formats.containers.request import Reading
from gen.codes.formats.matrices.exponents import circulant_code, empty_blocks
from gen.codes.formats.matrices.tables import plain_code
from sim.common.arrays import Flags, Ints
from sim.common.errors import InputError

_SIZES_LEFT_OUT = (
    "line {} was left out as the matrix's sizes; pass --header if so, or else --no-header"
)


def _in_threes(table: Numbers) -> Numbers:
    """With several (row, column, shift) on a line, each in a row of its own."""
    opens = np.flatnonzero(table.opens_cell)
    if not len(table.added) or (np.diff(opens, append=len(table.values)) != 3).any():
        return table
    starts, lines = np.append(opens, len(table.values)), table.lines[table.row_of[opens]]
    return replace(table, starts=starts, lines=lines, added=table.added[:0], gaps={})


def _places(table: Numbers) -> tuple[Numbers, Ints]:
    """The first two columns, as they are and as rows and columns from 0."""
    listed = table.only(np.arange(len(table.values)) - table.starts[table.row_of] < 2)
    places = listed.whole("the place of an entry").reshape(-1, 2)
    return listed, places - min(places.min(), 1)


def _distinct(values: Ints) -> int:
    return int(np.count_nonzero(np.diff(np.sort(values)))) + 1


def _evidence(table: Numbers) -> int:
    if table.rows < 5 or not table.is_rectangle or table.widths[0] not in (2, 3):
        return 0
    try:
        rows, columns = _places(table)[1].T
    except InputError:
        return 0
    m, n = int(rows.max()) + 1, int(columns.max()) + 1
    if min(m, n) < 2 or (_distinct(rows), _distinct(columns)) != (m, n):
        return 0
    if 2 * table.rows < 3 * max(m, n) or 2 * _distinct(rows * n + columns) < table.rows:
        return 0
    steps = (np.diff(keys) for keys in (rows * n + columns, columns * m + rows))
    if any((step >= 0).all() for step in steps):
        return 2
    return int(_distinct(rows * n + columns) == table.rows)


def _under_sizes(table: Numbers) -> bool:
    """Whether the first line holds the sizes of the list below, and is out of its order."""
    if table.rows < 2 or _evidence(table) == 2 or _evidence(table.part(1)) < 2:
        return False
    return sorted(table.row(0)[:2]) == sorted(_places(table.part(1))[1].max(axis=0) + 1)


def triplet_evidence(table: Numbers) -> int:
    """0 if these are no (row, column, shift), 1 if they could be, 2 if they are in order too."""
    table = _in_threes(table)
    return 2 if _under_sizes(table) else _evidence(table)


def read_triplets(table: Numbers, names: list[str], reading: Reading) -> Code:
    """Blocks as (row, column, shift), or without Z ones as (row, column) or (row, column, 1)."""
    table = _in_threes(table)
    if reading.header is None and _under_sizes(table):
        reading.doubts.append(_SIZES_LEFT_OUT.format(table.lines[0]))
        table = table.part(1)
    if (width := table.rectangle()[1]) not in (2, 3):
        raise table.error_in(0, f"{width} entries, where a row, a column and a shift belong")
    listed, places = _places(table)
    order = [name[:3].lower() for name in names] if len(names) == width else []
    if order[2:] in (["row"], ["col"]):
        raise InputError(f"its header is {', '.join(names)}, but the shift must come last")
    places = places[:, ::-1] if order[:2] == ["col", "row"] else places
    m, n = map(int, places.max(axis=0) + 1)
    check_size(m, n, len(places))
    beyond = len(places) > 2 and (np.sort(places[0]) > np.sort(places[1:].max(axis=0))).all()
    if beyond and reading.header is None:
        advice = "; pass --header if so" * reading.reads_well(header=True)
        raise table.error_in(0, f"this looks like the sizes, not an entry{advice}")
    _doubt_unused(places[:, 1], n, reading)
    cells = places[:, 0] * n + places[:, 1]
    shifts = table.only(np.arange(len(table.values)) - table.starts[table.row_of] >= 2)
    shifts.refuse(shifts.values == BLANK, "is no shift")
    if width == 3 and reading.Z is not None:
        if (shifts.values == 1).all():
            reading.doubts.append("every shift is 1; leave --Z out if these are a matrix's ones")
        empty = empty_blocks(shifts, reading.Z, reading)
        return circulant_code(shifts, empty, cells[shifts.row_of], (m, n), reading.Z, reading)
    cause = "is not 1; for a list of (row, column, shift), give the circulant size with --Z"
    shifts.refuse(shifts.values != 1, cause)
    refuse_repeats(listed, np.arange(len(cells)) * 2 + 1, cells)
    return plain_code((m, n), places[:, 0], places[:, 1])


def _doubt_unused(columns: Ints, n: int, reading: Reading) -> None:
    if unused := n - _distinct(columns):
        reading.doubts.append(
            f"the list leaves {unused:,} of its {n:,} columns in no check; is a part missing?"
        )


def refuse_repeats(table: Numbers, positions: Ints, keys: Ints) -> None:
    order = np.argsort(keys, kind="stable")
    repeated = np.zeros(len(table.values), bool)
    repeated[positions[order[1:][np.diff(keys[order]) == 0]]] = True
    table.refuse(repeated, "is listed twice for its row")


def trailing(table: Numbers, marked: Flags) -> Flags:
    """The marked values that no unmarked one follows in their row."""
    others = np.concatenate([[0], np.cumsum(~marked)])
    return np.asarray(others[table.starts[1:]][table.row_of] == others[:-1])


def listed_entries(table: Numbers) -> Numbers:
    """Each row's entries, without a count before them or marks that pad them."""
    if table.has_holes:
        table.rectangle()
    table = table.only(~trailing(table, ~np.isfinite(table.values) | (table.values < 0)))
    counts = table.first_column()
    if table.rows < 3 or not (counts >= 1).all():
        return table
    beyond = np.arange(len(table.values)) - table.starts[table.row_of] > counts[table.row_of]
    if (counts < table.widths).all() and not table.values[beyond].any():
        return table.only(~beyond).without_first_column()
    return table


def _without_zero_padding(table: Numbers) -> Numbers:
    """Zeros pad the rows if they come only at the rows' ends, and twice or after rising entries."""
    zeros = table.values == 0
    if not zeros.any() or (zeros != trailing(table, zeros)).any():
        return table
    kept = table.only(~zeros)
    return kept if (table.widths - kept.widths).max() > 1 or _rises(kept) else table


def _rises(table: Numbers) -> bool:
    return bool(((table.values[1:] > table.values[:-1]) | (np.diff(table.row_of) > 0)).all())


def _row_lists(table: Numbers) -> tuple[Numbers, Ints, int]:
    """The entries as they are and as columns from 0, and the number of columns."""
    lists = _without_zero_padding(listed_entries(table))
    columns = lists.whole("a list of columns")
    if not len(columns):
        raise InputError("the matrix has no ones")
    columns -= min(columns.min(), 1)
    return lists, columns, int(columns.max()) + 1


def row_list_evidence(table: Numbers) -> int:
    """0 if these are no lists of columns, 1 if they could be, 2 if no table looks so."""
    try:
        lists, columns, n = _row_lists(table)
    except InputError:
        return 0
    if lists.rows < 3 or n < 4 or _distinct(columns) < n or 2 * len(columns) < 3 * n:
        return 0
    if _distinct(lists.row_of * n + columns) < len(columns):
        return 0
    no_table = not table.is_rectangle or table.rows > table.widths[0]
    return 1 + (no_table and _rises(lists) and lists.rows < n and len(columns) >= 2 * n)


def _lists_under_sizes(table: Numbers) -> bool:
    sizes, rest = table.row(0), table.part(1)
    sizes = sizes[sizes != BLANK]
    if len(sizes) != 2 or rest.rows < 2 or rest.rows not in sizes:
        return False
    return bool(sizes.sum() - rest.rows - np.nan_to_num(rest.values, posinf=0).max() in (0, 1))


def read_row_lists(table: Numbers, reading: Reading) -> Code:
    if reading.header is None and _lists_under_sizes(table):
        reading.doubts.append(_SIZES_LEFT_OUT.format(table.lines[0]))
        table = table.part(1)
    lists, columns, n = _row_lists(table)
    check_size(lists.rows, n, len(columns))
    refuse_repeats(lists, np.arange(len(columns)), lists.row_of * n + columns)
    _doubt_unused(columns, n, reading)
    zeros = lists.values == 0
    if zeros.any() and (zeros == trailing(lists, zeros)).all():
        reading.doubts.append(
            "0 comes only at the ends of rows, and was read as a column; if it pads them, write -1"
        )
    reading.notes.append(f"columns count from {int(not zeros.any())}")
    return plain_code((lists.rows, n), lists.row_of, columns)
