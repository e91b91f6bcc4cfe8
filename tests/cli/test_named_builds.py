"""The standards' codes, from their names to verified cores that give the published words."""

import json
from dataclasses import replace

import numpy as np
import pytest

import gen
from gen.codes.code import Code, Conventions
from gen.jobs.verify.cores import examiners_of
from hdl_tests.run import Simulation


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def published(data, name):
    lines = map(json.loads, (data / "vectors" / "codewords.jsonl").read_text().splitlines())
    pairs = [(line["message"], line["codeword"]) for line in lines if line["code"] == name]
    return [
        np.array([[*map(int, text)] for text in side], np.uint8)
        for side in zip(*pairs, strict=True)
    ]


@pytest.mark.filterwarnings("ignore::gen.QcliftWarning")
@pytest.mark.parametrize(
    "name",
    [
        "nr:bg2,9",
        slow("wifi:648,2/3"),
        slow("wimax:672,2/3A"),
        slow("ccsds-tc:128"),
        slow("ar4ja:1024,4/5"),
        slow("ccsds-c2"),
        slow("dvb-s2:short,1/2"),
        slow("10gbase-t"),
    ],
)
def test_a_family_s_cores_pass_verify_and_encoder_v_gives_the_published_words(data, name, tmp_path):
    spec = gen.DecoderSpec(rule="min-sum", iterations=10, message_bits=5)
    options = gen.HardwareOptions(sent_only=True)
    built = gen.build(name, decoder=spec, hardware=options, effort=0.01, out=tmp_path / "core")
    assert gen.verify(built, frames=32, bench="compiled")["mismatches"] == 0
    if name != "10gbase-t":  # It has no published word.
        messages, words = published(data, name)
        _, examiner = examiners_of(built, 0)
        symbols = np.zeros((len(messages), built.code.n), np.uint8)
        symbols[:, built.code.encoder.info_positions] = messages
        rtl = Simulation(tmp_path / "rtl", built.read("encoder.v"), examiner, bench="compiled")
        assert np.array_equal(rtl.compare(examiner.plain(symbols, symbols, ""), 0).bits, words)


def like_c2():
    """Sums of two circulants leave two bits free, which a subcode takes. Two zeros follow."""
    shifts = [[(0, 1), (2, 7), (0, 3), (4, 8), (1, 5)], [(3, 9), (0, 4), (5, 6), (0, 2), (1, 8)]]
    blocks = [(r, c, e) for r, row in enumerate(shifts) for c, two in enumerate(row) for e in two]
    code = Code.from_blocks((2, 5), blocks, Z=11).with_shortened(range(3))
    even = (((11, 22), (33, 44)), ((0, 22), (44, 55)))
    return replace(code, conventions=Conventions(even, tail=2, lanes=11))


@pytest.mark.filterwarnings("ignore::gen.QcliftWarning")
@pytest.mark.parametrize(
    ("rule", "options"),
    [
        slow("min-sum", {"count_changes": True}),
        slow("gallager-b", {"arch": "parallel", "symbols_per_beat": 6}),
        slow("min-sum", {"symbols_per_beat": 1}),
        ("min-sum", {"lanes": 1, "stream_width": 32, "output": "message"}),
    ],
)
def test_a_subcode_and_a_tail_go_through_both_cores_and_the_board(rule, options, tmp_path):
    code, spec = like_c2(), gen.DecoderSpec(rule=rule, iterations=5)
    hardware = gen.HardwareOptions(sent_only=True, **options)
    built = gen.build(code, decoder=spec, hardware=hardware, effort=0.01, out=tmp_path / "core")
    words = gen.encode(built, random=50)
    assert (built.code.k, gen.encode(built, random=1, sent_only=True).shape) == (30, (1, 54))
    assert not any((words[:, own].sum(axis=1) % 2).any() for own in code.conventions.even_columns)
    assert gen.verify(built, frames=200, bench="compiled")["mismatches"] == 0
    if "lanes" in options:
        noisy = gen.encode(built, random=8, channel="awgn", point=0)
        assert gen.run_frames(built, noisy, port="sim").mismatches == []
        assert gen.run_fer(built, port="sim", points=[1], max_frames=200, check=True)


@pytest.mark.filterwarnings("ignore::gen.QcliftWarning")
@pytest.mark.parametrize("channel", ["qam16", slow("qam256-rayleigh"), slow("rayleigh")])
def test_tuning_for_a_modem_s_channel_loses_little_there(qclift, channel):
    flags = [
        "--tune",
        "--channel",
        channel,
        "--iterations",
        10,
        "--max-loss",
        0.5,
        "--effort",
        0.03,
    ]
    design = qclift(
        "build", "--code", "ccsds-tc:128", *flags, "--no-encoder", "--out", "core", "--json"
    ).json
    loss = design["loss"]
    assert (design["tuning"]["channel"], loss["channel"], design["tuning"]["met"]) == (
        channel,
        channel,
        True,
    )
    point = ["--channel", channel, "--points", loss["sum_product_ebn0_db"] + 0.7, "--seed", 9]
    (curve,) = qclift("fer", "--code", "core", *point, "--json").json["curves"]
    (seen,) = curve["points"]
    assert loss["fer"] / 30 < seen["message_errors"] / seen["frames"] < 1.3 * loss["fer"]
    assert qclift("verify", "core", "--frames", 200, *point).status == 0
