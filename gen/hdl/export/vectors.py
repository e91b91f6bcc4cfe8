"""A few frames and the model's answers, as the hex files that the Verilog bench reads."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gen.hdl.decoder import AxiDecoder
from sim.arrays import Array
from sim.model import decode
from sim.ports import Status
from sim.rules import Input

_WRONG_SHARES = (0, 0.004, 0.008, 0.015, 0.025, 0.04, 0.06, 0.1, 0.3, 0.01, 0.01, 0.01)
_EARLY, _LATE = 9, 10
_MOST_ITERATIONS = 12


class Vectors(NamedTuple):
    frames: int
    stimulus: list[int]
    """`max_iterations`, `tlast` and `tdata` of each beat, from the top down."""
    expected: list[int]
    """`tuser`, `tlast` and `tdata`."""


def _received(decoder: AxiDecoder) -> Array:
    """Noisy codewords. Only integers are drawn, so that every machine makes the same."""
    code, spec = decoder.core.code, decoder.core.spec
    rng = np.random.default_rng(0)
    bits = code.encoder.random_codewords(len(_WRONG_SHARES), rng).astype(np.int64)
    wrong = rng.integers(0, 1000, bits.shape) < np.rint(1000 * np.array(_WRONG_SHARES))[:, None]
    if spec.input is Input.BITS:
        return np.asarray(bits ^ wrong)
    strong = spec.llr_limit + 1
    weak = rng.integers(0, strong // 2 + 1, bits.shape)
    magnitude = np.where(wrong, -weak, rng.integers(1, strong + 1, bits.shape))
    llrs = np.clip((1 - 2 * bits) * magnitude, -strong, spec.llr_limit)
    return np.where(code.graph.punctured, 0, llrs)


def _beats(symbols: Array, per_beat: int, bits: int, width: int) -> list[int]:
    """`tlast` and `tdata` of each beat."""
    rows = [
        symbols[start : start + per_beat].tolist() for start in range(0, len(symbols), per_beat)
    ]
    words = [sum(x % (1 << bits) << k * bits for k, x in enumerate(row)) for row in rows]
    return [*words[:-1], words[-1] | 1 << width]


def make_vectors(decoder: AxiDecoder) -> Vectors:
    core = decoder.core
    per_beat, in_bits, out_bits = (
        core.symbols_per_beat,
        len(decoder.s_axis_tdata),
        len(decoder.m_axis_tdata),
    )
    limit = min(core.spec.iterations, _MOST_ITERATIONS)
    frames = _received(decoder)
    sent = list(frames.copy())
    sent[_LATE] = np.resize(frames[_LATE], (core.beats + 1) * per_beat)
    sent[_EARLY] = sent[_EARLY][: max(core.beats - 1, 1) * per_beat]
    frames[_EARLY, len(sent[_EARLY]) :] = 0
    answers = decode(core.code.graph, replace(core.spec, iterations=limit), frames)

    stimulus, expected = [], []
    for symbols, bits, converged, iterations in zip(sent, *answers, strict=True):
        beats = _beats(symbols, per_beat, core.symbol_bits, in_bits)
        stimulus += [beat | limit << in_bits + 1 for beat in beats]
        user = Status(int(converged), len(beats) != core.beats, int(iterations)).packed()
        expected += [beat | user << out_bits + 1 for beat in _beats(bits, per_beat, 1, out_bits)]
    return Vectors(len(frames), stimulus, expected)
