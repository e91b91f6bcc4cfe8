"""The quick estimate of min-sum's floor, against sums and simulations that know nothing of it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gen
from gen.design.harm import set_floor
from gen.design.harm.set_floor import FloorGauge
from gen.design.lifting.constraints import Space
from gen.design.lifting.methods import design_lifting
from gen.design.structure.plateaus import plateaus
from gen.design.structure.symmetry import symmetry_of
from gen.design.structure.trapping_sets import take_census
from gen.design.work import SECOND, Work
from sim.runs.runner import Runner
from sim.runs.workers import open_workers

SOFT = gen.DecoderSpec(rule="min-sum", iterations=12, message_bits=5, offset=1, llr_step=0.7)
HARD = gen.DecoderSpec(rule="min-sum", iterations=12, llr_bits=1, ties="channel")
READS = gen.DecoderSpec(rule="min-sum", iterations=12, read_thresholds=[0.35])


@pytest.fixture(scope="module")
def runner():
    with open_workers() as workers:
        yield Runner(workers)


def random_lifting(recipe, N, seed=0):
    return design_lifting(gen.load_code(recipe), N, HARD, method="random", seed=seed)


@pytest.mark.parametrize(("spec", "x"), [(SOFT, 4.5), (HARD, 0.01), (READS, 0.025)])
def test_it_orders_liftings_as_simulation_does(runner, spec, x):
    """It may be high, where many sets share one core and a sample of them is scaled up."""
    gauge = FloorGauge(runner, spec.usual_channel, x, 0.5)
    codes = [random_lifting("protograph:3,6", 64, seed) for seed in range(6)]
    curves = gen.fer(*codes, decoder=spec, points=[x], max_frames=10**7)
    estimates = [gauge.measure(code, spec, 0).fer for code in codes]
    pairs = [(estimate, c.points[0]) for estimate, c in zip(estimates, curves, strict=True)]
    assert all(estimate.high > point.low for estimate, point in pairs)
    ordered = [
        better.value < worse.value
        for (better, low), (worse, high) in itertools.permutations(pairs, 2)
        if low.high < high.low
    ]
    assert len(ordered) >= 8
    assert all(ordered)


def test_overlapping_sets_count_a_frame_once_far_below_any_simulation(runner):
    """Each of the 32 repetition codes fails when 2 of its 3 bits are wrong."""
    code, x = gen.Code.from_exponents([[0, 0, -1], [-1, 0, 0]], Z=32), 1e-6
    exact_rule = replace(HARD, scale=1.0, llr_table=[2])
    floor = FloorGauge(runner, "bsc", x, 0.1).measure(code, exact_rule, 0)
    assert floor.fer.value == pytest.approx(32 * stats.binom.sf(1, 3, x), rel=0.2)
    assert floor.leading_class() == (3, 0)


def test_a_class_too_large_to_list_is_scaled_up_from_a_sample(runner, monkeypatch):
    code = gen.Code.from_exponents(np.kron(np.eye(600), [[1, 1, 0], [0, 1, 1]]) - 1, Z=2)
    words = np.arange(3600, dtype=np.int32).reshape(600, 3, 2)[:, :, 0].copy()
    classes = [set_floor.SetClass(3, 0, words, np.full(600, 2))]
    monkeypatch.setattr(set_floor, "_MOST_MEMBERS", 0)
    floor = FloorGauge(runner, "bsc", 1e-6, 0.05).weigh(code, replace(HARD, scale=1.0), classes)
    assert len(floor.shares) < 60
    assert floor.fer.value == pytest.approx(1200 * stats.binom.sf(1, 3, 1e-6), rel=0.25)


def test_plateaus_are_all_the_sets_that_one_more_column_makes():
    code = random_lifting("protograph:4,8", 9)
    symmetry, H = symmetry_of(code), code.dense().astype(int)
    cycles = [kind for kind in take_census(code, Work(SECOND / 10)).classes if kind.a == 2]
    grown = [k for k in plateaus(code.graph, symmetry, cycles, Work(SECOND)) if k.a == 3]
    pairs = {tuple(sorted(p)) for k in cycles for p in symmetry.expand(k.sets).tolist()}
    expected = {
        trio
        for trio in itertools.combinations(range(code.n), 3)
        for at in range(3)
        if (pair := trio[:at] + trio[at + 1 :]) in pairs
        and H[:, pair].sum(axis=1) % 2 @ H[:, trio[at]] > 1
    }
    assert expected
    assert {tuple(sorted(s)) for k in grown for s in symmetry.expand(k.sets).tolist()} == expected


def test_a_finished_lifting_s_columns_map_back(tanner):
    space = Space(tanner, 3, per_block=True, keep_qc=True)
    lifted = space.lift(space.drawn(np.random.default_rng(0)))
    code, columns = space.finished(lifted)
    assert sorted(map(bytes, code.dense())) == sorted(map(bytes, lifted.dense()[:, columns].copy()))


@pytest.mark.parametrize(
    "name", ["CCSDS_64_128.alist", pytest.param("WIMAX_288_576.alist", marks=pytest.mark.slow)]
)
def test_the_search_lowers_the_floor_of_a_public_code(runner, data, name):
    base, spec = gen.load_code(data / "matrices" / name), replace(SOFT, message_bits=6)
    x = 5.5 if base.n < 200 else 3.5
    designed = design_lifting(base, 3, spec, gauge=FloorGauge(runner, "awgn", x, 0.05), effort=0.05)
    judge = FloorGauge(replace(runner, seed=9), "awgn", x, 0.1)
    drawn = design_lifting(base, 3, spec, method="random", seed=5)
    own, random = (judge.measure(code, spec, 9).fer for code in (designed, drawn))
    assert 3 * own.high < random.low
