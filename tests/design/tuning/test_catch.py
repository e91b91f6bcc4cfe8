"""Hunted failures and what is built on them, held to plain simulation and to known answers."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import gen
from gen.design.harm.waterfall import Waterfall
from gen.design.tuning import catch
from gen.design.tuning.floor_start import find_floor_start, meeting
from gen.design.tuning.stretch import stretched_below, stretches
from sim.common.intervals import Interval
from sim.results import Point
from sim.runs.runner import Runner
from sim.runs.workers import open_workers

SMALL_LEVELS = gen.DecoderSpec(
    rule="min-sum", iterations=10, message_bits=3, llr_step=0.9, message_table=(0, 1, 1, 2, 3)
)


@pytest.fixture(scope="module")
def hunter(tanner):
    with open_workers(1) as workers:
        yield catch.Hunter.of(Runner(workers), tanner, SMALL_LEVELS, 0.02)


def test_a_hunt_gives_real_failures_at_about_the_simulated_rate(tanner, hunter, monkeypatch):
    monkeypatch.setattr(catch, "_PLAIN_CHUNKS", 0)
    found = hunter.hunt(SMALL_LEVELS, 6, care=4)
    (truth,) = gen.fer(tanner, decoder=SMALL_LEVELS, points=[6], min_errors=60)[0].points
    assert not found.rate.simulated
    assert truth.low / 2 < found.fer.value < 2 * truth.high
    assert (
        (gen.decode(tanner, found.received, decoder=SMALL_LEVELS, steps=True).bits != found.sent)
        .any(axis=1)
        .all()
    )
    assert (
        sum(cause.share * cause.sum_product for cause in hunter.causes(SMALL_LEVELS, found)) > 0.5
    )


def test_larger_top_levels_lower_a_simulated_floor(tanner, hunter):
    spec = replace(SMALL_LEVELS, message_bits=4)
    found = hunter.hunt(spec, 6)
    better = stretched_below(hunter, spec, found, found.fer.value / 10)[0]
    plain, own = gen.fer(tanner, tanner, decoder=[spec, better], points=[6], max_frames=10**7)
    assert own.points[0].high < plain.points[0].low / 3


def test_a_stretch_keeps_the_widths_and_raises_the_largest_message(draw_tables):
    rng, count = np.random.default_rng(0), 0
    for spec in (draw_tables(rng) for _ in range(40)):
        for each in stretches(spec) if spec.tables else ():
            count += 1
            assert (each.message_bits, each.llr_bits) == (spec.message_bits, spec.llr_bits)
            assert each.message_limit > spec.message_limit or spec.message_limit == 127
    assert count > 100


def test_the_codeword_bound_of_a_repetition_code_is_the_gaussian_tail():
    code = gen.load_code((np.eye(4, 5) + np.eye(4, 5, 1)).astype(int))
    with open_workers(1) as workers:
        bound, weight = catch.Hunter.of(Runner(workers), code, SMALL_LEVELS, 0.01).codeword_bound(7)
    assert (bound, weight) == (pytest.approx(stats.norm.sf((2 * 10**0.7) ** 0.5)), 5)


@pytest.mark.parametrize("rate", [1e-4, 1e-9, 1e-20])
@pytest.mark.parametrize("decades_a_db", [0, 1])
def test_a_floor_starts_where_its_line_crosses_the_waterfall(rate, decades_a_db):
    waterfall = Waterfall(None, 1.0, 1.4)
    dbs = waterfall.db_at(rate) + 1, waterfall.db_at(rate) + 2
    fers = rate / 10**decades_a_db, rate / 100**decades_a_db
    assert meeting(waterfall, dbs, fers) == pytest.approx(rate, rel=0.15, abs=0)


@pytest.mark.parametrize("knee", [None, 4.9])
def test_a_curve_that_goes_on_as_steeply_has_no_floor_until_it_bends(hunter, knee):
    waterfall = Waterfall(hunter.link, 1.0, 1.8)
    pace = 2 / (waterfall.db_at(1e-4) - waterfall.db_at(1e-2))

    def hunt(spec, x, *_):
        steep = min(x, knee or x)
        fer = 10 ** (-2 - pace * (steep - waterfall.db_at(1e-2)) - (x - steep))
        return catch.Catch(Interval(fer, fer / 2, 2 * fer), [0], [0], Point.counted(x, 1, 0))

    causes = [SimpleNamespace(name="a set")]
    fake = SimpleNamespace(link=hunter.link, hunt=hunt, causes=lambda *_: causes)
    start = find_floor_start(fake, waterfall, SMALL_LEVELS, None, None)
    if knee:
        assert start.fer < 10 * hunt(None, knee, 0).fer.value
    else:
        assert start.fer is None
