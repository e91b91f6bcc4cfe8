"""What a floor estimator takes and gives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sim.common import intervals
from sim.common.arrays import Array, Floats, Ints
from sim.decoder.graph import Graph
from sim.floor import causes
from sim.results import Cause
from sim.runs.bisection import least_failing_steps
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes, Task

_MOST_MEMBERS, _MOST_SETS_OF_A_COLUMN = 400_000, 200
"""Of all the sets together. Weighing a failing frame takes time in proportion."""
_PROBED_SETS = 256
_CHUNK, _PROBE_FRAMES = 64, 256
_USUAL_EDGES = 2500
_ASSURED = 1e-5


class FloorEstimate(NamedTuple):
    value: float
    low: float
    high: float
    """Allows for kinds of failure that no sample has shown."""
    seen_high: float
    """The upper end for the kinds that one has."""
    capped: int = 0
    """The searches for a failing neighbour that were cut short. Each makes `value` too low."""
    causes: Sequence[Cause] = ()
    unproved: str = ""
    """What `high` allows for, and how to narrow it."""

    def at_least(self, bound: float) -> "FloorEstimate":
        names = ("value", "low", "high", "seen_high")
        raised: dict[str, Any] = {name: max(getattr(self, name), bound) for name in names}
        return self._replace(**raised)


class Sampled(NamedTuple):
    """One part of the FER."""

    value: float = 0.0
    variance: float = 0.0
    unseen: float = 0.0
    """What one more failure in its sample might add."""
    rows: Floats = causes.NO_ROWS

    @property
    def assured(self) -> float:
        """A lower end that is far stricter than the interval's."""
        return intervals.gamma_quantile(self.value, self.variance, _ASSURED)

    def with_heavy_tail(self, share: float) -> "Sampled":
        """Allowing for one more event of this share of it: a sample seldom has its heaviest."""
        return self._replace(unseen=max(self.unseen, share * self.value))

    @classmethod
    def of_islands(cls, sums: float, squares: float, count: int) -> "Sampled":
        """From independent estimates."""
        variance = intervals.variance_of_mean(sums, squares, count)
        return cls(sums / count, variance, squares / sums / count if sums else 0)


def combined(known: float, *parts: Sampled) -> intervals.Interval:
    value, variance = sum(part.value for part in parts), sum(part.variance for part in parts)
    return intervals.rare_sum(known + value, variance, max(part.unseen for part in parts))


@dataclass(frozen=True)
class SetFamily:
    """Sets of one size and much the same harm, around which to sample."""

    sets: Ints
    count: int
    """With the images of `sets`."""
    images: Callable[[Ints], Ints] = np.asarray

    def first(self, most: int) -> Ints:
        return self.images(self.sets[: math.ceil(most * len(self.sets) / self.count)])[:most]


def slowness(graph: Graph) -> float:
    """Of a frame, against one of a short code."""
    return max(graph.edges / _USUAL_EDGES, 1)


def sent_columns(graph: Graph, families: Sequence[Ints]) -> Ints:
    """All the sets as rows, without their unsent columns, and padded at the end with -1."""
    width = max((sets.shape[1] for sets in families), default=1)
    rows = [np.zeros((0, width), np.int32)]
    for sets in families:
        sent = -np.sort(-np.where(graph.sent[sets], sets, -1), axis=1)
        rows.append(np.pad(sent, ((0, 0), (0, width - sets.shape[1])), constant_values=-1))
    return np.concatenate(rows).astype(np.int32)


def least_harmful_push(
    runner: Runner,
    link: Link,
    task: Task,
    families: Sequence[SetFamily],
    pushes: Array,
    background: Floats | float,
    enough: float,
    frames: int = _PROBE_FRAMES,
) -> tuple[Floats, Floats]:
    """For each family, the least of the rising `pushes` at which `enough` of the frames fail.

    Also gives that share, which is 0 if no push does it. `task` takes some sets of each family,
    a push for each and the background, and tallies each family's `hits`.
    """
    if not families:
        return np.zeros(0), np.zeros(0)
    rng = np.random.default_rng(runner.seed)
    some = [rng.choice(family.sets, _PROBED_SETS) for family in families]
    members = sent_columns(link.graph, some).reshape(len(families), _PROBED_SETS, -1)

    def rates_at(which: Ints, steps: Ints) -> Floats:
        step, parameters = (
            "Rating the sets that were found",
            (members[which], pushes[steps], background),
        )
        total = runner.add_up(
            step, link, task, parameters, Sizes(*[min(frames // 2, _CHUNK)] * 2), Goal(frames)
        )
        return np.asarray(total["hits"] / frames)

    strong, rates = least_failing_steps(rates_at, len(families), len(pushes), enough)
    return pushes[np.minimum(strong, len(pushes) - 1)], rates


def most_harmful(graph: Graph, families: Sequence[SetFamily], harms: Floats) -> tuple[Ints, Ints]:
    """As many sets as fit, and the family of each. `harms` has the log of one set's, or -inf."""
    chosen: dict[int, Ints] = {}
    room = whole = min(_MOST_MEMBERS, _MOST_SETS_OF_A_COLUMN * graph.n)
    for family in np.argsort(-harms, kind="stable").tolist():
        most = min(room, whole // 2) // families[family].sets.shape[1]
        if most and harms[family] > -np.inf:
            chosen[family] = families[family].first(most)
            room -= chosen[family].size
    owners = np.repeat(np.array([*chosen], int), [*map(len, chosen.values())])
    return sent_columns(graph, [*chosen.values()]), owners
