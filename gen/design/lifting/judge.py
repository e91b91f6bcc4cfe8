"""Try a candidate lifting on the real decoder: how good is it, and what is left to remove?"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from gen.codes.code import Code
from gen.design.harm.critical import assess
from gen.design.harm.impulse import impulses
from gen.design.lifting.subgraphs import misled_by
from gen.design.proof.bounds import Guarantee, bound_j
from gen.design.proof.known import Known
from gen.design.proof.theory import theory_of
from gen.design.structure.hunt import hunt
from gen.design.structure.trapping_sets import SetClass, take_census
from gen.design.threads import side_by_side
from gen.design.work import Work
from sim.decoder.rules import Input
from sim.decoder.spec import SCHEDULES, DecoderSpec
from sim.model import Model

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

    def only_cycles_of(self, length: int) -> bool:
        """Whether the lightest failures are just the cycles of this length."""
        return all(len(each.variables) == each.errors == length // 2 for each in self.culprits)


def _light_codewords(classes: list[SetClass], heaviest: float) -> list[Culprit]:
    words = [word for k in classes if not k.b and k.a <= heaviest for word in k.sets.tolist()]
    return [Culprit(word, math.inf) for word in words[:_MOST_CULPRITS]]


def _by_error_patterns(code: Code, spec: DecoderSpec, work: Work, facts: Known) -> Verdict:
    census = facts.census(code, work.part(work.limit / 8), spec.layer_rows)
    # Where proofs usually end, they find the lightest failures without a hunt.
    hunted = (
        [] if theory_of(spec).bounds_often_meet else hunt(code, work.part(work.limit / 6)).classes
    )

    def prove(schedule: str) -> Guarantee:
        model = Model(code.graph, replace(spec, schedule=schedule))
        harm = assess(census, [model], Work(work.limit / 12, work.record))
        own = Work(work.limit / 3, work.record)
        return facts.guarantee(model, lambda: bound_j(model, census, harm, own, hunted=hunted))

    guarantees = side_by_side(prove, SCHEDULES)
    weights = [guarantee.j_upper or math.inf for guarantee in guarantees]
    known = sum(guarantee.known for guarantee in guarantees)
    patterns = {tuple(row) for guarantee in guarantees for row in guarantee.failures.tolist()}
    lightest = sorted(patterns, key=lambda pattern: (len(pattern), pattern))[:_MOST_CULPRITS]
    culprits = [Culprit(misled_by(code.graph, spec, list(p)), len(p)) for p in lightest]
    culprits += _light_codewords(hunted, 2 * min(weights))
    return Verdict(code, (-min(weights), -max(weights), known), culprits)


def _by_impulses(code: Code, spec: DecoderSpec, work: Work) -> Verdict:
    census = take_census(code, work.part(work.limit / 2), spec.layer_rows)
    haul = hunt(code, work.part(work.limit / 4))
    beyond = [k for k in haul.leading() if k.b and census.count(k.a, k.b) is None]
    model, codeword = Model(code.graph, replace(spec, schedule="layered")), haul.lightest_codeword
    hunted = impulses(beyond, model, work.part(work.left / 3))
    sets = impulses(census.classes, model, work)
    distance = math.inf if codeword is None else code.graph.sent_weight(codeword)
    least = min(distance, sets[0][0] if sets else math.inf)
    near, more = (
        [found for found in some if found.distance <= _NEAR * least][:_MOST_CULPRITS]
        for some in (sets, hunted)
    )
    # The hunt sees each candidate unequally well, so its sets only break ties.
    tie_break = -min([least, *(found.distance for found in more)])
    crowd = sum(found.orbit_size for found in near)
    culprits = [Culprit(found.variables, math.inf) for found in near + more]
    culprits += _light_codewords(haul.classes, _NEAR * least)
    return Verdict(code, (-least, -(census.girth or math.inf), crowd, tie_break), culprits)


def judge(code: Code, spec: DecoderSpec, work: Work, known: Known | None = None) -> Verdict:
    """Hard input is ranked by J under both schedules, then N_J; soft by its nearest failure."""
    if spec.input is Input.BITS:
        return _by_error_patterns(code, spec, work, known or Known())
    return _by_impulses(code, spec, work)
