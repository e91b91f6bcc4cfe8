"""A build directory as `boards` takes it."""

from dataclasses import replace

from boards.plan import MAX_UNITS, Plan
from boards.project import DECODER
from gen.store.build_dir import Build
from sim.errors import InputError

TYPICAL_ITERATIONS = 2
"""The tester's noise keeps up with a decoder whose frames take this many."""


def plan_for(build: Build, noise_units: int | None = None, most: int = MAX_UNITS) -> Plan:
    hardware = build.record.hardware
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
        module=hardware.top,
        symbols_per_beat=hardware.symbols_per_beat,
        port_symbol_bits=hardware.symbol_bits,
    )
    if noise_units is not None:
        return replace(plan, units=int(noise_units))
    return plan.keeping_up(hardware.timing.interval_for(TYPICAL_ITERATIONS), most)
