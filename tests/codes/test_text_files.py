import gzip
import textwrap
import tracemalloc

import numpy as np
import pytest

from gen.codes.code import Code
from sim.common.errors import InputError

H = [[1, 1, 0, 1, 0], [0, 1, 1, 0, 0], [1, 0, 1, 0, 1]]
ALIST = "5 3\n2 3\n2 2 2 1 1\n3 2 3\n1 3\n1 2\n2 3\n1 0\n3 0\n1 2 4\n2 3 0\n1 3 5\n"
DENSE = "1 1 0 1 0\n0 1 1 0 0\n1 0 1 0 1\n"
MARKET = (
    "%%MatrixMarket matrix coordinate pattern general\n3 5 8\n"
    "1 1\n1 2\n1 4\n2 2\n2 3\n3 1\n3 3\n3 5\n"
)
TABLE = "0 -1 2 3\n4 0 -1 1\n"
EXPANDED = Code.from_exponents([[0, -1, 2, 3], [4, 0, -1, 1]], Z=5).dense().tolist()
CLEAN = {
    "alist": (ALIST, None, H),
    "dense": (DENSE, None, H),
    "market": (MARKET, None, H),
    "qc": ("4 2 5\n\n" + TABLE, None, EXPANDED),
    "exponents": (TABLE, 5, EXPANDED),
}


def each_number(text, form):
    def line(numbers):
        return numbers if "%" in numbers else " ".join(form(int(x)) for x in numbers.split())

    return "\n".join(map(line, text.split("\n")))


SAVED = {
    "as it is": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("Prüfmatrix\n" + text.replace("-", "–")).encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "title and footer": lambda text: f"802.11n code, rate 1/2\nZ = 27\n{text}Source: page 12",
    "comments": lambda text: "# 1 2 3\n" + text.replace("\n", " // 4 5\n"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "semicolons": lambda text: text.replace(" ", ";") + ";;;\n",
    "tabs": lambda text: text.replace(" ", "\t"),
    "floats": lambda text: each_number(text, "{:.3e}".format),
    "decimal commas": lambda text: each_number(text, "{},0".format).replace(" ", ";"),
    "quotes": lambda text: each_number(text, '"{}"'.format).replace(" ", ","),
    "typography": lambda text: text.replace("-", "−").replace(" ", "\u00a0"),
    "code fence": lambda text: f"```text\n{text}```",
    "no final newline": str.rstrip,
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("format", CLEAN)
def test_how_a_file_was_saved_changes_nothing(load, format, saved):
    text, Z, expected = CLEAN[format]
    assert load(SAVED[saved](text), Z=Z).dense().tolist() == expected


@pytest.mark.parametrize(
    "text",
    [
        ALIST.replace(" 0", ""),
        " ".join(ALIST.split()),
        textwrap.fill(ALIST, 9),
        "5 3\n2 3\n2 2 2 1 1\n3 2 3\n0 2\n0 1\n1 2\n0\n2\n0 1 3\n1 2\n0 2 4\n",
        "H = [1 1 0 1 0; 0 1 1 0 0; 1 0 1 0 1];",
        "H = sparse([1, 1, 0, ...\n 1, 0\n0, 1, 1, 0, 0\n1, 0, 1, 0, 1]);",
        "1 1 0 1 0; 0 1 1 0 0; 1 0 1 0 1",
        "int H[3][5] = {\n{1,1,0,1,0},\n{0,1,1,0,0},\n{1,0,1,0,1}};",
        str(H),
        np.array_repr(np.array(H, np.uint8), max_line_width=18),
        "11010\n01100\n10101\n",
        "3 5\n" + DENSE,
        "0,1,2,3,4\n" + DENSE.replace(" ", ","),
        DENSE.replace("1", "TRUE").replace("0", "FALSE"),
        "%%MatrixMarket matrix array real general\n3 5\n" + "\n".join(map(str, np.ravel(H, "F"))),
    ],
)
def test_other_spellings_of_a_matrix(load, text):
    assert load(text).dense().tolist() == H


@pytest.mark.parametrize(
    "text",
    [
        "0 - 2 3\n4 0 - 1",
        "0 -11 2 3\n4 0 -11 1",
        "| a | b | c | d |\n|---|---|---|---|\n| 0 | - | 2 | 3 |\n| 4 | 0 | - | 1 |",
        "2 4 5\n" + TABLE,
    ],
)
def test_other_spellings_of_an_exponent_table(load, text):
    assert load(text, Z=5).dense().tolist() == EXPANDED


def test_a_sum_of_circulants(load):
    assert load("2 1 3\n0&1 2").blocks.tolist() == [[0, 0, 0], [0, 0, 1], [0, 1, 2]]


@pytest.mark.parametrize(
    ("text", "Z", "cause"),
    [
        ("", None, "no rows of numbers"),
        (ALIST[:-6], None, "line 11: .*cut short"),
        (ALIST[:14], None, "line 3: .*cut short"),
        (ALIST + "2 3\n", None, "line 13: numbers go on"),
        (ALIST.replace("1 2 4", "1 2 5"), None, r"line 10: .*disagree.*\(line 9\)"),
        (ALIST.replace("1 2 4", "1 2 9"), None, "line 10: 9 is beyond"),
        (ALIST.replace("1 2 4", "1 2 2"), None, "line 10: 2 is listed twice"),
        (ALIST.replace("1 2 4", "1 2"), None, "line 10: 2 entries, but the weight of row 1 is 3"),
        (ALIST.replace("3 2 3", "3 3 3"), None, "line 4: the column weights add up to 8"),
        (DENSE.replace("0 1 1 0 0", "0 1 1 0"), None, "line 2: 4 entries, where line 1 has 5"),
        ("l" + DENSE[1:], None, "line 1: 'l' is not a number"),
        ("#DIV/0!" + DENSE[1:], None, "line 1: '#DIV/0!' is not a number"),
        ("NaN" + TABLE[1:], 5, "line 1: -1 and NaN cannot both mark an empty block"),
        ("0.5" + DENSE[1:], None, "line 1: 0.5 is not a whole number"),
        (f"H = [{DENSE}];\nG = [{DENSE}];", None, "several arrays.*'H', 'G'.*--variable"),
        ("[" + DENSE, None, "inside a bracket"),
        ("[[1 0 ... 1 1]\n [0 1 ... 0 1]]", None, "line 1: '...' is not a number"),
        (f"{DENSE}and\n{DENSE}", None, "line 4: text between rows"),
        ("1,,2,3\n4,0,-1,1", 5, "line 2: -1 and an empty cell cannot both mark"),
        ("1\t\t2\t3\n4\t0\t\t\t1", 5, "line 1: cells are empty, but the rows differ"),
        (TABLE, None, "line 1: -1 is neither.*--Z"),
        ("0 -1 2 3\n4 0 -2 1", 5, "line 2: -2 and -1 cannot both mark an empty block"),
        ("0 1&6 2 3", 5, "line 1: 6 repeats a shift"),
        (DENSE, 5, "pass --format exponents"),
        ("3 1 4\n0 1 2", 5, "line 1: .*header or a row of exponents: pass --format exponents"),
        ("4 2 5\n" + TABLE, 7, "--Z 7 does not fit.*size 5"),
        ("4 3 5\n" + TABLE, None, "line 3: .*cut short"),
        ("4 1 5\n" + TABLE, None, "line 3: .*puncturing line"),
        ("4 2 5\n" + TABLE + "0 0 0 0", None, "line 4: .*no column to send"),
        ("1 0\n1 1\n0 1", None, "looks transposed: pass --transpose"),
        (MARKET[:-4], None, "line 9: the file is cut short"),
        (MARKET.replace("3 5\n", "3 6\n"), None, "line 10: 6 is outside"),
        (MARKET.replace("3 5\n", "1 1\n"), None, "line 10: this entry was given before"),
        (MARKET.replace("pattern", "complex"), None, "line 1: expected"),
        (b"\x7fELF\x02\x01\x01\0\x01", None, "neither text nor"),
        (gzip.compress(ALIST.encode(), mtime=0)[:-9], None, "gzip data is damaged"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(load, text, Z, cause):
    with pytest.raises(InputError, match=f"my code.*{cause}"):
        load(text, Z=Z)


def test_the_flags_settle_what_is_ambiguous(load):
    assert load(DENSE, Z=5, format="exponents").n == 25
    assert load(DENSE, Z=1, format="dense").dense().tolist() == H
    assert load("3 1 4\n0 1 2", Z=5, format="exponents").block_shape == (2, 3)
    assert load("3 1 4\n0 1 2", Z=4, format="qc").block_shape == (1, 3)
    assert load("0 4\n-1 0\n2 -1\n3 1", Z=5, transpose=False).m == 20
    assert load("0 1\n-1 0\n3 -1\n2 4", Z=5, transpose=True).dense().tolist() == EXPANDED


@pytest.mark.parametrize(
    "text",
    [
        "2000000000 1000000000\n3 6\n3 3 3",
        "1000000 500000\n3 6\n3 3 3",
        "4 2 1000000000\n" + TABLE,
        "%%MatrixMarket matrix coordinate pattern general\n9 9 9000000000\n1 1",
        "%%MatrixMarket matrix array real general\n1000000 1000000\n1",
    ],
)
def test_a_huge_header_allocates_nothing(load, text):
    load(MARKET)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"beyond the limit|cut short"):
            load(text)
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()
