"""The bytes that the benches exchange, against values worked out from the ports' definition."""

from dataclasses import replace

import numpy as np
import pytest

from gen.codes.code import Code
from gen.store.load import load_code
from hdl_tests.stimuli import Stimuli
from hdl_tests.traffic import Ports
from sim.decoder import reference
from sim.decoder.spec import DecoderSpec
from sim.ports import FrameRequest


def ports_for(n, symbols_per_beat, symbol_bits, **more):
    timing = dict.fromkeys(["latency", "latency_per_iteration", "interleave", "capacity"], 1)
    sizes = {"symbols_per_beat": symbols_per_beat, "symbol_bits": symbol_bits}
    return Ports(top="top", symbols_in=n, symbols_out=n, iterations=5, **sizes, **timing, **more)


def test_symbols_are_packed_from_the_low_bit_up():
    ports = ports_for(4, 3, 4, tag_bits=12)
    beats = ports.input_beats(
        np.array([[1, -1, -8, 7]]), FrameRequest(np.array([2])), np.array([2])
    )
    assert beats.tolist() == [
        [0xF1, 0x08, *(2, 0, 0, 0, 0), *(0xB9, 0x09, 0, 0), 0],
        [0xF7, 0x0F, *(5, 0, 0, 0, 0), *(0x46, 0x06, 0, 0), 1],
    ]


def test_tlast_follows_each_frames_length():
    beats = ports_for(4, 2, 1).input_beats(
        np.ones((3, 4)), FrameRequest(np.zeros(3, int)), np.array([1, 2, 3])
    )
    assert beats[:, -1].tolist() == [1, 0, 1, 0, 0, 1]


@pytest.mark.parametrize(
    ("place", "flip", "words"),
    [
        ((1, 0), 1, "1 wrong bits, the first in column 3"),
        ((1, 0), 0x80, "the padding is not zero"),
        ((1, 1), 1, "converged is 0, not 1"),
        ((0, 1), 16, "iterations is 7, not 3"),
        ((0, 2), 1, "changed is 8, not 0"),
        ((1, 7), 1, "tid is 256, not 0"),
        ((0, 10), 1, "tlast is misplaced"),
    ],
)
def test_a_difference_is_named(place, flip, words):
    ports = ports_for(4, 3, 1)
    (expected,) = ports.output_beats(np.array([[1, 0, 1, 1]]), np.array([3 << 2 | 1]))
    observed = expected.copy()
    observed[place] ^= flip
    assert ports.difference(observed, expected) == words


def test_the_mix_has_every_kind_of_frame_and_the_right_answers():
    code = Code.from_exponents([[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 4, 1]], Z=5)
    spec = DecoderSpec(rule="min-sum", iterations=5)
    stimuli = Stimuli(code.graph, spec, ports_for(20, 4, 8), code.encoder, seed=0)
    frames = stimuli.mixed(128, [[1, 2, 3]])
    assert not code.graph.syndrome(frames.sent).any()
    assert frames.sent.any(axis=1).mean() > 0.9
    assert (frames.symbols.min(), frames.symbols.max()) == (-128, 127)
    assert {0, 1, 5, 7} <= set(frames.limits)
    assert {1, 4, 5, 6} <= set(frames.lengths)
    pattern = frames[np.flatnonzero(frames.kinds == "pattern")]
    assert set(np.nonzero((pattern.symbols < 0) != pattern.sent)[1]) == {1, 2, 3}

    for row, (bits, user) in enumerate(zip(*stimuli.answers(frames), strict=True)):
        received = np.clip(frames.symbols[row], -8, 7)
        received[4 * frames.lengths[row] :] = 0
        limited = DecoderSpec(rule="min-sum", iterations=min(int(frames.limits[row]), 5))
        outcome = reference.decode(code.graph, limited, received)
        assert (bits.tolist(), user & 1, user >> 2) == outcome
        assert user >> 1 & 1 == (frames.lengths[row] != 5)


def test_a_modems_answers_are_the_message_and_the_changes_among_the_sent_bits():
    code = load_code([[0, 0, 0, 0], [0, 1, 2, 3]], Z=7, shorten="0-2", puncture="21-27")
    spec, sizes = DecoderSpec(rule="min-sum", iterations=5), {"symbols_in": 18, "symbols_out": 12}
    flags = {"sent_only": True, "output": "message", "count_changes": True}
    stimuli = Stimuli(
        code.graph, spec, replace(ports_for(0, 4, 4, **flags), **sizes), code.encoder, 0
    )
    message = np.arange(code.k) % 2
    word = code.encoder.encode(message[None])
    symbols = 5 - 10 * word.astype(int)
    symbols[0, 9] = -np.sign(symbols[0, 9])
    symbols[0, ~code.graph.sent] = -8
    (bits,), (user,) = stimuli.answers(stimuli.plain(word, symbols, ""))
    assert (bits.tolist(), user & 1, user >> 5) == (message.tolist(), 1, 1)
