"""Circulants that show only at a stride, or lack an edge."""

import numpy as np
import pytest

from gen.codes.code import Code
from gen.codes.hidden import hidden_circulants
from gen.store.load import load_code
from sim.decoder.graph import Graph


def assert_same_matrix(found, code):
    checks, variables = found.code.base_edges()
    ends = found.checks[checks[~found.missing]], found.columns[variables[~found.missing]]
    assert Graph.from_edges((code.m, code.n), *ends).digest == code.graph.digest


@pytest.mark.parametrize(("name", "q", "blocks"), [("4_5", 10, 125), ("1_2", 25, 135)])
def test_dvb_s2_has_circulants_of_360_less_one_edge(data, name, q, blocks):
    code = load_code(data / "matrices" / f"dvbs2_short_{name}.csv", format="dvb")
    found = hidden_circulants(code)
    assert (found.code.Z, len(found.code.blocks), found.missing.sum()) == (360, blocks, 1)
    assert found.runs == (1,) * (45 - q) + (q,)
    assert_same_matrix(found, code)


@pytest.mark.parametrize("name", ["wifi_N648_R12.qc", "wimax_2304_0_5.alist", "ccsds_c2_8176.qc"])
@pytest.mark.parametrize(("rows", "columns"), [(True, False), (False, True), (True, True)])
def test_a_standard_code_is_found_with_its_rows_or_columns_interleaved(data, name, rows, columns):
    own = load_code(data / "matrices" / name)

    def moved(places, size, interleaved):
        return places % own.Z * (size // own.Z) + places // own.Z if interleaved else places

    checks = moved(own.graph.edge_check, own.m, rows)
    variables = moved(own.graph.edge_variable, own.n, columns)
    code = Code.from_graph(Graph.from_edges((own.m, own.n), checks, variables))
    found = hidden_circulants(code)
    assert (found.code.Z, found.code.blocks.tolist()) == (own.Z, own.blocks.tolist())
    assert not found.missing.any()
    assert hidden_circulants(own) is None


@pytest.mark.parametrize("name", ["252.252.3.252", "96.3.963.txt"])
def test_a_random_code_has_none(data, name):
    assert hidden_circulants(load_code(data / "matrices" / name)) is None


def test_a_few_edges_may_be_missing_but_none_may_be_extra(tanner):
    def found(*flips):
        matrix = tanner.dense()
        for place in flips:
            matrix[place] ^= 1
        code = Code.from_graph(Graph.from_dense(matrix))
        if arranged := hidden_circulants(code):
            assert_same_matrix(arranged, code)
        return arranged and int(arranged.missing.sum())

    ones = [tuple(place) for place in np.argwhere(tanner.dense())]
    assert [found(ones[0]), found(ones[-1]), found(ones[1], ones[200])] == [1, 1, 2]
    assert found(ones[0], ones[5]) is None, "two of one circulant"
    assert found(*ones[:5]) is None
    assert found((0, 0)) is None
