from collections import Counter

import networkx as nx
import numpy as np
import pytest

from gen.codes.code import Code
from gen.design.lifting.subgraphs import induced
from gen.design.structure.cycles import closed_walks, count_cycles, girth
from gen.design.structure.symmetry import Symmetry, symmetry_of
from gen.design.work import SECOND, OutOfWork, Work
from sim.decoder.graph import Graph


def counts(code, lengths):
    return [count_cycles(code.graph, symmetry_of(code), length, Work(SECOND)) for length in lengths]


def test_tanner_has_the_published_cycles(tanner):
    assert girth(tanner.graph) == 8
    assert counts(tanner, (6, 8, 10)) == [0, 465, 3720]


def test_mackay_has_the_published_cycles(mackay):
    assert counts(mackay, (4, 6, 8)) == [0, 169, 1312]


@pytest.mark.parametrize("seed", range(24))
def test_girth_and_counts_equal_those_of_networkx(small_code, seed):
    shape = {"Z": 1 + seed % 4, "N": 1 + seed % 3, "per_block": seed % 2}
    code = small_code(seed, columns=5, degrees=(1, 2, 3, 3), **shape)
    graph = induced(code.graph, range(code.n))
    expected = Counter(map(len, nx.simple_cycles(graph, length_bound=8)))
    assert counts(code, (4, 6, 8)) == [expected[4], expected[6], expected[8]]
    assert (girth(code.graph, symmetry_of(code)) or np.inf) == nx.girth(graph)


def test_a_tree_has_no_girth_and_a_long_ring_has_its_length():
    assert girth(Graph.from_dense([[1, 1, 0], [0, 1, 1]])) is None
    ring = Code.from_blocks((1, 1), [(0, 0, 0), (0, 0, 1)], Z=100_000)
    assert girth(ring.graph) == 200_000


def test_closed_walks_include_a_cycle_walked_twice():
    square = Graph.from_dense([[1, 1], [1, 1]])
    walks = closed_walks(square, Symmetry(), 8, 10, Work(SECOND))
    assert [sorted(walk) for walk in walks.edges.tolist()] == [[0, 0, 1, 1, 2, 2, 3, 3]]


def test_a_count_that_runs_out_of_work_is_not_reported(tanner):
    with pytest.raises(OutOfWork):
        count_cycles(tanner.graph, Symmetry(), 12, Work(1e4))


def test_a_check_order_that_breaks_the_circulants_loses_their_symmetry(tanner):
    shuffled = tanner.with_check_order(np.random.default_rng(0).permutation(93))
    assert symmetry_of(tanner.lift(3, 0)) == Symmetry(31, 3)
    assert symmetry_of(shuffled.lift(3, 0)) == Symmetry(1, 3)


def test_orbits_count_sets_that_a_shift_fixes():
    least, sizes = Symmetry(2, 3).orbits(np.array([[1, 4], [3, 0], [0, 7], [1, 8]]))
    assert (least.tolist(), sizes.tolist()) == ([[0, 3], [0, 7]], [3, 6])
