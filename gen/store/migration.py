"""What opening an earlier format changes. Every stored value stays."""

from typing import Any

from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec

UNSOUND_PROOF = (
    "this build's lower bounds on J, its N_J and any goal that rests on them are unsound: their "
    "min-sum proof could miss a stop on a wrong codeword; `qclift analyze` proves them again"
)
UNSOUND_PUNCTURING = (
    "this build's J, its N_J and any goal that rests on them are unsound: their proof did not "
    "allow for the punctured columns; `qclift analyze` proves them again, or says why it cannot"
)
HIDDEN_ONES = (
    "this build's decoder can call a word with a 1 in a shortened column a codeword, which "
    "`decode` and `fer` do not; build it again to mend that"
)
UNSOUND_ESTIMATES = (
    "floor estimates without a column `proved at least` are unsound: their intervals allow for no "
    "unseen failures; `qclift fer --floor` makes them again"
)


def _with_unsound_guarantees(findings: dict[str, Any]) -> dict[str, Any]:
    guarantees = {
        name: guarantee | {"sound": False} for name, guarantee in findings["floor"].items()
    }
    return findings | {"floor": guarantees}


def checks_shortened(format: int) -> bool:
    """Whether the decoders of this format count a shortened 1 as a failed check."""
    return format >= 6


def migrated(design: dict[str, Any], graph: Graph) -> dict[str, Any]:
    """The content of a valid `design.json`, with the claims marked that no longer hold."""
    spec, notes = DecoderSpec(**design["decoder"]), []
    if design["format"] < 3 and not spec.form.treats_words_alike:
        notes.append(UNSOUND_PROOF)
    if design["format"] < 6 and graph.punctured.any():
        # A proof that cleared weight 1 also cleared an error in a punctured column, which is none.
        cleared = all(guarantee["j_lower"] > 1 for guarantee in design["floor"].values())
        notes += [UNSOUND_PUNCTURING] * (not (cleared and spec.knows_erasures))
    if notes:
        base = design["base"] and _with_unsound_guarantees(design["base"])
        design = _with_unsound_guarantees(design) | {"base": base}
    notes += [HIDDEN_ONES] * bool(graph.shortened.any() and not checks_shortened(design["format"]))
    return design | {"warnings": [*design.get("warnings", []), *notes]} if notes else design


def has_unsound_estimates(section: str) -> bool:
    return "| estimate |" in section and "| proved at least |" not in section


def datasheet_notice(design: dict[str, Any], datasheet: str) -> str:
    """A section that says which claims of an earlier release's datasheet do not hold, if any."""
    marks = (UNSOUND_PROOF, UNSOUND_PUNCTURING, HIDDEN_ONES)
    notes = [note for note in marks if note in design.get("warnings", [])]
    sections = datasheet.split("<!-- begin ")
    if any(map(has_unsound_estimates, sections)):
        notes.append(UNSOUND_ESTIMATES)
    return "## Unsound figures\n\n" * bool(notes) + "\n".join(f"- Note that {n}." for n in notes)
