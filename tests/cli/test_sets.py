"""One pair of cores for several codes, from `build --codes` through every other command."""

import json
import re
import runpy
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
from amaranth.hdl import Fragment

import gen
from gen.jobs.verify.cores import examiner_of, ports_of, read_verilog
from hdl_tests.run import UNSTALLED
from hdl_tests.sets import ModeFrame, SetFrames, SetSimulation
from hdl_tests.traffic import OBSERVED, TRAILER

pytestmark = pytest.mark.filterwarnings("ignore::gen.QcliftWarning")
MIN_SUM = gen.DecoderSpec(rule="min-sum", iterations=6, message_bits=5)
QUICK = ("--iterations", 6, "--effort", 0.01)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def quietly(**settings):
    with warnings.catch_warnings(action="ignore"):
        return gen.build(**{"decoder": MIN_SUM, "effort": 0.01} | settings)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    codes = ["wifi:648,1/2", "wimax:576,5/6", "nr:bg2,8"]
    return quietly(codes=codes, out=tmp_path_factory.mktemp("set") / "core")


@pytest.fixture
def core(made, tmp_path):
    return gen.open_build(shutil.copytree(made.path, tmp_path / "core"))


def simulation(built, name, folder):
    return SetSimulation(folder, *read_verilog(built, ports_of(built, name)), bench="compiled")


def test_the_design_lists_the_modes_in_the_order_given(made):
    modes = made.design["modes"]
    assert [(mode["name"], mode["n"], mode["k"]) for mode in modes] == [
        ("wifi:648,1/2", 648, 324),
        ("wimax:576,5/6", 576, 480),
        ("nr:bg2,8", 416, 80),
    ]
    for key, part in (("symbols_per_beat", "hardware"), ("encoder_symbols_per_beat", "encoder")):
        assert [mode[key] for mode in modes] == [27, 24, 8]
        assert made.design[part]["symbols_per_beat"] == 27
    assert all(f"| {k} | " in (made.path / "datasheet.md").read_text() for k in range(3))


def test_verify_sends_every_mode_and_some_that_do_not_exist(core, qclift):
    report = qclift("verify", core.path, "--frames", 48, "--json").json
    assert (report["mismatches"], report["bench"], report["encoder"]["frames"]) == (0, "cocotb", 48)
    assert {"bad mode", "noise", "misframed"} <= {group["name"] for group in report["groups"]}


def test_verify_finds_a_core_that_ignores_its_fillers_and_replays_the_frame(core, qclift):
    file = core.path / "encoder.v"
    top, found, rest = file.read_text().partition("endmodule")
    header, ports, body = top.partition(");")
    file.write_text(header + ports + re.sub(r"(?<![\w.])fillers\b", "7'd0", body) + found + rest)
    failed = qclift("verify", core.path, "--frames", 60, "--bench", "compiled", "--json")
    mismatch = failed.json["mismatch"]
    assert (failed.status, mismatch["core"], failed.json["decoder"]["mismatches"]) == (
        1,
        "encoder",
        0,
    )
    assert "fillers" in mismatch["cause"]
    assert gen.verify(core, replay=mismatch["saved"], bench="compiled")["mismatches"]


def test_a_mode_is_its_code_with_the_build_s_arithmetic(core, qclift):
    chosen = ("--code", core.path, "--mode", 1)
    assert not qclift(
        "encode", *chosen, "--random", 30, "--channel", "awgn", "--point", 3, "--out", "rx.npy"
    ).status
    qclift("decode", *chosen, "rx.npy", "--out", "own.npy")
    alone = gen.decode("wimax:576,5/6", np.load("rx.npy"), decoder=MIN_SUM)
    assert np.array_equal(np.load("own.npy"), alone.bits)
    assert qclift("analyze", *chosen, "--effort", 0.01, "--json").json["n"] == 576
    assert not qclift("convert", *chosen, "--out", "one.alist").status
    assert gen.load_code("one.alist").graph.digest == gen.load_code("wimax:576,5/6").graph.digest


def test_fer_keeps_each_mode_s_curve_apart_in_the_datasheet(core, qclift):
    limits = ("--points", 2, "--max-frames", 300, "--json")
    (wifi,) = qclift("fer", "--code", core.path, "--mode", 0, *limits).json["curves"]
    cut = ("--mode", 2, "--layers", 7, "--fillers", 10)
    (nr,) = qclift("fer", "--code", core.path, *cut, *limits).json["curves"]
    assert [(curve["n"], curve["k"]) for curve in (wifi, nr)] == [(648, 324), (17 * 8, 70)]
    datasheet = (core.path / "datasheet.md").read_text()
    assert "(mode 0)" in datasheet
    assert "(mode 2, layers 7, fillers 10)" in datasheet


def test_fewer_layers_and_fillers_give_the_start_of_the_whole_codeword(made):
    message = np.random.default_rng(0).integers(0, 2, (5, 70))
    whole = gen.encode("nr:bg2,8", np.pad(message, ((0, 0), (0, 10))))
    assert np.array_equal(gen.encode(made.mode(2, layers=7, fillers=10), message), whole[:, :136])


def test_the_board_tests_one_mode_of_the_whole_core(core):
    one = core.mode(2, layers=9)
    noisy = gen.encode(one, random=4, channel="awgn", point=1)
    assert gen.run_frames(one, noisy, port="sim").mismatches == []
    assert gen.run_encode(core.mode(1), np.ones((2, 480), int), port="sim").mismatches == []


@pytest.mark.slow
def test_the_board_s_tester_counts_a_mode_s_errors_as_the_model_does(core):
    done = gen.run_fer(core.mode(1), port="sim", points=[3], max_frames=200, check=True)
    assert done.mismatches == []
    assert done.curve.points[0].frame_errors > 0


@pytest.mark.slow
def test_synth_puts_both_whole_cores_on_a_board(core, qclift):
    flags = ("--board", "ulx3s-85f", "--encoder", "--mhz", 25, "--json")
    assert "--mode" in qclift("synth", core.path, *flags).err
    report = qclift("synth", core.path, "--mode", 1, *flags).json
    assert report["timing_met"]
    assert "ulx3s-85f-mode1" in report["bitstream"]


def test_the_companion_files_work(made, tmp_path):
    for name in ("decoder", "encoder"):
        component = runpy.run_path(str(made.path / f"{name}.py"))[name.capitalize()]()
        Fragment.get(component, None)
        assert (len(component.mode), len(component.layers), len(component.fillers)) == (2, 6, 7)
    if not shutil.which("iverilog"):
        pytest.skip("Icarus is not installed")
    for name in ("decoder", "encoder"):
        command = ["iverilog", "-o", tmp_path / name, f"{name}_tb.v", f"{name}.v"]
        subprocess.run(command, cwd=made.path, check=True)
        done = subprocess.run(
            ["vvp", tmp_path / name], cwd=made.path, capture_output=True, text=True
        )
        assert "PASS: 12 frames" in done.stdout


@pytest.mark.parametrize("name", ["decoder", "encoder"])
def test_the_cores_keep_the_clocks_that_the_design_gives(made, name, tmp_path):
    rtl, rng = simulation(made, name, tmp_path), np.random.default_rng(0)
    for number, mode in enumerate(made.summary.modes):
        examiner = examiner_of(made.mode(number), name, 0)
        noise = rng.integers(*examiner.symbol_range, (1, mode.n), endpoint=True)
        frame = ModeFrame(
            examiner.ports.choice, examiner, examiner.plain(0 * noise, noise, "noise")
        )
        assert not rtl.compare(SetFrames([frame] * 4 * mode.interleave), UNSTALLED).cause
        left, record = rtl.departures(), made.mode(number).record
        interval = (left[-1] - left[-1 - mode.interleave]) / mode.interleave
        if name == "decoder":
            assert interval == pytest.approx(7 * mode.clocks_per_iteration)
            assert left[0] <= record.hardware.timing.latency_for(6)
        else:
            assert interval == mode.encoder_clocks_per_frame
            assert left[0] <= record.encoder.latency


@pytest.mark.parametrize(
    ("family", "lanes"),
    [
        ("wifi", None),
        slow("nr", None),
        slow("nr", 64),
        slow("dvb-s2:short", None),
        slow("wimax", 24),
    ],
)
def test_a_family_s_encoder_gives_the_published_words(data, family, lanes, tmp_path):
    options = gen.HardwareOptions(sent_only=True, lanes=lanes)
    built = quietly(codes=[family], hardware=options, out=tmp_path / "core")
    names, frames, words = [code.name for code in built.codes], [], []
    for line in map(json.loads, (data / "vectors" / "codewords.jsonl").read_text().splitlines()):
        if line["code"] in names:
            examiner = examiner_of(one := built.mode(names.index(line["code"])), "encoder", 0)
            symbols = np.zeros((1, one.code.n), np.uint8)
            symbols[0, one.code.encoder.info_positions] = [*map(int, line["message"])]
            frames.append(ModeFrame(one.choice, examiner, examiner.plain(symbols, symbols, "")))
            words.append(line["codeword"])
    rtl = simulation(built, "encoder", tmp_path / "rtl")
    assert not rtl.compare(SetFrames(frames), 0).cause
    beats = np.fromfile(rtl.folder / OBSERVED, np.uint8).reshape(
        -1, rtl.ports.output_bytes + TRAILER
    )
    for frame, word, own in zip(
        frames, words, np.split(beats, np.flatnonzero(beats[:, -1]) + 1), strict=False
    ):
        assert "".join(map(str, frame.examiner.ports.output_symbols(own[None])[0])) == word
    assert words
    if lanes:
        assert gen.verify(built, frames=len(names) + 20, bench="compiled")["mismatches"] == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (
            ["--codes", "wifi:648", "10gbase-t"],
            "10gbase-t cannot share a core: it has no circulants",
        ),
        (["--codes", "wifi", "--arch", "parallel"], "serial decoder only"),
        (["--codes", "wifi", "--N", 3], "--N is for one code"),
        (["--codes", "wifi", "nr:bg2,8", "--decoder", "gallager-b"], "punctured"),
        (["--codes", "wify"], "did you mean"),
        (["--codes", "wifi", "--code", "tanner"], "not allowed with"),
        (["--codes", "wifi", "--mode", 1], "--mode chooses among"),
        (["--codes", "wimax", "wimax", "wimax", "wimax", "wimax"], "from 1 to 512 codes"),
    ],
)
def test_a_set_that_cannot_be_built_is_refused_with_the_reason(qclift, tmp_path, arguments, cause):
    done = qclift("build", *arguments)
    assert (done.status, cause in done.err, [*tmp_path.iterdir()]) == (2, True, [])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "choose one with --mode, from 0 to 2"),
        (["--mode", 3], "there is no mode 3"),
        (["--mode", 0, "--layers", 5], "layers and fillers are for 5G"),
        (["--mode", 2, "--layers", 3], "from 4 to 42 layers"),
        (["--mode", 2, "--fillers", 65], "up to 64 fillers"),
    ],
)
def test_a_mode_that_is_missing_or_wrong_is_named(made, qclift, flags, cause):
    done = qclift("encode", "--code", made.path, *flags, "--random", 1)
    assert (done.status, cause in done.err) == (2, True)


def test_files_and_lifts_share_a_core_whose_only_new_input_is_mode(qclift, tmp_path):
    assert not qclift("convert", "--code", "wifi:648,5/6", "--out", "my `code`.qc").status
    assert not qclift("build", "--code", "tanner", "--N", 2, *QUICK, "--out", "lift").status
    done = qclift("build", "--codes", "my `code`.qc", "lift", *QUICK, "--out", "lift2", "--json")
    assert [mode["symbols_per_beat"] for mode in done.json["modes"]] == [27, 62]
    headers = (Path(out, "decoder.v").read_text().partition(");")[0] for out in ("lift2", "lift"))
    ports = [{*re.findall(r"input .*?(\w+),", header)} for header in headers]
    assert ports[0] - ports[1] == {"mode"}
    assert qclift("verify", "lift2", "--frames", 60, "--bench", "compiled").status == 0


def test_tuning_rescue_and_a_target_serve_every_code(qclift):
    flags = ("--codes", "ccsds-tc:128", "wimax:576,5/6", "--iterations", 10, "--effort", 0.03)
    aims = ("--max-loss", 0.5, "--target-fer", 1e-3, "--point", 5.5, "--rescue", 4, "--no-encoder")
    done = qclift("build", *flags, *aims, "--out", "core", "--json")
    assert (done.status, gen.open_build("core").spec.rescue) == (0, 4)
    for number, mode in enumerate(done.json["modes"]):
        assert (mode["loss"]["db"] < 0.5, mode["target"]["met"]) == (True, True)
        test = ("--mode", number, "--target-fer", 1e-3, "--seed", 5)
        assert qclift("fer", "--code", "core", *test).status == 0


@pytest.mark.slow
def test_a_target_that_one_code_misses_is_missed(qclift):
    flags = ("--codes", "ccsds-tc:128", "ccsds-tc:512", "--iterations", 10, "--effort", 0.02)
    aims = ("--max-loss", 0.6, "--message-bits", 4, "--target-fer", 1e-3, "--point", 3.6)
    done = qclift("build", *flags, *aims, "--no-encoder", "--out", "core", "--json")
    assert [mode["target"]["met"] for mode in done.json["modes"]] == [False, True]
    assert (done.status, "on ccsds-tc:128" in done.err) == (1, True)


@pytest.mark.slow
def test_a_set_is_tuned_for_hard_input_and_rescued_from_its_directory(qclift):
    flags = ("--tune", "--channel", "bsc", "--iterations", 10, "--effort", 0.02, "--no-encoder")
    assert not qclift("build", "--codes", "ccsds-tc:256", "tanner", *flags, "--out", "hard").status
    more = ("--rescue", 20, "--effort", 0.1, "--no-encoder", "--out", "rescued", "--json")
    design = qclift("build", "--code", "hard", *more).json
    assert gen.open_build("rescued").spec.without_rescue == gen.open_build("hard").spec
    assert design["tuning"]["channel"] == "bsc"
    assert all(
        own["after"]["fer"] < own["before"]["fer"] for own in (m["rescue"] for m in design["modes"])
    )
    assert qclift("verify", "rescued", "--bench", "compiled").status == 0
