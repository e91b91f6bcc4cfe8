import numpy as np
import pytest

from gen.hdl.order.banking import Banking, bank_words
from gen.hdl.serial.schedule import make_schedule


@pytest.mark.parametrize("seed", range(30))
def test_schedules_keep_their_gaps_from_one_pass_to_the_next(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 9, rng.integers(1, 8))
    layers = [rng.choice(12, size, replace=False).tolist() for size in sizes]
    word_gap, pass_gap = rng.integers(1, 25, 2).tolist()
    contexts = [None, 1, 3][seed % 3]
    banking = bank_words(layers, range(12), [1, 1, 2, 3, 8][seed % 5])
    gaps = {"word_gap": word_gap, "pass_gap": pass_gap}
    schedule = make_schedule(layers, banking, **gaps, contexts=contexts)
    for clock in schedule.clocks:
        assert len({step[:2] for step in clock if step}) <= 1
        assert all(banking.bank_of[step.word] == bank for bank, step in enumerate(clock) if step)
    for context in range(schedule.contexts):
        steps = ((t, step) for t, clock in enumerate(2 * schedule.clocks) for step in clock)
        own = [(t, step) for t, step in steps if step and step.context == context]
        half = len(own) // 2
        assert [s.layer for _, s in own[:half]] == np.repeat(range(len(sizes)), sizes).tolist()
        assert own[half][0] - own[half - 1][0] >= pass_gap
        for word in range(12):
            times = [t for t, step in own if step.word == word]
            assert len(times) == 2 * sum(word in layer for layer in layers)
            assert (np.diff(times) >= word_gap).all()


def test_blocks_on_one_word_follow_each_other_and_the_gap_counts_from_the_last():
    layers, banking = [[0, 1, 0, 0], [2, 0, 2]], Banking((0, 0, 0))
    schedule = make_schedule(layers, banking, word_gap=5, pass_gap=1, contexts=1)
    on_first = [(t, step.repeat) for t, step in enumerate(schedule.steps) if step and not step.word]
    assert on_first == [(0, 0), (1, 1), (2, 2), (7, 0)]
    assert len(schedule.steps) == 12
