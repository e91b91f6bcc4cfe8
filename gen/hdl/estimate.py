"""A decoder's size without synthesis, good to about a third: enough to say what might fit."""

from typing import NamedTuple

from gen.codes.code import Code
from gen.hdl.decoder import make_plan
from gen.hdl.options import HardwareOptions
from sim.decoder.spec import DecoderSpec

_CONTROL_LUTS, _CONTROL_FLIP_FLOPS = 200, 220


class Estimate(NamedTuple):
    lut4: int
    """Logic only. A memory that synthesis puts into LUT RAM comes on top."""
    flip_flops: int


def of_logic(luts: float, flip_flops: float) -> Estimate:
    """From a datapath's own estimate."""
    return Estimate(round(luts) + _CONTROL_LUTS, round(flip_flops) + _CONTROL_FLIP_FLOPS)


def estimate(code: Code, spec: DecoderSpec, options: HardwareOptions) -> Estimate:
    return of_logic(*make_plan(code, spec, options).logic())
