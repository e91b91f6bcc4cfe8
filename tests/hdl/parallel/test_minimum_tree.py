import numpy as np
import pytest
from amaranth.hdl import Module

from gen.hdl.parallel.minimum_tree import least_of_others, tree_latency


@pytest.mark.parametrize("inputs", [2, 3, 5, 8, 9])
def test_least_of_others(planes_of, evaluate, inputs):
    values = np.random.default_rng(inputs).integers(0, 32, (inputs, 100))
    m = Module()
    least = least_of_others(m, [planes_of(row, 5) for row in values])
    expected = [np.delete(values, row, axis=0).min(axis=0) for row in range(inputs)]
    np.testing.assert_array_equal(evaluate(m, least, tree_latency(inputs)), expected)
