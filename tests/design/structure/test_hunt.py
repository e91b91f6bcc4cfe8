import numpy as np
import pytest

from benchmarks.planted import Case, plant
from gen.design.analysis import QUICK, analyze_code
from gen.design.lifting.judge import judge
from gen.design.structure.hunt import among_light_columns, hunt, usual_work
from gen.design.work import SECOND, Work
from gen.store.load import load_code
from sim.decoder.spec import DecoderSpec
from sim.model import Model


def counts(code, work):
    """Of each class, after checking that its sets are what it says."""
    classes = hunt(code, Work(work)).classes
    for kind in classes:
        words = np.zeros((min(len(kind.sets), 50), code.n), np.uint8)
        np.put_along_axis(words, kind.sets[:50], 1, axis=1)
        assert set(words.sum(axis=1)) == {kind.a}
        assert set(code.graph.syndrome(words).sum(axis=1)) == {kind.b}
    return {(kind.a, kind.b): kind.count for kind in classes}


def test_it_finds_all_of_tanner_s_known_sets_and_repeats_itself(tanner):
    found = counts(tanner, SECOND / 2)
    assert [found[key] for key in [(5, 3), (7, 3), (8, 2), (10, 2)]] == [155, 930, 465, 1395]
    assert min(a for a, b in found if not b) == 20
    assert counts(tanner, SECOND / 2) == found


@pytest.mark.parametrize("seed", range(12))
def test_odd_graphs_give_only_true_sets(small_code, seed):
    code = small_code(seed, Z=1 + seed % 3, N=1 + seed % 2, degrees=(0, 1, 2, 3, 4))
    found = counts(code, SECOND / 100)
    assert any(not b for _, b in found)


@pytest.mark.parametrize(("rows", "a", "b"), [(3, 10, 0), (3, 10, 2), (4, 8, 0), (4, 10, 2)])
def test_it_finds_a_planted_set(rows, a, b):
    # A denser host of column weight 3 has thousands of such sets of its own.
    code, members = plant(Case(rows, 6 * rows - 12, 211 if rows == 3 else 101, a, b, "bsc", 0), a)
    (kind,) = (k for k in hunt(code, Work(SECOND)).classes if (k.a, k.b) == (a, b))
    assert sorted(members) in kind.sets.tolist()


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("10GBPS-ETHERNET_1723_2048.alist", {(8, 8): 5000, (14, 0): 1}),
        ("Margulis2640.1320.3.alist", {(12, 4): 500, (14, 4): 500}),
    ],
)
def test_it_finds_the_known_floors_of_public_codes(data, name, least):
    code = load_code(data / "matrices" / name)
    found = counts(code, usual_work(code.graph) * 0.6)
    assert all(found[key] >= count for key, count in least.items())


def test_a_codeword_gives_a_witness_and_a_constraint():
    code, members = plant(Case(4, 12, 101, 10, 0, "bsc", 0), 1)
    spec = DecoderSpec(rule="min-sum", iterations=10, llr_bits=5, message_bits=5)
    budget = QUICK._replace(proof=0.1, census=0.01)
    floor = analyze_code(code, spec, ["layered"], budget).guarantees["layered"]
    assert floor.j_upper <= 6
    assert Model(code.graph, spec).failing([floor.witness]).all()
    for settings in ({}, {"llr_bits": 1, "ties": "channel"}):
        verdict = judge(code, DecoderSpec(rule="min-sum", **settings), Work(2 * SECOND))
        assert sorted(members) in [sorted(culprit.variables) for culprit in verdict.culprits]


def test_light_columns_hold_the_sets_that_a_rescued_wifi_decoder_was_seen_to_fail_on(data):
    code = load_code(data / "matrices" / "wifi_N648_R12.qc")
    found = {(kind.a, kind.b): kind.sets for kind in among_light_columns(code, Work(SECOND / 2))}
    assert [1, 6, 7, 7, 9, 16, 17, 18, 18, 19, 20, 23] in (found[12, 1] // 27).tolist()
    for (_, b), sets in found.items():
        assert code.graph.syndrome(np.isin(np.arange(code.n), sets[0])).sum() == b
