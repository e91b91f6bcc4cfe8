"""The rotator whose size varies, held to numpy's `roll` for every size and shift."""

import numpy as np
import pytest
from amaranth.hdl import Module, Signal
from amaranth.sim import Simulator

from gen.codes.standards.families import NR_SIZES
from gen.hdl.program.sized_rotator import LEAD, SizedRotation


def every_shift(sizes):
    return [(size, shift) for size in sizes for shift in range(size + 1)]


@pytest.mark.parametrize(
    ("sizes", "common", "levels_a_clock"),
    [
        ((1, 2), 0, 1),
        ((5, 8, 16), 0, 2),
        ((27, 54, 81), 2, 1),
        ((3, 6, 7, 24, 48), 4, 1),
        pytest.param(NR_SIZES, 4, 1, marks=pytest.mark.slow),
    ],
)
def test_it_takes_a_new_shift_in_every_clock(sizes, common, levels_a_clock):
    rotation, m = SizedRotation(every_shift(sizes), common, levels_a_clock), Module()
    word, size, shift = Signal(max(sizes)), Signal(9), Signal(9)
    (rotated,) = rotation.rotate(m, [word], size, shift)
    rng, wait = np.random.default_rng(0), LEAD + rotation.latency

    def number(bits):
        return int("".join(map(str, bits[::-1])), 2)

    async def bench(ctx):
        for own in sizes:
            words, shifts = rng.integers(0, 2, (own + 1, max(sizes))), rng.permutation(own + 1)
            ctx.set(size, own)
            for clock in range(own + 1 + wait):
                ctx.set(shift, int(shifts[clock % (own + 1)]))
                ctx.set(word, number(words[(clock - LEAD) % (own + 1)]))
                if (k := clock - wait) >= 0:
                    expected = number(np.roll(words[k, :own], -shifts[k]))
                    assert ctx.get(rotated) % (1 << own) == expected
                await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


def test_it_has_only_the_multiplexers_that_its_sizes_and_shifts_need():
    whole = SizedRotation(every_shift(NR_SIZES))
    assert SizedRotation.smallest(every_shift(NR_SIZES)).multiplexers < 0.9 * whole.multiplexers
    few = SizedRotation([(size, shift) for size in (256, 384) for shift in (0, 128)])
    assert few.multiplexers < whole.multiplexers / 5
