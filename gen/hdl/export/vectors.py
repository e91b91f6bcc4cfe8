"""A few frames and the model's answers, as the hex files that the Verilog benches read."""

from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.hdl.decoder import AxiDecoder
from gen.hdl.encoder.core import AxiEncoder
from gen.hdl.options import HardwareOptions
from gen.hdl.sets.decoder import SetDecoder
from gen.hdl.sets.encoder import SetEncoder
from gen.hdl.sets.members import mode_spec
from sim.channel.channels import fill_unsent
from sim.common.arrays import Array, Ints
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.model import Model
from sim.ports import (
    CodeChoice,
    Columns,
    FrameRequest,
    Status,
    at_port,
    changed_bits,
    port_columns,
    user_word,
    without_tail,
)

_WRONG_SHARES = (0, 0.004, 0.008, 0.015, 0.025, 0.04, 0.06, 0.1, 0.3, 0.01, 0.01, 0.01)
FRAMES = len(_WRONG_SHARES)
_REFUSED, _EARLY, _LATE = 7, 9, 10
_MOST_ITERATIONS = 12

Beat = dict[str, int]
"""The value of each port."""


class Vectors(NamedTuple):
    stimulus: list[Beat]
    expected: list[Beat]


def _joined(frames: Iterable[Vectors]) -> Vectors:
    return Vectors(*([beat for own in side for beat in own] for side in zip(*frames, strict=True)))


def _received(code: Code, spec: DecoderSpec, bits: Array, rng: np.random.Generator) -> Array:
    """With noise. Only integers are drawn, so that every machine makes the same."""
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


def _words(symbols: Array, per_beat: int, bits: int) -> list[int]:
    rows = (symbols[at : at + per_beat].tolist() for at in range(0, len(symbols), per_beat))
    return [sum(x % (1 << bits) << k * bits for k, x in enumerate(row)) for row in rows]


def _beats(side: str, number: int, symbols: Array, per_beat: int, bits: int = 1) -> list[Beat]:
    """One frame. Its tag is there for a core that has the port."""
    words = _words(symbols, per_beat, bits)
    return [
        {
            f"{side}_axis_tdata": word,
            f"{side}_axis_tlast": int(position == len(words)),
            f"{side}_axis_tid": 0x9E3779B9 * (number + 1),
        }
        for position, word in enumerate(words, 1)
    ]


def _decoded(
    code: Code, spec: DecoderSpec, options: HardwareOptions, per_beat: int, symbol_bits: int
) -> Iterator[Vectors]:
    """Each frame's."""
    graph, limit = code.graph, min(spec.iteration_limit, _MOST_ITERATIONS)
    columns = Columns.of_decoder(graph, code.encoder, options.sent_only, options.output)
    words = code.encoder.random_codewords(FRAMES, rng := np.random.default_rng(0)).astype(np.int64)
    if options.syndrome:
        words = rng.integers(0, 2, words.shape) * ~graph.shortened
    frames, syndromes = _received(code, spec, words, rng), code.syndrome(words)
    if options.sent_only:
        fill_unsent(graph, spec, frames)
    sent = _misframed(frames, columns.inputs, per_beat)
    syndromes[_EARLY, len(sent[_EARLY]) :] = 0
    targets, width = syndromes[:, code.given_rows], options.output_symbol_bits
    model = Model(graph, spec.limited_to(limit))
    answers, shown = model.as_core(frames, targets if options.syndrome else None, width)
    changes = changed_bits(graph, spec, frames, answers.bits) * options.count_changes
    for number, (_, converged, iterations) in enumerate(zip(*answers, strict=True)):
        beats = _beats("s", number, sent[number], per_beat, symbol_bits)
        beside = _words(syndromes[number], per_beat, 1) if options.syndrome else []
        for beat, bits in zip(beats, chain(beside, repeat(0)), strict=False):
            beat["s_axis_tuser"] = bits
        misframed = len(beats) != -(-len(columns.inputs) // per_beat)
        status = Status(int(converged), misframed, int(iterations))
        user = {"m_axis_tuser": user_word(status, int(changes[number]), spec.iteration_limit)}
        leaving = at_port(shown[number], columns.outputs)
        yield Vectors(
            [beat | FrameRequest.largest(limit)._asdict() for beat in beats],
            [beat | user for beat in _beats("m", number, leaving, per_beat, width)],
        )


def _encoded(code: Code, options: HardwareOptions, per_beat: int) -> Iterator[Vectors]:
    messages = np.random.default_rng(0).integers(0, 2, (FRAMES, code.k))
    sent, columns = (
        _misframed(messages, np.arange(code.k), per_beat),
        port_columns(code.graph, options.sent_only),
    )
    for number, word in enumerate(code.encoder.encode(messages)):
        yield Vectors(
            _beats("s", number, sent[number], per_beat),
            _beats("m", number, word[columns], per_beat),
        )


def decoder_vectors(decoder: AxiDecoder) -> Vectors:
    core = decoder.core
    return _joined(
        _decoded(core.code, core.spec, core.options, core.symbols_per_beat, core.symbol_bits)
    )


def encoder_vectors(encoder: AxiEncoder) -> Vectors:
    return _joined(_encoded(encoder.core.code, encoder.core.options, encoder.core.symbols_per_beat))


def set_vectors(core: SetDecoder | SetEncoder) -> Vectors:
    """Modes from first to last, and among them one that does not exist, if the port can show it."""
    modes, made, frames = len(core.codes), {}, []
    for number in range(FRAMES):
        if (mode := number * (modes - 1) // (FRAMES - 1)) not in made:
            code, options, beat = core.codes[mode], core.options, core.beat_of(mode)
            if isinstance(core, SetDecoder):
                spec = mode_spec(code, core.spec, options)
                made[mode] = [*_decoded(code, spec, options, beat, core.symbol_bits)]
            else:
                made[mode] = [*_encoded(code, options, beat)]
        stimulus, expected = made[mode][number]
        if number == _REFUSED and modes < 1 << core.request["mode"]:
            refusal = {"m_axis_tdata": 0, "m_axis_tuser": 1 << core.user.size - 1}
            mode, expected = modes, [expected[-1] | refusal]
        stimulus = [beat | CodeChoice(mode)._asdict() for beat in stimulus]
        frames.append(Vectors(stimulus, [{"m_axis_tuser": 0} | beat for beat in expected]))
    return _joined(frames)
