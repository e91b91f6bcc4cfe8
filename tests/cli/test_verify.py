"""`qclift verify` passes a right core, and fails a wrong one with a frame and a waveform."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gen
from gen.hdl.export.generate import generate
from hdl_tests import run
from sim.failures import FailingFrames

BASE = gen.Code.from_exponents([[0, 0, 0, 0, 0], [0, 1, 2, 3, 4], [0, 2, 4, 6, 1]], Z=7)
MIN_SUM = gen.DecoderSpec(rule="min-sum", offset=1, iterations=8)
ICARUS = ("--simulator", "icarus", "--frames", 16)
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is not installed")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    out = tmp_path_factory.mktemp("original") / "build"
    settings = {"method": "random", "decoder": MIN_SUM, "no_encoder": True}
    return gen.build(BASE, N=2, **settings, effort=0.01, out=out)


@pytest.fixture(scope="module")
def modem(tmp_path_factory):
    """With every port option, and an encoder whose dense part is in a ROM."""
    ports = {"output": "message", "sent_only": True, "tag_bits": 9, "count_changes": True}
    settings = {"method": "random", "hardware": gen.HardwareOptions(**ports), "shorten": "1-3"}
    out, spec = tmp_path_factory.mktemp("modem") / "build", gen.DecoderSpec(iterations=4)
    return gen.build(BASE, N=2, decoder=spec, **settings, effort=0.01, out=out)


@pytest.fixture
def pair(modem, tmp_path):
    return Path(shutil.copytree(modem.path, tmp_path / "pair"))


@pytest.fixture
def copy(original, tmp_path):
    return Path(shutil.copytree(original.path, tmp_path / "moved build"))


def replace_decoder(folder, code, spec):
    (folder / "decoder.v").write_text(
        generate(code, spec, gen.HardwareOptions()).files["decoder.v"]
    )


def tamper(folder, body="", core="decoder", **connections):
    """Wrap a core, with some ports connected otherwise."""
    file = folder / f"{core}.v"
    header, top = re.search(r"module (\w+)\(.*?\);", file.read_text(), re.S).group(0, 1)
    ports = {port: port for port in re.findall(r"put +wire .*?(\w+),?$", header, re.M)}
    wiring = ", ".join(f".{port}({net})" for port, net in (ports | connections).items())
    inner = file.read_text().replace(f"module {top}(", "module inner(")
    file.write_text(f"{inner}{header}\nwire spare;\n{body}\ninner core({wiring});\nendmodule\n")


def test_a_moved_build_passes_on_verilator(qclift, copy, tmp_path, monkeypatch):
    (tmp_path / "temporary files").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary files"))
    monkeypatch.setenv("COCOTB_TEST_FILTER", "nothing")
    before = sorted(copy.rglob("*"))
    done = qclift("verify", copy, "--frames", 150, "--json")
    assert (done.status, done.json["frames"], done.json["mismatches"]) == (0, 150, 0)
    assert 0 < done.json["rtl_frame_errors"] == done.json["model_frame_errors"] < 150
    groups = {group["name"]: group for group in done.json["groups"]}
    assert groups.keys() == {"noise", "pattern", "extreme", "limit", "misframed", "noiseless"}
    assert 0 < groups["noise"]["model_frame_errors"] < groups["noise"]["frames"] / 2
    assert (sorted(copy.rglob("*")), done.json["encoder"]) == (before, None)


@pytest.mark.parametrize("bench", ["cocotb", pytest.param("compiled", marks=pytest.mark.slow)])
def test_a_pair_passes_and_carries_messages_over_a_channel(modem, bench):
    report = gen.verify(modem.path, frames=100, bench=bench)
    assert (report["frames"], report["mismatches"]) == (100, 0)
    assert report["encoder"] == {"frames": 24, "mismatches": 0}
    (link,) = (group for group in report["groups"] if group["name"] == "link")
    assert link["rtl_frame_errors"] == link["model_frame_errors"] < link["frames"] / 2


@needs_icarus
@pytest.mark.parametrize("rom", ["columns_0", pytest.param("rom", marks=pytest.mark.slow)])
def test_an_encoder_with_one_wrong_rom_bit_fails_and_replays(qclift, modem, pair, rom):
    verilog = (pair / "encoder.v").read_text()
    # The engine's program is the longest ROM of its name.
    rows = re.finditer(rf"    {rom}\[(\d+)\] = \d+'h(\w+);", verilog)
    row = max(rows, key=lambda row: int(row[1]))
    value = int(row[2], 16)
    wrong = f"{verilog[: row.start(2)]}{value & value - 1:x}{verilog[row.end(2) :]}"
    (pair / "encoder.v").write_text(wrong)
    done = qclift("verify", pair, *ICARUS, "--json")
    mismatch = done.json["mismatch"]
    assert (done.status, mismatch["core"], done.json["decoder"]["mismatches"]) == (1, "encoder", 0)
    assert done.json["mismatches"] == done.json["encoder"]["mismatches"] > 0
    assert "encoder.v differs from the model" in done.err
    assert "m_axis_tdata" in Path(mismatch["waveform"]).read_text()
    again = qclift("verify", modem.path, "--replay", mismatch["saved"], *ICARUS)
    assert (again.status, "encoder.v equals the model" in again.out) == (0, True)


def test_an_encoder_s_frames_and_file_must_be_there(qclift, original, pair):
    saved = {"format": 1, "digest": "", "core": "encoder", "frames": []}
    Path("saved.json").write_text(json.dumps(saved))
    assert "this build lacks" in qclift("verify", original.path, "--replay", "saved.json").err
    (pair / "encoder.v").unlink()
    done = qclift("verify", pair)
    assert (done.status, "cannot read" in done.err, "encoder.v" in done.err) == (2, True, True)


@needs_icarus
def test_it_passes_on_icarus(qclift, copy):
    done = qclift("verify", copy, *ICARUS)
    assert done.status == 0
    assert "equals the model on all 16 frames (Icarus" in done.out
    assert "RTL FER" in done.out


def test_one_wrong_shift_fails_and_the_saved_frame_replays(qclift, original, copy):
    indices = original.code.indices.copy()
    indices[7, 3] += 1
    replace_decoder(copy, original.code.lift(2, indices), MIN_SUM)
    done = qclift("verify", copy, "--frames", 40, "--json")
    mismatch = done.json["mismatch"]
    assert (done.status, mismatch["reproduced"]) == (1, True)
    assert f"first on frame {mismatch['frame']}: " in done.err
    assert "m_axis_tdata" in Path(mismatch["waveform"]).read_text()
    replayed = gen.verify(original.path, replay=mismatch["saved"], bench="compiled")
    assert (replayed["frames"], replayed["mismatches"]) == (1, 0)


@pytest.mark.slow
def test_a_wrong_offset_fails_in_the_compiled_bench(qclift, original, copy):
    replace_decoder(copy, original.code, replace(MIN_SUM, offset=0))
    done = qclift("verify", copy, "--frames", 200, "--bench", "compiled")
    assert done.status == 1
    assert "--replay" in done.out
    assert (copy / "verify" / "mismatch.vcd").stat().st_size
    assert json.loads((copy / "verify" / "mismatch.json").read_text())["format"] == 1


TOGGLE = "reg odd = 0; always @(posedge clk) odd <= !odd;"
FAULTS = {
    "hangs": ("no whole frame", "assign m_axis_tvalid = 0;", {"m_axis_tvalid": "spare"}),
    "ends frames early": ("beats, not", "assign m_axis_tlast = 1;", {"m_axis_tlast": "spare"}),
    "ignores stalls": ("", "", {"m_axis_tready": "1'b1"}),
    "ignores tlast": ("", "", {"s_axis_tlast": "1'b0"}),
    "ignores the limit": ("", "", {"max_iterations": "4'd8"}),
    "ignores later resets": (
        "",
        "reg [1:0] age = 0; always @(posedge clk) age <= age + (age != 3);",
        {"rst": "rst && age != 3"},
    ),
    "flickers": (
        "changed or vanished",
        f"{TOGGLE} assign m_axis_tvalid = spare & odd;",
        {"m_axis_tvalid": "spare", "m_axis_tready": "m_axis_tready & odd"},
    ),
    "floats": ("", "", {"m_axis_tuser": ""}),
    "quits": ("stopped", "initial #500 $finish;", {}),
}


@needs_icarus
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_decoder_fails(qclift, copy, fault):
    cause, body, connections = FAULTS[fault]
    tamper(copy, body, **connections)
    done = qclift("verify", copy, *ICARUS, "--json")
    assert done.status == 1, done.err
    assert done.json["mismatches"] > 0
    assert cause in done.json["mismatch"]["cause"]


@needs_icarus
@pytest.mark.slow
@pytest.mark.parametrize(
    "fault", ["hangs", "ignores stalls", "ignores tlast", "ignores later resets", "flickers"]
)
def test_a_faulty_encoder_fails(qclift, pair, fault):
    cause, body, connections = FAULTS[fault]
    tamper(pair, body, "encoder", **connections)
    done = qclift("verify", pair, *ICARUS, "--json")
    assert (done.status, done.json["mismatch"]["core"]) == (1, "encoder"), done.err
    assert cause in done.json["mismatch"]["cause"]


@needs_icarus
def test_a_simulation_stuck_within_a_clock_is_stopped(qclift, copy, monkeypatch):
    monkeypatch.setattr(run, "SILENCE_SECONDS", 2)
    tamper(copy, "reg spin = 0; initial #300 while (1) spin = !spin;")
    done = qclift("verify", copy, *ICARUS)
    assert done.status == 1
    assert "stuck within one clock" in done.err


def test_points_put_the_rtl_on_the_models_curve(qclift, copy):
    done = qclift("verify", copy, "--points", "-1:3:4", "--frames", 20_001, "--json")
    loud, quiet = done.json["groups"]
    assert (done.status, done.json["bench"], done.json["frames"]) == (0, "compiled", 20_001)
    assert (loud["x"], quiet["x"]) == (-1, 3)
    assert (
        loud["rtl_frame_errors"] == loud["model_frame_errors"] > 2 * quiet["rtl_frame_errors"] > 0
    )
    assert Path(done.json["plot"]).read_bytes().startswith(b"\x89PNG")
    assert "(verify/rtl-fer.png)" in (copy / "datasheet.md").read_text()


@needs_icarus
def test_the_failures_of_fer_fail_in_the_rtl_too(qclift, copy):
    qclift(
        "fer", "--code", copy, "--points", 2, "--max-frames", 500, "--workers", 1, "--out", "fer"
    )
    done = qclift("verify", copy, "--replay", "fer/failures-1.npz", *ICARUS, "--json")
    assert (done.status, done.json["frames"], done.json["rtl_frame_errors"]) == (0, 16, 16)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"digest": "other"}, "another code"),
        ({"decoder": gen.DecoderSpec()}, "input for gallager-b"),
        ({"decoder": replace(MIN_SUM, floating=True)}, "floating-point"),
        ({"received": np.full((1, 70), 9, np.int8)}, "takes -8 to 7"),
    ],
)
def test_frames_that_the_build_cannot_take_are_refused(qclift, original, change, cause):
    blank = np.zeros((1, 70), np.uint8)
    frames = FailingFrames(original.code.graph.digest, MIN_SUM, "awgn", np.ones(1), blank, blank)
    Path("saved.npz").write_bytes(replace(frames, **change).to_bytes())
    done = qclift("verify", original.path, "--replay", "saved.npz")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert cause in done.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--replay", "absent.npz"], "cannot read absent.npz"),
        (["--replay", "moved build/design.json"], "not a file of saved frames"),
        (["--points", "x"], "expected numbers such as"),
        (["--points", "0.9", "--channel", "bsc"], "from 0 to 0.5"),
        (["--points", "1,2", "--frames", "1"], "from 2 up"),
        (["--channel", "bsc"], "--points only"),
        (["--bench", "compiled", "--simulator", "icarus"], "needs --simulator verilator"),
    ],
)
def test_bad_flags(qclift, copy, arguments, cause):
    done = qclift("verify", copy, *arguments)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert cause in done.err


def test_missing_or_broken_files_and_tools(qclift, copy, monkeypatch):
    def cause(*arguments):
        done = qclift("verify", *arguments)
        assert done.status == 2
        return done.err.splitlines()[-1]

    assert "not a build directory" in cause("absent")
    with monkeypatch.context() as patch:
        patch.setenv("PATH", "")
        patch.delenv("CXX", raising=False)
        assert "needs a C++ compiler" in cause(copy)
        assert "Icarus Verilog is missing" in cause(copy, "--simulator", "icarus")
    file = copy / "decoder.v"
    file.write_text(file.read_text()[:5000])
    assert "cannot compile decoder.v" in cause(copy)
    file.write_text("")
    assert "has no module" in cause(copy)
    file.unlink()
    assert "cannot read" in cause(copy)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["gallager-b", "min-sum"])
@pytest.mark.parametrize(
    ("name", "N", "frames"), [("tanner.qc", 5, 1000), ("252.252.3.252", 6, 200)]
)
def test_the_papers_codes(data, tmp_path, rule, name, N, frames):
    spec = gen.DecoderSpec(rule=rule)
    built = gen.build(data / "matrices" / name, N=N, decoder=spec, effort=0.1, out=tmp_path / "b")
    report = gen.verify(built.path, frames=frames)
    assert (report["frames"], report["mismatches"]) == (frames, 0)
