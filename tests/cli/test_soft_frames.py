"""Frames as receivers give them: other levels and signs, raw dumps, and long captures."""

import gzip
import re
import tracemalloc

import numpy as np
import pytest

import gen
from gen.codes.formats.frames import capture, frame_text
from gen.codes.formats.frames.capture import Layout
from gen.codes.formats.frames.frames import read_frames
from sim.common.errors import InputError, QcliftWarning
from sim.common.files import atomic_file

pytestmark = pytest.mark.filterwarnings("error")

DECODER = ("--code", "tanner", "--decoder", "min-sum")
MIN_SUM = gen.DecoderSpec(rule="min-sum")


@pytest.fixture(scope="module")
def words(tanner):
    return gen.encode(tanner, random=6, seed=2)


@pytest.fixture(scope="module")
def llrs(tanner):
    return gen.encode(tanner, random=6, seed=2, channel="awgn", point=5)


def follow_advice(qclift, file):
    """Decode, adding the flag that each complaint names. Gives those flags, and the frames."""
    flags = []
    for _ in range(4):
        done = qclift("decode", file, *DECODER, *flags, "--json")
        complaint = done.err if done.status else "".join(done.json["warnings"])
        if not complaint:
            return " ".join(flags), done.json["values"]
        assert done.status == 2 or f"qclift: warning: {complaint}" in done.err
        flags += re.search(r"--[a-z-]+(?: (?:[\d.]+|\w+\d))?", complaint)[0].split()
    raise AssertionError(flags)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("llr.txt", ""),
        ("one-line.txt", ""),
        ("llr.f32", "--raw float32"),
        ("llr.i8", "--raw int8"),
        ("bits.u8", "--raw uint8"),
        ("soft-0-255.txt", "--offset-binary"),
        ("small-amplitude.txt", "--gain 20"),
        ("llr-positive-is-1.txt", "--flip-sign"),
    ],
)
def test_public_frames(qclift, data, name, flags):
    right = np.loadtxt(data / "frames/frames.right.txt").tolist()
    assert follow_advice(qclift, data / "frames" / name) == (flags, right)


def octets(llrs):
    return np.clip(np.rint(127.5 - 10 * llrs), 0, 255)


@pytest.mark.parametrize(
    ("form", "raw", "flags"),
    [
        (octets, None, "--offset-binary"),
        (lambda llrs: octets(llrs / 4), None, "--offset-binary"),
        (lambda llrs: octets(llrs) // 32, None, "--offset-binary 3"),
        (lambda llrs: octets(-llrs), "uint8", "--raw uint8 --offset-binary --flip-sign"),
        (lambda llrs: 1 / (1 + np.exp(llrs)), None, "--probabilities"),
        (lambda llrs: 1 / (1 + np.exp(-llrs)), None, "--probabilities --flip-sign"),
        (lambda llrs: -llrs / 1000, "float32", r"--raw float32 --gain \d+ --flip-sign"),
        (lambda llrs: np.rint(2 * llrs), "int8", "--raw int8"),
        (lambda llrs: llrs > 0, None, "--flip-sign"),
    ],
    ids=range(9),
)
def test_the_advice_leads_to_the_frames(qclift, tmp_path, words, llrs, form, raw, flags):
    if raw:
        form(llrs).astype(raw).tofile(tmp_path / "f")
    else:
        np.savetxt(tmp_path / "f", form(llrs))
    followed, frames = follow_advice(qclift, "f")
    assert re.fullmatch(flags, followed)
    assert frames == words.tolist()


@pytest.mark.parametrize("rule", ["gallager-b", "min-sum", "sum-product"])
def test_every_decoder_takes_every_kind_of_level(tanner, words, rule):
    spec, llrs = gen.DecoderSpec(rule=rule), 4.0 - 8 * words
    llrs[:, 7] *= -0.5
    for values, options in [
        (octets(llrs), {"offset_binary": True}),
        (words, {"probabilities": True}),
        (-llrs / 99, {"gain": 99, "flip_sign": True}),
        (np.where(llrs > 0, -8, 7), {"steps": True, "flip_sign": True}),
    ]:
        assert np.array_equal(gen.decode(tanner, values, decoder=spec, **options).bits, words)


def test_noise_gets_no_hint_at_the_sign(tanner, llrs):
    noise = np.random.default_rng(0).normal(0, 3, (8, 155))
    assert not gen.decode(tanner, noise, decoder=MIN_SUM).converged.any()
    with pytest.warns(QcliftWarning, match="leave --flip-sign out"):
        gen.decode(tanner, llrs, decoder=MIN_SUM, flip_sign=True)


@pytest.mark.parametrize("unsent", ["puncture", "shorten"])
def test_columns_that_are_not_sent_keep_their_meaning(tmp_path, tanner, unsent):
    code = gen.load_code(tanner, **{unsent: "0-30"})
    words = gen.encode(code, random=5, seed=1)
    values = octets(-gen.encode(code, random=5, seed=1, channel="awgn", point=9)).astype("u1")
    values.tofile(file := tmp_path / "f")
    options = {"decoder": MIN_SUM, "offset_binary": 8, "flip_sign": True}
    with pytest.raises(InputError, match=r"could be frames of 155 or 124.*--frame-size"):
        gen.decode(code, file, raw="uint8", **options)
    assert (gen.decode(code, file, raw="uint8", frame_size=124, **options).bits == words).all()
    assert (gen.decode(code, np.c_[np.full((5, 31), -9), values], **options).bits == words).all()


def test_a_last_part_is_left_out_only_when_the_size_is_told(tanner, words, llrs):
    with pytest.raises(InputError, match=r"no whole number of frames.*--frame-size"):
        gen.decode(tanner, llrs.ravel()[:-9], decoder=MIN_SUM)
    with pytest.warns(QcliftWarning, match="last 146 values"):
        decoded = gen.decode(tanner, llrs.ravel()[:-9], decoder=MIN_SUM, frame_size=155)
    assert np.array_equal(decoded.bits, words[:-1])


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (np.full(155, 256), {"offset_binary": 8}, "from 0 to 255, not 256"),
        (np.full(155, -0.5), {"probabilities": True}, "from 0 to 1, not -0.5"),
        (np.ones(155), {"gain": 2}, "leave --gain out"),
        (np.ones(155), {"gain": -1}, "--flip-sign"),
        (np.ones(155), {"steps": True, "probabilities": True}, "choose one"),
        (np.ones(155), {"frame_size": 154}, "155 values, not 154"),
        (np.ones((155, 310)), {}, "not in a column, or pass --frame-size"),
        (b"1.5 " * 155, {"raw": "float32"}, "leave --raw out"),
        (np.full(155, np.nan, "f4").tobytes(), {"raw": "float32"}, "nan is not a number"),
        (b"2.5 " * 155 + b"\n" + b"nan " * 154 + b"2", {}, "line 2: 'nan' is not a number"),
        (b"2," * 155 + b"\n3,," + b"2," * 154, {}, "line 2: cell 2 is empty"),
    ],
    ids=range(11),
)
def test_refusals(tmp_path, tanner, values, options, cause):
    if isinstance(values, bytes):
        (tmp_path / "f").write_bytes(values)
        values = tmp_path / "f"
    with pytest.raises(InputError, match=cause):
        gen.decode(tanner, values, decoder=MIN_SUM, **options)


LAYOUTS = {
    "one line": lambda rows: " ".join(map(str, rows.ravel())),
    "commas": lambda rows: ",".join(map(str, rows.ravel())),
    "decimal commas": lambda rows: ";".join(map(str, rows.ravel())).replace(".", ","),
    "a list": lambda rows: str(rows.ravel().tolist()),
    "lists": lambda rows: str(rows.tolist()),
    "uneven lines": lambda rows: "\r\n".join(
        "\t".join(map(str, part.ravel())) for part in np.split(rows, [1, 3])
    ),
    "pandas": lambda rows: (
        ",0,1,2,3,4,5,6\n"
        + "".join(f"{k},{','.join(map(str, row))}\n" for k, row in enumerate(rows))
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_long_text_is_read_in_pieces(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(frame_text, "_LONGEST_PIECE", 5000)
    rows = np.random.default_rng(0).normal(0, 3, (4000, 7)).round(2)
    (tmp_path / "f").write_bytes(gzip.compress(LAYOUTS[layout](rows).encode("utf-16"), 1))
    assert np.array_equal(read_frames(tmp_path / "f", [7], Layout()), rows)


@pytest.mark.parametrize("out", ["d.txt", "d.csv", "d.npy", "d.npz", "d.mat", None])
def test_blocks_join_up_in_every_output(qclift, tmp_path, monkeypatch, tanner, out):
    monkeypatch.setattr(capture, "BLOCK_VALUES", 1)
    np.save(tmp_path / "f.npy", gen.encode(tanner, random=700, channel="awgn", point=9))
    done = qclift("decode", "f.npy", *DECODER, "--messages", *(["--out", out] if out else []))
    (tmp_path / "stdout").write_text(done.out)
    messages = gen.encode(tanner, random=700)[:, tanner.encoder.info_positions]
    assert np.array_equal(read_frames(out or "stdout", [64], Layout()), messages)
    assert "Decoding ..." in done.err


@pytest.mark.parametrize("raw", ["float32", None])
def test_memory_does_not_grow_with_the_capture(tmp_path, monkeypatch, tanner, llrs, raw):
    monkeypatch.setattr(capture, "BLOCK_VALUES", 1 << 13)
    monkeypatch.setattr(capture, "_SPOOL_IN_MEMORY", 1)
    monkeypatch.setattr(frame_text, "_LONGEST_PIECE", 5000)
    content = llrs.astype("f4").tobytes() if raw else b"%.2f " * llrs.size % tuple(llrs.flat)
    peaks, fractions = [], []
    for copies in (1, 100, 400):
        (file := tmp_path / "f").write_bytes(content * copies)
        tracemalloc.start()
        decoded = gen.decode(
            tanner,
            file,
            decoder=MIN_SUM,
            raw=raw,
            out=tmp_path / f"{copies}.npy",
            progress=lambda step, fraction: fractions.append(fraction),
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert decoded.converged.sum() == 6 * copies
    assert peaks[2] < 1.2 * peaks[1]
    assert 0.7 < fractions[-1] < 1


def test_a_file_that_appears_meanwhile_is_not_overwritten(tmp_path):
    path = tmp_path / "out"
    with pytest.raises(InputError, match="already exists"), atomic_file(path, overwrite=False):
        path.write_text("mine")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_messages_may_be_a_raw_dump(qclift, tmp_path, tanner, words):
    words[:, tanner.encoder.info_positions].tofile(tmp_path / "m")
    done = qclift("encode", "m", "--code", "tanner", "--raw", "uint8", "--json")
    assert done.json["values"] == words.tolist()
