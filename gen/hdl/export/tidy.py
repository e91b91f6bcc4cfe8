"""Make a module as Yosys writes it, with a wire for each operator, fit for people to read."""

import re
import textwrap
from collections import Counter

from gen.hdl.export.annotations import port_attributes

_TEMPORARY = r"(?<![\w'.])_(?:\d+|procmux_\w+|0_\w+|auto_\w+)(?!\w)"
_DECLARATION = re.compile(r"  (?:wire|reg) (?:\[(\d+):0\] )?(\w+)(?: = .*)?;")
_STATEMENT = re.compile(r"(  assign|   ) (\w+) (<?=) (.*);")
_OPERAND = r"(?:\w+(?:\[[\d:]+\])?|\d+'[hdb]\w+|\{[^;]*\})"
_MODULAR = re.compile(rf"~? ?{_OPERAND}( [-+&|^] {_OPERAND}| \? {_OPERAND} : {_OPERAND})?")
"""Expressions whose low bits do not depend on the width at which they are evaluated."""
_IN_SIMULATION = (
    "`ifndef SYNTHESIS\n  // synthesis translate_off\n{}  // synthesis translate_on\n`endif\n"
)
"""Quartus does not define the macro, and Yosys objects to the comments."""
_LONGEST_LINE = 140
_WRAPPED_FROM, _WIDEST_CONSTANT = 200, 512


class _Module:
    def __init__(self, text: str) -> None:
        self.lines = text.splitlines()
        declared = filter(None, map(_DECLARATION.fullmatch, self.lines))
        self.widths = {match[2]: int(match[1] or 0) + 1 for match in declared}
        self.statements = {
            match[2]: match for match in map(_STATEMENT.fullmatch, self.lines) if match
        }
        self.mentions = Counter(re.findall(_TEMPORARY, text))
        self.inlined: set[str] = set()
        self.feeds = {
            source: target
            for target, sources in re.findall(r"assign (\w+)\[[\d:]+\] = (.*);", text)
            for source in re.findall(_TEMPORARY, sources)
        }

    def expression(self, target: str) -> str:
        """What `target` is given, with the temporaries that only it reads written out."""
        text = self.statements[target][4]
        for name in re.findall(_TEMPORARY, text):
            self.feeds.setdefault(name, target)
        if not _MODULAR.fullmatch(text) or "{" in text:
            return text
        for name in re.findall(_TEMPORARY + r"(?!\[)", text):
            # A temporary is mentioned once where it is declared and once where it is driven.
            if self.mentions[name] != 3 or name not in self.statements:
                continue
            selects = self.statements[target][4].startswith(f"{name} ?")
            if self.widths[name] != (1 if selects else self.widths.get(target)):
                continue
            before = set(self.inlined)
            inner = self.expression(name)
            if "$signed" in inner or len(text) + len(inner) > _LONGEST_LINE:
                self.inlined = before
                continue
            bare = text == name or re.fullmatch(rf"~? ?{_OPERAND}", inner)
            written = inner if bare and not text.startswith("~") else f"({inner})"
            text = re.sub(rf"(?<![\w'.]){name}(?!\w)", written, text)
            self.inlined.add(name)
        return text

    def root(self, name: str) -> str:
        while re.fullmatch(_TEMPORARY, name) and name in self.feeds:
            name = self.feeds[name]
        return "wire" if re.fullmatch(_TEMPORARY, name) else name.strip("_")


def inline_temporaries(text: str) -> str:
    """Join operators into expressions. A temporary that stays is named after what it feeds."""
    module = _Module(text)
    expressions = {}
    # Yosys's order is arbitrary, so start from the named signals and work back.
    pending = [name for name in module.statements if not re.fullmatch(_TEMPORARY, name)]
    pending += [name for name in module.statements if name not in pending][::-1]
    pending.reverse()
    while pending:
        name = pending.pop()
        if name in module.statements and name not in expressions and name not in module.inlined:
            expressions[name] = module.expression(name)
            pending += re.findall(_TEMPORARY, expressions[name])
    lines = []
    for line in module.lines:
        match = _STATEMENT.fullmatch(line) or _DECLARATION.fullmatch(line)
        if match and match[2] in module.inlined:
            continue
        if match and match.re is _STATEMENT:
            line = f"{match[1]} {match[2]} {match[3]} {expressions[match[2]]};".replace("~ ", "~")
        lines.append(line)

    counts: Counter[str] = Counter()
    names: dict[str, str] = {}

    def renamed(match: re.Match[str]) -> str:
        if match[0] not in names:
            root = module.root(match[0])
            counts[root] += 1
            names[match[0]] = f"_{root}_t{counts[root]}"
        return names[match[0]]

    return re.sub(_TEMPORARY, renamed, "\n".join(lines) + "\n")


def tidy_memories(text: str) -> str:
    """Zero each RAM with a loop, and start its read register at zero in simulation."""
    for name, last in re.findall(r"^  reg (?:\[\d+:0\] )?(\w+) \[(\d+):0\];", text, re.M):
        zeroed = rf"  initial begin\n(?:    {name}\[\d+\] = \d+'[hd]0+;\n)+  end\n"
        loop = (
            f"  integer {name}_row;\n  initial for ({name}_row = 0; {name}_row <= {last}; "
            f"{name}_row = {name}_row + 1) {name}[{name}_row] = 0;\n"
        )
        # Synthesis tools limit how far they unroll a loop, and no result depends on these zeros.
        guarded = loop if int(last) < 1024 else _IN_SIMULATION.format(loop)
        text = re.sub(zeroed, guarded, text)
    # A real initial value there would keep the register out of block RAM.
    start = r"\g<0>`ifndef SYNTHESIS\n  initial \1 = 0;\n`endif\n"
    return re.sub(r"^  reg (?:\[\d+:0\] )?(_\d+_);\n", start, text, flags=re.M)


def keep_registers(text: str) -> str:
    """Mark a kept register's `always` block too, for Yosys, and unmark its other names."""
    marks = r'^  \(\* keep = "true" \*\)\n(?:  \(\*.*\n)*'
    text = re.sub(marks + r"(?=  (?:wire|input|output) )", "", text, flags=re.M)
    for name in re.findall(marks + r"  reg (?:\[\d+:0\] )?(\w+)", text, re.M):
        text = re.sub(rf"^  (?=always .*\n    {name} <= )", "  (* keep *) ", text, flags=re.M)
    return text


def declare_ports(text: str, order: list[str]) -> str:
    """Give a module whose ports are all wires a header with one port on each line."""
    declarations = {}
    for name in order:
        pattern = rf"  (input|output) (\[\d+:0\] )?{name};\n  wire (\[\d+:0\] )?{name};\n"
        found = re.search(pattern, text)
        assert found, name
        lines = [*port_attributes(name, order), f"{found[1]:6} wire {found[2] or ''}{name}"]
        declarations[name] = "\n".join(f"  {line}" for line in lines)
        text = text.replace(found[0], "")
    header = "(\n" + ",\n".join(declarations.values()) + "\n);"
    return re.sub(r"\([^;]*\);", header, text, count=1)


def _in_pieces(constant: re.Match[str]) -> str:
    bits, value = int(constant[1]), int(constant[2], 16)
    starts = range(0, bits, _WIDEST_CONSTANT)
    sizes = [(start, min(bits - start, _WIDEST_CONSTANT)) for start in reversed(starts)]
    pieces = (f"{size}'h{value >> start & (1 << size) - 1:x}" for start, size in sizes)
    return f"{{ {', '.join(pieces)} }}"


def wrap_lines(text: str) -> str:
    """Break long lines at spaces, which some tools need. A long constant becomes several."""

    def wrapped(line: re.Match[str]) -> str:
        spaced = re.sub(rf"(\d+)'h([0-9a-f]{{{_WIDEST_CONSTANT // 4 + 1},}})", _in_pieces, line[0])
        indent = " " * (len(spaced) - len(spaced.lstrip()) + 4)
        return textwrap.fill(
            spaced,
            _LONGEST_LINE,
            subsequent_indent=indent,
            break_long_words=False,
            break_on_hyphens=False,
        )

    return re.sub(rf"^.{{{_WRAPPED_FROM},}}$", wrapped, text, flags=re.M)
