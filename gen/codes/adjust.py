"""What the user's flags do to a matrix once it is read: its orientation, Z and unsent columns."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gen.codes.circulants import largest_circulants, with_circulant_size
from gen.codes.code import Code, check_size
from sim.common.arrays import Flags
from sim.common.errors import InputError
from sim.decoder.graph import Graph

_LARGEST_RANKED = 20_000


def is_likely(code: Code) -> bool:
    """Whether it is wider than tall, and has a check for every column."""
    return code.m <= code.n and bool(code.block_counts.any(axis=0).all())


def _transposes_well(code: Code) -> bool:
    """Whether, transposed, every variable has a check and most have two, as in a likely code."""
    rows, columns = code.block_shape
    variables = np.bincount(code.blocks[:, 0], minlength=rows)
    checks = np.bincount(code.blocks[:, 1], minlength=columns)
    if code.punctured_blocks or variables.min() < 1 or variables.max() < 2 or checks.min() < 2:
        return False
    # Columns without a 4-cycle between them need pairs of checks of their own. A small or a dense
    # code does without, but not many times over.
    pairs = (variables * (variables - 1)).sum() * code.Z
    return bool(code.Z == 1 or pairs <= 2 * code.n * (code.n - 1))


def oriented(code: Code, transpose: bool | None) -> Code:
    """The code with checks as rows. With None, a matrix that is taller than wide is refused."""
    if transpose is None and code.m > code.n:
        cause = f"{code.m} rows (checks) but only {code.n} columns"
        # Redundant checks can leave room for a message, which only the rank tells.
        upright = code.n > _LARGEST_RANKED or bool(code.k)
        as_it_is = "pass --no-transpose if it is right as it is"
        if _transposes_well(code):
            advice = "pass --transpose" + f", or {as_it_is.removeprefix('pass ')}" * upright
            raise InputError(f"{cause}, so the matrix looks transposed: {advice}")
        raise InputError(
            f"{cause}, and it is no likely code the other way round either: check its layout"
            + f", or {as_it_is}" * upright
        )
    if not transpose:
        return code
    if code.punctured_blocks or code.shortened:
        raise InputError("a matrix with a puncturing line cannot be transposed")
    rows, columns = code.block_shape
    return Code.from_blocks((columns, rows), code.blocks[:, [1, 0, 2]] * (1, 1, -1), Z=code.Z)


def structured(code: Code, Z: int | None, flag: str = "--Z") -> Code:
    """The same matrix with circulants of size Z, or else with its own or the largest that fit."""
    if Z is None:
        return code if code.Z > 1 else largest_circulants(code.graph)
    if Z == code.Z:
        return code
    if resized := with_circulant_size(code.graph, Z):
        return resized
    raise InputError(
        f"{flag} {Z} does not fit this matrix, whose circulants have size "
        f"{structured(code, None).Z}; leave {flag} out"
    )


def scaled(code: Code, Z: int) -> Code:
    """The code with smaller circulants by WiMAX's rule: shift e becomes floor(e · Z / code.Z)."""
    blocks = code.blocks.copy()
    blocks[:, 2] = blocks[:, 2] * Z // code.Z
    if (merged := np.flatnonzero((blocks[1:] == blocks[:-1]).all(axis=1))).size:
        row, column, _ = blocks[merged[0]] + 1
        raise InputError(f"row {row}, column {column}: two shifts of the sum scale to the same one")
    return Code.from_blocks(code.block_shape, blocks, Z=Z, punctured_blocks=code.punctured_blocks)


def _column_mask(verb: str, columns: str | Iterable[int], n: int) -> Flags:
    spans = []
    for item in columns.split(",") if isinstance(columns, str) else columns:
        span = re.fullmatch(r"\s*(\d{1,18})(?:-(\d{1,18}))?\s*", str(item))
        if not span:
            raise InputError(f"--{verb} takes columns and ranges such as 0-103,200, not {item!r}")
        spans.append((int(span[1]), int(span[2] or span[1])))
    mask = np.zeros(n, bool)
    for first, last in spans:
        if not first <= last < n:
            raise InputError(f"cannot {verb} {first}-{last}: the columns run from 0 to {n - 1}")
        mask[first : last + 1] = True
    if mask.all():
        raise InputError(f"--{verb} leaves no column to send")
    return mask


def punctured(code: Code, columns: str | Iterable[int], *, more: bool = False) -> Code:
    """The code with just these columns punctured, or these `more`. Z shrinks if blocks split."""
    mask = _column_mask("puncture", columns, code.n) | (code.graph.punctured & more)
    if len(both := np.flatnonzero(mask & code.graph.shortened)):
        raise InputError(f"column {both[0]} cannot be both punctured and shortened")
    if not (~mask & ~code.graph.shortened).any():
        raise InputError("--puncture leaves no column to send")
    blocks = mask.reshape(code.block_shape[1], -1)
    if (blocks == blocks[:, :1]).all():
        return replace(code, punctured_blocks=tuple(np.flatnonzero(blocks[:, 0]).tolist()))
    split = largest_circulants(replace(code.graph, punctured=mask), code.name)
    return replace(split, conventions=code.conventions._replace(lanes=None))


def shortened(code: Code, columns: str | Iterable[int]) -> Code:
    """The code with these columns too fixed at 0 and not sent. Z stays as it is."""
    copies = (_column_mask("shorten", columns, code.n) | code.graph.shortened).reshape(-1, code.N)
    if (copies != copies[:, :1]).any():
        return shortened(code.flattened(), np.flatnonzero(copies).tolist())
    result = code.with_shortened(np.flatnonzero(copies[:, 0]))
    if not result.graph.sent.any():
        raise InputError("--shorten and the puncturing leave no column to send")
    return result


def idle_checks(graph: Graph) -> tuple[Flags, Flags]:
    """The checks that only work out a punctured column of their own, and those columns.

    They tell the other columns nothing. A column that holds a message bit is not counted.
    """
    checks, columns = np.zeros(graph.m, bool), np.zeros(graph.n, bool)
    while graph.punctured.any():
        left = ~checks[graph.edge_check]
        alone = np.bincount(graph.edge_variable[left], minlength=graph.n) == 1
        last = np.r_[np.diff(graph.edge_check) > 0, True]
        ends = left & last & (alone & graph.punctured)[graph.edge_variable]
        if not ends.any():
            break
        checks[graph.edge_check[ends]], columns[graph.edge_variable[ends]] = True, True
    return checks, columns


def without_idle_checks(graph: Graph) -> Graph:
    """Less its `idle_checks` and their columns. What is sent stays the same."""
    checks, columns = (~idle for idle in idle_checks(graph))
    if checks.all():
        return graph
    kept, number = checks[graph.edge_check], np.cumsum(columns) - 1
    shape = int(checks.sum()), int(columns.sum())
    ends = np.cumsum(checks)[graph.edge_check[kept]] - 1, number[graph.edge_variable[kept]]
    check_size(*shape)
    less = Graph.from_edges(shape, *ends, graph.punctured[columns], graph.shortened[columns])
    return less if graph.order is None else replace(less, order=number[graph.order])


def pruned(code: Code) -> Code:
    if (graph := without_idle_checks(code.graph)) is code.graph:
        return code
    if code.conventions.even:
        raise InputError(f"--prune would lose the subcode of {code.name}; puncture fewer columns")
    return largest_circulants(graph, code.name)
