"""What a worker does for one protograph: propose it, or lift it roughly and simulate that."""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from gen.codes.code import Code
from gen.design.drafting.sketch import Sketch
from gen.design.protograph.annealing import Taste, annealed
from gen.design.protograph.layouts import Layout
from gen.design.structure.spectrum import light_orbits
from gen.design.work import SECOND, Work
from sim.decoder.spec import DecoderSpec
from sim.kernels.sources import POOL_WORDS
from sim.runs.crossing import find_crossing
from sim.runs.link import Link
from sim.runs.runner import Runner
from sim.runs.workers import Alone

_ROUGH_STEP, _ROUGH_LIFTING = 0.03, 0.01
_SHORT = 3000
"""Information sets find no light word in a longer code."""
_UNLUCKY, _ORBITS = 1, 16
"""So many of the lightest are a rough lifting's bad luck, and are left out."""


class Hearing(NamedTuple):
    """How waterfalls are measured: by the Eb/N0 at a FER, from so many errors a point."""

    seed: int
    fer: float
    errors: int
    start: float


class Rated(Struct, frozen=True):
    sketch: Sketch
    waterfall_db: float
    """Eb/N0, on any channel."""
    codewords: list[tuple[int, int]]
    """The weight and the size of the light orbits that any lifting is likely to have."""


def proposal(seed: int, number: int, layout: Layout, taste: Taste, steps: int) -> Sketch | None:
    counts = annealed(layout, taste, steps, np.random.default_rng([seed, number]))
    return None if counts is None else Sketch.of(layout, counts)


def roughly_lifted(sketch: Sketch, seed: int) -> Code | None:
    base = sketch.first_step(sketch.steps[0], seed, _ROUGH_STEP)
    return base and sketch.draft(base, seed, _ROUGH_LIFTING)


def link_without_encoder(code: Code, spec: DecoderSpec, rate: float) -> Link:
    """In dB, and by whole frames. Words only decide ties, so any random bits will do."""
    pool = np.random.default_rng(0).bit_generator.random_raw((POOL_WORDS // 64, code.n))
    return Link(code.graph, spec, "awgn", rate, np.arange(code.n), pool)


def crossing_db(hearing: Hearing, runner: Runner, link: Link) -> float | None:
    """None if the decoder never gets there."""
    stride = 4 / math.sqrt(link.graph.n)
    return find_crossing(runner, link, hearing.fer, hearing.errors, hearing.start, "", stride).x


def trial(hearing: Hearing, sketch: Sketch, spec: DecoderSpec) -> Rated | None:
    """None if it cannot be lifted, or does not decode."""
    if not (code := roughly_lifted(sketch, hearing.seed)):
        return None
    link = link_without_encoder(code, spec, sketch.layout.rate)
    if (db := crossing_db(hearing, Runner(Alone(), hearing.seed), link)) is None:
        return None
    orbits = light_orbits(code, Work(SECOND / 16), hearing.seed) if code.n < _SHORT else []
    return Rated(sketch, db, [(orbit.weight, orbit.size) for orbit in orbits[_UNLUCKY:_ORBITS]])
