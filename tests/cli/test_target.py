"""`--rescue` and `--target-fer`, held to plain simulation, and the evidence in the datasheet."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from scipy import stats

import gen
from gen.report.curves import caveats, remedy, table
from sim.results import Cause, Curve, Point, load_results

SLOW = pytest.mark.slow
NARROW = ("--message-bits", 3, "--llr-step", 0.9, "--message-table", "0,1,1,2,3")
QUICK = ("--iterations", 10, "--effort", 0.02, "--no-encoder")
SMALL = ("--code", "regular:96,3,6@1", *QUICK, "--out", "core")


def datasheet(folder="core"):
    return Path(folder, "datasheet.md").read_text()


def errors(built, spec, x, frames):
    limits = {"max_frames": frames, "min_errors": frames, "seed": 77}
    return gen.fer(built.code, decoder=spec, points=[x], **limits)[0].points[0].frame_errors


def test_a_rescue_mends_what_more_plain_iterations_do_not(qclift):
    flags = ("--code", "tanner", *NARROW, *QUICK, "--tag-bits", 2, "--lanes", 1)
    done = qclift("build", *flags, "--rescue", 12, "--point", 6, "--out", "core")
    built = gen.open_build("core")
    spec, facts = built.spec, built.record.rescue
    assert (done.status, spec.iterations, spec.rescue, built.design["target"]) == (0, 10, 12, None)
    plain = errors(built, replace(spec.without_rescue, iterations=22), 6, 10**7)
    assert plain > 20 * max(errors(built, spec, 6, 10**7), 1)
    assert plain / 2 < facts.plain * 1e7 < 2 * plain
    assert "the rescue takes the FER from" in done.out
    assert "## The floor" in datasheet()

    qclift("build", "--code", "core", *QUICK[2:], "--arch", "parallel", "--out", "kept")
    assert gen.open_build("kept").spec.rescue_tables == spec.rescue_tables
    qclift("build", "--code", "core", *QUICK[2:], "--rescue", 0, "--out", "bare")
    assert (gen.open_build("bare").spec.rescue, gen.open_build("bare").record.rescue) == (0, None)


@pytest.mark.parametrize(
    ("flags", "x"),
    [
        ("--llr-bits 1 --llr-table 3 --ties channel", 0.015),
        pytest.param("--read-thresholds 0.4 --llr-table 1,3 --shorten 0-9", 0.03, marks=SLOW),
        pytest.param("--puncture 0-9 --arch parallel", 5, marks=SLOW),
    ],
)
def test_every_kind_of_input_can_be_rescued(qclift, flags, x):
    narrow = ("--message-bits", 3, "--message-table", "0,1,1,2", *flags.split())
    options = ("--rescue", 10, "--point", x, "--out", "core")
    assert qclift("build", "--code", "tanner", *narrow, *QUICK, *options).status == 0
    built = gen.open_build("core")
    longer = replace(built.spec.without_rescue, iterations=20)
    assert errors(built, longer, x, 10**6) > 3 * max(errors(built, built.spec, x, 10**6), 5)
    assert qclift("verify", "core", "--frames", 40).status == 0


def test_a_target_is_met_and_plain_simulation_agrees(qclift):
    aim = ("--target-fer", 5e-6, "--point", 6)
    done = qclift(
        "build", "--code", "tanner", *NARROW, *QUICK, "--max-loss", 2, *aim, "--out", "core"
    )
    built = gen.open_build("core")
    target = built.design["target"]
    assert (done.status, target["met"], target["reason"]) == (0, True, None)
    assert (target["fer"], target["point"], built.spec.rescue) == (5e-6, 6, 10)
    assert target["estimate"] <= target["high"] <= 5e-6
    assert errors(built, built.spec.without_rescue, 6, 2 * 10**6) > 30
    assert "737,776 frames without an error" in datasheet()

    tested = qclift("fer", "--code", "core", "--target-fer", 5e-6, "--json")
    assert (tested.status, tested.json["passed"], tested.json["format"]) == (0, True, 6)
    failed = qclift("fer", "--code", "core", "--target-fer", 5e-6, "--points", 4)
    assert (failed.status, "is above 5e-06" in failed.out) == (1, True)
    assert (datasheet().count("PASS:"), datasheet().count("FAIL:")) == (1, 1)


def test_a_target_that_the_tuned_decoder_meets_costs_nothing_more(qclift):
    done = qclift("build", *SMALL, "--max-loss", 0.5, "--target-fer", 1e-2, "--point", 5, "--json")
    assert (done.status, done.json["target"]["evidence"]) == (0, "simulated")
    assert (done.json["rescue"], "rescue_tables" in done.json["decoder"]) == (None, False)
    assert done.json["floor_start"]["fer"] > 0


def test_a_known_codeword_rules_a_target_out_before_any_tuning(qclift):
    done = qclift("build", *SMALL, "--max-loss", 0.5, "--target-fer", 1e-12, "--point", 5)
    built = gen.open_build("core")
    target, weight = built.record.target, built.record.code.lightest_codeword.weight
    assert (done.status, target.met, target.evidence) == (1, False, "proved")
    assert done.err.index(f"codewords of weight {weight}") < done.err.index("Tuning the arithmetic")
    one_word = stats.norm.sf((2 * weight * built.code.rate * 10**0.5) ** 0.5)
    assert 0.99 * one_word <= target.lower_bound <= 96 / weight * one_word
    assert errors(built, built.spec, 5, 10**6) > target.lower_bound * 1e6


def test_a_miss_writes_the_best_design_and_names_its_limit(qclift):
    flags = ("--code", "tanner", *NARROW, *QUICK, "--max-loss", 2, "--rescue", 0, "--out", "core")
    done = qclift("build", *flags, "--target-fer", 1e-7, "--point", 6)
    built = gen.open_build("core")
    assert (done.status, built.record.target.met, built.spec.rescue) == (1, False, 0)
    assert built.record.target.low > 1e-7
    assert "allow a --rescue" in done.err
    assert "What limits it" in datasheet()


@pytest.mark.slow
def test_with_max_n_a_target_gets_a_small_lifting(qclift):
    flags = ("--code", "regular:48,3,6", *QUICK, "--max-loss", 0.5, "--point", 5.5)
    aim = ("--target-fer", 1e-6, "--out", "core")
    assert qclift("build", *flags, *aim).status == 1
    assert qclift("build", *flags, *aim, "--max-N", 12).status == 0
    assert 1 < (N := gen.open_build("core").code.N) < 12
    assert qclift("fer", "--code", "core", "--target-fer", 2e-6).status == 0
    assert qclift("build", *flags, *aim, "--N", N - 1).status == 1


@pytest.mark.slow
def test_a_tuned_standard_code_says_where_its_floor_starts(qclift, data):
    code = data / "matrices" / "CCSDS_ldpc_n512_k256.alist"
    done = qclift(
        "build",
        "--code",
        code,
        "--tune",
        "--point",
        4.5,
        *QUICK[4:],
        "--effort",
        0.2,
        "--iterations",
        20,
        "--out",
        "core",
    )
    built = gen.open_build("core")
    start, simulated = built.record.floor_start, gen.fer(built, points=[4.5], min_errors=30)[0]
    assert "`--rescue 20` lowers it" in done.out
    assert simulated.points[0].low < start.fer < 30 * simulated.points[0].high
    asked = next(rate for rate in start.rates if rate.point == 4.5)
    assert simulated.points[0].low / 2 < asked.fer < 2 * simulated.points[0].high


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("build --target-fer 1e-9", "needs --point"),
        ("build --target-fer 0 --point 5", "a target FER is"),
        ("build --target-fer nan --point 5", "a target FER is"),
        ("build --target-fer 1e-9 --point 5 --channel bsc", "crossover probability"),
        ("build --target-fer 1e-9 --point 5 --decoder gallager-b", "only fixed-point min-sum"),
        ("build --rescue 5 --decoder gallager-b", "rescue is for fixed-point min-sum"),
        ("build --rescue -1", "whole number"),
        ("build --rescue 9999", "at most 10,000"),
        ("build --tune --rescue-tables 3:0,4", "with --tune give --rescue"),
        ("build --decoder min-sum --point 5", "one of --tune, --rescue and --N"),
        ("fer --target-fer 1e-3", "needs --points"),
        ("fer --target-fer 2 --points 0.01", "a target FER is"),
        ("fer --target-fer 1e-3 --points 0.01 --floor", "cannot go with --floor"),
    ],
)
def test_bad_aims_are_named_before_any_work(qclift, tmp_path, command, cause):
    done = qclift(*command.split(), "--code", "tanner")
    assert (done.status, len(done.err.splitlines()), cause in done.err) == (2, 1, True), done.err
    assert not [*tmp_path.iterdir()]


def test_a_test_with_too_few_frames_says_so_and_fails(qclift):
    done = qclift(
        "fer", "--code", "tanner", "--points", 0.001, "--target-fer", 1e-4, "--max-frames", 999
    )
    assert (done.status, "cannot pass" in done.err, "nor that it is above" in done.out) == (
        1,
        True,
        True,
    )


def test_the_datasheet_keeps_every_run_s_evidence(qclift):
    qclift("build", "--code", "tanner", *QUICK, "--out", "core")
    qclift("fer", "--code", "core", "--points", "0.03,0.02", "--min-errors", 200)
    qclift(
        "fer", "--code", "core", "--points", 1e-4, "--floor", "--effort", 0.02, "--max-frames", 99
    )
    qclift("verify", "core", "--frames", 20)
    qclift("fer", "--code", "core", "--points", "0.04,0.03", "--min-errors", 5)
    qclift("fer", "--code", "core", "--points", 0.03, "--iterations", 3)
    own, other = load_results("core/fer-bsc.json")
    assert [(p.x, p.estimate) for p in own.points] == [(0.04, 0), (0.03, 0), (0.02, 0), (1e-4, 1)]
    assert (own.points[1].frame_errors >= 200, other.decoder.iterations) == (True, 3)
    for text in ("| 0.02 |", "| 0.0001 | estimate", "3 iterations", "| `decoder.v` | 20 | 0 |"):
        assert text in datasheet()

    qclift("build", "--code", "tanner", *QUICK, "--iterations", 4, "--out", "core")
    assert ("Error rate" in datasheet(), [*Path("core").glob("fer-*")]) == (False, [])


def test_an_earlier_release_s_table_stays_in_the_datasheet(qclift):
    shutil.copytree(Path(__file__).parents[1] / "stored/format-5/core", "core")
    old = [line for line in gen.open_build("core").section("fer-read2").splitlines() if "|" in line]
    for x in (0.11, 0.12):
        qclift("fer", "--code", "core", "--points", x)
    assert len(old) > 2
    assert all(text in datasheet() for text in (*old, "| 0.11 |", "| 0.12 |"))
    assert json.loads(Path("core/fer-read2.json").read_text())["format"] == 5


def test_advice_leads_to_a_step_that_was_not_taken_yet():
    cause = Cause(kind="set", a=6, b=2, share=1, more_iterations=0, sum_product=1, example=[])
    tuned = gen.DecoderSpec(rule="min-sum", message_table=(0, 1, 2))
    specs = gen.DecoderSpec(rule="min-sum"), tuned, replace(tuned, rescue_tables=[(5, (0, 4))])
    assert [remedy(cause, spec) for spec in specs] == ["tune or lift", "--rescue", "--target-fer"]


@pytest.mark.parametrize(("low", "settled"), [(3.6e-14, False), (9e-13, True)])
def test_an_estimate_that_has_not_settled_says_so(low, settled):
    rates = {"fer": 1.2e-12, "low": low, "seen_high": 6.3e-12, "high": 1e-6}
    point = Point(x=6, frames=0, frame_errors=0, estimate=True, **rates)
    curve = Curve(label="", channel="awgn", points=[point])
    said = ["unsettled estimate" in table(curve)[1][0], "not settled" in "".join(caveats(curve))]
    assert said == [not settled] * 2
