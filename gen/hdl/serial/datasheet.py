"""The serial engine's section of the datasheet."""

from gen.hdl.program.shifters import Routing, full_stages
from gen.markdown import markdown_table


def shifter_section(routing: Routing) -> str:
    used, full = routing.multiplexers, routing.full_multiplexers
    if not full:
        return "## Shifters\n\nA single lane needs none."
    rows = []
    if routing.group_lanes > 1:
        stages = [len(shifter.amounts) for shifter in routing.inner]
        spread = ", ".join(f"{stages.count(k)} with {k}" for k in sorted(set(stages)))
        size = routing.group_lanes
        rows.append((f"Inner: {routing.groups} of size {size}", spread, full_stages(size)))
    amounts = ", ".join(map(str, routing.outer.amounts))
    outer = f"{len(routing.outer.amounts)} (by {amounts})" if amounts else "0"
    rows.append((f"Outer: size {routing.groups}", outer, full_stages(routing.groups)))
    return f"""## Shifters

{markdown_table(("Level", "Stages", "Stages of a full barrel shifter"), rows)}

Rotating one bit of every lane takes {used:,} two-input multiplexers, against {full:,} with full
barrel shifters: {1 - used / full:.0%} fewer."""
