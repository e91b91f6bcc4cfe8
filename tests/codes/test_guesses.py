"""A guess is warned of and has a flag that settles it; advice never leads to a wrong code."""

import io
import re
import tracemalloc
import zipfile

import numpy as np
import pytest

from gen.codes.code import Code
from gen.store.load import load_code
from sim.common.errors import InputError, QcliftWarning

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [[3, 0, 7, 0, -1, 0], [0, 1, 2, -1, 4, 5], [9, 2, -1, 6, 8, 11]]
CODE = Code.from_exponents(ROWS, Z=13)
TABLE = "3 0 7 0 -1 0\n0 1 2 -1 4 5\n9 2 -1 6 8 11\n"
NUMBERED = "".join(f"{k} {line}\n" for k, line in enumerate(TABLE.splitlines(), 1))
TRIPLETS = "".join("{} {} {}\n".format(*block) for block in CODE.blocks)
LISTS = "".join(f"{' '.join(map(str, CODE.graph.variables_of(c)))}\n" for c in range(CODE.m))
REGULAR = Code.from_exponents([[0, 0, 0, 0], [0, 1, 2, 4]], Z=7).graph
REGULAR_LISTS = "\n".join("{} {} {} {}".format(*REGULAR.variables_of(c)) for c in range(14))
NR = "".join(f"{k // 5} {k % 5} 1 2 3 4 5 6 7 8\n" for k in range(15))


@pytest.mark.parametrize(
    ("text", "cause", "settled"),
    [
        ("0 1 2 3 4 5\n" + TABLE, "column numbers.*--header", {"header": True}),
        (NUMBERED, "row numbers.*--row-labels", {"row_labels": True}),
        (TABLE.replace("11", "24"), r"reduced mod Z.*24 in line 3.*--scale-from", {"reduce": True}),
        (TRIPLETS, "--format triplets", {"format": "triplets"}),
        ("6 3 15\n" + TRIPLETS, "--format triplets", {"format": "triplets", "header": True}),
        (LISTS, "--format row-lists", {"format": "row-lists"}),
    ],
    ids=range(6),
)
def test_the_flag_that_a_warning_names_settles_it(load, warned, text, cause, settled):
    code, doubts = warned(text, Z=13)
    assert re.search(cause, doubts[0])
    assert list(load_code(code, puncture=[0]).doubts) == doubts
    assert load(text, Z=13, **settled).graph.digest == CODE.graph.digest


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("I I I I I I\n" + TABLE, "line 1 could be a row"),
        (TABLE + "zero zero 3 zero zero 0", "line 4 could be a row"),
        (
            TABLE.replace(" ", ",")
            .replace(",", ",,", 1)
            .replace("\n0,", "\n0,,")
            .replace("9,", "9,,"),
            "spacing",
        ),
        ("3,0,7,0 -1,0\n0,1,2,-1 4,5\n9,2,-1,6 8,11", "commas and blanks"),
        (f"P = [{TABLE}];\nP(1, 2) = 5;", "line 5 changes P"),
        ("0|1|2|3|4|5\n-|-|-|-|-|-\n" + TABLE.replace(" ", "|"), "line 1 was left out"),
        (TABLE.replace("-1", "255").replace("11", "24"), "255 was read as an empty block"),
    ],
    ids=range(7),
)
def test_nothing_is_left_out_in_silence(warned, text, cause):
    code, doubts = warned(text, Z=13)
    assert code.graph.digest == CODE.graph.digest
    assert cause in doubts[0]


@pytest.mark.parametrize(
    "text",
    [
        "6 3\n13\n" + TABLE,
        "6 3\n3 5\n13\n" + TABLE,
        "6,3,13,,,\n" + TABLE.replace("-1", "").replace(" ", ","),
        "int h[3][6] = {" + ",".join(TABLE.split()) + "};",
        "uint8_t h[3 * 6] = {" + ",\n".join(TABLE.replace("-1", "0xFF").split()) + "};",
        f"import numpy as np\nh = np.array({ROWS}, dtype=np.int8)\nprint(h, 1, 2)",
        f"h = {tuple(map(tuple, ROWS))}".replace("-1", "None"),
        "$$\\left[\\begin{array}{c}3&0&7&0&&0\\\\0&1&2&&4&5\\\\9&2&&6&8&11\\end{array}\\right]$$",
        "\\begin{bmatrix}\n3 &\n0&7&0&-&0\\\\\n0\n&1&2&-&4&5 \\\\ 9&2&-&6&8&11\\end{bmatrix}",
        TABLE.replace(" ", " & "),
        "".join(f"row {line}\n" for line in NUMBERED.splitlines()),
        "V1 V2 V3 V4 V5 V6\n" + NUMBERED,
    ],
    ids=range(12),
)
def test_other_layouts(load, text):
    assert load(text, Z=13).graph.digest == CODE.graph.digest


def test_a_list_of_ones_is_no_exponent_table(warned):
    code, doubts = warned("".join(f"{r + 1},{c + 1}\n" for r, c in np.argwhere(REGULAR.dense())))
    assert (code.graph.digest, "--format triplets" in doubts[0]) == (REGULAR.digest, True)


def test_a_counting_row_or_column_can_be_shifts(load):
    assert load("0 1 2 3 4 5\n" + TABLE, Z=13, header=False).block_shape == (4, 6)
    assert load(NUMBERED, Z=13, row_labels=False).block_shape == (3, 7)
    assert load("a b c d e f g\n" + NUMBERED, Z=13).block_shape == (3, 7)


def test_255_is_a_shift_where_it_can_be(load):
    assert load("0 255 3\n7 1 2", Z=256).blocks[1].tolist() == [0, 1, 255]
    assert load("0 255 3\n7 1 2", Z=52, reduce=True).blocks[1].tolist() == [0, 1, 47]
    with pytest.warns(QcliftWarning, match="reduced mod Z"):
        assert load("0 255 3\n7 -1 2", Z=52).blocks[1].tolist() == [0, 1, 47]


def test_sums_in_arrays_and_cell_arrays(load):
    blocks = [[0, 0, 0], [0, 0, 3], [0, 1, 1], [1, 1, 2], [1, 1, 4]]
    assert load_code([[[0, 3], [1, -1]], [[-1, -1], [2, 4]]], Z=5).blocks.tolist() == blocks
    assert load("P = {[0 3], [1]; [], [2 4]};", Z=5).blocks.tolist() == blocks
    assert load("Code (10, 2)\n0, 3\t1\n-1\t2, 4", Z=5).blocks.tolist() == blocks
    with pytest.warns(QcliftWarning, match="in twos"):
        assert load("0 3, 1 4, 0 2\n1 2, 0 4, 2 3", Z=5).block_shape == (2, 3)


def test_a_name_that_is_defined_twice_is_chosen_by_its_line(load):
    text = f"if short\n  P = [0 1 2];\nelse\n  P = [{TABLE}];\nend"
    with pytest.raises(InputError, match="'P:2', 'P:4'"):
        load(text, Z=13, variable="P")
    assert load(text, Z=13, variable="P:4").graph.digest == CODE.graph.digest


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (TABLE.replace("-1", "65535", 1), {"Z": 13}, "-1 and 65535 cannot both"),
        (TABLE + "NaN NaN 3 NaN NaN", {"Z": 13}, "line 4: 5 entries"),
        ("x 0 2 1\nx 3 4 5", {"Z": 7}, "line 1: 'x' is not a number"),
        ("l 1 2 3\n4 0 5 2\n3 1 0 6", {"Z": 7}, "line 1: 'l' is not a number"),
        (TABLE.replace("-1", "(1)"), {"Z": 13}, "line 1: '.1.' is not a number"),
        ("a,b,row\n4,2,1\n3,0,2", {"Z": 5}, "'row' numbers the rows"),
        (f"P = [{TABLE}]';", {"Z": 13}, "P is an expression"),
        (f"P = np.array({ROWS}).T", {"Z": 13}, "P is an expression"),
        ("P = reshape([0 1 2 3 4 5], 2, 3);", {"Z": 13}, "P is an expression"),
        ("int h[][2] = {\n#if A\n{0,2},\n#else\n{1,2},\n#endif\n};", {"Z": 3}, "#if"),
        (str([ROWS, ROWS]), {"Z": 13}, "several tables"),
        ("\\begin{matrix}1&2\\end{matrix}" * 2, {"Z": 3}, "several LaTeX tables"),
        ("\\begin{matrix}1&2&0\\\\", {"Z": 3}, "cut short"),
        ("6 3\n3 4\n13\n" + TABLE, {}, "line 2: .*largest weights"),
        ("2 1 4\n1 2\n1 1\n2\n1 3\n1 2\n1 3 2 2", {}, r"non-binary alist, over GF\(4\)"),
        ("2 1\n1 2\n1 1\n2\n1 3\n1 2\n1 3 2 2", {}, "non-binary alist"),
        ("0 2 0 0 3 0\n0 0 5 1 0 0\n0 7 0 0 0 2\n4 0 0 6 0 0", {}, "only binary codes"),
        ("1 1 0 1 0\n0 1 11 0 0\n1 0 1 0 1", {}, "11 is neither.*only binary codes"),
        ("1\n2\n4\n3", {"Z": 5}, "no likely code the other way round"),
        ("".join(TRIPLETS.splitlines(True)[::-1]), {"Z": 13}, "pass --format triplets if so"),
        (TRIPLETS, {}, "give the circulant size with --Z"),
        (LISTS, {"Z": 7}, "leave --Z out"),
        (REGULAR_LISTS, {"Z": 52}, "leave --Z out"),
        ("1 2 3\n2 4 4", {"format": "row-lists"}, "line 2: 4 is listed twice"),
        (NR, {}, "5G NR table.*--Z"),
        (NR, {"Z": 17}, "no lifting size 17; the nearest are 16 and 18"),
        (NR.replace("1 1 1 2", "1 1  2").replace(" ", ";"), {"Z": 8}, "line 7: expected a row"),
        ("1 2 70000\n3 4 5", {"format": "dvb"}, "line 1: no DVB frame"),
        (TABLE, {"Z": 5, "scale_from": 10}, "line 3: 11 is no shift.*size 10"),
        ("0&1 3 5", {"Z": 4, "scale_from": 8}, "scale to the same"),
        (TABLE, {"scale_from": 13}, "needs --Z"),
        (TABLE, {"Z": 13, "scale_from": 7}, "scale_from must be"),
        (b"\x80G\0\0" + bytes(12), {}, "generator file"),
        (np.array([0x5080, 1, 2, -1, 1], "<i4").tobytes(), {}, "cut short"),
        (np.array([0x5080, 1, 2, -1, 3, 0], "<i4").tobytes(), {}, "byte 17: 3 is no row or column"),
        (b"\xd0\xcf\x11\xe0" + bytes(9), {}, r"save the sheet as \.xlsx"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_refusals(load, text, options, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load(text, **options)
    assert "--transpose" not in str(refusal.value)
    assert "--Z" in cause or "with --Z" not in str(refusal.value)


def test_a_dvb_table_that_lacks_a_line_is_doubted(warned):
    code, doubts = warned("".join(f"{k} {900 + k} {3000 + k}\n" for k in range(34)), format="dvb")
    assert (code.n, code.m) == (16200, 3960)
    assert "is a line missing" in doubts[0]


def test_a_sheet_is_chosen_by_name(load, write):
    content = write["xlsx"](
        [[0, 2]], big=[["My code"], [], *([None, *row] for row in ROWS)], notes=[["Read me"]]
    )
    assert load(content, Z=13, variable="big").graph.digest == CODE.graph.digest
    with pytest.raises(InputError, match=r"several sheets \('Sheet', 'big'\)"):
        load(content, Z=13)


def test_a_formula_without_a_value_is_no_empty_block(load, write):
    with pytest.raises(InputError, match="cell B1 has a formula but no value"):
        load(write["xlsx"]([[0, "=1+1", 3], [4, 2, 1]]), Z=5)


def with_sheet(content, rewrite):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, rewrite(old.read(name)) if "sheet1" in name else old.read(name))
    return stream.getvalue()


def test_a_sheets_stated_size_is_not_trusted(load, write):
    content = with_sheet(write["xlsx"](ROWS), lambda xml: xml.replace(b"A1:F3", b"A1:D2"))
    assert load(content, Z=13).graph.digest == CODE.graph.digest


HUGE = {
    "triplets": ("0 0 1\n0 1 2\n900000000 0 3", {"format": "triplets", "Z": 7}),
    "row lists": ("1 2\n3 900000000", {"format": "row-lists"}),
    "5G": (NR + "2 900000 1 2 3 4 5 6 7 8", {"Z": 384}),
    "tall header": ("6 3\n900000000\n" + TABLE, {}),
    "pchk": (np.array([0x5080, 10**9, 10**9, -1, 1, 0], "<i4").tobytes(), {}),
    "unpacked bytes": (lambda xml: xml + b" " * (1 << 26), {}),
    "tags": (lambda xml: xml.replace(b"</row>", b"<c/>" * 6_000_000 + b"</row>", 1), {}),
    "far cell": (lambda xml: xml.replace(b'"F1"', b'"XFD1"').replace(b'r="3"', b'r="99999"'), {}),
}


@pytest.mark.parametrize("kind", HUGE)
def test_what_is_too_large_is_refused_before_it_is_allocated(load, write, kind):
    content, options = HUGE[kind]
    load(small := write["xlsx"](ROWS), Z=13)
    content = with_sheet(small, content) if callable(content) else content
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="beyond the limit"):
            load(content, **options)
        assert tracemalloc.get_traced_memory()[1] < 1 << 21
    finally:
        tracemalloc.stop()
