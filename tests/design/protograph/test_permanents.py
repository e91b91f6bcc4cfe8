import itertools

import numpy as np
import pytest

import gen
from gen.design.lifting.constraints import ProtographSpace
from gen.design.lifting.methods import design_lifting
from gen.design.protograph.permanents import distance_bound
from gen.design.protograph.prelift import prelifted
from gen.design.structure.cycles import girth
from gen.design.work import SECOND, Work


def protograph(table, **settings):
    return gen.load_code(table, format="protograph", **settings)


def least_weight(code):
    words = code.encoder.encode(list(itertools.product((0, 1), repeat=code.k))[1:])
    return words[:, code.graph.sent].sum(axis=1).min()


@pytest.mark.parametrize(
    ("table", "puncture", "bound"),
    [
        (np.ones((3, 5)), None, 24),
        (np.ones((4, 36)), None, 120),
        ([[3, 3]], None, 6),
        ([[1, 2, 0, 0, 0], [0, 3, 1, 1, 1], [0, 1, 2, 2, 1]], "1", 10),
        (np.ones((21, 30)), None, None),
    ],
)
def test_published_bounds(table, puncture, bound):
    assert distance_bound(protograph(table, puncture=puncture), Work(SECOND / 20)) == bound


def test_no_small_lifting_beats_the_bound_and_some_reach_it():
    rng, reached = np.random.default_rng(0), 0
    for _ in range(60):
        table = rng.integers(0, 3, (2, 3)) + np.eye(2, 3, dtype=int) + [[0, 0, 1], [0, 0, 0]]
        base = protograph(table, puncture=rng.choice([None, "0"]))
        space = ProtographSpace(base, int(rng.integers(5, 10)))
        code, bound = space.lift(space.drawn(rng)), distance_bound(base, Work(SECOND))
        if code.k <= 12:
            assert least_weight(code) <= bound
            reached += least_weight(code) == bound
    assert reached > 2


def test_a_first_step_lifts_the_cap_and_keeps_the_degrees():
    base = gen.load_code("protograph:2,3")
    twice = prelifted(base, 2, 0)
    assert [distance_bound(code, Work(SECOND)) for code in (base, twice)] == [6, 10]
    # With columns of weight 2, the distance is half the girth.
    assert girth(design_lifting(twice, 16, gen.DecoderSpec(), effort=0.01).graph) > 2 * 6
    sums = prelifted(protograph([[3, 1, 2], [0, 2, 2]], puncture="1"), 2, 0)
    assert sums.block_counts.sum(axis=0).tolist() == [3, 3, 3, 3, 4, 4]
    assert (sums.block_counts.max(), sums.punctured_blocks) == (2, (2, 3))
