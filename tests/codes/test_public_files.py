"""Published matrices, and small awkward files, against values from an independent program."""

import pytest

from gen.design.structure.cycles import girth
from gen.store.load import load_code
from sim.errors import InputError

# File: the Z to pass, then n, m, k, girth, and the circulant size.
EXPECTED = {
    "matrices/252.252.3.252": (None, 504, 252, 252, 6, 1),
    "matrices/96.3.963.txt": (None, 96, 48, 50, 6, 1),
    "matrices/204.33.484.txt": (None, 204, 102, 102, 6, 1),
    "matrices/tanner_155_93.txt": (None, 155, 93, 64, 8, 31),
    "matrices/tanner.qc": (None, 155, 93, 64, 8, 31),
    "matrices/PEGReg252x504": (None, 504, 252, 252, 8, 1),
    "matrices/MACKAY_504_1008.alist": (None, 1008, 504, 504, 6, 1),
    "matrices/Margulis2640.1320.3.alist": (None, 2640, 1320, 1320, 8, 1),
    "matrices/10GBPS-ETHERNET_1723_2048.alist": (None, 2048, 384, 1723, 6, 1),
    "matrices/CCSDS_64_128.alist": (None, 128, 64, 64, 6, 16),
    "matrices/DEBUG_6_3.alist": (None, 6, 3, 3, None, 1),
    "matrices/WIFI_540_648.alist": (None, 648, 108, 540, 6, 27),
    "matrices/wifi_N648_R56.qc": (None, 648, 108, 540, 6, 27),
    "matrices/wifi_N648_R12.qc": (None, 648, 324, 324, 6, 27),
    "matrices/wifi_protoH_648_12": (27, 648, 324, 324, 6, 27),
    "matrices/WIMAX_288_576.alist": (None, 576, 288, 288, 6, 24),
    "matrices/wimax_2304_0_5.alist": (None, 2304, 1152, 1152, 6, 96),
    "matrices/AR4JA_4096_8192.qc": (None, 10240, 6144, 4096, 10, 512),
    "matrices/NR_2_6_52.txt": (52, 2704, 2184, 520, 4, 52),
    "matrices/multiedge_16_6_500.txt": (None, 8000, 3000, 5000, 8, 500),
    "matrices/BCH_N63_K45.txt": (None, 63, 18, 45, 4, 1),
    "matrices/QX80.mtx": (None, 80, 32, 49, 10, 1),
    "matrices/hx_400_16_6.npz": (None, 400, 192, 208, 6, 1),
    "awkward/pasted.txt": (None, 28, 14, 15, 8, 7),
    "awkward/notepad.alist": (None, 28, 14, 15, 8, 7),
    "awkward/spreadsheet.csv": (None, 28, 14, 15, 8, 7),
    "awkward/savetxt.txt": (None, 28, 14, 15, 8, 7),
    "awkward/unreduced.qc": (None, 28, 14, 15, 8, 7),
    "awkward/matlab.m": (7, 28, 14, 14, 8, 7),
    "awkward/odd-rows.alist": (None, 28, 17, 14, 4, 1),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_parameters(data, name):
    Z, *expected = EXPECTED[name]
    code = load_code(data / name, Z=Z)
    assert [code.n, code.m, code.k, girth(code.graph), code.Z] == expected


@pytest.mark.parametrize(
    "names",
    [
        "tanner_155_93.txt tanner.qc",
        "WIFI_540_648.alist wifi_N648_R56.qc",
        "wifi_N648_R12.qc wifi_protoH_648_12",
        "pasted.txt notepad.alist spreadsheet.csv savetxt.txt unreduced.qc",
    ],
)
def test_copies_of_one_code_are_equal(data, names):
    files = [name for name in EXPECTED if name.split("/")[1] in names.split()]
    digests = [load_code(data / name, Z=EXPECTED[name][0]).graph.digest for name in files]
    assert digests == digests[:1] * len(names.split())


def test_the_built_in_tanner_code_is_the_published_one(data, tanner):
    assert load_code(data / "matrices/tanner_155_93.txt").graph.digest == tanner.graph.digest


def test_the_puncturing_line_is_read(data):
    code = load_code(data / "matrices/AR4JA_4096_8192.qc")
    assert code.graph.punctured.tolist() == [False] * 8192 + [True] * 2048
    assert code.rate == 0.5


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("matrices/802.11n.alist", "line 964: .*cut short.*transposed"),
        ("awkward/halves-disagree.alist", "line 46: .*halves disagree"),
        ("awkward/huge-header.alist", "line 1: .*beyond the limit"),
        ("matrices/NR_2_6_52.txt", "line 1: .*--Z"),
    ],
)
def test_refusals(data, name, cause):
    with pytest.raises(InputError, match=f"{name}, {cause}"):
        load_code(data / name)
