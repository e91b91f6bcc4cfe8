"""Small random codes and settings: the encoder must give the model's words, and keep its timing."""

import numpy as np
import pytest

from gen.codes.code import Code
from gen.hdl.encoder import dense_unit
from gen.hdl.encoder.core import AxiEncoder
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import divisors, lane_choices

HIDDEN = 500
"""From this seed of each thousand on, the circulants are hidden."""


def draw_full_base(rng):
    """Without empty blocks, so that it lacks full rank and has a large gap."""
    Z, rows = int(rng.choice([2, 4, 6, 7, 8, 12])), int(rng.integers(2, 5))
    return Code.from_exponents(rng.integers(0, Z, (rows, rows + int(rng.integers(1, 3)))), Z=Z)


@pytest.fixture
def encoder(draw, seed, monkeypatch):
    rng = np.random.default_rng(seed)

    def any_plan(cls, solver, *_):
        stride = int(rng.integers(1, max(len(solver.syndrome[0]), 2))) if rng.random() < 0.4 else 1
        solver = solver.unrolled(stride)
        return cls(solver, int(rng.integers(1, len(solver.columns) + 1)))

    if seed % 2:
        # Codes this small would never be given the wider dense units, or the deeper ROMs.
        monkeypatch.setattr(dense_unit.DensePlan, "beside", classmethod(any_plan))
    hidden = seed % 1000 >= HIDDEN
    while True:
        base = draw.base(rng) if rng.random() < 0.6 else draw_full_base(rng)
        base = draw.hidden(rng) if hidden else base
        N = int(rng.choice([1, 1, 2, 3, 4, 5]))
        code = base.lift(N, rng.integers(0, N, (len(base.blocks), rng.choice([1, base.Z]))))
        code = draw.unsent(rng, code) if rng.random() < 0.5 else code
        if code.k:
            break
    lanes = [*divisors(N), *(N * groups for groups in divisors(base.Z))]
    lanes = [None, rng.choice([P for P in lanes if hidden or code.graph.edges <= 80 * P])]
    options = HardwareOptions(
        lanes=rng.choice([P for P in lane_choices(base, N) if P > N] if hidden else lanes),
        sent_only=bool(rng.random() < 0.5),
        tag_bits=rng.choice([None, 3]),
        **rng.choice([{}, {"stream_width": 32}, {"symbols_per_beat": int(rng.integers(1, 20))}]),
        encoders=rng.choice([2, 3, 5]) if seed % 4 == 2 else None,
    )
    return AxiEncoder(code, options)


def seeds(first, quick, slow):
    cases = [
        pytest.param(first + start + s, marks=[pytest.mark.slow] * (s >= quick // share))
        for start, share in ((0, 1), (HIDDEN, 3))
        for s in range(slow // share)
    ]
    return pytest.mark.parametrize("seed", cases)


def check(examiner, frames, observed):
    expected = examiner.ports.output_beats(*examiner.answers(frames))
    np.testing.assert_array_equal(observed.beats, expected)


def whole(examiner, count):
    frames = examiner.mixed(2 * count)
    return frames[np.flatnonzero(frames.kinds != "misframed")[:count]]


@seeds(0, 12, 400)
def test_equals_the_model_under_stalls(rig, encoder, seed):
    examiner = rig.stimuli(encoder, seed)
    frames = examiner.mixed(16)
    check(examiner, frames, rig.stream(encoder, frames, stall=(0, 0.2, 0.6)[seed % 3]))


@seeds(1000, 6, 200)
def test_a_lone_frame_has_the_stated_latency(rig, encoder, seed):
    observed = rig.stream(encoder, whole(rig.stimuli(encoder, seed), 1))
    assert (observed.left - observed.entered).tolist() == [encoder.core.latency]


@seeds(2000, 4, 200)
def test_sustained_throughput_is_as_stated(rig, encoder, seed):
    core = encoder.core
    count = 2 * core.copies
    left = rig.stream(encoder, whole(rig.stimuli(encoder, seed), core.capacity + 2 * count)).left
    interval = (left[-1] - left[-1 - count]) / count
    if seed % 1000 >= HIDDEN or core.copies > 1:
        assert core.plan.clocks / core.copies <= interval <= core.clocks_per_frame
    else:
        assert interval == core.clocks_per_frame


@seeds(3000, 2, 60)
def test_it_takes_a_whole_frame_unasked_and_no_more_than_its_capacity(rig, encoder, seed):
    core, examiner = encoder.core, rig.stimuli(encoder, seed)
    frames = whole(examiner, core.capacity + 2)
    wait = len(frames) * core.latency
    observed = rig.stream(encoder, frames, blocked_for=wait)
    assert 2 <= (observed.entered < wait).sum() <= core.capacity
    check(examiner, frames, observed)
