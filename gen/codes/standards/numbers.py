"""The files in `tables/`: sections under a [name], of lines of entries such as 3 or 3:17."""

from functools import cache
from importlib.resources import files
from typing import TypeAlias

Lines: TypeAlias = list[list[tuple[int, ...]]]


@cache
def sections(family: str) -> dict[str, Lines]:
    found: dict[str, Lines] = {}
    for line in (files(__package__) / "tables" / f"{family}.txt").read_text("utf-8").splitlines():
        if line.startswith("["):
            lines = found[line.strip("[]")] = []
        elif not line.startswith("#"):
            lines.append([tuple(map(int, entry.split(":"))) for entry in line.split()])
    return found


def entries(family: str, section: str) -> list[tuple[int, ...]]:
    """Each with the number of its line in front."""
    lines = sections(family)[section]
    return [(row, *entry) for row, line in enumerate(lines) for entry in line]


def plain_lines(family: str, section: str) -> list[list[int]]:
    return [[number for (number,) in line] for line in sections(family)[section]]
