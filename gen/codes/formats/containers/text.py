"""The one place that finds the numbers in text, whether typed, pasted, or saved by a program.

Prose above or below the numbers is a title; anything else that is no number raises an error, so
that no row is ever lost in silence.
"""

import math
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from gen.codes.formats.containers.cells import (
    CELL,
    EMPTY_WORDS,
    PLAIN_LINE,
    RULE,
    Row,
    lines_of,
    split_rows,
)
from gen.codes.formats.containers.numbers import Numbers, counts_up
from gen.codes.formats.containers.request import Reading
from sim.common.errors import InputError

_WORDS = {"-": math.nan, "--": math.nan, "---": math.nan, "true": 1.0, "false": 0.0}
_NO_GAPS: tuple[int, ...] = ()
_EMPTY = re.compile(EMPTY_WORDS, re.IGNORECASE)
_NUMBERED_ROW = re.compile(r"(?im)^( *+(?:row|check|layer)) +(\d+):? +(?=[-\dinf∞])")

Parsed = tuple[Row, list[float], list[int], tuple[int, ...]]
"""A row, its values, the places of those that follow an &, and the places of its empty cells."""


def _words(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell and not CELL.fullmatch(cell)]


def _not_a_number(row: Row) -> InputError:
    return InputError(f"line {row.line}: {_words(row)[0][:30]!r} is not a number")


def _is_prose(row: Row) -> bool:
    """Whether a row with words is a title, and not a row of numbers with a slip in it."""
    if all(cell[0].isalpha() and not CELL.fullmatch(cell) for cell in row.cells if cell):
        return True
    cells = " ".join(row.cells).split()
    words = [cell for cell in cells if not CELL.fullmatch(cell)]
    lettered = sum(any(map(str.isalpha, word)) for word in words)
    numbers = sum(bool(cell.strip("-")) for cell in cells if CELL.fullmatch(cell))
    named = cells[0] in words and sum(map(str.isalpha, cells[0])) > 2 and numbers <= 3
    headed = any(sum(map(str.isalpha, word)) > 1 for word in words) or lettered == len(cells)
    return named or (numbers <= len(words) and (headed or cells[1:2] == ["="]))


def _numbers_columns(row: Row) -> bool:
    """Whether the row is a word or two, and then 0, 1, 2 ..."""
    cells, words = list(filter(None, row.cells)), _words(row)
    rest = cells[len(words) :]
    if len(words) > 2 or len(rest) < 2 or not all(map(str.isdecimal, rest)):
        return False
    return counts_up(np.array(rest, float))


def _is_bit_string(cells: list[str]) -> bool:
    return len(cells) == 1 and len(cells[0]) > 2 and not cells[0].strip("01")


@dataclass
class Page:
    """Turns rows of cells into numbers, and remembers the words around them."""

    signed_infinity: bool = False
    """Whether NaN and Inf are values, as in frames, and not marks of empty blocks."""
    mark: str = ""
    skipped: list[Row] = field(default_factory=list)
    heading: Row | None = None
    """The row of words just above the first row of numbers."""
    ruled: bool = False
    """Whether Markdown's rule sets the first row of numbers apart as a header."""
    named: bool = False
    """Whether a name was taken off the front of each row."""
    had_header: bool = False
    had_labels: bool = False
    """Whether a row of column numbers, and a column of labels, have been taken off."""

    def _value(self, term: str) -> float:
        word = term.lower()
        if word in _WORDS:
            return _WORDS[word]
        if not _EMPTY.fullmatch(word):
            return float(int(word.rstrip("u"), 16) if word[:2] == "0x" else word.rstrip("u"))
        self.mark = self.mark or term
        if not self.signed_infinity:
            return math.inf
        return math.nan if not re.search("inf|∞", word) else -math.inf if "-" in word else math.inf

    def _parse(self, cells: list[str]) -> tuple[list[float], list[int]] | None:
        if PLAIN_LINE.fullmatch("".join(cells)):
            try:
                return list(map(float, cells)), []
            except ValueError:
                pass
        if not all(map(CELL.fullmatch, cells)):
            return None
        values: list[float] = []
        added: list[int] = []
        for cell in cells:
            terms = re.split(r"&|(?<=\d)\+", cell)
            added += range(len(values) + 1, len(values) + len(terms))
            values += map(self._value, terms)
        return values, added

    def parsed(self, rows: Iterable[Row]) -> Iterator[Parsed]:
        count, prose_below, bit_strings = 0, 0, False
        for row in rows:
            cells, gaps = row.cells, _NO_GAPS
            if cells is RULE:
                self.ruled = self.ruled or count == 1
                continue
            if "" in cells:
                gaps = tuple(place for place, cell in enumerate(cells) if not cell)
                cells = list(filter(None, cells))
            if not cells:
                continue
            bit_strings = (bit_strings or not count) and _is_bit_string(cells)
            parsed = self._parse(list(cells[0]) if bit_strings else cells)
            if parsed is None:
                if not _is_prose(row) and (count or not _numbers_columns(row)):
                    raise _not_a_number(row)
                self.skipped.append(row)
                self.heading = self.heading if count else row
                prose_below = prose_below or (row.line if count else 0)
                continue
            if prose_below:
                cause = "text between rows of numbers; keep the rows of one matrix together"
                raise InputError(f"line {prose_below}: {cause}")
            count += 1
            yield row, *parsed, () if bit_strings else gaps
        if not count:
            raise InputError("it holds no rows of numbers")

    def accept_heading(self) -> None:
        """The heading labels the columns, so it is no lost row."""
        self.skipped = [row for row in self.skipped if row is not self.heading]

    def lost_rows(self, width: int | None) -> list[str]:
        """Warnings for skipped lines that could be rows of this width, or of any if it is None."""
        doubts = []
        for row in self.skipped:
            cells, words = list(filter(None, row.cells)), _words(row)
            mostly_numbers = 2 * len(words) < len(cells)
            if not _is_prose(row) or (mostly_numbers and len(cells) == width):
                raise _not_a_number(row)
            # The labels of a header are all words, and all different.
            alike = len(set(words)) < len(cells) and "=" not in "".join(cells)
            if alike and (len(cells) == width if width else mostly_numbers):
                doubts.append(
                    f"line {row.line} could be a row, but was skipped as text for its "
                    f"{words[0][:30]!r}; mend it, or put # before it"
                )
        return doubts[:3]

    def left_out(self) -> list[str]:
        """A note of the lines of text that hold a number."""
        lines = {row.line for row in self.skipped if re.search(r"(?<!\w)\d", " ".join(row.cells))}
        listed = ", ".join(map(str, sorted(lines)[:8])) + " and more" * (len(lines) > 8)
        return [f"left out as text: line{'s' * (len(lines) > 1)} {listed}"] * bool(lines)

    def account_for_text(self, width: int | None, reading: Reading) -> None:
        reading.doubts.extend(self.lost_rows(width))
        reading.notes.extend(self.left_out())


def _name_and_rest(row: Row) -> tuple[str, list[str]] | None:
    """A row's leading name (`r1`, `row 1:`, `7:`) and its other cells, if these are numbers."""
    first = next((place for place, cell in enumerate(row.cells) if cell), None)
    if first is None or row.cells is RULE or CELL.fullmatch(row.cells[first]):
        return None
    colons = [k for k, cell in enumerate(row.cells[first : first + 3], first) if cell[-1:] == ":"]
    end = (colons[0] if colons else first) + 1
    name, rest = " ".join(row.cells[first:end]), row.cells[end:]
    is_name = name[0].isalpha() or name.endswith(":")
    if is_name and any(rest) and all(CELL.fullmatch(cell) for cell in rest if cell):
        return name, rest
    return None


def _row_names(rows: Iterable[Row]) -> set[int]:
    """Which of the rows start with a name. None do, unless all the table's rows do."""
    names: dict[int, tuple[str, int]] = {}
    unnamed = 0
    for order, row in enumerate(rows):
        if found := _name_and_rest(row):
            names[order] = found[0], len(found[1])
        elif any(row.cells) and not _words(row):
            # One row without a name may number the columns.
            cells = list(filter(None, row.cells))
            numbered = all(map(str.isdecimal, cells)) and counts_up(np.array(cells, float))
            if names or unnamed or not numbered:
                return set()
            unnamed += 1
    stems = {order: re.sub(r"\d+", "", name) for order, (name, _) in names.items()}
    if len(stems) < 2:
        return set()
    stem, sharing = Counter(stems.values()).most_common(1)[0]
    width = Counter(width for _, width in names.values()).most_common(1)[0][0]
    if 2 * sharing > len(names):
        chosen = {order for order in names if stems[order] == stem}
    else:
        chosen = {order for order in names if names[order][1] == width}
    # One word on every row could be a mark for an empty block.
    distinct = len({names[order][0] for order in chosen}) == len(chosen)
    return chosen if distinct and len(chosen) > 1 else set()


def _unnamed(rows: Iterable[Row], named: set[int]) -> Iterator[Row]:
    for order, row in enumerate(rows):
        found = _name_and_rest(row) if order in named else None
        if found:
            yield Row(row.line, found[1])
        elif row.cells is not RULE and any(row.cells) and not _words(row):
            yield Row(row.line, ["name", *filter(None, row.cells)])
        else:
            yield row


def read_page(text: str) -> tuple[Numbers, Page]:
    """The rows of numbers in text from `plain_text`, and what stood around them.

    >>> numbers, _ = read_page("My code\\nH = [1 0 1.0; 0, 1, 1];  % two checks")
    >>> numbers.values.reshape(numbers.rectangle()).tolist()
    [[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]]
    """
    # `row 1` is one name, where the rows count up so.
    if counts_up(np.array([number for _, number in _NUMBERED_ROW.findall(text)], float)):
        text = _NUMBERED_ROW.sub(r"\1\2: ", text)
    named = _row_names(split_rows(lines_of(text)))
    page, rows = Page(named=bool(named)), split_rows(lines_of(text))
    values, starts, lines, added = array("d"), array("q", [0]), array("q"), array("q")
    gaps: dict[int, tuple[int, ...]] = {}
    for row, numbers, sums, empty in page.parsed(_unnamed(rows, named) if named else rows):
        if empty:
            gaps[len(lines)] = empty
        if sums:
            added.extend(len(values) + place for place in sums)
        values.extend(numbers)
        starts.append(len(values))
        lines.append(row.line)
    floats = np.asarray(values)
    floats[np.isinf(floats)] = np.inf
    places = (np.asarray(starts), np.asarray(lines), np.asarray(added))
    return Numbers(floats, *places, gaps, page.mark or "Inf"), page
