"""What the commands that read and write frames share."""

from __future__ import annotations

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gen.cli.flags import at_least
from gen.cli.terminal import Terminal
from sim.common.errors import InputError

if TYPE_CHECKING:
    from gen.codes.code import Code
    from sim.common.arrays import Array, Ints
    from sim.model import Decoded, SoftDecoded

RECEIVED_HELP = "received frames, one in each row: bits, or LLRs that are positive for a 0"
OUT_HELP = "a text, .csv, .npy or .mat file, one frame in each row (default: standard output)"


LAYOUT = ("raw", "frame_size", "frames_variable")
_KINDS = ("float32", "float64", "int8", "int16", "int32", "uint8", "readmemh", "readmemb")


def add_to(parser: argparse.ArgumentParser) -> None:
    help = (
        "write --out as a raw dump of this type, or as a file for Verilog's $readmemh or $readmemb"
    )
    parser.add_argument("--to", choices=_KINDS, help=help)


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace the output file if it exists")


def add_decoding(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--steps", action="store_true", help="the LLRs are already whole steps of the decoder's")
    add("--messages", action="store_true", help="output only the information bits")
    add_to(parser)
    add_force(parser)


def add_layout(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("reading frames")
    group.add_argument(
        "--raw",
        choices=_KINDS,
        help="the file is a dump of such values, as GNU Radio's file sink writes, or a Verilog "
        "memory file with a two's-complement value in each word",
    )
    group.add_argument(
        "--frame-size",
        type=at_least(1),
        metavar="VALUES",
        help="asked for when the file does not show where frames end; leaves out a last part",
    )
    group.add_argument(
        "--frames-variable", metavar="NAME", help="the array or the sheet, of a file's several"
    )
    return group


def add_reception(parser: argparse.ArgumentParser) -> None:
    add = add_layout(parser).add_argument
    add(
        "--offset-binary",
        type=at_least(1),
        nargs="?",
        const=8,
        metavar="BITS",
        help="unsigned soft bits: 0 is a sure 0, and the largest value (255 by default) a sure 1",
    )
    add(
        "--twos-complement",
        type=at_least(2),
        metavar="BITS",
        help="signed values of this width, written as unsigned numbers",
    )
    add("--probabilities", action="store_true", help="each value is the probability of a 1")
    add("--gain", type=float, help="multiplies the LLRs")
    add("--flip-sign", action="store_true", help="0 and 1 are the other way round: positive is 1")


def reception_options(args: argparse.Namespace) -> dict[str, Any]:
    """What `add_reception` parsed, and `--steps`, as keyword arguments for `decoder_input`."""
    names = (
        *LAYOUT,
        "steps",
        "offset_binary",
        "twos_complement",
        "probabilities",
        "gain",
        "flip_sign",
    )
    return {name: getattr(args, name) for name in names}


def check_out(args: argparse.Namespace) -> None:
    """Refuse before the work what would be refused after it."""
    if getattr(args, "to", None) and not args.out:
        raise InputError("--to names the type of the file that --out gives")
    if args.out and not args.force and os.path.lexists(args.out):
        raise InputError(f"{args.out} already exists; choose another name or pass --force")


def information_columns(positions: Ints | list[int]) -> str:
    from sim.ports import spans

    listed = spans(positions)
    shown = listed if len(listed) <= 120 else f"{listed[:100].rpartition(',')[0]} ... (all: --json)"
    return f"information bits in columns {shown}"


def deliver(
    frames: Array,
    summary: str,
    result: dict[str, Any],
    args: argparse.Namespace,
    terminal: Terminal,
    bits: int = 1,
) -> None:
    """Put frames into the `--out` file, or else on standard output and the summary aside."""
    from gen.codes.formats.frames.frames import frames_text, write_frames

    result = {"frames": len(frames), **result, "out": args.out, "warnings": terminal.warnings}
    if args.out:
        write_frames(Path(args.out), frames, force=args.force, to=args.to, bits=bits)
        terminal.say(f"{summary}\nwrote {args.out}")
    elif terminal.as_json:
        result["values"] = frames.tolist()
    else:
        terminal.say(frames_text(frames).decode().rstrip())
        terminal.note(summary)
    terminal.result(result)


def outcome(decoded: Decoded | SoftDecoded, terminal: Terminal) -> tuple[str, dict[str, Any]]:
    """A summary of decoded frames, and with `--json` each one's result."""
    converged, iterations = decoded.converged, decoded.iterations
    summary = (
        f"decoded {len(converged):,} frames: {converged.sum():,} satisfy every check, "
        f"{iterations.mean():.2f} iterations on average"
    )
    if not terminal.as_json:
        return summary, {}
    return summary, {"converged": converged.tolist(), "iterations": iterations.tolist()}


def deliver_decoded(
    code: Code, decoded: Decoded, args: argparse.Namespace, terminal: Terminal, **more: Any
) -> None:
    from gen.jobs.decode import output_columns

    columns = output_columns(code, args.messages)
    summary, result = outcome(decoded, terminal)
    bits = decoded.bits if columns is None else decoded.bits[:, columns]
    deliver(bits, summary, result | more, args, terminal)
