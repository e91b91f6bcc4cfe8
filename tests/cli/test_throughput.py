"""Builds for a throughput: the Verilog must sustain what was ordered, and equal the model."""

import re
from pathlib import Path

import pytest

import gen
from benchmarks.throughput import timed
from gen.hdl.ordering.offers import OwnMaker
from gen.hdl.ordering.search import Search

QUICK = ("--effort", 0.02, "--out", "b", "--json")
MIN_SUM = ("--decoder", "min-sum", "--iterations", 4)
pytestmark = pytest.mark.filterwarnings("ignore::gen.QcliftWarning")


def sustained(build, point=None, core="decoder"):
    """In Mbit/s at 100 MHz."""
    return 100 * timed(build, core, point, clocks=40_000)


def test_at_the_limit_both_cores_sustain_the_order_and_nothing_weighed_is_smaller(qclift):
    done = qclift("build", "--code", "ccsds-tc:128", *MIN_SUM, "--mbps", 70, "--mhz", 100, *QUICK)
    build, ordered = gen.open_build("b"), done.json["throughput"]
    chosen = ordered["chosen"]
    assert (done.status, ordered["iterations"], ordered["point"]) == (0, 4, None)
    assert chosen["luts"] == done.json["hardware"]["size"]["luts"]
    assert chosen["blocks_per_clock"] * chosen["decoders"] > 1
    rivals = [own["luts"] for own in ordered["others"] if own["mbps"] >= 70 and not own["rough"]]
    assert chosen["luts"] <= min(rivals)
    assert 70 <= chosen["mbps"] == pytest.approx(sustained(build))
    assert sustained(build, core="encoder") >= 70
    assert "](throughput.png)" in Path("b/datasheet.md").read_text()
    assert Path("b/throughput.png").read_bytes().startswith(b"\x89PNG")

    assert qclift("build", "--code", "b", *QUICK).json["throughput"] is None
    assert not Path("b/throughput.png").exists()


def test_at_a_point_it_counts_the_mean_and_holds_the_given_flags(qclift):
    order = ("--mbps", 200, "--mhz", 100, "--point", 4.5, "--decoders", 2, "--lanes", 12)
    modem = ("--output", "message", "--tag-bits", 3, "--count-changes")
    done = qclift(
        "build", "--code", "wimax:576,5/6", "--decoder", "min-sum", *order, *modem, *QUICK
    )
    build, ordered = gen.open_build("b"), done.json["throughput"]
    assert (build.options.decoders, build.options.lanes, ordered["channel"]) == (2, 12, "awgn")
    (curve,) = gen.fer(build, points=[4.5], max_frames=20_000, min_errors=20_000, out="fer")
    assert ordered["iterations"] == pytest.approx(curve.points[0].mean_iterations, rel=0.03)
    assert min(ordered["chosen"]["mbps"], sustained(build, 4.5)) >= 200
    assert sustained(build, core="encoder") >= 200


def test_a_set_sustains_the_order_on_each_code(qclift):
    codes = ("--codes", "wimax:576,1/2", "wimax:672,2/3A", "--llr-bits", 1, "--message-bits", 2)
    done = qclift("build", *codes, *MIN_SUM, "--mbps", 100, "--mhz", 100, "--no-encoder", *QUICK)
    build = gen.open_build("b")
    assert build.options.widening > 1
    rates = [sustained(build.mode(mode)) for mode in (0, 1)]
    assert 100 <= done.json["throughput"]["chosen"]["mbps"] == pytest.approx(min(rates), rel=0.01)


def test_too_much_is_refused_with_the_most_which_can_then_be_ordered(qclift):
    flags = ("build", "--code", "tanner", "--iterations", 3, "--mhz", 100, "--no-encoder", *QUICK)
    done = qclift(*flags, "--decoders", 1, "--mbps", 5000)
    most = float(re.search(r"the most is ([\d.]+)", done.err)[1])
    # A whole layer in each clock: three clocks for each of four passes.
    assert (done.status, most, Path("b").exists()) == (2, 533, False)
    assert qclift(*flags, "--decoders", 1, "--mbps", most + 1).status == 2
    assert (
        qclift(*flags, "--decoders", 1, "--mbps", most).json["throughput"]["chosen"]["mbps"] > most
    )


@pytest.mark.slow
def test_the_search_finds_what_trying_everything_finds():
    code, spec = gen.load_code("wimax:576,1/2"), gen.DecoderSpec(iterations=3)
    maker, given = OwnMaker([code], spec, [[3] * 64], False), gen.HardwareOptions(interleave=4)
    every = [
        maker.offer(gen.HardwareOptions(lanes=lanes, blocks_per_clock=b, decoders=d, interleave=4))
        for lanes in (6, 12, 24)
        for b in (1, 2, 3)
        for d in (1, 2, 3)
    ]
    least = min(offer.luts for offer in every if offer.rate >= 1.2)
    assert Search(maker, given).smallest(1.2)[0].luts <= least


def test_a_parallel_decoder_is_only_checked(qclift):
    flags = ("build", "--code", "tanner", "--arch", "parallel", "--iterations", 3, "--mhz", 100)
    assert "with the parallel decoder" in qclift(*flags, "--mbps", 5000, *QUICK).err
    ordered = qclift(*flags, "--mbps", 100, "--point", 0.02, *QUICK).json["throughput"]
    assert 100 <= ordered["chosen"]["mbps"] <= sustained(gen.open_build("b"), 0.02)


def test_the_encoder_keeps_up_with_flags_that_widen_the_decoder_and_warns_if_held_back(qclift):
    flags = ("build", "--code", "tanner", "--iterations", 5, "--blocks-per-clock", 5, *QUICK)
    design = qclift(*flags).json
    assert design["hardware"]["options"]["encoders"] > 1
    assert design["encoder"]["clocks_per_frame"] <= 6 * design["hardware"]["clocks_per_iteration"]
    assert gen.verify("b", frames=40)["mismatches"] == 0
    (warning,) = qclift(*flags, "--encoders", 1, "--mbps", 300, "--mhz", 100).json["warnings"]
    assert warning.startswith("the encoder sustains only")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--mbps", 10), "needs both --mbps and --mhz"),
        (("--mhz", 10), "needs both --mbps and --mhz"),
        (("--mbps", 0, "--mhz", 100), "mbps must be a positive number"),
        (("--mbps", 1, "--mhz", "nan"), "mhz must be a positive number"),
        (("--mbps", 1, "--mhz", 100, "--point", 3), "crossover probability"),
        (("--mbps", 1, "--mhz", 100, "--lanes", 7), "choose from 1, 31"),
        (
            ("--mbps", 1, "--mhz", 100, "--lanes", 31, "--blocks-per-clock", 6),
            "only 5 block columns",
        ),
        (("--blocks-per-clock", 6), "only 5 block columns"),
        (("--arch", "parallel", "--decoders", 2), "--arch serial only"),
    ],
)
def test_bad_orders_name_their_cause(qclift, flags, cause):
    done = qclift("build", "--code", "tanner", *flags, *QUICK)
    assert (done.status, cause in done.err, Path("b/design.json").exists()) == (2, True, False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        ("--code", "wifi:648,5/6", "--blocks-per-clock", 24, "--llr-bits", 1, "--message-bits", 2),
        ("--code", "ar4ja:1024,1/2", "--lanes", 16, "--blocks-per-clock", 3, "--sent-only"),
        ("--code", "dvb-s2:short,8/9", "--lanes", 12, "--blocks-per-clock", 4),
        ("--codes", "nr:bg2,6", "nr:bg1,8", "--blocks-per-clock", 3, "--decoders", 2),
    ],
    ids=lambda flags: flags[1],
)
def test_standard_codes_equal_the_model_with_several_blocks_in_a_clock(qclift, flags):
    assert qclift("build", *flags, *MIN_SUM, *QUICK).status == 0
    assert gen.verify("b", frames=48, bench="compiled")["mismatches"] == 0
