"""A matrix among named values: AMD's SD-FEC YAML, sparse columns, or a table under any key."""

from dataclasses import replace
from typing import Any

import numpy as np

from gen.codes.circulants import as_circulants
from gen.codes.code import MAX_NODES, Code
from gen.codes.formats.containers.documents import SPARSE_COLUMNS, Record
from gen.codes.formats.containers.request import Reading
from gen.codes.formats.matrices.arrays import code_from_array
from sim.common.arrays import Ints
from sim.common.errors import InputError
from sim.common.settings import whole_number

_SIZE_KEYS = ("p", "Z", "z", "Zc", "qc_expansion_factor", "lifting_size", "circulant_size")
_SD_FEC_SIZES, _SD_FEC_COLUMNS, _SD_FEC_LENGTH = range(2, 513), 256, 32_768
"""What the block's registers hold, as Linux's xilinx_sdfec driver checks them."""


class _Fields:
    """A record's values, each taken out as it is used."""

    def __init__(self, record: Record) -> None:
        self.left = dict(record.fields)

    def number(self, *keys: str) -> int | None:
        key = next((key for key in keys if key in self.left), None)
        return None if key is None else whole_number(key, self.left.pop(key), 0, 64 * MAX_NODES)

    def numbers(self, key: str) -> Ints:
        if not isinstance(values := self.left.pop(key, None), list):
            raise InputError(f"{key} should be a list of numbers")
        return np.array([whole_number(f"each of {key}", x, 0, 1 << 40) for x in values], np.int64)

    def check(self, key: str, *right: int) -> None:
        if (given := self.number(key)) is not None and given not in right:
            raise InputError(f"its {key} is {given}, but its matrix has {right[0]}")


def _has_numbers(value: Any) -> bool:
    if isinstance(value, list | dict):
        return any(map(_has_numbers, value.values() if isinstance(value, dict) else value))
    return isinstance(value, int | float) and not isinstance(value, bool)


def _from_entries(entries: list[Any], fields: _Fields, Z: int | None) -> Code:
    keys = ("row", "col", "shift")
    for place, entry in enumerate(entries, 1):
        if not isinstance(entry, dict) or entry.keys() != {*keys}:
            raise InputError(f"entry {place} should have just a row, a col and a shift")
    if not Z:
        raise InputError("it gives no circulant size p; pass --Z")
    limits = dict(zip(keys, (MAX_NODES, MAX_NODES, Z - 1), strict=True))
    blocks = np.array(
        [
            [whole_number(f"entry {place}'s {key}", entry[key], 0, limits[key]) for key in keys]
            for place, entry in enumerate(entries, 1)
        ]
    )
    rows, columns = (blocks[:, :2].max(axis=0) + 1).tolist()
    fields.check("n", columns * Z)
    fields.check("k", (columns - rows) * Z)
    return Code.from_blocks((rows, columns), blocks, Z=Z)


def _from_sparse_columns(fields: _Fields, Z: int | None) -> Code:
    """As LDPCStorage.jl writes them: everything counts from 0, and a shift of Z means 0."""
    starts, rows = fields.numbers(SPARSE_COLUMNS), fields.numbers("rowval")
    shifts = fields.numbers("nzval") if Z else np.zeros_like(rows)
    rising = len(starts) > 1 and starts[0] == 0 and (np.diff(starts) >= 0).all()
    if not rising or starts[-1] != len(rows) or len(shifts) != len(rows):
        raise InputError("colptr should rise from 0 to the number of entries in rowval and nzval")
    if not Z and "nzval" in fields.left and (fields.numbers("nzval") != 1).any():
        raise InputError("nzval holds more than ones; if they are shifts, pass --Z")
    if Z and (shifts > Z).any():
        raise InputError(f"nzval holds {shifts.max()}, which is no shift of size {Z}")
    shape = fields.number("n_rows") or int(rows.max(initial=0)) + 1, len(starts) - 1
    fields.check("n_columns", shape[1])
    fields.check("n_stored_entries", len(rows))
    columns = np.repeat(np.arange(shape[1]), np.diff(starts))
    return Code.from_blocks(shape, np.c_[rows, columns, shifts], Z=Z or 1)


def read_record(record: Record, reading: Reading) -> Code:
    fields = _Fields(record)
    own = fields.number(*_SIZE_KEYS)
    if record.key == SPARSE_COLUMNS:
        code = _from_sparse_columns(fields, own or (reading.Z if "nzval" in fields.left else None))
    elif isinstance((table := fields.left.pop(record.key))[0], dict):
        code = _from_entries(table, fields, own or reading.Z)
    else:
        format = reading.format or ("exponents" if own else None)
        code = code_from_array(table, replace(reading, Z=own or reading.Z, format=format))
    unused = [str(key) for key, value in fields.left.items() if _has_numbers(value)]
    if unsent := [key for key in unused if "punct" in key.lower() or "short" in key.lower()]:
        reading.doubts.append(
            f"its {unsent[0]!r} was left out; name such columns with --puncture and --shorten"
        )
    if unused:
        reading.notes.append(f"left out the numbers of {', '.join(map(repr, unused[:8]))}")
    return code


def sd_fec_text(code: Code) -> str:
    """An LDPC code definition for the SD-FEC block of AMD's RFSoC devices."""
    import yaml

    table = as_circulants(code)
    (rows, columns), Z = table.block_shape, table.Z
    if Z not in _SD_FEC_SIZES or columns > _SD_FEC_COLUMNS or code.n > _SD_FEC_LENGTH:
        raise InputError(
            f"SD-FEC takes up to {_SD_FEC_COLUMNS} columns of circulants of size 2 to 512, and "
            f"{_SD_FEC_LENGTH:,} bits; this code has {columns:,} of size {Z}"
            + "; a lifting keeps large circulants with `build --keep-qc`"
            * (code.N > 1)
        )
    if rows >= columns:
        raise InputError("SD-FEC needs more columns than rows")
    entries = [{"row": r, "col": c, "shift": e} for r, c, e in table.blocks.tolist()]
    name = "".join(letter if letter.isalnum() and letter.isascii() else "_" for letter in code.name)
    definition = {"n": code.n, "k": code.n - code.m, "p": Z, "sm_array": entries}
    return yaml.safe_dump({name: definition}, default_flow_style=None, sort_keys=False)
