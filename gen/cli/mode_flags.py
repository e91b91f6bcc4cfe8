"""The flags that choose one code of a build for several."""

import argparse
from typing import Any

from gen.cli.flags import at_least, say_unused
from sim.common.errors import InputError

COMMANDS = ("analyze", "convert", "encode", "decode", "fer", "verify", "synth", "run", "build")


def add_mode(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("one code of a build for several").add_argument
    add("--mode", type=at_least(0), metavar="I", help="its number, as the datasheet lists them")
    add("--layers", type=at_least(0), metavar="L", help="5G: the block rows in use (default all)")
    add("--fillers", type=at_least(0), metavar="F", help="5G: the last message bits that are 0")


def choose_mode(args: argparse.Namespace) -> None:
    """Put that code in the place of each build directory that has several."""
    if args.mode is None:
        say_unused(args, ["--layers", "--fillers"], "without --mode")
        return
    from gen.store.build_dir import SetBuild, open_build
    from gen.store.load import is_build

    name = "directory" if "directory" in args else "code"
    given = getattr(args, name)
    sources: list[Any] = given if isinstance(given, list) else [given]
    builds = {k: open_build(x) for k, x in enumerate(sources) if name != "code" or is_build(x)}
    if not (sets := {k: build for k, build in builds.items() if isinstance(build, SetBuild)}):
        raise InputError("--mode chooses among the codes of a directory that `build --codes` wrote")
    for k, build in sets.items():
        sources[k] = build.mode(args.mode, layers=args.layers or 0, fillers=args.fillers or 0)
    setattr(args, name, sources if isinstance(given, list) else sources[0])
