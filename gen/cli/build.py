"""`qclift build`."""

import argparse
from typing import TYPE_CHECKING, Any

from gen.cli import flags
from gen.cli.hardware_flags import add_hardware, hardware_options
from gen.cli.terminal import Terminal, command_line
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec

if TYPE_CHECKING:
    from gen.codes.code import Code
    from gen.store.build_dir import Build, SetBuild
    from gen.store.records import Design, SetDesign

SUMMARY = "design a lifting, prove its floor, and generate the decoder and the encoder"
EXAMPLES = """
qclift build --code tanner --N 5
qclift build --code tanner --N 5 --decoder min-sum --tune
qclift build --code my.alist --target-j 5 --arch parallel
qclift build --code wifi:648,1/2 --decoder min-sum --tune --iterations 20 --lanes 9 --out wifi
qclift build --codes wifi --decoder min-sum --tune --iterations 20
qclift build --codes nr --decoder min-sum --lanes 96 --sent-only --output message
qclift build --code wifi:648,1/2 --decoder min-sum --mbps 300 --mhz 100 --point 3
qclift build --code wifi --rescue 20 --out wifi-rescued
qclift build --code ccsds-tc:512 --tune --target-fer 1e-9 --point 6
qclift build --code design:288,1/2 --iterations 20 --compare wimax:576,1/2
qclift build --code design:32768,8/9 --channel bsc --target-fer 1e-11 --point 0.0075
qclift build --code protograph:4,36 --N 1024 --decoder min-sum --tune --channel read2
qclift build --code flash.qc --decoder min-sum --tune --channel bsc --message-bits 3
qclift build --code my.qc --decoder min-sum --shorten 0-99 --sent-only --output message
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_code(parser, several=True)
    lifting = parser.add_argument_group("lifting")
    add = lifting.add_argument
    add(
        "--N",
        type=flags.at_least(1),
        help="lifting degree (default 1: no lifting), or a protograph's circulant size",
    )
    add("--target-j", type=flags.at_least(1), metavar="J", help="reach J; without --N, pick N")
    add(
        "--max-N",
        type=flags.at_least(1),
        help="largest N to pick (default 64 for --target-j; --target-fer lifts only with it)",
    )
    add("--method", choices=("search", "ies", "random"), default="search", help="default search")
    add("--keep-qc", action="store_true", help="keep the code singly quasi-cyclic")
    flags.add_prelift(lifting)
    add(
        "--point",
        type=float,
        help="the Eb/N0 or raw bit error rate at which min-sum's floor counts (default: the foot "
        "of the waterfall), and --mbps",
    )
    flags.add_decoder(parser, schedule=False)
    tuning = parser.add_argument_group("tuning")
    add = tuning.add_argument
    add("--tune", action="store_true", help="choose min-sum's arithmetic; given settings are held")
    flags.add_channel(tuning, "default awgn; with bsc the core takes hard bits")
    add("--max-loss", type=float, metavar="DB", help="with LLRs, against sum-product (default 0.2)")
    add(
        "--rescue",
        type=flags.at_least(0),
        metavar="R",
        help="lower min-sum's floor: R more iterations under other tables, if a frame needs them",
    )
    add("--target-fer", type=float, metavar="F", help="tune, and design for this FER at --point")
    add("--compare", metavar="CODE", help="set the result beside this code, given the same flags")
    add("--scheduler", metavar="ADDRESS", help="tune and simulate on this Dask cluster")
    add = parser.add_argument_group("throughput").add_argument
    add(
        "--mbps",
        type=float,
        metavar="T",
        help="pick the smallest decoder that sustains T Mbit/s of message, at the iteration limit "
        "or at --point; given hardware flags are held",
    )
    add("--mhz", type=float, metavar="F", help="the clock that --mbps is for")
    add_hardware(parser)
    flags.add_seed(parser)
    parser.add_argument(
        "--effort", type=float, default=1.0, help="scales tuning, search and proof (default 1)"
    )
    parser.add_argument("--out", metavar="DIR", help="default: build/CODE-N5-DECODER and so on")


def _to_hold(code: str, settings: dict[str, Any]) -> DecoderSpec:
    """Only what the flags give, and a build directory's iteration limit."""
    from gen.store.load import decoder_for

    given = {name: value for name, value in settings.items() if value is not None}
    given.setdefault("iterations", decoder_for(code).iterations)
    return DecoderSpec(rule=given.pop("rule", "min-sum"), **given)


def _decoder(args: argparse.Namespace) -> DecoderSpec:
    from gen.codes.brief import is_brief
    from gen.store.load import decoder_for, is_build

    settings = flags.decoder_settings(args)
    if args.rescue is not None:
        flags.say_unused(args, ["--rescue-tables"], "beside --rescue, which designs its own")
    if args.tune or args.target_fer is not None or is_brief(args.code):
        return _to_hold(args.code, settings)
    if args.rescue and not is_build(args.code):
        settings["rule"] = settings["rule"] or "min-sum"
    return decoder_for(args.code, **settings)


def _say_size(design: "Design | SetDesign", terminal: Terminal) -> None:
    from gen.report.throughput import size_in_words, throughput_in_words

    terminal.say(size_in_words(design))
    if design.throughput:
        terminal.say(throughput_in_words(design, design.throughput))


def _summarise(result: "Build", terminal: Terminal) -> None:
    from gen.report.benefit import CAVEAT, benefit_in_words, benefit_table
    from gen.report.comparison import COMPARISON_CAVEAT, comparison_table
    from gen.report.contest import contest_in_words, finalists_table
    from gen.report.datasheet import comparison
    from gen.report.floor import floor_start_in_words, floor_table, rescue_in_words
    from gen.report.loss import loss_in_words
    from gen.report.protograph import THRESHOLD_HEADER, protograph_in_words, threshold_rows
    from gen.report.target import target_in_words

    design = result.record
    terminal.table(*comparison(design))
    terminal.say(
        "\nJ is the fewest channel errors that defeat the decoder; N_J counts such patterns."
    )
    if any(floor.j_lower != floor.j_upper for floor in design.floor.values()):
        terminal.say("A range runs from as far as the proof got to the lightest failure found.")
    terminal.say(
        f"The decoder is {result.options.arch} layered {result.spec.rule}, at "
        f"{design.hardware.clocks_per_iteration:g} clocks an iteration."
    )
    if design.encoder:
        terminal.say(f"The encoder takes {design.encoder.clocks_per_frame:,} clocks a frame.")
    _say_size(design, terminal)
    if design.tuning:
        terminal.say(f"Tuning chose {', '.join(result.spec.form.details())}.")
    if design.loss:
        terminal.say(loss_in_words(design.loss))
    if design.rescue:
        terminal.say(rescue_in_words(design.rescue, result.spec))
    if design.floor_start:
        terminal.say(f"\n{floor_start_in_words(design.floor_start, result.spec)}")
        terminal.table(*floor_table(design.floor_start))
    if design.contest:
        terminal.say(f"\n{contest_in_words(design.contest)}")
        terminal.table(*finalists_table(design.contest))
    if design.protograph:
        terminal.say(f"\n{protograph_in_words(design.protograph)}")
        terminal.table(THRESHOLD_HEADER, threshold_rows(design.protograph))
    if design.benefit:
        terminal.say(f"\n{benefit_in_words(design.benefit)}")
        terminal.table(*benefit_table(design.benefit))
        terminal.say(CAVEAT)
    if beside := design.comparison:
        terminal.say(f"\nBeside {beside.rival.name}, with {beside.rival.decoder}:")
        terminal.table(*comparison_table(beside, beside.rival.name))
        terminal.say(COMPARISON_CAVEAT)
    if design.target:
        terminal.say(f"\n{target_in_words(design.target)}")


def _report_set(result: "SetBuild", terminal: Terminal) -> int:
    from gen.report.sets import LEGEND, modes_table, target_miss

    design = result.summary
    terminal.table(*modes_table(design))
    terminal.say(f"\n{LEGEND}\n" * any(mode.loss or mode.floor_start for mode in design.modes))
    terminal.say(
        f"The decoder has {design.hardware.lanes} lanes, and is {design.decoder.describe()}."
    )
    _say_size(design, terminal)
    if design.tuning and not design.decoder.rescue:
        terminal.say(
            "`--rescue 20` lowers the floors, and `--target-fer` designs for a given rate."
        )
    cores = "decoder.v, encoder.v" if design.encoder else "decoder.v"
    terminal.say(f"\nWrote {result.path}: {cores}, datasheet.md and more.")
    terminal.say(f"Next: {command_line('verify', result.path)}")
    if short := target_miss(design):
        terminal.note(f"the target FER was not reached: {short}")
    if missed := design.tuning and design.tuning.reason:
        floors = any(mode.loss and mode.loss.own_floor for mode in design.modes)
        rescue = "add --rescue 20, " * (floors and not design.decoder.rescue)
        terminal.note(f"{missed}; {rescue}hold fewer settings, or raise --max-loss or --effort")
    return 1 if missed or short else 0


def _sources(args: argparse.Namespace) -> tuple[list["Code"], dict[str, Any]]:
    """The codes, and how `build` is to be given them."""
    from gen.codes.brief import is_brief
    from gen.jobs.build.several import load_codes
    from gen.store.build_dir import SetBuild, open_build
    from gen.store.load import is_build, is_matrix_file, load_code

    options, several = flags.code_options(args), args.codes
    of_files = [f"--{name.replace('_', '-')}" for name in options]
    if is_build(args.code) and isinstance(open_build(args.code), SetBuild):
        several = [args.code]
    if is_brief(args.code):
        unused = (flag for flag in of_files if flag != "--shorten")
        flags.say_unused(args, unused, "on a code that is to be designed")
        return [], {"code": args.code, "shorten": args.shorten}
    if not several:
        code = load_code(args.code, seed=args.seed, **options)
        return [code], {"code": flags.as_built(args.code, code)}
    if not any(map(is_matrix_file, several)):
        flags.say_unused(args, of_files, "on several codes, none of which is a file")
    codes = load_codes(several, args.seed, **options)
    return codes, {"codes": codes} if args.codes else {"code": args.code}


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.jobs.build.build import build
    from gen.store.build_dir import SetBuild

    spec = _decoder(args)
    hardware = hardware_options(args)
    codes, source = _sources(args)
    picks_N = not args.N and bool(args.target_j or (args.target_fer and args.max_N))
    if not picks_N:
        flags.say_unused(args, ["--max-N"], "unless a target is to pick N")
    if codes and (args.N or 1 + picks_N) == 1:
        flags.say_unused(args, ["--method"], "without a lifting; pass --N")
    if not spec.form.saturates and not args.compare:
        flags.say_unused(args, ["--scheduler"], f"on {spec.form.name}, which needs no simulation")
    degree = max(int(code.graph.variable_degrees.max()) for code in codes) if codes else 0
    if degree and spec.input is Input.STEPS and spec.saturates(degree):
        terminal.note(
            f"{spec.total_bits}-bit totals can saturate, which may add an error floor; "
            f"{spec.exact_total_bits(degree)} bits cannot"
        )
    result = build(
        **source,
        N=args.N,
        target_j=args.target_j,
        max_N=args.max_N,
        method=args.method,
        keep_qc=args.keep_qc,
        prelift=args.prelift,
        decoder=spec,
        hardware=hardware,
        no_encoder=args.no_encoder,
        tune=args.tune,
        channel=args.channel,
        max_loss=args.max_loss,
        point=args.point,
        rescue=args.rescue,
        target_fer=args.target_fer,
        mbps=args.mbps,
        mhz=args.mhz,
        compare=args.compare,
        scheduler=args.scheduler,
        seed=args.seed,
        effort=args.effort,
        out=args.out,
        progress=terminal.progress,
    )
    terminal.result(result.design)
    if isinstance(result, SetBuild):
        return _report_set(result, terminal)
    design = result.record
    _summarise(result, terminal)
    second = "encoder.v" if design.encoder else "decoder.py"
    terminal.say(f"\nWrote {result.path}: decoder.v, {second}, code.alist, datasheet.md and more.")
    terminal.say(f"Next: {command_line('verify', result.path)}")
    if (target := design.target) and target.met and target.evidence != "simulated":
        test = command_line("fer", "--code", result.path, "--target-fer", f"{target.fer:g}")
        terminal.say(f"Show the target by plain simulation: {test}")
    if short := args.target_fer and target and target.reason:
        terminal.note(f"a FER of {args.target_fer:g} was not reached: {short}")
    if missed := design.tuning and design.tuning.reason:
        terminal.note(f"{missed}; hold fewer settings, or raise --max-loss or --effort")
    if (goal := design.goal) and not goal.met:
        terminal.note(f"J = {goal.target_j} was not reached: {goal.reason}")
        return 1
    return 1 if missed or short else 0
