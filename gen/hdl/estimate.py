"""A decoder's size without synthesis, good to about a third: enough to say what might fit."""

from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.hdl.decoder import make_plan
from gen.hdl.options import HardwareOptions
from gen.hdl.parallel.plan import ParallelPlan
from gen.hdl.parts.arithmetic import MinSum
from gen.hdl.serial.plan import SerialPlan
from gen.hdl.serial.rotator import rotator_latency
from sim.spec import DecoderSpec

_CONTROL_LUTS, _CONTROL_FLIP_FLOPS = 200, 220
_ADDER_LUTS, _MINIMUM_LUTS, _TABLE_LUTS = 2.3, 3, 3
"""Four-input LUTs for each bit."""


class Estimate(NamedTuple):
    lut4: int
    """Logic only. A memory that synthesis puts into LUT RAM comes on top."""
    flip_flops: int
    memory_bits: int


def _serial(plan: SerialPlan) -> tuple[float, float]:
    state, message = plan.arithmetic.state_bits, plan.arithmetic.message_bits
    lanes, rotated = plan.folded.lanes, 2 * message + 1
    luts = state + 5.0
    if plan.spec.is_gallager:
        luts += 2 * state
    else:
        luts += 2 * _ADDER_LUTS * state + (_TABLE_LUTS + 3 * _MINIMUM_LUTS + 3) * (message - 1)
    flip_flops = 6 * state + 11 * message + rotated * rotator_latency(plan.routing)
    return lanes * luts + rotated * plan.routing.multiplexers, lanes * flip_flops


def _parallel(plan: ParallelPlan) -> tuple[float, float]:
    graph, spec = plan.graph, plan.spec
    if spec.is_gallager:
        resting = int(graph.variable_degrees[graph.variable_degrees < plan.layers].sum())
        return 3.5 * graph.n + 1.9 * graph.edges + resting, 8 * graph.n + 3.3 * graph.edges
    state, message = MinSum(spec, len(plan.checks_at)).state_bits, spec.message_bits
    ports = len(plan.variables_at) * int(np.bincount(plan.layer_of_check).max())
    variables = graph.n * ((2 * _ADDER_LUTS + 1) * state + _TABLE_LUTS * message)
    checks = ports * message * (2 * _MINIMUM_LUTS + 1) + 1.5 * graph.edges * message
    return variables + checks, graph.n * (5 * state + 6 * message + 5) + 4 * ports * message


def estimate(code: Code, spec: DecoderSpec, options: HardwareOptions) -> Estimate:
    plan = make_plan(code, spec, options)
    luts, flip_flops = _serial(plan) if isinstance(plan, SerialPlan) else _parallel(plan)
    bits = sum(depth * width for depth, width in plan.memories().values())
    return Estimate(round(luts) + _CONTROL_LUTS, round(flip_flops) + _CONTROL_FLIP_FLOPS, bits)
