"""libldpc's files: lines such as `nc: 30` and `puncture [2]: 0 1`, then the ones' places."""

import re
from dataclasses import replace

import numpy as np

from gen.codes.code import Code
from gen.codes.formats.containers.request import Reading
from gen.codes.formats.containers.text import read_page
from gen.codes.formats.matrices.lists import refuse_repeats
from gen.codes.formats.matrices.tables import plain_code
from sim.common.errors import InputError

_KEYWORD = re.compile(r"(?m)^[ \t]*+(nc|mc|nct|mct|nnz|puncture|shorten) *+(?:\[(\d{1,9})\])?:(.*)")


def has_keywords(text: str) -> bool:
    return ":" in text and any(found[2] or found[1] == "nc" for found in _KEYWORD.finditer(text))


def read_keywords(text: str, reading: Reading) -> Code:
    said: dict[str, list[int]] = {}
    lines: dict[str, int] = {}
    for found in _KEYWORD.finditer(text):
        key, words = found[1], re.findall(r"[^\s,;]+", found[3].partition("#")[0])
        lines[key] = text.count("\n", 0, found.start()) + 1
        count = int(found[2] or (len(words) if key in ("puncture", "shorten") else 1))
        if (
            key in said
            or len(words) != count
            or not all(re.fullmatch(r"\d{1,9}", w) for w in words)
        ):
            raise InputError(f"line {lines[key]}: expected one {key}, with {count} whole numbers")
        said[key] = [*map(int, words)]
    numbers, page = read_page(_KEYWORD.sub("", text))
    page.account_for_text(2, reading)
    if numbers.rectangle()[1] != 2:
        raise numbers.error_in(0, "expected a row and a column")
    places = numbers.whole("the place of an entry").reshape(-1, 2)
    (m,), (n,) = (said.get(key, [places[:, k].max() + 1]) for k, key in enumerate(("mc", "nc")))
    numbers.refuse((places >= (m, n)).ravel(), f"lies outside {m} × {n}, counted from 0")
    refuse_repeats(numbers, np.arange(len(places)) * 2 + 1, places[:, 0] * n + places[:, 1])
    punctured, shortened = (sorted({*said.get(key, ())}) for key in ("puncture", "shorten"))
    unsent = len(punctured) + len(shortened)
    for key, right in {"nnz": len(places), "nct": n - unsent, "mct": m - len(punctured)}.items():
        if said.get(key, [right]) != [right]:
            reading.doubts.append(f"line {lines[key]}: {key} should be {right}; is a part missing?")
    if max(punctured, default=0) >= n:
        raise InputError(f"line {lines['puncture']}: the columns run from 0 to {n - 1}")
    code = plain_code((int(m), int(n)), *places.T)
    reading.notes.extend([f"{unsent} columns are not sent"] * bool(unsent))
    return replace(code, punctured_blocks=tuple(punctured)).with_shortened(shortened)
