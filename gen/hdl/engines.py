"""The engine behind each `--arch`."""

from collections.abc import Callable
from typing import Any, NamedTuple

from amaranth.lib import wiring

from gen.codes.code import Code
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import choose_lanes, folded_order
from gen.hdl.order.layers import coloured_order, earliest_layers
from gen.hdl.parallel.engine import RINGS, ParallelEngine
from gen.hdl.parallel.plan import check_fits, count_layers
from gen.hdl.parts.circuits import ARITHMETICS
from gen.hdl.parts.engine_plan import EnginePlan
from gen.hdl.serial.engine import SerialEngine
from gen.hdl.serial.plan import SerialPlan
from sim.arrays import Ints
from sim.errors import InputError
from sim.spec import DecoderSpec


class Architecture(NamedTuple):
    order: Callable[[Code, int, DecoderSpec, HardwareOptions], Ints]
    """See `check_order`."""
    plan: Callable[[Code, DecoderSpec, HardwareOptions, int | None], EnginePlan]
    """Also given the symbols in a beat of the ports, if the user chose them."""
    circuit: Callable[[Any], wiring.Component]
    """From that plan, a component with the streams `i` and `o`."""


def _serial_order(base: Code, N: int, spec: DecoderSpec, options: HardwareOptions) -> Ints:
    return folded_order(base, N, choose_lanes(base, N, options.lanes))


def _parallel_order(base: Code, N: int, spec: DecoderSpec, options: HardwareOptions) -> Ints:
    check_fits(base, N, spec)
    order = coloured_order(base)
    count_layers(earliest_layers(base.base().with_check_order(order).graph))
    return order


_ENGINES = {
    "serial": Architecture(_serial_order, SerialPlan, SerialEngine),
    "parallel": Architecture(
        _parallel_order, lambda code, spec, *_: RINGS.of(spec)(code, spec), ParallelEngine
    ),
}


def architecture_for(spec: DecoderSpec, options: HardwareOptions) -> Architecture:
    """It raises if no hardware decodes like this."""
    ARITHMETICS.of(spec)
    if spec.schedule != "layered":
        raise InputError(f"the hardware's schedule is layered, not {spec.schedule}")
    return _ENGINES[options.arch]


def check_order(base: Code, N: int, spec: DecoderSpec, options: HardwareOptions) -> Ints:
    """The order in which this hardware visits the base checks of any N-lifting of `base`.

    It raises if no such hardware can be made, so call it before designing the lifting.
    """
    return architecture_for(spec, options).order(base, N, spec, options)
