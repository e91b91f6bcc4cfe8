"""Min-sum for hard bits or reads: the lowest floor among tables whose waterfall is near the best.

Tables are drawn at random and from the best so far. A short code's hard input is ranked by J: the
tables are tried on a pool of error patterns, the leaders face the real proof, and what defeats them
joins the pool. Otherwise the largest message grows for as long as the estimated floor falls.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.design.harm.critical import assess
from gen.design.harm.screen import pattern_cost
from gen.design.harm.set_floor import FloorGauge, suspects
from gen.design.harm.waterfall import Waterfall
from gen.design.proof.bounds import bound_j
from gen.design.structure.trapping_sets import Census, take_census
from gen.design.tuning.breeding import Recipe
from gen.design.tuning.descent import compare_at_cost, decoding_cost
from gen.design.work import SECOND, Work
from sim.channel.channel_kinds import CHANNELS
from sim.channel.channels import sigma_at
from sim.channel.reads import best_thresholds
from sim.common.arrays import Floats, Ints
from sim.common.errors import InputError
from sim.common.progress import Progress
from sim.decoder.spec import DecoderSpec
from sim.model import Model
from sim.runs.bisection import border, by_ratio
from sim.runs.link import Link
from sim.runs.runner import Runner
from sim.runs.workers import Workers, in_order

_BUDGET = 120 * SECOND
_MESSAGE_BITS = (2, 3, 4)
_NEAR_CROSSOVER = 0.95
"""The narrowest messages are chosen that bear this share of the noise that the widest do."""
_NEAR_WATERFALL = 2
"""A table may fail this many times as often as the best, for the sake of its J."""
_GENERATIONS, _BROOD, _PARENTS = 12, 60, 6
_SCREENED, _DECODERS_A_TASK, _PROVED = 400, 50, 2
_PATIENCE, _ADDED_A_PROOF = 25, 150
_COST_OF_A_BIT = 1.06
"""One more bit in the totals must be worth this factor in the error rate."""
_HEAVIEST = 12
"""Heavier patterns are left to the waterfall."""
_MANY_ERRORS = 100
"""A code that corrects this many at its waterfall is long: J says nothing of its floor."""
_HEADROOMS = (1.4, 2.2, 3.3)
_LOW_FLOOR, _LOWER_FLOOR, _PRICE_OF_A_FLOOR = 1e-15, 3.0, 0.96
"""Low enough; the factor worth a step in headroom; and the share of the noise still to be borne."""


class Litter(NamedTuple):
    best: dict[DecoderSpec, Recipe]
    """The best first."""
    x: float
    """The share of wrong bits that it bears."""

    @property
    def leader(self) -> DecoderSpec:
        return next(iter(self.best))


def _pool_failures(link: Link, specs: Sequence[DecoderSpec], pool: Ints) -> list[tuple[int, int]]:
    """For each decoder, minus the least weight that defeats it, and how many of that weight do."""
    weights, ranks = (pool >= 0).sum(axis=1), []
    for spec in specs:
        failed = weights[Model(link.graph, spec).may_fail(pool)]
        least = int(failed.min(initial=_HEAVIEST + 1))
        ranks.append((-least, int((failed == least).sum())))
    return ranks


def _counterexamples(
    link: Link, spec: DecoderSpec, census: Census, limit: float
) -> tuple[Ints, float]:
    """The lightest failing patterns that a proof finds, and the work that it took."""
    model, work = Model(link.graph, spec), Work(limit)
    harm = assess(census, [model], work.part(limit / 20))
    return bound_j(model, census, harm, work, lesser_share=0.5).failures, work.spent


def plain_decoder(channel: str, held: dict[str, Any]) -> DecoderSpec:
    """An untuned decoder for the channel's reads."""
    bits = CHANNELS[channel].read_bits or 1
    thresholds = held.get("read_thresholds") or best_thresholds(bits, 0.5) or None
    return DecoderSpec(
        rule="min-sum", iterations=held["iterations"], llr_bits=bits, read_thresholds=thresholds
    )


class HardTuner:
    """`held` has the rule, the iteration limit, and whatever else is not to be tuned."""

    def __init__(
        self,
        code: Code,
        channel: str,
        held: dict[str, Any],
        workers: Workers,
        seed: int,
        effort: float,
        progress: Progress,
    ) -> None:
        self._code, self._workers, self._effort = code, workers, effort
        plain, self._seed = plain_decoder(channel, held), seed
        usual = {"llr_bits": plain.llr_bits, "ties": "channel", "layer_rows": 1}
        self._held: dict[str, Any] = usual | held
        self._link = Link.of(code.graph, plain, channel, code.encoder)
        self._rng = np.random.default_rng(seed)
        self._work = Work.shown(_BUDGET * effort, progress, "Tuning the arithmetic")
        frame_cost = decoding_cost(self._link, plain, 1, min(plain.iterations, 12))
        self._frames = int(np.clip(self._work.limit / 8000 / frame_cost, 64, 20_000))
        self._failures = min(self._frames / 4, 250)
        self._pool = np.full((0, _HEAVIEST), -1, np.int32)

    def _spec(self, table: Recipe, message_bits: int) -> DecoderSpec | None:
        settings = table.settings(not self._held.keys() & {"message_table", "scale", "offset"})
        settings["message_bits"] = message_bits
        try:
            return DecoderSpec(**settings | self._held)
        except InputError:
            return None

    def _brood(
        self, parents: Sequence[Recipe], bits: int, count: int, x: float, headroom: float = 0
    ) -> dict[DecoderSpec, Recipe]:
        """The parents, their mutations, and some strangers."""
        rng, link = self._rng, self._link
        tables = [
            *parents,
            *(parents[i % len(parents)].mutated(rng) for i in range(count * bool(parents))),
        ]
        stranger = 1 << bits - 1, link.spec.llr_bits, sigma_at(link.channel, x, link.rate), rng
        tables += [Recipe.drawn(*stranger) for _ in range(count // 3 if parents else 3 * count)]
        tables = [table.with_headroom(headroom, rng) for table in tables]
        return {spec: table for table in tables if (spec := self._spec(table, bits))}

    def _simulate(
        self, specs: Sequence[DecoderSpec], x: float, care: int = 1
    ) -> tuple[Floats, Floats]:
        frames, seed = care * self._frames, [int(self._rng.integers(1 << 62))]
        found = compare_at_cost(self._workers, self._link, specs, x, frames, seed, self._work)
        degree = int(self._code.graph.variable_degrees.max())
        bits = np.array([spec.exact_total_bits(degree) for spec in specs])
        return found.failed / care, (found.trouble + 1) * _COST_OF_A_BIT**bits

    def _crossover(self, spec: DecoderSpec) -> float:
        """Where this decoder fails about as often as is best for comparing it."""

        def fails(x: float) -> bool:
            return bool(self._simulate([spec], x)[0][0] >= self._failures)

        return border(fails, 0.5, 1e-6, by_ratio(1.01))[1]

    def _best_waterfalls(
        self, bits: int, x: float, parents: Sequence[Recipe] = (), headroom: float = 0
    ) -> Litter:
        best: dict[DecoderSpec, Recipe] = {}
        generations = _GENERATIONS * min(self._effort, 1) ** 0.5 / (3 if parents else 1)
        for generation in range(max(round(generations), 2)):
            if not (brood := self._brood([*best.values()] or parents, bits, _BROOD, x, headroom)):
                return Litter({}, 0.0)
            specs = [*brood]
            ranked = np.argsort(self._simulate(specs, x)[1], kind="stable")
            leaders = [specs[i] for i in ranked[: 2 * _PARENTS]]
            order = np.argsort(self._simulate(leaders, x, care=2)[1], kind="stable")[:_PARENTS]
            best = {leaders[i]: brood[leaders[i]] for i in order}
            if generation in (0, 2, 5):
                x = self._crossover(next(iter(best)))
        return Litter(best, self._crossover(next(iter(best))))

    def _ranks(self, specs: Sequence[DecoderSpec]) -> list[tuple[int, int]]:
        cost = pattern_cost(self._link.graph, specs[0]) * 5 * (len(self._pool) + 64) + 3e5
        self._work.record(cost * len(specs))
        starts = range(0, len(specs), _DECODERS_A_TASK)
        tasks = ((specs[at : at + _DECODERS_A_TASK], self._pool) for at in starts)
        return [*chain.from_iterable(in_order(self._workers, _pool_failures, self._link, tasks))]

    def _prove(self, specs: Sequence[DecoderSpec], census: Census) -> None:
        tasks = ((spec, census, 5 * SECOND * self._effort) for spec in specs)
        for failures, spent in in_order(self._workers, _counterexamples, self._link, tasks):
            self._work.record(spent)
            if (spare := _HEAVIEST - failures.shape[1]) >= 0:
                new = self._rng.permutation(failures)[:_ADDED_A_PROOF]
                new = np.pad(new, ((0, 0), (0, spare)), constant_values=-1)
                self._pool = np.unique(np.concatenate([self._pool, new]), axis=0)

    def _highest_j(self, best: dict[DecoderSpec, Recipe], x: float) -> DecoderSpec:
        census = take_census(
            self._code, self._work.part(self._work.limit / 60), self._held["layer_rows"]
        )
        steepest, proved, idle = next(iter(best)), list(best)[:_PROVED], 0
        self._prove(proved, census)
        while len(self._pool) and self._work.left and idle < _PATIENCE:
            brood = self._brood([*best.values()], steepest.message_bits, _SCREENED, x)
            ranks = dict(zip(brood, self._ranks([*brood]), strict=True))
            leaders = sorted(brood, key=ranks.__getitem__)[: 4 * _PARENTS]
            leaders += [spec for spec in best if spec not in leaders]
            own, *trouble = self._simulate([steepest, *leaders], x)[1]
            excess = dict(
                zip(leaders, np.maximum(np.array(trouble) / own, _NEAR_WATERFALL), strict=True)
            )
            near = [spec for spec in leaders if excess[spec] == _NEAR_WATERFALL]
            # Those with the highest J breed too, in the hope of a better waterfall.
            far = sorted(leaders, key=lambda spec: (ranks[spec][0], excess[spec]))
            best = {spec: brood[spec] for spec in near[:_PARENTS] + far[:_PARENTS]}
            record = min(self._ranks(proved))
            promising = [s for s in near if ranks[s] < (record[0], 0.9 * record[1])][:_PROVED]
            self._prove(promising, census)
            proved += promising
            idle = 0 if any(ranks[spec][0] < record[0] for spec in promising) else idle + 1
        final = self._ranks(proved)
        tied = [spec for spec, rank in zip(proved, final, strict=True) if rank[0] == min(final)[0]]
        counts = np.array([rank[1] for rank in final if rank[0] == min(final)[0]])
        return tied[np.argmin(self._simulate(tied, x, care=4)[1] * (1 + counts) ** 0.1)]

    def _lowest_floor(self, steepest: Litter) -> DecoderSpec:
        runner, litter, chosen = Runner(self._workers, self._seed), steepest, steepest.leader
        foot = Waterfall.of(runner, replace(self._link, spec=chosen)).foot
        classes = suspects(self._code, self._effort, self._seed)

        def floor(spec: DecoderSpec) -> float:
            gauge = FloorGauge(runner, self._link.channel, foot, self._effort / 2)
            return gauge.weigh(self._code, spec, classes).fer.value

        lowest = floor(chosen)
        for headroom in _HEADROOMS:
            parents = [*litter.best.values()]
            if lowest < _LOW_FLOOR or parents[0].headroom >= headroom:
                continue
            litter = self._best_waterfalls(chosen.message_bits, litter.x, parents, headroom)
            if litter.x < _PRICE_OF_A_FLOOR * steepest.x:
                break
            own = floor(litter.leader)
            if _LOWER_FLOOR * own < lowest:
                chosen, lowest = litter.leader, own
        return chosen

    def tune(self) -> DecoderSpec:
        widths = [self._held["message_bits"]] if "message_bits" in self._held else _MESSAGE_BITS
        x = 0.8 * self._crossover(replace(self._link.spec, message_bits=5))
        found = [self._best_waterfalls(bits, x) for bits in widths]
        most = max(x for _, x in found)
        if not most:
            raise InputError("no min-sum decoder has all the settings that were given")
        litter = next(each for each in found if each.x >= _NEAR_CROSSOVER * most)
        if self._link.channel == "bsc" and litter.x * self._code.n < _MANY_ERRORS:
            return self._highest_j(*litter)
        return self._lowest_floor(litter)
