"""The serial engine's part of the datasheet."""

from collections.abc import Sequence

from gen.hdl.facts import Loop
from gen.hdl.program.shifters import Routing, full_stages
from gen.hdl.serial.datapath import Datapath
from gen.markdown import markdown_table


def each_clock(path: Datapath, blocks: int) -> str:
    taken = f"up to {len(path.banks)}" if path.banks[1:] else "one"
    work = f"takes {taken} of {blocks:,} blocks in each clock, on {path.lanes} lanes"
    return f"is {path.copies} side by side, each of which {work}" if path.copies > 1 else work


def _levels(routing: Routing) -> list[tuple[str, str, int]]:
    rows = []
    if routing.group_lanes > 1:
        stages = [len(shifter.amounts) for shifter in routing.inner]
        spread = ", ".join(f"{stages.count(k)} with {k}" for k in sorted(set(stages)))
        size = routing.group_lanes
        rows.append((f"Inner: {routing.groups} of size {size}", spread, full_stages(size)))
    amounts, twists = (
        ", ".join(map(str, x)) for x in (routing.outer.amounts, routing.outer.twists)
    )
    amounts += f"; both of a pair add {twists}" * bool(twists)
    outer = f"{len(routing.outer.amounts)} (by {amounts})" if amounts else "0"
    return [*rows, (f"Outer: size {routing.groups}", outer, full_stages(routing.groups))]


def shifter_section(routings: Sequence[Routing]) -> str:
    """Of each bank."""
    used = sum(routing.multiplexers for routing in routings)
    if not (full := sum(routing.full_multiplexers for routing in routings)):
        return "## Shifters\n\nA single lane needs none."
    rows = [
        (level + f", bank {bank}" * bool(routings[1:]), *stages)
        for bank, routing in enumerate(routings)
        for level, *stages in _levels(routing)
    ]
    return f"""## Shifters

{markdown_table(("Level", "Stages", "Stages of a full barrel shifter"), rows)}

Rotating one bit of every lane takes {used:,} two-input multiplexers, against {full:,} with full
barrel shifters: {1 - used / full:.0%} fewer."""


def loop_of(path: Datapath) -> Loop:
    banks = f", in {len(path.banks)} banks" * bool(path.banks[1:])
    copies = f"\nin each of {path.copies} decoders" * (path.copies > 1)
    rotated = f"\n{path.arithmetic.message_bits}-bit messages"
    return Loop(
        f"Variables and old messages\n{path.lanes:,} lanes{banks}",
        (f"Rotator{rotated}", f"Checks\n{path.lanes:,} lanes", f"Rotator, back{rotated}"),
        f"Microcode and sequencer\n{path.contexts} frame{'s' * (path.contexts > 1)} at once",
        f"Input buffer, {path.input_slots} frames{copies}",
        f"Output buffer, {path.output_slots} frames{copies}",
    )
