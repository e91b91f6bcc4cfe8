"""From lines of text to rows of cells. Comments, brackets, quotes and separators are dropped."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sim.common.errors import InputError

EMPTY_WORDS = (
    r"[-+]?(?:inf(?:inity)?|∞|\\infty|nan)|\$\\infty\$|(?:np|numpy|math)\.(?:nan|inf)"
    r"|none|null|n/?a"
)
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
CELL = re.compile(
    rf"{_NUMBER}|-?\d+(?:&-?\d+|\+\d+)+|0x[\da-f]{{1,16}}u?|\d+u|-{{1,3}}|true|false|{EMPTY_WORDS}",
    re.ASCII | re.IGNORECASE,
)
PLAIN_LINE = re.compile(r"[-+0-9.eE \t]*")
# A spreadsheet's #N/A or #REF! is a broken cell, and starts no comment.
LINE_COMMENT = r"(?:#(?!N/A|[A-Z/0]+[!?]|#+[,;|])|%|//).*"
COMMENT = re.compile(rf"/\*(?:(?!/\*).)*?\*/|{LINE_COMMENT}")
ASSIGNMENT = re.compile(r"\s*+(?:[A-Za-z_][^=]*=\s*)?(?:[A-Za-z_][\w.]*\(\s*)*(?=[\[{])")
ROW_BREAK = "\x1e"
"""Ends a row in the middle of a line, so that rewritten text keeps the file's line numbers."""
RULE = ["---rule---"]
"""The cells of the rule under a Markdown table's header."""

_RULE = re.compile(r"(?=.*(?:---|===))[-=:|+ \t]*|\s*+```\w*\s*")
_MARKDOWN_RULE = re.compile(r"\s*+\|?(?: *+:?-+:? *\|)+(?: *+:?-+:?)?\s*")
_CALL_END = re.compile(r"(?<=[\]}])\s*+(?:,\s*dtype\s*=\s*[\w.]+\s*)?\)+")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(?:,\d+(?:[eE][-+]?\d+)?)?|-|nan|inf", re.IGNORECASE)
_SEPARATORS = str.maketrans(",;|\"'", "     ")
_EMPHASIS = re.compile(r"(\*\*?|`|\$)([^*`$|]+)\1")


class Row(NamedTuple):
    line: int
    cells: list[str]
    """An empty cell is ""."""
    goes_on: bool = False
    """Whether the next row is the rest of this one, which was too long to hold."""


Line = tuple[int, str, bool]
"""A line's number, its text, and whether the next is more of the same line."""


def lines_of(text: str) -> Iterator[Line]:
    for number, line in enumerate(text.split("\n"), 1):
        for piece in line.split(ROW_BREAK) if ROW_BREAK in line else (line,):
            yield number, piece, False


def _cells(line: str) -> list[str]:
    marks = "|" if line.lstrip().startswith("|") else ";,|\t"
    separator = next((mark for mark in marks if mark in line), None)
    if separator is None:
        return line.translate(_SEPARATORS).split()
    cells = [piece.strip(' \t"') for piece in line.split(separator)]
    if not re.search(r"[\s,;|\"']", "".join(cells)):
        return cells
    split = []
    for cell in cells:
        words = cell.translate(_SEPARATORS).split()
        # Between separators, `check 1` is one label.
        label = 1 < len(words) < 4 and words[0][0].isalpha() and not CELL.fullmatch(words[0])
        split += [" ".join(words)] if label and ":" not in cell[:-3] else words or [""]
    return split


def _unbracketed_rows(line: str) -> list[str]:
    """Tell decimal commas, and semicolons that end rows, from the ones that separate cells."""
    if "," in line:
        cells = re.sub(r'[;|"]', " ", line).split()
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

    def _end_row(self, goes_on: bool = False) -> Iterator[Row]:
        if self._cells:
            yield Row(self._first_line, self._cells, goes_on)
        self._cells = []

    def rows(self, number: int, line: str, cut: bool) -> Iterator[Row]:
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
        if cut and len(self._cells) > 1:
            # One cell stays, so that a bracket at the start of the next piece has a row to end.
            last = self._cells.pop()
            yield from self._end_row(goes_on=True)
            self._cells = [last]
        elif self.depth < 2 and not continued and not cut:
            yield from self._end_row()


def split_rows(lines: Iterable[Line]) -> Iterator[Row]:
    brackets, number, piped = _Brackets(), 0, 0
    for number, line, cut in lines:
        if not brackets.depth and PLAIN_LINE.fullmatch(line) and "---" not in line:
            yield Row(number, _cells(line) if "\t" in line else line.split(), cut)
            continue
        line = COMMENT.sub(" ", line)
        piped = piped + 1 if "|" in line else 0
        if piped == 2 and _MARKDOWN_RULE.fullmatch(line):
            yield Row(number, RULE)
            continue
        if _RULE.fullmatch(line):
            continue
        if opening := None if brackets.depth else ASSIGNMENT.match(line):
            # A name above the row keeps a second matrix from joining the first.
            yield Row(number, ["name"] if "=" in opening[0] else [])
            line = line[opening.end() :]
        if opening or brackets.depth:
            yield from brackets.rows(number, _CALL_END.sub("", line), cut)
        else:
            rows = _unbracketed_rows(_EMPHASIS.sub(r"\2", line) if piped else line)
            for order, row in enumerate(rows, 1):
                yield Row(number, _cells(row), cut and order == len(rows))
    if brackets.depth:
        raise InputError(f"line {number}: the file ends inside a bracket; it is cut short")


def piped_row(cells: Iterable[str]) -> str:
    """Cells that another format has told apart, as a line that `split_rows` parts the same way."""
    texts = []
    for cell in cells:
        # To a spreadsheet, (1) is -1.
        bare = cell.strip() if re.fullmatch(r"\s*\(\d+\)\s*", cell) else cell.strip(" ()[]{}")
        terms = re.split(r"\s*+[,;&]\s*|\s+\+\s+|\s+", bare)
        # Only the whole table tells whether 3,0 is a pair or has a decimal comma.
        if re.fullmatch(r"-?\d+,\d+", cell.strip()):
            texts.append(bare)
        elif len(terms) > 1 and all(re.fullmatch(r"-?\d+", term) for term in terms):
            texts.append("&".join(terms))
        elif CELL.fullmatch(bare):
            texts.append("-" if bare == "---" else bare)
        else:
            # Nothing in a label may start a comment, a rule or another cell.
            texts.append(re.sub(r"""[\s,;|"'%#=*`$]|/(?=[/*])|--+""", "_", cell.strip()))
    return "|" + "|".join(texts) + "|"
