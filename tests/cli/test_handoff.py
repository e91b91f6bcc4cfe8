"""What a build hands to other teams: soft output, syndromes, the C model, registers and pages."""

import base64
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest

import gen
from gen.hdl.export import waves
from gen.hdl.export.c_model import c_model
from gen.hdl.export.vectors import decoder_vectors
from gen.hdl.size.netlist import Elaborated
from gen.jobs.verify.cores import examiner_of
from hdl_tests.c_model import CModel
from hdl_tests.compile import verilate
from hdl_tests.simulators import find_verilator

pytestmark = pytest.mark.filterwarnings("ignore::gen.QcliftWarning")
RESCUE = [(2, (0,)), (3, (0, 1, 1, 4, 6))]
MIN_SUM = gen.DecoderSpec(rule="min-sum", iterations=5, rescue_tables=RESCUE)
SOFT = {"output": "soft", "output_bits": 6, "syndrome": True}
C99 = ["cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]


def build(code, out, spec=MIN_SUM, **options):
    which = {"codes": code} if isinstance(code, list) else {"code": code}
    hardware = gen.HardwareOptions(**options)
    return gen.build(**which, decoder=spec, hardware=hardware, effort=0.01, out=out)


def run(command, folder, text=None):
    return subprocess.run(command, cwd=folder, input=text, capture_output=True, text=True)


@pytest.fixture(scope="module")
def uplink(tmp_path_factory):
    """Its rows are reordered, since it has sums of circulants and is folded."""
    options = SOFT | {"registers": True, "tag_bits": 3, "stream_width": 32, "module": "up"}
    return build("ccsds-tc:128", tmp_path_factory.mktemp("uplink"), lanes=8, **options)


@pytest.fixture(scope="module")
def program(uplink, tmp_path_factory):
    path = tmp_path_factory.mktemp("c") / "model"
    checks = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-DQCLIFT_MAIN"]
    subprocess.run([*C99, *checks, uplink.path / "model.c", "-o", path], check=True)
    return lambda text, *flags: run([path, *flags], path.parent, text)


def noisy_keys(code, count, sigma=0.55):
    rng = np.random.default_rng(0)
    keys = rng.integers(0, 2, (count, code.n))
    llrs = np.rint(3 * (1 - 2 * keys + sigma * rng.standard_normal(keys.shape)))
    return keys, np.clip(llrs, -8, 7).astype(int)


REAL = [
    pytest.param("wifi:648,1/2", {"lanes": 9, "count_changes": True}, id="wifi"),
    pytest.param("ccsds-tc:256", {"blocks_per_clock": 2, "decoders": 2}, id="ccsds"),
    pytest.param("nr:bg2,16", {"sent_only": True, "stream_width": 64}, id="nr"),
    pytest.param("dvb-s2:short,1/2", {"lanes": 45}, id="dvb", marks=pytest.mark.slow),
    pytest.param("ccsds-c2", {"sent_only": True}, id="c2", marks=pytest.mark.slow),
]


@pytest.mark.parametrize(("name", "options"), REAL)
def test_soft_output_syndromes_and_the_c_model_pass_on_real_codes(name, options, tmp_path):
    built = build(name, tmp_path / "core", **SOFT | options)
    report = gen.verify(built, frames=48, bench="compiled")
    assert (report["mismatch"], report["noiseless_errors"]) == (None, 0)
    assert report["c_model"]["frames"] == 48 + report["encoder"]["frames"]
    sources = {file: built.read(file) for file in ("model.c", "model.h")}
    model, stimuli = CModel(tmp_path / "c", sources, ["cc"]), examiner_of(built, "decoder", 1)
    for point in stimuli.waterfall():
        model.check(stimuli, stimuli.noisy(250, point))
    assert (model.frames, model.mismatches, report["c_model"]["mismatches"]) == (1000, 0, 0)
    assert 50 < model.failures < 500


def test_every_port_works_together_under_cocotb(uplink, qclift):
    done = qclift("verify", uplink.path, "--frames", 40)
    assert done.status == 0, done.err
    assert "model.c equals the model on all 64 frames" in done.out


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is missing")
@pytest.mark.parametrize("core", ["decoder", "encoder"])
def test_the_plain_benches_pass(uplink, tmp_path, core):
    bench = tmp_path / "bench"
    subprocess.run(
        ["iverilog", "-o", bench, f"{core}_tb.v", f"{core}.v"], cwd=uplink.path, check=True
    )
    assert "PASS" in run(["vvp", bench], uplink.path).stdout


def test_a_set_has_them_too(tmp_path):
    options = SOFT | {"registers": True, "lanes": 8, "sent_only": True}
    built = build(["nr:bg2,4", "nr:bg2,16", "ccsds-tc:128"], tmp_path, **options)
    report = gen.verify(built, frames=40)
    assert (report["mismatch"], report["c_model"]["mismatches"]) == (None, 0)
    assert report["c_model"]["frames"] > 60


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        (
            "decoder.v",
            r"corrected_count \+ more_corrected",
            "corrected_count",
            "counter of corrected",
        ),
        ("decoder.v", r"max_iterations_overrides \?", "1'b0 ?", "does not take the place"),
        ("decoder.v", r"empty <= rst \? 1'h1 :", "empty <= 1 ? 1'h1 :", "idle is high"),
        ("model.c", r"MESSAGE_LIMIT \(7\)", "MESSAGE_LIMIT (3)", "model.c differs"),
        ("model.c", r"if \(v < 0\) continue;", "if (v < 0 || row == 5) continue;", "--encode"),
    ],
)
def test_verify_finds_a_fault_in_each(uplink, qclift, tmp_path, file, old, new, said):
    copy = shutil.copytree(uplink.path, tmp_path / "copy")
    text, count = re.subn(old, new, (copy / file).read_text())
    (copy / file).write_text(text)
    done = qclift("verify", copy, "--frames", 8, *["--bench", "compiled"] * (file == "model.c"))
    assert (count, done.status) == (1, 1)
    assert said in done.err


def test_a_syndrome_is_in_the_order_of_the_users_rows(uplink, program, qclift):
    given = gen.load_code("ccsds-tc:128").dense()
    assert not np.array_equal(uplink.code.dense(), given)
    np.testing.assert_array_equal(gen.load_code(uplink.path / "syndrome.alist").dense(), given)
    keys, llrs = noisy_keys(uplink.code, 30, 0.5)
    np.savetxt("llrs.txt", llrs, "%d")
    np.savetxt("syndromes.txt", syndromes := keys @ given.T % 2, "%d")
    np.testing.assert_array_equal(uplink.code.syndrome(keys), syndromes)
    flags = ["llrs.txt", "--code", uplink.path, "--steps", "--syndrome", "syndromes.txt"]
    hard = qclift("decode", *flags, "--json").json
    assert (hard["values"], hard["warnings"]) == (keys.tolist(), [])
    assert qclift("decode", *flags, "--soft", "--out", "totals.npy").status == 0
    lines = "".join(" ".join(map(str, row)) + "\n" for row in np.c_[llrs, syndromes])
    assert program(lines).stdout.split() == ["".join(map(str, key)) for key in keys]
    in_c = np.loadtxt(program(lines, "--soft").stdout.splitlines())
    np.testing.assert_array_equal(in_c, np.load("totals.npy").clip(-31, 31))


def test_soft_output_in_python():
    code = gen.load_code("wifi:648,1/2")
    keys, llrs = noisy_keys(code, 5)
    how = {"decoder": MIN_SUM, "steps": True, "syndrome": code.syndrome(keys)}
    bits, converged, _ = gen.decode(code, llrs, **how)
    soft = gen.decode(code, llrs, soft=True, messages=True, **how)
    assert converged.all()
    np.testing.assert_array_equal(bits, keys)
    np.testing.assert_array_equal(soft.llrs < 0, keys[:, : code.k])
    assert np.abs(soft.llrs).mean() > 2 * np.abs(llrs).mean()


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("decode two.txt --code tanner --soft", "no soft output"),
        ("decode two.txt --code tanner --syndrome one.txt", "2 frames but 1"),
        ("decode two.txt --code tanner --syndrome two.txt", "each of 93 rows"),
        ("decode two.txt --code tanner --syndrome none.txt", "none.txt"),
        (
            "decode two.txt --code tanner --decoder min-sum --soft --out x --to uint8",
            "signed 6-bit",
        ),
        ("decode two.txt --code nr --payload-bits 40 --coded-bits 154 --soft", "not for packets"),
        ("build --code tanner --output soft", "no soft output"),
        ("build --code tanner --output-bits 5", "width of --output soft"),
        ("build --code tanner --decoder min-sum --output soft --output-bits 1", "output_bits"),
        ("build --code tanner --arch parallel --syndrome", "serial only"),
        ("build --code tanner --syndrome --shorten 0-63 --sent-only", "93 rows but only 91"),
    ],
)
def test_bad_requests_are_refused(qclift, command, said):
    np.savetxt("two.txt", np.zeros((2, 155)), "%d")
    np.savetxt("one.txt", np.zeros((1, 93)), "%d")
    done = qclift(*command.split())
    assert (done.status, said in done.err) == (2, True), done.err


@pytest.mark.parametrize(
    ("text", "flags", "said"),
    [
        ("1 2 3\n", [], "line 1: it has 3 numbers, and a frame has 128"),
        ("\n# note\r\n1.5\n", [], "line 3: a symbol is a whole number"),
        ("1 " * 193, [], "too many"),
        ("1 " * 128 + "2", [], "a bit is 0 or 1"),
        ("", ["--mode", "1"], "no such code"),
        ("", ["--iterations", "x"], "whole number"),
        ("", ["--what"], "--encode"),
    ],
)
def test_the_c_program_names_bad_input(program, text, flags, said):
    done = program(text, *flags)
    assert (done.returncode, done.stdout, said in done.stderr) == (2, "", True), done.stderr


def test_the_c_program_reads_what_spreadsheets_write(program):
    plain = program("7 " * 127 + "-1\n", "--status").stdout
    assert plain == f"{'0' * 128} {1 | 1 << 2 | 1 << 6}\n"
    assert program("\ufeff" + "+7," * 127 + "-1\r\n\r\n", "--status").stdout == plain


@pytest.mark.parametrize("name", ["dvb-s2:normal,1/2", "ccsds-c2", "10gbase-t", "ar4ja:1024,2/3"])
def test_the_c_encoder_gives_the_standards_words(name, tmp_path):
    code, options = gen.load_code(name), gen.HardwareOptions(sent_only=True)
    files = c_model("m", [code], [gen.DecoderSpec()], options, in_a_set=False)
    for file, text in files.items():
        (tmp_path / file).write_text(text)
    assert len(files["model.c"]) < 150_000
    subprocess.run([*C99, "-O1", "-DQCLIFT_MAIN", "model.c"], cwd=tmp_path, check=True)
    messages = np.random.default_rng(0).integers(0, 2, (3, code.k))
    text = "\n".join("".join(map(str, row)) for row in messages)
    words = run(["./a.out", "--encode"], tmp_path, text).stdout.split()
    assert words == ["".join(map(str, row)) for row in gen.encode(code, messages, sent_only=True)]


DPI_BENCH = """
module bench;
  initial begin
    up_dpi::Model model = new();
    up_dpi::frame_t message = new[64], word, symbols = new[128], bits, totals, odd = new[64];
    longint status;
    foreach (message[i]) message[i] = int'(i % 3 == 0);
    model.encode(message, word);
    foreach (word[i]) symbols[i] = (word[i] != 0) == (i != 5) ? -3 : 3;
    status = model.decode(symbols, bits, totals);
    foreach (bits[i]) $write("%0d", bits[i]);
    odd[0] = 1;
    model.set_syndrome(odd);
    $write(" %0d %0d", status, totals[0]);
    $display(" %0d", model.decode(symbols, bits, totals, 2) & 63);
    model.close();
  end
endmodule
"""
DPI_MAIN = '#include "Vtop.h"\nint main() { Vtop top; top.eval(); }\n'


def test_the_dpi_package_works_in_verilator(uplink, tmp_path):
    (tmp_path / "bench.sv").write_text(uplink.read("model_dpi.sv").decode() + DPI_BENCH)
    # Simulators compile it as C++. Verilator's own declarations have other types for the handle.
    subprocess.run(
        ["c++", "-Wall", "-Werror", "-x", "c++", "-c", uplink.path / "model.c"],
        cwd=tmp_path,
        check=True,
    )
    (tmp_path / "main.cpp").write_text(DPI_MAIN + "double sc_time_stamp() { return 0; }\n")
    command = verilate(
        tmp_path,
        "bench",
        "bench.sv",
        cocotb=False,
        waves=False,
        main=tmp_path / "main.cpp",
        objects=["model.o"],
    )
    bits, status, total, missed = run(command, tmp_path).stdout.split()
    word = gen.encode(uplink.code, [[int(i % 3 == 0) for i in range(64)]])[0]
    llrs = 3 * (1 - 2 * word.astype(int)) * np.where(np.arange(128) == 5, -1, 1)
    assert (bits, int(status), int(missed)) == (
        "".join(map(str, word)),
        1 | 1 << 2 | 1 << 6,
        2 << 2,
    )
    assert int(total) == gen.decode(uplink, [llrs], steps=True, soft=True).llrs[0, 0]


def test_the_register_headers_are_c99(uplink, tmp_path):
    (tmp_path / "use.c").write_text("""
        #include "decoder_registers.h"
        #include "encoder_registers.h"
        int main(void) {
            uint32_t bus[32] = {1};
            bus[0x38 / 4] = 7, bus[0x3C / 4] = 2;
            up_override(bus, UP_REG_MAX_ITERATIONS, 3);
            up_encoder_clear_counters(bus);
            return !(up_count(bus, UP_REG_CORRECTED) == 0x200000007 && bus[4] == 0x80000003u
                     && bus[1] == 1 && up_is_idle(bus));
        }
    """)
    subprocess.run([*C99, "-I", uplink.path, "use.c"], cwd=tmp_path, check=True)
    assert run(["./a.out"], tmp_path).returncode == 0


def test_the_verilog_lints_with_every_port(uplink):
    verilator = find_verilator()
    for core in ("decoder.v", "encoder.v"):
        command = [verilator.program, "--lint-only", "-Wall", core]
        subprocess.run(command, cwd=uplink.path, env=verilator.environment, check=True)


@pytest.mark.skipif(not shutil.which("tclsh"), reason="Tcl is missing")
@pytest.mark.parametrize("file", ["timing.xdc", "timing.sdc"])
def test_the_constraints_are_tcl_at_the_ordered_clock(file, tmp_path):
    built = gen.build("wifi:648,1/2", mbps=5, mhz=250, effort=0.01, no_encoder=True, out=tmp_path)
    script = f"proc unknown args {{puts $args; lindex $args end}}; source {file}"
    said = run(["tclsh"], built.path, script)
    assert "create_clock -name clk -period 4.000 clk" in said.stdout
    assert (said.stderr, said.stdout.count("_delay -clock clk 1.2 ")) == ("", 2)


def test_a_users_own_files_stop_no_build(tmp_path):
    for name in ("model.h", "datasheet.html", "timing.xdc"):
        (tmp_path / name).write_text("mine")
    built = build("tanner", tmp_path, gen.DecoderSpec())
    assert len(built.design["warnings"]) == 3
    assert gen.verify(built, frames=8, bench="compiled")["c_model"]["skipped"]
    assert {(tmp_path / x).read_text() for x in ("model.h", "datasheet.html", "timing.xdc")} == {
        "mine"
    }
    assert not (tmp_path / "model.c").exists()
    assert (tmp_path / "timing.sdc").exists()


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.images, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        assert all(
            value.startswith(("#", "data:")) for key, value in attrs if key in ("src", "href")
        )
        self.images += [base64.b64decode(x.partition(",")[2]) for key, x in attrs if key == "src"]

    def handle_data(self, data):
        self.text += data


def test_the_page_needs_no_other_file_and_keeps_up(tmp_path):
    name = "<script>alert(1)</script> */ ![x](../secret.png)"
    code = gen.Code.from_exponents([[0, 0, 0, 0], [0, 1, 2, 3]], Z=5, name=name)
    built = build(code, tmp_path / "core", gen.DecoderSpec())
    (tmp_path / "secret.png").write_bytes(b"secret")
    before = Page(built.read("datasheet.html").decode())
    with (built.path / "datasheet.md").open("a") as file:
        file.write("\n<script>mine()</script> ![outside](../secret.png)\n")
    curves = gen.fer(built, points=[0.05], max_frames=500, out=tmp_path / "curves")
    page = Page(built.read("datasheet.html").decode())
    assert [image[:4] for image in before.images] == [b"<svg"] * 4
    assert [image[:4] for image in page.images[4:]] == [b"\x89PNG"]
    assert b"m_axis_tvalid" in page.images[1]
    assert "script" not in page.tags | Page(built._repr_html_()).tags
    assert all(words in page.text for words in (name, "mine()", "outside", "Bit order", "iverilog"))
    assert "n = 20, k = 11" in built._repr_html_()
    assert curves._repr_png_()[:4] == curves[0]._repr_png_()[:4] == b"\x89PNG"


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is missing")
def test_a_browser_draws_every_picture(uplink, tmp_path):
    """The page forbids scripts, so a copy without that policy asks the browser."""
    ask = "onload = () => document.title = [...document.images].map(i => i.naturalWidth)"
    text = re.sub(
        "<meta http-equiv.*", f"<script>{ask}</script>", uplink.read("datasheet.html").decode()
    )
    (tmp_path / "page.html").write_text(text)
    quiet = "no-first-run disable-gpu disable-quic disable-background-networking"
    quiet += " disable-component-update disable-sync"
    flags = [f"--{flag}" for flag in ["headless", "dump-dom", *quiet.split()]]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    dom = run(
        ["chromium", *flags, f"--user-data-dir={tmp_path / 'profile'}", "page.html"], tmp_path
    ).stdout
    widths = [*map(int, re.search("<title>(.*)</title>", dom)[1].split(","))]
    assert (len(widths) >= 4, min(widths) > 400) == (True, True)


def test_the_timing_diagram_is_what_the_core_does():
    core = gen.AxiDecoder(gen.load_code("wifi:648,1/2"), gen.DecoderSpec(rule="min-sum"))
    vectors, beats = decoder_vectors(core), core.core.beats
    trace = waves.simulate(
        core, Elaborated(core, "top"), vectors.stimulus[beats : 2 * beats], 10_000
    )
    entering, leaving = (waves.transfers(trace, side) for side in "sm")
    expected = vectors.expected[beats : 2 * beats]
    assert [trace[t]["m_axis_tdata"] for t in leaving] == [x["m_axis_tdata"] for x in expected]
    latency = core.core.timing.latency_for(expected[0]["m_axis_tuser"] >> 2)
    assert leaving[-1] - entering[0] == latency + 2
    rows = {row["name"]: row for row in waves.wave_json(trace, ["max_iterations"])["signal"]}
    assert rows["clock"]["data"][rows["m_axis_tlast"]["wave"].index("1")] == str(latency + 2)
    assert rows["s_axis_tdata"]["data"] == ["#0", "#1", "#2", "#22", "#23"]


def test_the_board_takes_a_core_with_every_port(uplink):
    done = gen.run_fer(uplink, port="sim", points=[2.0], max_frames=60, check=True)
    assert (done.mismatches, done.curve.points[0].frames) == ([], 60)
    assert 0 < done.curve.points[0].frame_errors < 60
