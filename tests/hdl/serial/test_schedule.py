import numpy as np
import pytest

from gen.hdl.serial.schedule import make_schedule


@pytest.mark.parametrize("seed", range(30))
def test_schedules_keep_their_gaps_from_one_pass_to_the_next(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 9, rng.integers(1, 8))
    layers = [rng.choice(12, size, replace=False).tolist() for size in sizes]
    word_gap, pass_gap = rng.integers(1, 25, 2).tolist()
    contexts = [None, 1, 3][seed % 3]
    schedule = make_schedule(layers, word_gap=word_gap, pass_gap=pass_gap, contexts=contexts)
    for context in range(schedule.contexts):
        own = [(t, s) for t, s in enumerate(2 * schedule.steps) if s and s.context == context]
        half = len(own) // 2
        assert [s.layer for _, s in own[:half]] == np.repeat(range(len(sizes)), sizes).tolist()
        assert own[half][0] - own[half - 1][0] >= pass_gap
        for word in range(12):
            times = [t for t, step in own if step.word == word]
            assert len(times) == 2 * sum(word in layer for layer in layers)
            assert (np.diff(times) >= word_gap).all()


def test_blocks_on_one_word_follow_each_other_and_the_gap_counts_from_the_last():
    schedule = make_schedule([[0, 1, 0, 0], [2, 0, 2]], word_gap=5, pass_gap=1, contexts=1)
    on_first = [(t, step.repeat) for t, step in enumerate(schedule.steps) if step and not step.word]
    assert on_first == [(0, 0), (1, 1), (2, 2), (7, 0)]
    assert len(schedule.steps) == 12
