"""The bytes that the benches exchange, against values worked out from the ports' definition."""

import numpy as np
import pytest

from gen.codes.code import Code
from hdl_tests.stimuli import Stimuli
from hdl_tests.traffic import Ports
from sim import reference
from sim.spec import DecoderSpec


def ports_for(n, symbols_per_beat, symbol_bits):
    timing = dict.fromkeys(["latency", "latency_per_iteration", "interleave", "capacity"], 1)
    sizes = {"symbols_per_beat": symbols_per_beat, "symbol_bits": symbol_bits}
    return Ports(top="top", n=n, iterations=5, **sizes, **timing)


def test_symbols_are_packed_from_the_low_bit_up():
    beats = ports_for(4, 3, 4).input_beats(np.array([[1, -1, -8, 7]]), np.array([2]), np.array([2]))
    assert beats.tolist() == [[0xF1, 0x08, 2, 0, 0], [0x07, 0x00, 5, 0, 1]]


def test_tlast_follows_each_frames_length():
    beats = ports_for(4, 2, 1).input_beats(np.ones((3, 4)), np.zeros(3, int), np.array([1, 2, 3]))
    assert beats[:, -1].tolist() == [1, 0, 1, 0, 0, 1]


@pytest.mark.parametrize(
    ("place", "flip", "words"),
    [
        ((1, 0), 1, "1 wrong bits, the first in column 3"),
        ((1, 0), 0x80, "the padding is not zero"),
        ((1, 1), 1, "converged is 0, not 1"),
        ((0, 2), 1, "iterations is 67, not 3"),
        ((0, 3), 1, "tlast is misplaced"),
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
