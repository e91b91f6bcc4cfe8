"""One named array of a source file, on the lines where it stands."""

import math
import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from gen.codes.formats.containers.cells import CELL, LINE_COMMENT
from gen.codes.formats.containers.languages import respelt
from gen.codes.formats.containers.request import Reading
from sim.common.errors import InputError

_DEFINITION = re.compile(
    r"(?<![\w.])([A-Za-z_][\w.]*+)\s*+((?:\[[^][\n]*+\]\s*+)*+)(?:PROGMEM\s*+)?=\s*+(?:\.\.\.\s*+)?"
    r"((?:[A-Za-z_][\w.]*+\(\s*+)*+)(?=[\[{]|\(\s*+\()"
)
_BRACKET = re.compile(r"[][{}()]")
_TOKEN = re.compile(r"[^][{}(),;\s]+")
_EXPRESSION = re.compile(
    r"[ \t]*+(?:,\s*+(?:dtype\s*=\s*)?(?:(?:np\.|numpy\.)?u?int\d*|[\w.]*(?:float|bool)\w*)\s*)?"
    r"(?:\)[ \t]*+)*+(?:['\"+*/^-]|\.(?!astype)\S)"
)
_CONDITIONAL = re.compile(r"^[ \t]*#[ \t]*(?:if|ifdef|ifndef|else|elif)\b", re.MULTILINE)
_MOST_NAMES_SHOWN = 12


class _Array(NamedTuple):
    name: str
    line: int
    sizes: list[str]
    """What C declares between brackets."""
    calls: str
    start: int
    end: int


def _without_comments(text: str) -> str:
    def blank(comment: re.Match[str]) -> str:
        return " " + "\n" * comment[0].count("\n")

    blocks = r"/\*(?s:(?!/\*).)*?\*/|^[ \t]*%\{[ \t]*$(?s:(?!%\{).)*?^[ \t]*%\}[ \t]*$"
    return re.sub(rf"{blocks}|{LINE_COMMENT}", blank, text, flags=re.MULTILINE)


def _is_mostly_numbers(text: str) -> bool:
    tokens = [token[0] for token in islice(_TOKEN.finditer(text), 200)]
    return len(tokens) > 1 and 2 * sum(map(bool, map(CELL.fullmatch, tokens))) > len(tokens)


def _arrays(text: str) -> list[_Array]:
    arrays, place, line = [], 0, 1
    while found := _DEFINITION.search(text, place):
        depth, end = 0, len(text)
        for bracket in _BRACKET.finditer(text, found.end()):
            depth += 1 if bracket[0] in "[{(" else -1
            if not depth:
                end = bracket.end()
                break
        line += text.count("\n", place, found.start())
        if _is_mostly_numbers(text[found.end() : end]):
            sizes = re.findall(r"\[([^]]*)\]", found[2])
            arrays.append(_Array(found[1], line, sizes, found[3], found.end(), end))
        line += text.count("\n", found.start(), end)
        place = end
    return arrays


def _choose(arrays: list[_Array], reading: Reading) -> _Array:
    """A name that is defined more than once is told apart by its line, as in `H:12`."""
    uses = Counter(array.name for array in arrays)
    names = {a.name if uses[a.name] == 1 else f"{a.name}:{a.line}": a for a in arrays}
    if reading.variable in names:
        return names[reading.variable]
    if len(arrays) == 1:
        if reading.variable is not None:
            cause = f"it has no array named {reading.variable!r}"
            reading.doubts.append(f"{cause}, so {arrays[0].name!r} was read; leave --variable out")
        return arrays[0]
    alike = [name for name in names if reading.variable and reading.variable in name] or list(names)
    listed = ", ".join(map(repr, alike[:_MOST_NAMES_SHOWN]))
    if len(alike) > _MOST_NAMES_SHOWN:
        listed += f" and {len(alike) - _MOST_NAMES_SHOWN} more"
    if reading.variable is None:
        raise InputError(f"it holds several arrays ({listed}); choose one with --variable")
    raise InputError(f"it has no one array named {reading.variable!r}; choose from {listed}")


def _shaped(body: str, array: _Array, reading: Reading) -> str:
    """C lets the values of `h[3][6]` run on without inner braces; put those in."""
    sizes = array.sizes[0].split("*") if len(array.sizes) == 1 else array.sizes
    if len(sizes) < 2 or "{" in body[1:] or not body.endswith("}"):
        return body
    if not all(re.fullmatch(r"\s*[1-9]\d{0,8}\s*", size) for size in sizes[1:]):
        reading.doubts.append(
            f"each line of {array.name} was read as a row, since its declared sizes are not "
            "numbers; write the numbers to be sure"
        )
        return body
    spans = [math.prod(map(int, sizes[k:])) for k in range(1, len(sizes))]
    cells = re.sub(r",(\s*)$", r"\1", body[1:-1]).split(",")
    pieces = []
    for count, cell in enumerate(cells, 1):
        ends = sum(count % span == 0 for span in spans) * (count < len(cells))
        pieces.append(cell + "}" * ends + "," + "{" * ends)
    return "{" * len(sizes) + "".join(pieces) + "}" * len(sizes)


def _has_rows_outside(text: str, array: _Array) -> bool:
    outside = text[: text.rfind("\n", 0, array.start) + 1] + text[array.end :]
    return any("=" not in line and _is_mostly_numbers(line) for line in outside.split("\n"))


def chosen_array(text: str, reading: Reading) -> str:
    """The text without comments, and in a source file without all but the chosen array."""
    bare = respelt(text, reading)
    bare = _without_comments(bare) if any(sign in bare for sign in "#%/") else bare
    if "=" not in bare or not (arrays := _arrays(bare)):
        return bare
    array = _choose(arrays, reading)
    reading.heeded.add("variable")
    rest = bare[array.end :]
    takes_more = array.calls and re.match(r"\s*,(?!\s*(?:dtype|np\.|numpy\.|u?int|float))", rest)
    if _EXPRESSION.match(rest) or takes_more or re.search("transpose|flip|rot90", array.calls):
        raise InputError(
            f"line {array.line}: {array.name} is an expression, which is not evaluated; "
            "write out its values"
        )
    if len(arrays) == 1 and reading.variable != array.name and _has_rows_outside(bare, array):
        return bare
    first, last = (bare.count("\n", 0, place) for place in (array.start, array.end))
    if _CONDITIONAL.search("\n".join(text.split("\n")[first : last + 1])):
        raise InputError(f"line {array.line}: {array.name} has an #if inside; keep one branch")
    name = re.escape(array.name)
    assignment = rf"(?m)^[ \t]*{name} *(?:[\[(][^=\n]*[\])] *[-+]?=(?!=)|[-+]=|=.*\b{name}\b)"
    if change := re.search(assignment, rest):
        line = last + 1 + rest.count("\n", 0, change.start())
        reading.doubts.append(f"line {line} changes {array.name}, which was read as first written")
    if re.search(r"(?<![\w.])\d", bare[: bare.rfind("\n", 0, array.start) + 1] + rest):
        reading.notes.append(f"only the array {array.name}, in lines {first + 1} to {last + 1}")
    body = bare[array.start : array.end]
    if body.startswith("(") and body.endswith(")"):
        body = f"[{body[1:-1]}]"
    return "\n" * first + _shaped(body, array, reading)
