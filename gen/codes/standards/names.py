"""From a name such as `wifi:648,1/2` to its code, or to the names that are nearest."""

import difflib
import math
import re
from dataclasses import replace
from functools import cache

from gen.codes.code import Code
from gen.codes.standards.families import FAMILIES, Member

_OFFERED = 3


@cache
def members_of(family: str) -> dict[str, Member]:
    members = FAMILIES[family].members()
    return {f"{family}:{member.parameters}".rstrip(":"): member for member in members}


def family_of(name: str) -> str:
    return name.partition(":")[0]


def names_under(prefix: str) -> list[str]:
    """The code of this name, or all whose names go on from it.

    >>> names_under("wifi:648")
    ['wifi:648,1/2', 'wifi:648,2/3', 'wifi:648,3/4', 'wifi:648,5/6']
    """
    names = members_of(family_of(prefix)) if family_of(prefix) in FAMILIES else {}
    return [
        name for name in names if name == prefix or name.startswith((f"{prefix}:", f"{prefix},"))
    ]


def is_named(name: object) -> bool:
    return isinstance(name, str) and names_under(name) == [name]


def named_code(name: str) -> Code:
    return replace(members_of(family_of(name))[name].make(), name=name)


def _distance(given: str, known: str) -> float:
    """Of two parameters: sizes and rates by their ratio, and other words by their letters."""
    numbers = [re.match(r"(\d{1,9}\.?\d{0,9})(?:/(\d{1,9}))?", text) for text in (given, known)]
    values = [float(found[1]) / max(int(found[2] or 1), 1) if found else 0 for found in numbers]
    if all(values):
        return min(abs(math.log(values[0] / values[1])), 1) + 0.001 * (given != known)
    return 1 - difflib.SequenceMatcher(None, given, known).ratio()


def nearest_names(text: str) -> list[str]:
    """None if it is like no family's name.

    >>> nearest_names("802.11n:650,1/2")[0], nearest_names("NR:bg1,100"), nearest_names("my.qc")
    ('wifi:648,1/2', ['nr:bg1,104', 'nr:bg1,96', 'nr:bg1,112'], [])
    """
    head, _, rest = text[:200].lower().partition(":")
    aliases = {alias: name for name, own in FAMILIES.items() for alias in (name, *own.also_called)}
    if not (close := difflib.get_close_matches(head.strip(), aliases, 1, 0.75)):
        return []
    members, given = members_of(aliases[close[0]]), re.findall(r"[^,:\s]+", rest)

    def distance(name: str) -> float:
        known = members[name].parameters.lower().split(",")
        return sum(min(_distance(word, own) for own in known) for word in given)

    return sorted(members, key=distance)[:_OFFERED]
