import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from boards.protocol import DEFAULT_BAUD
from gen.cli import flags, frames
from gen.cli.terminal import Terminal, command_line
from sim.common.errors import InputError

if TYPE_CHECKING:
    from gen.store.build_dir import Build

SUMMARY = "decode or encode frames, or measure error rates on a board, or on a simulated one"
EXAMPLES = """
qclift run build/tanner-N5-gallager-b --port sim --points 0.05,0.04 --check
qclift run build/tanner-N5-gallager-b --port /dev/ttyUSB0 --points 0.02,0.01 --max-frames 1e10
qclift run build/tanner-N5-gallager-b --port COM5 --frames received.txt --out decoded.txt
qclift run build/tanner-N5-gallager-b --port sim --encode messages.txt --out codewords.txt
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, count = parser.add_argument, flags.at_least(1)
    add("directory", metavar="DIR", type=Path, help="the build that the board holds")
    add("--port", required=True, help="the board's serial port, or `sim` to simulate it")
    task = parser.add_mutually_exclusive_group()
    task.add_argument("--frames", metavar="FILE", help=f"decode {frames.RECEIVED_HELP}")
    task.add_argument("--encode", metavar="FILE", help="encode messages of k bits, one in each row")
    flags.add_points(parser, "run the tester", group=task)
    add(
        "--out",
        help="the file of output frames, or the folder for results (default in build/fer/)",
    )
    add("--iterations", type=flags.at_least(0), help="iteration limit (default: the build's)")
    add("--baud", type=count, default=DEFAULT_BAUD, help="as given to synth (default %(default)s)")
    add("--timeout", type=float, default=5.0, help="seconds of silence to allow (default 5)")
    frames.add_decoding(parser)
    frames.add_reception(parser)
    add = parser.add_argument_group("with --points").add_argument
    flags.add_channel(parser)
    add("--min-errors", type=count, default=100, help="frame errors that end a point (default 100)")
    add("--max-frames", type=count, help="most frames of a point (default 1e9, on sim 1e4)")
    add("--check", action="store_true", help="repeat each point in the model, and compare counts")
    add("--resume", action="store_true", help="add to the counts that an earlier run left in --out")
    flags.add_seed(parser)


def _link(args: argparse.Namespace, terminal: Terminal) -> dict[str, Any]:
    names = ("port", "baud", "timeout", "iterations")
    return {name: getattr(args, name) for name in names} | {"progress": terminal.progress}


def _verdict(mismatches: list[int], terminal: Terminal) -> int:
    if mismatches:
        count, first = len(mismatches), mismatches[0] + 1
        terminal.note(f"{count} frames differ from the model's, first frame {first}")
    return 1 if mismatches else 0


def _message_places(build: "Build") -> list[int]:
    """Where the information bits are in the decoder's output."""
    from gen.jobs.board.plan import plan_for

    place_of = {column: k for k, column in enumerate(plan_for(build).columns.outputs.tolist())}
    columns = build.code.encoder.info_positions.tolist()
    if not columns:
        raise InputError("the code has no information bits, so leave --messages out")
    if not all(column in place_of for column in columns):
        raise InputError(
            "this decoder keeps its punctured information bits to itself; leave --messages out, "
            "or build it with --output message"
        )
    return [place_of[column] for column in columns]


def _decode(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.jobs.board.run_frames import run_frames
    from gen.store.build_dir import open_build
    from sim.model import Decoded

    frames.check_out(args)
    build = open_build(args.directory)
    places = _message_places(build) if args.messages else slice(None)
    options = frames.reception_options(args) | _link(args, terminal)
    done = run_frames(args.directory, args.frames, **options)
    decoded = Decoded(done.bits[:, places], done.converged, done.iterations)
    whole = argparse.Namespace(**vars(args) | {"messages": False})
    frames.deliver_decoded(build.code, decoded, whole, terminal, mismatches=len(done.mismatches))
    return _verdict(done.mismatches, terminal)


def _encode(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.jobs.board.run_frames import run_encode

    frames.check_out(args)
    link = _link(args, terminal)
    given = frames.reception_options(args) | {"messages": args.messages}
    layout = {name: given.pop(name) for name in frames.LAYOUT}
    if link.pop("iterations") is not None or any(given.values()):
        raise InputError("--iterations, --messages and soft values' flags do not apply to --encode")
    done = run_encode(args.directory, args.encode, **layout, **link)
    summary = f"encoded {len(done.bits):,} frames on the board"
    frames.deliver(done.bits, summary, {"mismatches": len(done.mismatches)}, args, terminal)
    return _verdict(done.mismatches, terminal)


def _sweep(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.jobs.board.run_fer import run_fer
    from gen.jobs.fer.files import PLOT, default_folder, failures_name
    from gen.jobs.fer.subjects import subjects_of
    from gen.report.curves import table
    from sim.results import results_dict

    usual = default_folder(subjects_of([args.directory], None, 0), args.channel)
    out = Path(args.out or f"{usual}-{'sim' if args.port == 'sim' else 'board'}")
    names = ("points", "channel", "min_errors", "max_frames", "check", "resume", "seed")
    settings = {name: getattr(args, name) for name in names}
    try:
        done = run_fer(args.directory, out=out, **settings, **_link(args, terminal))
    except KeyboardInterrupt:
        terminal.note(f"any counts so far are in {out}; add --resume to go on from them")
        raise
    more = {"noise_units": done.noise_units, "clocks": done.clocks, "out": str(out)}
    terminal.result(results_dict([done.curve]) | more | {"mismatches": len(done.mismatches)})
    if done.curve.points:
        terminal.table(*table(done.curve))
        terminal.say(f"\nResults are in {out}: results.json, results.csv and {PLOT}.")
    if done.curve.points and (kept := out / failures_name(0)).is_file():
        replay = command_line("verify", args.directory, "--replay", kept)
        terminal.say(f"Replay the failing frames on the RTL: {replay}")
    if args.check and not done.mismatches:
        terminal.say("The model, given the same noise, has the same counts.")
    for mismatch in done.mismatches:
        terminal.note(mismatch)
    return 1 if done.mismatches else 0


def _identify(args: argparse.Namespace, terminal: Terminal) -> int:
    """With nothing to do, show that the board is there and holds this build."""
    from gen.jobs.board.plan import plan_for
    from gen.jobs.board.port import connect
    from gen.store.build_dir import open_build

    plan = plan_for(open_build(args.directory))
    with connect(plan, args.port, args.baud, args.timeout, terminal.progress) as host:
        fingerprint, encoder = plan.fingerprint.hex(), host.encoder_fingerprint().hex() or None
        found = {"fingerprint": fingerprint, "noise_units": host.plan.units, "encoder": encoder}
        terminal.result(found)
    terminal.say(f"The board on {args.port} holds this build ({fingerprint[:8]}).")
    if encoder:
        terminal.say("It has an encoder: pass --encode to use it.")
    terminal.say("Pass --frames to decode a file, or --points to measure error rates.")
    return 0


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    if not args.points:
        of_tester = ("--channel", "--min-errors", "--max-frames", "--check", "--resume", "--seed")
        flags.say_unused(args, of_tester, "without --points")
    if not args.frames and not args.encode:
        of_files = (*frames.reception_options(args), "messages", "to", "force")
        flags.say_unused(
            args, (f"--{name.replace('_', '-')}" for name in of_files), "without a file"
        )
    if not (args.frames or args.encode or args.points):
        flags.say_unused(args, ["--out", "--iterations"], "without --frames, --encode or --points")
    if args.encode:
        return _encode(args, terminal)
    task = _decode if args.frames else _sweep if args.points else _identify
    return task(args, terminal)
