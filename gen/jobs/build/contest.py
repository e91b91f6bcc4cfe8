"""The part of `build` that designs a code from its length and rate.

An audition shortlists protographs. Each finalist gets a tuned decoder and a lifting for it, and
the best whole design gets its rescue.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from gen.codes.brief import Brief
from gen.codes.code import Code
from gen.design.drafting.audition import Audition
from gen.design.drafting.encodable import with_message_bits, with_parity_last
from gen.design.drafting.goal import USUAL_START
from gen.design.drafting.sketch import Sketch
from gen.design.drafting.trials import Rated, crossing_db
from gen.design.facts import FloorStart, RescueFacts
from gen.design.harm.set_floor import FloorGauge
from gen.design.journal import Journal
from gen.design.tuning.rescue import with_typical_rescue
from gen.jobs.build.aims import Aims
from gen.jobs.build.arithmetic import Assessed, lane_cost
from gen.jobs.build.commission import Commission
from gen.jobs.build.designer import Designer
from gen.jobs.build.floor import Contender
from gen.jobs.build.outcome import Lifted, Settled, Settler, stages_of
from gen.jobs.build.target import Judged
from gen.store.records import Contest, Finalist, Target
from sim.common.errors import InputError
from sim.results import Point
from sim.runs.link import Link
from sim.runs.runner import Runner
from sim.runs.workers import Workers

_FINALISTS, _PATIENCE = 3, 6
"""A short winner is lifted again, in so many times the rounds."""
_NEVER_DB = 100.0


class _Entry(NamedTuple):
    sketch: Sketch
    code: dict[str, Any]
    tuned: Assessed
    facts: Finalist
    merit: float


class _Decoder(NamedTuple):
    assessed: Assessed
    rescue: RescueFacts | None
    verdict: tuple[Target, Point] | None


@dataclass
class _Final:
    template: Designer
    aims: Aims
    audition: Audition

    def stages(self, sketch: Sketch, label: str) -> tuple[Settler, int]:
        """And the size of the circulants."""
        template, name = self.template, self.template.source.name
        base = self.audition.base_of(sketch, name)
        assert base

        def progress(step: str, fraction: float | None) -> None:
            template.progress(label + step, fraction)

        own: dict[str, Any] = {
            "source": base,
            "given": sketch.protograph(name),
            "progress": progress,
        }
        stages = stages_of(replace(template, **own), self.aims, self.audition.runner.workers)
        return replace(stages, point=self.audition.goal.point), sketch.circulant(base)

    def entry(self, rated: Rated, label: str) -> _Entry:
        sketch, audition, goal = rated.sketch, self.audition, self.audition.goal
        stages, Z = self.stages(sketch, label)
        code, designer = stages.lift(Z).shop.code, stages.designer
        assert stages.tuned
        designer.progress("Measuring it", None)
        spec = with_typical_rescue(designer.spec_for(code), self.aims.rescue or 0)
        # By noise and a hunt that the searches have not seen.
        runner = replace(audition.runner, seed=designer.seed + 1)
        link = Link.of(code.graph, spec, audition.channel, code.encoder)
        hearing = audition.hearing(rated.waterfall_db, 5)
        db = crossing_db(hearing, runner, link)
        gauge = FloorGauge(runner, audition.channel, goal.point, designer.effort)
        floor = gauge.measure(code, spec, runner.seed).fer.value
        weights = sketch.counts.sum(axis=0).tolist()
        cost = sketch.edges_a_bit * lane_cost(spec, max(weights))
        facts = Finalist(
            column_weights=weights,
            punctured=sketch.outline.punctured,
            prelift=sketch.outline.unit // Z,
            Z=Z,
            message_bits=spec.message_bits,
            waterfall=None if db is None else float(f"{link.point_at(db):.3g}"),
            floor=float(f"{floor:.2g}"),
            cost=round(cost),
        )
        merit = goal.merit(_NEVER_DB if db is None else db, cost, floor)
        return _Entry(sketch, code.to_dict(), stages.tuned, facts, merit)


def _decoder(stages: Settler, code: Code, Z: int) -> _Decoder:
    chosen, judged = stages.decoder(Lifted(Z, stages.shop(code)))
    return _Decoder(chosen.decoder, chosen.rescue, judged and (judged.target, judged.plain))


def design_code(
    commission: Commission, template: Designer, aims: Aims, workers: Workers, journal: Journal
) -> tuple[Designer, Settled]:
    """The winner's designer, which is the `template` with another protograph, and its design."""
    brief, seed, effort = commission.brief, template.seed, template.effort
    decoding = commission.channel, template.spec.iterations, aims.rescue or 0
    audition = Audition(
        commission.outlines, *decoding, Runner(workers, seed), effort, journal, template.progress
    )
    audition.search(aims.target_fer, aims.point)
    final, goal = _Final(template, aims, audition), audition.goal
    if not (shortlist := audition.shortlist(audition.scaled(_FINALISTS, 1))):
        raise InputError("no protograph was found that has this rate; try another --seed")
    entries = [
        journal.recall(
            ("finalist", rated.sketch),
            _Entry,
            partial(final.entry, rated, f"Finalist {place + 1} of {len(shortlist)}: "),
        )
        for place, rated in enumerate(shortlist)
    ]
    entries.sort(key=lambda entry: entry.merit)
    winner = entries[0]
    stages, Z = final.stages(winner.sketch, "")
    stages.tuned, stages.designer = winner.tuned, replace(stages.designer, spec=winner.tuned.spec)
    lifted = winner.code
    if (patience := audition.scaled(_PATIENCE, 1)) > 0.7 * _PATIENCE:
        lifted = journal.recall(
            "lifting", dict, lambda: stages.lift(Z, patience).shop.code.to_dict()
        )
    code = with_message_bits(with_parity_last(Code.from_dict(lifted), seed), brief.k)
    decoder = journal.recall("decoder", _Decoder, partial(_decoder, stages, code, Z))
    chosen = Contender(decoder.assessed, None, decoder.rescue)
    judged = decoder.verdict and Judged(chosen, *decoder.verdict)
    contest = Contest(
        k=brief.k,
        rate=str(brief.rate),
        channel=commission.channel,
        protographs=len(audition.tried),
        waterfall_fer=audition.hearing(0).fer,
        floor_fer=goal.fer,
        floor_point=goal.point,
        finalists=[entry.facts for entry in entries],
    )
    settled = stages.settled(Lifted(Z, stages.shop(code)), chosen, judged)
    return stages.designer, settled._replace(contest=contest)


def contest_warnings(settled: Settled, start: FloorStart | None, aims: Aims) -> list[str]:
    if not (contest := settled.contest):
        return []
    cautions, sent = [], len(settled.code.graph.frame)
    if sent != (asked := Brief(contest.k, Fraction(contest.rate)).sent):
        cautions.append(
            f"circulants allow no frame of {asked:,} bits with this K, so it has {sent:,}, and the "
            f"rate is {contest.k / sent:.4f}"
        )
    remedy = "raise --effort, or ask for it with --target-fer and --point"
    if start and aims.point is None and (start.fer or 0) > USUAL_START:
        cautions.append(
            f"its floor starts at about {start.fer:.0e}, above {USUAL_START:g}; {remedy}"
        )
    return cautions
