"""Matrix Market. SciPy reads the mended text, once its sizes and entries have been checked."""

import io
import re

import numpy as np

from gen.codes.code import Code, check_size
from gen.codes.formats.containers.numbers import Numbers
from gen.codes.formats.containers.request import Reading
from gen.codes.formats.matrices.arrays import code_from_array
from sim.common.errors import InputError

BANNER = re.compile(r"^[ \t\"]*%%?MatrixMarket\b(.*)", re.MULTILINE | re.IGNORECASE)
_KINDS = re.compile(
    r"matrix (coordinate (?:integer|real|pattern)|array (?:integer|real)) (general|symmetric)\b"
)


def _check_coordinates(entries: Numbers, shape: list[int], count: int, width: int) -> None:
    if (odd := np.flatnonzero(entries.widths != width)).size:
        raise entries.error_in(odd[0], f"{entries.widths[odd[0]]} numbers, where {width} belong")
    if entries.rows > count:
        raise entries.error_in(count, f"entries go on after the {count} that the header gives")
    table = entries.values.reshape(-1, width)
    bad = np.zeros(table.shape, bool)
    bad[:, :2] = (table[:, :2] < 1) | (table[:, :2] > shape)
    entries.refuse(bad.ravel(), f"is outside the {shape[0]} × {shape[1]} matrix, counted from 1")
    bad[:, 2:] = (table[:, 2:] != 0) & (table[:, 2:] != 1)
    entries.refuse(bad.ravel(), "is neither 0 nor 1; only binary codes are read")
    repeated = np.ones(len(table), bool)
    repeated[np.unique(table[:, 0] * shape[1] + table[:, 1], return_index=True)[1]] = False
    if repeated.any():
        raise entries.error_in(int(repeated.argmax()), "this entry was given before")


def read_market(text: str, numbers: Numbers, reading: Reading) -> Code:
    from scipy.io import mmread

    banner = BANNER.search(text)
    kind = _KINDS.match(" ".join(re.findall(r"[-\w]+", banner[1].lower()))) if banner else None
    if not kind:
        line = text.count("\n", 0, banner.start()) + 1 if banner else 1
        raise InputError(
            f"line {line}: expected `%%MatrixMarket matrix`, then coordinate or array, "
            "then integer, real or pattern, then general or symmetric"
        )
    numbers.refuse_sums()
    numbers.refuse(~np.isfinite(numbers.values), "cannot stand in a Matrix Market file")
    numbers.refuse_fractions()
    sparse, symmetric = kind[1].startswith("coordinate"), kind[2] == "symmetric"
    sizes, entries = numbers.row(0).astype(np.int64).tolist(), numbers.part(1)
    if len(sizes) != 2 + sparse or min(sizes) < 1 or (symmetric and sizes[0] != sizes[1]):
        raise numbers.error_in(0, f"these are not the sizes of a {kind[2]} {kind[1]} matrix")
    try:
        check_size(*sizes)
    except InputError as error:
        raise numbers.error_in(0, str(error)) from None
    m, n = sizes[:2]
    count = sizes[2] if sparse else m * (m + 1) // 2 if symmetric else m * n
    width = 1 if not sparse else 2 if kind[1].endswith("pattern") else 3
    if sparse:
        _check_coordinates(entries, sizes[:2], count, width)
    if (found := len(entries.values) // width) != count:
        cause = "is cut short" if found < count else "goes on"
        raise numbers.error_in(-1, f"the file {cause}: it has {found} entries, not {count}")
    lines = (" ".join(["%d"] * width) + "\n") * count % tuple(entries.values.tolist())
    mended = f"%%MatrixMarket {kind[0]}\n{' '.join(map(str, sizes))}\n{lines}"
    return code_from_array(mmread(io.BytesIO(mended.encode()), spmatrix=False), reading)
