"""What a worker does for one protograph: propose it, or lift it roughly and simulate that."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from gen.codes.code import Code
from gen.design.drafting.sketch import Sketch
from gen.design.drafting.stand_in import stand_ins
from gen.design.protograph.annealing import Taste, annealed
from gen.design.protograph.outlines import Outline
from gen.design.structure.spectrum import light_orbits
from sim.channel.channels import noise_sigma
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec
from sim.kernels.sources import POOL_WORDS
from sim.runs.crossing import HIGHEST_DB, find_crossing
from sim.runs.link import Link
from sim.runs.paired import compare
from sim.runs.runner import Runner
from sim.runs.workers import Alone

_ROUGH_STEP, _ROUGH_LIFTING = 0.03, 0.01
_RACE_EDGES = 5_000_000
_UNLUCKY, _ORBITS = 1, 16
"""So many of the lightest are a rough lifting's bad luck, and are left out."""


class Hearing(NamedTuple):
    """How waterfalls are measured: by the Eb/N0 at a FER, from so many errors a point."""

    channel: str
    iterations: int
    rescue: int
    seed: int
    fer: float
    errors: int
    start: float
    """About where they lie."""


class Rated(Struct, frozen=True):
    sketch: Sketch
    spec: DecoderSpec
    """The stand-in that suits it best."""
    waterfall_db: float
    """Eb/N0, on any channel."""
    codewords: list[tuple[int, int]]
    """The weight and the size of the light orbits that any lifting is likely to have."""


def proposal(seed: int, number: int, outline: Outline, taste: Taste, steps: int) -> Sketch | None:
    counts = annealed(outline, taste, steps, np.random.default_rng([seed, number]))
    return None if counts is None else Sketch.of(outline, counts)


def roughly_lifted(sketch: Sketch, seed: int) -> Code | None:
    base = sketch.first_step(sketch.steps[0], seed, _ROUGH_STEP)
    return base and sketch.draft(base, seed, _ROUGH_LIFTING)


def link_without_encoder(code: Code, spec: DecoderSpec, channel: str, rate: float) -> Link:
    """By whole frames. Words only decide ties, so any random bits will do."""
    pool = np.random.default_rng(0).bit_generator.random_raw((POOL_WORDS // 64, code.n))
    return Link(code.graph, spec, channel, rate, np.arange(code.n), pool)


def _stride(graph: Graph) -> float:
    """About the dB in which a waterfall falls by a decade or two."""
    return 4 / math.sqrt(graph.n)


def crossing_db(hearing: Hearing, runner: Runner, link: Link) -> float | None:
    """None if the decoder never gets there."""
    in_db = replace(link, channel="awgn")
    return find_crossing(
        runner, in_db, hearing.fer, hearing.errors, hearing.start, "", _stride(link.graph)
    ).x


def _best_stand_in(hearing: Hearing, code: Code, rate: float) -> tuple[Link, float] | None:
    """They race on common noise, at the first point where the best decodes most frames."""
    degree, frames = code.graph.edges / code.m, max(_RACE_EDGES // code.graph.edges, 64)
    db, stride = hearing.start - 2 * _stride(code.graph), 2 * _stride(code.graph)
    while db < HIGHEST_DB:
        specs = stand_ins(
            hearing.channel, noise_sigma(db, rate), degree, hearing.iterations, hearing.rescue
        )
        link = link_without_encoder(code, specs[0], hearing.channel, rate)
        raced = compare(Alone(), link, specs, link.point_at(db), frames, [hearing.seed])
        if raced.failed[best := int(raced.trouble.argmin())] < frames / 2:
            return replace(link, spec=specs[best]), max(db, hearing.start)
        db, stride = db + stride, min(1.4 * stride, 0.5)
    return None


def trial(hearing: Hearing, sketch: Sketch) -> Rated | None:
    """None if it cannot be lifted, or does not decode."""
    code = roughly_lifted(sketch, hearing.seed)
    if not (code and (found := _best_stand_in(hearing, code, sketch.outline.rate))):
        return None
    link, runner = found[0], Runner(Alone(), hearing.seed)
    if (db := crossing_db(hearing._replace(start=found[1]), runner, link)) is None:
        return None
    orbits = light_orbits(code, hearing.seed)[_UNLUCKY:_ORBITS]
    return Rated(sketch, link.spec, db, [(orbit.weight, orbit.size) for orbit in orbits])
