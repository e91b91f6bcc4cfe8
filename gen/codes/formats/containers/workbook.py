"""A sheet of an Excel workbook as text, whose lines are the sheet's rows."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import Any

from gen.codes.formats.containers.cells import piped_row
from gen.codes.formats.containers.files import damage_reported, plain_text
from sim.common.errors import InputError

MAX_CELLS = 1 << 20
_MAX_BYTES = 1 << 26
_MAX_TAGS = 5 * MAX_CELLS
_TOO_LARGE = f"the workbook is beyond the limit of {MAX_CELLS:,} cells or {_MAX_BYTES >> 20} MB"


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in content


def _has_formulas(content: bytes) -> bool:
    """Also refuses, while little is unpacked, what would be too large for openpyxl to hold."""
    tags, formulas = 0, False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
            raise InputError(f"{_TOO_LARGE}; save the sheet as CSV")
        for member in archive.infolist():
            with archive.open(member) as file:
                tail = b""
                while chunk := file.read(1 << 16):
                    if (tags := tags + chunk.count(b"<")) > _MAX_TAGS:
                        raise InputError(f"{_TOO_LARGE}; save the sheet as CSV")
                    formulas = formulas or bool(re.search(rb"[<:]f[ >/]", tail + chunk))
                    tail = chunk[-2:]
    return formulas


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    # The size that a sheet states may be wrong either way, and openpyxl would cut or pad to it.
    sheet.reset_dimensions()
    widest = 1
    for count, row in enumerate(sheet.iter_rows(), 1):
        widest = max(widest, len(row))
        if count * widest > MAX_CELLS:
            raise InputError(f"{_TOO_LARGE}; save the sheet as CSV")
        yield row


def _holds_numbers(value: object) -> bool:
    return bool(re.fullmatch(r"[-+.,;&()\s]*+\d[-+.,;&()\s\de]*|True|False", str(value)))


def _choose(book: Any, variable: str | None, flag: str) -> str:
    names = [
        sheet.title
        for sheet in book.worksheets
        if any(_holds_numbers(cell.value) for row in _rows(sheet) for cell in row)
    ]
    listed = ", ".join(map(repr, names))
    if not names:
        raise InputError("the workbook holds no numbers")
    if variable is not None and variable not in names:
        raise InputError(f"it has no sheet named {variable!r} with numbers; its sheets: {listed}")
    if variable is None and len(names) > 1:
        raise InputError(f"it holds several sheets ({listed}); choose one with {flag}")
    return variable or str(names[0])


def _refuse_uncalculated(values: Any, formulas: Any) -> None:
    """A formula that no spreadsheet has calculated has no value, and would pass for a blank."""
    for shown, written in zip(_rows(values), _rows(formulas), strict=True):
        for value, cell in zip(shown, written, strict=True):
            if cell.data_type == "f" and value.value is None and value.data_type == "n":
                raise InputError(
                    f"cell {cell.coordinate} has a formula but no value; open the workbook in a "
                    "spreadsheet and save it"
                )


def workbook_text(content: bytes, variable: str | None = None, flag: str = "--variable") -> str:
    from openpyxl import load_workbook

    # openpyxl warns of each style and extension that it passes over.
    with damage_reported(), warnings.catch_warnings(action="ignore"), ExitStack() as books:

        def book(data_only: bool) -> Any:
            opened = load_workbook(io.BytesIO(content), True, data_only=data_only, keep_links=False)
            return books.enter_context(closing(opened))

        has_formulas, values = _has_formulas(content), book(data_only=True)
        name = _choose(values, variable, flag)
        if has_formulas:
            _refuse_uncalculated(values[name], book(data_only=False)[name])
        rows = [
            ["" if cell.value is None else " ".join(str(cell.value).split()) for cell in row]
            for row in _rows(values[name])
        ]
    width = max(map(len, rows))
    if width == 1:
        # Lines of text that were pasted into one column.
        return plain_text("\n".join("".join(row) for row in rows).encode())
    lines = (piped_row(row + [""] * (width - len(row))) if any(row) else "" for row in rows)
    return plain_text("\n".join(lines).encode())
