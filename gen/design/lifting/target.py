"""The least lifting degree that reaches a target J."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.design.lifting.constraints import Shapes
from gen.design.lifting.girth import remove_all, walks_of_length
from gen.design.lifting.methods import spaces_of
from gen.design.proof.bounds import Guarantee, prove_j
from gen.design.proof.theory import theory_of
from gen.design.structure.cycles import girth
from gen.design.structure.symmetry import symmetry_of
from gen.design.threads import side_by_side
from sim.common.progress import Progress
from sim.decoder.spec import SCHEDULES, DecoderSpec

_STEPS = (1, 1, 1, 2, 4, 8, 16, 32, 64, 128, 256, 512)


class Outlook(NamedTuple):
    j: int
    """The target, or the most that is worth trying for if the target is out of reach."""
    N: int
    """Where to start looking."""
    obstacle: str | None


class _GirthScreen:
    """A quick test of whether some N-lifting has no cycle shorter than a given length."""

    def __init__(self, base: Code, keep_qc: bool, effort: float) -> None:
        self.base, self.keep_qc, self.effort = base, keep_qc, effort
        self.shortest = girth(base.graph, symmetry_of(base)) or math.inf
        self.rng = np.random.default_rng(0)
        self._walks: dict[tuple[bool, int], tuple[Shapes, bool]] = {}

    def passes(self, N: int, length: int) -> bool:
        if length <= self.shortest or N == 1:
            return length <= self.shortest
        for space in reversed(spaces_of(self.base, N, self.keep_qc)):
            keys = [(space.per_block, each) for each in range(int(self.shortest), length, 2)]
            for key in set(keys) - set(self._walks):
                self._walks[key] = walks_of_length(space, key[1])
            if all(self._walks[key][1] for key in keys):
                shapes = Shapes.together([self._walks[key][0] for key in keys])
                # Each walk rules out about 1/N of the liftings. If that leaves none, do not look.
                left = space.unknowns * math.log(N) + shapes.weight.sum() * math.log1p(-1 / N)
                start = space.drawn(self.rng)
                if (
                    left > -10
                    and remove_all(space, shapes, start, self.effort, self.rng) is not None
                ):
                    return True
        return False


def outlook(
    base: Code, spec: DecoderSpec, target: int, degrees: list[int], keep_qc: bool, effort: float
) -> Outlook:
    """What the base code's cycles alone say about reaching the target at one of these degrees."""
    theory = theory_of(spec)
    if target > 1 and (why := theory.obstacle(base.graph)):
        return Outlook(1, degrees[0], why)
    if not theory.cycles_are_fatal(np.unique(base.graph.variable_degrees).tolist()):
        return Outlook(target, degrees[0], None)
    screen, j = _GirthScreen(base, keep_qc, effort), 1
    while j < target and any(screen.passes(N, 2 * j + 2) for N in degrees[-2:]):
        j += 1
    first = next((N for N in degrees if screen.passes(N, 2 * j)), degrees[-1])
    why = f"J = {j + 1} takes girth {2 * j + 2}, which was not found up to N = {degrees[-1]}"
    return Outlook(j, first, why if j < target else None)


def least_lifting(
    design: Callable[[int], Code],
    spec_for: Callable[[Code], DecoderSpec],
    aim: Outlook,
    degrees: list[int],
    effort: float,
    progress: Progress,
) -> tuple[int, Code]:
    """The least degree tried whose design shows no failure lighter than the aim, or the best."""
    tried: dict[int, tuple[float, Code]] = {}

    def reaches(place: int) -> bool:
        code = design(degrees[place])
        spec = spec_for(code)
        progress(f"Checking N = {degrees[place]}", None)
        guarantees = side_by_side(
            lambda schedule: prove_j(code, replace(spec, schedule=schedule), effort=effort / 4),
            SCHEDULES,
        )
        tried[place] = (min(guarantee.j_upper or math.inf for guarantee in guarantees), code)
        return tried[place][0] >= aim.j

    first = place = degrees.index(aim.N)
    failed, steps = -1, iter(_STEPS)
    while not reaches(place):
        if place == len(degrees) - 1:
            place = max(tried, key=lambda each: (tried[each][0], -each))
            return degrees[place], tried[place][1]
        failed, place = place, min(place + next(steps, len(degrees)), len(degrees) - 1)
    while place - failed > 1:
        # Below the first guess, only the very next degree stands a chance.
        lower = place - 1 if place <= first else (failed + place) // 2
        failed, place = (failed, lower) if reaches(lower) else (lower, place)
    return degrees[place], tried[place][1]


def shortfall(target: int, guarantees: dict[str, Guarantee]) -> str | None:
    """None if the target is proved for flooding and nothing lighter defeats either schedule."""
    for schedule, guarantee in guarantees.items():
        if guarantee.j_upper is not None and guarantee.j_upper < target:
            return f"a pattern of weight {guarantee.j_upper} defeats the {schedule} decoder"
    if guarantees["flooding"].j_lower < target:
        return (
            f"no lighter pattern is known to fail, but the proof reaches only "
            f"J ≥ {guarantees['flooding'].j_lower}; a higher --effort may finish it"
        )
    return None
