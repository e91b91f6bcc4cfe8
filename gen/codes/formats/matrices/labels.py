"""Take the header and the column of row numbers off a table, where the content proves them."""

import re
from itertools import pairwise, takewhile

import numpy as np

from gen.codes.formats.containers.numbers import BLANK, Numbers, counts_up, inner_gaps, leading_gaps
from gen.codes.formats.containers.request import Reading
from gen.codes.formats.containers.text import Page
from sim.common.arrays import Floats

_CORNER = re.compile(r"(?i)(rows?|index|idx|id|no|layer|check|unnamed)(?![a-z]).*|\w+[\\/]\w+|_")


def _is_series(names: list[str]) -> bool:
    """Whether these are like c1, c2, c3 or like A, B, C."""
    if len(names) < 2:
        return False
    if all(len(name) == 1 for name in names):
        return all(ord(b) == ord(a) + 1 for a, b in pairwise(names))
    numbered = all(re.search(r"\d", name) for name in names)
    return numbered and len({re.sub(r"\d+", "", name) for name in names}) == 1


def heading_names(page: Page) -> list[str]:
    return list(filter(None, page.heading.cells)) if page.heading else []


def _is_header(names: list[str], table: Numbers) -> bool:
    return len(names) == table.widths[0] and _is_series(names)


def _heading_leaves_a_column(page: Page, numbers: Numbers, table: Numbers) -> bool:
    """Whether the words above the table show that its first column holds labels."""
    names, width, first = heading_names(page), table.widths[0], table.first_column()
    if not page.heading or not table.is_rectangle:
        return False
    if len(names) == width - 1:
        indent = len(list(takewhile(lambda cell: not cell, page.heading.cells)))
        corner_is_empty = indent > leading_gaps(numbers.gaps.get(0, ()))
        distinct = np.isfinite(first).all() and len(np.unique(first)) == len(first)
        evident = corner_is_empty and _is_series(names) and bool(distinct)
        return evident or (counts_up(first) and (corner_is_empty or _is_series(names)))
    apart = _is_series(names[1:]) or bool(_CORNER.fullmatch(names[0]))
    return len(names) == width and counts_up(first) and apart and not _is_series(names)


def _has_empty_corner(numbers: Numbers, body: Numbers) -> bool:
    """Whether the first row numbers all columns but the first, which numbers the other rows."""
    gaps = numbers.gaps.get(0, ())
    if gaps and leading_gaps(gaps) <= leading_gaps(numbers.gaps.get(1, ())):
        return False
    fits = body.is_rectangle and body.widths[0] == numbers.widths[0] + 1
    return bool(fits and counts_up(numbers.row(0)) and counts_up(body.first_column()))


def _are_bits(values: Floats) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def without_labels(numbers: Numbers, page: Page, reading: Reading) -> Numbers:
    """The table's own cells, with its gaps filled. What was left out goes into the notes."""
    table, header, labels = numbers.filled(), reading.header, reading.row_labels
    dense = reading.format == "dense" or (reading.format is None and reading.Z is None)
    names = heading_names(page)
    headed = _is_header(names, table)
    if page.named or (labels is not False and _heading_leaves_a_column(page, numbers, table)):
        # With names on the rows, a heading that is no title is the header.
        if headed := not page.named or len(names) - table.widths[0] in (0, 1):
            page.accept_heading()
        labels = not page.named
    # --header may mean the words, which are gone already.
    if header and not counts_up(numbers.row(0)):
        header = not headed and len(names) - table.widths[0] not in (0, -1)
    elif headed and not header:
        header = False
    if header is not False and numbers.rows > 1:
        first, body = numbers.row(0), numbers.part(1).filled()
        if _has_empty_corner(numbers, body):
            header, labels = True, labels is not False
        elif header is None and counts_up(first) and len(first) == body.widths[0]:
            header = dense and len(first) > 3 and _are_bits(body.without_first_column().values)
            if page.ruled and not header:
                header = True
                reading.doubts.append(
                    f"line {numbers.lines[0]} was left out as the Markdown table's header; "
                    "pass --header if so, or --no-header if it is a row"
                )
        if header:
            table, page.had_header = body, True
            reading.notes.append(f"line {numbers.lines[0]} is a header")
    if labels is None and dense and table.rows > 2 and counts_up(table.first_column()):
        labels = table.widths.min() > 2 and _are_bits(table.without_first_column().values)
    if labels and table.has_holes:
        table.rectangle()
    if labels or page.named:
        page.had_labels = True
        reading.notes.append("the first column holds labels")
    if labels:
        table = table.without_first_column()
    if not len(table.values):
        raise table.error_in(0, "nothing is left of the table without its labels")
    return table


def _numbered_above(table: Numbers) -> bool:
    first = table.row(0)[table.opens_cell[: table.starts[1]] & (table.row(0) != BLANK)]
    whole = len(first) >= len(table.row(0)) - 1
    return table.rows > 1 and len(first) > 3 and whole and counts_up(first)


def doubt_header(table: Numbers, page: Page, reading: Reading) -> None:
    """Warn of a first row that is read as shifts, though it counts as column numbers do."""
    known = reading.header is not None or _is_header(heading_names(page), table)
    if not known and not page.had_header and _numbered_above(table):
        reading.doubts.append(
            f"the first row (line {table.lines[0]}) looks like column numbers, but was read as "
            "shifts; pass --header to leave it out, or --no-header if it is a row"
        )


def doubt_row_labels(table: Numbers, page: Page, reading: Reading) -> None:
    """Warn of a first column that is read as entries, though it counts as row numbers do."""
    known = reading.row_labels is not None or _is_header(heading_names(page), table)
    column = table.first_column()
    # A second header may number the columns, or hold only dashes.
    if not counts_up(column) and (_numbered_above(table) or np.isnan(table.row(0)).all()):
        column = column[1:]
    if not known and not page.had_labels and len(column) > 2 and counts_up(column):
        reading.doubts.append(
            "the first column looks like row numbers, but was read as entries; pass --row-labels "
            "to leave it out, or --no-row-labels if it is a column"
        )


def refuse_labels_elsewhere(table: Numbers, page: Page) -> None:
    """A header may show that a later column numbers the rows."""
    names = heading_names(page)
    if len(names) != table.widths[0] or len(table.added):
        return
    for place, name in enumerate(names[1:], 1):
        if _CORNER.fullmatch(name) and counts_up(table.values[place :: len(names)]):
            raise table.error_in(0, f"the column {name!r} numbers the rows; put it first")


def doubt_spacing(numbers: Numbers, table: Numbers, reading: Reading) -> None:
    """Warn of an empty column inside the table, unless there is one between every two."""
    if len(numbers.gaps) < numbers.rows:
        return
    inner = (inner_gaps(gaps, numbers.widths[row]) for row, gaps in numbers.gaps.items())
    common = sorted(set.intersection(*map(set, inner)))
    spacing = common[leading_gaps(tuple(common)) :]
    if 0 < len(spacing) < table.widths[0] - 1:
        reading.doubts.append(
            f"cell {spacing[0] + 1} is empty in every row, and was left out as spacing; "
            "write -1 there if it is a column of empty blocks"
        )
