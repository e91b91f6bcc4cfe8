"""The numbers of a text file, in rows, each with the line that it came from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim.arrays import Flags, Floats, Ints
from sim.errors import InputError

LARGEST_WHOLE = 1 << 53


@dataclass(frozen=True, eq=False)
class Numbers:
    """Row r is `values[starts[r]:starts[r + 1]]`. A lone `-` is NaN."""

    values: Floats
    starts: Ints
    lines: Ints
    added: Ints
    """The positions in `values` of the b in each `a&b`, which shares a's cell."""
    gaps: dict[int, tuple[int, ...]]
    """For each row that has empty cells before its last number, where they are."""

    @property
    def rows(self) -> int:
        return len(self.lines)

    @cached_property
    def widths(self) -> Ints:
        """The cells in each row."""
        return np.diff(self.starts - np.searchsorted(self.added, self.starts))

    def row(self, row: int) -> Floats:
        return self.values[self.starts[row] : self.starts[row + 1]]

    def part(self, first: int, last: int | None = None) -> "Numbers":
        """The rows from `first` up to, but without, `last`."""
        last = self.rows if last is None else last
        begin, end = self.starts[first], self.starts[last]
        return Numbers(
            self.values[begin:end],
            self.starts[first : last + 1] - begin,
            self.lines[first:last],
            self.added[(self.added >= begin) & (self.added < end)] - begin,
            {row - first: gaps for row, gaps in self.gaps.items() if first <= row < last},
        )

    def without_column_numbers(self) -> "Numbers":
        """These rows without the 0, 1, 2 ... that pandas puts above a table."""
        first = self.row(0)
        numbered = len(first) > 3 and np.array_equal(first, np.arange(len(first)))
        return self.part(1) if numbered and self.rows > 1 else self

    def line_of(self, position: int) -> int:
        return int(self.lines[np.searchsorted(self.starts[:-1], position, side="right") - 1])

    def error_at(self, position: int, cause: str) -> InputError:
        return InputError(f"line {self.line_of(position)}: {cause}")

    def error_in(self, row: int, cause: str) -> InputError:
        return InputError(f"line {self.lines[row]}: {cause}")

    def refuse(self, bad: Flags, cause: str) -> None:
        """Raise for the first value that `bad` marks, if any. `cause` follows the value."""
        if bad.any():
            position = int(bad.argmax())
            value = self.values[position]
            shown = "`-`" if np.isnan(value) else f"{value:.15g}"
            raise self.error_at(position, f"{shown} {cause}")

    def refuse_sums(self) -> None:
        if len(self.added):
            raise self.error_at(self.added[0], "a&b, a sum of circulants, needs an exponent table")

    def refuse_fractions(self) -> None:
        self.refuse(np.abs(self.values) >= LARGEST_WHOLE, "is too large")
        self.refuse(np.abs(self.values - np.rint(self.values)) > 0, "is not a whole number")

    def rectangle(self) -> tuple[int, int]:
        """The shape of these rows as a table; raises unless they are all alike."""
        sizes, counts = np.unique(self.widths, return_counts=True)
        usual = int(self.widths[0] if counts.max() == 1 else sizes[counts.argmax()])
        if len(sizes) > 1:
            odd, like = (self.widths != usual).argmax(), (self.widths == usual).argmax()
            cause = f"{self.widths[odd]} entries, where line {self.lines[like]} has {usual}"
            raise self.error_in(int(odd), cause)
        if self.gaps and (len(self.gaps) < self.rows or len(set(self.gaps.values())) > 1):
            row, gaps = next(iter(self.gaps.items()))
            raise self.error_in(row, f"cell {gaps[0] + 1} is empty; give every cell a number")
        return self.rows, usual
