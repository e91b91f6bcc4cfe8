"""A build directory as `boards` takes it."""

import re
from dataclasses import replace

from boards.plan import MAX_UNITS, Plan
from boards.project import DECODER
from gen.hdl.decoder import Timing
from gen.store.build_dir import DESIGN, Build
from sim.errors import InputError

TYPICAL_ITERATIONS = 2
"""The tester's noise keeps up with a decoder whose frames take this many."""


def timing_of(build: Build) -> Timing:
    try:
        return Timing(**{name: build.design["hardware"][name] for name in Timing.__annotations__})
    except KeyError as error:
        raise InputError(f"{build.path / DESIGN} is damaged: the key {error} is missing") from None


def plan_for(build: Build, noise_units: int | None = None, most: int = MAX_UNITS) -> Plan:
    hardware = build.design["hardware"]
    top, sizes = hardware.get("top"), [hardware.get(k) for k in ("symbols_per_beat", "symbol_bits")]
    named = isinstance(top, str) and re.fullmatch(r"[A-Za-z]\w*", top, re.ASCII)
    if not named or not all(type(size) is int and 1 <= size <= 1 << 16 for size in sizes):
        raise InputError(f"{build.path / DESIGN} is damaged: it does not describe the ports")
    if noise_units is not None and noise_units not in range(MAX_UNITS + 1):
        raise InputError(f"noise units are a count from 0 to {MAX_UNITS}, not {noise_units!r}")
    try:
        verilog = (build.path / DECODER).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {build.path / DECODER}: {error.strerror}") from None
    plan = Plan(
        graph=build.code.graph,
        encoder=build.code.encoder,
        spec=build.spec,
        verilog=verilog,
        module=top,
        symbols_per_beat=sizes[0],
        port_symbol_bits=sizes[1],
    )
    if noise_units is not None:
        return replace(plan, units=int(noise_units))
    return plan.keeping_up(timing_of(build).interval_for(TYPICAL_ITERATIONS), most)
