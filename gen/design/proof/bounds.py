"""J, the fewest errors that defeat a decoder: a proved bound, a witness, and the count N_J."""

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gen.codes.code import Code
from gen.design.facts import GuaranteeFacts
from gen.design.harm.critical import Harm, assess
from gen.design.harm.screen import Screen, exhaustive_cost, screen_all
from gen.design.proof.theory import theory_of
from gen.design.proof.witness import failures_inside, heavy_failure, shrink
from gen.design.proof.words import fates
from gen.design.structure.symmetry import Symmetry
from gen.design.structure.trapping_sets import Census, SetClass, take_census
from gen.design.work import SECOND, OutOfWork, Work, check_effort
from sim.common.arrays import Ints
from sim.common.progress import Progress, silent
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec
from sim.model import Model

_EXHAUSTIVE = "every pattern decoded, up to symmetry"
_SUPPORTS = "every pattern decoded that can keep a message wrong, up to symmetry"
_THEOREM = "the girth theorem for column weight 3"
_FADING = "inputs of ±{} steps may fade before they fill the punctured columns, even without errors"


@dataclass(frozen=True)
class Guarantee:
    j_lower: int
    """Proved: no lighter pattern fails."""
    failures: Ints
    """The lightest failing patterns found, one for each orbit. Empty if none was."""
    known: int
    """How many patterns those orbits hold."""
    n_j: int | None
    proof: str

    @property
    def j_upper(self) -> int | None:
        return int(self.failures.shape[1]) if len(self.failures) else None

    @property
    def witness(self) -> list[int] | None:
        return [int(column) for column in self.failures[0]] if len(self.failures) else None

    def facts(self) -> GuaranteeFacts:
        return GuaranteeFacts(
            self.j_lower, self.j_upper, self.witness, self.n_j, self.proof, self.known
        )


def _examine(model: Model, symmetry: Symmetry, weight: int, work: Work) -> tuple[Ints, str | None]:
    """Failing patterns of one weight, and the method if they are all that there are."""
    brute_force = exhaustive_cost(model.graph, model.spec, symmetry, weight)
    overhead = 0.002 * SECOND * model.graph.n / symmetry.order
    screen = Screen(model, weight, work)
    shortcut = theory_of(model.spec).shortcut(weight)
    if shortcut and brute_force > overhead:
        reserve = brute_force if brute_force < work.left else 0
        screen = Screen(model, weight, work.part(min(brute_force, work.left - reserve)))
        with contextlib.suppress(OutOfWork):
            shortcut(screen, symmetry)
            return screen.failures(symmetry), _SUPPORTS
    if brute_force < work.left:
        screen = Screen(model, weight, work)
        with contextlib.suppress(OutOfWork):
            screen_all(screen, symmetry)
            return screen.failures(symmetry), _EXHAUSTIVE
    return screen.failures(symmetry), None


def _describe(methods: list[str], spec: DecoderSpec) -> str:
    parts, first = [], 1
    for method, run in itertools.groupby(methods):
        last = first + len(list(run)) - 1
        span = f"weight {first}" if first == last else f"weights {first} to {last}"
        parts.append(f"{span}: {method}")
        first = last + 1
    if parts and not spec.form.treats_words_alike:
        parts.append(f"inputs of ±{spec.hard_llr} steps, on every codeword")
    return "; ".join(parts) or "a pattern with no errors is a codeword"


def _by_trial(model: Model, lightest: Ints, work: Work) -> Ints:
    """The lightest patterns known, after trying to lighten one of them or some random failures."""
    rng = np.random.default_rng(0)
    for attempt in range(6):
        start = lightest[0] if attempt == 0 and len(lightest) else heavy_failure(model, rng)
        if start is None:
            break
        pattern = shrink(model, start, work, rng)
        if not len(lightest) or len(pattern) < lightest.shape[1]:
            lightest = pattern[None]
        if work.left < work.limit / 4:
            break
    return lightest


def _only_sent(graph: Graph, patterns: Ints) -> Ints:
    """The lightest of these failing patterns, less their errors in columns that are not sent."""
    sent = graph.sent[patterns]
    if sent.all():
        return patterns
    rows = sent.sum(axis=1) == sent.sum(axis=1).min()
    return np.asarray(patterns[rows][sent[rows]].reshape(int(rows.sum()), -1))


def bound_j(
    model: Model,
    census: Census,
    harm: Harm,
    work: Work,
    lesser_share: float = 1.0,
    hunted: Sequence[SetClass] = (),
) -> Guarantee:
    """Clear one weight after another until a pattern fails or the work runs out.

    Steps that cannot raise the lower bound, which matters most, get `lesser_share` of the work.
    """
    symmetry, graph = census.symmetry, model.graph
    if graph.punctured.any() and not fates(model, np.array([[-1]]), work).on_none.all():
        return Guarantee(
            0, np.empty((0, 1), np.int32), 0, None, _FADING.format(model.spec.hard_llr)
        )
    lightest = harm.patterns[min(harm.patterns)] if harm.patterns else np.empty((0, 1), np.int32)
    lightest = _only_sent(graph, lightest)
    methods = [_THEOREM] * (theory_of(model.spec).bound_from_girth(model.graph, census.girth) - 1)
    trial_work = work.limit * lesser_share / 8
    proof_work = work.part(work.left - trial_work)
    exact = False
    while (weight := len(methods) + 1) <= model.graph.n:
        only_counting = len(lightest) and lightest.shape[1] == weight
        share = proof_work.limit * (lesser_share if only_counting else 1)
        suspects, method = _examine(model, symmetry, weight, proof_work.part(share))
        on_zero, on_all, on_none = fates(model, suspects, proof_work)
        if len(failures := suspects[on_zero]):
            earlier = [lightest] if lightest.shape[1] == weight else []
            lightest = np.concatenate([failures, *earlier])
            exact = method is not None and bool((on_all | on_none).all())
        if not on_none.all() or method is None:
            break
        methods.append(method)
    if not len(lightest) or lightest.shape[1] > weight:
        below = lightest.shape[1] if len(lightest) else model.graph.n + 1
        # Its own budget, so that a codeword in hand gives a witness even after a costly proof.
        inside = failures_inside(model, hunted, below, Work(max(trial_work, SECOND), work.record))
        lightest = _by_trial(model, inside if len(inside) else lightest, work.part(trial_work))
    failures, sizes = symmetry.orbits(_only_sent(graph, lightest))
    known = int(sizes.sum())
    if len(failures) and failures.shape[1] < weight:
        raise AssertionError(f"the pattern {failures[0]} contradicts the proof that J ≥ {weight}")
    return Guarantee(
        weight, failures, known, known if exact else None, _describe(methods, model.spec)
    )


def prove_j(
    code: Code,
    spec: DecoderSpec,
    *,
    effort: float = 1.0,
    progress: Progress = silent,
    hunted: Sequence[SetClass] = (),
) -> Guarantee:
    """What can be proved of one decoder in some seconds for each unit of effort."""
    check_effort(effort)
    work = Work.shown(12 * SECOND * effort, progress, f"Proving J ({spec.schedule})")
    model = Model(code.graph, spec)
    census = take_census(code, work.part(work.limit / 12), spec.layer_rows)
    harm = assess(census, [model], work.part(work.limit / 12))
    return bound_j(model, census, harm, work, hunted=hunted)
