"""The values of a text file of frames, a row at a time, however long the file or its lines."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, NamedTuple

from gen.codes.formats.containers.cells import COMMENT, Line, split_rows
from gen.codes.formats.containers.files import check_bytes
from gen.codes.formats.containers.numbers import inner_gaps
from gen.codes.formats.containers.text import Page, Parsed
from sim.common.errors import InputError

_LONGEST_PIECE = 1 << 18
_SHORTEST_REST = 1 << 10


class TextRows(NamedTuple):
    rows: int
    lines: dict[int, int]
    """For each number of values that a row has, the first line with that many."""
    doubts: list[str]
    notes: list[str]


def _cut(line: str) -> int:
    """Where a long line can be parted without harm to a number or a comment, or 0."""
    end = len(line) - _SHORTEST_REST
    start = max(0, end - _SHORTEST_REST)
    if COMMENT.search(line):
        return 0
    # Commas come last, since they may be decimal.
    for separator in (r"[\s;|][\s;|,]*+(?=.)", r",[\s,]*+(?=.)"):
        if found := re.compile(separator).search(line, start, end):
            return found.end()
    return 0 if line.strip("01") else end


def _lines(chunks: Iterable[str]) -> Iterator[Line]:
    number, held, limit = 1, "", _LONGEST_PIECE
    for chunk in chunks:
        *whole, last = chunk.split("\n")
        for line in whole:
            yield number, held + line, False
            number, held, limit = number + 1, "", _LONGEST_PIECE
        held += last
        if len(held) > limit and (cut := _cut(held)):
            yield number, held[:cut], True
            held = held[cut:]
        elif len(held) > limit:
            check_bytes(limit := 2 * len(held))
    yield number, held, False


def _check_values(parsed: Parsed, bits: frozenset[int]) -> None:
    row, values, added, _ = parsed
    if added:
        raise InputError(f"line {row.line}: a&b, a sum of circulants, needs an exponent table")
    if any(map(math.isnan, values)):
        cells = filter(None, row.cells)
        word = next(cell for cell, value in zip(cells, values, strict=True) if math.isnan(value))
        raise InputError(f"line {row.line}: {word!r} is not a number, and cannot stand in a frame")
    if bits and not bits.issuperset(values):
        other = next(value for value in values if value not in bits)
        raise InputError(f"line {row.line}: {other:.15g} is not a bit")


def _without_labels(rows: Iterator[Parsed]) -> Iterator[Parsed]:
    """Without the 0, 1, 2 ... that pandas puts above a table, and beside it under a blank."""
    first = next(rows)
    numbered = len(first[1]) > 3 and first[1] == list(range(len(first[1])))
    if not numbered or (second := next(rows, None)) is None:
        yield first
        yield from rows
        return
    indexed = len(second[1]) == len(first[1]) + 1 and second[1][0] == 0
    for count, (row, values, added, gaps) in enumerate(chain([second], rows)):
        if indexed and values[0] != count:
            raise InputError(f"line {row.line}: expected the row's number, {count}, first")
        yield row, values[indexed:], added, gaps


def spool_text(chunks: Iterable[str], spool: IO[bytes], *, bits: frozenset[int]) -> TextRows:
    """Write the text's values to `spool` as doubles. If there are `bits`, no others may come."""
    page, count, width, lines = Page(signed_infinity=True), 0, 0, dict[int, int]()
    margin: tuple[int, ...] | None = None
    for parsed in _without_labels(page.parsed(split_rows(_lines(chunks)))):
        _check_values(parsed, bits)
        row, values, _, gaps = parsed
        gaps = inner_gaps(gaps, len(values))
        margin = gaps if margin is None else margin
        if odd := set(gaps) ^ set(() if width else margin):
            cause = f"cell {width + min(odd) + 1} is empty in one row and not in another"
            raise InputError(f"line {row.line}: {cause}; give every cell a number")
        spool.write(array("d", values))
        width += len(values)
        if not row.goes_on:
            lines.setdefault(width, row.line)
            count, width = count + 1, 0
    if width:
        lines.setdefault(width, row.line)
    return TextRows(count + bool(width), lines, page.lost_rows(next(iter(lines))), page.left_out())
