"""List the standards' codes."""

from typing import Any

from gen.codes.standards import names
from gen.codes.standards.families import FAMILIES
from sim.common.errors import InputError


def list_codes(family: str | None = None) -> list[dict[str, Any]]:
    """The `name`, `k`, `sent` bits and `standard` of every named code, or of those of a family.

    >>> list_codes("ccsds-c2")
    [{'name': 'ccsds-c2', 'k': 7136, 'sent': 8160, 'standard': 'CCSDS 131.0-B, 7.3'}]
    """
    listed = [name for own in ([family] if family else FAMILIES) for name in names.names_under(own)]
    if not listed:
        near = names.nearest_names(str(family))
        offer = f"did you mean {' or '.join(near)}?" if near else f"they are {', '.join(FAMILIES)}"
        raise InputError(f"there is no family of codes {family!r}; {offer}")

    def facts(name: str) -> dict[str, Any]:
        own = names.family_of(name)
        member = names.members_of(own)[name]
        return {
            "name": name,
            "k": member.k,
            "sent": member.sent,
            "standard": FAMILIES[own].clause,
        }

    return [*map(facts, listed)]
