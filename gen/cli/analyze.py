"""`qclift analyze`."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from gen.cli import flags
from gen.cli.terminal import Terminal

if TYPE_CHECKING:
    from gen.jobs.analyze import Report

SUMMARY = "count a code's cycles and trapping sets, and prove its J"
EXAMPLES = """
qclift analyze --code tanner --schedule flooding
qclift analyze --code build/tanner-N5-gallager-b
qclift analyze --code protograph:3,5 --prelift 2
qclift analyze --code my.alist --decoder min-sum --effort 10
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_code(parser)
    flags.add_decoder(parser)
    flags.add_prelift(parser)
    flags.add_seed(parser)
    parser.add_argument("--effort", type=float, default=1.0, help="scales every step (default 1)")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="for the report and drawing (default: the build directory, or in build/analyze/)",
    )


def _show(report: "Report", terminal: Terminal) -> None:
    from gen.jobs.analyze import HUNTED_HEADER, SET_HEADER, hunted_rows, set_rows
    from gen.report.datasheet import describe_guarantee, describe_j, describe_n_j

    code, decoder, guarantee = report.found.code, report.decoder, report.guarantee
    cycles = [f"{count:,} of length {length}" for length, count in code.cycles.items()]
    terminal.say(
        f"{code.name}: n = {code.n}, m = {code.m}, k = {code.k}, "
        f"rate {code.rate:.4f}, girth {code.girth or 'none (no cycles)'}"
    )
    if cycles:
        terminal.say(f"Cycles: {', '.join(cycles)}")
    if code.lightest_codeword:
        terminal.say(f"Lightest codeword found: weight {code.lightest_codeword.weight}")
    if report.found.trapping_sets:
        terminal.say("\nTrapping sets (connected, elementary, no leaves), counted exhaustively:")
        terminal.table(SET_HEADER, set_rows(report.found))
    if report.found.hunted:
        terminal.say("\nThe sets with fewest odd checks that a hunt met; there may be more:")
        terminal.table(HUNTED_HEADER, hunted_rows(report.found))
    terminal.say(
        f"\n{decoder.schedule.capitalize()} {decoder.rule}, {decoder.iteration_limit} "
        f"iterations: J = {describe_j(guarantee)}, N_J = {describe_n_j(guarantee)}"
    )
    for line in describe_guarantee(guarantee):
        terminal.say(f"  {line}")
    if report.skipped:
        terminal.say("\nSkipped at this --effort:")
    for line in report.skipped:
        terminal.say(f"  {line}")


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.jobs.analyze import file_names, make_report, protograph_report
    from gen.jobs.protograph import first_step, protograph_facts
    from gen.report.datasheet import file_name
    from gen.report.protograph import THRESHOLD_HEADER, protograph_in_words, threshold_rows
    from gen.store.load import decoder_for, load_code

    spec = decoder_for(args.code, **flags.decoder_settings(args))
    code = load_code(args.code, seed=args.seed, **flags.code_options(args))
    if base := first_step(code, args.prelift, args.seed):
        of_decoders = (f"--{name.replace('_', '-')}" for name in flags.decoder_settings(args))
        flags.say_unused(args, ["--decoder", "--effort", *of_decoders], "on a protograph")
        facts = protograph_facts(code, base)
        terminal.result(protograph_report(facts, args.out))
        terminal.say(protograph_in_words(facts))
        terminal.table(THRESHOLD_HEADER, threshold_rows(facts))
        return 0
    out = args.out
    # The modes of one build would overwrite each other's reports.
    as_built = args.mode is None and flags.as_built(args.code, code) is not code
    if out is None and as_built and os.access(args.code, os.W_OK):
        out = Path(args.code)
    elif out is None and os.access(".", os.W_OK):
        out = Path("build", "analyze", f"{file_name(code.name)}-{code.graph.digest[:8]}")
    report = make_report(code, spec, args.effort, out, terminal.progress)
    terminal.result(report.to_dict())
    _show(report, terminal)
    if out:
        written = [name for name in file_names(spec) if (out / name).exists()]
        terminal.say(f"\nWrote {' and '.join(written)} in {out}.")
    return 0
