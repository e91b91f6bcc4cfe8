"""`build --code design:K,RATE`, and `--compare`."""

import json
from pathlib import Path

import numpy as np
import pytest

import gen
from gen.design.facts import Rate
from gen.report.comparison import crossing
from gen.store.records import Competitor

QUICK = {"decoder": gen.DecoderSpec(rule="min-sum", iterations=8, message_bits=4), "effort": 0.02}
FLAGS = ["--iterations", 8, "--message-bits", 4, "--effort", 0.02, "--out", "core", "--json"]


@pytest.fixture(scope="module")
def designed(tmp_path_factory):
    out, steps = tmp_path_factory.mktemp("design") / "core", []
    with pytest.warns(gen.QcliftWarning, match="its floor starts at"):
        built = gen.build(
            "design:64,1/2",
            **QUICK,
            compare="ccsds-tc:128",
            out=out,
            progress=lambda step, _: steps.append(step),
        )
    return built, steps


def test_a_design_has_its_size_a_cheap_encoder_and_cores_that_verify(designed):
    built, _ = designed
    code, record = built.code, built.record
    assert (code.k, len(code.graph.frame), record.decoder.rescue) == (64, 128, 8)
    assert code.encoder.info_positions.tolist() == [*range(64)]
    assert record.encoder.dense_bits <= (code.n - 64) / 3
    assert record.contest.protographs > 3
    assert not (built.path / "progress").exists()
    report = gen.verify(built, frames=24, bench="compiled")
    assert (report["mismatches"], report["encoder"]["mismatches"]) == (0, 0)


def test_it_beats_a_random_code_of_its_size(designed):
    built, _ = designed
    own, random = gen.fer(built.code, "regular:128,3,6", decoder=built.spec, points=[4.5])
    assert own.points[0].high < random.points[0].low


def test_the_comparison_agrees_with_what_is_known_of_the_rival(designed):
    built, _ = designed
    beside, sheet = built.record.comparison, (built.path / "datasheet.md").read_text()
    # The standard's green book gives a distance of 14.
    assert (beside.rival.k, beside.rival.sent, beside.rival.lightest_codeword) == (64, 128, 14)
    assert "8 iterations and 8 of rescue" in beside.rival.decoder
    assert beside.own.luts == built.record.hardware.size.luts
    assert {rate.simulated for rate in beside.own.rates} == {True, False}
    counted = beside.own.rates[1]
    (point,) = gen.fer(built.code, decoder=built.spec, points=[counted.point])[0].points
    assert point.low < counted.high
    assert counted.low < point.high
    assert all(text in sheet for text in ("## Beside", "compare.png", "## How the code was chosen"))
    assert (built.path / "compare.png").read_bytes().startswith(b"\x89PNG")


def test_an_interrupted_design_goes_on_to_the_same_result(designed, tmp_path):
    built, all_steps = designed
    steps = []

    def interrupting(start):
        def progress(step, _):
            if step.startswith(start):
                raise KeyboardInterrupt

        return progress

    for start in ("Simulating the best again", "Scheduling the decoder"):
        with pytest.raises(KeyboardInterrupt):
            gen.build("design:64,1/2", **QUICK, out=tmp_path, progress=interrupting(start))
    with pytest.warns(gen.QcliftWarning):
        again = gen.build(
            "design:64,1/2", **QUICK, out=tmp_path, progress=lambda step, _: steps.append(step)
        )
    for step in ("Annealing protographs", "Training the rescue"):
        assert step in all_steps
        assert step not in steps
    assert again.design == built.design | {"comparison": None}


@pytest.mark.slow
def test_an_awkward_size_on_hard_reads_with_a_target_and_ports(qclift):
    flags = [
        "--channel",
        "bsc",
        "--target-fer",
        1e-3,
        "--point",
        0.004,
        "--sent-only",
        "--lanes",
        4,
    ]
    result = qclift("build", "--code", "design:211,3/4", *flags, "--output", "message", *FLAGS)
    design, code = result.json, gen.load_code("core")
    assert (result.status, design["target"]["met"], design["hardware"]["lanes"]) == (0, True, 4)
    assert (code.k, design["decoder"]["llr_bits"], design["columns"]["punctured"]) == (211, 1, "")
    assert f"so it has {len(code.graph.frame)}" in result.err
    messages = np.random.default_rng(0).integers(0, 2, (4, 211))
    frames = gen.encode("core", messages, sent_only=True)
    assert np.array_equal(gen.decode("core", frames, messages=True).bits, messages)
    assert qclift("verify", "core", "--frames", 16, "--bench", "compiled").status == 0


def test_any_build_can_be_compared_and_a_name_stays_text(qclift):
    gen.convert("peg:156,3,6", "<b>|x.alist")
    result = qclift(
        "build", "--code", "tanner", "--compare", "<b>|x.alist", "--effort", 0.02, "--out", "core"
    )
    assert (result.status, "Beside <b>|x" in result.out) == (0, True)
    assert "<b>" not in Path("core/datasheet.md").read_text().replace("\\<b", "")
    beside = json.loads(Path("core/design.json").read_text())["comparison"]
    assert (beside["channel"], beside["own"]["lightest_codeword"]) == ("bsc", 20)
    assert qclift("build", "--code", "tanner", "--effort", 0.02, "--out", "core").status == 0
    assert not Path("core/compare.png").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("design:288", "expected the message bits and a rate"),
        ("design:288,1/0", "expected the message bits and a rate"),
        ("design:-5,1/2", "expected the message bits and a rate"),
        ("design:288,3/2", "the rate is from"),
        ("design:0,1/2", "at least 48"),
        ("design:100,0.95", "5 parity bits"),
        ("design:999999,1/2", "the limit is 131,072"),
        ("design:288,1/2 --N 4", "--N cannot go with"),
        ("design:288,1/2 --method random", "--method cannot go with"),
        ("design:288,1/2 --shorten 3", "--shorten cannot go with"),
        ("design:288,1/2 --lanes 500", "500 lanes"),
        ("design:288,1/2 --decoder gallager-b", "min-sum"),
        ("design:288,1/2 --channel qam16", "alike on every bit"),
        ("design:288,1/2 --target-fer 1e-9", "needs --point"),
        ("design:288,1/2 --target-fer 1e-9 --point 0", "Shannon's limit"),
        ("design:4096,8/9 --channel bsc --point 0.02", "Shannon's limit"),
        ("design:288,1/2 --mbps 1e6 --mhz 10", "no decoder with these flags"),
        ("design:288,1/2 --compare nothing", "--compare: no such code"),
        ("design:288,1/2 --compare protograph:3,6", "--compare: a protograph"),
        ("design:1024,1/2 --channel bsc --compare ar4ja:1024,1/2", "punctured"),
    ],
)
def test_what_cannot_be_designed_is_refused_before_any_work(qclift, flags, cause):
    result = qclift("build", "--code", *flags.split())
    assert (result.status, cause in result.err, "Annealing" in result.err) == (2, True, False), (
        result.err
    )
    assert not Path("build").exists()


def test_other_commands_say_how_to_get_the_code(qclift):
    assert "run `build`" in qclift("fer", "--code", "design:288,1/2").err
    assert "for one code" in qclift("build", "--codes", "wifi", "--compare", "tanner").err


def test_a_crossing_is_exact_on_a_gaussian_tail_and_never_rests_on_an_estimate():
    def side(*rates):
        sizes = dict.fromkeys(
            ["k", "sent", "lightest_codeword", "luts", "lanes", "clocks_per_iteration"], 1
        )
        return Competitor(
            name="", decoder="", **sizes, rates=[Rate(x, fer, 0, 1, s) for x, fer, s in rates]
        )

    assert crossing(side((2, 0.02275, True), (4, 3.167e-5, True)), 1e-3) == pytest.approx(
        3.090, abs=1e-3
    )
    assert crossing(side((2, 0.02275, True), (4, 3.167e-5, False)), 1e-3) is None
