"""The fast model against the plain statement of each decoder, and against known counts."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from llvmlite.binding import get_host_cpu_features

from gen.jobs.fer.curves import fer
from gen.store.load import load_code
from sim.channel import channels
from sim.common.errors import InputError
from sim.decoder import reference
from sim.decoder.graph import Graph
from sim.decoder.spec import SCHEDULES, DecoderSpec
from sim.kernels import choice, jit, wiring
from sim.model import Model, RescueModel, decode, failing

EXACT = {
    "gallager-b": {},
    "gallager-a": {"rule": "gallager-a"},
    "threshold-1": {"threshold": 1},
    "threshold-9": {"threshold": 9},
    "default": {"rule": "min-sum"},
    "plain": {"rule": "min-sum", "offset": 0},
    "offset": {"rule": "min-sum", "offset": 1, "llr_bits": 5},
    "narrow": {"rule": "min-sum", "offset": 0, "llr_bits": 2, "message_bits": 2},
    "scale-and-offset": {"rule": "min-sum", "scale": 0.4375, "offset": 1, "llr_bits": 6},
    "saturating": {"rule": "min-sum", "total_bits": 5},
    "saturating-8": {"rule": "min-sum", "llr_bits": 7, "message_bits": 7, "total_bits": 8},
    "wide": {"rule": "min-sum", "llr_bits": 8, "message_bits": 8, "scale": 0.9375},
    "wide-saturating": {"rule": "min-sum", "llr_bits": 8, "message_bits": 8, "total_bits": 9},
}
FLOATING = {
    "plain": {"rule": "min-sum", "floating": True, "offset": 0},
    "scale-and-offset": {"rule": "min-sum", "floating": True, "scale": 0.83, "offset": 0.2},
    "sum-product": {"rule": "sum-product"},
}


HEAVY = {
    "offset": {"llr_bits": 6, "message_bits": 7, "offset": 1},
    "input-of-8-bits": {"llr_bits": 8, "message_bits": 6, "scale": 0.8125},
    # The longest table and the largest message that still allow it.
    "at-the-limit": {"llr_bits": 7, "message_table": (0, *[9] * 40, *[30] * 23, 63)},
    "classes": {
        "llr_bits": 6,
        "message_table": (0, 0, 2, 5, *[12] * 20, 40),
        "class_tables": [(1, 4, (0, 2, 2, *[12] * 30, 40))],
    },
    "wide-layers": {"llr_bits": 6, "message_bits": 7, "offset": 1, "layer_rows": 5},
    "rescue": {"llr_bits": 5, "offset": 1, "rescue_tables": [(3, (0, 7, *[20] * 20, 45))]},
    "hard": {"llr_bits": 1, "llr_table": (20,), "message_table": (5, 9, 50), "ties": "channel"},
}


@pytest.fixture
def unrolled(monkeypatch):
    """As on a long job, and on a code that outgrows the cache."""
    monkeypatch.setattr(wiring, "_WORTH_UNROLLING", 0)
    monkeypatch.setattr(choice, "_CACHE_BYTES", 0)


def noisy_frames(graph, spec, count, rng):
    """From clean to hopeless, with both extremes of the input range."""
    signal = 1 + rng.uniform(0.2, 1.1, (count, 1)) * rng.standard_normal((count, graph.n))
    if spec.symbol_bits == 1:
        return (signal < 0).astype(np.uint8)
    if not spec.is_fixed_point:
        return (3 * signal).astype(np.float32)
    steps = np.rint(signal * spec.llr_limit * 0.8)
    return np.clip(steps, -spec.llr_limit - 1, spec.llr_limit).astype(np.int8)


def mismatches(graph, spec, frames, rows):
    fast = decode(graph, spec, frames)
    return [
        row
        for row in rows
        if reference.decode(graph, spec, frames[row])
        != (fast.bits[row].tolist(), fast.converged[row], fast.iterations[row])
    ]


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("settings", EXACT.values(), ids=EXACT)
def test_equals_reference_on_awkward_degrees(awkward_graph, settings, schedule, rng):
    spec = DecoderSpec(**settings, schedule=schedule, iterations=5)
    frames = noisy_frames(awkward_graph, spec, 1500, rng)
    # Late frames go into lanes that others have used.
    assert not mismatches(awkward_graph, spec, frames, range(0, 1500, 50))


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("name", ["gallager-b", "default", "wide-saturating"])
@pytest.mark.parametrize("regular", [True, False])
@pytest.mark.usefixtures("unrolled")
def test_equals_reference_where_degrees_are_unrolled(tanner, regular, name, schedule, rng):
    matrix = tanner.dense()
    if not regular:
        matrix = matrix[:70] | (rng.random((70, 155)) < 0.004)
        matrix[:, 7] = matrix[9, :60] = 1
    graph, spec = (
        Graph.from_dense(matrix),
        DecoderSpec(**EXACT[name], schedule=schedule, iterations=4),
    )
    assert not mismatches(graph, spec, noisy_frames(graph, spec, 1200, rng), range(600, 1200, 50))


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s >= 20)) for s in range(40)]
)
def test_tables_equal_reference(awkward_graph, tanner, draw_tables, seed):
    rng = np.random.default_rng(seed)
    spec = replace(draw_tables(rng), schedule=SCHEDULES[seed % 3 == 0], iterations=4)
    spec = replace(spec, layer_rows=6 if seed % 5 == 1 else 1)
    graph, step = (tanner.graph, 100) if seed % 8 == 0 else (awkward_graph, 20)
    assert not mismatches(graph, spec, noisy_frames(graph, spec, 600, rng), range(0, 600, step))


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("settings", FLOATING.values(), ids=FLOATING)
def test_floating_rules_equal_reference(tanner, awkward_graph, settings, schedule, rng):
    spec = DecoderSpec(**settings, schedule=schedule, iterations=4)
    for graph, count in ((awkward_graph, 40), (tanner.graph, 8)):
        frames = noisy_frames(graph, spec, 100, rng)
        assert not mismatches(graph, spec, frames, range(100 - count, 100))


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("gallager-b", 3),
        ("gallager-a", 14),
        ("default", 5),
        ("saturating", 4),
        ("saturating-8", 20),
    ],
)
def test_wide_layers_equal_reference(awkward_graph, name, rows, rng):
    spec = DecoderSpec(**EXACT[name], layer_rows=rows, iterations=5)
    frames = noisy_frames(awkward_graph, spec, 1500, rng)
    assert not mismatches(awkward_graph, spec, frames, range(0, 1500, 30))
    check_by_check = decode(awkward_graph, replace(spec, layer_rows=1), frames)
    assert (decode(awkward_graph, spec, frames).bits != check_by_check.bits).any()


@pytest.mark.parametrize(
    "settings", [EXACT["gallager-b"], EXACT["default"], FLOATING["sum-product"]], ids=str
)
def test_wide_layers_lie_between_the_other_two_schedules(tanner, settings, rng):
    spec = DecoderSpec(**settings, iterations=4)
    frames = noisy_frames(tanner.graph, spec, 600, rng)

    def bits(**schedule):
        return decode(tanner.graph, replace(spec, **schedule), frames).bits

    assert not mismatches(tanner.graph, replace(spec, layer_rows=40), frames, range(0, 600, 100))
    # Floating point may round a total of nearly 0 the other way.
    allowed = 2 * (spec.rule == "sum-product")
    assert (bits(layer_rows=31) != bits()).sum() <= allowed
    assert (bits(layer_rows=93) != bits(schedule="flooding")).sum() <= allowed


@pytest.mark.parametrize("settings", HEAVY.values(), ids=HEAVY)
def test_totals_of_over_8_bits_keep_all_the_lanes(awkward_graph, settings, rng):
    spec = DecoderSpec(rule="min-sum", iterations=4, **settings)
    assert spec.exact_total_bits(int(awkward_graph.variable_degrees.max())) > 8
    assert RescueModel(awkward_graph, spec).lanes == 64
    frames = noisy_frames(awkward_graph, spec, 1500, rng)
    assert not mismatches(awkward_graph, spec, frames, range(0, 1500, 20))


def test_a_table_too_long_for_clipped_totals_gets_wider_lanes(awkward_graph):
    table = (0, *[9] * 64, 63)
    assert Model(awkward_graph, DecoderSpec(rule="min-sum", message_table=table)).lanes == 32


@pytest.mark.usefixtures("unrolled")
@pytest.mark.parametrize("name", ["nr:bg1,16", "wifi:648,5/6", "ar4ja:1024,4/5"])
@pytest.mark.parametrize("settings", ["offset", "classes"])
def test_clipped_totals_decode_real_codes_as_16_bit_lanes_do(name, settings, monkeypatch, rng):
    graph = load_code(name).graph
    spec = DecoderSpec(rule="min-sum", iterations=12, **HEAVY[settings])
    signal = 1 + rng.uniform(0.3, 1.3, (1000, 1)) * rng.standard_normal((1000, graph.n))
    frames = channels.fill_unsent(graph, spec, channels.quantise(spec, 20 * signal))
    clipped = decode(graph, spec, frames)
    assert 0.02 < clipped.converged.mean() < 0.98
    monkeypatch.setattr(choice, "heavy_columns", lambda *_: np.zeros(0, np.int32))
    assert Model(graph, spec).lanes == 32
    assert all(map(np.array_equal, clipped, decode(graph, spec, frames)))
    assert not mismatches(graph, replace(spec, iterations=2), frames, [999])


def test_a_short_job_on_a_new_code_compiles_nothing(tanner, rng):
    spec, other = DecoderSpec(rule="min-sum"), load_code("wifi:648,3/4").graph
    decode(Graph.from_dense(tanner.dense()), spec, noisy_frames(tanner.graph, spec, 9, rng))
    before = len(jit._compiled)
    decode(Graph.from_dense(other.dense()), spec, noisy_frames(other, spec, 100, rng))
    assert len(jit._compiled) == before


def test_totals_beyond_16_bits(rng):
    matrix = np.eye(300, 301, dtype=np.uint8)
    matrix[:, -1] = 1
    spec = DecoderSpec(rule="min-sum", llr_bits=8, message_bits=8, offset=0, iterations=2)
    frames = np.vstack([np.full(301, -128), np.full(301, 127), rng.integers(-128, 128, 301)])
    frames[:2, 0] = 5, -5
    assert not mismatches(Graph.from_dense(matrix), spec, frames, range(3))


@pytest.mark.parametrize("iterations", [0, 1])
@pytest.mark.parametrize("rule", ["gallager-b", "min-sum"])
def test_shortest_runs_on_a_tiny_code(rule, iterations, rng):
    graph = Graph.from_dense([[1, 1, 0, 1, 0], [0, 1, 1, 0, 1], [1, 0, 1, 0, 0]])
    spec = DecoderSpec(rule=rule, iterations=iterations)
    assert not mismatches(graph, spec, noisy_frames(graph, spec, 700, rng), range(0, 700, 7))
    assert decode(graph, spec, np.zeros((0, 5))).bits.shape == (0, 5)


@pytest.mark.parametrize("rule", ["gallager-b", "min-sum", "sum-product"])
def test_a_frame_does_not_depend_on_its_neighbours(tanner, rule, rng):
    spec = DecoderSpec(rule=rule, iterations=12)
    model, frames = Model(tanner.graph, spec), noisy_frames(tanner.graph, spec, 3000, rng)
    order = rng.permutation(len(frames))
    first, shuffled = model.decode(frames), model.decode(frames[order])
    assert set(first.iterations) >= {0, 1, 2, 12}
    for a, b in zip(first, shuffled, strict=True):
        assert np.array_equal(a[order], b)


@pytest.mark.parametrize(
    ("schedule", "counts"), [("flooding", [0, 155, 24_025]), ("layered", [0, 0, 775])]
)
def test_tanner_failure_counts(tanner, schedule, counts):
    model = Model(tanner.graph, DecoderSpec(schedule=schedule))
    pairs, triples = (np.array(list(combinations(range(155), w)), np.int32) for w in (2, 3))
    found = [model.failing(pairs).sum(), model.failing(triples).sum(), 0]
    for first in range(152):
        later = triples[np.searchsorted(triples[:, 0], first + 1) :]
        found[2] += model.failing(np.insert(later, 0, first, axis=1)).sum()
    assert found == counts


@pytest.mark.parametrize("rule", ["gallager-b", "min-sum"])
def test_failing_agrees_with_decode(tanner, rule, rng):
    spec = DecoderSpec(rule=rule, iterations=8)
    patterns = rng.integers(-1, 155, (2000, 16))
    patterns[np.arange(16) >= rng.integers(0, 17, (2000, 1))] = -1
    bits = np.zeros((2000, 156), np.int8)
    bits[np.arange(2000)[:, None], patterns] = 1
    frames = bits[:, :155] if spec.is_gallager else (1 - 2 * bits[:, :155]) * spec.hard_llr
    wrong = decode(tanner.graph, spec, frames).bits.any(axis=1)
    assert 10 < wrong.sum() < 1990
    assert np.array_equal(failing(tanner.graph, spec, patterns), wrong)


def test_a_tie_favours_the_zero_word():
    graph, spec = Graph.from_dense([[1, 1]]), DecoderSpec(rule="min-sum", offset=0)
    assert not failing(graph, spec, [[0]])[0]
    model = Model(graph, spec)
    assert model.failing([[0]], [1, 1])[0]
    assert (model.may_fail([[0]])[0], model.must_fail(np.array([[0]]))[0]) == (True, False)


@pytest.mark.parametrize(
    ("rule", "frames", "cause"),
    [
        ("gallager-b", [[0, 2]], "only the values 0 and 1"),
        ("gallager-b", [0, 1], "rows of 2 numbers"),
        ("min-sum", [[0, 8]], "from -8 to 7"),
        ("min-sum", [[0.5, 1]], "whole numbers"),
        ("min-sum", [["a", "b"]], "rows of 2 numbers"),
        ("sum-product", [[np.nan, 1]], "not a number"),
    ],
)
def test_bad_frames_are_refused(rule, frames, cause):
    with pytest.raises(InputError, match=cause):
        decode(Graph.from_dense([[1, 1]]), DecoderSpec(rule=rule), frames)


@pytest.mark.parametrize("patterns", [[[2]], [[-2]], [0], [["0"]]])
def test_bad_patterns_are_refused(patterns):
    with pytest.raises(InputError, match="columns below 2"):
        failing(Graph.from_dense([[1, 1]]), DecoderSpec(), patterns)


@pytest.mark.parametrize("floating", [{"rule": "sum-product"}, FLOATING["plain"]])
def test_infinite_llrs_are_certain_bits(tanner, floating, rng):
    spec = replace(DecoderSpec(**floating), iterations=10)
    words = tanner.encoder.random_codewords(20, rng)
    llrs = channels.transmit(tanner.graph, spec, words, "awgn", 4, tanner.rate, rng)
    llrs[:, :40] *= np.where((llrs[:, :40] < 0) == words[:, :40], np.inf, -np.inf)
    assert np.array_equal(decode(tanner.graph, spec, llrs).bits, words)


def _counts():
    found = []
    for settings in (
        {},
        {"rule": "min-sum"},
        {"rule": "min-sum", "llr_step": 0.3, **HEAVY["classes"]},
        {"rule": "min-sum", **HEAVY["hard"]},
        {"rule": "min-sum", "llr_bits": 8, "message_bits": 8, "llr_step": 0.1},
        {"rule": "sum-product"},
    ):
        (curve,) = fer(
            "tanner", decoder=DecoderSpec(**settings), channel="awgn", points=[2.5], max_frames=2000
        )
        found += [(p.frames, p.frame_errors, p.bit_errors, p.mean_iterations) for p in curve.points]
    return found


@pytest.mark.parametrize("features", ["+sse2", "+avx2", "+avx512bw"])
def test_older_processors_give_the_same_counts(features, monkeypatch, request):
    if not get_host_cpu_features().get(features[1:]):
        pytest.skip(f"this processor cannot run {features}")
    here, triple = _counts(), jit._processor()[0]
    request.getfixturevalue("unrolled")
    monkeypatch.setattr(jit, "_processor", lambda: (triple, "generic", features))
    monkeypatch.setattr(jit, "_compiled", {})
    assert _counts() == here
