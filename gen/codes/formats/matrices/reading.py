"""Tell a matrix file's format from its content."""

from dataclasses import replace

from gen.codes.code import Code
from gen.codes.formats.containers.binary import has_names, read_array
from gen.codes.formats.containers.console import as_triplets, with_whole_rows
from gen.codes.formats.containers.documents import chosen_record
from gen.codes.formats.containers.files import plain_text
from gen.codes.formats.containers.latex import from_latex
from gen.codes.formats.containers.numbers import Numbers
from gen.codes.formats.containers.request import Reading
from gen.codes.formats.containers.source import chosen_array
from gen.codes.formats.containers.sums import join_sums
from gen.codes.formats.containers.text import read_page
from gen.codes.formats.containers.workbook import is_workbook, workbook_text
from gen.codes.formats.matrices import alist, market, nr, pchk, tables
from gen.codes.formats.matrices.arrays import code_from_array
from gen.codes.formats.matrices.bare import likely_list, read_bare
from gen.codes.formats.matrices.keywords import has_keywords, read_keywords
from gen.codes.formats.matrices.records import read_record
from sim.common.errors import InputError


def _headed_format(numbers: Numbers, reading: Reading) -> str | None:
    """`alist`, `qc`, or None for a bare table or list."""
    rectangular = bool((numbers.widths == numbers.widths[0]).all())
    if tables.has_shape_header(numbers):
        return None
    if alist.has_alist_weights(numbers) and numbers.values.max() > 1:
        return "alist"
    alist.refuse_non_binary(numbers)
    if reading.header:
        return None
    # A damaged alist should get an alist's diagnosis.
    sized = numbers.widths[0] == 2 and numbers.values[:2].min() > 1 and not numbers.has_holes
    if tables.has_qc_header(numbers):
        if rectangular and reading.Z is not None and not numbers.has_holes:
            cause = "this could be a .qc header or a row of exponents"
            formats = reading.formats_that_read("qc", "exponents")
            raise numbers.error_in(0, cause + f": pass {formats}" * bool(formats))
        format = "qc"
    elif sized and (not rectangular or (numbers.rows <= 2 and reading.Z is None)):
        format = "alist"
    else:
        return None
    if format == "qc" and numbers.rows > 1 and numbers.part(1).is_rectangle:
        return format
    # A list whose first line is short by chance.
    is_list = likely_list(numbers, reading)[1] > (format == "alist")
    return None if is_list or nr.is_nr_table(numbers) else format


def _refuse_as_protograph(reading: Reading) -> None:
    if reading.format == "protograph":
        raise InputError("this is a sparse matrix, but --format protograph reads a full table")


def _read_printed(text: str, shape: tuple[int, int] | None, reading: Reading) -> Code:
    reading.heeded.add("format")
    code = read_bare(*read_page(text), replace(reading, format="triplets", header=False))
    if shape and shape != code.block_shape:
        reading.doubts.append(
            f"its heading says {shape[0]} × {shape[1]}, but its entries fill "
            f"{code.block_shape[0]} × {code.block_shape[1]}; is a part missing?"
        )
    return code


def _read_text(text: str, reading: Reading) -> Code:
    if "%" in text and market.BANNER.search(text):
        _refuse_as_protograph(reading)
        numbers, page = read_page(text)
        page.account_for_text(int(numbers.widths[-1]), reading)
        return market.read_market(text, numbers, reading)
    if record := chosen_record(text, reading):
        return read_record(record, reading)
    if has_keywords(text):
        return read_keywords(text, reading)
    if reading.format in (None, "triplets") and (printed := as_triplets(text)):
        return _read_printed(*printed, reading)
    reading.heeded.add("format")
    text = chosen_array(from_latex(with_whole_rows(text, reading)), reading)
    numbers, page = read_page(join_sums(text, reading))
    format = reading.format or _headed_format(numbers, reading)
    if format == "alist":
        # An alist's two halves prove that no line is lost.
        reading.notes.extend(page.left_out())
        return alist.read_alist(numbers)
    if format == "qc":
        page.account_for_text(int(numbers.widths[-1]), reading)
        return tables.read_qc(numbers, reading)
    may_be_sized = format in (None, "exponents", "dense", "protograph") and reading.header is None
    if may_be_sized and tables.has_shape_header(numbers):
        reading.notes.append(f"line {numbers.lines[0]} gives the sizes")
        numbers = numbers.part(1)
    return read_bare(numbers, page, reading)


def code_from_bytes(content: bytes, reading: Reading) -> Code:
    """The matrix as a file has it. Errors name the line but not the file: see `blaming`."""
    if content.startswith(pchk.MARKS):
        _refuse_as_protograph(reading)
        return pchk.read_pchk(content)
    reading.heeded.update(["variable"] * has_names(content))
    if is_workbook(content):
        return _read_text(workbook_text(content, reading.variable), reading)
    if (array := read_array(content, reading.variable)) is not None:
        return code_from_array(array, reading)
    return _read_text(plain_text(content), reading)
