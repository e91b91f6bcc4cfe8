"""Try a candidate lifting on the real decoder: how good is it, and what is left to remove?"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from gen.codes.code import Code
from gen.design.harm.critical import assess
from gen.design.harm.impulse import impulses
from gen.design.lifting.subgraphs import misled_by
from gen.design.proof.bounds import bound_floor
from gen.design.structure.codewords import lightest_codeword
from gen.design.structure.trapping_sets import take_census
from gen.design.work import Work
from sim.model import Model
from sim.rules import Input
from sim.spec import SCHEDULES, DecoderSpec

_MOST_CULPRITS = 1500
_NEAR = 1.25
"""Soft input: sets within this factor of the least distance count as equally harmful."""


class Culprit(NamedTuple):
    variables: list[int]
    """A subgraph of the lifted code that makes the decoder fail."""
    errors: float
    """The weight of the failing pattern; infinite for soft input, which has no such rank."""


@dataclass(frozen=True)
class Verdict:
    code: Code
    score: tuple[float, ...]
    """Lower is better."""
    culprits: list[Culprit]


def _by_error_patterns(code: Code, spec: DecoderSpec, work: Work) -> Verdict:
    census = take_census(code, work.part(work.limit / 8))
    weights, known, patterns = [], 0, set()
    for schedule in SCHEDULES:
        model = Model(code.graph, replace(spec, schedule=schedule))
        harm = assess(census, [model], work.part(work.limit / 12))
        floor = bound_floor(model, census, harm, work.part(work.limit / 3))
        weights.append(floor.j_upper or math.inf)
        known += floor.known
        patterns |= set(map(tuple, floor.failures.tolist()))
    lightest = sorted(patterns, key=lambda pattern: (len(pattern), pattern))[:_MOST_CULPRITS]
    culprits = [Culprit(misled_by(code.graph, spec, list(p)), len(p)) for p in lightest]
    return Verdict(code, (-min(weights), -max(weights), known), culprits)


def _by_impulses(code: Code, spec: DecoderSpec, work: Work) -> Verdict:
    census = take_census(code, work.part(work.limit / 2))
    codeword = lightest_codeword(code, work.part(work.limit / 6))
    sets = impulses(census, Model(code.graph, replace(spec, schedule="layered")), work)
    least = min(math.inf if codeword is None else len(codeword), sets[0][0] if sets else math.inf)
    near = [found for found in sets if found.distance <= _NEAR * least][:_MOST_CULPRITS]
    score = (-least, -(census.girth or math.inf), sum(found.orbit_size for found in near))
    return Verdict(code, score, [Culprit(found.variables, math.inf) for found in near])


def judge(code: Code, spec: DecoderSpec, work: Work) -> Verdict:
    """Hard input is ranked by J under both schedules, then N_J; soft by its nearest failure."""
    return (_by_error_patterns if spec.input is Input.BITS else _by_impulses)(code, spec, work)
