"""A protograph's thresholds and its bound on the distance, in words."""

from gen.design.facts import ProtographFacts
from gen.markdown import markdown_table
from sim.channel.channel_kinds import CHANNELS

THRESHOLD_HEADER = ("Channel", "Sum-product's threshold", "Shannon's limit")


def threshold_rows(facts: ProtographFacts) -> list[list[str]]:
    return [
        [name, *("none" if x is None else CHANNELS[name].label(x) for x in (own.point, own.limit))]
        for name, own in facts.thresholds.items()
    ]


def protograph_in_words(facts: ProtographFacts) -> str:
    size = f"{len(facts.edges)} × {len(facts.edges[0])}"
    punctured = f", {len(facts.punctured)} of its columns punctured," * bool(facts.punctured)
    first = f"The {size} protograph{punctured} has rate {facts.rate:.4f}."
    if facts.one_step_bound is None:
        return f"{first} No bound on its minimum distance was found."
    first += (
        f" Lifted in one step, its minimum distance is at most {facts.one_step_bound} (proved)."
    )
    if facts.prelift == 1:
        return first
    bound = (
        f"it is at most {facts.distance_bound}" if facts.distance_bound else "no bound was found"
    )
    return f"{first} After a first step of {facts.prelift}, {bound}."


def protograph_sections(facts: ProtographFacts | None) -> list[str]:
    if not facts:
        return []
    return [
        "## The protograph",
        protograph_in_words(facts),
        markdown_table(THRESHOLD_HEADER, threshold_rows(facts)),
        "Thresholds are computed by density evolution, for endless length and iterations. They "
        "are Eb/N0 on AWGN, and raw bit error rates elsewhere.",
    ]
