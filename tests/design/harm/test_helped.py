"""Small sets that fail only with help, against plain simulation."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import gen
from gen.design.estimator import Estimator
from gen.design.harm import helped
from gen.design.harm.set_floor import FloorGauge, suspects
from gen.design.lifting.methods import draft_of_protograph
from gen.design.structure.symmetry import symmetry_of
from gen.design.structure.trapping_sets import take_census
from gen.design.tuning import catch
from gen.design.work import SECOND, Work
from sim.channel import channels
from sim.common.progress import silent
from sim.floor.estimate import FloorEstimate
from sim.floor.strata import WeightEstimator
from sim.model import Model
from sim.runs.link import Link
from sim.runs.runner import Runner
from sim.runs.workers import open_workers

hard = partial(gen.DecoderSpec, rule="min-sum", llr_bits=1, llr_table=[11], ties="channel")
CLIFF = hard(iterations=30, message_table=[0, 1, 1, 2, 2, 4, 4, 5, 5, *[7] * 23, 25])
"""Its large message comes too late to free a short cycle that has errors around it."""
READS = gen.DecoderSpec(rule="min-sum", iterations=4, read_thresholds=[0.35])
POINT = 0.014


@pytest.fixture(scope="module")
def runner():
    with open_workers() as workers:
        yield Runner(workers)


@pytest.fixture(scope="module")
def long_code():
    return draft_of_protograph(gen.load_code("protograph:4,16"), 191, 0, 0.2, silent)


@pytest.fixture(scope="module")
def truth(long_code):
    return gen.fer(long_code, decoder=CLIFF, points=[POINT], min_errors=40)[0].points[0]


@pytest.mark.parametrize(
    ("name", "spec", "channel", "x"),
    [
        ("tanner", hard(iterations=8, llr_table=[3]), "bsc", 0.08),
        ("tanner", gen.DecoderSpec(iterations=8), "bsc", 0.06),
        ("ccsds-tc:128", READS, "read2", 0.08),
        ("ar4ja:1024,4/5", gen.DecoderSpec(rule="min-sum", iterations=12), "bsc", 0.018),
    ],
)
def test_it_estimates_the_failures_that_hold_a_wholly_wrong_set(
    runner, monkeypatch, name, spec, channel, x
):
    for constant, value in (("_LEAST_EDGES", 0), ("_ENOUGH_FAILURES", 3000)):
        monkeypatch.setattr(helped, constant, value)
    code, rng = gen.load_code(name), np.random.default_rng(1)
    link, symmetry = Link.of(code.graph, spec, channel, code.encoder), symmetry_of(code)
    classes = [kind for kind in take_census(code, Work(SECOND / 4)).classes if kind.a > 2]
    kind, _ = max(helped._candidates(link, classes, x), key=lambda pair: pair[1])
    found = helped.helped_floor(runner, link, [kind], symmetry, x, 0, 1)

    words = code.encoder.random_codewords(20_000, rng)
    frames = channels.transmit(code.graph, spec, words, link.channel, x, link.rate, rng)
    failed = (Model(code.graph, spec).decode(frames).bits != words).any(axis=1)
    heard = frames if spec.llr_bits == 1 or spec.is_gallager else frames < 0
    wrong, sets = (heard != words) | ~code.graph.sent, symmetry.expand(kind.sets)
    counted = sum(row[sets].all(axis=1).any() for row in wrong[failed])
    assert 100 < counted < 0.9 * failed.sum()
    assert found.fer.value == pytest.approx(counted / len(words), rel=0.25)


def test_a_floor_that_pushing_sets_misses_is_found(runner, long_code, truth):
    gauge = FloorGauge(runner, "bsc", POINT, 0.1)
    assert gauge.removable(long_code, CLIFF, 0).fer.high < truth.low / 5
    floor = replace(gauge, effort=1).weigh(long_code, CLIFF, suspects(long_code, 0.1, 0))
    assert truth.low / 4 < floor.fer.value < 2 * truth.high
    assert floor.leading_class() == (4, 8)


def test_a_hunt_gives_that_floor_with_frames_that_fail(runner, long_code, truth, monkeypatch):
    monkeypatch.setattr(catch, "_PLAIN_CHUNKS", 0)
    found = catch.Hunter.of(runner, long_code, CLIFF, 0.05).hunt(CLIFF, POINT, care=8)
    assert truth.low / 4 < found.fer.value < 2 * truth.high
    assert len(found.sent) > 20


def test_it_overrules_a_floor_estimate_that_missed_it(runner, long_code, truth, monkeypatch):
    blind = FloorEstimate(1e-9, 1e-10, 1e-2, 1e-8)
    monkeypatch.setattr(WeightEstimator, "estimate", lambda *_: blind)
    monkeypatch.setattr("gen.design.estimator._proof", lambda *_: None)
    link = Link.of(long_code.graph, CLIFF, "bsc", long_code.encoder)
    found = Estimator(runner, long_code, link, [POINT], 0.1).estimate(POINT)
    assert truth.low / 4 < found.value < 2 * truth.high
    assert found.low < found.value < found.seen_high < found.high == blind.high
    assert found.causes[0].a < 10


def test_a_decoder_that_frees_those_sets_gets_no_such_floor(runner, long_code, truth):
    spec = hard(iterations=30, message_table=[0, 1, 1, 2, 3, 4, 4, 5, 5, *[7] * 9, 17])
    link, symmetry = (
        Link.of(long_code.graph, spec, "bsc", long_code.encoder),
        symmetry_of(long_code),
    )
    classes = suspects(long_code, 0.1, 0)
    assert not helped.helped_floor(runner, link, classes, symmetry, POINT, truth.low / 30, 1)


@pytest.mark.filterwarnings("error")
def test_a_noiseless_channel_has_none(runner, long_code):
    link = Link.of(long_code.graph, gen.DecoderSpec(iterations=1), "bsc", long_code.encoder)
    classes = [kind for kind in suspects(long_code, 0.1, 0) if kind.a > 2]
    assert not helped.helped_floor(runner, link, classes, symmetry_of(long_code), 0, 0, 0.1)
