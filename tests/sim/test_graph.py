import numpy as np

from sim.decoder.graph import Graph


def test_both_sides_describe_the_same_matrix(awkward_graph):
    graph, matrix = awkward_graph, awkward_graph.dense()
    assert graph.check_degrees.tolist() == matrix.sum(axis=1).tolist()
    assert graph.variable_degrees.tolist() == matrix.sum(axis=0).tolist()
    for check in range(graph.m):
        assert graph.variables_of(check).tolist() == np.flatnonzero(matrix[check]).tolist()
    for variable in range(graph.n):
        assert graph.checks_of(variable).tolist() == np.flatnonzero(matrix[:, variable]).tolist()


def test_syndrome_is_the_matrix_product(awkward_graph, rng):
    words = rng.integers(0, 2, (20, awkward_graph.n))
    expected = words @ awkward_graph.dense().T % 2
    assert np.array_equal(awkward_graph.syndrome(words), expected)
    assert np.array_equal(awkward_graph.syndrome(words[0]), expected[0])


def test_digest_sees_row_order_and_puncturing_but_not_edge_order():
    graph = Graph.from_edges((2, 3), [0, 0, 1, 1], [0, 1, 1, 2])
    assert graph.digest == Graph.from_edges((2, 3), [1, 0, 1, 0], [2, 1, 1, 0]).digest
    assert graph.digest != Graph.from_dense(graph.dense()[::-1]).digest
    assert graph.digest != Graph.from_edges((2, 3), [0, 0, 1, 1], [0, 1, 1, 2], [1, 0, 0]).digest
