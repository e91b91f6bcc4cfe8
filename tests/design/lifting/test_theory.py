"""The paper's theorems, on codes small enough to enumerate."""

import itertools
import math

import networkx as nx
import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gen.codes.code import Code
from gen.design.lifting.constraints import Space, as_single_circulants
from gen.design.lifting.subgraphs import induced
from gen.design.structure.cycles import closed_walks, girth
from gen.design.structure.symmetry import Symmetry
from gen.design.work import SECOND, Work

seeds = st.integers(0, 2**32)


def minimum_distance(code):
    messages = np.array(list(itertools.product((0, 1), repeat=code.k))[1:])
    return int((messages @ code.encoder.generator() % 2).sum(axis=1).min())


@given(half_length=st.integers(2, 6), N=st.integers(1, 12), seed=seeds)
def test_a_cycle_of_order_k_lifts_to_n_over_k_cycles_k_times_as_long(half_length, N, seed):
    ring = [(i, (i + step) % half_length, 0) for i in range(half_length) for step in (0, 1)]
    space = Space(Code.from_blocks((half_length, half_length), ring), N)
    values = np.random.default_rng(seed).integers(0, N, space.unknowns)
    walk = closed_walks(space.base.graph, Symmetry(), 2 * half_length, 1, Work(SECOND)).edges
    order = N // math.gcd(int((space.forms(walk)[0] @ values)[0]), N)
    lifted = space.lift(values)
    cycles = nx.connected_components(induced(lifted.graph, range(lifted.n)))
    assert list(map(len, cycles)) == [2 * half_length * order] * (N // order)


@settings(max_examples=60)
@given(power=st.integers(1, 3), seed=seeds)
def test_lifting_by_a_power_of_two_never_raises_the_rate(small_code, power, seed):
    lifted = small_code(seed, rows=5, columns=8, N=2**power, degrees=(2, 2, 4, 3))
    base = lifted.base()
    assert lifted.k <= lifted.N * base.k
    if base.k == base.n - base.m:
        assert lifted.k == lifted.N * base.k


def test_the_rate_bound_can_fail_for_other_degrees():
    lifted = Code.from_exponents([[0, 0, -1], [-1, 0, 0], [0, 0, 0]], Z=1)
    rates = [lifted.lift(3, np.array(d)[:, None]).rate for d in itertools.product((0, 1), repeat=7)]
    assert max(rates) > lifted.rate


@settings(max_examples=40)
@given(power=st.integers(1, 2), seed=seeds)
def test_lifting_by_a_power_of_two_keeps_the_distance_between_d_and_n_d(small_code, power, seed):
    lifted = small_code(seed, rows=5, columns=7, N=2**power, degrees=(2, 3))
    assume(lifted.k <= 13)
    distance = minimum_distance(lifted.base())
    assert distance <= minimum_distance(lifted) <= lifted.N * distance


@settings(max_examples=40)
@given(Z=st.integers(1, 6), N=st.integers(2, 6), kind=st.integers(0, 2), seed=seeds)
def test_the_walk_sums_predict_the_girth_of_the_lift(small_code, Z, N, kind, seed):
    base = small_code(seed, rows=3, columns=4, Z=Z, degrees=(2, 3))
    space = Space(base, N, per_block=kind > 0, keep_qc=kind == 2)
    values = np.random.default_rng(seed).integers(0, N, space.unknowns)
    closing = []
    for length in (4, 6, 8, 10):
        walks = closed_walks(base.graph, Symmetry(), length, 10**5, Work(SECOND)).edges
        matrix, constant = space.forms(walks)
        closing += [length] * int(((matrix @ values + constant) % N == 0).any())
    assert min(closing, default=12) == min(girth(space.lift(values).graph) or 12, 12)


@settings(max_examples=30)
@given(Z=st.integers(1, 6), N=st.integers(2, 6), seed=seeds)
def test_single_circulants_are_the_same_graph_renumbered(small_code, Z, N, seed):
    space = Space(small_code(seed, rows=3, columns=4, Z=Z), N, per_block=True, keep_qc=True)
    lifted = space.lift(np.random.default_rng(seed).integers(0, N, space.unknowns))
    single = as_single_circulants(lifted)
    rows, columns = (
        np.arange(size).reshape(-1, Z, N).transpose(0, 2, 1).ravel()
        for size in lifted.dense().shape
    )
    assert np.array_equal(single.dense(), lifted.dense()[np.ix_(rows, columns)])
