"""Tell a matrix file's format from its content."""

from pathlib import Path

from gen.codes.code import Code
from gen.codes.formats import market, tables
from gen.codes.formats.alist import has_alist_weights, read_alist
from gen.codes.formats.arrays import code_from_array
from gen.codes.formats.binary import read_array
from gen.codes.formats.files import plain_text, read_bytes
from gen.codes.formats.numbers import Numbers
from gen.codes.formats.text import read_numbers


def _text_format(numbers: Numbers, Z: int | None) -> str | None:
    """`alist`, `qc`, or None for a bare table."""
    rectangular = bool((numbers.widths == numbers.widths[0]).all())
    if tables.has_shape_header(numbers):
        return None
    if has_alist_weights(numbers) and numbers.values.max() > 1:
        return "alist"
    if tables.has_qc_header(numbers):
        if rectangular and Z is not None:
            cause = "this could be a .qc header or a row of exponents"
            raise numbers.error_in(0, f"{cause}: pass --format qc or --format exponents")
        return "qc"
    # A damaged alist should get an alist's diagnosis.
    sized = numbers.widths[0] == 2 and numbers.values[:2].min() > 1
    return "alist" if sized and (not rectangular or (numbers.rows <= 2 and Z is None)) else None


def read_code(
    path: Path, *, Z: int | None = None, format: str | None = None, variable: str | None = None
) -> Code:
    """The matrix as the file has it. Errors name the line but not the file: see `blaming`."""
    content = read_bytes(path)
    if (array := read_array(content, variable)) is not None:
        return code_from_array(array, Z, format)
    text = plain_text(content)
    numbers = read_numbers(text)
    if market.BANNER.search(text):
        return market.read_market(text, numbers, Z, format)
    match format or _text_format(numbers, Z):
        case "alist":
            return read_alist(numbers)
        case "qc":
            return tables.read_qc(numbers)
    return tables.read_table(numbers, Z, format)
