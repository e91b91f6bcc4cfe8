import numpy as np
import pytest

from sim.common.errors import InputError
from sim.decoder.graph import Graph
from sim.encoder import Encoder


@pytest.mark.parametrize("shape", [(1, 1), (5, 3), (20, 64), (40, 65), (70, 130), (130, 70)])
def test_spans_the_null_space_that_galois_finds(shape, rng):
    import galois

    matrix = (rng.random(shape) < 0.1).astype(np.uint8)
    matrix[-1] = matrix[0] ^ matrix[len(matrix) // 2]
    graph = Graph.from_dense(matrix)
    encoder = Encoder(graph)
    null_space = galois.GF2(matrix).null_space()
    assert encoder.k == len(null_space)
    # The reduced echelon form is the one generator whose information bits are leftmost.
    assert np.array_equal(encoder.generator(), null_space.row_reduce() if encoder.k else null_space)


def test_tanner_is_rank_deficient(tanner, rng):
    messages = rng.integers(0, 2, (50, 64))
    words = tanner.encoder.encode(messages)
    assert (tanner.m, tanner.k) == (93, 64)
    assert not tanner.graph.syndrome(words).any()
    assert np.array_equal(words[:, tanner.encoder.info_positions], messages)


@pytest.mark.parametrize(("message", "cause"), [([0] * 63, "has 64 bits"), ([2] * 64, "0 and 1")])
def test_bad_messages_are_refused(tanner, message, cause):
    with pytest.raises(InputError, match=cause):
        tanner.encoder.encode(message)
