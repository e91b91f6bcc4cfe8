import argparse
import os
from pathlib import Path
from typing import Any

from gen.cli import flags
from gen.cli.packet_flags import add_packet, packet_of
from gen.cli.terminal import Terminal, command_line
from sim.decoder.spec import RULES

SUMMARY = "simulate frame error rates, and estimate the error floor"
EXAMPLES = """
qclift fer --code tanner --code build/tanner-N5-gallager-b --points 0.03,0.02,0.01
qclift fer --code build/tanner-N5-gallager-b --floor
qclift fer --code tanner --decoder min-sum --channel awgn --points 2:5:0.5 --max-frames 1e9
qclift fer --code nr --payload-bits 984 --coded-bits 2000 --channel qam16 --points 3:4:0.25
qclift fer --code my-build --target-fer 1e-7 --points 4.25
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_code(parser, repeat=True)
    add, count = parser.add_argument, flags.at_least(1)
    flags.add_channel(parser)
    flags.add_points(parser, "simulate", "; default: a sweep")
    add("--min-errors", type=count, default=100, help="frame errors that end a point (default 100)")
    add("--max-frames", type=count, help="most frames of a point (default 1e8; in a test, none)")
    add(
        "--target-fer", type=float, metavar="F", help="only test the points against F: pass or fail"
    )
    add("--floor", action="store_true", help="estimate the points that --max-frames cannot reach")
    add("--effort", type=float, default=1.0, help="multiplies the samples of --floor (default 1)")
    add("--workers", type=count, help="threads (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--out", type=Path, help="folder for results and progress (default: in build/fer/)")
    add_packet(parser)
    flags.add_seed(parser)
    flags.add_decoder(parser, rules=RULES, floating=True)


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.jobs.fer.curves import fer
    from gen.jobs.fer.files import PLOT, causes_name, default_folder, failures_name
    from gen.jobs.fer.subjects import subjects_of
    from gen.report.curves import caveats, estimates_table, table, verdict
    from gen.store.load import decoder_for, is_matrix_file, load_code
    from sim.common.errors import ToolError
    from sim.results import results_dict

    sources: list[Any] = [packet_of(source, args) or source for source in args.code]
    specs = [decoder_for(source, **flags.decoder_settings(args)) for source in sources]
    options = flags.code_options(args) | {"seed": args.seed}
    # How to read a file says nothing of the other codes beside it.
    for_others = {name: options[name] for name in ("puncture", "shorten", "prune", "seed")}
    some_file = any(map(is_matrix_file, args.code))
    codes: list[Any] = []
    for source in sources:
        own = for_others if some_file and not is_matrix_file(source) else options
        named = isinstance(source, str | os.PathLike)
        codes.append(flags.as_built(source, load_code(source, **own)) if named else source)
    if not args.floor:
        flags.say_unused(args, ["--effort"], "without --floor")
    subjects = subjects_of(codes, specs, args.seed)
    out = args.out or default_folder(subjects, args.channel)
    names = "channel points min_errors max_frames floor target_fer effort workers scheduler seed"
    settings = {name: getattr(args, name) for name in names.split()}
    try:
        curves = fer(*codes, decoder=specs, out=out, progress=terminal.progress, **settings)
    except (KeyboardInterrupt, ToolError):
        if any(out.glob("progress/*")):
            terminal.note(f"the counts so far are in {out}; the same command resumes")
        raise

    passed = all(curve.passed is not False for curve in curves)
    more = {"out": str(out), "warnings": terminal.warnings}
    terminal.result(results_dict(curves) | more | ({"passed": passed} if args.target_fer else {}))
    replays = []
    for i, (subject, curve) in enumerate(zip(subjects, curves, strict=True)):
        name = curve.label.removesuffix(f": {subject.spec.describe()}")
        terminal.say(f"{name} ({curve.n},{curve.k}): {subject.spec.describe()}")
        terminal.table(*table(curve))
        for note in caveats(curve):
            terminal.say(note)
        for point in curve.points if curve.target_fer else ():
            terminal.say(verdict(curve, point))
        terminal.say()
        header, rows = estimates_table(curve)
        if rows:
            terminal.table(header, rows)
            drawing = out / causes_name(i)
            terminal.say(f"The main ones are drawn in {drawing}.\n" if drawing.is_file() else "")
        if doubtful := [f"{point.x:g}" for point in curve.points if point.disagrees]:
            terminal.note(
                f"{name}: the floor estimator disagrees with the simulation at "
                f"{', '.join(doubtful)}; raise --effort before you trust its estimates"
            )
        kept = out / failures_name(i)
        if subject.build and subject.build.spec == subject.spec and kept.is_file():
            replays.append(command_line("verify", subject.build, "--replay", kept))
    terminal.say(f"Results are in {out}: results.json, results.csv and {PLOT}.")
    for command in replays:
        terminal.say(f"Replay the failing frames on the RTL: {command}")
    if not passed:
        terminal.note(f"a FER of {args.target_fer:g} was not shown to be met")
    return 0 if passed else 1
