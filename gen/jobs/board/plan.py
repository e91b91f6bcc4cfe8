"""A build directory as `boards` takes it."""

from dataclasses import replace

from boards.plan import DECODER, ENCODER, MAX_UNITS, EncoderCore, Plan, TiedMode
from gen.codes.sets import choice_widths
from gen.store.build_dir import Build, ModeBuild
from sim.common.errors import InputError
from sim.ports import change_count_bits
from sim.registers import tied_off

TYPICAL_ITERATIONS = 2
"""The tester's noise keeps up with a decoder whose frames take this many."""


def _chosen(build: Build, *, encoder: bool) -> TiedMode:
    record = build.whole.summary if isinstance(build, ModeBuild) else build.record
    facts = record.encoder if encoder and record.encoder else record.hardware
    unused = tied_off() if build.options.registers else {}
    if build.options.syndrome and not encoder:
        unused["s_axis_tuser"] = facts.symbols_per_beat
    zeros = tuple((name, 0, width) for name, width in unused.items())
    if not isinstance(build, ModeBuild):
        return TiedMode(zeros)
    if build.choice.fillers:
        raise InputError("the board's tester sends no fillers; leave --fillers out")
    widths = choice_widths(build.whole.codes)
    ports = ((name, getattr(build.choice, name), width) for name, width in widths.items())
    return TiedMode((*ports, *zeros), facts.symbols_per_beat)


def _encoder_core(build: Build) -> EncoderCore:
    if not (facts := build.record.encoder):
        raise InputError(f"{build.path} has no encoder; build it again, and heed any warning")
    return EncoderCore(
        build.read(ENCODER),
        facts.top,
        facts.symbols_per_beat,
        facts.latency,
        _chosen(build, encoder=True),
    )


def plan_for(
    build: Build, noise_units: int | None = None, most: int = MAX_UNITS, *, encoder: bool = False
) -> Plan:
    hardware, options = build.record.hardware, build.options
    if noise_units is not None and noise_units not in range(MAX_UNITS + 1):
        raise InputError(f"noise units are a count from 0 to {MAX_UNITS}, not {noise_units!r}")
    if options.output == "soft" and build.spec.ties == "channel":
        raise InputError(
            "the board judges soft output by its sign, which a total of 0 lacks when ties go to "
            "the channel; build it with --ties zero, or without --output soft"
        )
    codes = build.whole.codes if isinstance(build, ModeBuild) else [build.code]
    changed = options.count_changes and max(change_count_bits(code.graph.sent) for code in codes)
    plan = Plan(
        graph=build.code.graph,
        encoder=build.code.encoder,
        spec=build.spec,
        verilog=build.read(DECODER),
        module=hardware.top,
        symbols_per_beat=hardware.symbols_per_beat,
        port_symbol_bits=hardware.symbol_bits,
        sent_only=options.sent_only,
        output=options.output,
        output_symbol_bits=hardware.output_symbol_bits,
        tag_bits=options.tag_bits or 0,
        changed_bits=changed + isinstance(build, ModeBuild),
        chosen=_chosen(build, encoder=False),
        encoder_core=_encoder_core(build) if encoder else None,
    )
    if noise_units is not None:
        return replace(plan, units=int(noise_units))
    return plan.keeping_up(hardware.timing.interval_for(TYPICAL_ITERATIONS), most)
