import numpy as np
import pytest

from gen.codes.code import Code
from gen.store.load import load_code


@pytest.fixture(scope="session")
def small_code():
    """A seeded random code: quasi-cyclic or not, lifted or not, with 4-cycles and odd degrees."""

    def make(seed, *, rows=4, columns=7, Z=1, N=1, degrees=(2, 3, 3, 3, 4), per_block=False):
        rng = np.random.default_rng(seed)
        blocks = [
            (row, column, rng.integers(Z))
            for column in range(columns)
            for row in rng.choice(rows, min(rng.choice(degrees), rows), replace=False)
        ]
        base = Code.from_blocks((rows, columns), blocks, Z=Z)
        return base.lift(N, rng.integers(0, N, (len(blocks), 1 if per_block else Z)))

    return make


@pytest.fixture(scope="session")
def mackay(data):
    return load_code(data / "matrices" / "252.252.3.252")
