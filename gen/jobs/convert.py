"""Write a code's parity-check or generator matrix for another tool."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gen.codes.circulants import as_circulants
from gen.codes.code import MAX_EDGES, Code
from gen.codes.formats.matrices.writing import WRITERS
from gen.store.load import load_matrix
from sim.common.errors import InputError, QcliftWarning
from sim.common.files import write_atomically
from sim.decoder.graph import Graph


def _generator(code: Code) -> Code:
    if not code.k:
        raise InputError("the code has no information bits, so it has no generator matrix")
    # About half of the parity part is ones.
    if code.k * (code.n - code.k) > 2 * MAX_EDGES:
        raise InputError(
            f"the {code.k:,} × {code.n:,} generator matrix is too large to write; "
            "`qclift encode` works without it"
        )
    return Code.from_graph(Graph.from_dense(code.encoder.generator()))


def convert(
    code: Any,
    out: str | os.PathLike[str],
    *,
    to: str | None = None,
    generator: bool = False,
    force: bool = False,
) -> dict[str, Any]:
    """Write H, or the systematic generator matrix, in the format that `to` or the extension names.

    The result's `puncturing_lost` says that the code has punctured columns that the file lacks.
    No file records shortening, which the result lists in `shortened`.
    """
    path = Path(out)
    format = to or path.suffix.lower().removeprefix(".")
    if format not in WRITERS:
        raise InputError(f"cannot tell how to write {path}: pass --to with {', '.join(WRITERS)}")
    loaded = load_matrix(code)
    matrix = _generator(loaded) if generator else loaded
    write_atomically(path, WRITERS[format](matrix), overwrite=force)
    result = {
        "out": str(path),
        "to": format,
        "rows": matrix.m,
        "columns": matrix.n,
        "Z": as_circulants(matrix).Z,
        "punctured": np.flatnonzero(loaded.graph.punctured).tolist(),
        "shortened": np.flatnonzero(loaded.graph.shortened).tolist(),
        "puncturing_lost": bool(loaded.punctured_blocks) and (generator or format != "qc"),
    }
    if loaded.conventions.even and not generator:
        lost = f"this file cannot record the subcode of {loaded.name}, so it gives other codewords"
        warnings.warn(lost, QcliftWarning, stacklevel=2)
    if generator:
        result["info_positions"] = loaded.encoder.info_positions.tolist()
    return result
