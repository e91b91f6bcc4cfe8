import numpy as np
import pytest

from gen.codes.formats.frames.capture import Layout
from gen.codes.formats.frames.frames import read_frames
from gen.jobs.decode import decode
from gen.jobs.reception import decoder_input
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec

TANNER = ("--code", "tanner")
MIN_SUM = DecoderSpec(rule="min-sum", llr_step=0.5)


@pytest.fixture
def messages(tmp_path):
    bits = np.random.default_rng(0).integers(0, 2, (6, 64))
    np.savetxt(tmp_path / "messages.txt", bits)
    return bits


def test_codewords_hold_their_messages(qclift, tanner, messages):
    done = qclift("encode", "messages.txt", *TANNER, "--json")
    words = np.array(done.json["values"])
    assert np.array_equal(words[:, done.json["info_positions"]], messages)
    assert not tanner.graph.syndrome(words).any()


@pytest.mark.parametrize(
    ("noise", "decoder", "file"),
    [
        ("--channel bsc --point 0.01", "", "y.txt"),
        ("--channel bsc --point 0.01", "--decoder min-sum", "y.csv"),
        ("--channel awgn --point 8", "", "y.mat"),
        ("--channel awgn --point 4", "--decoder min-sum", "y.npy"),
        ("--channel awgn --point 4", "--decoder sum-product", "y.txt"),
        ("--channel awgn --point 6 --puncture 0-9", "--decoder min-sum --puncture 0-9", "y.npz"),
    ],
)
def test_messages_survive_a_channel(qclift, messages, noise, decoder, file):
    qclift("encode", "messages.txt", *TANNER, *noise.split(), "--out", file)
    done = qclift("decode", file, *TANNER, *decoder.split(), "--messages", "--json")
    assert done.json["values"] == messages.tolist()
    assert all(done.json["converged"])
    assert any(done.json["iterations"])


def test_standard_output_holds_only_frames(qclift, tmp_path):
    words = qclift("encode", "--random", 3, *TANNER).out
    (tmp_path / "words").write_text(words)
    assert len(words.splitlines()) == 3
    assert qclift("decode", "words", *TANNER).out == words


def test_a_positive_llr_is_a_zero(tanner):
    word = tanner.encoder.random_codewords(1, np.random.default_rng(1))
    for spec in (MIN_SUM, DecoderSpec()):
        assert np.array_equal(decode(tanner, 3.5 - 7.0 * word, decoder=spec).bits, word)


def test_llrs_are_quantised_unless_they_are_steps(tanner):
    llrs = np.resize([1, -2, -8], 155)
    assert decoder_input(tanner.graph, MIN_SUM, llrs)[0, :3].tolist() == [2, -4, -7]
    assert decoder_input(tanner.graph, MIN_SUM, llrs, steps=True)[0, :3].tolist() == [1, -2, -8]
    with pytest.raises(InputError, match="from -8 to 7, not -16"):
        decoder_input(tanner.graph, MIN_SUM, llrs * 2, steps=True)


@pytest.mark.parametrize(
    "text", ["1011\n0110", "1\n0\n1\n1\n0\n1\n1\n0\n", "\ufeffFrames\r\n1;0;1;1\r\n0;1;1;0\r\n"]
)
def test_layouts_of_frames(tmp_path, text):
    (tmp_path / "f").write_bytes(text.encode())
    assert read_frames(tmp_path / "f", [4], Layout()).tolist() == [[1, 0, 1, 1], [0, 1, 1, 0]]


@pytest.mark.parametrize(
    ("command", "text", "cause"),
    [
        ("encode", "0 " * 63, "a row has 63 values, but this code needs 64"),
        ("encode", "0 " * 63 + "2", "line 1: 2 is not a bit"),
        ("decode", "0 1 " * 77 + "11", "value 155: 11 is not a bit"),
        ("decode", ("0 1 " * 155 + "\n") * 155, "each frame in a row"),
        ("decode", "0\n" * 156, "no whole number of frames"),
        ("decode", "0 " * 155 + "\n" + "0 " * 20, "line 2: 20 entries"),
        ("decode", "2.5 " * 154 + "nan", "'nan' is not a number"),
    ],
    ids=range(7),
)
def test_bad_frames(qclift, tmp_path, command, text, cause):
    (tmp_path / "f").write_text(text)
    done = qclift(command, "f", *TANNER)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
