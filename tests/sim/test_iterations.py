import numpy as np
import pytest

from sim.runs.iterations import cautious_run


@pytest.mark.parametrize("seed", range(10))
def test_a_cautious_run_is_slower_than_a_rare_tail_that_its_sample_may_miss(seed):
    rng, shares = np.random.default_rng(seed), np.array([0.1, 0.5, 0.3997, *[0] * 47, 0.0003])
    run = np.array(cautious_run(rng.multinomial(2000, shares), 2048, rng))
    assert (run == 50).mean() > shares[-1]
    assert 1 < run.mean() / (shares @ np.arange(51)) < 1.3
