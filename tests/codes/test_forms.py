"""Random codes, written in each form with each mark and label, read back as themselves."""

import io
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gen.codes.code import Code

pytestmark = pytest.mark.filterwarnings("error")

SEEDS = st.integers(0, 10**6)
MARKS = [-1, "-", "NaN", "Inf", "∞", "", 255, 65535, 2**32 - 1]
CELLED = ["tabs", "commas", "semicolons", "markdown", "latex", "xlsx"]
LABELS = {
    "none": (None, None, None),
    "header": (None, "c{}".format, None),
    "row names": (None, None, "r{}".format),
    "names": ("", "V{}".format, "check{}".format),
    "named numbers": ("row", "c{}".format, lambda row: row + 1),
    "word and numbers": ("layer", int, int),
    "pandas": ("", int, int),
    "numbers from 1": ("", lambda column: column + 1, lambda row: row + 1),
    "numbers and names": ("", int, "r{}".format),
}


def random_table(rng):
    """A wide table with -1 for an empty block, no empty row or column, and no row of labels."""
    Z, rows = int(rng.integers(5, 200)), int(rng.integers(2, 6))
    table = rng.integers(0, Z, (rows, int(rng.integers(rows + 2, 12))))
    empty = rng.random(table.shape) < rng.choice([0.1, 0.6])
    empty[rng.integers(0, rows, table.shape[1]), np.arange(table.shape[1])] = False
    empty[np.arange(rows), rng.integers(0, table.shape[1], rows)] = False
    table[1, 0], empty[1, 0] = 4, False
    return np.where(empty, -1, table), Z


def labelled(rows, labels):
    corner, column_label, row_label = LABELS[labels]
    header = [list(map(column_label, range(len(rows[0]))))] if column_label else []
    if not row_label:
        return header + rows
    return [[corner, *line] for line in header] + [[row_label(k), *r] for k, r in enumerate(rows)]


def same(read, code):
    return (read.Z, read.graph.digest) == (code.Z, code.graph.digest)


@pytest.mark.parametrize("form", ["spaces", "matlab", "c", *CELLED])
def test_tables_with_each_mark_and_label(load, write, form):
    rng, source = np.random.default_rng(0), form in ("matlab", "c")
    marks = [mark for mark in MARKS if mark != "" or form in CELLED]
    labels = ["none"] * 5 if source else LABELS
    for mark, label in itertools.product(marks, labels):
        table, Z = random_table(rng)
        rows = [[mark if shift < 0 else shift for shift in row] for row in table.tolist()]
        content = write[form](labelled(rows, label))
        read = load(content, Z=Z, variable="H" if source else None)
        assert same(read, Code.from_exponents(table, Z=Z)), (mark, label, content)


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("form", ["spaces", "commas", "markdown"])
def test_dense_matrices_with_each_label(load, write, form, labels):
    dense = np.random.default_rng(1).integers(0, 2, (5, 9))
    assert np.array_equal(load(write[form](labelled(dense.tolist(), labels))).dense(), dense)


@pytest.mark.parametrize(
    ("dtype", "mark"),
    [("f4", np.nan), ("f8", np.inf), ("u1", 255), ("u2", 65535), ("u8", 2**64 - 1)],
)
@settings(max_examples=10)
@given(seed=SEEDS)
def test_arrays_with_each_mark(load, dtype, mark, seed):
    table, Z = random_table(np.random.default_rng(seed))
    array = np.maximum(table, 0).astype(dtype)
    array[table < 0] = mark
    np.save(stream := io.BytesIO(), array)
    assert same(load(stream.getvalue(), Z=Z), Code.from_exponents(table, Z=Z))


@pytest.mark.parametrize(
    ("form", "cell"),
    [
        *(("spaces", cell) for cell in ("{}&{}", "{}+{}", "{},{}", "({}, {})")),
        *((form, "{}, {}") for form in ("tabs", "markdown", "latex", "xlsx")),
        ("commas", '"{},{}"'),
        ("c", "{{{}, {}}}"),
    ],
)
@settings(max_examples=12)
@given(seed=SEEDS)
def test_sums_of_circulants(load, write, form, cell, seed):
    rng = np.random.default_rng(seed)
    table, Z = random_table(rng)
    second = np.where(rng.random(table.shape) < 0.7, (table + rng.integers(1, Z)) % Z, -1)
    second[table < 0], second[1, 0] = -1, 3
    rows = [
        [cell.format(a, b) if b >= 0 else a for a, b in zip(*pair, strict=True)]
        for pair in zip(table.tolist(), second.tolist(), strict=True)
    ]
    blocks = [(*at, part[at]) for part in (table, second) for at in np.ndindex(table.shape)]
    code = Code.from_blocks(table.shape, [block for block in blocks if block[2] >= 0], Z=Z)
    assert same(load(write[form](rows), Z=Z, variable="H" if form == "c" else None), code)


@settings(max_examples=60)
@given(
    seed=SEEDS,
    origin=st.sampled_from([0, 1]),
    shuffled=st.booleans(),
    form=st.sampled_from(["spaces", "commas", "c", "markdown"]),
    header=st.sampled_from([None, ["row", "column", "shift"], ["column", "row", "shift"]]),
)
def test_triplets(load, write, seed, origin, shuffled, form, header):
    table, Z = random_table(rng := np.random.default_rng(seed))
    code = Code.from_exponents(table, Z=Z)
    blocks = (rng.permutation(code.blocks) if shuffled else code.blocks) + (origin, origin, 0)
    rows = blocks.tolist()
    if header and form != "c":
        rows = [header, *blocks[:, [1, 0, 2] if header[0] == "column" else [0, 1, 2]].tolist()]
    variable = "H" if form in ("c", "xlsx") else None
    assert same(load(write[form](rows), Z=Z, format="triplets", variable=variable), code)


@settings(max_examples=60)
@given(
    seed=SEEDS,
    style=st.sampled_from([(0, None), (1, None), (0, -1), (1, 0), (1, "")]),
    front=st.sampled_from(["", "label", "count"]),
)
def test_lists_of_each_checks_columns(load, write, seed, style, front):
    table, _ = random_table(np.random.default_rng(seed))
    code, (origin, padding) = Code.from_exponents(np.where(table < 0, -1, table % 5), Z=5), style
    rows = [(code.graph.variables_of(check) + origin).tolist() for check in range(code.m)]
    width = max(map(len, rows)) * (padding is not None)
    fronts = [
        {"": [], "label": [f"{k}:"], "count": [len(row)]}[front] for k, row in enumerate(rows)
    ]
    rows = [
        [*a, *row, *[padding] * (width - len(row))] for a, row in zip(fronts, rows, strict=True)
    ]
    read = load(write["commas"](rows), format="row-lists")
    assert read.graph.digest == code.graph.digest


@settings(max_examples=30)
@given(seed=SEEDS)
def test_neals_pchk(load, write, seed):
    dense = np.random.default_rng(seed).random((5, 9)) < 0.3
    dense[2, 3] = True
    assert np.array_equal(load(write["pchk"](dense)).dense(), dense)


NR_SETS = [
    [2, 4, 8, 16, 32, 64, 128, 256],
    [3, 6, 12, 24, 48, 96, 192, 384],
    [5, 10, 20, 40, 80, 160, 320],
    [7, 14, 28, 56, 112, 224],
    [9, 18, 36, 72, 144, 288],
    [11, 22, 44, 88, 176, 352],
    [13, 26, 52, 104, 208],
    [15, 30, 60, 120, 240],
]


@pytest.mark.parametrize("index", range(8))
def test_5g_tables_for_every_lifting_size(warned, write, index):
    rng = np.random.default_rng(index)
    places = [(r, c) for r in range(4) for c in [*sorted(rng.choice(7, 5, replace=False)), 7 + r]]
    shifts = rng.integers(0, 384, (len(places), 8))
    forms = itertools.cycle(["semicolons", "spaces", "latex", "xlsx", "commas"])
    for Z, form, repeats in zip(NR_SETS[index], forms, itertools.cycle([False, True])):
        rows = [["Row index", "Column index", "Set index"], ["", "", *range(8)]]
        for k, ((row, column), sets) in enumerate(zip(places, shifts.tolist(), strict=True)):
            rows.append([row if repeats or k % 6 == 0 else "", int(column), *sets])
        read, doubts = warned(write[form](rows), Z=Z)
        assert same(read, Code.from_blocks((4, 11), np.c_[places, shifts[:, index]], Z=Z))
        assert "not a whole base graph" in doubts[0]
        assert f"--puncture 0-{2 * Z - 1}" in doubts[1]


@pytest.mark.parametrize(
    ("n", "lines", "style"),
    [(16200, 20, "plain"), (16200, 35, "counted"), (32400, 18, "padded"), (64800, 40, "plain")],
)
def test_dvb_addresses_check_what_the_standards_encoder_makes(load, write, n, lines, style):
    rng, k = np.random.default_rng(lines), 360 * lines
    m, weights = n - k, [8] * (lines // 2) + [3] * (lines - lines // 2)
    residues = rng.permutation(np.arange(sum(weights)) % (m // 360))
    addresses = residues + rng.permutation(360)[: len(residues)] * (m // 360)
    table = [part.tolist() for part in np.split(addresses, np.cumsum(weights)[:-1])]
    rows = [[len(row)] * (style == "counted") + row for row in table]
    rows = [row + [0] * (8 - len(row)) for row in rows] if style == "padded" else rows
    code = load(write["tabs"](rows), format="dvb")

    message, parity = rng.integers(0, 2, k), np.zeros(m, int)
    for bit in np.flatnonzero(message):
        parity[(np.array(table[bit // 360]) + bit % 360 * (m // 360)) % m] ^= 1
    assert (code.n, code.m, code.graph.edges) == (n, m, 360 * sum(weights) + 2 * m - 1)
    assert not code.graph.syndrome(np.r_[message, np.cumsum(parity) % 2]).any()


@settings(max_examples=30)
@given(seed=SEEDS, smaller=st.integers(2, 5))
def test_wimax_scaling(load, write, seed, smaller):
    table, Z = random_table(np.random.default_rng(seed))
    scaled = np.where(table > 0, np.floor(table * smaller / Z), table)
    read = load(write["spaces"](table.tolist()), Z=smaller, scale_from=Z)
    assert same(read, Code.from_exponents(scaled, Z=smaller))
