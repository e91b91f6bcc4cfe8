# amaranth: UnusedElaboratable=no
"""Public codes: the encoder finds their structure, and gives their codewords."""

import numpy as np
import pytest

from gen.hdl.encoder.core import AxiEncoder, StreamEncoder
from gen.hdl.options import HardwareOptions
from gen.store.load import load_code

NR = {"Z": 52, "puncture": "0-103"}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("name", "reading"),
    [
        ("wifi_N648_R12.qc", {}),
        ("wifi_N648_R56.qc", {}),
        ("wimax_2304_0_5.alist", {}),
        ("NR_2_6_52.txt", NR),
    ],
)
def test_a_dual_diagonal_needs_no_dense_unit_and_about_a_clock_a_block(data, name, reading):
    code = load_code(data / "matrices" / name, **reading)
    core = StreamEncoder(code)
    assert (core.plan.lanes, len(core.plan.triangle.gap), core.plan.dense) == (code.Z, 1, None)
    assert core.clocks_per_frame <= len(code.blocks) + 25


def test_the_rom_holds_one_column_of_each_circulant(data):
    dense = StreamEncoder(load_code(data / "matrices" / "ccsds_c2_8176.qc")).plan.dense
    assert dense.bits == 1022
    assert len(dense.solver.columns) * dense.rounds < 1.01 * 1022


@pytest.mark.parametrize(
    ("name", "reading", "N", "options"),
    [
        ("wifi_N648_R56.qc", {}, 1, {"lanes": 9, "stream_width": 32}),
        ("wimax_2304_0_5.alist", {"shorten": "0-99,2000"}, 1, {}),
        ("NR_2_6_52.txt", NR | {"shorten": "500-519"}, 1, {"sent_only": True, "stream_width": 64}),
        ("CCSDS_64_128.alist", {}, 1, {}),
        ("96.3.963.txt", {}, 1, {}),
        ("tanner.qc", {}, 4, {}),
        slow("wifi_N648_R12.qc", {}, 3, {"lanes": 27}),
        slow("dvbs2_short_1_2.csv", {"format": "dvb"}, 1, {"lanes": 120}),
        slow("QX80.mtx", {}, 1, {"symbols_per_beat": 7}),
        slow("BCH_N63_K45.txt", {}, 1, {}),
        slow("hx_400_16_6.npz", {}, 2, {"stream_width": 32}),
        slow("252.252.3.252", {}, 4, {}),
        slow("10GBPS-ETHERNET_1723_2048.alist", {}, 1, {}),
        slow("AR4JA_4096_8192.qc", {}, 1, {"sent_only": True}),
        slow("ccsds_c2_8176.qc", {}, 1, {"lanes": 73}),
        slow("flash_9x75x128.qc", {}, 2, {}),
        slow("multiedge_16_6_500.txt", {}, 1, {}),
    ],
)
def test_it_gives_the_model_s_codewords(data, rig, lifted, name, reading, N, options):
    code = lifted(load_code(data / "matrices" / name, **reading), N)
    encoder = AxiEncoder(code, HardwareOptions(**options))
    examiner = rig.stimuli(encoder)
    frames = examiner.mixed(3)
    observed = rig.stream(encoder, frames)
    expected = examiner.ports.output_beats(*examiner.answers(frames))
    np.testing.assert_array_equal(observed.beats, expected)
    assert observed.left[0] - observed.entered[0] == encoder.core.latency
