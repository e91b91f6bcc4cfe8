"""The engine behind each `--arch`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from amaranth.lib import wiring

from gen.codes.code import Code
from gen.hdl.framing.syndromes import check_syndrome_fits
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import choose_lanes, fold, folded_order, lane_choices, plain_lane_choices
from gen.hdl.order.layers import coloured_order, earliest_layers
from gen.hdl.parallel.engine import RINGS, ParallelEngine
from gen.hdl.parallel.plan import check_fits, count_layers
from gen.hdl.parts.circuits import ARITHMETICS
from gen.hdl.parts.engine_plan import EnginePlan
from gen.hdl.serial.engine import SerialEngine
from gen.hdl.serial.plan import SerialPlan
from sim.common.arrays import Ints
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec

_FAR_WIDER = 4


class Architecture(NamedTuple):
    order: Callable[[Code, int, DecoderSpec, HardwareOptions], Ints]
    """See `check_order`."""
    layer_rows: Callable[[Code, HardwareOptions], int]
    """See `as_scheduled`."""
    plan: Callable[[Code, DecoderSpec, HardwareOptions, int | None], EnginePlan]
    """Also given the symbols in a beat of the ports, if the user chose them."""
    circuit: Callable[[Any], wiring.Component]
    """From that plan, a component with the streams `i` and `o`."""


def _serial_order(base: Code, N: int, spec: DecoderSpec, options: HardwareOptions) -> Ints:
    if options.syndrome:
        check_syndrome_fits(base, options.sent_only)
    return folded_order(base, N, choose_lanes(base, N, options.lanes))


def _parallel_order(base: Code, N: int, spec: DecoderSpec, options: HardwareOptions) -> Ints:
    check_fits(base, N, spec)
    order = coloured_order(base)
    count_layers(earliest_layers(base.base().with_check_order(order).graph))
    return order


def _serial_rows(code: Code, options: HardwareOptions) -> int:
    plain = options.lanes in (None, *plain_lane_choices(code, code.N))
    return 1 if plain else fold(code, options.lanes).layer_rows


def _parallel_plan(code: Code, spec: DecoderSpec, *_: object) -> EnginePlan:
    if spec.layer_rows > 1:
        raise InputError(f"a parallel decoder has layer_rows=1, not {spec.layer_rows}")
    return RINGS.of(spec)(code, spec)


_ENGINES = {
    "serial": Architecture(_serial_order, _serial_rows, SerialPlan, SerialEngine),
    "parallel": Architecture(_parallel_order, lambda *_: 1, _parallel_plan, ParallelEngine),
}


def architecture_for(spec: DecoderSpec, options: HardwareOptions) -> Architecture:
    """It raises if no hardware decodes like this."""
    ARITHMETICS.of(spec)
    if options.output == "soft":
        spec.form.check_soft_output()
    if spec.schedule != "layered":
        raise InputError(f"the hardware's schedule is layered, not {spec.schedule}")
    return _ENGINES[options.arch]


def check_order(base: Code, N: int, spec: DecoderSpec, options: HardwareOptions) -> Ints:
    """The order in which this hardware visits the base checks of any N-lifting of `base`.

    It raises if no such hardware can be made, so call it before designing the lifting.
    """
    return architecture_for(spec, options).order(base, N, spec, options)


def as_scheduled(code: Code, spec: DecoderSpec, options: HardwareOptions) -> DecoderSpec:
    """`spec` with the layers that this hardware has, for a code in its `check_order`."""
    return replace(spec, layer_rows=architecture_for(spec, options).layer_rows(code, options))


def width_warnings(code: Code, options: HardwareOptions) -> list[str]:
    """If sums or hidden circulants hold a plain fold far below what the code allows."""
    plain = plain_lane_choices(code, code.N)
    if options.arch != "serial" or options.lanes not in (None, *plain):
        return []
    wider = [lanes for lanes in lane_choices(code, code.N) if lanes > plain[-1]]
    if not wider or wider[-1] < _FAR_WIDER * plain[-1]:
        return []
    lanes = options.lanes or plain[-1]
    others = f"; it also takes {', '.join(map(str, wider[:-1]))}" * bool(wider[1:])
    return [
        f"this decoder has {lanes} lane{'s' * (lanes > 1)}, but --lanes {wider[-1]} gives one "
        f"that needs about {lanes / wider[-1]:.1%} of its clocks{others}"
    ]
