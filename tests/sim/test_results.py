import csv
import io
import json

import numpy as np
import pytest
from scipy import stats

from gen.report.plots import figure, plot_png
from sim.common import intervals
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec
from sim.failures import FailingFrames, load_failures
from sim.results import Curve, Point, load_results, results_csv, results_json

ESTIMATE = Point(x=1e-3, frames=0, frame_errors=0, fer=1e-9, low=9e-10, high=2e-9, estimate=True)
POINTS = [Point.counted(0.03, 1000, 20, undetected=1), Point.counted(0.01, 1000, 0), ESTIMATE]
CURVE = Curve(label="_a, $x^$", channel="bsc", points=POINTS, decoder=DecoderSpec(), j=3, n_j=155)


@pytest.mark.parametrize(("events", "trials"), [(0, 10), (3, 10), (10, 10), (100, 10**6)])
def test_proportion_is_clopper_pearson(events, trials):
    expected = stats.binomtest(events, trials).proportion_ci()
    assert intervals.proportion(events, trials)[1:] == pytest.approx(tuple(expected), rel=1e-6)


def test_rare_sums_are_covered_as_often_as_promised(rng):
    weights, means = np.array([1, 10, 40]) * 1e-9, np.array([50, 4, 0.7])
    covered = 0
    for counts in rng.poisson(means, (1000, 3)):
        _, low, high = intervals.rare_sum(counts @ weights, counts @ weights**2, weights.max())
        covered += low <= means @ weights <= high
    assert covered >= 950


def test_only_a_real_gap_counts_as_disagreement():
    def checked(fer):
        return Point.counted(1, 10**6, 100, check_fer=fer, check_low=fer, check_high=fer).disagrees

    assert [checked(fer) for fer in (3e-5, 7.5e-5, 1.3e-4, 3e-4)] == [True, False, False, True]


def test_results_read_back(tmp_path):
    file = tmp_path / "results.json"
    file.write_text(results_json([CURVE]))
    assert load_results(file) == [CURVE]
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format": 99}))
    with pytest.raises(InputError, match="newer qclift"):
        load_results(file)


def test_csv_keeps_names_as_text():
    formula = Curve(label="=1+1", channel="bsc", points=POINTS[:1])
    rows = list(csv.DictReader(io.StringIO(results_csv([CURVE, formula]))))
    assert [row["code"] for row in rows] == [CURVE.label] * 3 + ["'=1+1"]
    assert (rows[0]["fer"], rows[2]["estimate"]) == ("0.02", "True")


def test_plot_shows_bounds_estimates_and_the_asymptote():
    (axes,) = figure([CURVE]).axes
    legend = [text.get_text() for text in axes.get_legend().get_texts()]
    assert legend[:2] == ["_a, $x^$  (dotted: 155 ε³)", "estimated, not simulated"]
    assert "failures that no sample showed" in legend[2]
    assert legend[3:] == ["upper bound"]
    (asymptote,) = (line for line in axes.lines if line.get_linestyle() == ":")
    assert np.allclose(asymptote.get_ydata(), 155 * asymptote.get_xdata() ** 3)
    assert any(line.get_xydata().tolist() == [[0.01, POINTS[1].high]] for line in axes.lines)
    assert plot_png([CURVE], "$^$").startswith(b"\x89PNG")


def test_failing_frames_read_back(tmp_path):
    file, rows = tmp_path / "failures.npz", np.eye(2, 5, dtype=np.int8)
    file.write_bytes(FailingFrames("ab", DecoderSpec(), "bsc", np.ones(2), rows, -rows).to_bytes())
    frames = load_failures(file)
    assert (frames.digest, frames.decoder, frames.channel) == ("ab", DecoderSpec(), "bsc")
    assert np.array_equal(frames.received, -frames.sent)
    for arrays, cause in (({"format": 2}, "newer qclift"), ({"format": 1}, "is not a file of")):
        np.savez(file, **arrays)
        with pytest.raises(InputError, match=cause):
            load_failures(file)
    with pytest.raises(InputError, match="cannot read"):
        load_failures(tmp_path / "absent.npz")
