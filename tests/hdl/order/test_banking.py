from itertools import product

import numpy as np
import pytest

from gen.hdl.order.banking import Banking, bank_words
from gen.hdl.order.folding import fold
from gen.hdl.serial.program import banking_of, layers_of
from gen.store.load import load_code


@pytest.mark.parametrize("seed", range(12))
def test_banks_take_as_few_clocks_as_exhaustion_finds(seed):
    rng, banks = np.random.default_rng(seed), 2 + seed % 2
    layers = [rng.choice(7, rng.integers(2, 7), replace=False).tolist() for _ in range(6)]

    def clocks(bank_of):
        return sum(np.bincount(np.array(bank_of)[layer]).max() for layer in layers)

    found = bank_words(layers, range(7), banks)
    least = min(map(clocks, product(range(banks), repeat=7)))
    assert sum(map(found.clocks, layers)) == clocks(found.bank_of) == least


@pytest.mark.parametrize(("name", "banks"), [("wifi:648,1/2", 8), ("wimax:576,5/6", 23)])
def test_a_whole_layer_in_a_clock_takes_no_more_banks_than_it_needs(name, banks):
    folded = fold(load_code(name), None)
    banking = banking_of(folded, 24)
    assert ({*map(banking.clocks, layers_of(folded))}, len(banking.sizes)) == ({1}, banks)


def test_each_word_has_its_own_row():
    assert Banking((0, 1, 0, 0, 1)).row_of == [0, 0, 1, 2, 1]
