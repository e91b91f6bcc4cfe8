"""Parse the command line, run one command, and turn what it raises into an exit status.

A command is a module in this package with `SUMMARY`, `EXAMPLES`, `add_arguments(parser)` and
`run(args, terminal) -> int`. It imports numpy and the rest inside `run`, to keep `--help` quick.
"""

import argparse
import importlib
import os
import sys
import textwrap
from collections.abc import Sequence
from typing import Any, NoReturn

from gen.cli import mode_flags
from gen.cli.process import trim_overheads
from gen.version import __version__
from sim.common.errors import QcliftError, say_unused

COMMANDS = (
    "build",
    "analyze",
    "verify",
    "fer",
    "synth",
    "run",
    "convert",
    "encode",
    "decode",
    "codes",
)
EXAMPLES = """
qclift build --code tanner --N 5
qclift verify build/tanner-N5-gallager-b
qclift build --code wifi:1944,5/6 --decoder min-sum --tune
qclift fer --code tanner --code build/tanner-N5-gallager-b --points 0.03,0.02,0.01
"""
BAD_INPUT = 2
INTERRUPTED = 130


class _Store(argparse.Action):
    """As argparse's own, but it notes a flag whose earlier value is lost."""

    def __call__(self, parser: Any, args: Any, value: Any, flag: str | None = None) -> None:
        earlier = vars(args).setdefault("stored", {})
        # As text, since NaN differs from itself.
        if flag and earlier.setdefault(flag, repr(value)) != repr(value):
            vars(args).setdefault("overruled", {})[flag] = value
        setattr(args, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("action", None, _Store)
        self.register("action", "store", _Store)

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"qclift: error: {message} (see `{self.prog} --help`)\n")


def _epilog(examples: str) -> str:
    return "examples:\n" + textwrap.indent(examples.strip(), "  ")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="qclift",
        description="Lower an LDPC code's error floor by lifting, and generate its FPGA decoder.",
        epilog=_epilog(EXAMPLES),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"qclift {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"gen.cli.{name}")
        command = commands.add_parser(
            name,
            help=module.SUMMARY,
            description=module.SUMMARY,
            epilog=_epilog(module.EXAMPLES),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.add_arguments(command)
        if name in mode_flags.COMMANDS:
            mode_flags.add_mode(command)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    args = make_parser().parse_args(words)
    args.given = {word.partition("=")[0] for word in words if word.startswith("--")}
    trim_overheads()
    from gen.cli.terminal import Terminal

    try:
        with Terminal(as_json=args.json) as terminal:
            for flag, value in getattr(args, "overruled", {}).items():
                say_unused(f"an earlier {flag}", f"beside the last one, {value}")
            if args.command in mode_flags.COMMANDS:
                mode_flags.choose_mode(args)
            return int(args.run(args, terminal))
    except BrokenPipeError:
        # Without this, Python complains again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (QcliftError, OSError) as error:
        print(f"qclift: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("qclift: interrupted", file=sys.stderr)
        return INTERRUPTED
