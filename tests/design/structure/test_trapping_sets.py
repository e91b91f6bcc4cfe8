import itertools
from collections import Counter

import networkx as nx
import pytest

from gen.design.lifting.subgraphs import induced
from gen.design.structure.trapping_sets import take_census
from gen.design.work import SECOND, Work


def census_of(code, work=30 * SECOND):
    return take_census(code, Work(work))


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
