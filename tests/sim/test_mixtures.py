"""The estimators' one-pass kernels, against the same in numpy."""

import numpy as np
import pytest
from scipy import special

from sim.channel.channels import Receiver
from sim.decoder.spec import DecoderSpec
from sim.kernels.gaussian import Gaussians, inputs_from
from sim.kernels.mixtures import Shifts, log_ratios

SHIFTS = Shifts(
    np.array([0, 2, 5, 6]),
    np.array([0, 3, 1, 3, 6, 2]),
    np.array([1.5, 0.7, 4]),
    np.log([0.5, 0.3, 0.2]),
)


def terms(noise, push):
    means = np.zeros((3, noise.shape[1]))
    for row, columns in enumerate(np.split(SHIFTS.columns, SHIFTS.starts[1:-1])):
        means[row, columns] = push * SHIFTS.amounts[row]
    return SHIFTS.log_chances + noise @ means.T - (means**2).sum(axis=1) / 2


def test_log_ratios_are_those_of_the_mixture_even_far_out():
    noise = np.random.default_rng(0).normal(size=(37, 7)) * np.geomspace(0.1, 50, 37)[:, None]
    expected = [special.logsumexp(terms(noise, push), axis=1) for push in (0.0, 0.4, 1.0)]
    assert np.allclose(
        log_ratios(SHIFTS, noise, (0.0, 0.4, 1.0))[0], expected, rtol=1e-4, atol=1e-4
    )


def test_sets_are_drawn_by_their_share_of_the_likelihood():
    noise = np.tile([1.0, 1, 2, 0.5, 0, 0, 1], (1000, 1))
    sets = log_ratios(SHIFTS, noise, (0.2, 1.0), (np.arange(1000) + 0.5) / 1000)[1]
    assert np.allclose(np.bincount(sets) / 1000, special.softmax(terms(noise, 1)[0]), atol=2e-3)


@pytest.mark.parametrize("shape", [(1, 5), (3, 33), (50, 155)])
@pytest.mark.parametrize(
    "settings",
    [{"llr_bits": 5, "llr_step": 0.4}, {"llr_bits": 1}, {"read_thresholds": (0.2, 0.4, 0.7)}],
)
def test_inputs_are_the_receiver_s(settings, shape):
    receiver = Receiver(DecoderSpec(rule="min-sum", **settings), "awgn", 0.7)
    noise = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    assert np.array_equal(inputs_from(receiver, noise, -3, 4), receiver.inputs(4 - 3 * noise))


def test_nudged_noise_keeps_its_distribution_around_the_centres():
    gaussians, centres = Gaussians(np.random.default_rng(0)), np.full((400, 500), 2, np.float32)
    noise = gaussians.draw(400, 500) + centres
    moved = gaussians.nudged(noise, 0.6, centres)
    found = moved.mean(), moved.std(), np.corrcoef(noise.ravel(), moved.ravel())[0, 1]
    assert found == pytest.approx((2, 1, 0.8), abs=0.01)
