import pytest

from gen.hdl.order.folding import fold
from gen.hdl.program.shifters import smallest_shifter, twisted_shifter
from gen.store.load import load_code


@pytest.mark.parametrize(
    ("size", "sets", "stages"),
    [(31, [{7}, {20}], 0), (96, [{3, 40}, {50, 87}], 1), (64, [{0, 9, 30}], 2), (5, [range(5)], 3)],
)
def test_a_shifter_has_only_the_stages_that_its_shifts_need(size, sets, stages):
    shifter = smallest_shifter(size, frozenset(map(frozenset, sets)))
    assert len(shifter.amounts) == stages
    for shifts in sets:
        offset = shifter.offset_for(shifts)
        for shift in shifts:
            select = shifter.select(shift, offset)
            made = sum(amount for k, amount in enumerate(shifter.amounts) if select >> k & 1)
            assert made % size == (shift + offset) % size


def test_twists_save_wifi_its_odd_stage_and_still_make_every_shift():
    layers = fold(load_code("wifi:648,1/2"), None).layers
    sets = frozenset(frozenset(block.exponent for block in layer) for layer in layers)
    shifter = twisted_shifter(27, sets)
    assert (len(smallest_shifter(27, sets).amounts), len(shifter.amounts)) == (5, 4)
    (a, b, c, d), (first, second) = shifter.amounts, shifter.twists
    for shifts in sets:
        offset = shifter.offset_for(shifts)
        for shift in shifts:
            high, low = divmod(shifter.select(shift, offset), 4)
            made = (0, a, b, a + b + first)[low] + (0, c, d, c + d + second)[high]
            assert made % 27 == (shift + offset) % 27
