"""Which trapping sets defeat a decoder, and with how few errors.

The *critical number* of a set is the fewest errors on its own variables that the real decoder, on
the whole graph, fails to correct.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gen.design.harm.screen import decode_patterns
from gen.design.structure.symmetry import Symmetry
from gen.design.structure.trapping_sets import Census, SetClass
from gen.design.work import OutOfWork, Work
from sim.common.arrays import Flags, Ints
from sim.model import Model

_BATCH = 1 << 16
_PATTERN_OVERHEAD = 60.0


@dataclass(frozen=True)
class Rating:
    kind: SetClass
    critical: Ints
    """For each of the class's sets, its critical number, or 0 if none was found."""
    dominant: Flags
    """Whether a set has a critical pattern that no set of an earlier class has."""
    complete: bool

    @property
    def critical_number(self) -> int | None:
        return int(self.critical[self.critical > 0].min()) if self.critical.any() else None

    @property
    def is_dominant(self) -> bool:
        """Whether the class earns its critical number, and does not just hold smaller sets."""
        return bool((self.critical[self.dominant] == self.critical_number).any())

    @property
    def example(self) -> Ints:
        """The variables of one of the class's most harmful sets."""
        rank = np.where(self.critical > 0, self.critical, self.kind.a + 1)
        variables: Ints = self.kind.sets[np.lexsort((~self.dominant, rank))[0]]
        return variables


@dataclass(frozen=True)
class Harm:
    ratings: list[Rating]
    patterns: dict[int, Ints]
    """The failing patterns found, by weight, one for each orbit."""

    def dominant(self) -> list[Rating]:
        """The classes that bring failures of their own, most harmful first."""
        found = [rating for rating in self.ratings if rating.dominant.any()]
        return sorted(found, key=lambda r: (r.critical[r.dominant].min(), r.kind.a, r.kind.b))


def _rate(
    kind: SetClass,
    models: Sequence[Model],
    symmetry: Symmetry,
    known: dict[int, set[tuple[int, ...]]],
    work: Work,
) -> Rating:
    critical, dominant = np.zeros(len(kind.sets), np.int64), np.zeros(len(kind.sets), bool)
    new: set[tuple[int, ...]] = set()
    complete = True
    try:
        # Whole sets come first, so that a short budget still finds some failures.
        for weight in (kind.a, *range(1, kind.a)):
            choices = np.array(list(itertools.combinations(range(kind.a), weight)))
            waiting = np.flatnonzero((critical == 0) | (critical > weight))
            for part in np.array_split(waiting, len(waiting) * len(choices) // _BATCH + 1):
                patterns = kind.sets[part][:, choices].reshape(-1, weight)
                work.spend(_PATTERN_OVERHEAD * len(patterns))
                failed = np.any([decode_patterns(m, patterns, work) for m in models], axis=0)
                holders = part[np.flatnonzero(failed) // len(choices)]
                critical[holders], dominant[holders] = weight, False
                work.record(1500.0 * len(holders))
                least = symmetry.canonical(patterns[failed]).tolist()
                for holder, pattern in zip(holders.tolist(), map(tuple, least), strict=True):
                    if pattern not in known.get(weight, ()):
                        dominant[holder] = True
                        new.add(pattern)
    except OutOfWork:
        complete = False
    for pattern in new:
        known.setdefault(len(pattern), set()).add(pattern)
    return Rating(kind, critical, dominant, complete)


def assess(census: Census, models: Sequence[Model], work: Work) -> Harm:
    """Rate each class of a census. A pattern counts if it defeats any of the decoders."""
    known: dict[int, set[tuple[int, ...]]] = {}
    ratings = []
    for done, kind in enumerate(census.classes):
        share = work.left / min(len(census.classes) - done, 3)
        ratings.append(_rate(kind, models, census.symmetry, known, work.part(share)))
    return Harm(ratings, {w: np.array(sorted(found), np.int32) for w, found in known.items()})
