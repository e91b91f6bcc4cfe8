"""Source code in any of five languages, rewritten on the same lines as `name[sizes] = {...}`.

Pygments tells comments and strings from code. Each language then spells its literals and its
aggregates in the one way that `source` reads.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from gen.codes.formats.containers.request import Reading
from sim.common.errors import InputError

_RADIXES = {"b": 2, "o": 8, "d": 10, "h": 16, "x": 16}
_SYNTAX = str.maketrans("=#%/", "____")
_WHOLE = r"(?<![\w.'#])"


def _line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _blank(text: str) -> str:
    return " " + "\n" * text.count("\n")


def _number(digits: str, radix: int, otherwise: str) -> str:
    """A literal that is no number stays, for the error to show."""
    try:
        return str(int(digits.replace("_", "")[:80], radix))
    except ValueError:
        return otherwise


def _without_indices(text: str, arrow: str, rest: str) -> str:
    """Elements that are named by their index must be in its order, to be read by their places."""
    if found := re.search(rf"(?i)\b{rest}\s*+{arrow}", text):
        raise InputError(
            f"line {_line_at(text, found.start())}: `{rest}` stands for entries that are not "
            "written out; list them all"
        )
    counts: list[list[int | None]] = [[None, 0]]

    def element(token: re.Match[str]) -> str:
        if token[0] in "({":
            counts.append([None, 0])
        elif token[0] in ")}":
            del counts[max(len(counts) - 1, 1) :]
        elif token[0] == ",":
            counts[-1][1] = (counts[-1][1] or 0) + 1
        else:
            first, place = counts[-1]
            counts[-1][0] = first = min(int(token[1]), 1) if first is None else first
            if int(token[1]) != first + (place or 0):
                raise InputError(
                    f"line {_line_at(text, token.start(1))}: the entry with index {token[1]} is "
                    "out of its order; list the entries from the first up"
                )
            return _blank(token[0])
        return token[0]

    return re.sub(rf"[(){{}},]|(?<=[({{,])\s*+(\d{{1,9}})\s*+{arrow}", element, text)


def _doubt_descending(text: str, found: re.Match[str] | None, reading: Reading) -> None:
    if found:
        reading.doubts.append(
            f"line {_line_at(text, found.start())} counts an array's index down, but its entries "
            "were read in the order in which they stand; check that the first is row 0, column 0"
        )


def _vhdl(text: str, reading: Reading) -> str:
    _doubt_descending(text, re.search(r"(?i)\barray\s*\([^;()]{0,200}\bdownto\b", text), reading)

    def constant(found: re.Match[str]) -> str:
        body = re.sub(r"(?i)\bto_(?:un)?signed\(\s*(-?\w+)\s*,[^()\n]*\)", r"\1", found[3])
        body = re.sub(r"(\d\d?)#(\w+)#", lambda m: _number(m[2], int(m[1]), m[0]), body)
        body = re.sub(
            r'(?i)\b([box])"(\w+)"', lambda m: _number(m[2], _RADIXES[m[1].lower()], m[0]), body
        )
        body = re.sub(r"'([01])'|(?<=\d)_(?=\d)", r"\1", body)
        return f"{found[1]} ={_blank(found[0][: found.start(3) - found.start()])}{body}"

    pattern = r"(?i)\b(?:constant|signal|variable)\s+(\w+)\s*(:[^;=]*:=)\s*(\([^;]*)"
    bodies = _without_indices(re.sub(pattern, constant, text), "=>", "others")
    return bodies.translate(str.maketrans("()", "{}"))


def _verilog_literal(found: re.Match[str]) -> str:
    value = _number(found[4], _RADIXES[found[3].lower()], found[0])
    bits = int(found[1] or 0)
    negative = found[2] and bits and value.isdecimal() and int(value) >> bits - 1 == 1
    return str(int(value) - (1 << bits)) if negative else value


def _verilog(text: str, reading: Reading) -> str:
    descending = re.search(
        r"\w\s*(?:\[[^][\n]*\]\s*)*?\[[^][:\n]+:\s*0\s*\]\s*(?:\[.*\]\s*)?=", text
    )
    declared = descending and not re.search(r"\]\s*[A-Za-z_]", descending[0])
    _doubt_descending(text, descending if declared else None, reading)
    text = re.sub(rf"(?i){_WHOLE}(\d{{0,2}})'(s?)([bodh])(\w+)", _verilog_literal, text)
    text = re.sub(r"\[\s*0\s*:\s*(\d{1,8})\s*\]", lambda m: f"[{int(m[1]) + 1}]", text)
    text = re.sub(r"(?<=\d)_(?=\d)", "", text)
    return re.sub(r"(?<==)\s*\{[^;]*", lambda m: _verilog_entries(text, m), text)


def _verilog_entries(text: str, body: re.Match[str]) -> str:
    above = "\n" * text.count("\n", 0, body.start())
    entries = _without_indices(above + body[0], ":", "default")
    if repeat := re.search(r"[{,]\s*\w+\s*\{", entries):
        line = _line_at(entries, repeat.end())
        raise InputError(f"line {line}: a replication stands for several entries; list them all")
    return entries[len(above) :]


def _python(text: str, reading: Reading) -> str:
    text = re.sub(rf"{_WHOLE}\d+(?:_\d+)+\b", lambda m: m[0].replace("_", ""), text)
    return re.sub(
        rf"(?i){_WHOLE}0([bo])(\w+)", lambda m: _number(m[2], _RADIXES[m[1].lower()], m[0]), text
    )


def _c(text: str, reading: Reading) -> str:
    text = re.sub(rf"(?i){_WHOLE}(\d+|0x[\da-f]+)(?:u?ll?|ll?u)\b", r"\1", text)
    if octal := re.search(r"[{,]\s*-?(0+[1-7][0-7]+)\b", text):
        reading.doubts.append(
            f"line {_line_at(text, octal.start(1))}: {octal[1]} was read as decimal, but a C "
            "compiler takes a leading 0 for octal; take the zeros off"
        )
    return _python(text, reading)


class _Language(NamedTuple):
    lexer: str
    sign: re.Pattern[str]
    respell: Callable[[str, Reading], str]


_LANGUAGES = (
    _Language(
        "vhdl", re.compile(r"(?i)\b(?:constant|signal|variable)\s+\w+\s*:[^;=]{1,300}:="), _vhdl
    ),
    _Language(
        "systemverilog",
        re.compile(r"=\s*'\{|\b(?:localparam|parameter)\b[^;=]{1,300}=\s*\{"),
        _verilog,
    ),
    _Language("c", re.compile(r"(?:\]|PROGMEM)\s*=\s*\{"), _c),
    _Language(
        "python", re.compile(r"=\s*(?:[\w.]{1,40}\(\s*)?[\[(]\s*[\[(]|\b(?:np|numpy)\."), _python
    ),
    _Language("matlab", re.compile(r"=\s*(?:\.\.\.\s*)?[\[{]"), lambda text, _: text),
)


def _code_only(text: str, lexer: str) -> str:
    """Without comments, and with strings that cannot pass for a comment or a definition."""
    from pygments.lexers import get_lexer_by_name
    from pygments.token import Comment, String
    from pygments.token import is_token_subtype as is_a

    pieces = []
    for _, kind, value in get_lexer_by_name(lexer).get_tokens_unprocessed(text + "\n"):
        if is_a(kind, String.Doc) or (is_a(kind, Comment) and not is_a(kind, Comment.Preproc)):
            value = _blank(value)
        pieces.append(value.translate(_SYNTAX) if is_a(kind, String) else value)
    return "".join(pieces)


def respelt(text: str, reading: Reading) -> str:
    """The text itself, unless it defines an array in one of the languages.

    >>> respelt("constant H : t := ((16#1F#, -1), (0, 2)); -- (9, 9)", Reading()).strip()
    'H = {{31, -1}, {0, 2}};'
    """
    for language in _LANGUAGES if "=" in text else ():
        if language.sign.search(text):
            # The lexer would take '{' for a character.
            plain = text.replace("'{", " {") if language.lexer == "systemverilog" else text
            return language.respell(_code_only(plain, language.lexer), reading)
    return text
