"""Find the circulants in a matrix as it stands, without moving a row or a column."""

import math

import numpy as np

from gen.codes.code import Code
from sim.decoder.graph import Graph


def with_circulant_size(graph: Graph, Z: int, name: str = "code") -> Code | None:
    """The matrix as an array of Z × Z circulants, or None if it is no such array."""
    if graph.m % Z or graph.n % Z:
        return None
    # One pair of rows rules out nearly every wrong size, without a pass over the matrix.
    first = graph.variables_of(0)
    if set(first - first % Z + (first + 1) % Z) != set(graph.variables_of(1 % Z)):
        return None
    for per_node in (graph.check_degrees, graph.variable_degrees, graph.punctured):
        groups = per_node.reshape(-1, Z)
        if (groups != groups[:, :1]).any():
            return None
    shape = (graph.m // Z, graph.n // Z)
    checks, variables = graph.edge_check.astype(np.int64), graph.edge_variable
    keys = (checks // Z * shape[1] + variables // Z) * Z + (variables - checks) % Z
    diagonals, lengths = np.unique(keys, return_counts=True)
    if (lengths != Z).any():
        return None
    blocks = np.column_stack([*np.divmod(diagonals // Z, shape[1]), diagonals % Z])
    punctured = tuple(np.flatnonzero(graph.punctured[::Z]).tolist())
    code = Code.from_blocks(shape, blocks, Z=Z, punctured_blocks=punctured, name=name)
    return code.with_shortened(np.flatnonzero(graph.shortened))


def largest_circulants(graph: Graph, name: str = "code") -> Code:
    """The matrix with the largest Z that fits it; Z = 1 always does.

    >>> largest_circulants(Code.from_exponents([[0, 1], [2, -1]], Z=6).graph).Z
    6
    """
    common = math.gcd(graph.m, graph.n)
    sizes = (Z for Z in range(common, 0, -1) if common % Z == 0)
    return next(code for Z in sizes if (code := with_circulant_size(graph, Z, name)))


def as_circulants(code: Code) -> Code:
    """An unlifted code with the same H, rows in decoding order, as an exponent table needs."""
    in_order = np.array_equal(code.check_order, np.arange(len(code.check_order)))
    if code.Z > 1 and code.N == 1 and in_order:
        return code
    return largest_circulants(code.graph, code.name)
