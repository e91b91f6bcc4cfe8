"""The building blocks, each against plain integer arithmetic."""

import itertools

import numpy as np
import pytest
from amaranth.hdl import Cat, Module, Signal
from amaranth.sim import Simulator

from gen.codes.code import Code
from gen.hdl import planes as p
from gen.hdl.arithmetic import MinSum
from gen.hdl.folding import fold
from gen.hdl.minimum_tree import least_of_others, tree_latency
from gen.hdl.rotator import Rotator
from gen.hdl.shifters import Routing
from gen.hdl.slices import WHOLE
from gen.hdl.storage import delay
from sim.spec import DecoderSpec


def planes_of(values, bits):
    return [p.mask(int(value) >> bit & 1 for value in values) for bit in range(bits)]


def evaluate(m, numbers, clocks=1):
    """The value in each lane of each number, after some clocks."""
    results = []
    m.d.sync += Signal().eq(1)

    async def bench(ctx):
        await ctx.tick().repeat(clocks)
        for planes in numbers:
            words = [ctx.get(plane) for plane in planes]
            lanes = range(len(planes[0]))
            results.append([sum((w >> k & 1) << bit for bit, w in enumerate(words)) for k in lanes])

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return results


@pytest.mark.parametrize("bits", [1, 3, 4])
def test_sorting_and_adding_every_pair(bits):
    a, b = np.array(list(itertools.product(range(1 << bits), repeat=2))).T
    m, x, y = Module(), planes_of(a, bits), planes_of(b, bits)
    numbers = [*p.sort_pair(m, "sort", x, y), p.add(m, "sum", x, y, p.ones(len(a))), [p.less(x, y)]]
    expected = [np.minimum(a, b), np.maximum(a, b), (a + b + 1) % (1 << bits), a < b]
    np.testing.assert_array_equal(evaluate(m, numbers), expected)


@pytest.mark.parametrize("bits", [1, 2, 5, 7])
def test_counting_ones(bits):
    m, values = Module(), range(1 << bits)
    count = p.count_ones(m, "count", planes_of(values, bits))
    assert evaluate(m, [count]) == [[value.bit_count() for value in values]]


@pytest.mark.parametrize(
    "settings",
    [{}, {"offset": 1}, {"total_bits": 5}, {"scale": 0.125}, {"offset": 100}],
)
def test_min_sum_sends_the_specified_magnitude_for_every_total_and_message(settings):
    spec = DecoderSpec(rule="min-sum", **settings)
    rule, limit, most = MinSum(spec, 3), spec.total_limit(3), spec.message_limit
    pairs = itertools.product(range(-limit, limit + 1), range(-most, most + 1))
    # Without clipping, the decoder never meets a rest that is out of range.
    totals, old = np.array([t for t in pairs if spec.total_bits or abs(t[0] - t[1]) <= limit]).T
    m, ones_complement = Module(), old - (old < 0)
    rest, sent = rule.take_out(
        m, planes_of(totals, rule.state_bits), planes_of(ones_complement, rule.message_bits), None
    )
    exact = np.clip(totals - old, -limit, limit)
    magnitudes = [spec.message_magnitude(abs(value)) for value in exact.tolist()]
    np.testing.assert_array_equal(
        evaluate(m, [rest, sent[:-1], sent[-1:]], rule.send_latency),
        [exact % (1 << rule.state_bits), magnitudes, exact < 0],
    )


@pytest.mark.parametrize("inputs", [2, 3, 5, 8, 9])
def test_least_of_others(inputs):
    values = np.random.default_rng(inputs).integers(0, 32, (inputs, 100))
    m = Module()
    least = least_of_others(m, [planes_of(row, 5) for row in values])
    expected = [np.delete(values, row, axis=0).min(axis=0) for row in range(inputs)]
    np.testing.assert_array_equal(evaluate(m, least, tree_latency(inputs)), expected)


@pytest.mark.parametrize("clocks", [0, 3, 9, 64, 65, 100])
def test_delay(clocks):
    m, count = Module(), Signal(12)
    m.d.sync += count.eq(count + 1)
    assert evaluate(m, [list(delay(m, "late", count, clocks))], 250) == [[250 - clocks]]


@pytest.mark.parametrize(("Z", "N"), [(7, 1), (5, 3), (6, 5)])
def test_rotators_bring_each_check_its_variables_and_take_them_back(Z, N):
    rng = np.random.default_rng(Z)
    code = Code.from_exponents(rng.integers(0, Z, (1, 4)), Z=Z)
    code = code.lift(N, rng.integers(0, N, code.indices.shape))
    folded, lanes = fold(code, None), Z * N
    routing, arrived = Routing(folded), []
    for block in folded.layers[0]:
        m, columns = Module(), range(block.word * lanes, (block.word + 1) * lanes)
        there, back = (Rotator(routing, WHOLE, 7, back=back) for back in (False, True))
        m.submodules += [there, back]
        m.d.comb += [there.i.eq(Cat(planes_of(columns, 7))), back.i.eq(there.o)]
        for rotator in (there, back):
            selects = zip(rotator.select, routing.selects(0, block), strict=True)
            m.d.comb += [port.eq(value) for port, value in selects]
        outputs = [p.split(there.o, lanes), p.split(back.o, lanes)]
        at_checks, returned = evaluate(m, outputs, 2 * there.latency)
        assert returned == list(columns)
        arrived.append(tuple(at_checks))
    rows = {tuple(code.graph.variables_of(check).tolist()) for check in range(code.m)}
    assert set(zip(*arrived, strict=True)) == rows
