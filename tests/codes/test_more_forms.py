"""Source code, documents, consoles and memory files, as people have them."""

import csv
import json
import logging
import re
import shlex

import numpy as np
import pytest
from scipy.io import savemat

import gen

TABLE = [[3, -1, 12], [10, 0, 7]]
SOFT = gen.DecoderSpec(rule="min-sum")


def load(tmp_path, text, **settings):
    (tmp_path / "file").write_text(text)
    return gen.load_code(tmp_path / "file", **settings)


@pytest.mark.parametrize("row", range(20))
def test_each_listed_file_is_right_at_once_or_by_the_flag_that_is_named(data, qclift, row):
    more = data / "more"
    with (more / "index.tsv").open(encoding="utf-8") as index:
        case = list(csv.DictReader(index, delimiter="\t"))[row]
    command, *flags = shlex.split(case["flags"].replace("fillers.qc", f"'{more}/fillers.qc'"))
    right, file = more / case["right result"].split(",")[0], more / case["file"]
    if command == "convert":
        done = qclift(command, "--code", file, *flags, "--out", "h.alist", "--json")
        assert done.json["warnings"] == []
        assert np.array_equal(*(gen.load_code(each).dense() for each in ("h.alist", right)))
        last = re.search(r"0-(\d+) punctured", case["right result"])
        assert done.json["punctured"] == [*range(int(last[1]) + 1 if last else 0)]
        return
    done = qclift(command, file, *flags)
    if "with a flag" in case["right result"]:
        (named,) = re.findall(r"--[a-z-]+ [\w.]+", done.err)
        done = qclift(command, file, *flags, *named.split())
    assert (done.out.split(), "warning" in done.err) == (right.read_text().split(), False)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "constant H : t := ((3, -1, 12), -- (9, 9, 9)\n (10, 0, 7));",
        'CONSTANT H : T := (0 => (3, -1, 16#C#),\n 1 => (x"A", 0, to_signed(7, 8)));',
        "parameter int H [0:1][0:2] = '{'{3, -1, 12}, // '{1}\n '{10, 0, 7}};",
        "localparam logic signed [7:0] H [2][3] = '{'{8'd3, 8'shFF, 'hc}, '{4'b10_10, 0, 7}};",
        "localparam int H [2][3] = '{0: '{3, -1, 12}, 1: '{10, 0, 7}};",
        'const char *s = "G[2] = {1, 2}; /*";\n'
        "long H[2][3] = {{3L, -1, 0b1100}, {10UL, 0, 7}}; /**/",
        "#if 0\nint G[2][2] = {{1, 2}, {3, 4}};\n#endif\nint H[2][3] = {{3, -1, 12}, {10, 0, 7}};",
        '"""Was G = [[1, 2], [3, 4]]."""\nH = [[3, -1, 1_2], [0o12, 0, 7]]',
        "name = '100%'; H = [3 -1 12\n10 0 7];",
        '{"H": [[3, -1, 12], [10, 0, 7]]}',
        "code:\n  Z: 13\n  shifts:\n    - [3, -1, 12]\n    - [10, 0, 7]\n",
        "H =\n\n Columns 1 and 2:\n\n 3 -1\n 10 0\n\n Column 3:\n\n 12\n 7\n",
        "# Columns 1 through 2\n 3 -1\n 10 0\n# Column 3\n 12\n 7\n",
    ],
)
def test_a_table_in_any_language(tmp_path, text):
    expected = gen.Code.from_exponents(TABLE, Z=13)
    assert load(tmp_path, text, Z=13).graph.digest == expected.graph.digest


SD_FEC = "c:\n  n: 39\n  k: 26\n  p: 13\n  sm_array:\n" + "".join(
    f"    - {{row: 0, col: {column}, shift: 5}}\n" for column in range(3)
)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("constant H : t := ((3, 1, 2),\n (others => -1));", "line 2: `others` stands for"),
        ("constant H : t := (1 => (3, 1, 2),\n 0 => (0, 0, 0));", "line 2: .* out of its order"),
        ("parameter int H [2][3] = '{'{3, 1, 2},\n '{3{0}}};", "line 2: a replication"),
        ("Columns 1 through 2\n1 2\n3 4\nColumn 4\n5\n6", "line 4: column 3 should come next"),
        ("Columns 1 through 2\n1 2\n3 4\nColumn 3\n5", "line 4: 1 rows follow, but 2 above"),
        (SD_FEC.replace("n: 39", "n: 52"), "its n is 52, but its matrix has 39"),
        (SD_FEC.replace("2, shift: 5", "2, shift: 13"), "entry 3's shift"),
        (SD_FEC + SD_FEC, "a key below it comes twice"),
        (SD_FEC + SD_FEC.replace("c:", "d:"), "several matrices .*--variable"),
        (SD_FEC[:-4], "bad YAML"),
        ("a: &a [[1, 2], [3, 4]]\nb:\n  - [*a, *a]", "aliases"),
        ('{"H": ' + "[" * 100_000, "nested too deeply"),
        ('{"colptr": [0, 2], "rowval": [0], "nzval": [1]}', "colptr should rise"),
        ("nc: 3\nmc: 1\npuncture [2]: 0\n0 0\n0 1", "line 3: expected one puncture, with 2"),
        ("nc: 2\nmc: 1\n0 0\n0 2", "line 4: 2 lies outside 1 × 2"),
    ],
    ids=lambda value: value[:24],
)
def test_what_is_not_understood_is_refused(tmp_path, text, cause):
    with pytest.raises(gen.InputError, match=cause):
        load(tmp_path, text, Z=13)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("int H[2][3] = {{3, -1, 012}, {10, 0, 7}};", "leading 0 for octal"),
        ("parameter int H [1:0][3] = '{'{3, -1, 12}, '{10, 0, 7}};", "index down"),
        ('{"H": [[3, -1, 12], [10, 0, 7]], "punctured": [0]}', "'punctured' was left out"),
    ],
)
def test_what_may_mean_something_else_is_doubted(tmp_path, text, doubt):
    with pytest.warns(gen.QcliftWarning, match=doubt):
        load(tmp_path, text, Z=13)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Rate 1/3 code\n3 -1 12\n10 0 7\nsee table 4", "left out as text: lines 1, 4"),
        ("Z = 13;\nH = [3 -1 12\n10 0 7];", "only the array H, in lines 2 to 3"),
        ('{"H": [[3, -1, 12], [10, 0, 7]], "rate": 0.33}', "left out the numbers of 'rate'"),
    ],
)
def test_the_user_is_told_where_numbers_were_left_out(tmp_path, caplog, text, note):
    with caplog.at_level(logging.INFO, "qclift"):
        load(tmp_path, text, Z=13)
    assert note in caplog.text


def test_a_flag_is_offered_only_if_the_file_reads_with_it(tmp_path):
    with pytest.raises(gen.InputError, match="pass --format exponents or --format dense"):
        load(tmp_path, "1 0 1 0\n0 1 0 1", Z=2)
    with pytest.raises(gen.InputError, match=r"pass --format exponents$"):
        load(tmp_path, "1 0 1 0\n0 1 0 1", Z=3)
    with pytest.raises(gen.InputError, match=r"check its layout$"):
        load(tmp_path, "1 0\n0 1\n0 0")


@pytest.mark.parametrize("name", ["wifi_N648_R12.qc", "WIMAX_288_576.alist", "ccsds_c2_8176.qc"])
def test_sd_fec_s_definition_is_written_and_read_back(data, tmp_path, name):
    import yaml

    code = gen.load_code(data / "matrices" / name)
    gen.convert(code, tmp_path / "code.yml")
    (written,) = yaml.safe_load((tmp_path / "code.yml").read_text()).values()
    assert (written["n"], written["k"], written["p"]) == (code.n, code.n - code.m, code.Z)
    assert gen.load_code(tmp_path / "code.yml").graph.digest == code.graph.digest


def test_sd_fec_refuses_what_its_registers_cannot_hold(tmp_path):
    with pytest.raises(gen.InputError, match="this code has 96 of size 1"):
        gen.convert("regular:96,3,6", tmp_path / "code.yml")


@pytest.mark.parametrize(
    "kind", ["float32", "float64", "int8", "int16", "int32", "readmemh", "readmemb"]
)
def test_what_is_written_for_rtl_is_recognised_and_read_back(qclift, kind):
    code = ("--code", "tanner")
    words = qclift("encode", *code, "--random", 6).out
    noisy = ("--random", 6, "--channel", "awgn", "--point", 5)
    assert qclift("encode", *code, *noisy, "--to", kind, "--out", "f").status == 0
    decode = ("decode", "f", *code, "--decoder", "min-sum")
    assert f"--raw {kind} fits best" in qclift(*decode).err
    assert qclift(*decode, "--raw", kind, "--messages", "--to", kind, "--out", "m").status == 0
    assert qclift("encode", "m", *code, "--raw", kind).out == words


def test_a_memory_file_may_have_comments_and_addresses(tmp_path):
    code, file = [[1, 1, 0], [0, 1, 1]], tmp_path / "f"
    file.write_text("// one frame\n@0 F_e /* 1\n2 */ fd\n@2 FB\n")
    assert gen.decode(code, file, raw="readmemh", decoder=SOFT).bits.tolist() == [[1, 1, 1]]
    file.write_text("fe\n@2 fd fb\n")
    with pytest.raises(gen.InputError, match="line 2: @2 skips"):
        gen.decode(code, file, raw="readmemh", decoder=SOFT)


def test_a_wrong_type_of_dump_is_noticed(tanner, tmp_path):
    llrs = gen.encode(tanner, random=4, channel="awgn", point=5)
    llrs.round().astype("<i2").tofile(tmp_path / "f")
    with pytest.warns(gen.QcliftWarning, match="--raw int16 fits best"):
        gen.decode(tanner, tmp_path / "f", raw="int8", decoder=SOFT)


def test_no_flag_is_offered_for_noise(tanner, qclift):
    rng = np.random.default_rng(0)
    rng.normal(size=620).astype("<f4").tofile("f")
    np.savetxt("t", rng.integers(0, 16, (4, 155)), "%d")
    for file, cause in (("f", "name its type"), ("t", "none is negative")):
        done = qclift("decode", file, "--code", "tanner", "--decoder", "min-sum")
        assert (cause in done.err, "--" in done.err) == (True, False)


def test_one_array_of_several_holds_the_frames(tanner, qclift):
    llrs = gen.encode(tanner, random=3, channel="awgn", point=5)
    savemat("f.mat", {"llr": llrs.T, "H": tanner.dense()})
    command = ("decode", "f.mat", "--code", "tanner", "--decoder", "min-sum", "--json")
    assert "choose one with --frames-variable" in qclift(*command).err
    for flag in ("--frames-variable", "--variable"):
        decoded = qclift(*command, flag, "llr").json
        assert json.dumps(decoded["values"]) == json.dumps(gen.encode(tanner, random=3).tolist())
