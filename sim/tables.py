"""Min-sum's tables. Each lists a value for magnitudes 0, 1, 2...; its last holds for the rest."""

import operator
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

from sim.errors import InputError

Table: TypeAlias = tuple[int, ...]
ClassTables: TypeAlias = tuple[tuple[int, Table], ...]
"""By rising degree: the least degree of a class of nodes, and its table."""

LARGEST_ENTRY = 127
MOST_ENTRIES = 128
MOST_CLASSES = 7


def entry(table: Sequence[int], magnitude: int) -> int:
    return table[min(magnitude, len(table) - 1)]


def checked_table(name: str, given: Any) -> Table:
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
    if table[0] < 0 or not 0 < table[-1] <= LARGEST_ENTRY:
        raise InputError(
            f"{name} holds magnitudes from 0 to {LARGEST_ENTRY}, not all 0; "
            f"this one runs from {table[0]} to {table[-1]}"
        )
    return tuple(table[: table.index(table[-1]) + 1])


def checked_classes(name: str, given: Any) -> ClassTables:
    """From a mapping, or from pairs."""
    try:
        pairs = given.items() if isinstance(given, Mapping) else given
        found = [(operator.index(degree), table) for degree, table in pairs]
    except (TypeError, ValueError):
        raise InputError(f"{name} holds pairs of a degree and a table, not {given!r}") from None
    degrees = [degree for degree, _ in found]
    if len(set(degrees)) < len(degrees) or min(degrees, default=2) < 2:
        raise InputError(f"the degrees of {name} must differ and be 2 or more, not {degrees}")
    if len(found) > MOST_CLASSES:
        raise InputError(f"{name} holds up to {MOST_CLASSES} tables, not {len(found)}")
    return tuple(sorted((degree, checked_table(name, table)) for degree, table in found))
