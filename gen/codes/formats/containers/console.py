"""Matrices as MATLAB, Octave and SciPy print them, rewritten as plain rows on the same lines."""

import re

from gen.codes.formats.containers.request import Reading
from sim.common.errors import InputError

_COLUMNS = re.compile(r"[ \t#%]*+Columns? (\d{1,9})(?: (?:through|and|to) (\d{1,9}))?:?\s*")
_ENTRY = re.compile(r"(?m)^[ \t]*+\((\d+), ?(\d+)\)[ \t]++(?:->[ \t]++)?([-\d.]+|True)[ \t]*$")
_SIZES = re.compile(
    r"rows = (\d+), cols = (\d+)|shape \((\d+), (\d+)\)|^\s*(\d+)[×x](\d+) sparse", re.M
)


def with_whole_rows(text: str, reading: Reading) -> str:
    """Put side by side the parts of a wide table that stand under `Columns 1 through 8`."""
    if "Column" not in text:
        return text
    lines = text.split("\n")
    heads = [(at, found) for at, line in enumerate(lines) if (found := _COLUMNS.fullmatch(line))]
    if len(heads) < 2:
        return text
    places: list[int] = []
    done = 0
    for (at, head), end in zip(heads, [at for at, _ in heads[1:]] + [len(lines)], strict=True):
        first, last = int(head[1]), int(head[2] or head[1])
        if first != done + 1:
            raise InputError(f"line {at + 1}: column {done + 1} should come next, not {first}")
        rows = [k for k in range(at + 1, end) if re.match(r"\s*[-+\d.NI]", lines[k])]
        if odd := [k for k in rows if len(lines[k].split()) != last - done]:
            raise InputError(f"line {odd[0] + 1}: its heading promises {last - done} entries")
        if done and len(rows) != len(places):
            raise InputError(f"line {at + 1}: {len(rows)} rows follow, but {len(places)} above")
        places, lines[at] = places or rows, ""
        for place, row in zip(places, rows if done else (), strict=False):
            lines[place], lines[row] = f"{lines[place]} {lines[row]}", ""
        done = last
    reading.notes.append(f"{len(heads)} groups of columns side by side")
    return "\n".join(lines)


def as_triplets(text: str) -> tuple[str, tuple[int, int] | None] | None:
    """For lines such as `(3,1)  1`: plain triplets, and the matrix's size if a heading gives it."""
    if "(" not in text or len(_ENTRY.findall(text)) < max(text.count("(") - 3, 2):
        return None
    sizes = _SIZES.search(text)
    rows, columns = map(int, filter(None, sizes.groups())) if sizes else (0, 0)
    return _ENTRY.sub(r"\1 \2 \3", text), (rows, columns) if sizes else None
