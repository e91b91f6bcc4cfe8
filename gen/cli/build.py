"""`qclift build`."""

import argparse

from gen.cli import flags
from gen.cli.hardware_flags import add_hardware, hardware_options
from gen.cli.terminal import Terminal, command_line
from sim.rules import Input

SUMMARY = "design a lifting, prove its floor, and generate the decoder"
EXAMPLES = """
qclift build --code tanner --N 5
qclift build --code tanner --N 5 --decoder min-sum
qclift build --code my.alist --target-j 5 --arch parallel
qclift build --code wifi.qc --N 1 --decoder min-sum --lanes 9 --out wifi
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_code(parser)
    add = parser.add_argument_group("lifting").add_argument
    add("--N", type=flags.at_least(1), help="lifting degree (default 1: no lifting)")
    add("--target-j", type=flags.at_least(1), metavar="J", help="reach J; without --N, pick N")
    add("--max-N", type=flags.at_least(1), default=64, help="largest N to pick (default 64)")
    add("--method", choices=("search", "ies", "random"), default="search", help="default search")
    add("--keep-qc", action="store_true", help="keep the code singly quasi-cyclic")
    flags.add_decoder(parser, schedule=False)
    add_hardware(parser)
    flags.add_seed(parser)
    parser.add_argument(
        "--effort", type=float, default=1.0, help="scales the search and the proof (default 1)"
    )
    parser.add_argument("--out", metavar="DIR", help="default: build/CODE-N5-DECODER and so on")


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.jobs.build import build
    from gen.report.datasheet import comparison
    from gen.store.load import decoder_for, load_code

    spec = decoder_for(args.code, **flags.decoder_settings(args))
    hardware = hardware_options(args)
    code = load_code(args.code, seed=args.seed, **flags.code_options(args))
    degree = int(code.graph.variable_degrees.max())
    if spec.input is Input.STEPS and spec.saturates(degree):
        terminal.note(
            f"{spec.total_bits}-bit totals can saturate, which may add an error floor; "
            f"{spec.exact_total_bits(degree)} bits cannot"
        )
    result = build(
        code,
        N=args.N,
        target_j=args.target_j,
        max_N=args.max_N,
        method=args.method,
        keep_qc=args.keep_qc,
        decoder=spec,
        hardware=hardware,
        seed=args.seed,
        effort=args.effort,
        out=args.out,
        progress=terminal.progress,
    )
    design = result.record
    terminal.result(result.design)
    terminal.table(*comparison(design))
    terminal.say(
        "\nJ is the fewest channel errors that defeat the decoder; N_J counts such patterns."
    )
    if any(floor.j_lower != floor.j_upper for floor in design.floor.values()):
        terminal.say("A range runs from as far as the proof got to the lightest failure found.")
    terminal.say(
        f"The decoder is {hardware.arch} layered {spec.rule}, at "
        f"{design.hardware.clocks_per_iteration:g} clocks an iteration."
    )
    terminal.say(
        f"\nWrote {result.path}: decoder.v, decoder.py, code.alist, datasheet.md and more."
    )
    terminal.say(f"Next: {command_line('verify', result.path)}")
    goal, layered = design.goal, design.floor["layered"]
    if goal and not goal.met:
        terminal.note(f"J = {goal.target_j} was not reached: {goal.reason}")
        return 1
    if goal and layered.j_lower < goal.target_j:
        terminal.note(
            f"J = {goal.target_j} is proved for flooding. No lighter pattern is known to defeat "
            f"the layered decoder, but its proof stops at J ≥ {layered.j_lower}: raise --effort"
        )
    return 0
