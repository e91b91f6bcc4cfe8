"""A LaTeX table or matrix as plain rows, each on the line where it starts."""

import re

from gen.codes.formats.containers.cells import ROW_BREAK, piped_row
from sim.common.errors import InputError

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\}"
_BEGIN = re.compile(
    rf"\\begin\{{(?:(?:tabular\*?|tabularx|longtable|array|tblr)\}}(?:\[\w\])?\s*+(?:{_GROUP}){{1,2}}"
    r"|\w*matrix\*?\}(?:\[\w\])?)"
)
_ROW_END = re.compile(r"\\\\\*?(?:\[[-\d.]+\w\w\])?|\\cr\b|\\tabularnewline\b")
_UNSEEN = re.compile(
    rf"\\(?:cline|cmidrule(?:\(\w+\))?|[hv]?phantom|[hv]space|(?:cell|row|text)?color){_GROUP}"
    rf"|\\multirow{_GROUP}(?:\*|{_GROUP})|\\(?:hline|hdashline|(?:top|mid|bottom)rule|addlinespace)"
    r"|\\(?:text|math)[a-z]*|\\(?:bf|bm|boldsymbol|emph|underline|q?quad)\b|\\[,;:! ()]|[$~]"
)
_SPAN = re.compile(rf"\\multicolumn\{{(\d{{1,2}})\}}{_GROUP}({_GROUP})")
_AMPERSAND_ROW = re.compile(r"^[^&\n]*&.*\\\\|^ *+[^\s&]++ +& +[^\s&]++ +& ", re.MULTILINE)


def _blanked(text: str) -> str:
    return "\n" * text.count("\n")


def _body(text: str) -> str:
    """The one table's rows, with everything before them blank."""
    bodies = []
    openings = list(_BEGIN.finditer(text))
    for opening, limit in zip(openings, [o.start() for o in openings[1:]] + [None], strict=False):
        end = text.find("\\end{", opening.end(), limit)
        if end < 0 and limit is None:
            raise InputError("the LaTeX table has no \\end; it is cut short")
        if end >= 0 and "&" in text[opening.end() : end]:
            bodies.append((opening.end(), end))
    if not bodies:
        return text
    start, end = bodies[0]
    if "&" in re.sub(r"\\&|&\s*=|=\s*&", "", text[:start] + text[end:]):
        raise InputError("it holds several LaTeX tables, or rows outside its table; keep one table")
    return _blanked(text[:start]) + text[start:end]


def from_latex(text: str) -> str:
    """The text itself, unless it is LaTeX."""
    if "&" not in text:
        return text
    bare = re.sub(r"(?m)(?<!\\)%.*|^ *#.*", "", text)
    if not _BEGIN.search(bare) and not _AMPERSAND_ROW.search(bare):
        return text
    body = _SPAN.sub(lambda span: span[2] + "&" * (int(span[1]) - 1), _body(bare))
    body = _ROW_END.sub(ROW_BREAK, body)
    body = _UNSEEN.sub(lambda unseen: _blanked(unseen[0]), body)
    body = re.sub(r"[{}]", "", body.replace("\\&", "and"))
    rows = []
    for row in (body if ROW_BREAK in body else body.replace("\n", f"{ROW_BREAK}\n")).split(
        ROW_BREAK
    ):
        # Lines before the row's own, such as a caption, hold no &.
        above, newline, first = row[: row.find("&")].rstrip(" ").rpartition("\n")
        if "&" not in row:
            rows.append(row)
            continue
        if not first.strip() and re.search(r"(?:^|\n) *-?\d+ *$", above):
            above, newline, _ = above.rpartition("\n")
        own = row[len(above) + len(newline) :]
        cells = (re.sub(r"^-\s+", "-", cell.strip()) for cell in own.split("&"))
        rows.append(above + newline + piped_row(cells) + _blanked(own))
    return ROW_BREAK.join(rows)
