"""Small random sets of odd codes, with random settings: both cores must equal the model."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest

import gen
from gen.jobs.build import several
from gen.jobs.build.arithmetic import Assessed, Workshop

pytestmark = pytest.mark.filterwarnings("ignore::gen.QcliftWarning")
_IN_CI = (0, 1, 2, 40, 41)


def draw_code(draw, rng):
    if rng.random() < 0.2:
        return gen.load_code(f"nr:bg{rng.choice([1, 2, 2, 2])},{rng.choice([2, 3, 4, 6, 9, 10])}")
    base = (draw.base, draw.base, draw.base, draw.sums, draw.hidden)[rng.integers(5)](rng)
    N = int(rng.choice([1, 1, 1, 2, 3]))
    code = base.lift(N, rng.integers(0, N, base.indices.shape))
    return draw.unsent(rng, code) if rng.random() < 0.35 else code


def draw_options(rng):
    beats = [{}, {}, {"stream_width": 32}, {"symbols_per_beat": int(rng.integers(1, 14))}]
    return gen.HardwareOptions(
        lanes=rng.choice([None, None, 3, 4, 6]),
        interleave=rng.choice([None, None, 1, 3]),
        output=str(rng.choice(["codeword", "message"])),
        sent_only=bool(rng.random() < 0.5),
        tag_bits=rng.choice([None, 5]),
        count_changes=bool(rng.random() < 0.4),
        **rng.choice(beats),
    )


@pytest.mark.parametrize(
    "seed", [pytest.param(k, marks=[pytest.mark.slow] * (k not in _IN_CI)) for k in range(64)]
)
def test_a_random_set_is_bit_exact_with_a_random_mode_for_every_frame(
    seed, draw, draw_rescue, slice_small_decoders, monkeypatch, tmp_path
):
    # These decoders need not be any good.
    monkeypatch.setattr(Workshop, "assess", lambda _, code, spec, *a, **k: Assessed(spec, ""))
    monkeypatch.setattr(several, "check_round_trip", lambda *_: None)
    if seed % 3 == 1:
        slice_small_decoders(monkeypatch)
    rng, built = np.random.default_rng(seed), None
    while not built:
        codes = [draw_code(draw, rng) for _ in range(rng.integers(2, 5))]
        plain = gen.DecoderSpec(rule=str(rng.choice(["gallager-b", "min-sum"])))
        spec = replace(draw_rescue(rng, 2) if rng.random() < 0.5 else plain, iterations=3)
        if all(code.k for code in codes):
            with contextlib.suppress(gen.InputError):
                options = draw_options(rng)
                if seed % 2:
                    counts = rng.integers(1, [5, 3, 3]).tolist()
                    names = ("blocks_per_clock", "decoders", "encoders")
                    options = replace(options, **dict(zip(names, counts, strict=True)))
                if seed >= 40:
                    soft = {"output": "soft", "output_bits": 3 + seed % 9}
                    soft = soft if spec.form.keeps_totals else {}
                    options = replace(options, syndrome=seed % 5 < 4, **soft)
                built = gen.build(codes=codes, decoder=spec, hardware=options, out=tmp_path)
    report = gen.verify(built, frames=150, bench="compiled", seed=seed)
    assert (report["mismatch"], report["frames"]) == (None, 150)
    assert report["encoder"]["frames"] > 30
    assert (report["c_model"]["cause"], report["c_model"]["frames"] > 150) == (None, True)
