import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gen
from gen.design.analysis import analyze_code
from gen.design.structure.cycles import girth
from gen.hdl.encoder import gap
from sim.model import Model

PAIR = ("--code", "regular:40,3,6@1", "--effort", "0.01", "--iterations", "8")
SMALL = (*PAIR, "--no-encoder")
SMALL_LIFT = (*SMALL, "--N", "3", "--method", "random")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_the_main_job(qclift, tmp_path):
    result = qclift("build", "--code", "tanner", "--N", 5, "--effort", 0.1, "--json")
    folder = tmp_path / "build" / "tanner-N5-gallager-b"
    design = json.loads((folder / "design.json").read_text())
    assert (result.status, result.json) == (0, design)
    facts = [design["code"][key] for key in ("n", "m", "k", "N", "girth")]
    assert (design["format"], facts) == (11, [775, 465, 312, 5, 10])
    written = gen.load_code(folder / "code.alist")
    assert written.graph.digest == gen.open_build(folder).code.graph.digest
    base = gen.load_code("tanner").dense()
    assert np.array_equal(written.dense().reshape(93, 5, 155, 5).sum(axis=(1, 3)), 5 * base)
    for schedule, floor in design["floor"].items():
        assert (floor["j_lower"], floor["j_upper"]) == (5, 5)
        model = Model(written.graph, gen.DecoderSpec(schedule=schedule))
        assert model.failing([floor["witness"]]).all()
    assert f"module {design['hardware']['top']}" in (folder / "decoder.v").read_text()
    assert "| (5,3) trapping sets | 155 | 0 |" in (folder / "datasheet.md").read_text()
    encoder, decoder = design["encoder"], gen.open_build(folder).record.hardware
    assert f"module {encoder['top']}(" in (folder / "encoder.v").read_text()
    assert encoder["clocks_per_frame"] <= decoder.timing.interval_for(3)
    row = f"| {encoder['latency']} | {encoder['clocks_per_frame']} |"
    assert row in (folder / "datasheet.md").read_text()


def test_the_summary_compares_the_codes_and_names_the_next_command(qclift):
    result = qclift("build", *SMALL_LIFT, "--out", "my core")
    rows = [line.split() for line in result.out.splitlines()]
    assert ["n", "40", "120"] in rows
    assert "verify 'my core'" in result.out


def test_the_same_command_gives_the_same_bytes(qclift, tmp_path):
    for out in "ab":
        assert qclift("build", *PAIR, "--N", 2, "--seed", 5, "--out", out).status == 0
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_keep_qc_writes_the_table_of_the_same_matrix(qclift, tmp_path):
    (tmp_path / "base.txt").write_text("0 0 0 0\n0 1 2 3\n0 2 4 1\n")
    arguments = ("--code", "base.txt", "--Z", 5, "--N", 2, "--effort", 0.01, "--out", "out")
    assert qclift("build", *arguments, "--keep-qc", "--json").json["code"]["N"] == 2
    table, matrix = (gen.load_code(tmp_path / "out" / name) for name in ("code.qc", "code.alist"))
    assert (table.Z, table.graph.digest) == (10, matrix.graph.digest)
    assert qclift("build", *arguments, "--method", "random").status == 0
    assert not (tmp_path / "out" / "code.qc").exists()


def test_a_moved_build_is_a_code_whose_settings_are_the_defaults(qclift, tmp_path):
    first = qclift("build", *SMALL_LIFT, "--decoder", "gallager-a", "--out", "a", "--json").json
    shutil.move(tmp_path / "a", tmp_path / "moved")
    again = qclift("build", "--code", "moved", "--effort", 0.01, "--out", "b", "--json").json
    assert (again["decoder"], again["code"]["digest"]) == (
        first["decoder"],
        first["code"]["digest"],
    )
    twice = ("--code", "moved", "--N", 2, "--method", "random", "--effort", 0.01, "--json")
    assert qclift("build", *twice).json["code"]["n"] == 240


def test_target_j_finds_the_least_degree(qclift):
    result = qclift("build", "--code", "tanner", "--target-j", 5, "--effort", 0.03, "--json")
    assert (result.status, result.json["code"]["N"], result.json["goal"]["met"]) == (0, 3, True)
    assert girth(gen.load_code("build/tanner-N3-gallager-b").graph) == 10


def test_an_unreachable_target_leaves_the_best_result_and_the_reason(qclift, tmp_path):
    result = qclift("build", *SMALL, "--target-j", 9, "--max-N", 2, "--out", "best")
    assert result.status == 1
    assert "J = 9 was not reached" in result.err
    assert "takes girth" in result.err
    assert gen.open_build(tmp_path / "best").design["goal"]["met"] is False


def test_a_target_proved_only_for_flooding_is_warned_of(qclift, monkeypatch):
    def unfinished(*arguments, **options):
        found = analyze_code(*arguments, **options)
        found.guarantees["layered"] = replace(found.guarantees["layered"], j_lower=2, n_j=None)
        return found

    monkeypatch.setattr("gen.jobs.build.designer.analyze_code", unfinished)
    flags = ["--N", 1, "--target-j", 3, "--effort", 0.05, "--no-encoder", "--json"]
    run = qclift("build", "--code", "tanner", *flags)
    assert (run.status, run.json["goal"]["met"]) == (0, True)
    assert "proved only for flooding" in run.json["warnings"][0]
    assert f"qclift: warning: {run.json['warnings'][0]}" in run.err


def test_a_guess_about_the_file_is_kept_in_the_build(qclift, tmp_path):
    (tmp_path / "table.txt").write_text("0 0 0 0\n0 6 2 4\n0 3 1 2\n")
    qclift("build", "--code", "table.txt", "--Z", 5, "--effort", 0.02, "--no-encoder", "--out", "o")
    (warning,) = gen.open_build(tmp_path / "o").design["warnings"]
    assert "reduced mod Z" in warning


def test_a_target_at_a_given_degree_is_checked(qclift):
    result = qclift("build", *SMALL_LIFT, "--target-j", 6)
    assert result.status == 1
    assert "defeats" in result.err


@pytest.mark.parametrize("edited", [False, True])
def test_nothing_of_the_users_is_overwritten(qclift, tmp_path, edited):
    (tmp_path / "out").mkdir()
    if edited:
        qclift("build", *SMALL_LIFT, "--out", "out")
    (tmp_path / "out" / "decoder.v").write_text("// mine")
    before = contents(tmp_path / "out")
    result = qclift("build", *SMALL_LIFT, "--seed", 1, "--out", "out")
    assert (result.status, contents(tmp_path / "out")) == (2, before)
    assert result.err.count("\n") == 1
    assert "decoder.v" in result.err


def test_an_earlier_encoder_goes_and_the_user_s_own_stays(qclift, tmp_path):
    def encoder_files():
        return sorted(path.name for path in (tmp_path / "out").glob("encoder*"))

    assert qclift("build", *PAIR, "--out", "out", "--json").json["encoder"]
    assert len(encoder_files()) == 8
    (tmp_path / "out" / "encoder.v").write_text("// mine")
    done = qclift("build", *PAIR, "--out", "out", "--json")
    assert (done.status, done.json["encoder"], encoder_files()) == (0, None, ["encoder.v"])
    (warning,) = done.json["warnings"]
    assert "encoder.v is not as qclift wrote it" in warning
    assert f"qclift: warning: {warning}" in done.err
    assert qclift("build", *SMALL, "--out", "out", "--json").json["warnings"] == []
    assert (tmp_path / "out" / "encoder.v").read_text() == "// mine"


@pytest.mark.parametrize(
    ("code", "cause"),
    [("tanner", "dense part would have 62 bits"), ([[1, 1], [0, 1]], "no message")],
)
def test_a_build_without_a_possible_encoder_says_why(tmp_path, monkeypatch, code, cause):
    monkeypatch.setattr(gap, "MAX_GAP_BITS", 61)
    with pytest.warns(gen.QcliftWarning, match=f"{cause}.*--no-encoder") as caught:
        built = gen.build(code, effort=0.01, out=tmp_path / "out")
    assert built.design["warnings"] == [str(caught.pop(gen.QcliftWarning).message)]
    assert built.design["encoder"] is None
    assert [path.name for path in built.path.glob("*coder.v")] == ["decoder.v"]


def test_a_lifted_shortened_code_keeps_its_columns_off_the_ports(qclift):
    ports = ("--shorten", "0-4", "--sent-only", "--output", "message", "--symbols-per-beat", 10)
    lifting = ("--N", 2, "--method", "random", "--out", "out")
    design = qclift("build", *PAIR, *ports, *lifting, "--json").json
    code, hardware, encoder = gen.load_code("out"), design["hardware"], design["encoder"]
    assert np.flatnonzero(code.graph.shortened).tolist() == [*range(10)]
    assert (design["code"]["k"], design["code"]["rate"]) == (30, 30 / 70)
    assert (design["columns"]["shortened"], design["columns"]["punctured"]) == ("0-9", "")
    assert "| Shortened, so always 0 | 0-9 |" in Path("out/datasheet.md").read_text()
    assert (encoder["message_beats"], encoder["beats"]) == (3, 7)
    assert (hardware["beats"], hardware["output_beats"]) == (7, 3)


def test_results_stay_in_the_datasheet_only_while_the_design_does(qclift, tmp_path):
    qclift("build", *SMALL_LIFT, "--out", "out")
    build = gen.open_build(tmp_path / "out")
    build.set_section("trial", "## A result")
    build.folder.write({"boards/some/top.bit": b"old"})
    for seed, kept in ((0, True), (1, False)):
        assert qclift("build", *SMALL_LIFT, "--seed", seed, "--out", "out").status == 0
        assert ("## A result" in (build.path / "datasheet.md").read_text()) == kept
        assert (build.path / "boards/some/top.bit").exists() == kept


def test_a_hostile_file_name_stays_text(qclift, tmp_path):
    name = '..<b>"; import os #*\\ `x`'
    gen.convert("regular:40,3,6@1", tmp_path / "plain.alist")
    (tmp_path / "plain.alist").rename(tmp_path / f"{name}.alist")
    assert qclift("build", "--code", f"{name}.alist", "--effort", 0.01).status == 0
    (folder,) = (tmp_path / "build").iterdir()
    assert "<b>" not in (folder / "datasheet.md").read_text()
    compile((folder / "decoder.py").read_text(), "decoder.py", "exec")
    assert gen.open_build(folder).code.name == name


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--code", "missing.alist"], "missing.alist"),
        (["--code", "tanner", "--N", "0"], "--N"),
        (["--code", "tanner", "--N", "100000"], "beyond the limit"),
        (["--code", "tanner", "--effort", "-1"], "effort"),
        (["--code", "tanner", "--decoder", "min-sum", "--llr-bits", "40"], "llr_bits"),
        (["--code", "tanner", "--N", "5", "--lanes", "7"], "155"),
        (["--code", "tanner", "--out", "/dev/null/x"], "cannot write"),
        (["--code", "tanner", "--tag-bits", "33"], "tag_bits"),
        (["--code", "tanner", "--output", "parity"], "--output"),
        (["--code", "tanner", "--fast"], "--fast"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(qclift, tmp_path, arguments, cause):
    result = qclift("build", *arguments)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert cause in result.err
    assert not list(tmp_path.iterdir())
