import numpy as np

from gen.design.structure.cycles import girth
from gen.hdl.order.folding import fold
from gen.hdl.order.renumbering import renumbered
from gen.hdl.program.shifters import Routing


def test_renumbering_only_renumbers_copies_and_saves_multiplexers(lifted, tanner):
    code = lifted(tanner, 5)
    cheaper = renumbered(code)
    before, after = (Routing(fold(each, None)).multiplexers for each in (code, cheaper))
    assert after < 0.85 * before
    assert np.array_equal(renumbered(code).indices, cheaper.indices)
    assert (girth(cheaper.graph), cheaper.k) == (girth(code.graph), code.k)

    # The change of each index must be a difference of two numbers that belong to its nodes.
    checks, variables = (edges.ravel() for edges in code.base_edges())
    change = (cheaper.indices - code.indices).ravel()
    at_check, at_variable = np.full(93, -1), np.full(155, -1)
    at_check[0] = 0
    for _ in range(10):
        known = at_check[checks] >= 0
        at_variable[variables[known]] = (at_check[checks] - change)[known] % 5
        known = at_variable[variables] >= 0
        at_check[checks[known]] = (at_variable[variables] + change)[known] % 5
    assert np.array_equal((at_check[checks] - at_variable[variables]) % 5, change % 5)
    assert renumbered(tanner) is tanner
