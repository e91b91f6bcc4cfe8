"""What opening an earlier format changes. Every stored value stays."""

from typing import Any

from sim.decoder.spec import DecoderSpec

UNSOUND_PROOF = (
    "this build's lower bounds on J, its N_J and any goal that rests on them are unsound: their "
    "min-sum proof could miss a stop on a wrong codeword; `qclift analyze` proves them again"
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


def migrated(design: dict[str, Any]) -> dict[str, Any]:
    """The content of a valid `design.json`, with the claims marked that no longer hold."""
    if design["format"] >= 3 or DecoderSpec(**design["decoder"]).form.treats_words_alike:
        return design
    return _with_unsound_guarantees(design) | {
        "base": design["base"] and _with_unsound_guarantees(design["base"]),
        "warnings": [*design.get("warnings", []), UNSOUND_PROOF],
    }


def datasheet_notice(design: dict[str, Any], datasheet: str) -> str:
    """A section that says which claims of an earlier release's datasheet do not hold, if any."""
    notes = [UNSOUND_PROOF] * (UNSOUND_PROOF in design.get("warnings", []))
    sections = datasheet.split("<!-- begin ")
    if any("| estimate |" in text and "| proved at least |" not in text for text in sections):
        notes.append(UNSOUND_ESTIMATES)
    return "## Unsound figures\n\n" * bool(notes) + "\n".join(f"- Note that {n}." for n in notes)
