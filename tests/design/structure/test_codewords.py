import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gen.codes.code import Code
from gen.design.structure.codewords import lightest_codeword
from gen.design.work import SECOND, Work
from gen.store.load import load_code


def weight_found(code, work=SECOND):
    columns = lightest_codeword(code, Work(work))
    assert len(set(columns.tolist())) == len(columns)
    assert not (code.dense()[:, columns].sum(axis=1) % 2).any()
    return len(columns)


def test_the_lightest_tanner_codeword_has_the_published_weight(tanner):
    assert weight_found(tanner) == 20


@pytest.mark.parametrize(
    ("file", "weight"),
    [("Margulis2640.1320.3.alist", 40), ("10GBPS-ETHERNET_1723_2048.alist", 14)],
)
def test_light_words_of_long_codes_are_found(data, file, weight):
    assert weight_found(load_code(data / "matrices" / file)) <= weight


def test_a_long_lift_with_one_index_a_block_shows_its_cap_on_the_distance():
    # Any 3 × 4 array of single circulants has a word of weight (3 + 1)! or less.
    exponents = np.random.default_rng(1).integers(0, 601, (3, 5))
    assert weight_found(Code.from_exponents(exponents, Z=601)) <= 24


@settings(max_examples=25)
@given(st.lists(st.lists(st.integers(-1, 2), min_size=4, max_size=4), min_size=2, max_size=3))
def test_tiny_codes_get_their_minimum_distance(table):
    table[0][0] = 0
    code = Code.from_exponents(table, Z=3)
    words = np.arange(1, 1 << code.n)[:, None] >> np.arange(code.n) & 1
    in_code = ~(words @ code.dense().T % 2).any(axis=1)
    assert weight_found(code) == words[in_code].sum(axis=1).min()


def test_a_code_without_words_has_no_lightest():
    assert lightest_codeword(Code.from_exponents([[0, -1], [1, 2]], Z=3), Work(SECOND)) is None
