"""The order in which `build` settles the arithmetic and the lifting, which depend on each other."""

from dataclasses import replace
from typing import NamedTuple

from gen.codes.code import Code
from gen.design.facts import Benefit
from gen.jobs.build.aims import Aims
from gen.jobs.build.arithmetic import Assessed, Workshop
from gen.jobs.build.benefit import benefit_of, gauge_for, has_a_gauge
from gen.jobs.build.designer import Designer
from sim.runs.workers import Workers


class Settled(NamedTuple):
    N: int
    code: Code
    obstacle: str | None
    """To the target J, if one is known."""
    decoder: Assessed
    benefit: Benefit | None


def work_out(designer: Designer, aims: Aims, workers: Workers) -> Settled:
    """Tune on a draft, design the lifting for that decoder, and then check both."""
    workshop = Workshop(workers, designer.seed, designer.effort, designer.progress)
    N, request, point, obstacle = aims.N or 1, aims.tuning, aims.point, None
    gauged, draft = has_a_gauge(designer.source, designer.spec), None
    if request:
        draft = designer.draft(designer.degree_to_tune_on(aims.max_N) if aims.picks_N else N)
        tuned = workshop.tune(draft, request.with_layers(designer.spec_for(draft)))
        designer = replace(designer, spec=tuned.spec)
    if gauged and N > 1 and not aims.target_j and designer.method == "search":
        gauge = gauge_for(designer, draft or designer.at_random(N, 0), workers, point)
        designer, point = replace(designer, gauge=gauge), gauge.x
    if aims.target_j and aims.picks_N:
        N, lifted, obstacle = designer.for_target(aims.target_j, aims.max_N)
    else:
        lifted = designer.design(N)
    spec = designer.spec_for(lifted)
    if request:
        assessed = workshop.carry_over(lifted, tuned, request.with_layers(spec))
    else:
        assessed = workshop.assess(lifted, spec)
    benefit = None
    if gauged and N > 1:
        designer = replace(designer, spec=assessed.spec)
        benefit = benefit_of(designer, lifted, N, gauge_for(designer, lifted, workers, point))
    return Settled(N, lifted, obstacle, assessed, benefit)
