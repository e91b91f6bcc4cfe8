import itertools
from dataclasses import replace

import numpy as np
import pytest

from gen.codes.code import Code
from gen.codes.recipes import from_recipe
from gen.design.harm.screen import Screen, screen_all
from gen.design.proof.bounds import prove_j
from gen.design.proof.supports import _Supports, screen_supported
from gen.design.structure.symmetry import Symmetry, symmetry_of
from gen.design.work import SECOND, Work
from gen.store.load import load_code
from sim.decoder import reference
from sim.decoder.spec import SCHEDULES, DecoderSpec
from sim.model import Model

GIRTH_10_INDICES = [3, 2, 1, 0, 3, 3, 1, 2, 2, 3, 3, 1, 3, 2, 3]


def failures(method, code, spec, weight, symmetry=None):
    """Every failing pattern of this weight, as the method finds them."""
    symmetry = symmetry or symmetry_of(code, spec.layer_rows)
    screen = Screen(Model(code.graph, spec), weight, Work(1000 * SECOND))
    method(screen, symmetry)
    return symmetry.expand(screen.failures(symmetry)).tolist()


def fails_by_definition(code, spec, columns):
    errors = np.isin(np.arange(code.n), columns)
    received = errors if spec.is_gallager else np.where(errors, -spec.hard_llr, spec.hard_llr)
    return any(reference.decode(code.graph, spec, received).bits)


@pytest.mark.parametrize(
    ("schedule", "weight", "count"),
    [
        ("flooding", 2, 0),
        ("flooding", 3, 155),
        ("flooding", 4, 24025),
        ("layered", 3, 0),
        ("layered", 4, 775),
    ],
)
def test_supports_give_the_independent_tanner_counts(tanner, schedule, weight, count):
    assert len(failures(screen_supported, tanner, DecoderSpec(schedule=schedule), weight)) == count


@pytest.mark.parametrize("seed", range(36))
def test_supports_miss_nothing_that_exhaustion_finds(small_code, seed):
    """Small codes have light codewords, 4-cycles and lasting supports: all the awkward cases."""
    rng = np.random.default_rng(seed)
    degrees = [(3,), (3, 4), (2, 3, 4), (1, 3, 5), (4, 5)][seed % 5]
    Z, N = rng.choice([2, 3, 5]), rng.choice([2, 3])
    code = small_code(seed, rows=5, columns=6, Z=Z, N=N, degrees=degrees, per_block=seed % 2)
    if seed % 4 == 0:
        code = code.with_check_order(rng.permutation(5 * Z))
    spec = DecoderSpec(schedule=SCHEDULES[rng.integers(2)], iterations=int(rng.choice([1, 3, 20])))
    spec = replace(spec, **[{}, {"rule": "gallager-a"}, {"threshold": 2}][seed % 3])
    for weight in (2, 3):
        expected = failures(screen_all, code, spec, weight, Symmetry())
        assert failures(screen_supported, code, spec, weight) == expected


@pytest.mark.parametrize("seed", range(16))
def test_wide_layers_lose_no_pattern_to_supports_or_to_symmetry(seed):
    """A layer is a block row with sums, or cuts across block rows and copies."""
    rng = np.random.default_rng(seed)
    Z, N = rng.choice([4, 5, 7]), rng.choice([1, 2])
    blocks = {(rng.integers(3), column, rng.integers(Z)) for column in [*range(5)] * 3}
    base = Code.from_blocks((3, 5), sorted(blocks | {(0, 0, 0), (0, 0, 1)}), Z=Z)
    code = base.lift(N, rng.integers(N, size=(len(base.blocks), 1)))
    rows = int([Z * N, Z * N, Z * N + 1, 3][seed % 4])
    spec = DecoderSpec(layer_rows=rows, schedule=SCHEDULES[seed == 4], iterations=4)
    assert (symmetry_of(code, rows).outer == Z) == (seed % 4 < 2)
    for weight in (2, 3):
        expected = failures(screen_all, code, spec, weight, Symmetry())
        assert failures(screen_supported, code, spec, weight) == expected
        assert failures(screen_all, code, spec, weight) == expected


def test_layers_that_cut_across_circulants_leave_no_symmetry_to_count_by(tanner):
    spec = DecoderSpec(layer_rows=50, iterations=2)
    floor = prove_j(tanner, spec, effort=0.2)
    assert floor.n_j == len(failures(screen_all, tanner, spec, floor.j_lower, Symmetry()))
    assert floor.n_j % 31


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_supports_are_complete_where_the_decoder_stops_on_wrong_codewords(schedule):
    code, spec = from_recipe("regular:16,3,4@1"), DecoderSpec(schedule=schedule)
    for weight in (3, 4):
        expected = failures(screen_all, code, spec, weight)
        assert failures(screen_supported, code, spec, weight) == expected
    frames = np.array([np.isin(np.arange(code.n), pattern) for pattern in expected])
    assert Model(code.graph, spec).decode(frames).converged.any()


def test_the_wrong_codeword_step_covers_every_light_codeword(small_code):
    """Before the first iteration the wrong decisions are the errors, so it must find codewords."""
    code = small_code(2, rows=6, columns=12, degrees=(2, 3))
    every = itertools.combinations(range(code.n), 4)
    codewords = [p for p in every if not (code.dense()[:, p].sum(axis=1) % 2).any()]
    screen = Screen(Model(code.graph, DecoderSpec()), 4, Work(SECOND))
    supports = _Supports(screen, Symmetry())
    lasting = np.concatenate(supports._wrong_codewords(supports._decisions()))
    screen.flush()
    covered = [
        set(row) - {-1} for row in [*lasting.tolist(), *screen.failures(Symmetry()).tolist()]
    ]
    assert codewords
    assert all(any(support <= set(word) for support in covered) for word in codewords)
    assert min(map(len, covered)) > 1


def test_exhaustion_with_symmetry_tries_every_pattern(small_code):
    code, spec = small_code(3, Z=2, N=2, per_block=True), DecoderSpec(iterations=5)
    every = np.array(list(itertools.combinations(range(code.n), 3)))
    expected = every[Model(code.graph, spec).failing(every)].tolist()
    assert 0 < len(expected) < len(every)
    assert failures(screen_all, code, spec, 3) == expected


@pytest.mark.parametrize(("name", "count"), [("252.252.3.252", 211), ("96.3.963.txt", 1807)])
def test_public_codes_have_the_independent_counts(data, name, count):
    code, spec = load_code(data / "matrices" / name), DecoderSpec(schedule="flooding")
    assert len(failures(screen_supported, code, spec, 3)) == count


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_girth_10_lift_has_j_5_with_a_true_witness(tanner, schedule):
    code = tanner.lift(5, np.array(GIRTH_10_INDICES)[:, None])
    spec = DecoderSpec(schedule=schedule, iterations=12)
    floor = prove_j(code, spec, effort=0.3)
    assert (floor.j_lower, floor.j_upper, floor.n_j) == (5, 5, 2015)
    assert ("girth theorem" in floor.proof) == (schedule == "flooding")
    assert fails_by_definition(code, spec, floor.witness)
    assert failures(screen_supported, code, spec, 4) == []


def test_the_iteration_limit_counts_so_girth_alone_is_not_j(tanner):
    code = tanner.lift(5, np.array(GIRTH_10_INDICES)[:, None])
    floor = prove_j(code, DecoderSpec(schedule="flooding", iterations=1), effort=0.1)
    assert (floor.j_lower, floor.j_upper) == (2, 2)


def test_a_short_budget_leaves_the_bounds_apart(tanner):
    spec = DecoderSpec(rule="min-sum", iterations=10)
    floor = prove_j(tanner, spec, effort=0.002)
    assert floor.j_lower < floor.j_upper
    assert floor.n_j is None
    assert fails_by_definition(tanner, spec, floor.witness)


def test_a_code_with_no_failing_pattern_has_no_witness():
    code = Code.from_exponents([[0, -1], [-1, 0]], Z=1)
    floor = prove_j(code, DecoderSpec(rule="min-sum", llr_bits=2))
    assert (floor.j_lower, floor.j_upper, floor.witness) == (3, None, None)
