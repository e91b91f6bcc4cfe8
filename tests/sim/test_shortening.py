"""Shortened columns are 0 in every word, are not sent, and reach the decoder as its strongest 0."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from gen import DecoderSpec, decode, encode, fer, load_code
from gen.codes.code import Code
from gen.design.lifting.constraints import Space, as_single_circulants
from gen.design.proof.bounds import prove_j
from gen.design.structure.hunt import hunt
from gen.design.work import SECOND, Work
from sim import model
from sim.channel import channels
from sim.common.errors import InputError

SPECS = {
    "gallager": DecoderSpec(iterations=10),
    "min-sum": DecoderSpec(rule="min-sum", iterations=10),
    "wide": DecoderSpec(rule="min-sum", iterations=10, llr_bits=8, message_bits=8, llr_step=0.1),
    "hard": DecoderSpec(rule="min-sum", iterations=10, llr_bits=1),
    "float": DecoderSpec(rule="sum-product", iterations=10),
}


@pytest.fixture
def short():
    return load_code("tanner", shorten="10-49")


def test_the_words_are_those_of_the_whole_code_with_zeros_there(short):
    whole = load_code("tanner")
    assert (short.k, short.Z, short.rate) == (whole.k - 40, 31, 24 / 115)
    words = encode(short, random=50)
    assert not words[:, 10:50].any()
    assert np.array_equal(whole.encoder.encode(words[:, whole.encoder.info_positions]), words)


@pytest.mark.parametrize("name", SPECS)
def test_frames_may_hold_or_omit_the_columns(short, name):
    llrs = encode(short, random=20, channel="awgn", point=12)
    assert llrs.shape == (20, 115)
    padded = np.full((20, 155), -9.0)
    padded[:, short.graph.sent] = llrs
    for frames in (llrs, padded):
        decoded = decode(short, frames, decoder=SPECS[name])
        assert np.array_equal(decoded.bits, encode(short, random=20))


@pytest.mark.parametrize("name", SPECS)
@pytest.mark.parametrize(("channel", "x"), [("bsc", 0.12), ("awgn", 2.0)])
def test_fer_agrees_with_frames_made_one_by_one(short, name, channel, x):
    spec, rng, frames = SPECS[name], np.random.default_rng(0), 4000
    words = short.encoder.random_codewords(frames, rng)
    received = channels.transmit(short.graph, spec, words, channel, x, short.rate, rng)
    wrong = (model.decode(short.graph, spec, received).bits != words).any(axis=1).mean()
    (curve,) = fer(short, decoder=spec, channel=channel, points=[x], min_errors=2000)
    assert curve.rate == 24 / 115
    assert curve.points[0].fer == pytest.approx(wrong, abs=4 * np.sqrt(wrong / frames))


def test_the_hunt_keeps_out_of_them():
    whole = load_code("regular:96,3,6")
    lightest = hunt(whole, Work(SECOND / 5)).lightest_codeword
    short = load_code(whole, shorten=lightest[:2].tolist())
    classes = hunt(short, Work(SECOND / 5)).classes
    assert any(kind.b == 0 for kind in classes)
    assert not any(short.graph.shortened[kind.sets].any() for kind in classes)


def test_the_proof_counts_only_errors_in_sent_columns():
    code = load_code([[0, 0, 0, 0, 0], [0, 1, 2, 3, 4], [0, 2, 4, 6, 1]], Z=7, shorten="3-8")
    floor = prove_j(code, SPECS["gallager"])
    patterns = np.array([*itertools.combinations(np.flatnonzero(code.graph.sent), floor.j_lower)])
    frames = np.zeros((len(patterns), code.n), np.uint8)
    np.put_along_axis(frames, patterns, 1, axis=1)
    failures = model.decode(code.graph, SPECS["gallager"], frames).bits.any(axis=1).sum()
    assert floor.n_j == failures > 0


def bound_degrees(code):
    return sorted(code.graph.without_shortened_edges().check_degrees)


def test_a_lift_shortens_every_copy_in_each_of_its_forms(short):
    lifted = short.lift(3, np.arange(15)[:, None])
    assert np.flatnonzero(lifted.graph.shortened).tolist() == list(range(30, 150))
    for same in (lifted.flattened(), Code.from_dict(lifted.to_dict())):
        assert same.graph.digest == lifted.graph.digest
    single = Space(short, 3, per_block=True, keep_qc=True).lift(np.arange(15) ** 2)
    assert bound_degrees(as_single_circulants(single)) == bound_degrees(single)
    assert as_single_circulants(single).k == single.k
    assert load_code(lifted, shorten="1").graph.shortened.sum() == 120 + 1
    assert short.graph.digest != load_code("tanner").graph.digest


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shorten": "0-155"}, "cannot shorten 0-155"),
        ({"shorten": "0-154"}, "no column to send"),
        ({"shorten": "first"}, "--shorten takes columns"),
        ({"shorten": "30-31", "puncture": "31-61"}, "column 31 cannot be both"),
        ({"shorten": "0-30", "puncture": "31-154"}, "no column to send"),
    ],
)
def test_bad_columns_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        load_code("tanner", **options)


def test_a_build_can_be_shortened_afterwards(qclift):
    core = Path(__file__).parents[1] / "stored" / "format-2" / "core"
    whole, flags = load_code(core), ["--points", 3, "--max-frames", 100, "--json"]
    run = qclift("fer", "--code", core, "--shorten", "0-2", *flags)
    (curve,) = run.json["curves"]
    assert (curve["k"], curve["rate"]) == (whole.k - 3, (whole.k - 3) / (whole.n - 3))
