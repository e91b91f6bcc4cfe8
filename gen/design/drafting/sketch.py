"""A protograph for an outline, and its two steps to a code."""

from dataclasses import replace

import numpy as np
from msgspec import Struct

from gen.codes.code import Code
from gen.codes.protograph import Protograph
from gen.design.lifting.methods import draft_of_protograph
from gen.design.protograph.annealing import lightness
from gen.design.protograph.outlines import Outline
from gen.design.protograph.permanents import distance_bound
from gen.design.protograph.prelift import prelifted
from gen.design.work import SECOND, Work
from sim.common.arrays import Ints
from sim.common.progress import silent
from sim.encoder import Encoder

_DRAWS = 8


class Sketch(Struct, frozen=True):
    outline: Outline
    edges: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, outline: Outline, counts: Ints) -> "Sketch":
        """With the sent columns from the heaviest down, so that equal ones are seen to be."""
        hidden, columns = outline.punctured, counts.T.tolist()
        columns[hidden:] = sorted(columns[hidden:], key=lambda own: (sum(own), own), reverse=True)
        return cls(outline, tuple(zip(*columns, strict=True)))

    @property
    def counts(self) -> Ints:
        return np.array(self.edges, np.int64)

    @property
    def edges_a_bit(self) -> float:
        """Of the message. A decoder's work goes by it."""
        return float(self.counts.sum() / self.outline.message_columns)

    @property
    def lightness(self) -> float:
        return lightness(self.counts, self.outline.punctured)

    def protograph(self, name: str = "sketch") -> Protograph:
        plain = Protograph.from_counts(self.counts, name=name)
        return replace(plain, punctured_blocks=tuple(range(self.outline.punctured)))

    @property
    def steps(self) -> list[int]:
        """The first steps that leave no sum of circulants, which would cost a decoder lanes."""
        return [step for step in self.outline.steps if step >= self.counts.max()]

    def first_step(
        self, step: int, seed: int, care: float, name: str = "sketch"
    ) -> Protograph | None:
        """None if every draw has a redundant check, as then every lifting would."""
        for draw in range(_DRAWS if step > 1 else 1):
            base = prelifted(self.protograph(name), step, seed * _DRAWS + draw, care)
            if Encoder(base.graph).k == base.n - base.m:
                return base
        return None

    def base_for(
        self, distance: int, seed: int, care: float, name: str = "sketch"
    ) -> Protograph | None:
        """After the least first step that allows this minimum distance, or else the largest."""
        base = None
        for step in self.steps:
            base = self.first_step(step, seed, care, name) or base
            if base and (distance_bound(base, Work(SECOND / 5)) or distance) >= distance:
                break
        return base

    def circulant(self, base: Protograph) -> int:
        return self.outline.unit * self.outline.shape[0] // base.m

    def draft(self, base: Protograph, seed: int, effort: float) -> Code:
        return draft_of_protograph(base, self.circulant(base), seed, effort, silent)
