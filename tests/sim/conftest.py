import numpy as np
import pytest

from sim.decoder.graph import Graph
from sim.runs.link import Link
from sim.runs.runner import Runner
from sim.runs.workers import open_workers


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def runner():
    with open_workers(1) as workers:
        yield Runner(workers)


@pytest.fixture
def link_of():
    def link(code, spec, channel):
        return Link.of(code.graph, spec, channel, code.encoder)

    return link


@pytest.fixture(scope="session")
def awkward_graph():
    """An empty check, nodes of degree 0 and 1, a repeated check, and two dense lines."""
    matrix = np.random.default_rng(1).random((14, 27)) < 0.17
    matrix[:, 2] = matrix[8, :] = True
    matrix[0], matrix[:, 0], matrix[1], matrix[:, 1] = False, False, False, False
    matrix[1, 5] = matrix[4, 1] = True
    matrix[3] = matrix[2]
    return Graph.from_dense(matrix)
