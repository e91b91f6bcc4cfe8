import numpy as np
import pytest

import gen
from gen.design.lifting.methods import design_lifting
from gen.design.lifting.multiples import with_girth
from gen.design.structure.cycles import girth
from gen.design.work import SECOND, Work


def found_girth(shape, N, wanted, limit=3 * SECOND):
    table = with_girth(shape, N, wanted, Work(limit), np.random.default_rng(0))
    return None if table is None else girth(gen.Code.from_exponents(table, Z=N).graph)


@pytest.mark.parametrize(
    ("shape", "N", "record"),
    [((3, 6), 91, 10), ((3, 8), 181, 10), ((3, 5), 151, 12), ((3, 6), 271, 12), ((4, 6), 223, 10)],
)
def test_the_records_are_reached(shape, N, record):
    assert found_girth(shape, N, record) == record


@pytest.mark.parametrize("N", [12, 16, 36, 64, 90, 128])
def test_a_size_with_divisors_never_gives_a_false_girth(N):
    for shape, wanted in [((2, 4), 8), ((2, 4), 12), ((3, 4), 8), ((3, 4), 10), ((4, 5), 8)]:
        assert (found_girth(shape, N, wanted, SECOND / 200) or wanted) >= wanted
    assert found_girth((3, 4), N, 6) >= 6


def test_a_size_below_the_proved_least_finds_nothing():
    assert found_girth((3, 6), 90, 10, SECOND / 20) is None


def test_the_search_keeps_them_where_the_decoder_prefers_them():
    code = design_lifting(gen.load_code("protograph:3,6"), 91, gen.DecoderSpec(), effort=0.01)
    assert (girth(code.graph), code.Z, code.N) == (10, 91, 1)
