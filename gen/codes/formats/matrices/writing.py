"""A code in the formats that other tools read."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np

from gen.codes.circulants import as_circulants
from gen.codes.code import Code
from gen.codes.formats.containers.files import MAX_FILE_BYTES
from gen.codes.formats.frames.frames import bit_rows
from gen.codes.formats.matrices.alist import alist_text
from gen.codes.formats.matrices.records import sd_fec_text
from gen.codes.formats.matrices.tables import exponent_cells, qc_text
from sim.common.errors import InputError


def _sparse(code: Code) -> Any:
    from scipy.sparse import csr_matrix

    graph = code.graph
    # PyPI's ldpc takes the older matrix classes only, and only some element types.
    ones = np.ones(graph.edges, np.uint8)
    return csr_matrix((ones, graph.edge_variable, graph.check_start), shape=(graph.m, graph.n))


def _market(code: Code) -> bytes:
    from scipy.io import mmwrite

    stream = io.BytesIO()
    mmwrite(stream, _sparse(code).astype(np.int32), field="integer", symmetry="general")
    return stream.getvalue()


def _npz(code: Code) -> bytes:
    from scipy.sparse import save_npz

    stream = io.BytesIO()
    save_npz(stream, _sparse(code))
    return stream.getvalue()


def _matlab(code: Code) -> str:
    table = as_circulants(code)
    cells = exponent_cells(table)
    if any("&" in cell for row in cells for cell in row):
        raise InputError(
            "MATLAB's exponent tables cannot hold a sum of circulants; write qc or mtx"
        )
    width = max(len(cell) for row in cells for cell in row)
    rows = "\n".join("  " + " ".join(cell.rjust(width) for cell in row) for row in cells)
    return (
        "% H = ldpcQuasiCyclicMatrix(Z, P). Exponent e shifts the identity right by e columns,\n"
        "% and -1 is an empty block.\n"
        f"Z = {table.Z};\nP = [\n{rows}\n];\n"
    )


def _dense(code: Code, separator: str) -> bytes:
    if 2 * code.m * code.n > MAX_FILE_BYTES:
        raise InputError(f"a {code.m:,} × {code.n:,} matrix is too large to write in full; use mtx")
    return bit_rows(code.dense(), separator)


WRITERS: dict[str, Callable[[Code], str | bytes]] = {
    "alist": alist_text,
    "qc": qc_text,
    "mtx": _market,
    "npz": _npz,
    "m": _matlab,
    "yml": sd_fec_text,
    "yaml": sd_fec_text,
    "txt": lambda code: _dense(code, " "),
    "csv": lambda code: _dense(code, ","),
}
"""By each format's usual extension."""
