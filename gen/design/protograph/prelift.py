"""The first of two lifting steps: a protograph of K copies, whose distance is capped far higher."""

import math
from dataclasses import replace

import numpy as np

from gen.codes.protograph import MAX_PROTOGRAPH_EDGES, Protograph
from gen.design.protograph.permanents import distance_bound
from gen.design.work import SECOND, Work
from sim.common.arrays import Ints
from sim.common.errors import InputError

_DRAWN, _BOUNDED = 200, 12


def _drawn(counts: Ints, K: int, rng: np.random.Generator) -> Ints:
    """Parallel edges get different permutations, as far as there are any."""
    table = np.zeros((len(counts), K, counts.shape[1], K), np.int64)
    for row, column in np.argwhere(counts):
        order = rng.permutation(K)
        for shift in np.resize(rng.permutation(K), counts[row, column]):
            table[row, np.arange(K), column, np.roll(order, shift)] += 1
    return table.reshape(K * len(counts), -1)


def _closed_walks_of_four(table: Ints) -> float:
    return float(np.square(table.astype(float) @ table.T).sum())


def prelifted(protograph: Protograph, K: int, seed: int, care: float = 1) -> Protograph:
    """Of the draws with the fewest 4-cycles, that with the highest bound on the distance.

    Copy i of column c is column c·K + i. Less `care` draws fewer.
    """
    if K == 1:
        return protograph
    if (edges := K * len(protograph.blocks)) > MAX_PROTOGRAPH_EDGES:
        raise InputError(
            f"--prelift {K} gives {edges:,} edges, and a protograph has up to "
            f"{MAX_PROTOGRAPH_EDGES:,}"
        )
    counts, rng = protograph.block_counts, np.random.default_rng(seed)
    draws = int(max(care * min(4e6 / (counts.size * K * K), _DRAWN), 1))
    tables = sorted((_drawn(counts, K, rng) for _ in range(draws)), key=_closed_walks_of_four)
    unsent = protograph.graph.punctured.repeat(K), protograph.graph.shortened.repeat(K)
    punctured, shortened = (tuple(np.flatnonzero(mask).tolist()) for mask in unsent)

    def code_of(table: Ints) -> Protograph:
        code = Protograph.from_counts(table, name=protograph.name)
        return replace(code, punctured_blocks=punctured, shortened=shortened)

    if (bounded := round(care * _BOUNDED)) < 2:
        return code_of(tables[0])
    return max(
        map(code_of, tables[:bounded]),
        key=lambda code: distance_bound(code, Work(SECOND / 10)) or math.inf,
    )
