"""What is decided before any gate exists: folds, orders of checks, and clocks."""

from dataclasses import replace

import numpy as np
import pytest

from gen.codes.code import Code
from gen.hdl.decoder import make_plan
from gen.hdl.engines import as_scheduled, check_order, width_warnings
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import lane_choices, plain_lane_choices
from gen.store.load import load_code
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec

GALLAGER, MIN_SUM = DecoderSpec(), DecoderSpec(rule="min-sum")
SERIAL, PARALLEL = HardwareOptions(), HardwareOptions(arch="parallel")


@pytest.mark.parametrize("spec", [GALLAGER, MIN_SUM], ids=lambda spec: spec.rule)
@pytest.mark.parametrize(("options", "clocks"), [(SERIAL, 15), (PARALLEL, 3)])
def test_tanner_lifts_keep_their_row_order_and_never_stall(lifted, tanner, spec, options, clocks):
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


def test_colouring_gives_the_mackay_code_few_layers(lifted, data):
    base = load_code(data / "matrices" / "252.252.3.252")
    coloured = base.with_check_order(check_order(base, 4, GALLAGER, PARALLEL))
    assert make_plan(lifted(coloured, 4), GALLAGER, PARALLEL).clocks_per_iteration <= 6
    assert make_plan(lifted(base, 4), GALLAGER, PARALLEL).clocks_per_iteration > 10


def test_impossible_lanes_get_the_list_of_those_that_work(tanner):
    with pytest.raises(InputError, match=r"31 lanes; choose from 1, 5, 155$"):
        check_order(tanner, 5, GALLAGER, HardwareOptions(lanes=31))


def test_a_sum_of_circulants_is_split_and_only_that_order_is_accepted():
    base = Code.from_blocks((1, 2), [(0, 0, 0), (0, 0, 2), (0, 1, 1)], Z=8)
    assert (plain_lane_choices(base, 1), lane_choices(base, 1)) == ([1, 2], [1, 2, 4, 8])
    order = check_order(base, 1, GALLAGER, SERIAL)
    assert order.tolist() == [0, 4, 1, 5, 2, 6, 3, 7]
    two_lanes = HardwareOptions(lanes=2)
    assert make_plan(base.with_check_order(order), GALLAGER, two_lanes).datapath.lanes == 2
    with pytest.raises(InputError, match="cannot visit the checks"):
        make_plan(base.with_check_order([0, 2, 6, 4, 1, 3, 5, 7]), GALLAGER, two_lanes)


def planned(code, lanes, spec=MIN_SUM):
    options = HardwareOptions(lanes=lanes)
    code = code.with_check_order(check_order(code, 1, spec, options))
    return make_plan(code, as_scheduled(code, spec, options), options)


@pytest.mark.parametrize(
    ("name", "lanes", "blocks", "usual"),
    [
        ("ccsds_c2_8176.qc", 73, 448, 7),
        ("ccsds_c2_8176.qc", 511, 64, 7),
        ("dvbs2_short_4_5.csv", 45, 1000, 1),
        ("dvbs2_short_1_2.csv", 360, 135, 1),
    ],
)
def test_satellite_codes_take_a_clock_a_block_at_full_width(data, name, lanes, blocks, usual):
    code = load_code(data / "matrices" / name, format="dvb" if "dvb" in name else None)
    plan = planned(code, lanes)
    assert (plan.facts()["blocks"], plan.spec.layer_rows) == (blocks, lanes)
    assert plan.clocks_per_iteration <= 1.08 * blocks
    (warning,) = width_warnings(code, SERIAL)
    assert warning.startswith(f"this decoder has {usual} lane")
    assert width_warnings(code, HardwareOptions(lanes=usual)) == [warning]
    assert not width_warnings(code, HardwareOptions(lanes=lanes))


def test_hidden_layers_are_ordered_so_that_one_frame_fills_the_pipeline(data):
    plan = planned(load_code(data / "matrices" / "dvbs2_short_1_2.csv", format="dvb"), 45)
    assert (plan.contexts, plan.facts()["blocks"]) == (1, 1080)


def test_a_plain_code_that_is_folded_gets_no_warning(tanner):
    assert not width_warnings(tanner, HardwareOptions(lanes=1))


def test_wide_layers_need_their_own_settings_and_order():
    code, options = (
        Code.from_blocks((2, 1), [(0, 0, 0), (0, 0, 1), (1, 0, 2)], Z=4),
        HardwareOptions(lanes=4),
    )
    wide = replace(GALLAGER, layer_rows=4)
    assert (
        make_plan(code.with_check_order([5, 4, 7, 6, 3, 1, 2, 0]), wide, options).datapath.lanes
        == 4
    )
    with pytest.raises(InputError, match="has layer_rows=4, not 1"):
        make_plan(code, GALLAGER, options)
    with pytest.raises(InputError, match="has layer_rows=1, not 4"):
        make_plan(code, wide, PARALLEL)
    with pytest.raises(InputError, match="cannot visit the checks"):
        make_plan(code.with_check_order([0, 1, 2, 4, 3, 5, 6, 7]), wide, options)


def test_messages_are_compressed_only_where_that_saves_memory(data):
    def message_bits(plan):
        shapes = [
            shape for name, shape in plan.memories().items() if name in ("messages", "minima")
        ]
        return sum(depth * width for depth, width in shapes)

    flash = load_code(data / "matrices" / "flash_4x36x500.qc")
    plan = planned(flash, 20)
    assert message_bits(plan) < 0.4 * plan.contexts * flash.graph.edges * MIN_SUM.message_bits
    assert "minima" not in planned(flash, 20, GALLAGER).memories()
    assert "minima" not in planned(load_code(data / "matrices" / "wifi_N648_R12.qc"), 27).memories()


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
        {"interleave": 33},
        {"blocks_per_clock": 0},
        {"decoders": 17},
        {"arch": "parallel", "decoders": 2},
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
