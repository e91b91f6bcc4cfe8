"""A target FER in words: whether it is met, on what evidence, and what would show it outright."""

from collections.abc import Sequence

from gen.markdown import markdown_table
from gen.store.records import Design, Target
from sim.channel.channel_kinds import CHANNELS
from sim.common.intervals import Interval, is_unsettled
from sim.decoder.spec import DecoderSpec
from sim.results import Cause, Point

_TESTER_MHZ = 100
_UNITS = ((365.25 * 86400, "years"), (86400, "days"), (3600, "hours"), (60, "minutes"))


def duration(seconds: float) -> str:
    """
    >>> duration(0.031), duration(400), duration(4e9)
    ('0.031 seconds', '6.7 minutes', '130 years')
    """
    size, unit = next((each for each in _UNITS if seconds >= 2 * each[0]), (1, "seconds"))
    return f"{float(f'{seconds / size:.2g}'):,g} {unit}"


def bound_in_words(bound: float, weight: int, channel: str, x: float) -> str:
    return (
        f"codewords of weight {weight} and up hold every decoder of this code to a FER of at least "
        f"{bound:.2g} at {CHANNELS[channel].label(x)} (proved); lift the code, with --max-N or a "
        "larger one, or choose a quieter --point"
    )


def limit_in_words(fer: Interval, target: float, causes: Sequence[Cause], spec: DecoderSpec) -> str:
    """Why a decoder misses the target, and what to do."""
    if fer.value <= target or not causes:
        return "its FER cannot be told from the target with these samples; raise --effort"

    def share(kind: str) -> float:
        return sum(cause.share for cause in causes if cause.kind == kind)

    lift = "lift the code, with --max-N or a larger one"
    if share("codeword") >= 0.5:
        return f"{share('codeword'):.0%} of its failures are wrong codewords; {lift}"
    if (longer := sum(cause.share * cause.more_iterations for cause in causes)) >= 0.5:
        return f"more iterations correct {longer:.0%} of its failures; raise --iterations"
    if share("waterfall") >= 0.5:
        return f"the point lies in its waterfall; choose a quieter --point, or {lift}"
    first = next(cause for cause in causes if cause.kind not in ("codeword", "waterfall"))
    step = "raise --effort or --rescue, hold fewer settings" if spec.rescue else "allow a --rescue"
    return f"it stalls on small sets of bits (most often: {first.name}); {step}, or {lift}"


def target_in_words(target: Target) -> str:
    where = CHANNELS[target.channel].label(target.point)
    aim = f"The target, a FER of {target.fer:g} at {where}, is {'met' if target.met else 'missed'}"
    counts = f"{target.frame_errors:,} of {target.frames:,} frames"
    if target.evidence == "simulated":
        return f"{aim} in simulation: {counts} failed, which puts the FER " + (
            f"below {target.high:.2g}." if target.met else f"at {target.estimate:.2g}."
        )
    doubt = " The estimate has not settled." * is_unsettled(target.low, target.high)
    return (
        f"{aim}{' by an estimate' * (target.evidence == 'estimated')}: the FER is about "
        f"{target.estimate:.2g} ({target.low:.2g} to {target.high:.2g}) from the kinds of failure "
        f"that were found.{doubt} In plain simulation {counts} failed."
    )


def target_sections(design: Design, timed: Point | None) -> list[str]:
    """`timed` is a simulation at the point on this machine."""
    if not (target := design.target):
        return []
    parts = ["## The target", target_in_words(target)]
    parts += [f"What limits it: {target.reason}."] * (not target.met)
    frames = target.frames_to_show
    clocks = design.hardware.timing.interval_for(target.mean_iterations)
    rows = [
        (
            f"The tester at {_TESTER_MHZ} MHz, if its noise keeps up",
            duration(frames * clocks / _TESTER_MHZ / 1e6),
            f"Computed, at {target.mean_iterations:.2f} iterations a frame",
        )
    ]
    if timed and timed.seconds:
        here = duration(frames * timed.seconds / timed.frames)
        rows.insert(0, ("The golden model, where this was built", here, "From its measured speed"))
    return [
        *parts,
        f"{frames:,} frames without an error would show the target outright, with 95% confidence. "
        f"`qclift fer --code DIR --target-fer {target.fer:g}` runs that test, and adds it below.",
        markdown_table(("On", "They take", "Source"), rows),
    ]
