"""A code that is yet to be designed: `design:K,RATE`."""

import os
import re
from fractions import Fraction
from typing import NamedTuple

from sim.common.errors import InputError

_PREFIX = "design:"
_FORM = re.compile(r"([0-9]{1,9}),([0-9]{1,9}/[0-9]{1,9}|[0-9]{0,9}\.?[0-9]{1,9})")
LEAST_BITS, LONGEST = 48, 1 << 17
"""Of the message and of the parity, and of a frame."""
LOWEST_RATE, HIGHEST_RATE = Fraction(1, 6), Fraction(19, 20)


class Brief(NamedTuple):
    k: int
    rate: Fraction

    @property
    def sent(self) -> int:
        return round(self.k / self.rate)

    @property
    def name(self) -> str:
        return f"design-{self.k}-{self.rate.numerator}_{self.rate.denominator}"


def is_brief(source: object) -> bool:
    """Whether it is meant as one, well formed or not. A file of that name wins."""
    return isinstance(source, str) and source.startswith(_PREFIX) and not os.path.exists(source)


def parse_brief(text: str) -> Brief:
    """
    >>> parse_brief("design:32768,8/9").sent
    36864
    """
    match = _FORM.fullmatch(text.removeprefix(_PREFIX).replace(" ", ""))
    if not match or re.search("/0+$", match[2]):
        raise InputError(f"{text!r}: expected the message bits and a rate, as in design:1024,1/2")
    brief = Brief(int(match[1]), Fraction(match[2]))
    if not LOWEST_RATE <= brief.rate <= HIGHEST_RATE:
        fault = f"the rate is from {LOWEST_RATE} to {float(HIGHEST_RATE)}"
    elif min(brief.k, brief.sent - brief.k) < LEAST_BITS:
        fault = (
            f"that is {brief.k} message bits and {brief.sent - brief.k} parity bits, but a useful "
            f"LDPC code needs at least {LEAST_BITS} of each"
        )
    elif brief.sent > LONGEST:
        fault = f"that is a frame of {brief.sent:,} bits, and the limit is {LONGEST:,}"
    else:
        return brief
    raise InputError(f"{text!r}: {fault}")
