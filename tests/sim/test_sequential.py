"""The test of a target, held to exact sums over all that can happen."""

import numpy as np
import pytest
from scipy import stats

from sim.runs.sequential import MOST_ERRORS, TargetTest, checked_target


def chances(test, fer, stride):
    """Of a pass and of a refutation, if it looks after every `stride` frames."""
    errors = np.arange(MOST_ERRORS)
    going, step = np.eye(MOST_ERRORS)[0], stats.binom.pmf(errors, stride, fer)
    needed, passed, refuted = np.array([*map(test.frames_to_pass, errors.tolist())]), 0, 0
    for frames in range(stride, needed[-1] + stride, stride):
        going = np.convolve(going, step)[:MOST_ERRORS]
        passes, refutes = frames >= needed, [test.refutes(frames, k) for k in errors.tolist()]
        passed, refuted = passed + going[passes].sum(), refuted + going[refutes].sum()
        going[passes | refutes] = 0
    return passed, refuted


def test_a_decoder_at_the_target_passes_at_most_one_test_in_twenty():
    passed, refuted = chances(TargetTest(1e-3), 1e-3, 150)
    assert 0.025 < passed < 0.05
    assert refuted < 0.01


@pytest.mark.parametrize(("fer", "outcome"), [(4e-4, 0), (2.5e-3, 1)])
def test_a_decoder_well_off_the_target_gets_the_right_verdict(fer, outcome):
    assert chances(TargetTest(1e-3), fer, 500)[outcome] > 0.999


@pytest.mark.parametrize("bad", [0, 1, -1e-9, 1e-31, float("nan"), "1e-9", True])
def test_a_target_is_a_small_probability(bad):
    with pytest.raises(ValueError, match="a target FER is"):
        checked_target(bad)
