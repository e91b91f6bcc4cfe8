import itertools
from collections import Counter

import networkx as nx
import pytest

from gen.design.critical import assess
from gen.design.cycles import girth
from gen.design.patterns import dominant_sets, hard_patterns
from gen.design.subgraphs import induced
from gen.design.symmetry import symmetry_of
from gen.design.trapping_sets import take_census
from gen.design.work import SECOND, Work
from sim.model import Model
from sim.spec import DecoderSpec


def census_of(code, work=30 * SECOND):
    return take_census(code.graph, symmetry_of(code), girth(code.graph), Work(work))


def by_definition(code, a):
    matrix, found = code.dense(), Counter()
    for variables in itertools.combinations(range(code.n), a):
        columns = matrix[:, variables]
        met = columns.sum(axis=1)
        leafless = (columns[met == 2].sum(axis=0) >= 2).all()
        if met.max() <= 2 and leafless and nx.is_connected(induced(code.graph, variables)):
            found[int((met == 1).sum())] += 1
    return found


def test_tanner_has_the_published_sets(tanner):
    found = {(kind.a, kind.b): kind.count for kind in census_of(tanner).classes if kind.b <= 4}
    assert found == {(4, 4): 465, (5, 3): 155, (6, 4): 930, (7, 3): 930, (8, 2): 465, (8, 4): 5115}


def test_mackay_has_the_published_sets(mackay):
    census = census_of(mackay)
    known = {(3, 3): 169, (4, 2): 5, (4, 4): 1307, (5, 3): 214, (6, 2): 20, (7, 3): 418, (8, 2): 24}
    assert {size: census.count(*size) for size in known} == known


@pytest.mark.parametrize("seed", range(8))
def test_the_census_equals_a_search_of_all_subsets(small_code, seed):
    code = small_code(
        seed, rows=4, columns=4, Z=2, N=2, degrees=(1, 2, 3, 3, 4), per_block=seed % 2
    )
    census = census_of(code)
    for a in range(2, 7):
        expected, reach = by_definition(code, a), range(census.searched[a] + 1)
        assert [census.count(a, b) for b in reach] == [expected[b] for b in reach]


def test_a_short_budget_says_which_sizes_it_skipped(tanner):
    census = census_of(tanner, work=5e5)
    assert census.count(4, 4) == 465
    assert census.count(8, 2) is None
    assert 8 in census.skipped


@pytest.mark.parametrize(
    ("schedule", "expected"),
    [
        ("flooding", [(5, 3, 3), (4, 4, 4), (5, 5, 5)]),
        ("layered", [(4, 4, 4), (5, 3, 4), (5, 5, 5)]),
    ],
)
def test_tanner_dominant_sets_in_order_of_critical_number(tanner, schedule, expected):
    model = Model(tanner.graph, DecoderSpec(schedule=schedule))
    dominant = assess(census_of(tanner), [model], Work(SECOND)).dominant()
    assert [(r.kind.a, r.kind.b, r.critical_number) for r in dominant][:3] == expected


def test_dominant_sets_are_whole_classes(tanner):
    worst = dominant_sets(tanner, DecoderSpec(rule="min-sum"), effort=0.2)[0]
    assert worst.shape == (465, 8)
    assert {int((tanner.dense()[:, row].sum(axis=1) % 2).sum()) for row in worst} == {2}


def test_hard_patterns_hold_failing_ones(tanner):
    spec = DecoderSpec()
    lightest = [pattern for pattern in hard_patterns(tanner, spec, 40, 1) if len(pattern) == 4]
    assert len(lightest) >= 4
    assert Model(tanner.graph, spec).failing(lightest).all()
