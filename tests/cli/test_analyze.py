import json

import pytest

import gen


def test_tanner_gives_the_known_values_and_a_drawing(qclift, tmp_path):
    result = qclift("analyze", "--code", "tanner", "--schedule", "flooding", "--out", "o", "--json")
    report = result.json
    assert [report[key] for key in ("n", "m", "k", "girth")] == [155, 93, 64, 8]
    assert report["cycles"] == {"8": 465, "10": 3720}
    sets = {(s["a"], s["b"]): (s["count"], s["critical_number"]) for s in report["trapping_sets"]}
    assert (sets[5, 3], sets[4, 4]) == ((155, 3), (465, 4))
    assert [report["floor"][key] for key in ("j_lower", "j_upper", "n_j")] == [3, 3, 155]
    assert (report["lightest_codeword"]["weight"], report["skipped"]) == (20, [])
    assert json.loads((tmp_path / "o/analysis-gallager-b-flooding.json").read_text()) == report
    assert (tmp_path / "o/trapping-sets-gallager-b-flooding.png").read_bytes()[1:4] == b"PNG"


def test_the_default_schedule_is_the_hardwares():
    floor = gen.analyze("tanner")["floor"]
    assert (floor["j_lower"], floor["n_j"]) == (4, 775)


def test_a_short_effort_says_what_it_skipped(qclift):
    result = qclift("analyze", "--code", "regular:600,4,12", "--effort", 0.001)
    assert result.status == 0
    assert "Skipped at this --effort:" in result.out
    assert "variables and more" in result.out


def test_a_code_without_cycles(qclift, tmp_path):
    (tmp_path / "tree.txt").write_text("1 1 0\n0 1 1\n")
    report = qclift("analyze", "--code", "tree.txt", "--json").json
    assert (report["girth"], report["cycles"], report["trapping_sets"]) == (None, {}, [])
    assert report["floor"]["j_upper"] == 1


def test_the_analysis_of_a_build_joins_its_datasheet(qclift, tmp_path):
    gen.build("regular:40,3,6@1", effort=0.01, out=tmp_path / "core")
    sheet = tmp_path / "core" / "datasheet.md"
    sheet.write_text(sheet.read_text() + "\nMy own note.\n")
    for _ in range(2):
        assert qclift("analyze", "--code", "core", "--effort", 0.002).status == 0
    assert sheet.read_text().count("## Analysis: layered gallager-b") == 1
    assert "My own note." in sheet.read_text()


def test_floating_point_is_refused():
    with pytest.raises(gen.InputError, match="floating point"):
        gen.analyze("tanner", decoder=gen.DecoderSpec(rule="sum-product"))


@pytest.mark.slow
def test_margulis_gives_the_known_values(data):
    report = gen.analyze(data / "matrices" / "Margulis2640.1320.3.alist")
    assert {(s["a"], s["b"]): s["count"] for s in report["trapping_sets"]} == {
        (4, 4): 1320,
        (5, 5): 11088,
    }
