"""A short quasi-cyclic code's lightest codewords, one of each orbit."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.design.structure.codewords import from_information_sets
from gen.design.structure.symmetry import symmetry_of
from gen.design.work import Work

_MOST_WORDS = 1024


class Orbit(NamedTuple):
    weight: int
    """Of the sent bits."""
    size: int


def light_orbits(code: Code, work: Work, seed: int) -> list[Orbit]:
    """The lightest first. A code that is too long for the work gives none."""
    symmetry, found = symmetry_of(code, code.m), list[Orbit]()
    words = sorted(from_information_sets(code, work, seed, _MOST_WORDS), key=len)
    for _, alike in groupby(words, len):
        firsts, sizes = symmetry.orbits(np.array([*alike]))
        found += map(Orbit, map(code.graph.sent_weight, firsts), sizes.tolist())
    return sorted(found, key=lambda orbit: orbit.weight)
