"""Base codes named by a recipe: `KIND:n,COLUMNS,ROWS`, with an optional `@seed`.

COLUMNS and ROWS are each one degree, or a distribution `degree=fraction+degree=fraction` of the
edges, as in the polynomials lambda and rho. `protograph:ROWS,COLUMNS` is all ones.
"""

import math
import re

import numpy as np

from gen.codes.code import Code, check_size
from gen.codes.construction import construct
from gen.codes.protograph import MAX_PROTOGRAPH_EDGES, Protograph
from sim.common.arrays import Ints
from sim.common.errors import InputError

PAPER_IRREGULAR = "irregular:200,3=0.1115+4=0.8885,7=0.26+8=0.74"
_RECIPE = re.compile(r"(regular|irregular|peg):(\d{1,12}),([^,@]+),([^,@]+)(?:@(\d{1,18}))?")
_TERM = re.compile(r"(\d{1,4})(?:=(\d+\.?\d*|\.\d+))?")
_MAX_GROWN_COLUMNS = 70_000


def is_recipe(text: str) -> bool:
    """Whether the text is meant as a recipe, well formed or not."""
    return text.startswith(("regular:", "irregular:", "peg:", "protograph:"))


def _distribution(text: str) -> dict[int, float]:
    fractions: dict[int, float] = {}
    for term in text.split("+"):
        match = _TERM.fullmatch(term)
        if not match or int(match[1]) < 1 or int(match[1]) in fractions:
            raise InputError(f"{term!r} is not a new positive degree, alone or as degree=fraction")
        fractions[int(match[1])] = float(match[2] or 1)
    total = sum(fractions.values())
    if not math.isclose(total, 1, abs_tol=0.01):
        raise InputError(f"the fractions in {text!r} add up to {total:g}, not to 1")
    return {degree: share / total for degree, share in sorted(fractions.items()) if share}


def _nodes_per_edge(fractions: dict[int, float]) -> float:
    return sum(share / degree for degree, share in fractions.items())


def _degrees(fractions: dict[int, float], nodes: int) -> Ints:
    """The degree of each node, ascending, rounded so that the counts add up."""
    shares = [share / degree / _nodes_per_edge(fractions) for degree, share in fractions.items()]
    ends = np.rint(np.cumsum([0, *shares]) * nodes).astype(np.int64)
    return np.repeat(np.array(list(fractions), np.int64), np.diff(ends))


def _degree_sequences(kind: str, n: int, column_text: str, row_text: str) -> tuple[Ints, Ints]:
    columns, rows = _distribution(column_text), _distribution(row_text)
    regular = len(columns) == len(rows) == 1
    if kind == "regular" and not regular:
        raise InputError("a regular code has one column degree and one row degree")
    check_size(1, n)
    variable_degrees = _degrees(columns, n)
    edges = int(variable_degrees.sum())
    if regular and edges % max(rows):
        raise InputError(f"its {edges} ones do not fill rows of degree {max(rows)} evenly")
    m = round(edges * _nodes_per_edge(rows))
    check_size(m, n, edges)
    check_degrees = _degrees(rows, m)
    # Rounding leaves the two sides a few edges apart; the lightest or heaviest rows absorb that.
    while gap := edges - int(check_degrees.sum()):
        check_degrees[check_degrees.argmin() if gap > 0 else check_degrees.argmax()] += np.sign(gap)
    return variable_degrees, check_degrees


def _all_ones(text: str) -> Code:
    if not (match := re.fullmatch(r"protograph:(\d{1,9}),(\d{1,9})", text)):
        raise InputError("expected rows and columns, as in protograph:4,36")
    rows, columns = int(match[1]), int(match[2])
    if not 0 < rows < columns:
        raise InputError("it needs at least one row, and more columns than rows")
    if rows * columns > MAX_PROTOGRAPH_EDGES:
        raise InputError(f"a protograph has up to {MAX_PROTOGRAPH_EDGES:,} edges")
    return Protograph.from_counts(
        np.ones((rows, columns), int), name=f"protograph-{rows}x{columns}"
    )


def from_recipe(text: str, seed: int = 0) -> Code:
    """The code of a recipe, free of 4-cycles. A seed in the recipe overrides `seed`.

    >>> code = from_recipe("regular:96,3,6@1")
    >>> code.n, code.m, code.name
    (96, 48, 'regular-96-3-6-seed1')
    """
    try:
        if text.startswith("protograph:"):
            return _all_ones(text.replace(" ", ""))
        match = _RECIPE.fullmatch(text.replace(" ", ""))
        if not match:
            raise InputError(f"expected the form of regular:504,3,6 or {PAPER_IRREGULAR}")
        kind, n, seed = match[1], int(match[2]), int(match[5] or seed)
        if kind == "peg" and n > _MAX_GROWN_COLUMNS:
            raise InputError(f"edge growth is limited to {_MAX_GROWN_COLUMNS:,} columns")
        variable_degrees, check_degrees = _degree_sequences(kind, n, match[3], match[4])
        graph = construct(variable_degrees, check_degrees, grow=kind == "peg", seed=seed)
    except InputError as error:
        raise InputError(f"recipe {text!r}: {error}") from None
    degrees = ["_".join(map(str, np.unique(side))) for side in (variable_degrees, check_degrees)]
    return Code.from_graph(graph, name="-".join([kind, str(n), *degrees, f"seed{seed}"]))
