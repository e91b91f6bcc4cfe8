"""What the commands that read and write frames share."""

from __future__ import annotations

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gen.cli.terminal import Terminal
from sim.errors import InputError

if TYPE_CHECKING:
    from gen.codes.code import Code
    from sim.arrays import Array, Ints
    from sim.model import Decoded

RECEIVED_HELP = "received frames, one in each row: bits, or LLRs that are positive for a 0"
OUT_HELP = "a text, .csv, .npy or .mat file, one frame in each row (default: standard output)"


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace the output file if it exists")


def add_decoding(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--steps", action="store_true", help="the LLRs are already whole steps of the decoder's")
    add("--messages", action="store_true", help="output only the information bits")
    add_force(parser)


def check_out(args: argparse.Namespace) -> None:
    """Refuse before the work what would be refused after it."""
    if args.out and not args.force and os.path.lexists(args.out):
        raise InputError(f"{args.out} already exists; choose another name or pass --force")


def ranges(columns: Ints | list[int]) -> str:
    """Ascending columns as `--puncture` takes them.

    >>> ranges([0, 1, 2, 5, 7, 8])
    '0-2,5,7-8'
    """
    spans: list[list[int]] = []
    for column in map(int, columns):
        if spans and spans[-1][1] == column - 1:
            spans[-1][1] = column
        else:
            spans.append([column, column])
    return ",".join(f"{first}-{last}" if last > first else str(first) for first, last in spans)


def information_columns(positions: Ints | list[int]) -> str:
    listed = ranges(positions)
    shown = listed if len(listed) <= 120 else f"{listed[:100].rpartition(',')[0]} ... (all: --json)"
    return f"information bits in columns {shown}"


def deliver(
    frames: Array,
    summary: str,
    result: dict[str, Any],
    args: argparse.Namespace,
    terminal: Terminal,
) -> None:
    """Put frames into the `--out` file, or else on standard output and the summary aside."""
    from gen.codes.formats.frames import frames_content, write_frames

    result = {"frames": len(frames), **result, "out": args.out}
    if args.out:
        write_frames(Path(args.out), frames, force=args.force)
        terminal.say(f"{summary}\nwrote {args.out}")
    elif terminal.as_json:
        result["values"] = frames.tolist()
    else:
        terminal.say(frames_content(frames).decode().rstrip())
        terminal.note(summary)
    terminal.result(result)


def deliver_decoded(
    code: Code, decoded: Decoded, args: argparse.Namespace, terminal: Terminal, **more: Any
) -> None:
    if args.messages and not code.k:
        raise InputError("the code has no information bits, so leave --messages out")
    bits = decoded.bits[:, code.encoder.info_positions] if args.messages else decoded.bits
    summary = (
        f"decoded {len(bits):,} frames: {decoded.converged.sum():,} satisfy every check, "
        f"{decoded.iterations.mean():.2f} iterations on average"
    )
    result = {"converged": decoded.converged.tolist(), "iterations": decoded.iterations.tolist()}
    deliver(bits, summary, result | more, args, terminal)
