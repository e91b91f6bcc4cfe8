"""Whatever a file holds, reading it gives a code or an InputError."""

import contextlib
import io
import random
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gen.codes.code import Code
from gen.codes.formats.frames.capture import Layout
from gen.codes.formats.frames.frames import frames_text, read_frames
from gen.codes.formats.matrices.writing import WRITERS
from gen.jobs.reception import decoder_input
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec

pytestmark = pytest.mark.filterwarnings("error", "ignore::gen.QcliftWarning")

ROUNDS = 150
MIN_SUM = DecoderSpec(rule="min-sum")
SAMPLE = Code.from_exponents([[0, 1, -1, 2], [2, 0, 1, 0]], Z=3)
PIECES = [*"0123459 \n\n\t,;&-.e[]{}#%=|x", "-1", "1e999", "9" * 30, "inf", "...", "\0", "−"]


def written(format, code=SAMPLE):
    content = WRITERS[format](code)
    return content.encode() if isinstance(content, str) else content


@st.composite
def damaged(draw, content):
    for _ in range(draw(st.integers(1, 3))):
        place, lost = draw(st.integers(0, len(content))), draw(st.sampled_from([0, 1, 2, 9, 999]))
        piece = draw(st.sampled_from(["", *PIECES])).encode()
        content = content[:place] + piece + content[place + lost :]
    return content


@pytest.mark.parametrize("format", WRITERS)
@settings(max_examples=150)
@given(draws=st.data(), Z=st.sampled_from([None, 3]))
def test_damaged_files(load, format, draws, Z):
    with contextlib.suppress(InputError):
        assert load(draws.draw(damaged(written(format))), Z=Z).graph.edges > 0


ROWS = [[3, 0, 7, "", 0], [0, 1, "", 4, 5], [9, 2, 6, 8, 11]]
MORE_PIECES = [*"()\\:+'\"∞$", "\\\\", "NaN", "65535", "r1", "/*", "\\end{", "0x", ", "]
SOURCES = {
    "labels": ("commas", [["", *range(5)], *([k, *row] for k, row in enumerate(ROWS))], None),
    "names": ("markdown", [list("xabcde"), *([f"r{k}", *row] for k, row in enumerate(ROWS))], None),
    "latex": ("latex", ROWS, None),
    "matlab": ("matlab", [[0, "NaN", 2], [3, 4, 5]], None),
    "nested pairs": ("c", [["{0, 3}", "{1, 5}", -1], ["{4, 7}", 2, "{2, 3}"]], None),
    "pairs": ("tabs", [["0, 3", "1, 5", -1], ["4, 7", 2, "2, 3"]], None),
    "tall header": ("spaces", [[3, 2], [2, 3], [13], [0, 1, 2], [3, 4, 5]], None),
    "triplets": ("spaces", SAMPLE.blocks.tolist(), "triplets"),
    "row lists": ("spaces", [SAMPLE.graph.variables_of(c) for c in range(6)], "row-lists"),
    "5G": ("semicolons", [["" if k % 5 else k // 5, k % 5, *range(8)] for k in range(15)], "nr"),
    "DVB": ("commas", [[k, 900 * k + 50] for k in range(9)], "dvb"),
    "workbook": ("xlsx", ROWS, None),
    "pchk": ("pchk", SAMPLE.dense(), None),
}


def mutated(content, rng):
    pieces = ["", *PIECES, *MORE_PIECES]
    for _ in range(rng.randint(1, 3)):
        place, lost = rng.randint(0, len(content)), rng.choice([0, 0, 1, 1, 2, 9, 999])
        content = content[:place] + rng.choice(pieces).encode() + content[place + lost :]
    return content


def with_a_part_mutated(workbook, rng):
    """The zip stays whole, so that the damage gets as far as the XML."""
    stream, part = io.BytesIO(), rng.choice(["sheet1", "sheet1", "workbook.xml", "styles"])
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            new.writestr(name, mutated(old.read(name), rng) if part in name else old.read(name))
    return stream.getvalue()


@pytest.mark.parametrize("kind", SOURCES)
def test_damaged_tables_and_lists(load, write, kind):
    (form, rows, format), rng = SOURCES[kind], random.Random(0)
    content = write[form](rows)
    content = content.encode() if isinstance(content, str) else content
    for trial in range(ROUNDS):
        damage = with_a_part_mutated if form == "xlsx" and trial % 2 else mutated
        options = {
            "Z": rng.choice([None, 13]),
            "format": rng.choice([None, format]),
            "variable": "H" if form in ("c", "matlab") else None,
            "header": rng.choice([None, None, None, True]),
            "row_labels": rng.choice([None, None, None, True]),
        }
        with contextlib.suppress(InputError):
            assert load(damage(content, rng), **options).graph.edges > 0


def test_any_text_in_any_format(load):
    rng, pieces = random.Random(0), PIECES + MORE_PIECES + ["0 ", "1 ", "2 ", "3 ", "\n", ","] * 12
    for _ in range(5 * ROUNDS):
        format = rng.choice([None, None, "qc", "triplets", "row-lists", "nr", "dvb"])
        text = "".join(rng.choices(pieces, k=rng.randint(1, 25)))
        with contextlib.suppress(InputError):
            assert load(text, Z=rng.choice([None, 2]), format=format).graph.edges > 0


@pytest.mark.parametrize("raw", [None, "float32", "int8", "uint8"])
def test_damaged_frames(tmp_path, raw):
    rng, file = random.Random(0), tmp_path / "frames"
    llrs = np.random.default_rng(0).normal(0, 3, (3, SAMPLE.n)).round(1)
    np.save(npy := io.BytesIO(), llrs)
    contents = [frames_text(llrs), str(llrs.tolist()).encode(), npy.getvalue()]
    contents = [np.abs(llrs).astype(raw).tobytes()] if raw else contents
    meanings = [{}, {"offset_binary": 4}, {"probabilities": True}, {"gain": 9}, {"steps": True}]
    for _ in range(ROUNDS):
        file.write_bytes(mutated(rng.choice(contents), rng))
        options = {"raw": raw, "frame_size": rng.choice([None, SAMPLE.n]), **rng.choice(meanings)}
        with contextlib.suppress(InputError):
            assert decoder_input(SAMPLE.graph, MIN_SUM, file, **options).shape[1] == SAMPLE.n


@settings(max_examples=500)
@given(
    pieces=st.lists(st.sampled_from(PIECES + ["1 ", "2 ", "3 ", "0 "] * 6), max_size=30),
    Z=st.sampled_from([None, 2]),
    format=st.sampled_from([None, None, "alist", "qc", "exponents", "dense"]),
)
def test_any_text(load, tmp_path, pieces, Z, format):
    with contextlib.suppress(InputError):
        assert load("".join(pieces), Z=Z, format=format).graph.edges > 0
    with contextlib.suppress(InputError):
        assert read_frames(tmp_path / "my code", [2], Layout()).shape[1] == 2


@settings(max_examples=300)
@given(content=damaged(written("alist")))
def test_a_damaged_alist_is_never_another_code(load, content):
    with contextlib.suppress(InputError):
        assert load(content).graph.digest == SAMPLE.graph.digest


@pytest.mark.parametrize("format", ["alist", "qc", "mtx", "npz", "txt", "csv"])
@settings(max_examples=60)
@given(m=st.integers(1, 6), n=st.integers(2, 6), Z=st.integers(1, 3), seed=st.integers(0, 999))
def test_what_is_written_reads_back(load, format, m, n, Z, seed):
    ones = np.random.default_rng(seed).random((m, n, Z)) < 0.4
    ones[0, 0, 0] = True
    code = Code.from_blocks((m, n), np.argwhere(ones), Z=Z)
    assert load(written(format, code), transpose=False).graph.digest == code.graph.digest
