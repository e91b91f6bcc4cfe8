"""The min-sum proof, against every light pattern on every codeword of tiny codes."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from gen.design.proof import words
from gen.design.proof.bounds import prove_j
from gen.store.load import load_code
from sim.decoder.spec import SCHEDULES, DecoderSpec
from sim.model import Model

SETTINGS = [
    {},
    {"offset": 0},
    {"offset": 1, "message_bits": 3},
    {"llr_bits": 1},
    {"llr_bits": 1, "ties": "channel"},
    {"message_table": (0, 1, 2), "class_tables": [(1, 3, (1, 2))]},
]


def every_word(code):
    return code.encoder.encode(np.array([*itertools.product((0, 1), repeat=code.k)], np.uint8))


def failures_by_word(code, spec, patterns):
    """From the frames as they are really received: a row for each word."""
    errors, model = (
        np.array([np.isin(np.arange(code.n), p) for p in patterns]),
        Model(code.graph, spec),
    )
    rows = []
    for word in every_word(code):
        bits = (errors ^ word).astype(int)
        frames = bits if spec.llr_bits == 1 else (1 - 2 * bits) * spec.hard_llr
        rows.append((model.decode(frames).bits != word).any(axis=1))
    return np.array(rows)


def of_weight(code, weight):
    return np.array([*itertools.combinations(range(code.n), weight)])


def cases(small_code, settings):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        columns = int(rng.integers(6, 14))
        rows = columns - int(rng.integers(0, 4))
        code = small_code(seed, rows=rows, columns=columns, degrees=(2, 2, 3, 3, 4)[seed % 3 :])
        spec = DecoderSpec(rule="min-sum", iterations=int(rng.choice([2, 8, 20])), **settings)
        yield code, replace(spec, schedule=SCHEDULES[seed % 2])


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_the_model_brackets_what_each_word_does(small_code, settings):
    for code, spec in cases(small_code, settings):
        model = Model(code.graph, spec)
        for patterns in (of_weight(code, weight) for weight in (1, 2, 3)):
            truth = failures_by_word(code, spec, patterns)
            assert np.array_equal([model.failing(patterns, w) for w in every_word(code)], truth)
            assert (model.may_fail(patterns) >= truth.any(axis=0)).all()
            assert (model.must_fail(patterns) <= truth.all(axis=0)).all()


@pytest.mark.parametrize("lists_words", [True, False])
@pytest.mark.parametrize("settings", SETTINGS[:5], ids=str)
def test_no_claim_fails_on_any_word(small_code, settings, lists_words, monkeypatch):
    """Without the list of words, the proof argues as it does for a long code."""
    if not lists_words:
        monkeypatch.setattr(words, "_MOST_MESSAGE_BITS", -99)
    cleared = counted = 0
    for code, spec in cases(small_code, settings):
        floor = prove_j(code, spec, effort=0.002)
        for weight in range(1, floor.j_lower):
            assert not failures_by_word(code, spec, of_weight(code, weight)).any()
        if floor.n_j is not None:
            counts = failures_by_word(code, spec, of_weight(code, floor.j_lower)).sum(axis=1)
            assert set(counts) == {floor.n_j}
        if floor.witness:
            assert failures_by_word(code, spec, [floor.witness])[0, 0]
        cleared, counted = cleared + floor.j_lower - 1, counted + (floor.n_j is not None)
    assert min(cleared, counted) >= 3


def test_a_stop_on_a_wrong_codeword_is_not_hidden_by_a_tie(data):
    code = load_code(data / "floors" / "wrong-stop.txt")
    floor = prove_j(code, DecoderSpec(rule="min-sum", schedule="flooding"))
    assert (floor.j_lower, floor.witness, floor.n_j) == (1, [3], 1)
    code = load_code(data / "floors" / "wrong-stop-layered.txt")
    floor = prove_j(code, DecoderSpec(rule="min-sum", iterations=8))
    assert (floor.j_lower, floor.j_upper, floor.n_j) == (2, 2, 7)
