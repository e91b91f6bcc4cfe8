"""The board top under Verilator, through a serial port, against the model."""

import json
import random
import shutil
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gen
from boards.link import LinkError
from boards.noise_table import alias_table, byte_weights
from boards.protocol import FLAG, LOG_ENTRIES, Command
from boards.replay import Replay
from gen.jobs.board.plan import plan_for
from gen.jobs.board.port import connect
from gen.jobs.board.run_frames import run_encode
from sim import model
from sim.common.progress import silent
from sim.failures import load_failures
from sim.results import load_results

SLOW = (
    "one beat",
    "three beats",
    "one lane",
    "tables",
    "hard min-sum",
    "shortened",
    "hard shortened",
)
ALL = [
    "gallager",
    "min-sum",
    "modem",
    "reads",
    "rescue",
    *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW),
]
PATIENT = 60


@contextmanager
def host_of(up, port=None):
    with connect(plan_for(up.build), port or up.port, 115_200, PATIENT, silent) as host:
        yield host


def noisy_frames(build, count):
    if build.spec.takes_reads:
        return gen.encode(build.path, random=count, channel="read2", point=0.1)
    return gen.encode(build.code, random=count, channel="awgn", point=2)


def run_tester(host, build, channel, x, **limits):
    table = alias_table(byte_weights(build.spec, channel, x, build.code.rate))
    seed = 0xFEDC_BA98_7654_3211
    host.start(table, seed=seed, iterations=build.spec.iteration_limit, **limits)
    while not host.counts()[1]:
        pass
    return host.counts()[0], Replay(host.plan, table, seed)


@pytest.mark.parametrize("name", [*ALL, pytest.param("no tester", marks=pytest.mark.slow)])
def test_decoded_frames_are_the_model_s(board, name):
    up = board(name)
    frames = noisy_frames(up.build, 30)
    got = gen.run_frames(up.build.path, frames, port=up.port, timeout=PATIENT)
    expected = gen.decode(up.build.path, frames)
    expected = expected._replace(bits=expected.bits[:, plan_for(up.build).columns.outputs])
    assert all(map(np.array_equal, got[:3], expected))
    assert not got.mismatches
    assert 0 < got.converged.sum() < 30


@pytest.mark.parametrize(("channel", "x"), [("bsc", 0.06), ("awgn", 2.0)])
@pytest.mark.parametrize("name", ALL)
def test_the_tester_s_counts_and_log_are_the_model_s(board, name, channel, x):
    up = board(name)
    with host_of(up) as host:
        counts, replay = run_tester(host, up.build, channel, x, frames=10**15, errors=300)
        logged = host.failures(counts)
    assert counts._replace(clocks=0) == replay.counts(up.build.spec, counts.frames)
    assert counts.frame_errors == 300 > counts.undetected > 0
    sent, received = replay.frames(0, counts.frames)
    decoded = model.decode(up.build.code.graph, up.build.spec, received)
    failed = np.flatnonzero((decoded.bits != sent)[:, host.plan.columns.outputs].any(axis=1))
    assert logged == failed[:LOG_ENTRIES].tolist()
    assert failed[-1] == counts.frames - 1


def test_the_tester_keeps_the_decoder_at_full_rate(board):
    up = board("gallager")
    with host_of(up) as host:
        counts, _ = run_tester(host, up.build, "bsc", 0.05, frames=3000, errors=1 << 32)
    timing = up.build.design["hardware"]
    decoding = (
        counts.iterations * timing["clocks_per_iteration"] + 3000 * timing["clocks_per_frame"]
    )
    assert counts.frames == 3000
    # Frames leave in order, so a slow one holds up the two beside it.
    assert decoding <= counts.clocks < 2 * decoding


def test_frames_and_runs_can_follow_each_other_at_any_moment(board):
    up = board("gallager")
    table = alias_table(byte_weights(up.build.spec, "bsc", 0.1, 0.5))
    word = up.build.code.encoder.generator()[0]
    with host_of(up) as host:
        first, _ = run_tester(host, up.build, "bsc", 0.05, frames=200, errors=999)
        host.start(table, seed=1, iterations=12, frames=10**12, errors=10**9)
        assert np.array_equal(host.decode(word, 12, 100)[0], word)
        with pytest.raises(LinkError, match="reset during the run"):
            host.counts()
        again, _ = run_tester(host, up.build, "bsc", 0.05, frames=200, errors=999)
    assert first[:-1] == again[:-1]


def test_lost_damaged_and_stray_bytes_change_no_result(board, cable):
    up, dice, faults = board("gallager"), random.Random(1), set()

    def fault(byte, to_board):
        kinds = {0: [], 1: [byte ^ 1 << dice.randrange(8)], 2: [FLAG, byte], 3: [byte, byte]}
        if (kind := dice.randrange(1200 if to_board else 400)) in kinds:
            faults.add((kind, to_board))
        return bytes(kinds.get(kind, [byte]))

    port, frames = cable(up.port, fault).port, noisy_frames(up.build, 60)
    got = gen.run_frames(up.build.path, frames, port=port, timeout=PATIENT)
    assert all(map(np.array_equal, got[:3], gen.decode(up.build.path, frames)))
    settings = {"points": [0.05], "min_errors": 20, "check": True, "timeout": PATIENT}
    damaged, clean = (gen.run_fer(up.build.path, port=p, **settings) for p in (port, port))
    assert damaged.mismatches == []
    assert damaged.curve.points[0].frames == clean.curve.points[0].frames
    assert len(faults) == 8


def test_requests_of_the_wrong_length_do_not_hang_the_board(board):
    up = board("gallager")
    with host_of(up) as host:
        for command in (*Command, 99):
            for size in (0, 1, 21, 100):
                host.link.ask(command, 3, bytes(size))
        assert host.decode(np.zeros(35, np.uint8), 5, 100)[1:] == (True, 0)


def test_a_board_with_another_build_is_refused(board, qclift):
    up = board("gallager")
    assert "holds this build" in qclift("run", up.build.path, "--port", up.port).out
    shutil.copytree(up.build.path, "edited")
    with open("edited/decoder.v", "a") as file:
        file.write("// changed\n")
    done = qclift("run", "edited", "--port", up.port, "--points", 0.01)
    assert done.status == 2
    assert "holds another build" in done.err


@pytest.mark.parametrize(("unplugged", "cause"), [(True, "unplugged"), (False, "timed out")])
def test_a_lost_board_leaves_the_counts_so_far(board, cable, tmp_path, unplugged, cause):
    up = board("gallager")
    wire = cable(up.port)

    def cut(step, fraction):
        if fraction and unplugged:
            wire.unplug()
        elif fraction:
            wire.fault = lambda byte, to_board: b""

    endless = {"points": [0.01], "max_frames": 10**12, "min_errors": 10**9, "timeout": 3}
    with pytest.raises(LinkError, match=f"{cause}.*counts so far"):
        gen.run_fer(up.build.path, port=wire.port, out=tmp_path, progress=cut, **endless)
    assert load_results(tmp_path / "results.json")[0].points[0].frames > 0


def test_a_resumed_run_adds_fresh_noise_to_the_saved_counts(board, cable, tmp_path):
    up = board("gallager")
    wire, polls = cable(up.port), []

    def unplug(step, fraction):
        polls.append(fraction * 10**9 >= 20)  # That many errors.
        if sum(polls) == 2:
            wire.unplug()

    def run(port=up.port, **settings):
        usual = {"points": [0.02], "min_errors": 10**9, "out": tmp_path, "timeout": PATIENT}
        return gen.run_fer(up.build.path, port=port, **usual | settings)

    with pytest.raises(LinkError, match="--resume"):
        run(wire.port, max_frames=10**12, progress=unplug)
    (first,) = load_results(tmp_path / "results.json")[0].points
    early = load_failures(tmp_path / "failures-1.npz").received
    assert 0 < len(early) <= first.frame_errors

    assert run(max_frames=10).curve.points[0].frames == 10
    resumed = run(max_frames=first.frames + 500, resume=True, check=True)
    (point,) = resumed.curve.points
    assert (point.frames, resumed.mismatches) == (first.frames + 500, [])
    assert np.array_equal(load_failures(tmp_path / "failures-1.npz").received[: len(early)], early)
    assert point.seconds > first.seconds
    assert run(max_frames=point.frames, resume=True).curve.points == [point]


def test_the_parts_of_a_resumed_run_do_not_repeat_their_noise(board, qclift):
    up = board("min-sum")
    command = "run", up.build.path, "--port", up.port, "--timeout", PATIENT, "--out", "o", "--json"
    assert "no counts to resume" in qclift(*command, "--points", 1, "--resume").err
    assert qclift(*command, "--points", 1, "--min-errors", 5).status == 0
    done = qclift(*command, "--points", "1,0", "--min-errors", 10, "--resume", "--check")
    assert [point["frame_errors"] for point in done.json["curves"][0]["points"]] == [10, 10]
    assert done.status == 0
    assert len(np.unique(load_failures("o/failures-1.npz").received, axis=0)) == 20
    assert "no counts to resume" in qclift(*command, "--points", 1, "--resume", "--seed", 1).err
    for file in Path("o/progress").iterdir():
        file.write_bytes(file.read_bytes()[:-40])
    assert "damaged" in qclift(*command, "--points", 1, "--resume").err


HANGING = """
module {top}(input clk, rst, input [{count}:0] max_iterations, input [{inputs}:0] s_axis_tdata,
  input s_axis_tvalid, s_axis_tlast, m_axis_tready, output [{outputs}:0] m_axis_tdata,
  output s_axis_tready, m_axis_tvalid, m_axis_tlast, output [{count} + 2:0] m_axis_tuser);
  reg [2:0] frames;
  wire alive = frames != 5, valid;
  assign m_axis_tvalid = valid & alive;
  always @(posedge clk)
    frames <= rst ? 3'd0 : frames + {{2'd0, m_axis_tvalid & m_axis_tready & m_axis_tlast}};
  sound inner(.clk(clk), .rst(rst), .max_iterations(max_iterations), .s_axis_tdata(s_axis_tdata),
    .s_axis_tvalid(s_axis_tvalid), .s_axis_tlast(s_axis_tlast), .s_axis_tready(s_axis_tready),
    .m_axis_tdata(m_axis_tdata), .m_axis_tvalid(valid), .m_axis_tlast(m_axis_tlast),
    .m_axis_tready(m_axis_tready & alive), .m_axis_tuser(m_axis_tuser));
endmodule
"""


def test_a_decoder_that_hangs_fails_the_run(small_build, qclift):
    build = small_build("no tester")
    top = build.design["hardware"]["top"]
    file = shutil.copytree(build.path, Path("b")) / "decoder.v"
    sound = file.read_text().replace(f"module {top}(", "module sound(")
    file.write_text(sound + HANGING.format(top=top, count=5, inputs=7, outputs=7))
    command = "run", "b", "--port", "sim", "--points", "0.05,0.01", "--timeout", PATIENT
    done = qclift(*command, "--out", "o")
    assert done.status == 1
    assert done.err.count("the decoder hung after 5 frames") == 2
    assert not list(Path("o/progress").iterdir())


def test_a_sweep_writes_what_fer_writes(board, qclift, tmp_path):
    up = board("min-sum")
    shutil.copytree(up.build.path, "b")
    flags = "--points -1,3 --min-errors 10 --iterations 4 --check --out o --json --timeout 60"
    done = qclift("run", "b", "--port", up.port, *flags.split())
    assert (done.status, done.json["mismatches"]) == (0, 0)
    assert json.loads((tmp_path / "o/results.json").read_text())["curves"] == done.json["curves"]
    assert [point["frame_errors"] for point in done.json["curves"][0]["points"]] == [10, 10]
    kept = load_failures("o/failures-1.npz")
    decoded = model.decode(up.build.code.graph, kept.decoder, kept.received)
    assert (decoded.bits != kept.sent).any(axis=1).sum() == 20
    assert "Error rate on a board" in (tmp_path / "b/datasheet.md").read_text()


def test_a_decoder_that_differs_from_the_model_fails_the_run(board, qclift, tmp_path):
    up = board("min-sum")
    shutil.copytree(up.build.path, "b")
    design = json.loads((tmp_path / "b/design.json").read_text())
    design["decoder"]["scale"] = 0.25
    (tmp_path / "b/design.json").write_text(json.dumps(design))
    np.save("y.npy", noisy_frames(up.build, 10))
    for task in ("--frames y.npy", "--points 2 --min-errors 10 --check"):
        done = qclift("run", "b", "--port", up.port, "--timeout", PATIENT, *task.split())
        assert done.status == 1
        assert "model" in done.err


def test_port_sim_needs_no_board(small_build, qclift):
    build = small_build("no tester")
    np.save("y.npy", noisy_frames(build, 5))
    done = qclift("run", build.path, "--port", "sim", "--frames", "y.npy", "--json")
    assert done.json["values"] == gen.decode(build.path, "y.npy").bits.tolist()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--points 0.01", "cannot open the serial port nowhere: No such file"),
        ("--points 0.7", "crossover probability"),
        ("--points 0.01 --iterations 13", "from 0 to 12 iterations"),
        ("--timeout 0", "must be positive"),
    ],
)
def test_bad_settings(small_build, qclift, flags, cause):
    done = qclift("run", small_build("gallager").path, "--port", "nowhere", *flags.split())
    assert done.status == 2
    assert cause in done.err


def test_messages_go_through_the_board_s_encoder_and_back_through_its_decoder(board, qclift):
    up = board("modem")
    code, link = up.build.code, (up.build.path, "--port", up.port, "--timeout", PATIENT)
    messages = np.random.default_rng(0).integers(0, 2, (12, code.k))
    np.savetxt("messages.txt", messages, "%d")
    assert qclift("run", *link, "--json").json["encoder"]
    assert qclift("run", *link, "--encode", "messages.txt", "--out", "sent.txt").status == 0
    np.testing.assert_array_equal(
        np.loadtxt("sent.txt"), gen.encode(code, messages)[:, code.graph.sent]
    )
    done = qclift("run", *link, "--frames", "sent.txt", "--messages", "--json")
    assert (done.status, done.json["values"]) == (0, messages.tolist())


def test_the_board_encodes_during_a_run_and_after_a_request_of_the_wrong_length(board):
    up = board("modem")
    word = up.build.code.encoder.encode(np.ones(up.build.code.k, int))
    plan = plan_for(up.build, encoder=True)
    table = alias_table(byte_weights(up.build.spec, "awgn", 2, up.build.code.rate))
    with connect(plan, up.port, 115_200, PATIENT, silent) as host:
        host.start(table, seed=1, iterations=9, frames=10**9, errors=10**9)
        for length in (0, 1, 40):
            host.link.ask(Command.ENCODE, 0, bytes(length))
            encoded = host.encode(word[plan.encoder.info_positions])
            np.testing.assert_array_equal(encoded, word[plan.graph.sent])
        counts, ended = host.counts()
    assert (counts.frames > 0, ended) == (True, False)


@pytest.mark.slow
def test_encoding_needs_this_build_s_encoder_on_the_board(board, tmp_path):
    up, plain = board("modem"), board("gallager")
    messages = np.zeros((1, up.build.code.k), int)
    edited = shutil.copytree(up.build.path, tmp_path / "edited")
    (edited / "encoder.v").write_bytes(up.build.read("encoder.v") + b"// edited")
    with pytest.raises(gen.InputError, match="holds another encoder"):
        run_encode(edited, messages, port=up.port, timeout=PATIENT)
    with pytest.raises(gen.InputError, match="has no encoder"):
        run_encode(plain.build.path, messages, port=plain.port)
    plan = replace(
        plan_for(plain.build), encoder_core=plan_for(up.build, encoder=True).encoder_core
    )
    with pytest.raises(gen.InputError, match="holds no encoder"):
        connect(plan, plain.port, 115_200, PATIENT, silent).__enter__()
