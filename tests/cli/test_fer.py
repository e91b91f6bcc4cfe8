import csv
import json
import signal
from pathlib import Path

import pytest

from gen.codes.code import Code
from gen.jobs.fer.curves import fer
from sim.common.archives import read_archive
from sim.common.errors import InputError, QcliftWarning
from sim.decoder.spec import DecoderSpec
from sim.failures import load_failures
from sim.model import decode
from sim.results import load_results

LONG = ["fer", "--code", "tanner", "--points", "0.02", "--min-errors", "1e9", "--json"]


def counts(result):
    points = [point for curve in result["curves"] for point in curve["points"]]
    return [point | {"seconds": 0} for point in points]


def test_compares_codes_in_json_csv_and_a_plot(qclift, tanner):
    codes = ["--code", "tanner", "--code", "regular:96,3,6"]
    run = qclift(
        "fer", *codes, "--points", "0.04,1e-6", "--max-frames", "5e3", "--out", "a b", "--json"
    )
    assert run.status == 0
    first, second = run.json["curves"]
    noisy, clean = first["points"]
    assert (first["n"], second["n"], noisy["x"]) == (155, 96, 0.04)
    assert noisy["low"] < noisy["fer"] == noisy["frame_errors"] / noisy["frames"] < noisy["high"]
    assert noisy["frame_errors"] >= 100
    assert (clean["frames"], clean["fer"], clean["high"] > 0) == (5000, 0, True)
    assert json.loads(Path("a b/results.json").read_text())["curves"] == run.json["curves"]
    rows = list(csv.DictReader(Path("a b/results.csv").read_text().splitlines()))
    assert [int(row["frames"]) for row in rows] == [p["frames"] for p in counts(run.json)]
    assert Path("a b/fer.png").read_bytes().startswith(b"\x89PNG")
    kept = load_failures("a b/failures-1.npz")
    assert (kept.digest, len(kept.x)) == (tanner.graph.digest, 100)
    assert (decode(tanner.graph, kept.decoder, kept.received).bits != kept.sent).any(axis=1).all()

    assert (
        qclift("fer", "--code", "tanner", "--points", "0", "--max-frames", 9, "--out", "a b").status
        == 0
    )
    assert not list(Path("a b").glob("failures*"))


def test_sweeps_until_errors_run_out(qclift):
    run = qclift("fer", "--code", "tanner", "--decoder", "min-sum", "--max-frames", "2e4", "--json")
    errors = [point["frame_errors"] for point in counts(run.json)]
    assert len(errors) > 4
    assert min(errors[:-1]) >= 100 > errors[-1]
    assert Path("build/fer/tanner-min-sum-awgn/fer.png").is_file()


def test_ranges_negative_points_and_the_table(qclift):
    flags = ["--decoder", "min-sum", "--float", "--max-frames", 100, "--points", "-1:0:0.5,20"]
    lines = qclift("fer", "--code", "tanner", *flags).out.splitlines()
    assert "floating point" in lines[0]
    assert [line.split()[0] for line in lines[3:7]] == ["-1", "-0.5", "0", "20"]
    assert "< 3.6e-02" in lines[6]


def test_floor_estimates_what_simulation_cannot_reach(qclift):
    flags = ["--floor", "--effort", "0.1", "--max-frames", "1e6", "--schedule", "flooding"]
    (curve,) = qclift("fer", "--code", "tanner", *flags, "--json").json["curves"]
    simulated = [point for point in curve["points"] if not point["estimate"]]
    last = curve["points"][-1]
    assert (curve["j"], curve["n_j"], last["estimate"], last["frames"]) == (3, 155, True, 0)
    assert last["fer"] == pytest.approx(155 * last["x"] ** 3, rel=0.01, abs=0)
    assert last["fer"] < 1e-12
    assert simulated[-1]["check_fer"] == pytest.approx(simulated[-1]["fer"], rel=0.35)


def test_a_wide_interval_keeps_its_estimate_and_says_why(qclift, monkeypatch):
    monkeypatch.setattr("gen.design.estimator._proof", lambda *_: None)
    flags = ["--floor", "--effort", 0.05, "--max-frames", 1000, "--points", 1e-8, "--out", "o"]
    run = qclift("fer", "--code", "tanner", *flags)
    (point,) = load_results(Path("o/results.json"))[0].points
    assert point.low < 775e-32 < point.seen_high < 4 * point.low
    assert point.high > 1e6 * point.seen_high
    assert all(
        "weight 1 and more" in text
        for text in (point.caveat, run.out, Path("o/results.csv").read_text())
    )
    assert [cause.name for cause in point.causes[:2]] == ["(4,4) set", "(5,3) set"]
    assert sum(cause.share for cause in point.causes) == pytest.approx(1)
    assert "(4,4) set" in run.out
    assert Path("o/causes-1.png").is_file()


def test_saturation_is_named_where_clipped_messages_cannot_overrule_an_input(qclift):
    code = Code.from_exponents([[0, 1, 3, 0, -1], [2, 0, 5, 4, -1], [4, 6, 0, 1, 0]], Z=13)
    spec = DecoderSpec(rule="min-sum", llr_bits=6, message_bits=4, iterations=10)
    with pytest.warns(QcliftWarning, match="cannot overrule"):
        (curve,) = fer(code, decoder=spec, points=[14], floor=True, effort=0.02, max_frames=1)
    first = curve.points[0].causes[0]
    assert (first.kind, first.a, first.remedy) == ("saturation", 1, "tune")
    assert first.example[0] >= 52


@pytest.mark.slow
def test_the_hidden_codeword_is_found_and_bounds_the_floor(data):
    spec = DecoderSpec(rule="min-sum", llr_bits=5, message_bits=5, scale=0.625, iterations=20)
    file = data / "floors" / "hidden-codeword.alist"
    (curve,) = fer(file, decoder=spec, channel="bsc", points=[0.002, 0.001], floor=True)
    for point, bound in zip(curve.points, (5.5e-10, 3.4e-11), strict=True):
        assert bound < point.lower_bound <= point.fer < 3 * bound < point.high
        assert point.causes[0].example == [*range(9036, 9044)]


def test_floor_on_awgn(qclift):
    flags = ["--decoder", "min-sum", "--floor", "--effort", "0.03", "--points", "3,5.5,8", "--json"]
    easy, near, far = counts(qclift("fer", "--code", "tanner", "--max-frames", "2e7", *flags).json)
    assert (easy["estimate"], easy["check_fer"]) == (False, None)
    assert near["check_fer"] == pytest.approx(near["fer"], rel=0.5)
    assert far["estimate"]
    assert 1e-10 < far["low"] < far["fer"] < far["seen_high"] < 1e-7 < far["high"]


def test_a_build_gives_its_decoder_and_gets_the_curve(qclift):
    flags = ["--code", "tanner", "--N", 1, "--iterations", 20, "--effort", 0.2, "--out", "my build"]
    assert qclift("build", *flags).status == 0
    run = qclift("fer", "--code", "my build", "--points", "0.03", "--out", "o")
    assert "20 iterations" in run.out
    assert "qclift verify 'my build' --replay o/failures-1.npz" in run.out
    assert json.loads(Path("o/results.json").read_text())["curves"][0]["j"] == 4
    assert "(fer-bsc.png)" in Path("my build/datasheet.md").read_text()
    assert Path("my build/fer-bsc.png").is_file()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--points 0.7", "crossover probability"),
        ("--points 0.1,,0.2", "expected numbers"),
        ("--points 1:2:0", "expected numbers"),
        ("--points nan", "expected numbers"),
        ("--points 0:1:1e-9", "more than 1000 points"),
        ("--max-frames 0", "whole number"),
        ("--floor --effort 0", "effort"),
        ("--float", "no floating-point form"),
        ("--puncture 0", "punctured"),
        ("--workers 2 --scheduler tcp://127.0.0.1:1", "its own workers"),
        ("--out mine", "results.csv is not qclift's"),
        ("--out mine/results.csv", "is a file"),
    ],
)
def test_bad_input_gets_one_line(qclift, flags, cause):
    Path("mine").mkdir()
    Path("mine/results.csv").write_text("my own")
    run = qclift("fer", "--code", "tanner", *flags.split())
    assert (run.status, run.out, len(run.err.splitlines())) == (2, "", 1)
    assert cause in run.err
    assert Path("mine/results.csv").read_text() == "my own"


@pytest.mark.parametrize(
    "settings",
    [{"points": []}, {"points": "0.1"}, {"points": 0.1}, {"seed": -1}, {"decoder": "min-sum"}],
)
def test_the_function_refuses_bad_settings(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        fer("tanner", **settings)


def test_curves_of_one_code_get_distinct_names():
    specs = [DecoderSpec(), DecoderSpec(schedule="flooding"), DecoderSpec()]
    curves = fer(*["tanner"] * 3, decoder=specs, points=[0.05], max_frames=10)
    assert len({curve.label for curve in curves}) == 3


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_resumes(qclift, start, wait_until, tmp_path, how):
    process = start("gen", *LONG, "--max-frames", "1e12", "--workers", 1, "--out", "o")
    wait_until(lambda: list(tmp_path.glob("o/progress/*.npz")))
    process.send_signal(how)
    assert process.wait(60) == (130 if how == signal.SIGINT else -how)
    (saved,) = (read_archive(file, "", ()) for file in tmp_path.glob("o/progress/*.npz"))
    goal = ["--max-frames", saved["trials"] + 1000]
    resumed, fresh = qclift(*LONG, *goal, "--out", "o"), qclift(*LONG, *goal, "--out", "fresh")
    assert counts(resumed.json) == counts(fresh.json)
    # Only a run that took up the saved count carries its time along.
    assert 0 < resumed.json["curves"][0]["points"][0]["seconds"] - saved["seconds"] < 0.9
