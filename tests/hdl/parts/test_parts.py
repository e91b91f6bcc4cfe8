"""The building blocks, each against plain integer arithmetic."""

import itertools

import numpy as np
import pytest
from amaranth.hdl import Const, Module, Signal

from gen.hdl.parts import planes as p
from gen.hdl.parts.min_sum import MinSum
from gen.hdl.parts.storage import delay
from sim.decoder.spec import DecoderSpec


@pytest.mark.parametrize("bits", [1, 3, 4])
def test_sorting_and_adding_every_pair(planes_of, evaluate, bits):
    a, b = np.array(list(itertools.product(range(1 << bits), repeat=2))).T
    m, x, y = Module(), planes_of(a, bits), planes_of(b, bits)
    numbers = [*p.sort_pair(m, "sort", x, y), p.add(m, "sum", x, y, p.ones(len(a))), [p.less(x, y)]]
    expected = [np.minimum(a, b), np.maximum(a, b), (a + b + 1) % (1 << bits), a < b]
    np.testing.assert_array_equal(evaluate(m, numbers), expected)


@pytest.mark.parametrize("bits", [1, 2, 5, 7])
def test_counting_ones(planes_of, evaluate, bits):
    m, values = Module(), range(1 << bits)
    count = p.count_ones(m, "count", planes_of(values, bits))
    assert evaluate(m, [count]) == [[value.bit_count() for value in values]]


@pytest.mark.parametrize(
    "settings",
    [{}, {"offset": 1}, {"total_bits": 5}, {"scale": 0.125}, {"offset": 100}],
)
def test_min_sum_sends_the_specified_magnitude_for_every_total_and_message(
    planes_of, evaluate, settings
):
    spec = DecoderSpec(rule="min-sum", **settings)
    rule, limit, most = MinSum(spec, 3, chains=False), spec.total_limit(3), spec.message_limit
    pairs = itertools.product(range(-limit, limit + 1), range(-most, most + 1))
    # Without clipping, the decoder never meets a rest that is out of range.
    totals, old = np.array([t for t in pairs if spec.total_bits or abs(t[0] - t[1]) <= limit]).T
    m, added = Module(), planes_of(-old, rule.old_bits - 2) + planes_of(0 * old, 2)
    rest, sent = rule.take_out(m, planes_of(totals, rule.state_bits), added, [], Const(0, 0))
    exact = np.clip(totals - old, -limit, limit)
    magnitudes = [spec.message_magnitude(abs(value)) for value in exact.tolist()]
    np.testing.assert_array_equal(
        evaluate(m, [rest, sent[:-1], sent[-1:]], rule.send_latency),
        [exact % (1 << rule.state_bits), magnitudes, exact < 0],
    )


@pytest.mark.parametrize("clocks", [0, 3, 9, 64, 65, 100])
def test_delay(evaluate, clocks):
    m, count = Module(), Signal(12)
    m.d.sync += count.eq(count + 1)
    assert evaluate(m, [list(delay(m, "late", count, clocks))], 250) == [[250 - clocks]]


@pytest.mark.parametrize("clocks", [1026, 1096, 1300])
def test_a_long_wide_delay_in_several_memories_is_exact(evaluate, clocks):
    m, count = Module(), Signal(72)
    m.d.sync += count.eq(count + 1)
    late = delay(m, "line", count, clocks)
    assert evaluate(m, [[*late]], clocks + 100) == [[100]]
