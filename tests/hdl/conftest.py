"""Amaranth's simulator as plain functions, so that a test is one comparison."""

import random
from dataclasses import asdict, replace
from types import SimpleNamespace

import numpy as np
import pytest
from amaranth.hdl import Const, Signal
from amaranth.sim import Simulator

from gen.codes.code import Code
from gen.codes.hidden import hidden_circulants
from gen.hdl.encoder.core import AxiEncoder
from gen.hdl.parts import planes, slices
from hdl_tests.stimuli import Messages, Stimuli
from hdl_tests.traffic import TRAILER, Ports, side_values, tag_values
from sim.decoder.graph import Graph
from sim.ports import FrameRequest


def _stimuli_for(axi, seed=0):
    core = axi.core
    code, known = core.code, asdict(core.options) | vars(core) | {"top": "top"}
    if isinstance(axi, AxiEncoder):
        sizes = {"symbols_in": code.k, "symbols_out": len(core.columns), "interleave": 1}
        ports = Ports.from_dict(known | sizes | {"core": "encoder", "syndrome": False})
        return Messages(code.graph, ports, code.encoder, seed)
    known |= {"symbols_in": len(core.columns.inputs), "symbols_out": len(core.columns.outputs)}
    known |= {"iterations": core.spec.iteration_limit, "interleave": core.plan.contexts}
    ports = Ports.from_dict(known | asdict(core.timing))
    return Stimuli(code.graph, core.spec, ports, code.encoder, seed, code.given_rows)


def _numbers(rows):
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def _stream(axi, frames, *, stall=0.0, one_at_a_time=False, blocked_for=0):
    """The output beats, and the clocks at which each frame's first beat entered and last left."""
    examiner, rng = _stimuli_for(axi), random.Random(1)
    ports, inputs = examiner.ports, examiner.input_beats(frames)
    request = FrameRequest.unpack(side_values(inputs), ports.iterations)
    values = {
        "s_axis_tdata": _numbers(inputs[:, : ports.input_bytes]),
        "s_axis_tuser": _numbers(inputs[:, ports.input_bytes : -TRAILER]),
        **{name: own.tolist() for name, own in request._asdict().items()},
        "s_axis_tid": tag_values(inputs).tolist(),
        "s_axis_tlast": inputs[:, -1].tolist(),
    }
    payload = [getattr(axi, f"m_axis_t{name}", Const(0)) for name in ("data", "user", "id", "last")]
    outputs, entered, left = [], [], []

    async def bench(ctx):
        position, offering, quiet, clock = 0, False, -blocked_for, 0
        while len(left) < len(frames):
            opens = position == 0 or inputs[position - 1, -1]
            held_back = one_at_a_time and opens and len(entered) > len(left)
            if not offering and position < len(inputs) and not held_back and rng.random() >= stall:
                offering = True
                for name in values.keys() & axi.signature.members.keys():
                    ctx.set(getattr(axi, name), values[name][position])
            taking = clock >= blocked_for and rng.random() >= stall
            ctx.set(axi.s_axis_tvalid, offering)
            ctx.set(axi.m_axis_tready, taking)
            _, _, ready, valid, *beat = await ctx.tick().sample(
                axi.s_axis_tready, axi.m_axis_tvalid, *payload
            )
            if offering and ready:
                entered.extend([clock] * bool(opens))
                position, offering = position + 1, False
            if valid and taking:
                outputs.append([*ports.output_beat(*beat)])
                left.extend([clock] * beat[-1])
                quiet = 0
            clock, quiet = clock + 1, quiet + 1
            assert quiet < ports.patience, "the core hangs"

    simulator = Simulator(axi)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    beats = np.array(outputs, np.uint8).reshape(len(frames), ports.beats_out, -1)
    return SimpleNamespace(beats=beats, entered=np.array(entered), left=np.array(left))


def _draw_base(rng):
    """Includes empty blocks, rows and columns, nodes of degree 1, and sums of circulants."""
    Z = int(rng.choice([1, 2, 3, 4, 5, 6, 8]))
    shape = (int(rng.integers(1, 5)), int(rng.integers(1, 8)))
    density, doubled = rng.uniform(0.35, 1), rng.choice([0, 0, 0.3])
    blocks = {(0, 0, 0)}
    for row, column in np.argwhere(rng.random(shape) < density):
        for _ in range(1 + (rng.random() < doubled)):
            blocks.add((row, column, rng.integers(Z) if row or column else 0))
    return Code.from_blocks(shape, sorted(blocks), Z=Z)


def _draw_sums(rng):
    """Sums of up to three circulants, and columns that some layers leave out."""
    Z, shape = (
        int(rng.choice([2, 3, 4, 6, 7, 9])),
        (int(rng.integers(1, 4)), int(rng.integers(1, 5))),
    )
    blocks = {(0, 0, 0), (0, 0, Z // 2)}
    for row, column in np.argwhere(rng.random(shape) < 0.8):
        blocks |= {(row, column, e) for e in rng.integers(Z, size=rng.integers(1, 4))}
    return Code.from_blocks(shape, sorted(blocks), Z=Z)


def _draw_hidden(rng):
    """A plain matrix whose circulants lack some edges, with rows and columns at strides."""
    while True:
        Z, rows = int(rng.choice([4, 5, 6, 8, 9, 12])), int(rng.integers(1, 4))
        runs = rng.integers(1, 4, rng.integers(1, 4)).tolist()
        cells = [(0, 0), *np.argwhere(rng.random((rows, sum(runs))) < 0.75)]
        blocks = {(*cell, rng.integers(Z)) for cell in cells + cells[: rng.integers(3)]}
        matrix = Code.from_blocks((rows, sum(runs)), sorted(blocks), Z=Z).dense()
        for row, column in rng.permutation(np.argwhere(matrix))[: rng.integers(3)]:
            matrix[row, column] = 0
        if rng.random() < 0.7:
            matrix = matrix.reshape(rows, Z, -1).swapaxes(0, 1).reshape(rows * Z, -1)
        pieces = np.split(matrix, np.cumsum(runs)[:-1] * Z, axis=1)
        mixed = [x.reshape(rows * Z, -1, Z).swapaxes(1, 2).reshape(rows * Z, -1) for x in pieces]
        code = Code.from_graph(Graph.from_dense(np.hstack(mixed)))
        if hidden_circulants(code):
            return code


def _draw_unsent(rng, code):
    """The code with some blocks punctured, and with shortened columns: a run, or scattered."""
    blocks = rng.random(code.block_shape[1]) < rng.choice([0, 0.3])
    code = replace(code, punctured_blocks=tuple((np.flatnonzero(blocks[1:]) + 1).tolist()))
    columns = np.arange(code.n // code.N)
    first, last = np.sort(rng.integers(0, len(columns) + 1, 2))
    chosen = rng.choice([(first <= columns) & (columns < last), rng.random(len(columns)) < 0.2])
    allowed = ~np.isin(columns // code.Z, code.punctured_blocks)
    allowed[rng.integers(code.Z)] = False
    return code.with_shortened(columns[chosen & allowed])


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
    """`stimuli(core)` makes frames for a core with AXI ports; `stream(core, frames)` runs them."""
    return SimpleNamespace(stimuli=_stimuli_for, stream=_stream)


@pytest.fixture(scope="session")
def lifted():
    """`lifted(base, N)` is a random lifting, and always the same."""
    return lambda base, N: base.lift(N, np.random.default_rng(0).integers(0, N, base.indices.shape))


@pytest.fixture(scope="session")
def draw():
    """From a generator: `base(rng)` and the next two give odd codes, which `unsent` cuts down."""
    return SimpleNamespace(
        base=_draw_base, sums=_draw_sums, hidden=_draw_hidden, unsent=_draw_unsent
    )
