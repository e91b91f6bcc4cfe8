import numpy as np
import pytest

from gen.codes.code import Code
from gen.codes.recipes import PAPER_IRREGULAR, from_recipe
from gen.design.lifting.constraints import Shapes, Space
from gen.design.lifting.for_j import _Lessons
from gen.design.lifting.girth import Climb, walks_of_length
from gen.design.lifting.ies import by_rank, swap_edges
from gen.design.lifting.judge import judge
from gen.design.lifting.local_search import anneal, repair
from gen.design.lifting.methods import design_lifting
from gen.design.lifting.subgraphs import Projection
from gen.design.proof.bounds import prove_j
from gen.design.structure.cycles import girth
from gen.design.structure.symmetry import symmetry_of
from gen.design.work import SECOND, Work
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec

GALLAGER = DecoderSpec()
NOTHING = Shapes.together([])


def flooding_j(code, rule="gallager-b"):
    floor = prove_j(code, DecoderSpec(rule=rule, schedule="flooding"), effort=0.1)
    assert floor.j_lower == floor.j_upper
    return floor.j_lower


def survivors(space, shapes, values):
    matrix, constant = space.forms(shapes.walks)
    open_walks = np.bincount(shapes.owner, (matrix @ values + constant) % space.N != 0)
    return shapes.weight[open_walks == 0].sum()


@pytest.mark.parametrize("per_block", [False, True])
@pytest.mark.parametrize("N", [2, 4, 5])
def test_the_local_search_reports_what_truly_survives(tanner, N, per_block):
    space, rng = Space(tanner, N, per_block, keep_qc=per_block), np.random.default_rng(N)
    cycles, longer = (walks_of_length(space, length)[0] for length in (8, 10))
    pairs = Shapes(longer.walks[:100], np.arange(100) // 2, np.arange(50) + 1.0)
    problem = space.problem(cycles, pairs)
    for improve in (repair, anneal):
        found = improve(problem, np.zeros(space.unknowns, np.int64), 0.01 * SECOND, rng)
        assert found.required_left < cycles.weight.sum() / 2
        assert found.required_left == pytest.approx(
            survivors(space, cycles, found.values), abs=1e-3
        )
        assert found.wanted_left == pytest.approx(survivors(space, pairs, found.values))


def run_ies(N, sets):
    """Three variables that share two checks have three 4-cycles, each on two of them."""
    base = Code.from_exponents([[0, 0, 0], [0, 0, 0]], Z=1)
    space, projection = Space(base, N), Projection(base.graph, base.graph)
    cycles = [projection.all_cycles(pair) for pair in ((0, 1), (1, 2), (0, 2))]
    problem = space.problem(Shapes.of_lists(cycles, np.ones(3)), NOTHING)
    starts, listed = np.cumsum([0, *map(len, sets)]), np.concatenate(sets)
    return swap_edges(by_rank(problem, np.arange(6)), starts, listed, np.arange(len(sets)))


def test_ies_phase_one_swaps_only_edges_that_no_earlier_set_has():
    values, survives = run_ies(3, [[0], [1]])
    assert (values.tolist(), survives.tolist()) == ([1, 0, 1, 0, 0, 0], [False, False])


def test_ies_phase_two_swaps_an_old_edge_and_keeps_earlier_cycles_open():
    values, survives = run_ies(3, [[0], [1], [2]])
    assert not survives.any()
    assert len(set((values[:3] - values[3:]) % 3)) == 3
    assert np.count_nonzero(values) == 3


def test_ies_leaves_a_set_that_no_index_can_clear():
    assert run_ies(2, [[0], [1], [2]])[1].tolist() == [False, False, True]


def test_ies_gives_the_papers_5_lifting_and_a_random_one_does_not(tanner):
    designed = design_lifting(tanner, 5, GALLAGER, method="ies", effort=0.05)
    assert (designed.n, designed.k, girth(designed.graph)) == (775, 312, 10)
    assert girth(design_lifting(tanner, 5, GALLAGER, method="random").graph) == 8


def test_the_search_reaches_j_5_at_n_3_with_whole_blocks(tanner):
    code = design_lifting(tanner, 3, GALLAGER, effort=0.02)
    assert (code.k, girth(code.graph), flooding_j(code)) == (188, 10, 5)
    assert symmetry_of(code).outer == 31


def test_failures_fed_back_remove_sets_that_girth_cannot(tanner):
    """At N = 2 the 8-cycles must stay, and with no wanted cycles only feedback can help."""
    space, rng = Space(tanner, 2), np.random.default_rng(0)
    state = Climb(space, space.drawn(rng), 0.05, Work(SECOND), rng, length=8)
    lessons, weights = _Lessons(state, {}), []
    while len(weights) < 12 and 4 not in weights:
        verdict = judge(space.lift(state.values), GALLAGER, Work(0.3 * SECOND))
        weights.append(-verdict.score[0])
        lessons.learn(verdict)
        state.wanted = NOTHING
        state.anneal(gently=True)
    assert (weights[0], weights[-1]) == (3, 4)


def test_min_sum_prefers_single_edges_for_their_distance(tanner):
    code = design_lifting(tanner, 4, DecoderSpec(rule="min-sum", iterations=10), effort=0.03)
    assert (girth(code.graph), symmetry_of(code).outer) == (10, 1)


@pytest.mark.parametrize("method", ["search", "ies", "random"])
def test_keep_qc_gives_single_circulants_even_if_n_divides_z(method):
    base = Code.from_exponents([[0, 0, 0, 0], [0, 1, 2, 3], [0, 3, 1, 5]], Z=6)
    code = design_lifting(base, 3, GALLAGER, method=method, keep_qc=True, effort=0.02)
    assert (code.Z, code.N, code.block_shape) == (18, 1, (3, 4))
    assert np.array_equal(code.blocks[:, 2] % 6, base.blocks[:, 2])


def test_the_seed_alone_decides_the_result():
    base = from_recipe("regular:48,3,6")
    first, again, other = (
        design_lifting(base, 3, GALLAGER, seed=s, effort=0.01) for s in (1, 1, 2)
    )
    assert first.graph.digest == again.graph.digest != other.graph.digest


@pytest.mark.parametrize("method", ["search", "ies"])
def test_a_code_without_cycles_can_be_lifted(method):
    tree = Code.from_exponents([[0, 0, -1], [-1, 0, 0]], Z=1)
    assert design_lifting(tree, 3, GALLAGER, method=method).n == 9


@pytest.mark.parametrize(
    ("settings", "cause"), [({"method": "best"}, "method"), ({"effort": float("nan")}, "effort")]
)
def test_bad_settings_are_named(tanner, settings, cause):
    with pytest.raises(InputError, match=cause):
        design_lifting(tanner, 2, GALLAGER, **settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "N", "j"),
    [("ies", 2, 4), ("ies", 3, 4), ("ies", 4, 4), ("search", 4, 5), ("search", 11, 6)],
)
def test_tanner_lifts_reach_their_j(tanner, method, N, j):
    assert flooding_j(design_lifting(tanner, N, GALLAGER, method=method)) >= j


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "N", "j"), [("ies", 3, 4), ("ies", 6, 5), ("search", 4, 5), ("search", 14, 6)]
)
def test_mackay_lifts_reach_their_j(mackay, method, N, j):
    code = design_lifting(mackay, N, GALLAGER, method=method)
    assert prove_j(code, DecoderSpec(schedule="flooding")).j_lower >= j


@pytest.mark.slow
def test_the_irregular_code_reaches_j_5_at_n_31():
    spec = DecoderSpec(rule="gallager-a", schedule="flooding")
    code = design_lifting(from_recipe(PAPER_IRREGULAR), 31, spec)
    # Weight 4 takes more than this function's usual budget, though less than a build's.
    assert prove_j(code, spec, effort=2).j_lower == 5
