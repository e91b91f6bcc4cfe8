"""The loss and the search for floors, on cases built to fool them."""

import math
from dataclasses import replace
from types import SimpleNamespace

import pytest
from scipy import stats

import gen
from gen.design.facts import FloorProbe
from gen.design.tuning.loss import Yardstick, has_floor
from sim.results import Point
from sim.runs import crossing
from sim.runs.crossing import find_crossing
from sim.runs.leaning import leaning_trials
from sim.runs.link import Link
from sim.runs.paired import compare
from sim.runs.runner import Goal, Runner, Sizes
from sim.runs.simulation import simulate_point
from sim.runs.workers import open_workers

MIN_SUM = gen.DecoderSpec(rule="min-sum", iterations=20)
SUM_PRODUCT = gen.DecoderSpec(rule="sum-product")


@pytest.fixture(scope="module")
def workers():
    with open_workers(2) as pool:
        yield pool


def link_of(code, spec):
    return Link.of(code.graph, spec, "awgn", code.encoder)


@pytest.mark.parametrize("start", [-3, 6.7, 15])
def test_the_crossing_of_a_repetition_code_is_that_of_no_code(workers, start):
    link = link_of(gen.load_code([[1, 1, 0], [0, 1, 1]]), SUM_PRODUCT)
    exact = 10 * math.log10(stats.norm.isf(1e-3) ** 2 / 2)
    found = [find_crossing(Runner(workers, seed), link, 1e-3, 200, start, "") for seed in range(12)]
    misses = [(each.x - exact) / each.error for each in found]
    assert max(each.error for each in found) < 0.1
    assert 0.3 < sum(miss**2 for miss in misses) / len(misses) < 2.5


def test_a_rate_below_the_floor_is_not_reached(workers):
    coarse = gen.DecoderSpec(rule="min-sum", llr_step=1e4)
    link = link_of(gen.load_code([[1, 1, 0], [0, 1, 1]]), coarse)
    assert find_crossing(Runner(workers), link, 1e-2, 20, 3, "").x is None


def test_paired_decoders_get_the_same_noise_on_any_workers(tanner, workers):
    same = gen.DecoderSpec(
        rule="min-sum", iterations=20, message_table=[0, 1, 2, 2, 3, 4, 5, 5, 6, 7]
    )
    arguments = link_of(tanner, MIN_SUM), [MIN_SUM] * 13 + [same], 2.0, 30_000, [3]
    found = compare(workers, *arguments)
    with open_workers(1) as alone:
        assert compare(alone, *arguments).trouble.tolist() == found.trouble.tolist()
    (curve,) = gen.fer(tanner, decoder=MIN_SUM, points=[2], min_errors=5000)
    assert set(found.failed) == {found.failed[0]}
    assert found.failed[0] / 30_000 == pytest.approx(curve.points[0].fer, rel=0.08)


def test_a_floor_in_the_parity_bits_alone_is_found(tanner, workers):
    matrix = [[*row, 0] for row in tanner.dense().tolist()] + [[1, 1, 1] + [0] * 152 + [1]]
    code = gen.load_code(matrix)
    assert 155 not in code.encoder.info_positions
    yardstick = Yardstick(code, MIN_SUM, Runner(workers), 0.2)
    roomy = gen.DecoderSpec(rule="min-sum", iterations=20, message_bits=6)
    (clipped, _), (free, _) = map(yardstick.measure, (MIN_SUM, roomy))
    assert clipped.db < 0.4
    assert (clipped.own_floor, free.own_floor) == (True, False)


def test_the_code_s_own_floor_is_not_blamed_on_the_arithmetic(tanner, workers):
    twins = gen.load_code([[*row, row[0]] for row in tanner.dense().tolist()])
    roomy = gen.DecoderSpec(rule="min-sum", iterations=20, llr_bits=6, message_bits=8, llr_step=0.5)
    loss, _ = Yardstick(twins, roomy, Runner(workers), 1).measure(roomy)
    assert loss.probes[0].wrong > 10
    assert not loss.own_floor


@pytest.mark.parametrize(
    ("wrong", "own", "floor"), [(1, 1, False), (30, 28, True), (30, 15, False), (0, 0, False)]
)
def test_what_counts_as_a_floor(wrong, own, floor):
    assert has_floor([FloorProbe(5.0, 50_000, wrong, own)]) == floor


@pytest.mark.parametrize("spec", [MIN_SUM, SUM_PRODUCT], ids=["steps", "reals"])
@pytest.mark.parametrize(("name", "x"), [("wifi:648,1/2", 2.2), ("ccsds-tc:128", 3.6)])
def test_leaning_noise_gives_the_plain_rate_and_tells_more_for_each_frame(workers, name, x, spec):
    code, runner = gen.load_code(name), Runner(workers)
    link = replace(link_of(code, spec), by_message=True)
    plain = simulate_point(runner, link, x, Goal(10**6, 400), "").point
    leant = runner.add_up("", link, leaning_trials, (x,), Sizes(512, 512), Goal(plain.frames // 2))
    assert leant["sums"] / leant["trials"] == pytest.approx(plain.fer, rel=0.2)
    assert leant["sums"] ** 2 / leant["squares"] / leant["trials"] > plain.fer


def test_scouts_that_agree_by_chance_do_not_mislead_the_crossing(monkeypatch):
    def point(runner, link, x, goal, step):
        fer = min(1e-3 * math.exp((2.5 - x) / 0.13), 0.9)
        if goal.events < 20 and 2.4 < x < 2.6:
            fer = 1.25e-3 if x < 2.5 else 0.95e-3
        frames = min(goal.trials, round(goal.events / fer))
        return Point.counted(x, frames, round(frames * fer))

    monkeypatch.setattr(crossing, "message_point", point)
    found = find_crossing(None, SimpleNamespace(channel="awgn"), 1e-3, 80, 2.42, "", 0.16)
    assert found.x == pytest.approx(2.5, abs=0.02)
