"""A flag that is given takes effect, or the user is told."""

import json

import numpy as np
import pytest

import gen
from gen.cli.main import make_parser

TABLE = [[0, 0, 0, 0, 9], [0, 1, 2, 3, 4], [0, 2, 4, 6, 1]]
READING = {
    "--Z": ("--Z", 3),
    "--transpose": ("--transpose",),
    "--puncture": ("--puncture", "7-13"),
    "--shorten": ("--shorten", "1"),
    "--prune": ("--prune",),
    "--format": ("--format", "triplets"),
    "--variable": ("--variable", "other"),
    "--header": ("--header",),
    "--row-labels": ("--row-labels",),
    "--scale-from": ("--Z", 7, "--scale-from", 14),
    "--reduce": ("--reduce",),
}
DECODING = {
    "--schedule": "flooding",
    "--layer-rows": 40,
    "--iterations": 1,
    "--threshold": 1,
    "--llr-bits": 2,
    "--message-bits": 2,
    "--total-bits": 5,
    "--llr-step": 4,
    "--offset": 2,
    "--scale": 0.25,
    "--message-table": "0,1",
    "--class-tables": "1:1:0,1",
    "--llr-table": "0,7",
    "--read-thresholds": 0.3,
    "--rescue-tables": "5:0,3,7",
    "--ties": "channel",
}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder, code = tmp_path_factory.mktemp("codes"), gen.Code.from_exponents(TABLE, Z=7)
    for suffix in ("alist", "qc", "mtx", "npz", "yml", "txt"):
        gen.convert(code, folder / f"code.{suffix}")
    np.save(folder / "code.npy", code.dense())
    (folder / "table.txt").write_text("\n".join(" ".join(map(str, row)) for row in TABLE))
    gen.build(code, shorten="20", effort=0.01, out=folder / "core")
    named = {"built-in": ("tanner",), "recipe": ("regular:42,3,6",), "build": (folder / "core",)}
    files = {file.suffix: (file,) for file in folder.glob("code.*")}
    return named | files | {"table": (folder / "table.txt", "--Z", 7)}


def flags_of(command):
    parser = make_parser()._subparsers._group_actions[0].choices[command]
    return {
        group.title: {
            action.option_strings[0] for action in group._group_actions if action.option_strings
        }
        for group in parser._action_groups
    }


def test_every_flag_of_a_code_and_of_a_decoder_is_listed_here():
    groups = flags_of("analyze")
    assert groups["reading a matrix file"] == READING.keys()
    assert next(v for k, v in groups.items() if k.startswith("decoder")) == {"--decoder", *DECODING}


@pytest.mark.parametrize(
    "kind",
    [
        "built-in",
        "recipe",
        "build",
        "table",
        ".alist",
        ".qc",
        ".mtx",
        ".npz",
        ".npy",
        ".yml",
        ".txt",
    ],
)
def test_a_flag_of_a_code_changes_the_result_or_is_spoken_of(qclift, sources, kind, tmp_path):
    def outcome(*flags):
        done = qclift(
            "convert", "--code", *sources[kind], *flags, "--out", "h.qc", "--force", "--json"
        )
        return done, done.status == 0 and (done.json, (tmp_path / "h.qc").read_text())

    plain, before = outcome()
    assert plain.status == 0
    for flag, words in READING.items():
        done, after = outcome(*words)
        confirms = flag == "--reduce" and kind == ".qc"
        assert after != before or confirms, flag
        if after and after[1] == before[1] and after[0]["shortened"] == before[0]["shortened"]:
            assert f"{flag} has no effect" in done.err or flag == "--reduce", flag


@pytest.mark.parametrize("rule", ["gallager-b", "min-sum", "min-sum --float", "sum-product"])
def test_a_flag_of_a_decoder_changes_the_result_or_is_spoken_of(qclift, tanner, rule):
    np.save("llrs.npy", gen.encode(tanner, random=60, channel="awgn", point=2.5))
    command = ("decode", "llrs.npy", "--code", "tanner", "--decoder", *rule.split(), "--json")
    before = qclift(*command).json
    for flag, value in DECODING.items():
        done = qclift(*command, flag, value)
        if done.status == 0 and done.json["iterations"] == before["iterations"]:
            assert f"{flag} has no effect" in done.err, flag


def test_a_build_s_unsent_columns_stay_when_more_are_named(sources):
    code = gen.load_code(sources["build"][0], shorten="0-1", puncture="7-13")
    assert np.flatnonzero(code.graph.shortened).tolist() == [0, 1, 20]
    assert np.flatnonzero(code.graph.punctured).tolist() == [*range(7, 14)]
    with pytest.warns(gen.QcliftWarning, match="columns 7-13 are now sent"):
        gen.load_code(code, puncture="28-34")


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("build --code tanner --code regular:42,3,6 --effort 0.01", "an earlier --code"),
        ("build --code regular:42,3,6 --max-N 4 --effort 0.01", "--max-N"),
        ("build --code regular:42,3,6 --method ies --effort 0.01", "--method"),
        ("fer --code tanner --points 0.05 --effort 2", "--effort"),
        ("analyze --code protograph:3,5 --iterations 4", "--iterations"),
        ("encode --code tanner --random 1 --raw int8", "--raw, --frame-size or --frames-variable"),
    ],
)
def test_a_flag_that_its_command_has_no_use_for_is_spoken_of(qclift, command, said):
    done = qclift(*command.split())
    assert (done.status, f"{said} has no effect" in done.err) == (0, True)


def test_soft_values_without_a_decoder_get_a_hint(qclift, tanner):
    llrs = gen.encode(tanner, random=4, channel="awgn", point=4)
    with pytest.warns(gen.QcliftWarning, match="only their signs.*--decoder min-sum"):
        gen.decode(tanner, llrs)
    np.save("llrs.npy", llrs)
    command = ("decode", "llrs.npy", "--code", "tanner")
    assert "--decoder min-sum" in qclift(*command).err
    assert "warning" not in qclift(*command, "--decoder", "gallager-b").err


def test_a_build_serves_wherever_its_directory_does(sources, tmp_path):
    built = gen.open_build(sources["build"][0])
    words = gen.encode(built, random=3)
    assert np.array_equal(gen.decode(built, words).bits, words)
    assert gen.fer(built, points=[0.05])[0].label == "core"
    assert gen.analyze(built, effort=0.01)["digest"] == built.code.graph.digest
    assert gen.convert(built, tmp_path / "h.alist")["shortened"] == [20]
    again = gen.build(built, effort=0.01, out=tmp_path / "again")
    assert json.dumps(again.design["code"]) == json.dumps(built.design["code"])
