"""`build --tune`, and what builds and curves say about an arithmetic that was not tuned."""

import json
import pickle
import re
import shlex
from dataclasses import asdict, replace

import numpy as np
import pytest

import gen
from gen.jobs.build.aims import held_settings

SMALL = ("--code", "regular:96,3,6@1", "--iterations", 10, "--effort", 0.02, "--out", "core")


def test_a_tuned_build_is_a_code_like_any_other(qclift, tmp_path):
    result = qclift("build", *SMALL, "--tune", "--max-loss", 0.5, "--json")
    design, build = result.json, gen.open_build("core")
    assert (result.status, design["format"], design["warnings"]) == (0, 11, [])
    assert design["tuning"] == {
        "channel": "awgn",
        "held": [],
        "max_loss": 0.5,
        "met": True,
        "reason": None,
    }
    assert design["loss"]["db"] <= 0.5
    assert design == json.loads((tmp_path / "core" / "design.json").read_text())
    assert qclift("verify", "core", "--frames", 64).status == 0
    curve = qclift("fer", "--code", "core", "--points", 3, "--json").json
    assert (curve["format"], curve["curves"][0]["decoder"]) == (2, design["decoder"])
    assert (
        qclift("analyze", "--code", "core", "--effort", 0.01, "--json").json["decoder"]
        == design["decoder"]
    )

    datasheet = (tmp_path / "core" / "datasheet.md").read_text()
    assert "(loss.png)" in datasheet
    assert (tmp_path / "core" / "loss.png").read_bytes().startswith(b"\x89PNG")
    flags = shlex.split(
        re.search(r"```\n(--decoder.*?)```", datasheet, re.S)[1].replace("\\\n", "")
    )
    again = qclift("fer", *SMALL[:4], *flags, "--points", 3, "--json").json
    assert gen.DecoderSpec(**again["curves"][0]["decoder"]) == build.spec

    qclift("build", "--code", "core", "--effort", 0.02, "--tag-bits", 2, "--out", "again")
    assert "It was tuned for this code" in (tmp_path / "again" / "datasheet.md").read_text()

    for flags, rule in (
        (("--decoder", "sum-product"), "sum-product"),
        (("--offset", 1), "min-sum"),
    ):
        other = qclift("fer", "--code", "core", *flags, "--points", 3, "--json").json["curves"][0]
        assert (other["decoder"]["rule"], "message_table" in other["decoder"]) == (rule, False)


@pytest.mark.slow
def test_tuning_removes_the_floor_that_the_default_warns_of(tanner, tmp_path):
    leaves = np.block([[tanner.dense(), np.zeros((93, 31))], [np.eye(31, 155), np.eye(31)]])
    code, spec = gen.load_code(leaves.astype(int)), gen.DecoderSpec(rule="min-sum", iterations=15)
    with pytest.warns(gen.QcliftWarning, match="floor of its own.*--tune") as caught:
        plain = gen.build(code, decoder=spec, effort=0.05, out=tmp_path / "plain")
    assert plain.design["warnings"] == [str(caught[0].message)]
    assert (plain.design["tuning"], plain.spec) == (None, spec)
    tuned = gen.build(code, decoder=spec, tune=True, max_loss=0.4, effort=0.05, out=tmp_path / "a")
    with pytest.warns(gen.QcliftWarning, match="weight 1 gets at most 7") as caught:
        curves = gen.fer(plain.path, tuned.path, points=[7], max_frames=300_000)
    assert len(caught) == 1
    assert curves[0].points[0].frame_errors > 30 * max(curves[1].points[0].frame_errors, 1)


def test_fer_shows_its_warning_on_standard_error_and_in_json(qclift):
    flags = ("--decoder", "min-sum", "--llr-bits", 6, "--points", 3, "--json")
    result = qclift("fer", "--code", "tanner", *flags)
    (text,) = result.json["warnings"]
    assert (result.status, "--tune" in text) == (0, True)
    assert f"qclift: warning: {text}" in result.err
    assert not qclift(
        "fer", "--code", "tanner", *flags[:-2], 0.03, "--channel", "bsc", "--json"
    ).json["warnings"]


@pytest.mark.parametrize(
    "given",
    [
        {"message_bits": 4, "llr_bits": 4},
        {"llr_step": 0.5, "total_bits": 7},
        {"offset": 1},
        {"message_table": (0, 0, 2, 2, 4, 4, 7), "ties": "channel"},
    ],
    ids=lambda given: "+".join(given),
)
def test_given_settings_are_held_even_at_their_defaults(given, tmp_path):
    spec = gen.DecoderSpec(iterations=10, **given)
    built = gen.build(
        "regular:96,3,6@1", decoder=spec, tune=True, max_loss=1.5, effort=0.01, out=tmp_path
    )
    assert {name: getattr(built.spec, name) for name in given} == given
    assert (built.spec.rule, built.spec.iterations) == ("min-sum", 10)
    assert built.design["tuning"]["held"] == sorted(given)


def test_copies_of_a_spec_hold_the_same_settings():
    spec = gen.DecoderSpec(rule="min-sum", llr_bits=4, offset=0)
    copies = [replace(spec), pickle.loads(pickle.dumps(spec)), gen.DecoderSpec(**asdict(spec))]
    assert [each.given for each in (spec, *copies)] == [{"rule", "llr_bits", "offset"}] * 4
    assert replace(gen.DecoderSpec(rule="min-sum"), message_bits=3).given == {
        "rule",
        "message_bits",
    }


def test_hold_alone_says_what_is_held():
    named, bare = gen.DecoderSpec(rule="min-sum", llr_bits=4), gen.DecoderSpec(rule="min-sum")
    assert named == bare
    for spec in (named, bare):
        assert held_settings(spec, ["message_bits"]) == {"message_bits": 4}
    with pytest.raises(gen.InputError, match="hold names 'bits', which is none of"):
        gen.build("tanner", tune=True, hold=["bits"])


def test_a_loss_that_cannot_be_met_writes_the_best_and_fails(qclift):
    result = qclift("build", *SMALL, "--tune", "--message-bits", 2, "--max-loss", 0.05)
    tuning = gen.open_build("core").design["tuning"]
    assert (result.status, tuning["met"]) == (1, False)
    assert "more than 0.05" in tuning["reason"]
    assert tuning["reason"] in result.err


def test_hard_input_with_a_lifting(qclift):
    flags = ("--tune", "--channel", "bsc", "--message-bits", 3, "--N", 2, "--json")
    design = qclift("build", *SMALL, *flags).json
    assert (design["hardware"]["symbol_bits"], design["loss"]) == (1, None)
    assert (design["decoder"]["llr_bits"], design["decoder"]["ties"]) == (1, "channel")
    witness = design["floor"]["layered"]["witness"]
    for word in gen.encode("core", random=4):
        received = word.copy()
        received[witness] ^= 1
        assert (gen.decode("core", [received]).bits != word).any()
    assert qclift("verify", "core", "--frames", 64).status == 0
    tuned, gallager = gen.fer("core", "core", decoder=[None, gen.DecoderSpec()], points=[0.03])
    assert tuned.points[0].high < gallager.points[0].low / 2
    assert qclift("fer", "--code", "core", "--points", 0.03, "--out", "curve").status == 0
    replay = qclift("verify", "core", "--replay", "curve/failures-1.npz", "--json").json
    assert (replay["mismatches"], replay["rtl_frame_errors"]) == (0, replay["frames"])


@pytest.mark.slow
@pytest.mark.parametrize("channel", ["awgn", "bsc"])
def test_a_cluster_tunes_as_the_threads_do(qclift, channel):
    distributed = pytest.importorskip("distributed")
    flags = (*SMALL[:4], "--effort", 0.005, "--tune", "--channel", channel, "--message-bits", 3)
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        far = qclift("build", *flags, "--scheduler", cluster.scheduler_address, "--json").json
    assert far == qclift("build", *flags, "--json").json


def test_a_user_s_own_plot_is_left_alone(qclift, tmp_path):
    (tmp_path / "core").mkdir()
    (tmp_path / "core" / "loss.png").write_text("mine")
    result = qclift("build", *SMALL, "--decoder", "min-sum")
    assert (result.status, (tmp_path / "core" / "loss.png").read_text()) == (0, "mine")
    assert "loss.png is not qclift's" in result.err
    assert "against sum-product" in result.out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--channel bsc", "need --tune"),
        ("--tune --decoder gallager-b", "only fixed-point min-sum"),
        ("--tune --channel bsc --max-loss 0.3", "dB on awgn"),
        ("--tune --max-loss nan", "positive"),
        ("--tune --llr-bits 1", "other channel"),
        ("--tune --channel bsc --puncture 0-3", "punctured"),
        ("--decoder min-sum --message-table 0,2,1", "never fall"),
        ("--decoder min-sum --message-table 0,1,2 --message-bits 2", "raise message_bits"),
        ("--decoder min-sum --message-table 1,2", "never sends 0"),
        ("--decoder min-sum --message-table 0,2 --scale 0.5", "place of scale"),
        ("--decoder min-sum --class-tables 3:3:0,1", "need a message_table"),
        ("--decoder min-sum --class-tables 3:0,1", "DEGREE:WEIGHT:TABLE"),
        ("--decoder min-sum --llr-table 1,2", "starts at 0"),
        ("--decoder min-sum --llr-bits 2 --llr-table 0,1,2", "up to 2 entries"),
    ],
)
def test_bad_settings_are_named_before_any_work(qclift, tmp_path, flags, cause):
    result = qclift("build", *SMALL, *flags.split())
    assert (result.status, len(result.err.splitlines())) == (2, 1)
    assert cause in result.err
    assert not (tmp_path / "core").exists()


@pytest.mark.slow
def test_three_bit_messages_correct_any_five_errors_in_tanner_s_code(qclift):
    flags = "--code tanner --N 1 --decoder min-sum --tune --channel bsc --message-bits 3"
    assert qclift("build", *flags.split(), "--iterations", 20, "--out", "core").status == 0
    assert qclift("analyze", "--code", "core", "--json").json["floor"]["j_lower"] >= 6


@pytest.mark.slow
def test_802_11n_loses_little_with_four_bit_messages(data, tmp_path):
    spec, matrix = gen.DecoderSpec(iterations=20), data / "matrices" / "wifi_N648_R12.qc"
    built = gen.build(matrix, decoder=spec, tune=True, out=tmp_path)
    assert (built.design["tuning"]["met"], built.spec.message_bits) == (True, 4)
    # Sum-product reaches 3e-3 at 2.12 dB.
    (curve,) = gen.fer(
        built.path, points=[2.32, 4.62, 9.12], min_errors=1000, max_frames=10**6, seed=9
    )
    assert curve.points[0].message_errors / curve.points[0].frames < 3e-3
    assert max(point.fer for point in curve.points[1:]) < 1e-5
