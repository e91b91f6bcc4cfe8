"""Numbers without a header of sizes: tell a table from a list, and read it."""

from collections.abc import Callable
from dataclasses import replace

from gen.codes.code import Code
from gen.codes.formats.containers.numbers import Numbers
from gen.codes.formats.containers.request import Reading
from gen.codes.formats.containers.text import Page
from gen.codes.formats.matrices import dvb, labels, lists, nr
from gen.codes.formats.matrices.protograph import read_protograph
from gen.codes.formats.matrices.tables import read_table
from sim.common.errors import InputError

_LISTS: dict[str, tuple[str, Callable[[Numbers], int]]] = {
    "triplets": ("a list of (row, column, shift)", lists.triplet_evidence),
    "dvb": ("a DVB table of parity addresses", dvb.dvb_evidence),
    "row-lists": ("a list of each check's columns", lists.row_list_evidence),
}
LIST_FORMATS = ("nr", *_LISTS)


def likely_list(table: Numbers, reading: Reading) -> tuple[str, int]:
    """The list format that fits best, and its evidence: 2 to read it, 1 to offer it, or 0."""
    wide = table.is_rectangle and table.rows <= table.widths[0]
    if (wide and reading.Z is not None and not len(table.added)) or not (table.values > 1).any():
        return "", 0
    evidence = {format: weigh(table) for format, (_, weigh) in _LISTS.items()}
    if wide and reading.Z is not None:
        # Sums of three fit only triplets, several to a line.
        return "triplets", 2 * (evidence["triplets"] == 2)
    if table.is_rectangle and reading.Z is not None and not (table.values >= reading.Z).any():
        # It is a fine table of shifts, so only strong evidence counts against that.
        evidence = {k: weight for k, weight in evidence.items() if weight == 2 or k == "triplets"}
    return max(evidence.items(), key=lambda item: item[1])


def _detected(table: Numbers, reading: Reading) -> tuple[str | None, str]:
    """The list format to read, if any, and else advice for an error."""
    format, evidence = likely_list(table, reading)
    if not evidence:
        return None, ""
    kind = _LISTS[format][0]
    if evidence == 1 and not reading.reads_well(format=format):
        return None, ""
    if reading.transpose is not None and reading.Z is not None and table.is_rectangle:
        reading.doubts.append(
            f"it was read as an exponent table, but looks like {kind}; pass --format {format} "
            "for that, or --format exponents"
        )
        return None, ""
    if evidence == 2:
        reading.doubts.append(f"it was read as {kind}; pass --format {format} to confirm that")
        return format, ""
    if not table.is_rectangle or table.rows > table.widths[0]:
        raise InputError(
            f"it is no likely table, but could be {kind}: pass --format {format} if so"
        )
    return None, f"; if it is {kind}, pass --format {format}"


def read_bare(numbers: Numbers, page: Page, reading: Reading) -> Code:
    format, advice = reading.format, ""
    if format == "nr" or (format is None and nr.is_nr_table(numbers)):
        page.accept_heading()
        page.account_for_text(None, reading)
        return nr.read_nr(numbers, reading)
    if numbers.of_array:
        reading = replace(reading, header=bool(reading.header), row_labels=bool(reading.row_labels))
    reading.heeded.update(("header", "row_labels"))
    table = labels.without_labels(numbers, page, reading)
    if format is None:
        format, advice = _detected(table, reading)
    ragged = format in ("dvb", "row-lists")
    page.account_for_text(None if ragged else int(table.widths[0]) + page.named, reading)
    match format:
        case "triplets":
            return lists.read_triplets(table, labels.heading_names(page), reading)
        case "row-lists":
            labels.doubt_row_labels(table, page, reading)
            return lists.read_row_lists(table, reading)
        case "protograph":
            return read_protograph(table, reading)
        case "dvb":
            return dvb.read_dvb(table, reading)
    code = read_table(table, reading, advice)
    if reading.Z is not None and format != "dense":
        labels.refuse_labels_elsewhere(table, page)
        labels.doubt_header(table, page, reading)
        labels.doubt_row_labels(table, page, reading)
        labels.doubt_spacing(numbers, table, reading)
    return code
