"""Design the N-lifting of a base code, by search, by IES or at random."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from gen.codes.code import Code
from gen.codes.protograph import Protograph
from gen.design.harm.critical import Harm
from gen.design.harm.hard_patterns import find_harm
from gen.design.harm.set_floor import FloorGauge, suspects
from gen.design.lifting.constraints import ProtographSpace, Space
from gen.design.lifting.for_floor import lowest_floor
from gen.design.lifting.for_j import highest_j
from gen.design.lifting.girth import Climb
from gen.design.lifting.ies import ies, targets_of
from gen.design.lifting.judge import Verdict, judge
from gen.design.lifting.light_cycles import is_irregular
from gen.design.lifting.multiples import of_highest_girth
from gen.design.proof.known import Known
from gen.design.proof.theory import THEORIES, theory_of
from gen.design.structure.symmetry import symmetry_of
from gen.design.threads import side_by_side, together
from gen.design.work import SECOND, Work, check_effort
from sim.common.arrays import Ints
from sim.common.errors import InputError
from sim.common.progress import Progress, silent
from sim.decoder.spec import SCHEDULES, DecoderSpec

METHODS = ("search", "ies", "random")
_SEARCH_WORK = 30 * SECOND
"""The most that one space takes at effort 1, without the floor's estimates."""
_GLANCE = 20
_MOST_SINGLE_EDGES = 8000
"""Beyond it the floor is lowered by blocks alone, whose symmetry makes each hunt Z times faster."""


@dataclass(frozen=True)
class Finish:
    """What becomes of a lifting after the search."""

    renumber: Callable[[Code], Code] = lambda code: code
    """It gives an equivalent lifting."""
    known: Known = field(default_factory=Known)
    _done: set[str] = field(default_factory=set)

    def __call__(self, code: Code) -> Code:
        if code.graph.digest not in self._done:
            code = self.renumber(code)
            self._done.add(code.graph.digest)
        return code

    def early(self, code: Code) -> Code:
        """Where renumbering is quick, a candidate is judged as it will end, so its proofs last."""
        return self(code) if symmetry_of(code).outer > 1 else code


def check_method(method: str, base: Code) -> None:
    if method == "ies" and isinstance(base, Protograph):
        raise InputError(
            "ies needs a base code's trapping sets; a protograph takes search or random"
        )
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")


def spaces_of(base: Code, N: int, keep_qc: bool) -> list[Space]:
    """Single edges first: they win ties, because whole blocks cap the minimum distance."""
    if isinstance(base, Protograph):
        return [ProtographSpace(base, N)]
    if keep_qc:
        return [Space(base, N, per_block=True, keep_qc=True)]
    return [Space(base, N)] + ([Space(base, N, per_block=True)] if base.Z > 1 else [])


def _by_ies(space: Space, harm: Harm, work: Work, rng: np.random.Generator) -> Ints:
    listing = Work(max(work.limit, SECOND / 2))
    return ies(space, targets_of(space, harm, symmetry_of(space.base), listing), work, rng)


def _base_harm(base: Code, N: int, spec: DecoderSpec, limit: float, progress: Progress) -> Harm:
    work = Work.shown(limit, progress, "Finding the base code's trapping sets")
    rows = max(spec.layer_rows // N, 1)
    specs = [replace(spec, schedule=schedule, layer_rows=rows) for schedule in SCHEDULES]
    return find_harm(base, specs, work, census_share=0.5)


def _climbed(space: Space, harm: Harm | None, seed: int, effort: float, shown: Work) -> Climb:
    rng = np.random.default_rng([seed, space.per_block])
    work = Work(_SEARCH_WORK * effort, shown.record)
    start = (
        _by_ies(space, harm, work.part(0.2 * SECOND * effort), rng) if harm else space.drawn(rng)
    )
    climb = Climb(space, start, effort, work, rng)
    climb.raise_girth()
    return climb


def _quickly_climbed(space: Space, seed: int, effort: float, progress: Progress) -> Climb:
    """For min-sum."""
    shown = Work.shown(_SEARCH_WORK * effort / 3, progress, f"Raising the girth (N = {space.N})")
    if space.has_base_code or not is_irregular(space):
        return _climbed(space, None, seed, effort / 3, shown)
    rng = np.random.default_rng([seed, space.per_block])
    climb = Climb(space, space.drawn(rng), effort / 3, shown, rng)
    climb.shun_light_cycles()
    return climb


def _rivals(climb: Climb) -> list[Ints]:
    return of_highest_girth(climb.space, 3 * SECOND * max(climb.effort, 0.05), climb.rng)


def _for_j(
    spaces: list[Space],
    spec: DecoderSpec,
    seed: int,
    effort: float,
    progress: Progress,
    finish: Finish,
) -> Code:
    base, N, harm = spaces[0].base, spaces[0].N, None
    if spaces[0].has_base_code:
        harm = _base_harm(base, N, spec, SECOND * max(effort, 0.2), progress)
    classes = [rating.kind for rating in harm.ratings] if harm else []
    shown = Work.shown(_SEARCH_WORK * effort, progress, f"Searching (N = {N})")

    def climbed(space: Space) -> Climb:
        return _climbed(space, harm, seed, effort, shown)

    def judged(code: Code, work: Work) -> Verdict:
        return judge(finish.early(code), spec, work, finish.known)

    def explore(climb: Climb) -> Verdict:
        return highest_j(climb, _rivals(climb), judged, classes)

    def explore_anew(space: Space) -> Verdict:
        return explore(climbed(space))

    degrees = set(base.graph.variable_degrees.tolist())
    if len(spaces) < 2 or not (THEORIES.has(spec) and theory_of(spec).cycles_are_fatal(degrees)):
        verdicts = side_by_side(explore_anew, spaces)
    else:
        # J is at most half the girth, and N_J at least the shortest cycles. So a glance at the
        # large space can show that it has nothing to beat the small one's best with.
        edges, blocks = spaces
        glance, leader = together(
            lambda: _climbed(edges, None, seed, effort / _GLANCE, shown), lambda: climbed(blocks)
        )
        if not glance.trails(leader):
            verdicts = [*together(lambda: explore_anew(edges), lambda: explore(leader))]
        else:
            verdicts = [explore(leader)]
            if not verdicts[0].only_cycles_of(leader.length):
                verdicts.insert(0, explore_anew(edges))
    return min(verdicts, key=lambda verdict: verdict.score).code


def _for_floor(
    spaces: list[Space],
    spec: DecoderSpec,
    gauge: FloorGauge,
    seed: int,
    effort: float,
    progress: Progress,
) -> Code:
    base = spaces[0].base
    space = spaces[-1] if base.indices.size > _MOST_SINGLE_EDGES else spaces[0]
    climb = replace(_quickly_climbed(space, seed, effort, progress), effort=effort)
    classes = suspects(base, effort / 2, seed) if space.has_base_code else []
    # A random lifting shows the harm of the sets that the girth happens to have removed.
    rivals = _rivals(climb) + [space.drawn(climb.rng)] * bool(classes)
    return space.lift(lowest_floor(climb, rivals, spec, classes, gauge, progress).values)


def design_lifting(
    base: Code,
    N: int,
    spec: DecoderSpec,
    *,
    method: str = "search",
    keep_qc: bool = False,
    gauge: FloorGauge | None = None,
    seed: int = 0,
    effort: float = 1.0,
    progress: Progress = silent,
    finish: Finish | None = None,
) -> Code:
    """The lifted code. With `keep_qc` it has circulants of size Z·N, and its own N is 1.

    The search is for the lowest floor on the `gauge`, and without one for the highest J.
    """
    check_method(method, base)
    check_effort(effort)
    base = base.flattened() if base.N > 1 else base
    base.check_degree(N)
    if N == 1:
        return base
    spaces, rng = spaces_of(base, N, keep_qc), np.random.default_rng(seed)
    finish = finish or Finish()
    if method == "random":
        lifted = spaces[0].lift(spaces[0].drawn(rng))
    elif method == "ies":
        # The sets only give the search its start, but they are all that IES knows.
        harm = _base_harm(base, N, spec, 6 * SECOND * max(effort, 0.2), progress)
        work = Work.shown(4 * SECOND * effort, progress, f"Swapping edges (N = {N})")
        lifted = spaces[0].lift(_by_ies(spaces[0], harm, work, rng))
    elif gauge:
        lifted = _for_floor(spaces, spec, gauge, seed, effort, progress)
    else:
        lifted = _for_j(spaces, spec, seed, effort, progress, Finish() if keep_qc else finish)
    return finish(spaces[0].finished(lifted)[0])


def draft_of_protograph(base: Code, N: int, seed: int, effort: float, progress: Progress) -> Code:
    """A lifting of about the girth that the search will reach."""
    (space,) = spaces_of(base, N, True)
    return space.finished(space.lift(_quickly_climbed(space, seed, effort, progress).values))[0]
