"""The proofs of the streams pass on the real cores, and each fails on a core broken for it."""

import re
import shutil

import numpy as np
import pytest

import gen
from boards.tools import find_tool
from gen.jobs.verify.cores import examiner_of, ports_of
from hdl_tests.formal import Proof
from hdl_tests.monitor import properties_of
from hdl_tests.states import AndGraph, search_states

pytestmark = pytest.mark.filterwarnings("ignore::gen.QcliftWarning")
FIRST = gen.Code.from_exponents([[0, 0, 0, 0], [0, 1, 2, 3]], Z=5, name="first")
SECOND = gen.Code.from_exponents([[0, 0, 0], [0, 1, 2]], Z=3, name="second")


def build(folder, no_encoder=False, codes=None, **options):
    settings = {"decoder": gen.DecoderSpec(iterations=3), "effort": 0.01, "out": folder}
    settings |= {"hardware": gen.HardwareOptions(**options), "no_encoder": no_encoder}
    return gen.build(None if codes else FIRST, codes=codes, **settings)


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    return build(tmp_path_factory.mktemp("serial"), interleave=1)


def results(report):
    return {(own["core"], own["property"]): own["result"] for own in report["proofs"]}


def test_a_serial_decoder_and_its_encoder_are_proved_for_all_time(serial, qclift):
    done = qclift("verify", serial.path, "--formal", "--json")
    assert (done.status, len(done.json["proofs"])) == (0, 10)
    assert {*results(done.json).values()} == {"proved"}
    assert all(own["seen_at"] > 0 for own in done.json["proofs"])
    assert (serial.path / "datasheet.html").read_text().count("proved for all time") == 10


def test_a_parallel_decoder_passes(tmp_path):
    report = gen.verify(build(tmp_path, no_encoder=True, arch="parallel"), formal=True, effort=0.5)
    assert [*results(report).values()] == ["proved", "bounded", "proved", "bounded", "proved"]


def test_cores_for_two_codes_pass(tmp_path):
    report = gen.verify(
        build(tmp_path, codes=[FIRST, SECOND], interleave=1), formal=True, effort=0.7
    )
    found = results(report)
    assert (len(found), {*found.values()}) == (10, {"proved", "bounded"})
    assert found["decoder", "order"] == found["encoder", "no_loss"] == "proved"


def test_a_search_that_ends_before_any_output_shows_nothing(serial, qclift):
    done = qclift("verify", serial.path, "--formal", "--effort", 0.0005, "--json")
    assert (
        results(done.json)["decoder", "no_extra"]
        == results(done.json)["decoder", "order"]
        == "open"
    )
    assert "not shown" in done.err


def wrapped(build, core, logic):
    """The core with `logic` between its output stream, whose names end in _inner, and the ports."""
    text, top = (build.path / f"{core}.v").read_text(), ports_of(build, core).top
    header = re.search(rf"module {top}\(.*?\n\);\n", text, re.S)[0]
    ports = re.findall(r"(?:input|output) +wire (\[\d+:0\] )?(\w+)", header)
    inner = {name: width for width, name in ports if name.startswith("m_axis") or name == "rst"}
    wires = [f"wire {width}{name}_inner;" for name, width in inner.items()]
    for name in inner:
        pair = (
            (f"{name}_inner", name) if name in ("rst", "m_axis_tready") else (name, f"{name}_inner")
        )
        wires += ["assign {} = {};".format(*pair)] * (f"assign {pair[0]} " not in logic)
    joins = ", ".join(f".{name}({name}{'_inner' * (name in inner)})" for _, name in ports)
    outer = "\n".join([header, *wires, logic, f"{top}_whole whole({joins});", "endmodule\n"])
    return text.replace(f"module {top}(", f"module {top}_whole(") + outer


# Each fault waits for the third frame, so that no shallow check could find it.
COUNT = """reg [1:0] left = 0;
wire closes = m_axis_tvalid_inner && m_axis_tready_inner && m_axis_tlast_inner;
always @(posedge clk) if (closes && left != 3) left <= left + 1;
"""
FAULTS = {
    "holds": "assign m_axis_tready_inner = m_axis_tready || left == 2;",
    "no_extra": "assign m_axis_tready_inner = m_axis_tready && !again;\n"
    "reg again = 0, spent = 0; always @(posedge clk) "
    "if (left == 3 && !spent && m_axis_tlast_inner) begin again <= 1; spent <= again; end"
    " else again <= 0;\n"
    "assign m_axis_tvalid = m_axis_tvalid_inner || again;",
    "no_loss": "assign m_axis_tvalid = m_axis_tvalid_inner && left != 2;",
    "order": "assign m_axis_tlast = m_axis_tlast_inner || left == 2;",
    "reset": "assign rst_inner = rst && left != 2;",
}


def prove(build, core, name, verilog, folder):
    ports = ports_of(build, core)
    (claim,) = (own for own in properties_of(ports) if own.name == name)
    proof = Proof(claim, folder / "proof", find_tool("yosys").call, 1)
    return proof.run(verilog.encode(), ports, [examiner_of(build, core, 0)])


@pytest.mark.parametrize("core", ["decoder", "encoder"])
@pytest.mark.parametrize("name", FAULTS)
def test_each_property_fails_on_a_core_broken_for_it(serial, tmp_path, core, name):
    verdict = prove(serial, core, name, wrapped(serial, core, COUNT + FAULTS[name]), tmp_path)
    assert (verdict.result, verdict.depth > 25) == ("failed", True)
    assert "m_axis_tvalid" in verdict.waveform.read_text()


def test_frames_that_change_places_inside_are_found(serial, tmp_path, qclift):
    copy = shutil.copytree(serial.path, tmp_path / "copy")
    text = (copy / "decoder.v").read_text()
    swapped, count = re.subn(r"(<= statuses\[)(.*)\];", r"\1~(\2)];", text)
    assert count == 1
    (copy / "decoder.v").write_text(swapped)
    done = qclift("verify", copy, "--formal", "--effort", 0.3)
    assert done.status == 1
    assert re.findall(r"(\w+ \w+ \w+) .* FAILS", done.out.replace("decoder.v", "")) == [
        "A marked packet"
    ]
    assert (copy / "verify" / "decoder-order.vcd").is_file()


def test_a_core_that_never_speaks_proves_nothing(serial, tmp_path):
    silent = wrapped(serial, "decoder", "assign m_axis_tvalid = 0;")
    assert prove(serial, "decoder", "holds", silent, tmp_path).result == "failed"


@pytest.mark.parametrize("seed", range(20))
def test_the_search_visits_what_plain_exhaustion_does(seed):
    rng = np.random.default_rng(seed)
    inputs, latches, count = int(rng.integers(0, 9)), int(rng.choice([3, 6, 70])), 60
    first = 1 + inputs + latches
    gates = np.array([rng.integers(0, 2 * (first + k), 2) for k in range(count)])
    literals = rng.integers(0, 2 * (first + count), latches + 1)
    literals[6:-1] = literals[:-1][np.arange(6, latches) % 5] ^ 1
    graph = AndGraph(inputs, literals[:-1], np.array([0, literals[-1]]), gates)
    choices = np.arange(1 << inputs)[:, None] >> np.arange(inputs) & 1

    def step(state, given):
        nodes = [np.zeros(len(given), int), *given.T, *np.tile(state, (len(given), 1)).T]
        for a, b in gates:
            nodes.append((nodes[a >> 1] ^ a & 1) & (nodes[b >> 1] ^ b & 1))
        return np.array([nodes[x >> 1] ^ x & 1 for x in literals]).T

    known, front, clock, earliest = {(0,) * latches}, {(0,) * latches}, 0, None
    while front:
        following, clock = np.concatenate([step(state, choices) for state in front]), clock + 1
        earliest = earliest or (clock if following[:, -1].any() else None)
        front = {*map(tuple, following[:, :-1].tolist())} - known
        known |= front
    search = search_states(graph, 10_000)
    assert (search.complete, search.states, search.clocks) == (True, len(known), clock)
    assert earliest == (None if search.traces[1] is None else len(search.traces[1]))
    values = np.zeros(latches + 1, int)
    for given in search.traces[1] if earliest else ():
        (values,) = step(values[:-1], given[None])
    assert values[-1] == bool(earliest)


@pytest.mark.slow
def test_a_standard_s_cores_get_as_far_as_the_manual_says(tmp_path):
    spec = gen.DecoderSpec(rule="min-sum")
    report = gen.verify(
        gen.build("wifi:648,1/2", decoder=spec, effort=0.1, out=tmp_path), formal=True
    )
    assert [*results(report).values()] == ["proved", "bounded", "open", "open", *["proved"] * 6]
