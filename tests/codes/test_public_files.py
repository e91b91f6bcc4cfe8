"""Published matrices, and small awkward files, against values from an independent program."""

import warnings

import pytest

from gen.design.structure.cycles import girth
from gen.store.load import load_code
from sim.common.errors import InputError, QcliftWarning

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
    "matrices/ccsds_c2_8176.qc": (None, 8176, 1022, 7156, 6, 511),
    "matrices/flash_9x75x128.qc": (None, 9600, 1152, 8449, 6, 128),
    "awkward/pasted.txt": (None, 28, 14, 15, 8, 7),
    "awkward/notepad.alist": (None, 28, 14, 15, 8, 7),
    "awkward/spreadsheet.csv": (None, 28, 14, 15, 8, 7),
    "awkward/savetxt.txt": (None, 28, 14, 15, 8, 7),
    "awkward/unreduced.qc": (None, 28, 14, 15, 8, 7),
    "awkward/matlab.m": (7, 28, 14, 14, 8, 7),
    "awkward/odd-rows.alist": (None, 28, 17, 14, 4, 1),
}


@pytest.mark.filterwarnings("error", "ignore:unreduced.qc")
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
    digests = [
        load_code(data / name, Z=EXPECTED[name][0], reduce=True).graph.digest for name in files
    ]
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
        ("tables/gf8.alist", "line 1: .*non-binary"),
    ],
)
def test_refusals(data, name, cause):
    with pytest.raises(InputError, match=f"{name}, {cause}"):
        load_code(data / name)


def read(file, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return load_code(file, **options), " ".join(str(warning.message) for warning in caught)


TABLES = {
    **{
        f"empty-as-{mark}": "table"
        for mark in ["nan.m", "nan.npy", "inf.txt", "blank.csv", "65535.txt"]
    },
    **dict.fromkeys(["named-header-row-numbers.csv", "pandas-default.csv", "latex.txt"], "table"),
    **dict.fromkeys(["dense-pandas-default.csv", "table.xlsx", "neal.pchk"], "table"),
    **dict.fromkeys(["two-tables.h", "triplets.txt", "three-line-header.qc"], "table"),
    **dict.fromkeys(["pairs-nested.h", "pairs-commas-spaces.txt"], "pairs"),
    "sparse-last-row.m": "sparse-last-row",
}


@pytest.mark.parametrize("name", TABLES)
def test_tables_as_people_have_them(data, name):
    Z = None if name.startswith(("dense", "neal")) else 13
    code, doubts = read(data / "tables" / name, Z=Z, variable="first" if "two" in name else None)
    right = load_code(data / "tables" / f"{TABLES[name]}.right.alist")
    assert (code.graph.digest, bool(doubts)) == (right.graph.digest, name == "triplets.txt")


def test_tables_that_are_read_with_a_warning(data):
    code, doubts = read(data / "tables/pandas-noindex.csv", Z=13)
    assert (code.block_shape, "looks like column numbers" in doubts) == ((4, 6), True)
    code, doubts = read(data / "tables/row-lists.txt")
    assert (code.n, code.k, "--format row-lists" in doubts) == (28, 15, True)
    code, doubts = read(file := data / "tables/scaled-from-28.txt", Z=7)
    assert code.blocks[:, 2].tolist() == [0, 6, 1, 5, 2, 0, 3, 6]
    assert "reduced mod Z" in doubts
    assert "--scale-from" in doubts
    assert load_code(file, Z=7, scale_from=28).blocks[:, 2].tolist() == [0, 3, 5, 1, 2, 0, 4, 6]


def test_wimax_at_576_is_scaled_from_2304(data):
    scaled = load_code(data / "matrices/wimax_2304_0_5.alist", Z=24, scale_from=96)
    # AFF3CT's copy shifts to the left.
    mirrored = load_code(data / "matrices/WIMAX_288_576.alist").blocks * (1, 1, -1) % 24
    assert scaled.blocks.tolist() == mirrored.tolist()


def test_the_lifting_size_picks_5gs_set(data):
    with pytest.warns(QcliftWarning, match="--puncture 0-103"):
        code = load_code(data / "matrices/5G_bg2.csv", Z=52)
    assert code.graph.digest == load_code(data / "matrices/NR_2_6_52.txt", Z=52).graph.digest
    code, doubts = read(data / "matrices/5G_bg2.csv", Z=52, puncture="0-103")
    assert (code.rate, doubts) == (0.2, "")


@pytest.mark.parametrize(("rate", "m", "ones"), [("4_5", 3600, 44_999), ("1_2", 9000, 48_599)])
def test_dvb_s2(data, rate, m, ones):
    code, doubts = read(file := data / f"matrices/dvbs2_short_{rate}.csv", format="dvb")
    assert (code.n, code.m, code.k, code.graph.edges, doubts) == (16200, m, 16200 - m, ones, "")
    assert read(file)[0].graph.digest == code.graph.digest
