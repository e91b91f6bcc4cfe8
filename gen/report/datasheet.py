"""A design in words: the comparison of base and lifted code, and the datasheet's first sections."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from sim.spec import DecoderSpec

_CLASSES_SHOWN = (3, 1)
"""Of the base code, and of the lifted one."""


def plain(text: str) -> str:
    """Users' text as Markdown that shows it and does nothing else."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return re.sub(r"([\\`*_\[\]<>&|!#~$])", r"\\\1", printable)


def file_name(text: str) -> str:
    """Users' text as one harmless part of a path."""
    return re.sub(r"[^\w.-]+", "_", text).lstrip(".-")[:80] or "code"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def describe_j(floor: dict[str, Any]) -> str:
    lower, upper = floor["j_lower"], floor["j_upper"]
    if upper is None:
        return f"{lower} or more"
    return str(lower) if lower == upper else f"{lower} to {upper}"


def describe_n_j(floor: dict[str, Any]) -> str:
    if floor["n_j"] is not None:
        return f"{floor['n_j']:,}"
    return f"{floor['failures_found']:,} or more" if floor["j_lower"] == floor["j_upper"] else "?"


def describe_floor(floor: dict[str, Any]) -> list[str]:
    lines = [f"No pattern lighter than {floor['j_lower']} fails ({floor['proof']})."]
    if floor["witness"]:
        columns = ", ".join(map(str, floor["witness"]))
        lines.append(f"Errors in these columns, counted from 0, defeat it: {columns}.")
    if floor["j_lower"] != floor["j_upper"]:
        lines.append("The bounds do not meet.")
    elif floor["n_j"] is not None:
        term = f"{floor['n_j']}·ε^{floor['j_lower']}"
        lines.append(f"The count is exact, so on a BSC the FER tends to {term} as ε falls.")
    return lines


def describe_decoder(spec: DecoderSpec) -> str:
    details = [f"at most {spec.iterations} iterations"]
    if spec.threshold:
        details.append(f"threshold {spec.threshold}")
    if not spec.is_gallager:
        totals = (
            f"{spec.total_bits}-bit totals" if spec.total_bits else "totals that never saturate"
        )
        details += [
            f"{spec.llr_bits}-bit LLRs in steps of {spec.llr_step:g}",
            f"{spec.message_bits}-bit messages",
            totals,
            f"offset {spec.offset:g}",
            f"scale {spec.scale:g}",
        ]
    return f"{spec.rule} ({', '.join(details)})"


def _set_count(side: dict[str, Any], a: int, b: int) -> str:
    if side["searched"].get(str(a), -1) < b:
        return "not counted"
    return f"{sum(s['count'] for s in side['trapping_sets'] if (s['a'], s['b']) == (a, b)):,}"


def _leading_classes(sides: Sequence[dict[str, Any]]) -> list[tuple[int, int]]:
    """The base's most harmful classes, then the lift's."""
    shown: list[tuple[int, int]] = []
    for side, most in zip(sides, _CLASSES_SHOWN, strict=False):
        ranked = sorted(
            side["trapping_sets"],
            key=lambda s: (not s["dominant"], s["critical_number"] or 99, s["a"], s["b"]),
        )
        shown += [(s["a"], s["b"]) for s in ranked[:most] if (s["a"], s["b"]) not in shown]
    return shown


def comparison(design: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of the table of base against lifted code."""
    sides = [design["base"], design] if design["base"] else [design]
    header = ["", "base", f"lifted (N = {design['code']['N']})"] if design["base"] else ["", "code"]
    codes = [side["code"] for side in sides]
    rows = [
        ["n", *(f"{code['n']:,}" for code in codes)],
        ["k", *(f"{code['k']:,}" for code in codes)],
        ["rate", *(f"{code['rate']:.4f}" for code in codes)],
        ["girth", *(str(code["girth"] or "no cycles") for code in codes)],
    ]
    rows += [
        [f"({a},{b}) trapping sets", *(_set_count(side, a, b) for side in sides)]
        for a, b in _leading_classes(sides)
    ]
    for schedule in ("flooding", "layered"):
        floors = [side["floor"][schedule] for side in sides]
        rows.append([f"J, {schedule}", *map(describe_j, floors)])
        rows.append([f"N_J, {schedule}", *map(describe_n_j, floors)])
    words = [code["lightest_codeword"] for code in codes]
    rows.append(["lightest codeword found", *(str(w["weight"]) if w else "-" for w in words)])
    return header, rows


def datasheet(design: dict[str, Any], hardware_sections: str) -> str:
    code, lifting = design["code"], design["lifting"]
    spec = DecoderSpec(**design["decoder"])
    origin = plain(code["name"])
    if design["base"]:
        origin = (
            f"a {code['N']}-lifting of {origin} (method {lifting['method']}, "
            f"seed {lifting['seed']}, effort {lifting['effort']:g})"
        )
    guarantees = [
        f"- **{schedule.capitalize()}: J = {describe_j(floor)}.** {' '.join(describe_floor(floor))}"
        for schedule, floor in sorted(design["floor"].items(), reverse=True)
    ]
    parts = [
        f"# A ({code['n']}, {code['k']}) LDPC decoder",
        f"Generated by qclift {design['version']}. The code is {origin}, and its matrix is in "
        f"`code.alist`. The decoder is layered {describe_decoder(spec)}. Its figures are proved, "
        "counted, simulated or from place and route, as marked; none is from a physical board.",
        "## The code",
        markdown_table(*comparison(design)),
        "Trapping sets are counted exhaustively. The lightest codeword found is an upper bound on "
        "the minimum distance.",
        "## Guarantees",
        "J is the fewest channel errors that defeat the decoder, and N_J the number of such "
        f"patterns. Both hold at an iteration limit of {spec.iterations}. The hardware is layered; "
        "flooding is given for comparison with the literature.",
        "\n".join(guarantees),
        hardware_sections.strip(),
    ]
    return "\n\n".join(parts) + "\n"
