"""Everything that can be learnt about one code within a budget, and what had to be skipped."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gen.codes.code import Code
from gen.design.facts import CodeFacts, Codeword, Findings, HuntedSets, SetFacts
from gen.design.harm.critical import Harm, assess
from gen.design.proof.bounds import Guarantee, bound_j
from gen.design.proof.known import Known
from gen.design.proof.theory import theory_of
from gen.design.structure.cycles import count_cycles
from gen.design.structure.hunt import Haul, hunt, usual_work
from gen.design.structure.symmetry import Symmetry
from gen.design.structure.trapping_sets import Census
from gen.design.threads import side_by_side
from gen.design.work import SECOND, OutOfWork, Work, check_effort
from sim.common.progress import Progress, silent
from sim.decoder.spec import DecoderSpec
from sim.model import Model


class Budget(NamedTuple):
    """The work for each step at effort 1, in units of `SECOND`."""

    cycles: float
    census: float
    critical: float
    hunt: float
    """At most: a short code needs less."""
    proof: float
    meeting_proof: float
    """For a rule whose bounds can usually be made to meet, while they are apart."""


THOROUGH = Budget(cycles=4, census=24, critical=4, hunt=60, proof=40, meeting_proof=60)
QUICK = Budget(cycles=0.5, census=1.5, critical=0.5, hunt=1, proof=12, meeting_proof=36)


@dataclass(frozen=True)
class Analysis:
    code: Code
    girth: int | None
    cycles: dict[int, int]
    census: Census
    harms: dict[str, Harm]
    guarantees: dict[str, Guarantee]
    """Like `harms`, by schedule."""
    haul: Haul
    skipped: list[str]

    def findings(self, schedule: str) -> Findings:
        """With the trapping sets as this schedule rates them."""
        sets = [
            SetFacts(
                a=rating.kind.a,
                b=rating.kind.b,
                count=rating.kind.count,
                critical_number=rating.critical_number,
                dominant=rating.is_dominant,
                example=rating.example.tolist(),
            )
            for rating in self.harms[schedule].ratings
        ]
        guarantees = {name: guarantee.facts() for name, guarantee in self.guarantees.items()}
        searched = {str(a): b for a, b in self.census.searched.items()}
        hunted = [HuntedSets(k.a, k.b, k.count, k.sets[0].tolist()) for k in self.haul.leading()]
        return Findings(self._code_facts(), guarantees, sets, searched, hunted)

    def _code_facts(self) -> CodeFacts:
        code, word = self.code, self.haul.lightest_codeword
        return CodeFacts(
            name=code.name,
            n=code.n,
            m=code.m,
            k=code.k,
            rate=code.rate,
            Z=code.Z,
            N=code.N,
            girth=self.girth,
            cycles={str(length): count for length, count in self.cycles.items()},
            lightest_codeword=None
            if word is None
            else Codeword(code.graph.sent_weight(word), word.tolist()),
            digest=code.graph.digest,
        )


def _count_cycles(
    code: Code, symmetry: Symmetry, lengths: range, work: Work, skipped: list[str]
) -> dict[int, int]:
    counts = {}
    for length in lengths:
        try:
            counts[length] = count_cycles(code.graph, symmetry, length, work)
        except OutOfWork:
            skipped.append(f"counting cycles of length {length} and more")
            break
    return counts


def _unfinished(schedule: str, harm: Harm, guarantee: Guarantee) -> list[str]:
    notes = []
    if partial := [f"({r.kind.a},{r.kind.b})" for r in harm.ratings if not r.complete]:
        notes.append(
            f"some error patterns on {', '.join(partial)} sets, whose critical numbers may be "
            f"lower ({schedule})"
        )
    if guarantee.j_upper != guarantee.j_lower:
        notes.append(f"settling weight {guarantee.j_lower}, so the bounds on J differ ({schedule})")
    elif guarantee.n_j is None:
        notes.append(
            f"the exact count of failing patterns of weight {guarantee.j_lower} ({schedule})"
        )
    return notes


def analyze_code(
    code: Code,
    spec: DecoderSpec,
    schedules: Sequence[str],
    budget: Budget,
    *,
    effort: float = 1.0,
    progress: Progress = silent,
    known: Known | None = None,
) -> Analysis:
    check_effort(effort)
    facts = known or Known()
    theory, unit, skipped = theory_of(spec), SECOND * effort, list[str]()
    work = Work.shown(budget.census * unit, progress, "Listing trapping sets")
    census = facts.census(code, work, spec.layer_rows)
    symmetry, shortest = census.symmetry, census.girth
    work = Work.shown(budget.cycles * unit, progress, "Counting cycles")
    extra_lengths = max(int(math.log(effort, 4)), 0)
    lengths = range(shortest, shortest + 4 + 2 * extra_lengths, 2) if shortest else range(0)
    cycles = _count_cycles(code, symmetry, lengths, work, skipped)

    if census.skipped:
        skipped.append(f"trapping sets of {min(census.skipped)} variables and more")

    hunting = min(budget.hunt * SECOND, usual_work(code.graph)) * effort
    work = Work.shown(hunting, progress, "Hunting for codewords and larger sets")
    haul = hunt(code, work, layer_rows=spec.layer_rows)
    if not haul.codewords and code.k:
        skipped.append("the search for light codewords")

    proof = budget.meeting_proof if theory.bounds_often_meet else budget.proof
    shown = Work.shown((budget.critical + proof) * unit * len(schedules), progress, "Proving J")

    def prove(schedule: str) -> tuple[Harm, Guarantee]:
        model = Model(code.graph, replace(spec, schedule=schedule))
        harm = assess(census, [model], Work(budget.critical * unit, shown.record))
        settings = Work(proof * unit, shown.record), budget.proof / proof, haul.classes
        return harm, facts.guarantee(model, lambda: bound_j(model, census, harm, *settings))

    harms, guarantees = {}, {}
    for schedule, (harm, guarantee) in zip(schedules, side_by_side(prove, schedules), strict=True):
        harms[schedule], guarantees[schedule] = harm, guarantee
        skipped += _unfinished(schedule, harm, guarantee)
    return Analysis(code, shortest, cycles, census, harms, guarantees, haul, skipped)
