"""Where a decoder is weakest, for simulations and test benches to aim at."""

import numpy as np

from gen.codes.code import Code
from gen.design.harm.critical import Harm, assess
from gen.design.structure.symmetry import symmetry_of
from gen.design.structure.trapping_sets import take_census
from gen.design.work import SECOND, Work
from sim.decoder.spec import DecoderSpec
from sim.model import Model


def find_harm(code: Code, specs: list[DecoderSpec], work: Work, census_share: float = 0.75) -> Harm:
    """The code's small trapping sets, rated against all these decoders."""
    census = take_census(code, work.part(census_share * work.limit), specs[0].layer_rows)
    return assess(census, [Model(code.graph, spec) for spec in specs], work)


def hard_patterns(code: Code, spec: DecoderSpec, count: int, seed: int) -> list[list[int]]:
    """Up to `count` failing patterns and whole trapping sets, from all over the graph."""
    harm = find_harm(code, [spec], Work(0.5 * SECOND))
    symmetry = symmetry_of(code, spec.layer_rows)
    pools = [harm.patterns[weight] for weight in sorted(harm.patterns)]
    pools += [rating.kind.sets for rating in harm.ratings]
    rng = np.random.default_rng(seed)
    patterns = []
    for turn in range(count if pools else 0):
        pool = pools[turn % len(pools)]
        shift = int(rng.integers(symmetry.order))
        patterns.append(symmetry.shift(pool[rng.integers(len(pool))], shift).tolist())
    return patterns
