import pytest

from gen.hdl.program.shifters import smallest_shifter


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
