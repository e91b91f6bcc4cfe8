"""What the cores do in reset, and in the first clocks after it."""

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

import gen
from gen.hdl.engines import check_order

SPEC = gen.DecoderSpec(iterations=3)


def in_order(code, options):
    return code.with_check_order(check_order(code, 1, SPEC, options))


@pytest.mark.parametrize("kind", ["encoder", "serial", "parallel"])
def test_no_beat_is_taken_in_reset(tanner, kind):
    options = gen.HardwareOptions(arch=kind.replace("encoder", "serial"))
    code = in_order(tanner, options)
    core = gen.AxiEncoder(code) if kind == "encoder" else gen.AxiDecoder(code, SPEC, options)
    m, seen = Module(), []
    m.domains.sync, m.submodules.core = (domain := ClockDomain("sync")), core

    async def bench(ctx):
        for reset in [1] * 5 + [0] * 8 + [1] * 3:
            ctx.set(domain.rst, reset)
            seen.append((reset, ctx.get(core.s_axis_tready)))
            await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert (0, 1) in seen
    assert (1, 1) not in seen


def test_error_free_frames_that_wait_for_a_buffer_are_in_the_timing(rig):
    options = gen.HardwareOptions()
    decoder = gen.AxiDecoder(in_order(gen.load_code("regular:48,3,6"), options), SPEC, options)
    left = rig.stream(decoder, rig.stimuli(decoder, 0).noisy(10, 0.0)).left
    assert decoder.core.timing.interval_for(0) == np.ceil((left[-1] - left[-7]) / 6) == 194
