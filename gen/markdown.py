"""Markdown for datasheets."""

import re
from collections.abc import Iterable, Sequence


def plain(text: str) -> str:
    """Users' text as Markdown that shows it and does nothing else."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return re.sub(r"([\\`*_\[\]<>&|!#~$])", r"\\\1", printable)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
