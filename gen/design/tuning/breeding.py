"""The decoders for hard bits and for reads that tuning breeds."""

import math
from typing import Any, NamedTuple

import numpy as np

from gen.design.tuning.shapes import table_of
from sim.channel import reads
from sim.common.arrays import Floats

_LARGEST = 60


class Recipe(NamedTuple):
    inputs: tuple[int, ...]
    """What each magnitude of a read counts for. Hard bits have one."""
    levels: tuple[int, ...]
    cuts: tuple[int, ...]
    """The least magnitude that is sent as each level but the first."""
    thresholds: tuple[float, ...] = ()

    @classmethod
    def in_order(cls, inputs: Floats, levels: Floats, cuts: Floats, thresholds: Floats) -> "Recipe":
        # Only hard input has a sign for every sum, which a lowest level above 0 needs.
        levels = np.r_[0, np.sort(levels)[1:]] if len(thresholds) else levels
        rising = (
            np.sort(np.rint(x)).astype(int).clip(least, _LARGEST)
            for x, least in ((inputs, 1), (levels, 0), (cuts, 1))
        )
        first, second, third = (tuple(x.tolist()) for x in rising)
        return cls(first, second, third, tuple(float(f"{t:.2g}") for t in np.sort(thresholds)))

    @classmethod
    def drawn(cls, count: int, read_bits: int, sigma: float, rng: np.random.Generator) -> "Recipe":
        """With `count` levels. Reads start from the thresholds that keep the most information."""
        thresholds = np.array(reads.best_thresholds(read_bits, sigma))
        magnitude = int(rng.integers(1, 5 + count // 2)) + 2 * len(thresholds)
        llrs = reads.region_llrs(reads.borders_of(thresholds), sigma)[len(thresholds) + 1 :]
        top = magnitude * math.exp(rng.uniform(-0.5, 1.5))
        levels = top * np.linspace(rng.choice([0, 0, 0.15]), 1, count) ** rng.uniform(0.8, 1.8)
        middles = (levels[1:] + levels[:-1]) / 2 / rng.uniform(0.5, 1.1) + rng.uniform(0, 1.5)
        levels, middles = (x + rng.normal(0, 0.6, len(x)) for x in (levels, middles))
        return cls.in_order(magnitude * llrs / llrs[-1], levels, middles, thresholds)

    def mutated(self, rng: np.random.Generator) -> "Recipe":
        numbers = np.array([*self.inputs, *self.levels, *self.cuts], float)
        if rng.random() < 0.15:
            numbers *= 1 + rng.choice([-1, 1]) / max(self.inputs[-1], 2)
        changed = rng.random(len(numbers)) < rng.uniform(1, 3) / len(numbers)
        numbers += changed * rng.choice([-1, 1], len(numbers))
        inputs, levels, cuts = np.split(numbers, np.cumsum([len(self.inputs), len(self.levels)]))
        thresholds = np.array(self.thresholds)
        if len(thresholds) and rng.random() < 0.3:
            thresholds *= np.exp(rng.normal(0, 0.07, len(thresholds)))
        return self.in_order(inputs, levels, cuts, thresholds)

    @property
    def headroom(self) -> float:
        """The largest message over the largest input. It is what frees a trapped set."""
        sent = [x for x, cut in zip(self.levels[1:], self.cuts, strict=True) if cut <= 1.5 * x + 1]
        return max(sent, default=0) / self.inputs[-1]

    def with_headroom(self, least: float, rng: np.random.Generator) -> "Recipe":
        """With a top level that large, sent from a little above it, and the next ones spread."""
        if self.headroom >= least:
            return self
        levels, cuts = np.array(self.levels, float), np.array(self.cuts, float)
        top, moved = math.ceil(least * self.inputs[-1]), int(rng.integers(1, len(cuts) // 2 + 2))
        levels[-moved:] = np.geomspace(max(levels[-moved - 1], 1), top, moved + 1)[1:]
        cuts[-moved:] = levels[-moved:] * rng.uniform(1, 1.4)
        return self.in_order(np.array(self.inputs), levels, cuts, np.array(self.thresholds))

    def settings(self, with_table: bool) -> dict[str, Any]:
        settings: dict[str, Any] = {"llr_table": self.inputs}
        if self.thresholds:
            settings["read_thresholds"] = self.thresholds
        if with_table:
            settings["message_table"] = table_of(np.array(self.levels), np.array(self.cuts))
        return settings
