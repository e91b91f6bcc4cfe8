"""A design in words: the comparison of base and lifted code, and the datasheet's first sections."""

import re
from collections.abc import Collection, Sequence

from gen.design.facts import Findings, GuaranteeFacts
from gen.markdown import markdown_table, plain
from gen.report.benefit import benefit_sections
from gen.report.checking import checking_sections
from gen.report.comparison import COMPARISON_PLOT, comparison_sections
from gen.report.contest import contest_sections
from gen.report.floor import floor_sections
from gen.report.loss import LOSS_PLOT, arithmetic_sections
from gen.report.protograph import protograph_sections
from gen.report.target import target_sections
from gen.report.throughput import THROUGHPUT_PLOT, size_sections
from gen.store.records import Design
from sim.results import Point

_CLASSES_SHOWN = (3, 1)
"""Of the base code, and of the lifted one."""


def file_name(text: str) -> str:
    """Users' text as one harmless part of a path."""
    return re.sub(r"[^\w.-]+", "_", text).lstrip(".-")[:80] or "code"


def describe_j(guarantee: GuaranteeFacts) -> str:
    lower, upper = guarantee.j_lower, guarantee.j_upper
    if upper is None:
        return f"{lower} or more"
    return str(lower) if lower == upper else f"{lower} to {upper}"


def describe_n_j(guarantee: GuaranteeFacts) -> str:
    if guarantee.n_j is not None:
        return f"{guarantee.n_j:,}"
    return (
        f"{guarantee.failures_found:,} or more" if guarantee.j_lower == guarantee.j_upper else "?"
    )


def describe_guarantee(guarantee: GuaranteeFacts) -> list[str]:
    if not guarantee.j_lower:
        return [f"Nothing is proved, since {guarantee.proof}."]
    lines = [f"No pattern lighter than {guarantee.j_lower} fails ({guarantee.proof})."]
    if guarantee.witness:
        columns = ", ".join(map(str, guarantee.witness))
        lines.append(f"Errors in these columns, counted from 0, defeat it: {columns}.")
    if guarantee.j_lower != guarantee.j_upper:
        lines.append("The bounds do not meet.")
    elif guarantee.n_j is not None:
        term = f"{guarantee.n_j}·ε^{guarantee.j_lower}"
        lines.append(f"The count is exact, so on a BSC the FER tends to {term} as ε falls.")
    return lines


def _set_count(side: Findings, a: int, b: int) -> str:
    if side.searched.get(str(a), -1) < b:
        return "not counted"
    return f"{sum(s.count for s in side.trapping_sets if (s.a, s.b) == (a, b)):,}"


def _leading_classes(sides: Sequence[Findings]) -> list[tuple[int, int]]:
    """The base's most harmful classes, then the lift's."""
    shown: list[tuple[int, int]] = []
    for side, most in zip(sides, _CLASSES_SHOWN, strict=False):
        ranked = sorted(
            side.trapping_sets,
            key=lambda s: (not s.dominant, s.critical_number or 99, s.a, s.b),
        )
        shown += [(s.a, s.b) for s in ranked[:most] if (s.a, s.b) not in shown]
    return shown


def comparison(design: Design) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of the table of base against lifted code."""
    sides = [design.base, design] if design.base else [design]
    header = ["", "base", f"lifted (N = {design.code.N})"] if design.base else ["", "code"]
    codes = [side.code for side in sides]
    rows = [
        ["n", *(f"{code.n:,}" for code in codes)],
        ["k", *(f"{code.k:,}" for code in codes)],
        ["rate", *(f"{code.rate:.4f}" for code in codes)],
        ["girth", *(str(code.girth or "no cycles") for code in codes)],
    ]
    rows += [
        [f"({a},{b}) trapping sets", *(_set_count(side, a, b) for side in sides)]
        for a, b in _leading_classes(sides)
    ]
    for schedule in ("flooding", "layered"):
        guarantees = [side.floor[schedule] for side in sides]
        rows.append([f"J, {schedule}", *map(describe_j, guarantees)])
        rows.append([f"N_J, {schedule}", *map(describe_n_j, guarantees)])
    words = [code.lightest_codeword for code in codes]
    rows.append(["lightest codeword found", *(str(w.weight) if w else "-" for w in words)])
    return header, rows


def _column_roles(design: Design) -> list[str]:
    if not design.columns:
        return []
    roles = {
        "The message": design.columns.message,
        "Punctured, so unknown to the receiver": design.columns.punctured,
        "Shortened, so always 0": design.columns.shortened,
    }
    rows = [(role, columns.replace(",", ", ")) for role, columns in roles.items() if columns]
    return [markdown_table(("Role", "Columns, counted from 0"), rows)] if rows else []


def datasheet(
    design: Design, hardware_sections: str, plots: Collection[str] = (), timed: Point | None = None
) -> str:
    code, lifting = design.code, design.lifting
    spec = design.decoder
    origin = plain(code.name)
    if design.base or design.protograph:
        origin = (
            f"a {code.N}-lifting of {origin} (method {lifting.method}, "
            f"seed {lifting.seed}, effort {lifting.effort:g})"
        )
    guarantees = [
        f"- **{schedule.capitalize()}: J = {describe_j(own)}.** {' '.join(describe_guarantee(own))}"
        for schedule, own in sorted(design.floor.items(), reverse=True)
    ]
    parts = [
        f"# A ({code.n}, {code.k}) LDPC decoder",
        f"Generated by qclift {design.version}. The code is {origin}, and its matrix is in "
        f"`code.alist`. The decoder is {spec.describe()}. Its figures are proved, "
        "counted, simulated or from place and route, as marked; none is from a physical board.",
        *target_sections(design, timed),
        *comparison_sections(design.comparison, COMPARISON_PLOT in plots),
        "## The code",
        markdown_table(*comparison(design)),
        "Trapping sets are counted exhaustively. The lightest codeword found is an upper bound on "
        "the minimum distance, and its weight counts only the bits that are sent.",
        *_column_roles(design),
        *contest_sections(design.contest),
        *protograph_sections(design.protograph),
        *benefit_sections(design.benefit),
        "## Guarantees",
        "J is the fewest channel errors that defeat the decoder, and N_J the number of such "
        f"patterns. Both hold at an iteration limit of {spec.iteration_limit}. The hardware is "
        "layered; flooding is given for comparison with the literature.",
        "\n".join(guarantees),
        *arithmetic_sections(design, LOSS_PLOT in plots),
        *floor_sections(design),
        *size_sections(design, THROUGHPUT_PLOT in plots),
        hardware_sections.strip(),
        *checking_sections(encoder=bool(design.encoder)),
    ]
    return "\n\n".join(parts) + "\n"
