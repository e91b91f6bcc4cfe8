"""The stages of `build` that analyse the result, and say what it is."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from msgspec import structs

from gen.design.analysis import Analysis
from gen.design.lifting.target import shortfall
from gen.design.threads import Backstage
from gen.jobs.build.aims import Aims
from gen.jobs.build.arithmetic import loss_warnings
from gen.jobs.build.benefit import benefit_warnings
from gen.jobs.build.contest import contest_warnings
from gen.jobs.build.cores import Cores
from gen.jobs.build.designer import Designer
from gen.jobs.build.outcome import Floors, Settled
from gen.jobs.protograph import distance_warnings
from gen.jobs.soundness import idle_warnings
from gen.report.floor import floor_doubts
from gen.store.build_dir import Build
from gen.store.records import FORMAT, ColumnRoles, Design, Lifting, TargetGoal
from gen.version import __version__

_BASE_SHARE = 0.3
"""The base code is analysed only for comparison, with this share of the effort."""


class Examined(NamedTuple):
    base: Analysis | None
    own: Analysis
    floors: Floors


def examine(designer: Designer, settled: Settled) -> Examined:
    backstage = Backstage(designer.progress)
    quiet, label = (
        replace(designer, progress=backstage),
        "lifted code" if settled.N > 1 else "no lifting",
    )
    floors, analyses = backstage.run(
        settled.floors,
        lambda: (quiet.analyze_base(settled.N, _BASE_SHARE), quiet.analyze(settled.code, 1, label)),
    )
    return Examined(*analyses, floors)


def _goal(target: int, settled: Settled, analysis: Analysis, cautions: list[str]) -> TargetGoal:
    reason = shortfall(target, analysis.guarantees)
    reason = reason and "; ".join(filter(None, (settled.obstacle, reason)))
    if not reason and (proved := analysis.guarantees["layered"].j_lower) < target:
        cautions.append(
            f"J = {target} is proved only for flooding, and the hardware is layered: no "
            f"lighter pattern is known to defeat it, but its proof stops at J ≥ {proved}; "
            "raise --effort"
        )
    return TargetGoal(target, reason is None, reason)


def describe(
    designer: Designer,
    aims: Aims,
    settled: Settled,
    examined: Examined,
    cores: Cores,
    doubts: Sequence[str],
) -> Design:
    """Its warnings begin with the `doubts` about the source."""
    loss, found = settled.decoder.loss, examined.own.findings("flooding")
    N = settled.N if settled.N > 1 else settled.code.N
    found = structs.replace(found, code=structs.replace(found.code, N=N))
    cautions = [*doubts, *([] if aims.tuning else loss_warnings(loss)), *cores.cautions]
    goal = _goal(aims.target_j, settled, examined.own, cautions) if aims.target_j else None
    protograph = designer.protograph_facts()
    # A contest has chosen the first step itself.
    cautions += (
        distance_warnings(protograph, found.code) if protograph and not settled.contest else []
    )
    cautions += contest_warnings(settled, examined.floors.start, aims)
    cautions += idle_warnings(settled.code)
    cautions += benefit_warnings(examined.floors.benefit) if designer.method != "random" else []
    cautions += floor_doubts(examined.floors.start, examined.floors.benefit)
    return Design(
        **structs.asdict(found),
        format=FORMAT,
        version=__version__,
        decoder=designer.spec,
        hardware=cores.decoder.hardware,
        columns=ColumnRoles.of(settled.code),
        encoder=cores.encoder.facts if cores.encoder else None,
        lifting=Lifting(designer.method, designer.keep_qc, designer.seed, designer.effort),
        goal=goal,
        base=examined.base.findings("flooding") if examined.base else None,
        loss=loss,
        tuning=aims.tuning.record(loss) if aims.tuning else None,
        protograph=protograph,
        benefit=examined.floors.benefit,
        floor_start=examined.floors.start,
        rescue=settled.rescue,
        target=settled.judged.target if settled.judged else None,
        throughput=cores.throughput,
        contest=settled.contest,
        warnings=cautions,
    )


def with_tuning_of(earlier: Build, design: Design) -> Design:
    """A rebuild of the same code with the same arithmetic is as tuned as it was."""
    old, spec = earlier.record, design.decoder
    if (old.code.digest, old.decoder.without_rescue) != (design.code.digest, spec.without_rescue):
        return design
    names = ["tuning", "contest", *["floor_start", "rescue", "target"] * (old.decoder == spec)]
    return structs.replace(design, **{n: getattr(design, n) or getattr(old, n) for n in names})
