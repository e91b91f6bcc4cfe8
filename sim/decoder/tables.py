"""Min-sum's tables. Each lists a value for magnitudes 0, 1, 2...; its last holds for the rest."""

import operator
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any, TypeAlias

from sim.common.errors import InputError

Table: TypeAlias = tuple[int, ...]
ClassTables: TypeAlias = tuple[tuple[int, int, Table], ...]
"""For each class of edges: its least check degree, its least column weight, and its table."""
RescueTables: TypeAlias = tuple[tuple[int, Table], ...]
"""For each phase after the first: its iterations, and its table."""

RESTART: Table = (0,)
"""An iteration under this table leaves each variable with its input alone."""
LARGEST_ENTRY = 127
MOST_ENTRIES = 128
MOST_CLASSES = 7
MOST_RESCUE_PHASES = 15
_HIGHEST_THRESHOLD = 10


def entry(table: Sequence[int], magnitude: int) -> int:
    return table[min(magnitude, len(table) - 1)]


def levels_of(table: Sequence[int]) -> Table:
    return tuple(sorted(set(table)))


def checked_table(name: str, given: Any, *, may_restart: bool = False) -> Table:
    """Without repeats at its end, so that tables which act alike are equal.

    >>> checked_table("table", [0, 0, 2, 5, 5])
    (0, 0, 2, 5)
    """
    try:
        table = [operator.index(value) for value in given]
    except TypeError:
        raise InputError(f"{name} is a list of whole numbers, not {given!r}") from None
    if not 0 < len(table) <= MOST_ENTRIES:
        raise InputError(f"{name} has from 1 to {MOST_ENTRIES} entries, not {len(table)}")
    for before, after in pairwise(table):
        if after < before:
            raise InputError(f"{name} must never fall, but {after} follows {before}")
    if table[0] < 0 or table[-1] > LARGEST_ENTRY or not (table[-1] or may_restart):
        raise InputError(
            f"{name} holds magnitudes from 0 to {LARGEST_ENTRY}"
            + ", not all 0" * (not may_restart)
            + f"; this one runs from {table[0]} to {table[-1]}"
        )
    return tuple(table[: table.index(table[-1]) + 1])


def checked_thresholds(given: Any) -> tuple[float, ...]:
    try:
        thresholds = () if isinstance(given, str) else tuple(map(float, given))
    except (TypeError, ValueError):
        thresholds = ()
    if len(thresholds) not in (1, 3):
        raise InputError(
            f"read_thresholds lists one number for 2-bit reads or three for 3-bit, not {given!r}"
        )
    if not all(low < high for low, high in pairwise([0, *thresholds, _HIGHEST_THRESHOLD])):
        raise InputError(
            f"read_thresholds must rise, from above 0 to below {_HIGHEST_THRESHOLD}, where a cell "
            f"is at ±1; these are {', '.join(f'{t:g}' for t in thresholds)}"
        )
    return thresholds


def checked_classes(name: str, given: Any) -> ClassTables:
    try:
        found = [(operator.index(d), operator.index(w), table) for d, w, table in given]
    except (TypeError, ValueError):
        raise InputError(
            f"each of {name} is a check degree, a column weight and a table, not {given!r}"
        ) from None
    if any(min(degree, weight) < 1 for degree, weight, _ in found):
        raise InputError(f"the degrees and weights of {name} start at 1")
    if len(found) > MOST_CLASSES:
        raise InputError(f"{name} holds up to {MOST_CLASSES} tables, not {len(found)}")
    return tuple((degree, weight, checked_table(name, table)) for degree, weight, table in found)


def checked_rescue(name: str, given: Any) -> RescueTables:
    """With neighbours that have the same table made one, so that rescues which act alike are equal.

    >>> checked_rescue("rescue", [(1, [0, 0]), (4, [0, 3]), (5, [0, 3, 3])])
    ((1, (0,)), (9, (0, 3)))
    """
    try:
        found = [(operator.index(iterations), table) for iterations, table in given]
    except (TypeError, ValueError):
        raise InputError(
            f"each of {name} is a number of iterations and a table, not {given!r}"
        ) from None
    if any(iterations < 1 for iterations, _ in found):
        raise InputError(f"each of {name} lasts for 1 iteration or more")
    runs = groupby(found, lambda phase: checked_table(name, phase[1], may_restart=True))
    phases = tuple((sum(iterations for iterations, _ in run), table) for table, run in runs)
    if len(phases) > MOST_RESCUE_PHASES:
        raise InputError(f"{name} holds up to {MOST_RESCUE_PHASES} phases, not {len(phases)}")
    return phases


def class_number(classes: Sequence[Sequence[Any]], check_degree: Any, column_weight: Any) -> Any:
    """Of an edge, or of each in arrays: the last class that it is in, counted from 1, or else 0."""
    found = 0 * check_degree
    for number, (degree, weight, *_) in enumerate(classes, 1):
        found += (number - found) * ((check_degree >= degree) & (column_weight >= weight))
    return found
