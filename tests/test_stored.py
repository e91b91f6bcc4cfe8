"""What earlier releases wrote still opens, whole. The files in `stored/` are never regenerated."""

import json
import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth.hdl import Fragment

import gen
from gen.jobs.board.legs import Legs
from gen.jobs.board.plan import plan_for
from gen.jobs.fer.subjects import subjects_of
from gen.report.curves import table
from sim.results import load_results, results_dict

STORED = Path(__file__).parent / "stored"
FORMATS = sorted(path for path in STORED.iterdir() if path.name[-1].isdigit())


@pytest.fixture(params=FORMATS, ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def holds(opened, saved):
    """Whether every saved value is there. Opening may add keys and warnings."""
    if isinstance(saved, dict):
        return all(holds(opened[key], value) for key, value in saved.items() if key != "warnings")
    if isinstance(saved, list):
        return len(opened) == len(saved) and all(map(holds, opened, saved))
    return opened == saved


def test_a_build_opens_with_its_code_and_settings(stored):
    build = gen.open_build(stored / "core")
    shortened = build.design.get("columns", {}).get("shortened") or None
    matrix = gen.load_code(stored / "core" / "code.alist", shorten=shortened)
    assert replace(build.code.graph, order=None).digest == matrix.graph.digest
    assert holds(build.design, json.loads((stored / "core" / "design.json").read_text()))
    assert build.spec.to_dict() == build.design["decoder"]
    assert all(map(build.folder.owns, build.folder.written()))


def test_its_amaranth_components_elaborate(stored):
    module = runpy.run_path(str(stored / "core" / "decoder.py"))
    hardware = gen.open_build(stored / "core").design["hardware"]
    axi, stream = module["Decoder"](), module["StreamDecoder"]()
    for component in (axi, stream):
        Fragment.get(component, None)
    assert stream.symbols_per_beat == hardware["symbols_per_beat"]
    assert 0 <= len(axi.s_axis_tdata) - hardware["symbols_per_beat"] * hardware["symbol_bits"] < 8


def test_its_verilog_equals_todays_model_on_its_saved_failures(stored):
    report = gen.verify(stored / "core", replay=stored / "results" / "failures-1.npz")
    assert (report["mismatches"], report["rtl_frame_errors"]) == (0, report["frames"])
    assert report["frames"] > 0


def test_results_open_and_their_run_resumes(stored):
    file = stored / "results" / "results.json"
    saved = json.loads(file.read_text())
    assert results_dict(load_results(file)) == saved
    point, limits = saved["curves"][0]["points"][0], {"min_errors": 20, "max_frames": 2000}
    (curve,) = gen.fer(stored / "core", points=[point["x"]], **limits, out=file.parent)
    assert (curve.points[0].frames, curve.points[0].seconds) == (point["frames"], point["seconds"])


def test_a_min_sum_proof_from_before_format_3_is_marked_and_never_reused(stored):
    build = gen.open_build(stored / "core")
    unsound = build.design["format"] < 3 and not build.spec.form.treats_words_alike
    assert [floor.get("sound", True) for floor in build.design["floor"].values()] == [
        not unsound
    ] * 2
    assert (subjects_of([build.path], None, 0)[0].proved is None) == unsound
    assert any("unsound" in text for text in build.record.warnings) == unsound
    build.set_section("mine", "text")
    assert ("N_J and any goal" in (build.path / "datasheet.md").read_text()) == unsound


def test_estimates_from_before_format_3_are_marked_and_made_again(tmp_path):
    out = shutil.copytree(STORED / "format-2-estimates", tmp_path / "out")
    saved, (curve,) = (
        json.loads((out / "results.json").read_text()),
        load_results(out / "results.json"),
    )
    assert holds(results_dict([curve])["curves"][0]["points"], saved["curves"][0]["points"])
    assert [point.unsound for point in curve.points] == [True]
    assert "unsound estimate" in table(curve)[1][0]
    settings = {"channel": "bsc", "points": [1e-3], "max_frames": 1000, "effort": 0.02}
    gen.fer("tanner", decoder=curve.decoder, floor=True, out=out, **settings)
    (point,) = load_results(out / "results.json")[0].points
    assert point.unsound is None
    assert point.lower_bound <= point.fer != curve.points[0].fer


def test_estimates_of_format_3_open_with_their_bounds_and_causes():
    file = STORED / "format-3" / "estimates" / "results.json"
    (curve,) = load_results(file)
    assert results_dict([curve]) == json.loads(file.read_text())
    assert curve.points[0].lower_bound < curve.points[0].fer
    assert curve.points[0].causes[0].name == "(6,2) set"


def test_a_target_of_format_6_opens_with_its_rescue_and_its_evidence(tmp_path):
    core = shutil.copytree(STORED / "format-6" / "core", tmp_path / "core")
    record = gen.open_build(core).record
    assert (record.target.met, record.decoder.rescue) == (True, 6)
    assert record.rescue.after.fer < record.rescue.before.fer
    gen.fer(core, points=[2.5], out=tmp_path / "more")
    assert all(
        text in (core / "datasheet.md").read_text() for text in ("PASS:", "| 3 |", "| 2.5 |")
    )


def test_format_7_opens_with_its_subcode_its_tail_and_its_modulation(tmp_path):
    folder = shutil.copytree(STORED / "format-7", tmp_path / "stored")
    build, file = gen.open_build(folder / "core"), folder / "qam" / "results.json"
    assert (build.code.k, len(build.code.graph.frame), build.record.loss.channel) == (
        30,
        54,
        "qam16",
    )
    assert gen.verify(build, frames=24, bench="compiled")["mismatches"] == 0
    assert results_dict(load_results(file)) == json.loads(file.read_text())


def test_a_set_of_format_8_opens_with_its_modes_and_both_cores(tmp_path):
    folder = shutil.copytree(STORED / "format-8" / "set", tmp_path / "set")
    build = gen.open_build(folder)
    assert build.design == json.loads((folder / "design.json").read_text())
    assert [build.mode(mode).code.k for mode in (0, 1)] == [20, 30]
    Fragment.get(runpy.run_path(str(folder / "decoder.py"))["Decoder"](), None)
    assert load_results(folder / "fer-awgn-mode1-layers8.json")[0].n == 18 * 3
    assert gen.verify(build, frames=24, bench="compiled")["mismatches"] == 0


def test_an_order_of_format_9_opens_with_its_sizes_and_the_designs_weighed():
    build = gen.open_build(STORED / "format-9" / "core")
    ordered, size = build.record.throughput, build.record.hardware.size
    assert ordered.mbps <= ordered.chosen.mbps < max(own.mbps for own in ordered.others)
    assert (ordered.chosen.luts, build.options.blocks_per_clock) == (size.luts, 2)


def test_a_design_of_format_10_opens_with_its_contest_and_its_comparison():
    record = gen.open_build(STORED / "format-10" / "core").record
    assert (record.contest.k, record.contest.finalists[0].Z) == (record.code.k, record.code.Z)
    assert record.comparison.rival.lightest_codeword == 14


def test_format_11_opens_with_its_soft_output_its_syndrome_and_its_c_model(tmp_path):
    build = gen.open_build(shutil.copytree(STORED / "format-11" / "core", tmp_path / "core"))
    options = build.options
    assert (options.output, options.syndrome, options.registers) == ("soft", True, True)
    report = gen.verify(build, frames=24, bench="compiled")
    assert report["mismatches"] == 0 < report["c_model"]["frames"]


def test_a_stored_encoder_still_verifies_and_elaborates(tmp_path):
    core = shutil.copytree(STORED / "format-3" / "core", tmp_path / "core")
    Fragment.get(runpy.run_path(str(core / "encoder.py"))["Encoder"](), None)
    report = gen.verify(core, frames=24)
    assert report["mismatches"] == 0 < report["encoder"]["frames"]


def test_a_board_s_run_can_be_resumed_and_repeated(stored):
    build, (curve,) = gen.open_build(stored / "core"), load_results(stored / "tester/results.json")
    (point,) = curve.points
    legs = Legs(plan_for(build), curve, point.x, 0, stored / "tester/progress", resume=True)
    assert (len(legs.legs), *legs.total[:2]) == (2, point.frames, point.frame_errors)
    for number, leg in enumerate(legs.legs):
        assert legs.replay(number).counts(build.spec, leg.counts.frames)[:-1] == leg.counts[:-1]
        assert len(leg.failures) == leg.counts.frame_errors


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("design.json", lambda text: text.replace('"format": ', '"format": 9'), "newer qclift"),
        ("design.json", lambda text: text[:100], "damaged"),
        ("design.json", lambda text: "{}", "missing"),
        ("code.json", lambda text: text.replace('"N":', '"N":1'), "different codes"),
    ],
)
def test_a_damaged_or_future_build_is_refused_with_the_cause(stored, name, damage, cause):
    file = stored / "core" / name
    file.write_text(damage(file.read_text()))
    with pytest.raises(gen.InputError, match=cause):
        gen.open_build(stored / "core")
