"""The one place that finds the numbers in text, whether typed, pasted, or saved by a program.

Comments, brackets, quotes and separators are dropped. Prose above or below the numbers is a
title; anything else that is no number raises an error, so that no row is ever lost in silence.
"""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from gen.codes.formats.numbers import Numbers
from sim.errors import InputError

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_WORDS = {"-": "nan", "true": "1", "false": "0"}
_CELL = re.compile(rf"{_NUMBER}|\d+(?:&\d+)+|[-+]?inf|-|true|false", re.ASCII | re.IGNORECASE)
_PLAIN_LINE = re.compile(r"[-+0-9.eE \t]*")
# A spreadsheet's #N/A or #REF! is a broken cell, and starts no comment.
_COMMENT = re.compile(r"/\*.*?\*/|(?:#(?!N/A|[A-Z/0]+[!?]|#+[,;])|%|//).*")
_RULE = re.compile(r"(?=.*(?:---|===))[-=:|+ \t]*|\s*```\w*\s*")
_ASSIGNMENT = re.compile(r"^\s*(?:[A-Za-z_][^=]*=\s*)?(?:[A-Za-z_][\w.]*\(\s*)*(?=[\[{])")
_CALL_END = re.compile(r"(?<=[\]}])\s*(?:,\s*dtype\s*=\s*[\w.]+\s*)?\)+")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(?:,\d+(?:[eE][-+]?\d+)?)?|-")
_SEPARATORS = str.maketrans(",;|\"'", "     ")

_Row = tuple[int, list[str], tuple[int, ...]]
"""A row's line, its cells, and the places of its empty cells."""


def _gaps(line: str) -> tuple[int, ...]:
    separator = next((mark for mark in ";,|\t" if mark in line), None)
    if separator is None:
        return ()
    cells = line.rstrip(separator + ' \t"').split(separator)
    return tuple(place for place, cell in enumerate(cells) if not cell.strip(' \t"'))


def _unbracketed_rows(line: str) -> list[str]:
    """Tell decimal commas, and semicolons that end rows, from the ones that separate cells."""
    if "," in line:
        cells = line.replace(";", " ").replace('"', " ").split()
        if len(cells) > 1 and all(map(_DECIMAL_COMMA.fullmatch, cells)):
            return [line.replace(",", ".")]
    if ";" in line:
        pieces = [piece for piece in line.split(";") if piece.strip()]
        if all(len(piece.translate(_SEPARATORS).split()) > 1 for piece in pieces):
            return pieces
    return [line]


class _Brackets:
    """Rows inside [ ] or { }: MATLAB's end at `;` or a line's end, nested ones at their bracket."""

    def __init__(self) -> None:
        self.depth = 0
        self._cells: list[str] = []
        self._first_line = 0

    def _end_row(self) -> Iterator[_Row]:
        if self._cells:
            yield self._first_line, self._cells, ()
        self._cells = []

    def rows(self, number: int, line: str) -> Iterator[_Row]:
        continued = line.rstrip().endswith("...") and line.strip() != "..."
        for piece in re.split(r"([][{};])", line.rstrip()[:-3] if continued else line):
            if piece in ("[", "]", "{", "}", ";"):
                yield from self._end_row()
                self.depth += (piece in "[{") - (piece in "]}")
                if self.depth < 0:
                    raise InputError(f"line {number}: {piece} closes no bracket")
            else:
                self._first_line = self._first_line if self._cells else number
                self._cells += piece.replace(",", " ").split()
        if self.depth < 2 and not continued:
            yield from self._end_row()


def _rows(text: str) -> Iterator[_Row]:
    brackets, number = _Brackets(), 0
    for number, line in enumerate(text.split("\n"), 1):
        if not brackets.depth and _PLAIN_LINE.fullmatch(line) and "---" not in line:
            gapped = "\t\t" in line or line.startswith("\t")
            yield number, line.split(), _gaps(line) if gapped else ()
            continue
        line = _COMMENT.sub(" ", line)
        if _RULE.fullmatch(line):
            continue
        if opening := None if brackets.depth else _ASSIGNMENT.match(line):
            # A name above the row keeps a second matrix from joining the first.
            yield number, ["name"] if "=" in opening[0] else [], ()
            line = line[opening.end() :]
        if opening or brackets.depth:
            yield from brackets.rows(number, _CALL_END.sub("", line))
        else:
            for row in _unbracketed_rows(line):
                yield number, row.translate(_SEPARATORS).split(), _gaps(row)
    if brackets.depth:
        raise InputError(f"line {number}: the file ends inside a bracket; it is cut short")


def _is_prose(cells: list[str]) -> bool:
    """Whether a row with words is a title, and not a row of numbers with a slip in it."""
    words = [cell for cell in cells if not _CELL.fullmatch(cell)]
    lettered = sum(any(map(str.isalpha, word)) for word in words)
    numbers = sum(cell != "-" for cell in cells) - len(words)
    named = cells[0] in words and sum(map(str.isalpha, cells[0])) > 2 and numbers <= 3
    headed = any(sum(map(str.isalpha, word)) > 1 for word in words) or lettered == len(cells)
    return named or (numbers <= len(words) and (headed or cells[1:2] == ["="]))


def _parse(cells: list[str]) -> tuple[list[float], list[int]] | None:
    """A row's values and the places of those that follow an &, or None if it has a word."""
    if _PLAIN_LINE.fullmatch("".join(cells)):
        try:
            return list(map(float, cells)), []
        except ValueError:
            pass
    if not all(map(_CELL.fullmatch, cells)):
        return None
    values: list[float] = []
    added: list[int] = []
    for cell in cells:
        terms = _WORDS.get(cell.lower(), cell).split("&")
        added += range(len(values) + 1, len(values) + len(terms))
        values += map(float, terms)
    return values, added


def _not_a_number(line: int, cells: list[str]) -> InputError:
    word = next(cell for cell in cells if not _CELL.fullmatch(cell))
    return InputError(f"line {line}: {word[:30]!r} is not a number")


def _is_bit_string(cells: list[str]) -> bool:
    return len(cells) == 1 and len(cells[0]) > 2 and not cells[0].strip("01")


def read_numbers(text: str) -> Numbers:
    """The rows of numbers in text from `plain_text`.

    >>> numbers = read_numbers("My code\\nH = [1 0 1.0; 0, 1, 1];  % two checks")
    >>> numbers.values.reshape(numbers.rectangle()).tolist()
    [[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]]
    """
    values, starts, lines, added = array("d"), array("q", [0]), array("q"), array("q")
    gaps: dict[int, tuple[int, ...]] = {}
    prose_below: int | None = None
    bit_strings = False
    numeric_titles: list[tuple[int, list[str]]] = []
    for line, cells, empty in _rows(text):
        if not cells:
            continue
        bit_strings = (bit_strings or not lines) and _is_bit_string(cells)
        parsed = _parse(list(cells[0]) if bit_strings else cells)
        if parsed is None:
            if not _is_prose(cells):
                raise _not_a_number(line, cells)
            if sum(not _CELL.fullmatch(cell) for cell in cells) * 2 < len(cells):
                numeric_titles.append((line, cells))
            prose_below = prose_below or (line if lines else None)
            continue
        if prose_below:
            cause = "text between rows of numbers; keep one matrix in a file, and # on comments"
            raise InputError(f"line {prose_below}: {cause}")
        if empty:
            gaps[len(lines)] = empty
        added.extend(len(values) + place for place in parsed[1])
        values.extend(parsed[0])
        starts.append(len(values))
        lines.append(line)
    if not lines:
        raise InputError("it holds no rows of numbers")
    for line, cells in numeric_titles:
        if (np.diff(starts) == len(cells)).all():
            raise _not_a_number(line, cells)
    return Numbers(
        np.asarray(values), np.asarray(starts), np.asarray(lines), np.asarray(added), gaps
    )
