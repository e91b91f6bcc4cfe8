"""The numbers of a file, in rows, each with the line that it came from."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sim.common.arrays import Array, Flags, Floats, Ints
from sim.common.errors import InputError

LARGEST_WHOLE = 1 << 53
BLANK = -np.inf


def counts_up(values: Array) -> bool:
    """Whether these are 0, 1, 2 ... or 1, 2, 3 ..., as the numbers of rows and columns are."""
    return len(values) > 1 and values[0] in (0, 1) and bool((values[1:] == values[:-1] + 1).all())


def leading_gaps(gaps: tuple[int, ...]) -> int:
    """How many empty cells come before a row's first number."""
    return sum(place == order for order, place in enumerate(gaps))


def inner_gaps(gaps: tuple[int, ...], width: int) -> tuple[int, ...]:
    """The empty cells that come before the last of a row's `width` numbers."""
    return tuple(place for order, place in enumerate(gaps) if place - order < width)


@dataclass(frozen=True, eq=False)
class Numbers:
    """Row r is `values[starts[r]:starts[r + 1]]`.

    A lone `-` is NaN, a word for an empty block is infinity, and a filled gap is `BLANK`.
    """

    values: Floats
    starts: Ints
    lines: Ints
    added: Ints
    """The positions in `values` of the b in each `a&b`, which shares a's cell."""
    gaps: dict[int, tuple[int, ...]] = field(default_factory=dict)
    """For each row that has empty cells, where they are."""
    mark: str = "Inf"
    """How the file spells an infinite value."""
    of_array: bool = False
    """Whether `lines` counts an array's rows."""

    @classmethod
    def from_array(cls, table: Array) -> "Numbers":
        """A table, or a table of sums whose terms lie along a third axis."""
        values = table.astype(float).ravel()
        mark = "NaN" if np.isnan(values).any() else "Inf"
        values[~np.isfinite(values)] = np.inf
        terms = table.shape[2] if table.ndim == 3 else 1
        added = np.flatnonzero(np.tile(np.arange(terms) > 0, values.size // terms))
        rows = np.arange(len(table) + 1)
        return cls(values, rows * table[0].size, rows[1:], added, {}, mark, True)

    @property
    def rows(self) -> int:
        return len(self.lines)

    @cached_property
    def widths(self) -> Ints:
        """The cells in each row, without its gaps."""
        return np.diff(self.starts - np.searchsorted(self.added, self.starts))

    @cached_property
    def opens_cell(self) -> Flags:
        opens = np.ones(len(self.values), bool)
        opens[self.added] = False
        return opens

    @cached_property
    def row_of(self) -> Ints:
        """The row of each value."""
        return np.repeat(np.arange(self.rows), np.diff(self.starts))

    @cached_property
    def has_holes(self) -> bool:
        """Whether gaps lie among the numbers, other than as a margin or a spacing column."""
        inner = {inner_gaps(gaps, self.widths[row]) for row, gaps in self.gaps.items()}
        return any(inner) and (len(inner) > 1 or len(self.gaps) < self.rows)

    def row(self, row: int) -> Floats:
        return self.values[self.starts[row] : self.starts[row + 1]]

    def first_column(self) -> Floats:
        """Each row's first value, or NaN for a row without any."""
        return np.where(self.widths > 0, np.append(self.values, 0)[self.starts[:-1]], np.nan)

    def part(self, first: int, last: int | None = None) -> "Numbers":
        """The rows from `first` up to, but without, `last`."""
        last = self.rows if last is None else last
        begin, end = self.starts[first], self.starts[last]
        return replace(
            self,
            values=self.values[begin:end],
            starts=self.starts[first : last + 1] - begin,
            lines=self.lines[first:last],
            added=self.added[(self.added >= begin) & (self.added < end)] - begin,
            gaps={row - first: gaps for row, gaps in self.gaps.items() if first <= row < last},
        )

    def only(self, kept: Flags) -> "Numbers":
        """The same rows with just these values, and without gaps."""
        before = np.concatenate([[0], np.cumsum(kept)])
        added = before[self.added[kept[self.added]]]
        starts = before[self.starts]
        return replace(self, values=self.values[kept], starts=starts, added=added, gaps={})

    def without_first_column(self) -> "Numbers":
        cell = np.cumsum(self.opens_cell) - 1
        return self.only(cell != (np.cumsum(self.widths) - self.widths)[self.row_of])

    def filled(self) -> "Numbers":
        """These rows with `BLANK` in their gaps, if that lines them up, and else as they are.

        Columns that are empty throughout are margins or spacing, and are left out.
        """
        if not self.gaps or (not self.has_holes and (self.widths == self.widths[0]).all()):
            return replace(self, gaps={})
        spans = self.widths.copy()
        spans[list(self.gaps)] += [len(gaps) for gaps in self.gaps.values()]
        if (spans != spans[0]).any():
            return self
        blank = np.zeros((self.rows, spans[0]), bool)
        for row, gaps in self.gaps.items():
            blank[row, gaps] = True
        blank = blank[:, ~blank.all(axis=0)]
        cells = np.append(np.flatnonzero(self.opens_cell), len(self.values))
        places = cells[np.cumsum(~blank)[blank.ravel()]]
        return replace(
            self,
            values=np.insert(self.values, places, BLANK),
            starts=self.starts + np.concatenate([[0], np.cumsum(blank.sum(axis=1))]),
            added=self.added + np.searchsorted(places, self.added, side="right"),
            gaps={},
        )

    def shown(self, position: int) -> str:
        value = self.values[position]
        if np.isfinite(value):
            return f"{value:.15g}"
        return "`-`" if np.isnan(value) else "an empty cell" if value == BLANK else self.mark

    def _row_at(self, position: int) -> int:
        return int(np.searchsorted(self.starts[:-1], position, side="right") - 1)

    def line_of(self, position: int) -> int:
        return int(self.lines[self._row_at(position)])

    def place_of(self, position: int) -> str:
        row = self._row_at(position)
        if not self.of_array:
            return f"line {self.lines[row]}"
        column = self.opens_cell[self.starts[row] : position + 1].sum()
        return f"row {self.lines[row]}, column {column}"

    def error_at(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.place_of(position)}: {cause}")

    def error_in(self, row: int, cause: str) -> InputError:
        return InputError(f"{'row' if self.of_array else 'line'} {self.lines[row]}: {cause}")

    def refuse(self, bad: Flags, cause: str) -> None:
        """Raise for the first value that `bad` marks, if any. `cause` follows the value."""
        if bad.any():
            position = int(bad.argmax())
            raise self.error_at(position, f"{self.shown(position)} {cause}")

    def refuse_sums(self) -> None:
        if len(self.added):
            raise self.error_at(self.added[0], "a&b, a sum of circulants, needs an exponent table")

    def refuse_fractions(self, exempt: Flags | None = None) -> None:
        """Marks of empty blocks pass, and so do the values that `exempt` marks."""
        passing = ~np.isfinite(self.values) if exempt is None else exempt
        values = np.where(passing, 0, self.values)
        self.refuse(np.abs(values) >= LARGEST_WHOLE, "is too large")
        self.refuse(values != np.rint(values), "is not a whole number")

    def whole(self, where: str) -> Ints:
        """The values, which must all be whole numbers from 0 up, each in a cell of its own."""
        self.refuse_sums()
        self.refuse(~np.isfinite(self.values) | (self.values < 0), f"cannot stand in {where}")
        self.refuse_fractions()
        return self.values.astype(np.int64)

    @property
    def is_rectangle(self) -> bool:
        return bool((self.widths == self.widths[0]).all()) and not self.has_holes

    def rectangle(self) -> tuple[int, int]:
        """The shape of these rows as a table; raises unless they are all alike."""
        if self.has_holes:
            cause = "cells are empty, but the rows differ in their number of separators"
            rows = (r for r, gaps in self.gaps.items() if inner_gaps(gaps, self.widths[r]))
            raise self.error_in(next(rows), f"{cause}; give every row all its cells")
        sizes, counts = np.unique(self.widths, return_counts=True)
        usual = int(self.widths[0] if counts.max() == 1 else sizes[counts.argmax()])
        if len(sizes) > 1:
            odd, like = (self.widths != usual).argmax(), (self.widths == usual).argmax()
            cause = f"{self.widths[odd]} entries, where line {self.lines[like]} has {usual}"
            raise self.error_in(int(odd), cause)
        return self.rows, usual
