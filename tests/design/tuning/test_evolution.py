"""Density evolution against the real decoder, on codes long enough to be nearly free of cycles."""

import math

import numpy as np
import pytest

import gen
from gen.design.protograph.ensemble import ensemble_of
from gen.design.tuning.evolution import Evolution
from sim.channel import channels
from sim.model import decode

PROTOGRAPH = [[1, 1, 1, 1, 0, 0], [1, 1, 1, 0, 1, 0], [1, 1, 0, 1, 1, 0], [1, 0, 0, 0, 1, 1]]
TABLES = {
    "message_bits": 3,
    "llr_step": 0.8,
    "message_table": [0, 1, 1, 3, 3, 3, 8],
    "class_tables": [(4, 3, [0, 0, 1, 1, 1, 3, 3, 3, 3, 8])],
    "llr_table": [0, 1, 3, 4, 6],
}


def lifted(puncture=None):
    shifts = np.random.default_rng(1).integers(0, 2003, np.shape(PROTOGRAPH))
    return gen.load_code(np.where(PROTOGRAPH, shifts, -1), Z=2003, puncture=puncture)


def test_like_nodes_are_merged(tanner):
    assert ensemble_of(tanner.graph).columns.tolist() == [155]
    found = ensemble_of(lifted("0-2002").graph)
    assert (found.columns.sum(), found.columns[found.punctured].sum()) == (6 * 2003, 2003)
    assert sorted(set(found.column_weight)) == [1, 2, 3, 4]


def test_a_code_without_structure_gets_a_stand_in_with_its_degrees():
    graph = gen.load_code("irregular:2000,3=0.1115+4=0.8885,7=0.26+8=0.74").graph
    found = ensemble_of(graph)
    edges = found.columns @ np.diff(found.column_start)
    assert len(found.check_degree) < 400
    assert edges == pytest.approx(graph.edges, rel=0.02)


@pytest.mark.parametrize("puncture", [None, "0-2002"])
@pytest.mark.parametrize("settings", [{}, TABLES], ids=["default", "tables"])
def test_it_predicts_the_wrong_bits_of_a_flooding_decoder(settings, puncture):
    code, rng = lifted(puncture), np.random.default_rng(0)
    spec = gen.DecoderSpec(rule="min-sum", schedule="flooding", iterations=4, **settings)
    sent = code.encoder.random_codewords(64, rng)
    received = channels.transmit(code.graph, spec, sent, "awgn", 2.0, code.rate, rng)
    wrong = (decode(code.graph, spec, received).bits != sent).sum(axis=1).mean()
    evolution = Evolution(ensemble_of(code.graph), code.rate, iterations=2)
    assert math.exp(evolution.excess_floor(spec, 2.0, 1)) == pytest.approx(wrong, rel=0.05)


def test_it_sees_the_floor_of_a_column_that_no_message_can_overrule():
    code = lifted()
    evolution = Evolution(ensemble_of(code.graph), code.rate, iterations=20)
    clipped = gen.DecoderSpec(rule="min-sum", offset=0)
    roomy = gen.DecoderSpec(rule="min-sum", offset=0, message_bits=6)
    assert evolution.excess_floor(clipped, 8, 1e-6) > 5
    assert evolution.excess_floor(roomy, 8, 1e-6) == 0
