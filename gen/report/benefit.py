"""Whether the design helped: its estimated floor beside a random lifting's, in words."""

from gen.design.facts import Benefit, GaugedFloor
from gen.markdown import markdown_table
from sim.channel.channel_kinds import CHANNELS

CAVEAT = (
    "These count only the sets that a hunt found, and the intervals only the luck of the sample; "
    "`qclift fer --floor` also allows for other failures."
)


def _row(name: str, floor: GaugedFloor) -> list[str]:
    if not floor.cause:
        return [name, "no failure seen", "-", "-"]
    a, b = floor.cause
    cause = "single columns" if a == 1 else f"({a},{b}) sets" if b else f"codewords on {a} columns"
    return [name, f"{floor.fer:.1e}", f"{floor.low:.1e} to {floor.high:.1e}", cause]


def benefit_table(benefit: Benefit) -> tuple[list[str], list[list[str]]]:
    point = f"{CHANNELS[benefit.channel].label(benefit.point)} ({benefit.channel})"
    drawn = len(benefit.random)
    random = f"random, the middle one of {drawn}" if drawn > 1 else "random"
    rows = [_row("this one", benefit.designed), _row(random, benefit.typical)]
    return ["Lifting", f"Estimated floor at {point}", "95% interval", "Mostly from"], rows


def benefit_in_words(benefit: Benefit) -> str:
    own, random = benefit.designed, benefit.typical
    if not random.cause:
        return "No floor was seen in a random lifting, so the design cannot be shown to help."
    if not benefit.helped:
        return "The design did not help: its estimated floor is no better than a random lifting's."
    if not own.cause:
        return "The design helped: a floor was seen in a random lifting, and none in this one."
    gain = float(f"{random.fer / own.fer:.2g}")
    times = f"{gain:,g}" if gain < 1e6 else f"{gain:.0e}"
    return f"The design helped: its estimated floor is {times} times lower than a random lifting's."


def benefit_sections(benefit: Benefit | None) -> list[str]:
    if not benefit:
        return []
    table = markdown_table(*benefit_table(benefit))
    return ["## Did the design help?", benefit_in_words(benefit), table, CAVEAT]
