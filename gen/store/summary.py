"""A build in a few lines, which is how a notebook shows it."""

from gen.markdown import markdown_table, plain
from gen.store.records import Design, SetDesign


def _code_rows(design: Design) -> dict[str, str]:
    code, rows = design.code, {}
    rows["Code"] = f"{plain(code.name)}: n = {code.n:,}, k = {code.k:,}, rate {code.rate:.3f}"
    if (layered := design.floor.get("layered")) and layered.j_lower > 1 and layered.sound:
        rows["Always corrects"] = f"{layered.j_lower - 1} wrong bits (proved)"
    if design.loss and design.loss.db is not None:
        rows["Loss to sum-product"] = f"{design.loss.db:.2f} dB (simulated)"
    if target := design.target:
        verdict = "met" if target.met else "missed"
        rows["Target"] = f"FER {target.fer:g} at {target.point:g}: {verdict} ({target.evidence})"
    return rows


def summary_table(design: Design | SetDesign, place: str) -> str:
    """As Markdown."""
    hardware, rows = design.hardware, {}
    if isinstance(design, SetDesign):
        rows["Codes"] = ", ".join(plain(mode.name) for mode in design.modes)
    else:
        rows = _code_rows(design)
    rows["Decoder"] = f"{hardware.arch}, {design.decoder.describe()}"
    rows["Clocks an iteration"] = f"{hardware.clocks_per_iteration:g}"
    for name, core in (("decoder", hardware), ("encoder", design.encoder)):
        if core and core.size:
            rows[f"The {name}'s LUTs"] = f"{core.size.luts:,} (estimated)"
    warnings = [("Warning", plain(text)) for text in design.warnings]
    return markdown_table(("Build", plain(place)), [*rows.items(), *warnings])
