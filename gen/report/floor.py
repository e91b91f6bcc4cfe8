"""A min-sum decoder's floor in words: where it starts, and what the rescue does for it."""

from gen.design.facts import Benefit, FloorStart, Rate, RescueFacts
from gen.design.tuning.rescue import USUAL_RESCUE
from gen.markdown import markdown_table
from gen.store.records import Design
from sim.channel.channel_kinds import CHANNELS
from sim.common.intervals import is_unsettled
from sim.decoder.spec import DecoderSpec

_FAR_APART = 10


def _remedy(start: FloorStart, spec: DecoderSpec) -> str:
    if (start.cause or "").startswith("codeword"):
        return "Only a lifting lowers it: `--N`, or `--target-fer` with `--max-N`."
    if spec.rescue:
        return "`--target-fer` or a lifting, `--N`, lowers it further."
    return f"`--rescue {USUAL_RESCUE}` lowers it, and `--target-fer` designs for a given rate."


def floor_start_in_words(start: FloorStart, spec: DecoderSpec) -> str:
    label = CHANNELS[start.channel].label
    if start.fer is None or start.point is None:
        return (
            "A hunt below the waterfall found no floor, which does not prove that there is none. "
            "`fer --floor` looks harder, and `--rescue` lowers what it finds."
        )
    return (
        f"Its floor starts at a FER of about {start.fer:.0e}, near {label(start.point)} "
        f"(estimated on {CHANNELS[start.channel].title}; first cause: {start.cause}). "
        f"{_remedy(start, spec)}"
    )


def floor_doubts(start: FloorStart | None, benefit: Benefit | None) -> list[str]:
    """A lifting's floor is estimated twice, in ways that can each miss failures."""
    if not start or not benefit or start.channel != benefit.channel:
        return []
    other, label = benefit.designed, CHANNELS[start.channel].label
    return [
        f"the floor may start far higher than stated: at {label(rate.point)} the hunt gives "
        f"{rate.fer:.0e}, but the comparison of liftings gives {other.fer:.0e}; go by the higher, "
        "and run `fer --floor`"
        for rate in start.rates
        if rate.point == benefit.point and not rate.simulated
        if other.low > _FAR_APART * rate.high
    ]


def rate_cells(rate: Rate) -> list[str]:
    """The FER, its interval, and how it is known."""
    doubt = ", not settled" * is_unsettled(rate.low, rate.high)
    source = "simulated" if rate.simulated else f"estimated{doubt}"
    return [f"{rate.fer:.1e}", f"{rate.low:.1e} to {rate.high:.1e}", source]


def _cells(rate: Rate) -> list[str]:
    if not rate.high:
        return ["no failure found", "-", "estimated"]
    return rate_cells(rate)


def floor_table(start: FloorStart) -> tuple[list[str], list[list[str]]]:
    rows = [[f"{rate.point:g}", *_cells(rate)] for rate in start.rates]
    return [CHANNELS[start.channel].x_name, "FER", "95% interval", "Source"], rows


def rescue_in_words(rescue: RescueFacts, spec: DecoderSpec) -> str:
    before, after = rescue.before, rescue.after
    source = "simulated" if before.simulated and after.simulated else "estimated"
    left = f"to {after.fer:.1e}" if after.fer else "to where no failure was found"
    words = (
        f"At {CHANNELS[rescue.channel].label(before.point)} the rescue takes the FER from "
        f"{before.fer:.1e} {left} ({source}), where {spec.rescue} more plain iterations would "
        f"leave {rescue.plain:.1e}."
    )
    share = rescue.wrong_codewords
    return words + (f" Wrong codewords are {share:.0%} of what is left." if share else "")


def floor_sections(design: Design) -> list[str]:
    if not (start := design.floor_start):
        return []
    return [
        "## The floor",
        *([rescue_in_words(design.rescue, design.decoder)] if design.rescue else []),
        floor_start_in_words(start, design.decoder),
        *(f"**Caution:** {doubt}." for doubt in floor_doubts(start, design.benefit)),
        markdown_table(*floor_table(start)),
        "These quick estimates count only failures near the sets that a hunt found. "
        "`qclift fer --floor` also looks for others.",
    ]
