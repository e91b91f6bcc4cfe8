"""Rescue in the model: the two engines against the reference, and against each other."""

from dataclasses import replace

import numpy as np
import pytest

from sim.common.errors import InputError
from sim.decoder import reference
from sim.decoder.spec import SCHEDULES, DecoderSpec
from sim.kernels import engine
from sim.model import Model, decode
from sim.runs.link import Link
from sim.runs.simulation import channel_trials

SMALL = DecoderSpec(rule="min-sum", message_bits=3, message_table=(0, 1, 2, 2, 3), iterations=4)
LARGE = (0, 0, 4, 4, 4, 4, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 60)
RESCUED = replace(SMALL, rescue_tables=[(6, LARGE)])


def noisy(graph, spec, count, rng, sigma=(0.2, 1.1)):
    signal = 1 + rng.uniform(*sigma, (count, 1)) * rng.standard_normal((count, graph.n))
    if spec.symbol_bits == 1:
        return (signal < 0).astype(np.uint8)
    steps = np.rint(signal * spec.llr_limit * 0.8)
    return np.clip(steps, -spec.llr_limit - 1, spec.llr_limit).astype(np.int8)


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s >= 12)) for s in range(60)]
)
def test_it_equals_the_reference(awkward_graph, tanner, draw_rescue, monkeypatch, seed):
    # So that the first engine has to pause and resume.
    monkeypatch.setattr(engine, "_HANDOVER_BYTES", 1)
    rng = np.random.default_rng(seed)
    spec = replace(draw_rescue(rng, seed % 3), schedule=SCHEDULES[seed % 4 == 0])
    spec = replace(spec, layer_rows=6 if seed % 5 == 1 else 1)
    graph, step = (tanner.graph, 300) if seed % 8 == 0 else (awkward_graph, 60)
    frames = noisy(graph, spec, 2400, rng)
    fast = decode(graph, spec, frames)
    late = np.flatnonzero(fast.iterations > spec.iterations)
    assert len(late) > 200
    for row in [*range(0, len(frames), step), *late[::step]]:
        found = fast.bits[row].tolist(), fast.converged[row], fast.iterations[row]
        assert reference.decode(graph, spec, frames[row]) == found


def test_frames_that_converge_early_never_meet_it(tanner, rng):
    frames = noisy(tanner.graph, SMALL, 2000, rng, (0.5, 0.9))
    plain, rescued = (decode(tanner.graph, spec, frames) for spec in (SMALL, RESCUED))
    early = plain.converged
    for own, other in zip(plain, rescued, strict=True):
        np.testing.assert_array_equal(own[early], other[early])
    assert (rescued.iterations[~early] > SMALL.iterations).all()
    assert rescued.converged[~early].sum() > 20


def test_a_restart_decodes_the_input_afresh(tanner, rng):
    frames = noisy(tanner.graph, SMALL, 500, rng, (0.7, 0.9))
    again = decode(tanner.graph, replace(SMALL, rescue_tables=[(1, [0]), (6, LARGE)]), frames)
    fresh = decode(tanner.graph, replace(SMALL, message_table=LARGE, iterations=6), frames)
    late = again.iterations > SMALL.iterations
    assert fresh.converged[late].any()
    np.testing.assert_array_equal(again.bits[late], fresh.bits[late])
    np.testing.assert_array_equal(again.iterations[late], fresh.iterations[late] + 5)


def test_counted_failures_are_those_of_the_frames_kept(tanner, rng):
    """The handover must carry each frame's word, since ties depend on it."""
    link = Link.of(tanner.graph, RESCUED, "awgn", tanner.encoder)
    plain = channel_trials(replace(link, spec=SMALL), 700, np.random.default_rng(0), 3.0)
    rescued = channel_trials(link, 700, np.random.default_rng(0), 3.0)
    assert plain["events"] == len(plain["kept_sent"])
    wrong = decode(tanner.graph, RESCUED, plain["kept_received"]).bits != plain["kept_sent"]
    assert 0 < rescued["events"] == wrong.any(axis=1).sum() < plain["events"]
    again = decode(tanner.graph, RESCUED, rescued["kept_received"]).bits
    assert (again != rescued["kept_sent"]).any(axis=1).all()


def test_a_trace_follows_the_phases_in_every_lane(tanner, rng):
    model = Model(tanner.graph, RESCUED)
    patterns = np.array([rng.choice(155, 22, replace=False) for _ in range(model.lanes)])
    frames = np.full((len(patterns), 155), RESCUED.hard_llr)
    np.put_along_axis(frames, patterns, -RESCUED.hard_llr, axis=1)
    trace = model.wrong_bits(patterns, 0)
    for limit in (3, 5, 10):
        bits, _, used = decode(tanner.graph, RESCUED.limited_to(limit), frames)
        assert (used == limit).any()
        np.testing.assert_array_equal(trace[np.arange(len(frames)), used], bits)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"rescue_tables": [(0, LARGE)]}, "1 iteration or more"),
        ({"rescue_tables": [LARGE]}, "a number of iterations and a table"),
        ({"rescue_tables": [(2, (0, 1, 2, 3, 4))]}, "have 4 magnitudes"),
        ({"rescue_tables": [(2, (1, 5))]}, "never sends 0"),
        ({"rescue_tables": [(2, (0, 5, 4))]}, "never fall"),
        ({"rescue_tables": [(9999, LARGE)]}, "at most 10,000"),
        ({"total_bits": 7}, "total_bits"),
        ({"floating": True}, "rescue is for fixed-point min-sum"),
    ],
)
def test_impossible_phases_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        replace(RESCUED, **settings)
