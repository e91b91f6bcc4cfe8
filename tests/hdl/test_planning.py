"""What is decided before any gate exists: folds, orders, schedules and shifters."""

from dataclasses import replace

import numpy as np
import pytest

from gen.codes.code import Code
from gen.design.cycles import girth
from gen.hdl.decoder import make_plan
from gen.hdl.folding import fold, lane_choices
from gen.hdl.gauge import regauge
from gen.hdl.generate import check_order
from gen.hdl.options import HardwareOptions
from gen.hdl.schedule import make_schedule
from gen.hdl.shifters import Routing, smallest_shifter
from gen.sources import load_code
from sim.errors import InputError
from sim.spec import DecoderSpec

GALLAGER, MIN_SUM = DecoderSpec(), DecoderSpec(rule="min-sum")
SERIAL, PARALLEL = HardwareOptions(), HardwareOptions(arch="parallel")


def lifted(base, N, seed=0):
    return base.lift(N, np.random.default_rng(seed).integers(0, N, base.indices.shape))


@pytest.mark.parametrize("spec", [GALLAGER, MIN_SUM], ids=lambda spec: spec.rule)
@pytest.mark.parametrize(("options", "clocks"), [(SERIAL, 15), (PARALLEL, 3)])
def test_tanner_lifts_keep_their_row_order_and_never_stall(tanner, spec, options, clocks):
    assert check_order(tanner, 5, spec, options).tolist() == list(range(93))
    assert make_plan(lifted(tanner, 5), spec, options).clocks_per_iteration == clocks


@pytest.mark.parametrize(
    ("name", "Z", "blocks"),
    [
        ("wifi_N648_R12.qc", None, 88),
        ("wimax_2304_0_5.alist", None, 76),
        ("NR_2_6_52.txt", 52, 197),
    ],
)
def test_standard_codes_take_about_one_clock_a_block(data, name, Z, blocks):
    plan = make_plan(load_code(data / "matrices" / name, Z=Z), MIN_SUM, SERIAL)
    assert blocks <= plan.clocks_per_iteration <= 1.04 * blocks


def test_colouring_gives_the_mackay_code_few_layers(data):
    base = load_code(data / "matrices" / "252.252.3.252")
    coloured = base.with_check_order(check_order(base, 4, GALLAGER, PARALLEL))
    assert make_plan(lifted(coloured, 4), GALLAGER, PARALLEL).clocks_per_iteration <= 6
    assert make_plan(lifted(base, 4), GALLAGER, PARALLEL).clocks_per_iteration > 10


def test_impossible_lanes_get_the_list_of_those_that_work(tanner):
    with pytest.raises(InputError, match=r"31 lanes; choose from 1, 5, 155$"):
        check_order(tanner, 5, GALLAGER, HardwareOptions(lanes=31))


def test_a_sum_of_circulants_is_split_and_only_that_order_is_accepted():
    base = Code.from_blocks((1, 2), [(0, 0, 0), (0, 0, 2), (0, 1, 1)], Z=8)
    assert lane_choices(base, 1) == [1, 2]
    order = check_order(base, 1, GALLAGER, SERIAL)
    assert order.tolist() == [0, 4, 1, 5, 2, 6, 3, 7]
    two_lanes = HardwareOptions(lanes=2)
    assert make_plan(base.with_check_order(order), GALLAGER, two_lanes).folded.lanes == 2
    with pytest.raises(InputError, match="cannot visit the checks"):
        make_plan(base.with_check_order([0, 2, 6, 4, 1, 3, 5, 7]), GALLAGER, two_lanes)


def test_an_order_that_mixes_block_rows_is_refused(tanner):
    mixed = tanner.with_check_order(np.random.default_rng(0).permutation(93))
    with pytest.raises(InputError, match="cannot visit the checks"):
        make_plan(mixed, GALLAGER, SERIAL)


@pytest.mark.parametrize(
    ("spec", "options", "N", "cause"),
    [
        (DecoderSpec(rule="sum-product"), SERIAL, 1, "fixed-point min-sum"),
        (replace(MIN_SUM, floating=True), SERIAL, 1, "fixed-point min-sum"),
        (DecoderSpec(schedule="flooding"), SERIAL, 1, "layered"),
        (MIN_SUM, PARALLEL, 100, "use --arch serial"),
    ],
)
def test_hardware_that_cannot_be_made_is_refused_early(tanner, spec, options, N, cause):
    with pytest.raises(InputError, match=cause):
        check_order(tanner, N, spec, options)


@pytest.mark.parametrize(
    "settings",
    [
        {"arch": "systolic"},
        {"lanes": 0},
        {"lanes": True},
        {"interleave": 17},
        {"arch": "parallel", "lanes": 5},
        {"stream_width": 48},
        {"stream_width": 32, "symbols_per_beat": 4},
        *({"module": name} for name in ("", "2fast", "a b", "a__b", "wire", "x;\n", "x\n")),
    ],
    ids=str,
)
def test_bad_options(settings):
    with pytest.raises(InputError):
        HardwareOptions(**settings)


@pytest.mark.parametrize("seed", range(30))
def test_schedules_keep_their_gaps_from_one_pass_to_the_next(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 9, rng.integers(1, 8))
    layers = [rng.choice(12, size, replace=False).tolist() for size in sizes]
    word_gap, pass_gap = rng.integers(1, 25, 2).tolist()
    contexts = [None, 1, 3][seed % 3]
    schedule = make_schedule(layers, word_gap=word_gap, pass_gap=pass_gap, contexts=contexts)
    for context in range(schedule.contexts):
        own = [(t, s) for t, s in enumerate(2 * schedule.steps) if s and s.context == context]
        half = len(own) // 2
        assert [s.layer for _, s in own[:half]] == np.repeat(range(len(sizes)), sizes).tolist()
        assert own[half][0] - own[half - 1][0] >= pass_gap
        for word in range(12):
            times = [t for t, step in own if step.word == word]
            assert len(times) == 2 * sum(word in layer for layer in layers)
            assert (np.diff(times) >= word_gap).all()


@pytest.mark.parametrize(
    ("size", "sets", "stages"),
    [(31, [{7}, {20}], 0), (96, [{3, 40}, {50, 87}], 1), (64, [{0, 9, 30}], 2), (5, [range(5)], 3)],
)
def test_a_shifter_has_only_the_stages_that_its_shifts_need(size, sets, stages):
    shifter = smallest_shifter(size, frozenset(map(frozenset, sets)))
    assert len(shifter.amounts) == stages
    for shifts in sets:
        offset = shifter.offset_for(shifts)
        for shift in shifts:
            select = shifter.select(shift, offset)
            made = sum(amount for k, amount in enumerate(shifter.amounts) if select >> k & 1)
            assert made % size == (shift + offset) % size


def test_regauging_only_renumbers_copies_and_saves_multiplexers(tanner):
    code = lifted(tanner, 5)
    cheaper = regauge(code)
    before, after = (Routing(fold(each, None)).multiplexers for each in (code, cheaper))
    assert after < 0.85 * before
    assert np.array_equal(regauge(code).indices, cheaper.indices)
    assert (girth(cheaper.graph), cheaper.k) == (girth(code.graph), code.k)

    # The change of each index must be a difference of two numbers that belong to its nodes.
    checks, variables = (edges.ravel() for edges in code.base_edges())
    change = (cheaper.indices - code.indices).ravel()
    at_check, at_variable = np.full(93, -1), np.full(155, -1)
    at_check[0] = 0
    for _ in range(10):
        known = at_check[checks] >= 0
        at_variable[variables[known]] = (at_check[checks] - change)[known] % 5
        known = at_variable[variables] >= 0
        at_check[checks[known]] = (at_variable[variables] + change)[known] % 5
    assert np.array_equal((at_check[checks] - at_variable[variables]) % 5, change % 5)
    assert regauge(tanner) is tanner
