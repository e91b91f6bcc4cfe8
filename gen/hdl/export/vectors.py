"""A few frames and the model's answers, as the hex files that the Verilog benches read."""

from typing import NamedTuple

import numpy as np

from gen.hdl.decoder import AxiDecoder
from gen.hdl.encoder.core import AxiEncoder
from sim.channel.channels import fill_unsent
from sim.common.arrays import Array, Ints
from sim.decoder.rules import Input
from sim.model import decode
from sim.ports import FrameRequest, Status, at_port, changed_bits, user_word, without_tail

_WRONG_SHARES = (0, 0.004, 0.008, 0.015, 0.025, 0.04, 0.06, 0.1, 0.3, 0.01, 0.01, 0.01)
FRAMES = len(_WRONG_SHARES)
_EARLY, _LATE = 9, 10
_MOST_ITERATIONS = 12

Beat = dict[str, int]
"""The value of each port."""


class Vectors(NamedTuple):
    stimulus: list[Beat]
    expected: list[Beat]


def _received(decoder: AxiDecoder) -> Array:
    """Noisy codewords. Only integers are drawn, so that every machine makes the same."""
    code, spec = decoder.core.code, decoder.core.spec
    rng = np.random.default_rng(0)
    bits = code.encoder.random_codewords(FRAMES, rng).astype(np.int64)
    wrong = rng.integers(0, 1000, bits.shape) < np.rint(1000 * np.array(_WRONG_SHARES))[:, None]
    if spec.input is Input.BITS:
        return np.where(code.graph.shortened, 0, bits ^ wrong)
    strong = spec.llr_limit + 1
    weak = rng.integers(0, strong // 2 + 1, bits.shape)
    magnitude = np.where(wrong, -weak, rng.integers(1, strong + 1, bits.shape))
    llrs = np.clip((1 - 2 * bits) * magnitude, -strong, spec.llr_limit)
    return fill_unsent(code.graph, spec, llrs)


def _misframed(frames: Array, columns: Ints, per_beat: int) -> list[Array]:
    """What is sent, with one frame too short and one too long. The short one loses its end."""
    beats, sent = -(-len(columns) // per_beat), list(frames[:, columns])
    sent[_LATE] = np.resize(sent[_LATE], (beats + 1) * per_beat)
    sent[_EARLY] = sent[_EARLY][: max(beats - 1, 1) * per_beat]
    frames[_EARLY, without_tail(columns)[len(sent[_EARLY]) :]] = 0
    return sent


def _beats(side: str, number: int, symbols: Array, per_beat: int, bits: int = 1) -> list[Beat]:
    """One frame. Its tag is there for a core that has the port."""
    rows = [symbols[at : at + per_beat].tolist() for at in range(0, len(symbols), per_beat)]
    return [
        {
            f"{side}_axis_tdata": sum(x % (1 << bits) << k * bits for k, x in enumerate(row)),
            f"{side}_axis_tlast": int(position == len(rows)),
            f"{side}_axis_tid": 0x9E3779B9 * (number + 1),
        }
        for position, row in enumerate(rows, 1)
    ]


def decoder_vectors(decoder: AxiDecoder) -> Vectors:
    core = decoder.core
    graph, spec, per_beat = core.code.graph, core.spec, core.symbols_per_beat
    limit = min(spec.iteration_limit, _MOST_ITERATIONS)
    frames = _received(decoder)
    if core.options.sent_only:
        fill_unsent(graph, spec, frames)
    sent = _misframed(frames, core.columns.inputs, per_beat)
    answers = decode(graph, spec.limited_to(limit), frames)
    changes = changed_bits(graph, spec, frames, answers.bits) * core.options.count_changes

    vectors = Vectors([], [])
    for number, (bits, converged, iterations) in enumerate(zip(*answers, strict=True)):
        beats = _beats("s", number, sent[number], per_beat, core.symbol_bits)
        vectors.stimulus.extend(beat | FrameRequest.largest(limit)._asdict() for beat in beats)
        status = Status(int(converged), len(beats) != core.beats, int(iterations))
        user = {"m_axis_tuser": user_word(status, int(changes[number]), spec.iteration_limit)}
        beats = _beats("m", number, at_port(bits, core.columns.outputs), per_beat)
        vectors.expected.extend(beat | user for beat in beats)
    return vectors


def encoder_vectors(encoder: AxiEncoder) -> Vectors:
    core = encoder.core
    messages = np.random.default_rng(0).integers(0, 2, (FRAMES, core.code.k))
    sent = _misframed(messages, np.arange(core.code.k), core.symbols_per_beat)
    vectors = Vectors([], [])
    for number, word in enumerate(core.code.encoder.encode(messages)):
        vectors.stimulus.extend(_beats("s", number, sent[number], core.symbols_per_beat))
        vectors.expected.extend(_beats("m", number, word[core.columns], core.symbols_per_beat))
    return vectors
