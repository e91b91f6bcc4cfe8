"""A quick estimate of fixed-point min-sum's floor, and of what each orbit of sets adds to it.

It is importance sampling on the sets that a census and a hunt find, so it knows nothing of other
failures. That is enough to rank liftings of one base. `fer --floor` also looks for the rest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.design.harm.helped import helped_floor
from gen.design.harm.pushes import PUSHES, Alphabet, Pushed, push_probes, pushed_trials
from gen.design.structure.hunt import among_light_columns, hunt
from gen.design.structure.plateaus import plateaus
from gen.design.structure.symmetry import Symmetry, symmetry_of
from gen.design.structure.trapping_sets import SetClass, take_census
from gen.design.threads import together
from gen.design.work import SECOND, Work
from sim.common import intervals
from sim.common.arrays import Floats, Ints
from sim.decoder.spec import DecoderSpec
from sim.floor.estimate import sent_columns
from sim.runs.bisection import least_failing_steps
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes

_LARGEST_SET = 48
_MOST_MEMBERS, _MOST_MEMBERS_OF_A_COLUMN = 1_500_000, 150
_PROBE_FRAMES, _HIT_RATE = 64, 0.08
_MILD_PUSH = 1.3
"""Sets that need more fail through their parts, which they share, so a sample is not scaled up."""
_FRAMES, _FRAME_EDGES = 60_000, 2.5e9
"""A sample has that many frames, or for a long code that many frames times edges."""
_PILOTS = (0.1, 0.1, 0.2)
_FIRST_BORDER, _LEAST_EVENTS = 1000.0, 25
"""The border moves to where no frame weighs more than one part in that many of the estimate."""


class Share(NamedTuple):
    """What one orbit adds to the FER."""

    fer: float
    variables: list[int]
    odd_checks: int
    stands_for: float
    """How many of the orbits that were found, if there was room for only a sample of its class."""


class SetFloor(NamedTuple):
    fer: intervals.Interval
    """The interval covers only the luck of the sample."""
    shares: list[Share]
    """The largest first."""
    helped: SetClass | None = None
    """A class that fails only with help, if it outweighs all the shares. `fer` is then its own."""

    def leading_class(self) -> tuple[int, int] | None:
        if self.helped:
            return self.helped.a, self.helped.b
        totals: dict[tuple[int, int], float] = {}
        for share in self.shares:
            kind = len(share.variables), share.odd_checks
            totals[kind] = totals.get(kind, 0) + share.fer * share.stands_for
        return max(totals, key=totals.__getitem__, default=None)


def pooled(classes: Sequence[SetClass], symmetry: Symmetry) -> list[SetClass]:
    kinds: dict[tuple[int, int], list[Ints]] = {}
    for kind in classes:
        if kind.a <= _LARGEST_SET:
            kinds.setdefault((kind.a, kind.b), []).append(kind.sets)
    return [SetClass(*key, *symmetry.orbits(np.concatenate(kinds[key]))) for key in sorted(kinds)]


def suspects(code: Code, effort: float, seed: int) -> list[SetClass]:
    """The sets of a census and of hunts, what they grow into, and single columns for saturation.

    The sampler needs only the graph's symmetry, which one layer of all the rows always keeps.
    """
    graph, symmetry = code.graph, symmetry_of(code, code.m)
    paths = float((graph.check_degrees.astype(float) ** 2).sum()) / symmetry.order
    work = effort * min(1.5 * SECOND + 3e5 * paths, 12 * SECOND)
    haul, census = together(
        lambda: hunt(code, Work(work), seed, layer_rows=code.m),
        lambda: take_census(code, Work(work / 10), code.m),
    )
    classes = haul.classes + census.classes
    classes += among_light_columns(code, Work(work / 2), seed)
    bound = graph.without_shortened_edges()
    classes += plateaus(bound, symmetry, pooled(classes, symmetry), Work(work / 4))
    firsts = np.arange(0, code.n, symmetry.order, dtype=np.int32)[:, None]
    degrees = graph.variable_degrees[firsts[:, 0]]
    classes += [SetClass(1, d, firsts[degrees == d], firsts[:0]) for d in set(degrees.tolist())]
    return pooled(classes, symmetry)


@dataclass
class FloorGauge:
    """For liftings of one base, under one decoder and at one point."""

    runner: Runner
    channel: str
    x: float
    effort: float = 1.0
    patience: float = 1.0
    """The factor on the rounds of a search that uses it."""
    _pushes: dict[tuple[int, int], int] = field(default_factory=dict, init=False)
    """For each class that was met, the least push that often defeats the decoder, if any does."""

    def _rate(self, link: Link, classes: Sequence[SetClass]) -> None:
        if not (new := [kind for kind in classes if (kind.a, kind.b) not in self._pushes]):
            return
        rng = np.random.default_rng(self.runner.seed)
        some = [rng.choice(kind.sets, _PROBE_FRAMES) for kind in new]
        members = sent_columns(link.graph, some).reshape(len(new), _PROBE_FRAMES, -1)
        step, sizes = "Rating the sets that were found", Sizes(*[_PROBE_FRAMES // 2] * 2)

        def rates_at(which: Ints, steps: Ints) -> Floats:
            parameters, goal = (self.x, members[which], steps), Goal(_PROBE_FRAMES)
            total = self.runner.add_up(step, link, push_probes, parameters, sizes, goal)
            return np.asarray(total["hits"] / _PROBE_FRAMES)

        strong, _ = least_failing_steps(rates_at, len(new), len(PUSHES), _HIT_RATE)
        self._pushes |= {(k.a, k.b): p for k, p in zip(new, strong.tolist(), strict=True)}

    def _targets(
        self, link: Link, classes: Sequence[SetClass], order: int
    ) -> tuple[Pushed, list[tuple[list[int], int]]]:
        """As many orbits as fit, the most harmful first; and each one's variables and b."""
        graph, surprises = link.graph, Alphabet.of(link, self.x).surprises
        pushes = np.array([self._pushes[kind.a, kind.b] for kind in classes])
        sizes = np.array([graph.sent[kind.sets].sum(axis=1).mean() for kind in classes])
        harms = -sizes * surprises[np.minimum(pushes, len(PUSHES) - 1)]
        harms -= 100 * (pushes == len(PUSHES))
        room = whole = max(min(_MOST_MEMBERS, _MOST_MEMBERS_OF_A_COLUMN * graph.n) // order, 256)
        counts = np.zeros(len(classes), int)
        for place in np.argsort(-harms, kind="stable").tolist():
            kind = classes[place]
            counts[place] = min(min(room, whole // 4) // kind.a, len(kind.sets))
            room -= counts[place] * kind.a
        by_push = np.argsort(pushes, kind="stable")
        rng, found = np.random.default_rng(0), np.array([len(kind.sets) for kind in classes])
        sets = [rng.permutation(classes[place].sets)[: counts[place]] for place in by_push]
        owners = by_push.repeat(counts[by_push])
        # A third of the exponent, since it is known only roughly, and some for each class alike.
        by_orbit = np.exp(np.maximum((harms[owners] - harms.max()) / 3, -30))
        by_class = by_orbit / counts[owners]
        chances = 0.6 * by_orbit / by_orbit.sum() + 0.4 * by_class / by_class.sum()
        rows = [row for some in sets for row in some.tolist()]
        named = [(row, classes[place].b) for row, place in zip(rows, owners.tolist(), strict=True)]
        usable = np.minimum(pushes[owners], len(PUSHES) - 1)
        stands_for = np.where(PUSHES[usable] < _MILD_PUSH, found[owners] / counts[owners], 1)
        return Pushed(sent_columns(graph, sets), usable, chances, stands_for), named

    def measure(self, code: Code, spec: DecoderSpec, seed: int) -> SetFloor:
        """`seed` picks the hunt."""
        return self.weigh(code, spec, suspects(code, self.effort, seed))

    def removable(
        self, code: Code, spec: DecoderSpec, seed: int, hopeless: float = math.inf
    ) -> SetFloor:
        """Without the small sets that fail only with help, since every lifting has as many.

        A floor that is clearly above `hopeless` gets only a rough estimate.
        """
        link = Link.of(code.graph, spec, self.channel, code.encoder)
        return self._pushed(
            link, suspects(code, self.effort, seed), symmetry_of(code, code.m), hopeless
        )

    def weigh(self, code: Code, spec: DecoderSpec, classes: Sequence[SetClass]) -> SetFloor:
        link = Link.of(code.graph, spec, self.channel, code.encoder)
        own = self._pushed(link, classes, symmetry := symmetry_of(code, code.m))
        found = helped_floor(
            self.runner, link, classes, symmetry, self.x, own.fer.high, self.effort
        )
        return own._replace(fer=found.fer, helped=found.kind) if found else own

    def _pushed(
        self,
        link: Link,
        classes: Sequence[SetClass],
        symmetry: Symmetry,
        hopeless: float = math.inf,
    ) -> SetFloor:
        """Pilot samples steer the last one, and count for nothing else."""
        self._rate(link, classes)
        targets, named = self._targets(link, classes, symmetry.order)
        frames = max(self.effort * min(_FRAMES, _FRAME_EDGES / link.graph.edges), 1024)
        prior, shares, parting = targets.chances, np.zeros(len(named)), _FIRST_BORDER
        step, group = "Estimating the floor", np.array([symmetry.outer, symmetry.inner])
        done = 0.0
        for part in (*_PILOTS, 1 - sum(_PILOTS)):
            size, parameters = int(part * frames / 4), (self.x, parting, group, *targets)
            total = self.runner.add_up(
                step, link, pushed_trials, parameters, Sizes(size, size), Goal(4 * size)
            )
            sums, squares, trials = total["sums"], total["squares"], total["trials"]
            variance = intervals.variance_of_mean(sums, squares, trials)
            fer = intervals.rare_sum(
                sums / trials, variance, squares / sums / trials if sums else 0
            )
            shares, done = shares + total["shares"] / frames, done + part
            if done > _PILOTS[0] and fer.low > hopeless:
                shares /= done
                break
            if sums:
                parting = _LEAST_EVENTS * trials / sums / frames
                learnt = (shares * targets.stands_for) ** 0.6
                targets = targets._replace(chances=0.35 * prior + 0.65 * learnt / learnt.sum())
        each = zip(shares.tolist(), named, targets.stands_for.tolist(), strict=True)
        listed = [Share(share, variables, b, times) for share, (variables, b), times in each]
        return SetFloor(fer, sorted(listed, key=lambda share: -share.fer))
