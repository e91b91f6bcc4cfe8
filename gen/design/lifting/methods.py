"""Design the N-lifting of a base code, by search, by IES or at random."""

from dataclasses import replace

import numpy as np

from gen.codes.code import Code
from gen.design.harm.critical import Harm
from gen.design.harm.hard_patterns import find_harm
from gen.design.lifting.constraints import Space, as_single_circulants
from gen.design.lifting.ies import ies, targets_of
from gen.design.lifting.search import SEARCH_WORK, search
from gen.design.structure.symmetry import symmetry_of
from gen.design.threads import side_by_side
from gen.design.work import SECOND, Work, check_effort
from sim.arrays import Ints
from sim.errors import InputError
from sim.progress import Progress, silent
from sim.spec import SCHEDULES, DecoderSpec

METHODS = ("search", "ies", "random")


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")


def spaces_of(base: Code, N: int, keep_qc: bool) -> list[Space]:
    """Single edges first: they win ties, because whole blocks cap the minimum distance."""
    if keep_qc:
        return [Space(base, N, per_block=True, keep_qc=True)]
    return [Space(base, N)] + ([Space(base, N, per_block=True)] if base.Z > 1 else [])


def _by_ies(space: Space, harm: Harm, work: Work, rng: np.random.Generator) -> Ints:
    listing = Work(max(work.limit, SECOND / 2))
    return ies(space, targets_of(space, harm, symmetry_of(space.base), listing), work, rng)


def _by_search(
    spaces: list[Space], spec: DecoderSpec, harm: Harm, seed: int, effort: float, shown: Work
) -> Code:
    def explore(space: Space) -> tuple[tuple[float, ...], Code]:
        rng = np.random.default_rng([seed, space.per_block])
        work = Work(SEARCH_WORK * effort, shown.record)
        start = _by_ies(space, harm, work.part(0.2 * SECOND * effort), rng)
        classes = [rating.kind for rating in harm.ratings]
        verdict = search(space, spec, start, classes, effort, work, rng)
        return verdict.score, verdict.code

    return min(side_by_side(explore, spaces), key=lambda result: result[0])[1]


def design_lifting(
    base: Code,
    N: int,
    spec: DecoderSpec,
    *,
    method: str = "search",
    keep_qc: bool = False,
    seed: int = 0,
    effort: float = 1.0,
    progress: Progress = silent,
) -> Code:
    """The lifted code. With `keep_qc` it has circulants of size Z·N, and its own N is 1."""
    check_method(method)
    check_effort(effort)
    base = base.flattened() if base.N > 1 else base
    base.lift(N, 0)  # Refuses a bad N before any work.
    if N == 1:
        return base
    spaces, rng = spaces_of(base, N, keep_qc), np.random.default_rng(seed)
    if method == "random":
        lifted = spaces[0].lift(rng.integers(0, N, spaces[0].unknowns))
    else:
        # The sets only give the search its start, but they are all that IES knows.
        survey = SECOND * max(effort, 0.2) * (6 if method == "ies" else 1)
        work = Work.shown(survey, progress, "Finding the base code's trapping sets")
        rows = max(spec.layer_rows // N, 1)
        specs = [replace(spec, schedule=schedule, layer_rows=rows) for schedule in SCHEDULES]
        harm = find_harm(base, specs, work, census_share=0.5)
        if method == "ies":
            work = Work.shown(4 * SECOND * effort, progress, f"Swapping edges (N = {N})")
            lifted = spaces[0].lift(_by_ies(spaces[0], harm, work, rng))
        else:
            shown = Work.shown(SEARCH_WORK * effort, progress, f"Searching (N = {N})")
            lifted = _by_search(spaces, spec, harm, seed, effort, shown)
    return as_single_circulants(lifted) if keep_qc else lifted
