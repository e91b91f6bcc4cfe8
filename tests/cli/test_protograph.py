"""From a protograph to verified cores, and what the build says of it."""

import numpy as np
import pytest

import gen
from gen.design.facts import Benefit, FloorStart, GaugedFloor, Rate
from gen.hdl.order.folding import modest_lanes
from gen.jobs.build.benefit import benefit_warnings
from gen.report.benefit import benefit_in_words
from gen.report.floor import floor_doubts

QUICK = ("--iterations", 8, "--effort", 0.01, "--out", "core")


def test_parallel_edges_and_a_punctured_column_become_a_verified_code(qclift, tmp_path):
    (tmp_path / "ar4ja.txt").write_text("1 2 0 0 0\n0 3 1 1 1\n0 1 2 2 1\n")
    source = ("--code", "ar4ja.txt", "--format", "protograph", "--puncture", 1)
    result = qclift(
        "build", *source, "--N", 16, "--lanes", 4, "--decoder", "min-sum", *QUICK, "--json"
    )
    design, code = result.json, gen.open_build("core").code
    assert (result.status, design["columns"]["punctured"]) == (0, "16-31")
    assert (code.Z, code.N, code.block_counts.tolist()) == (16, 1, design["protograph"]["edges"])
    table = gen.load_code("core/code.qc")
    assert (table.Z, table.blocks.tolist(), table.punctured_blocks) == (
        16,
        code.blocks.tolist(),
        (1,),
    )
    assert (design["protograph"]["distance_bound"], design["code"]["girth"] > 4) == (10, True)
    datasheet = (tmp_path / "core" / "datasheet.md").read_text()
    assert all(text in datasheet for text in ("0.63 dB", "at most 10", "Did the design help?"))
    assert qclift("verify", "core", "--frames", 32).status == 0


@pytest.mark.parametrize("channel", ["read2", pytest.param("read3", marks=pytest.mark.slow)])
def test_a_decoder_is_tuned_for_reads_and_verified(qclift, channel):
    flags = ("--N", 16, "--prelift", 2, "--tune", "--channel", channel, "--message-bits", 3)
    result = qclift("build", "--code", "protograph:3,6", *flags, "--point", 0.01, *QUICK)
    built, bits = gen.open_build("core"), int(channel[-1])
    assert (result.status, built.code.n, built.design["hardware"]["symbol_bits"]) == (0, 192, bits)
    assert (built.design["benefit"]["channel"], built.design["benefit"]["point"]) == (channel, 0.01)
    assert benefit_in_words(built.record.benefit) in result.out
    assert qclift("verify", "core", "--frames", 32).status == 0
    frames = gen.encode("core", random=20, channel=channel, point=0.01)
    assert np.array_equal(gen.decode("core", frames).bits, gen.encode("core", random=20))
    soft, hard = (gen.fer("core", channel=c, points=[0.06])[0].points[0] for c in (channel, "bsc"))
    assert 3 * soft.high < hard.low


@pytest.mark.slow
def test_a_target_picks_the_size_and_a_low_cap_warns(qclift):
    result = qclift("build", "--code", "protograph:3,4", "--target-j", 3, *QUICK, "--json")
    assert (result.json["goal"]["met"], result.json["code"]["Z"] < 20) == (True, True)
    result = qclift("build", "--code", "protograph:2,3", "--N", 40, *QUICK)
    assert "caps the minimum distance at 6 for every N; --prelift 2" in result.err


def test_analyze_reports_a_protograph_without_lifting_it(qclift):
    result = qclift("analyze", "--code", "protograph:2,3", "--prelift", 2)
    assert "at most 6 (proved). After a first step of 2, it is at most 10." in result.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("build --code protograph:3,6", "needs --N"),
        ("build --code protograph:3,6 --N 8 --method ies", "takes search or random"),
        ("build --code protograph:3,6 --N 12 --lanes 5", "choose from 1, 2, 3, 4, 6, 12"),
        ("build --code protograph:3,6 --N 8 --puncture 0-2", "sends 3 columns for 3"),
        ("build --code protograph:3,6 --N 8 --shorten 0-2", "no information bits"),
        ("build --code protograph:3,6 --N 8 --point 0.01", "needs min-sum"),
        ("build --code protograph:3,6 --N 8 --tune --channel read2 --point 3", "raw bit error"),
        ("build --code protograph:3,6 --N 8 --tune --channel read2 --llr-bits 3", "2 on read2"),
        ("build --code tanner --N 2 --prelift 2", "for a protograph"),
        ("fer --code protograph:3,6", "no code until it is lifted"),
        ("convert --code protograph:3,6 --out a.alist", "no code until it is lifted"),
    ],
)
def test_what_cannot_work_is_refused_at_once(qclift, arguments, cause):
    result = qclift(*arguments.split())
    assert (result.status, cause in result.err) == (2, True), result.err


@pytest.mark.parametrize(("N", "lanes"), [(1024, 128), (900, 100), (91, 91), (271, 271), (5, 5)])
def test_the_default_lanes_divide_the_circulants(N, lanes):
    assert modest_lanes(gen.Code.from_exponents([[0, 0, 0], [0, 1, 2]], Z=N), 1) == lanes


def test_a_lifting_that_cannot_help_says_so(qclift):
    """A base without cycles has only one lifting, whatever the indices."""
    tree = np.array([[1, 1, 0], [0, 1, 1]])
    with pytest.warns(gen.QcliftWarning) as caught:
        built = gen.build(
            tree, N=4, decoder=gen.DecoderSpec(rule="min-sum"), effort=0.01, no_encoder=True
        )
    assert not built.design["benefit"]["helped"]
    assert any("no better than a random lifting's" in str(w.message) for w in caught)
    assert "The design did not help" in (built.path / "datasheet.md").read_text()


@pytest.mark.parametrize(
    ("rate", "doubted"),
    [
        (Rate(0.0059, 1.3e-17, 3.7e-19, 6.9e-17, simulated=False), True),
        (Rate(0.0059, 0, 0, 0, simulated=False), True),
        (Rate(0.0059, 1e-13, 5e-14, 2e-13, simulated=False), False),
        (Rate(0.0051, 1.3e-17, 3.7e-19, 6.9e-17, simulated=False), False),
    ],
)
def test_a_floor_far_below_the_other_estimate_at_its_point_is_doubted(rate, doubted):
    other = GaugedFloor(3.9e-13, 3.1e-13, 4.8e-13, [7, 8])
    start = FloorStart("bsc", 0.0053, 3e-17, "(9,8) set", [rate])
    doubts = floor_doubts(start, Benefit("bsc", 0.0059, other, [other], helped=False))
    assert ["gives 4e-13" in doubt for doubt in doubts] == [True] * doubted


def test_no_floor_seen_is_not_called_a_gain():
    nothing = GaugedFloor(0, 0, 0, None)
    benefit = Benefit("bsc", 0.01, nothing, [nothing], helped=False)
    assert ("cannot be shown" in benefit_in_words(benefit), benefit_warnings(benefit)) == (True, [])
