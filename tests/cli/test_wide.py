"""Builds whose layers share variables, or whose circulants are hidden."""

import numpy as np
import pytest

import gen
from gen.codes.code import Code
from sim.decoder.graph import Graph

QUICK = ("--effort", 0.02, "--iterations", 6, "--json")


@pytest.fixture(scope="module")
def accumulator(tmp_path_factory):
    """Made like DVB-S2's codes, with circulants of 12. Two of them make a sum."""
    Z, q, lines = 12, 4, [[0, 20, 13], [5, 2, 39], [7, 30, 17], [10, 3, 24], [1, 46, 15]]
    m, k, bit = Z * q, Z * len(lines), np.arange(Z)
    matrix = np.hstack([np.zeros((m, k)), np.eye(m) + np.eye(m, k=-1)])
    for number, line in enumerate(lines):
        for address in line:
            matrix[(address + bit * q) % m, number * Z + bit] = 1
    file = tmp_path_factory.mktemp("code") / "accumulator.alist"
    gen.convert(Code.from_graph(Graph.from_dense(matrix)), file, to="alist")
    return file


def test_without_lanes_it_keeps_its_decoder_and_names_the_wider_one(qclift, accumulator):
    done = qclift("build", "--code", accumulator, "--no-encoder", "--out", "b", *QUICK)
    assert (done.status, done.json["hardware"]["lanes"]) == (0, 1)
    (warning,) = done.json["warnings"]
    assert "--lanes 12" in warning
    assert f"qclift: warning: {warning}" in done.err
    assert "layer_rows" not in done.json["decoder"]
    assert gen.open_build("b").code.graph.digest == gen.load_code(accumulator).graph.digest


def test_a_wide_build_records_its_layers_and_every_command_follows_them(qclift, accumulator):
    flags = ("--lanes", 12, "--decoder", "min-sum", "--llr-bits", 1, "--out", "b", *QUICK)
    design = qclift("build", "--code", accumulator, *flags).json
    assert (design["decoder"]["layer_rows"], design["warnings"]) == (12, [])
    assert (design["hardware"]["lanes"], design["encoder"]["lanes"]) == (12, 12)
    rows = (gen.load_code(file).dense().tolist() for file in ("b/code.alist", accumulator))
    assert sorted(next(rows)) == sorted(next(rows)), "the columns keep their order"

    report = qclift("verify", "b", "--frames", 48, "--bench", "compiled", "--json").json
    assert (report["mismatches"], report["decoder"]["frames"]) == (0, 48)
    fer = ("fer", "--points", 0.04, "--max-frames", 2000, "--min-errors", 2000, "--json")
    settings = ("--decoder", "min-sum", "--llr-bits", 1, "--iterations", 6)
    own, from_matrix, check_by_check = (
        qclift(*fer, "--code", *code).json["curves"][0]["points"][0]["mean_iterations"]
        for code in (
            ("b",),
            ("b/code.alist", "--layer-rows", 12, *settings),
            ("b", "--layer-rows", 1),
        )
    )
    assert own == from_matrix != check_by_check


@pytest.mark.slow
@pytest.mark.parametrize("channel", ["awgn", "bsc"])
def test_it_is_tuned_for_its_layers_and_the_tester_agrees(accumulator, tmp_path, channel):
    built = gen.build(
        accumulator,
        hardware=gen.HardwareOptions(lanes=12),
        decoder=gen.DecoderSpec(rule="min-sum", iterations=6),
        tune=True,
        channel=channel,
        effort=0.05,
        out=tmp_path / "b",
    )
    assert (built.spec.layer_rows, built.design["tuning"]["held"]) == (12, [])
    points = [0.04 if channel == "bsc" else 2]
    run = gen.run_fer(built.path, port="sim", points=points, max_frames=200, check=True, timeout=60)
    assert not run.mismatches
    assert run.curve.points[0].frame_errors > 0


@pytest.mark.slow
def test_a_lifting_keeps_the_wide_layers(accumulator, tmp_path):
    options = gen.HardwareOptions(lanes=36)
    built = gen.build(accumulator, N=3, hardware=options, effort=0.02, out=tmp_path / "b")
    assert built.spec.layer_rows == 36
    assert gen.verify(built.path, frames=48)["mismatches"] == 0
