"""The parts of `design:K,RATE`, each held to something outside itself."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gen
from gen.codes.brief import Brief
from gen.design.drafting.encodable import with_message_bits, with_parity_last
from gen.design.drafting.goal import FloorGoal
from gen.design.drafting.sketch import Sketch
from gen.design.journal import Journal
from gen.design.protograph.annealing import Taste, annealed, is_sound, lightness, plain_lightness
from gen.design.protograph.outlines import Outline, outlines_for
from gen.design.protograph.transfer import converges
from gen.design.structure.cycles import closed_walks
from gen.design.structure.hunt import hunt
from gen.design.structure.spectrum import light_orbits
from gen.design.structure.symmetry import Symmetry
from gen.design.work import SECOND, Work
from gen.hdl.encoder.blocks import BlockMatrix
from gen.hdl.encoder.triangle import triangulate

HALF = Outline(4, 4, 0, 72, (2, 3, 4, 6))
AR4JA = [[2, 1, 0, 0, 0], [3, 0, 1, 1, 1], [1, 0, 2, 2, 1]]


@pytest.mark.parametrize(
    ("counts", "punctured", "published"),
    [([[3, 3]], 0, 1.10), ([[4, 4]], 0, 1.54), (AR4JA, 1, 0.628)],
)
def test_the_quick_threshold_is_near_the_published_one(counts, punctured, published):
    """At rate 1/2, Eb/N0 is the signal-to-noise ratio."""
    verdicts = [
        converges(np.array(counts), punctured, published + off, 2000, 10**6)
        for off in (-0.06, 0.06)
    ]
    assert verdicts == [False, True]


def test_annealing_beats_the_regular_protograph_by_density_evolution():
    taste = Taste(2 * plain_lightness(HALF), 2, 9, 100)
    counts = annealed(HALF, taste, 1500, np.random.default_rng(0))
    report = gen.analyze(gen.load_code(counts, format="protograph"))
    assert is_sound(counts, HALF, taste)
    assert report["protograph"]["thresholds"]["awgn"]["point"] < 1.10 - 0.25


def test_lightness_falls_with_the_column_weight_as_known_floors_do():
    weights = [lightness(np.ones((rows, 2 * rows), int), 0) for rows in (2, 3, 4, 5)]
    assert weights == sorted(weights, reverse=True)


@pytest.mark.parametrize(
    "counts",
    [
        [
            [1, 1, 1, 1, 0, 0, 1, 1],
            [1, 1, 1, 1, 0, 0, 1, 1],
            [1, 1, 0, 0, 1, 1, 1, 2],
            [0, 0, 1, 1, 2, 2, 1, 0],
        ],
        [
            [1, 1, 1, 1, 1, 0, 1, 0],
            [1, 2, 1, 0, 1, 1, 0, 0],
            [1, 0, 1, 1, 0, 1, 1, 1],
            [0, 1, 0, 1, 0, 0, 0, 2],
        ],
    ],
    ids=["a redundant row", "a cycle of columns of weight 2"],
)
def test_a_protograph_that_no_lifting_mends_is_unsound(counts):
    assert not is_sound(np.array(counts), HALF, Taste(1, 2, 9, 20))


@settings(max_examples=60)
@given(
    st.integers(1000, 20_000), st.sampled_from(["1/5", "1/3", "1/2", "2/3", "0.77", "8/9", "15/16"])
)
def test_every_outline_has_room_for_the_message_at_about_the_rate(k, rate):
    brief = Brief(k, Fraction(rate))
    for outline in outlines_for(brief, None, may_puncture=True):
        assert outline.message_columns * outline.unit >= k
        assert outline.parity_columns * outline.unit == pytest.approx(brief.sent - k, rel=0.06)


@pytest.mark.parametrize(
    ("k", "rate", "lanes"), [(288, "1/2", 12), (32768, "8/9", 128), (1296, "2/3", 27)]
)
def test_usual_sizes_fit_exactly_on_the_lanes_asked_for(k, rate, lanes):
    brief = Brief(k, Fraction(rate))
    for outline in outlines_for(brief, lanes, may_puncture=False):
        assert outline.misfit(brief) == 0
        assert {outline.unit // step % lanes for step in outline.steps} == {0}


def test_the_light_orbits_are_those_that_exhaustion_finds():
    code = gen.Code.from_exponents([[0, 0, 0, 0], [0, 1, 3, 5]], Z=7)
    words = code.encoder.encode([*itertools.product((0, 1), repeat=code.k)])
    counts = np.bincount(words.sum(axis=1))
    least = int(np.flatnonzero(counts)[1])
    found = [orbit for orbit in light_orbits(code, 0) if orbit.weight <= least]
    assert sum(orbit.size for orbit in found) == counts[least]


def test_the_light_orbits_of_wimax_are_the_published_ones():
    """Rosnes, Ytrehus, Ambroze and Tomlinson list a distance of 13, with 24 words."""
    first, second, *_ = light_orbits(gen.load_code("wimax:576,1/2"), 0)
    assert (first.weight, first.size) == (13, 24)
    assert second.weight > 13


def test_walks_with_few_open_edges_are_those_that_a_filter_keeps():
    graph = gen.load_code("irregular:120,2=0.3+3=0.3+6=0.4,6=0.5+7=0.5@1").graph
    every, light = (
        closed_walks(graph, Symmetry(), 8, 10**6, Work(SECOND), most) for most in (None, 5)
    )
    opened = (graph.variable_degrees[graph.edge_variable[every.edges[:, ::2]]] - 2).sum(axis=1)
    assert 0 < len(light.edges) < len(every.edges)
    assert np.array_equal(light.edges, every.edges[opened <= 5])


@pytest.mark.parametrize("name", ["wifi:648,1/2", "wimax:576,3/4A", "wifi:1296,5/6"])
def test_a_standard_s_gap_of_one_block_is_found_again_after_a_shuffle(name):
    code = gen.load_code(name)
    blocks = code.blocks.copy()
    blocks[:, 1] = np.random.default_rng(0).permutation(code.block_shape[1])[blocks[:, 1]]
    shuffled = gen.Code.from_blocks(code.block_shape, blocks, Z=code.Z)
    ordered = with_parity_last(shuffled, 0)
    gaps = [len(triangulate(BlockMatrix(each, code.Z)).gap) for each in (shuffled, ordered)]
    assert gaps[0] > gaps[1] == 1
    assert ordered.encoder.info_positions.tolist() == [*range(code.k)]


def test_a_code_with_redundant_checks_is_cut_to_its_message(tanner):
    code = with_message_bits(with_parity_last(tanner, 0), 60)
    assert (code.k, len(code.graph.frame)) == (60, 151)


def test_a_hunt_of_a_partly_shortened_code_finds_real_sets_that_avoid_those_columns():
    whole = gen.load_code("wimax:2304,1/2")
    code = gen.load_code(whole, shorten="1140-1151")
    found, known = (hunt(each, Work(SECOND / 2)).classes for each in (code, whole))
    assert {(kind.a, kind.b) for kind in known if kind.a < 9} <= {
        (kind.a, kind.b) for kind in found
    }
    for kind in found:
        assert not code.graph.shortened[kind.sets].any()
        assert code.graph.syndrome(np.isin(np.arange(code.n), kind.sets[-1])).sum() == kind.b


def test_a_target_makes_the_floor_count_for_more():
    loose, asked = (FloorGoal(1e-9, "awgn", 4, is_a_target) for is_a_target in (False, True))
    steep, deep = (2.4, 100, 1e-8), (2.6, 100, 1e-10)
    assert loose.merit(*steep) < loose.merit(*deep) == asked.merit(*deep) < asked.merit(*steep)
    assert math.isclose(loose.merit(2.6, 100, 1e-20), loose.merit(*deep))


def test_equal_protographs_are_one_sketch():
    counts = annealed(HALF, Taste(2, 2, 7, 20), 50, np.random.default_rng(0))
    assert Sketch.of(HALF, counts) == Sketch.of(HALF, counts[:, ::-1])


def test_a_journal_works_out_only_what_it_lacks_and_saves_each_result():
    asked, saves = [], []

    def squares(numbers):
        asked.append(numbers)
        return (number**2 for number in numbers)

    journal = Journal({}, lambda entries: saves.append(len(entries)))
    assert [*journal.recall_each("square", [2, 3], int, squares)] == [4, 9]
    assert [*journal.recall_each("square", [3, 4, 2, 4], int, squares)] == [9, 16, 4, 16]
    assert (asked, saves) == ([[2, 3], [4]], [1, 2, 3])
