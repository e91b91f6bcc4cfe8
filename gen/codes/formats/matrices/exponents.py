"""Which of a table's values are shifts and which mark empty blocks, in a file or in an array."""

import numpy as np

from gen.codes.code import Code, check_size
from gen.codes.formats.containers.numbers import Numbers
from gen.codes.formats.containers.request import Reading
from sim.common.arrays import Flags, Ints
from sim.common.errors import InputError

_LARGEST_UNSIGNED = {float(2**bits - 1): 2**bits - 1 for bits in (8, 16, 32, 64)}


def empty_blocks(table: Numbers, Z: int, reading: Reading) -> Flags:
    """The values that mark an empty block. A table has one mark: a second is a slip or a shift."""
    values = np.where(np.isnan(table.values), -1, table.values)
    empty = (values < 0) | np.isinf(values)
    top = values[~empty].max(initial=0)
    # 5G NR's tables hold 255 as a shift to be reduced, beside their -1.
    is_shift = top == 255 and (reading.reduce or empty.any())
    if top in _LARGEST_UNSIGNED and top >= Z and not is_shift:
        empty |= values == top
        reading.notes.append(f"{_LARGEST_UNSIGNED[top]} marks an empty block")
        if top == 255 and (values[~empty] >= Z).any():
            reading.doubts.append(
                "255 was read as an empty block; pass --reduce if it is a shift like the others"
            )
    if empty.any():
        first = int(empty.argmax())
        cause = f"and {table.shown(first)} cannot both mark an empty block; keep to one mark, "
        table.refuse(empty & (values != values[first]), cause + "and write shifts from 0 to Z - 1")
    table.refuse_fractions(empty)
    return empty


def _check_range(table: Numbers, beyond: Flags, Z: int, reading: Reading) -> None:
    reading.heeded.add("reduce")
    if reading.reduce or not beyond.any():
        return
    if reading.scaling:
        table.refuse(beyond, f"is no shift of a circulant of size {Z}, which --scale-from gives")
    largest = int(np.where(beyond, table.values, 0).argmax())
    reading.doubts.append(
        f"shifts of Z = {Z} and more were reduced mod Z ({beyond.sum():,} of them, up to "
        f"{table.shown(largest)} in {table.place_of(largest)}); if the table is for a larger size "
        f"Z0, pass --scale-from Z0 for WiMAX's rule, floor(e·{Z}/Z0), or else --reduce to confirm"
    )


def circulant_code(
    shifts: Numbers, empty: Flags, cells: Ints, shape: tuple[int, int], Z: int, reading: Reading
) -> Code:
    """The code whose block `cells[i]`, counted along the rows, has the shift `values[i]`."""
    places = np.flatnonzero(~empty)
    check_size(shape[0] * Z, shape[1] * Z, len(places) * Z)
    _check_range(shifts, ~empty & (shifts.values >= Z), Z, reading)
    cells, exponents = cells[places], shifts.values[places].astype(np.int64) % Z
    repeated = ~empty
    repeated[places[np.unique(cells * Z + exponents, return_index=True)[1]]] = False
    shifts.refuse(repeated, f"repeats a shift of its block (mod {Z}), which would cancel it")
    return Code.from_blocks(shape, np.column_stack([*np.divmod(cells, shape[1]), exponents]), Z=Z)


def exponent_code(table: Numbers, Z: int, reading: Reading) -> Code:
    shape, cells = table.rectangle(), np.cumsum(table.opens_cell) - 1
    terms = np.bincount(cells)
    if terms.min() > max(3, shape[1]):
        raise InputError(
            f"it has three dimensions, {shape[0]} × {shape[1]} × {terms.max()}, and looks like "
            "several tables rather than one of sums; keep one"
        )
    return circulant_code(table, empty_blocks(table, Z, reading), cells, shape, Z, reading)


def could_be_exponents(table: Numbers) -> bool:
    """Whether `--Z` would make a plausible code of the table.

    It would not of a sparse matrix over a larger field, or of bits with a slip: so many equal
    shifts close 4-cycles everywhere.
    """
    values = table.values[np.isfinite(table.values) & (table.values >= 0)]
    if not len(values) or min(table.rows, table.widths[0]) == 1 < table.rows:
        return False
    marks = len(table.values) - len(values)
    if len(table.added) or marks > len(table.values) // 10:
        return bool((values != 1).any())
    bits, zeros = (values <= 1).mean(), (values == 0).mean()
    return not ((len(values) > 12 and bits > 0.75) or (len(values) > 16 and zeros > 0.6))
