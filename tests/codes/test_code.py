import json

import galois
import numpy as np
import pytest

from gen.codes.circulants import as_circulants, largest_circulants, with_circulant_size
from gen.codes.code import MAX_NODES, Code
from sim.common.errors import InputError
from sim.decoder.graph import Graph


def circulant(Z, exponent):
    return np.roll(np.eye(Z, dtype=np.uint8), exponent, axis=1)


@pytest.fixture
def lifted():
    base = Code.from_exponents([[0, 1, -1], [2, 0, 1]], Z=3)
    return base.lift(4, np.random.default_rng(0).integers(0, 4, base.indices.shape))


def test_tanner_has_its_published_table_and_dimension(tanner):
    table = [[1, 2, 4, 8, 16], [5, 10, 20, 9, 18], [25, 19, 7, 14, 28]]
    assert tanner.blocks[:, 2].reshape(3, 5).tolist() == table
    assert (tanner.n, tanner.m, tanner.k, tanner.Z) == (155, 93, 64, 31)


def test_an_exponent_shifts_the_identity_to_the_right():
    expected = np.hstack([circulant(5, 2), np.zeros((5, 5)), circulant(5, 1)])
    assert np.array_equal(Code.from_exponents([[2, -1, 11]], Z=5).dense(), expected)


def test_a_lift_turns_each_base_edge_into_a_circulant_of_its_index(lifted):
    expected = np.zeros((lifted.m, lifted.n), np.uint8)
    checks, variables = lifted.base_edges()
    for c, v, index in zip(checks.flat, variables.flat, lifted.indices.flat, strict=True):
        expected[4 * c : 4 * c + 4, 4 * v : 4 * v + 4] = circulant(4, index)
    assert np.array_equal(lifted.dense(), expected)


def test_a_check_order_moves_whole_groups_of_rows(lifted):
    order = [3, 0, 5, 1, 2, 4]
    expected = lifted.dense().reshape(6, 4, -1)[order].reshape(24, -1)
    assert np.array_equal(lifted.with_check_order(order).dense(), expected)


def test_other_forms_keep_the_matrix(lifted):
    code = lifted.with_check_order([3, 0, 5, 1, 2, 4])
    stored = Code.from_dict(json.loads(json.dumps(code.to_dict())))
    for other in (stored, code.flattened(), as_circulants(code), Code.from_graph(code.graph)):
        assert other.graph.digest == code.graph.digest


def test_the_dimension_agrees_with_galois(lifted):
    assert lifted.k == lifted.n - np.linalg.matrix_rank(galois.GF2(lifted.dense()))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Code.from_exponents([[-1, -1]], Z=3), "no ones"),
        (lambda: Code.from_exponents([[0.5, 1]], Z=3), "whole numbers"),
        (lambda: Code.from_exponents([[0, 1]], Z=0), "at least 1"),
        (lambda: Code.from_exponents([[0, 1]], Z=MAX_NODES), "beyond the limit"),
        (lambda: Code.from_blocks((1, 2), [[0, 0, 1], [0, 0, 4]], Z=3), "same entry twice"),
        (lambda: Code.from_blocks((1, 2), [[0, 2, 0]]), "outside"),
        (lambda: Code.from_exponents([[0, 1]], Z=2).with_check_order([0, 0]), "exactly once"),
    ],
)
def test_bad_codes_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_the_largest_circulants_are_found_with_their_sums():
    code = Code.from_blocks((1, 2), [[0, 0, 1], [0, 0, 4], [0, 1, 7]], Z=12)
    found = largest_circulants(Graph.from_dense(code.dense()))
    assert (found.Z, found.blocks.tolist()) == (12, code.blocks.tolist())


def test_swapping_two_columns_leaves_no_circulants(tanner):
    graph = Graph.from_dense(tanner.dense()[:, [1, 0, *range(2, 155)]])
    assert with_circulant_size(graph, 31) is None
    assert largest_circulants(graph).Z == 1
