"""Amaranth's simulator as plain functions, so that a test is one comparison."""

import random
from types import SimpleNamespace

import numpy as np
import pytest
from amaranth.hdl import Signal
from amaranth.sim import Simulator

from gen.hdl.parts import planes, slices
from hdl_tests.stimuli import Stimuli
from hdl_tests.traffic import TRAILER, Ports, side_values


def _ports_of(decoder):
    core = decoder.core
    return Ports(
        top="decoder",
        n=core.code.n,
        iterations=core.spec.iterations,
        symbols_per_beat=core.symbols_per_beat,
        symbol_bits=core.symbol_bits,
        latency=core.timing.latency,
        latency_per_iteration=core.timing.latency_per_iteration,
        interleave=core.plan.contexts,
        capacity=core.capacity,
    )


def _stimuli_for(decoder, seed=0):
    code = decoder.core.code
    return Stimuli(code.graph, decoder.core.spec, _ports_of(decoder), code.encoder, seed)


def _stream(decoder, frames, *, stall=0.0, one_at_a_time=False, blocked_for=0):
    """The output beats, and the clocks at which each frame's first beat entered and last left."""
    ports, rng = _ports_of(decoder), random.Random(1)
    inputs = ports.input_beats(frames.symbols, frames.limits, frames.lengths)
    outputs, entered, left = [], [], []

    async def bench(ctx):
        position, offering, quiet, clock = 0, False, -blocked_for, 0
        while len(left) < len(frames):
            opens = position == 0 or inputs[position - 1, -1]
            held_back = one_at_a_time and opens and len(entered) > len(left)
            if not offering and position < len(inputs) and not held_back and rng.random() >= stall:
                beat, offering = inputs[position], True
                ctx.set(decoder.s_axis_tdata, int.from_bytes(beat[:-TRAILER].tobytes(), "little"))
                ctx.set(decoder.max_iterations, int(side_values(beat)))
                ctx.set(decoder.s_axis_tlast, int(beat[-1]))
            taking = clock >= blocked_for and rng.random() >= stall
            ctx.set(decoder.s_axis_tvalid, offering)
            ctx.set(decoder.m_axis_tready, taking)
            _, _, ready, valid, data, user, last = await ctx.tick().sample(
                decoder.s_axis_tready,
                decoder.m_axis_tvalid,
                decoder.m_axis_tdata,
                decoder.m_axis_tuser,
                decoder.m_axis_tlast,
            )
            if offering and ready:
                entered.extend([clock] * bool(opens))
                position, offering = position + 1, False
            if valid and taking:
                data = data.to_bytes(ports.output_bytes, "little")
                outputs.append([*data, user & 255, user >> 8, last])
                left.extend([clock] * last)
                quiet = 0
            clock, quiet = clock + 1, quiet + 1
            assert quiet < ports.patience, "the decoder hangs"

    simulator = Simulator(decoder)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    beats = np.array(outputs, np.uint8).reshape(len(frames), ports.beats, -1)
    return SimpleNamespace(beats=beats, entered=np.array(entered), left=np.array(left))


def _planes_of(values, bits):
    return [planes.mask(int(value) >> bit & 1 for value in values) for bit in range(bits)]


def _evaluate(m, numbers, clocks=1):
    """The value in each lane of each number, after some clocks."""
    results = []
    m.d.sync += Signal().eq(1)

    async def bench(ctx):
        await ctx.tick().repeat(clocks)
        for number in numbers:
            words = [ctx.get(plane) for plane in number]
            lanes = range(len(number[0]))
            results.append([sum((w >> k & 1) << bit for bit, w in enumerate(words)) for k in lanes])

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return results


@pytest.fixture(scope="session")
def planes_of():
    return _planes_of


@pytest.fixture(scope="session")
def evaluate():
    return _evaluate


@pytest.fixture(scope="session")
def slice_small_decoders():
    """Call this with a `monkeypatch`, to treat any serial decoder as a wide one."""

    def patch(monkeypatch):
        monkeypatch.setattr(slices, "WIDEST_WHOLE", 0)
        monkeypatch.setattr(slices, "SLICES", 3)

    return patch


@pytest.fixture(scope="session")
def rig():
    """`stimuli(decoder)` makes frames for an `AxiDecoder`; `stream(decoder, frames)` runs them."""
    return SimpleNamespace(stimuli=_stimuli_for, stream=_stream)


@pytest.fixture(scope="session")
def lifted():
    """`lifted(base, N)` is a random lifting, and always the same."""
    return lambda base, N: base.lift(N, np.random.default_rng(0).integers(0, N, base.indices.shape))
