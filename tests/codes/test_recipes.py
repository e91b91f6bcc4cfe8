from collections import Counter

import pytest

from gen.codes.recipes import PAPER_IRREGULAR, from_recipe
from gen.design.structure.cycles import girth
from sim.common.errors import InputError


def degrees(code):
    graph = code.graph
    return Counter(graph.variable_degrees.tolist()), Counter(graph.check_degrees.tolist())


@pytest.mark.parametrize("kind", ["regular", "peg"])
@pytest.mark.parametrize(("n", "dv", "dc"), [(504, 3, 6), (775, 3, 5), (20, 3, 4), (200, 4, 8)])
def test_regular_codes_have_their_degrees_and_no_4_cycles(kind, n, dv, dc):
    code = from_recipe(f"{kind}:{n},{dv},{dc}")
    assert degrees(code) == ({dv: n}, {dc: n * dv // dc})
    assert girth(code.graph) >= 6


@pytest.mark.parametrize("kind", ["irregular", "peg"])
def test_the_papers_distributions_give_its_degrees(kind):
    code = from_recipe(PAPER_IRREGULAR.replace("irregular", kind))
    assert degrees(code) == ({3: 29, 4: 171}, {7: 29, 8: 71})
    assert girth(code.graph) == 6


def test_edge_growth_gives_a_larger_girth_than_chance():
    assert [girth(from_recipe(f"{kind}:504,3,6").graph) for kind in ("regular", "peg")] == [6, 8]


def test_the_seed_picks_the_code_and_one_in_the_recipe_wins():
    def digest(text, seed):
        return from_recipe(text, seed).graph.digest

    assert digest("regular:96,3,6", 1) == digest("regular:96,3,6@1", 2)
    assert digest("regular:96,3,6", 1) != digest("regular:96,3,6", 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("regular:504,3", "expected the form"),
        ("regular:100,3,7", "evenly"),
        ("regular:12,3,6", "has 4-cycles"),
        ("regular:0,3,6", "at least one"),
        ("regular:96,0,6", "positive degree"),
        ("regular:96,3=0.5+4=0.5,6", "one column degree"),
        ("irregular:96,3=0.5+4=0.2,6", "add up to 0.7"),
        ("regular:999999999,3,6", "beyond the limit"),
        ("peg:100000,3,6", "limited to"),
    ],
)
def test_a_bad_recipe_is_named_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause) as error:
        from_recipe(text)
    assert text in str(error.value)
