"""How each code of a set is fitted to the cores that they share."""

from collections.abc import Sequence
from dataclasses import replace

from gen.codes.code import Code
from gen.codes.sets import MAX_MODES, most_dropped
from gen.hdl.engines import architecture_for, as_scheduled, check_order
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import choose_lanes, lane_choices, plain_lane_choices
from gen.hdl.parts.varying import CodeSetting
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec


def _lanes(code: Code, most: int | None) -> int:
    """Those of its own core, or the most up to a limit."""
    if not most and code.conventions.lanes:
        return code.conventions.lanes
    choices = plain_lane_choices(code, code.N)
    if choices[-1:] != [code.Z * code.N] or choices == [1]:
        choices = lane_choices(code, code.N)
    if choices == [1]:
        raise InputError(f"{code.name} cannot share a core: it has no circulants")
    if not most:
        own = choose_lanes(code, code.N, None)
        return own if own > 1 else choices[-1]
    if not (fitting := [lanes for lanes in choices if lanes <= most]):
        raise InputError(f"{code.name} needs at least {min(choices)} lanes, and --lanes is {most}")
    return fitting[-1]


def own_options(code: Code, options: HardwareOptions) -> HardwareOptions:
    """With the lanes that this code uses."""
    if options.arch != "serial":
        raise InputError("several codes share a serial decoder only: a parallel one is its code")
    return replace(options, lanes=_lanes(code, options.lanes))


def in_hardware_order(
    codes: Sequence[Code], spec: DecoderSpec, options: HardwareOptions
) -> list[Code]:
    """With their checks in the order that the decoder visits them. It raises if there is none."""
    architecture_for(spec, options)
    if not 0 < len(codes) <= MAX_MODES:
        raise InputError(f"a set has from 1 to {MAX_MODES} codes, not {len(codes)}")
    orders = (check_order(code.base(), code.N, spec, own_options(code, options)) for code in codes)
    return [*map(Code.with_check_order, codes, orders)]


def mode_spec(code: Code, spec: DecoderSpec, options: HardwareOptions) -> DecoderSpec:
    """The set's arithmetic, with the layers that this code has in it."""
    return as_scheduled(code, spec, own_options(code, options))


def setting_for(codes: Sequence[Code]) -> CodeSetting:
    return CodeSetting([*map(most_dropped, codes)])


def repeated_on(mask: int, lanes: int, width: int) -> int:
    """A mask with its top lane repeated, so that codes of many sizes need few masks.

    >>> bin(repeated_on(0b10, 2, 4))
    '0b1110'
    """
    return mask | (mask >> lanes - 1) * ((1 << width) - (1 << lanes))
