"""A short quasi-cyclic code's lightest codewords, by orbit, and the floor that they give."""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import special

from gen.codes.code import Code
from gen.design.structure.codewords import from_information_sets
from gen.design.structure.symmetry import symmetry_of
from gen.design.work import SECOND, Work
from sim.channel.channels import sigma_at
from sim.common.arrays import Ints

SHORT = 3000
"""Information sets find no light word in a code of more columns."""
_GLANCE, _MOST_WORDS = SECOND / 16, 1024
_ABOVE_THE_BOUND = 5
"""Min-sum falls into a light codeword, or stalls near it, about so many times the least."""


class Orbit(NamedTuple):
    weight: int
    """Of the sent bits."""
    size: int
    columns: Ints


def light_orbits(code: Code, seed: int) -> list[Orbit]:
    """Those that a glance finds, the lightest first."""
    if code.n > SHORT:
        return []
    symmetry, found = symmetry_of(code, code.m), list[Orbit]()
    words = sorted(from_information_sets(code, Work(_GLANCE), seed, _MOST_WORDS), key=len)
    for _, alike in groupby(words, len):
        firsts, sizes = symmetry.orbits(np.array([*alike]))
        found += map(Orbit, map(code.graph.sent_weight, firsts), sizes.tolist(), firsts)
    return sorted(found, key=lambda orbit: orbit.weight)


def exponent_of_a_bit(channel: str, x: float, rate: float) -> float:
    """The log of the factor by which each bit of its weight makes a wrong codeword rarer."""
    if channel == "bsc":
        return -math.log(4 * x * (1 - x) + 1e-300) / 2
    return 1 / (2 * sigma_at(channel, x, rate) ** 2)


def harm_of(weight: int, count: int, exponent: float) -> float:
    """About what these codewords add to min-sum's FER."""
    return _ABOVE_THE_BOUND * count * float(special.ndtr(-math.sqrt(2 * exponent * weight)))
