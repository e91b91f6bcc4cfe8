"""Radford Neal's `.pchk`, in 32-bit little-endian words.

After a mark and the two sizes, -r opens row r, c is a one in its column c, and 0 ends the file.
Rows and columns count from 1.
"""

import numpy as np

from gen.codes.code import Code, check_size
from gen.codes.formats.matrices.tables import plain_code
from sim.common.errors import InputError

MARKS = (b"\x80P\0\0", b"\x80G\0\0")
"""Those of a parity-check file and of a generator file."""
_HEADER = 3


def read_pchk(content: bytes) -> Code:
    if content.startswith(MARKS[1]):
        raise InputError("it is a generator file of Radford Neal's programs; give the .pchk file")
    words = np.frombuffer(content, "<i4", len(content) // 4)
    if len(words) <= _HEADER:
        raise InputError("the .pchk file is cut short inside its header")
    m, n, body = int(words[1]), int(words[2]), words[_HEADER:-1]
    check_size(m, n, int(np.count_nonzero(body > 0)))
    if len(content) % 4 or words[-1]:
        raise InputError("the .pchk file is cut short, or goes on: its last word is not the 0")
    opens_row = body < 0
    bad = (body == 0) | (body < -m) | (body > n)
    bad[:1] |= ~opens_row[:1]
    if bad.any():
        place = int(bad.argmax())
        raise InputError(
            f"byte {4 * (_HEADER + place) + 1}: {body[place]} is no row or column "
            f"of the {m} × {n} matrix in this place; the .pchk file is damaged"
        )
    if (opened := int(np.count_nonzero(opens_row))) > m:
        raise InputError(f"the .pchk file is damaged: it opens {opened:,} rows of {m:,}")
    rows = (-body[opens_row] - 1)[np.cumsum(opens_row) - 1]
    return plain_code((m, n), rows[~opens_row], body[~opens_row] - 1)
