"""Soft output and decoding towards a syndrome, against the reference and against cosets."""

from dataclasses import replace

import numpy as np
import pytest

from gen.store.load import load_code
from sim.common.errors import InputError
from sim.decoder import reference
from sim.decoder.spec import DecoderSpec
from sim.kernels import wiring
from sim.model import Model

RULES = {
    "gallager-b": {},
    "gallager-b-flooding": {"schedule": "flooding"},
    "gallager-a-wide": {"rule": "gallager-a", "layer_rows": 4},
    "min-sum": {"rule": "min-sum"},
    "no-iterations": {"rule": "min-sum", "iterations": 0},
    "flooding": {"rule": "min-sum", "schedule": "flooding", "total_bits": 5},
    "heavy": {"rule": "min-sum", "llr_bits": 6, "message_bits": 7, "offset": 1, "layer_rows": 5},
    "floating": {"rule": "min-sum", "floating": True},
    "sum-product": {"rule": "sum-product"},
}


def received(words, spec, rng):
    signal = 1 - 2.0 * words + rng.uniform(0.1, 0.9, (len(words), 1)) * rng.normal(size=words.shape)
    if spec.symbol_bits == 1:
        return (signal < 0).astype(np.uint8)
    if not spec.is_fixed_point:
        return (2 * signal).astype(np.float32)
    return np.clip(np.rint(signal * spec.llr_limit * 0.7), -spec.llr_limit - 1, spec.llr_limit)


def check_against_the_reference(graph, spec, rng):
    model = Model(graph, spec)
    words = rng.integers(0, 2, (model.lanes + 9, graph.n))
    frames, syndromes = received(words, spec, rng), graph.syndrome(words)
    # No word has these, since a check is empty and another repeated.
    syndromes[-1, 0], syndromes[-2, 2] = 1, 1 - syndromes[-2, 3]
    found = (model.decode_soft if spec.form.keeps_totals else model.decode)(frames, syndromes)
    assert found.converged.any()
    assert not found.converged[-2:].any()
    for row in [*rng.permutation(len(words))[:20], -1, -2]:
        outcome, totals = reference.decode_towards(graph, spec, frames[row], syndromes[row])
        assert outcome == (found.bits[row].tolist(), found.converged[row], found.iterations[row])
        if totals:
            slack = 0 if spec.is_fixed_point else 2e-3
            np.testing.assert_allclose(found.llrs[row], totals, slack, slack)


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("unrolled", [False, True])
def test_each_rule_equals_the_reference(awkward_graph, rng, monkeypatch, name, unrolled):
    monkeypatch.setattr(wiring, "_WORTH_UNROLLING", 0 if unrolled else 1 << 62)
    spec = DecoderSpec(**{"iterations": 4} | RULES[name])
    check_against_the_reference(awkward_graph, spec, rng)


@pytest.mark.parametrize("seed", range(10))
def test_random_tables_and_rescues_equal_the_reference(awkward_graph, draw_rescue, seed):
    rng = np.random.default_rng(seed)
    graph = replace(awkward_graph, shortened=np.arange(awkward_graph.n) == 7 * (seed % 2) - 1)
    check_against_the_reference(graph, draw_rescue(rng, seed % 3), rng)


@pytest.mark.parametrize("name", ["wifi:648,1/2", "ccsds-tc:256", "10gbase-t"])
def test_a_coset_decodes_as_the_code_does(name, rng):
    """Without ties, adding any word to the frame and its syndrome to the target changes nothing."""
    graph, spec = load_code(name).graph, DecoderSpec(rule="min-sum", floating=True, iterations=8)
    model, words = Model(graph, spec), rng.integers(0, 2, (40, graph.n))
    noise, signs = received(0 * words, spec, rng), 1 - 2 * words
    plain, soft = model.decode(noise), model.decode_soft(noise)
    moved = model.decode_soft(noise * signs, graph.syndrome(words))
    assert 0 < plain.converged.sum() < len(words)
    np.testing.assert_array_equal(moved.bits, plain.bits ^ words)
    np.testing.assert_array_equal(moved.iterations, plain.iterations)
    np.testing.assert_array_equal(moved.llrs, soft.llrs * signs)
    np.testing.assert_array_equal(soft.llrs < 0, plain.bits)


def test_what_cannot_be_decoded_is_refused(tanner):
    frames = np.zeros((2, tanner.n), int)
    with pytest.raises(InputError, match="no soft output"):
        Model(tanner.graph, DecoderSpec()).decode_soft(frames)
    for syndromes in (np.zeros((1, 93)), np.zeros((2, 92)), np.full((2, 93), 2)):
        with pytest.raises(InputError, match="a syndrome of 93 bits"):
            Model(tanner.graph, DecoderSpec()).decode(frames, syndromes)
