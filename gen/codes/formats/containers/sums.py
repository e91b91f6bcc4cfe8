"""Rewrite the ways in which people group a sum of circulants as `a&b`, on the same lines."""

import re
from collections import Counter
from dataclasses import dataclass, field

from gen.codes.formats.containers.cells import ASSIGNMENT, EMPTY_WORDS, ROW_BREAK
from gen.codes.formats.containers.request import Reading

_MARK = re.compile(rf"(?<![\w.])(?:{EMPTY_WORDS})(?!\w)", re.IGNORECASE)
_NUMBERS_ONLY = re.compile(r"""[-+\d\s,;|&"()\[\]{}]*""")
_LABEL = re.compile(r"""[\s|"]*+(?:[A-Za-z]\w*+(?: \d+)?:?|\d+:)""")
# To a spreadsheet, (1) is -1.
_PARENTHESES = re.compile(r"\((?! *\d+ *\))([^()]*)\)")
_THOUSANDS = re.compile(r"[1-9]\d?,\d{3}")
_TERM = re.compile(r"-?\d+")
_GROUP = re.compile(r"(?<![\d-])-?\d++(?: *+, *+-?\d++)++")
_QUOTED_GROUP = re.compile(rf'"({_GROUP.pattern})"')
_MOST_TERMS = 3


def _data_start(line: str) -> int | None:
    """Where the numbers start, after a label or a name, if the line holds nothing else."""
    masked = _MARK.sub(lambda mark: "-" * len(mark[0]), line)
    lead = ASSIGNMENT.match(masked) or _LABEL.match(masked)
    start = lead.end() if lead else 0
    return start if _NUMBERS_ONLY.fullmatch(masked, start) else None


def _is_labelled(lead: str) -> bool:
    return bool(lead.strip()) and not re.search(r"[=(]", lead)


def _joined(group: str) -> str:
    terms = re.findall(r"[^][{},\s]+", group)
    shifts = [term for term in terms if not _MARK.fullmatch(term) and term != "-"]
    return "&".join(shifts) or "".join(terms[:1]) or "-1"


@dataclass
class _Bracket:
    start: int
    depth: int
    line: int
    parent: "_Bracket | None"
    end: int = 0
    is_leaf: bool = True
    inner_lines: Counter[int] = field(default_factory=Counter)


def _leaves(text: str) -> tuple[list[_Bracket], Counter[int]]:
    """The innermost brackets, and how many outermost ones open and close on each line."""
    leaves, outermost, line = [], Counter[int](), 0
    current: _Bracket | None = None
    for token in re.finditer(r"[][{}\n;]", text):
        if token[0] in "\n;":
            line += 1
        elif token[0] in "[{":
            if current:
                current.is_leaf = False
                current.inner_lines[line] += 1
            current = _Bracket(token.start(), current.depth + 1 if current else 1, line, current)
        elif current:
            current.end = token.end()
            if current.is_leaf:
                leaves.append(current)
            if not current.parent and current.line == line:
                outermost[line] += 1
            current = current.parent
    return leaves, outermost


def _join_brackets(text: str) -> str:
    """A bracket is a cell when a table and a row enclose it, by brackets or by the lines."""
    leaves, outermost = _leaves(text)
    if len(outermost) > 1 or text.lstrip()[:1] not in "[{":
        starts = (text.rfind("\n", max(0, leaf.start - 200), leaf.start) + 1 for leaf in leaves)
        beside = any(
            leaf.depth == 1
            and re.search(r"\d[\s,|]*$", text[max(start, leaf.start - 9) : leaf.start])
            for leaf, start in zip(leaves, starts, strict=True)
        )
    else:
        beside = False
    shared = beside or (len(outermost) > 1 and max(outermost.values()) > 1)
    implied = 2 if shared else int(len(outermost) > 1)

    def in_cell_array(leaf: _Bracket) -> bool:
        outer = leaf.parent
        if not outer or text[outer.start] + text[leaf.start] != "{[":
            return False
        return outer.inner_lines.total() > len(outer.inner_lines)

    cell_array = bool(leaves) and in_cell_array(leaves[0])
    cells = [leaf for leaf in leaves if leaf.depth + implied + cell_array > 2]
    one_row = len({id(leaf.parent) for leaf in cells}) == 1 and not shared and not cell_array
    if one_row and len(cells) == len(leaves) and len(_TERM.findall(text)) > 2 * len(cells):
        return text  # A table in one pair of brackets too many.
    pieces, place = [], 0
    for leaf in cells:
        group = text[leaf.start : leaf.end]
        pieces += [text[place : leaf.start], _joined(group), "\n" * group.count("\n"), " "]
        place = leaf.end
    return "".join([*pieces, text[place:]])


def _commas_pair(lines: list[str]) -> bool:
    """Whether commas bind shifts into cells, which something else then separates."""
    groups = [_GROUP.findall(line) for line in lines]
    outer = [_GROUP.sub("0", _MARK.sub("0", line)) for line in lines]
    if any("," in line.rstrip(", ") for line in outer):
        return False
    cells = [len(re.findall(r"[-\d&]+", line)) for line in outer]
    every = [group for found in groups for group in found]
    if not every or any(found and count == 1 for found, count in zip(groups, cells, strict=True)):
        return False
    if _are_numbers(every, sum(cells)):
        return False
    longest = max(group.count(",") for group in every) + 1
    if split := sum(bool(re.search(r"; *-?\d", line)) for line in lines):
        return split > 1 and longest == 2  # Else the semicolons end rows.
    spaced_only = not any(re.search(r"\d *[\t|]+ *-?\d", line) for line in lines)
    sparse = spaced_only and ", " in every[0] and 2 * len(every) < sum(cells)
    return longest <= _MOST_TERMS and not sparse


def _blanks_pair(lines: list[str]) -> list[str] | None:
    """The lines with sums, if every cell is two shifts apart by a blank, as in `0 3, 1 5, 0 6`."""
    pair = r"(-?\d++)[ ;] *+(-?\d++)"
    row = re.compile(rf"[\s|]*+{pair}(?: *+[,\t|] *+{pair}){{2,}}+[\s|]*")
    filled = [line for line in lines if re.search(r"\d", line)]
    if not filled or not all(map(row.fullmatch, filled)):
        return None
    return [re.sub(pair, r"\1&\2", line) for line in lines]


def _are_numbers(groups: list[str], cells: int) -> bool:
    """Whether the groups have decimal commas, as in 3,0, or thousands' commas, as in 1,024."""
    whole = sum(bool(re.fullmatch(r"-?\d+,0+", group)) for group in groups)
    thousands = all(map(_THOUSANDS.fullmatch, groups))
    return 2 * whole > len(groups) or (thousands and len(groups) < cells)


def _mixes_separators(text: str) -> bool:
    """Whether most rows, outside brackets, part some numbers by commas and others by blanks."""
    rows = [line for line in text.split("\n") if re.search(r"\d", line)]
    commas, blanks = re.compile(r'\d"? *, *"? *-?(?!0+\b)\d'), re.compile(r"\d[ \t]+-?\d")
    mixed = sum(bool(commas.search(row) and blanks.search(row)) for row in rows)
    return 2 * mixed >= len(rows) > 0 and not re.search(r"[\[{]", text)


def join_sums(text: str, reading: Reading) -> str:
    """The text with `a&b` for each sum.

    >>> join_sums("0, 3\\t1, 5\\n4, 7\\t-1", Reading(Z=13))
    '0&3\\t1&5\\n4&7\\t-1'
    """
    bits_only = reading.Z is None and not re.search(r"[2-9]", text)
    groups = any(sign in text for sign in (",", "(", "[", "{", " + "))
    two_separators = reading.Z is not None and " " in text and ("\t" in text or "|" in text)
    if bits_only or not (groups or two_separators):
        return text
    text = _rewritten(text, reading)
    if reading.Z is not None and reading.format is None and _mixes_separators(text):
        reading.doubts.append(
            "commas and blanks were both read as parting cells; pass --format exponents if so, "
            "or else write each sum of circulants as a&b"
        )
    return text


def _rewritten(text: str, reading: Reading) -> str:
    parts = re.split(f"([\n{ROW_BREAK}])", text)
    starts = {k: _data_start(parts[k]) for k in range(0, len(parts), 2)}
    data = {k: parts[k][start:] for k, start in starts.items() if start is not None}
    unlabelled = {k: line for k, line in data.items() if not _is_labelled(parts[k][: starts[k]])}
    if sum(bool(re.search(r"\d", line)) for line in unlabelled.values()) > 1:
        data = unlabelled  # The others are titles.
    # A lone (155, 64) is a title.
    opened = [line.strip() for line in data.values() if "(" in line]
    if len(opened) != 1 or not _PARENTHESES.fullmatch(opened[0]):
        for _ in range(3):
            data = {k: _PARENTHESES.sub(r"[\1]", line) for k, line in data.items()}
    data = {k: re.sub(r"(?<=\d) \+ (?=\d)", "&", line) for k, line in data.items()}
    if not (lines := list(data.values())):
        return text
    if any(re.search(r"[\[{]", line) for line in lines) or ASSIGNMENT.match(text):
        lines = _join_brackets("\n".join(lines)).split("\n")
    elif reading.format in ("triplets", "row-lists", "dvb"):
        thousands = re.compile(f'"({_THOUSANDS.pattern})"')
        lines = [thousands.sub(lambda cell: cell[1].replace(",", ""), line) for line in lines]
    elif reading.format in (None, "exponents", "qc"):
        quoted = _QUOTED_GROUP.findall("\n".join(lines))
        whole_rows = any(_QUOTED_GROUP.fullmatch(line.strip()) for line in lines)
        if quoted and not whole_rows and not _are_numbers(quoted, len(text)):
            lines = [_QUOTED_GROUP.sub(lambda group: _joined(group[1]), line) for line in lines]
        elif reading.Z is not None and (paired := _blanks_pair(lines)):
            lines = paired
            reading.doubts.append(
                "the numbers stand in twos, and each two were read as a sum of circulants; "
                "write a&b to confirm that, or else use one separator throughout"
            )
        elif not quoted and _commas_pair(lines):
            lines = [_GROUP.sub(lambda group: _joined(group[0]), line) for line in lines]
    for k, line in zip(data, lines, strict=True):
        parts[k] = parts[k][: starts[k]] + line
    return "".join(parts)
