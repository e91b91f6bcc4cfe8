"""Flags that several commands share."""

import argparse
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from sim.channel.channel_kinds import CHANNELS
from sim.common import errors
from sim.decoder.spec import HARDWARE_RULES, PLAIN, SCHEDULES, TIES, DecoderSpec

if TYPE_CHECKING:
    from gen.codes.code import Code

_SETTINGS = (
    "rule",
    "schedule",
    "layer_rows",
    "iterations",
    "threshold",
    "llr_bits",
    "message_bits",
    "total_bits",
    "llr_step",
    "offset",
    "scale",
    "floating",
    *PLAIN,
)
_MOST_POINTS = 1000


def at_least(least: int) -> Callable[[str], int]:
    """An argparse type for counts, which also takes 1e9 and 1_000."""

    def whole_number(text: str) -> int:
        try:
            value = int(text) if text.isdigit() else float(text)
            if value % 1 == 0 and value >= least:
                return int(value)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected a whole number from {least} up, not {text!r}")

    return whole_number


def _points(text: str) -> list[float]:
    points: list[float] = []
    try:
        for item in text.split(","):
            first, last, step = map(float, item.split(":") if ":" in item else (item, item, "1"))
            count = math.floor(abs((last - first) / step) + 1e-9) + 1
            if count > 1 and len(points) + count > _MOST_POINTS:
                raise argparse.ArgumentTypeError(f"that is more than {_MOST_POINTS} points")
            step = math.copysign(step, last - first)
            points += [first, *(float(f"{first + i * step:.12g}") for i in range(1, count))]
    except (ArithmeticError, ValueError):
        raise argparse.ArgumentTypeError(
            f"expected numbers such as 0.03,0.02 or a range such as 2:4:0.5, not {text!r}"
        ) from None
    return points


def listed(number: Callable[[str], Any], expected: str) -> Callable[[str], list[Any]]:
    def numbers(text: str) -> list[Any]:
        try:
            return [number(entry) for entry in text.split(",")]
        except ValueError:
            raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}") from None

    return numbers


_table = listed(int, "whole numbers such as 0,0,1,2,4")
_thresholds = listed(float, "numbers such as 0.3 or 0.13,0.29,0.52")


def _rescue_table(text: str) -> tuple[int, list[int]]:
    if not (found := re.fullmatch(r"(\d{1,9}):(.*)", text)):
        raise argparse.ArgumentTypeError(
            f"expected iterations and a table, such as 20:0,3,3,8, not {text!r}"
        )
    return int(found[1]), _table(found[2])


def _class_table(text: str) -> tuple[int, int, list[int]]:
    if not (found := re.fullmatch(r"(\d{1,9}):(\d{1,9}):(.*)", text)):
        raise argparse.ArgumentTypeError(
            f"expected DEGREE:WEIGHT:TABLE, such as 8:1:0,0,1,3, not {text!r}"
        )
    return int(found[1]), int(found[2]), _table(found[3])


def add_channel(
    parser: argparse._ActionsContainer, use: str = "default: what the decoder takes"
) -> None:
    kinds = (
        "bsc; awgn (BPSK); read2 and read3, reads of Gaussian cells; qpsk, qam16, qam64 and "
        "qam256; or in fading, rayleigh (BPSK), qpsk-rayleigh, qam16-rayleigh and so on"
    )
    help = f"{kinds}. {use[0].upper()}{use[1:]}"
    parser.add_argument("--channel", choices=tuple(CHANNELS), metavar="CHANNEL", help=help)


def add_points(
    parser: argparse.ArgumentParser,
    action: str,
    more_help: str = "",
    group: argparse._MutuallyExclusiveGroup | None = None,
) -> None:
    # Lets `--points -1,0,1` through, which argparse would take for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    (group or parser).add_argument(
        "--points",
        type=_points,
        help=f"{action} at these raw bit error rates or Eb/N0 in dB: A,B,C or FIRST:LAST:STEP"
        + more_help,
    )


def add_code(
    parser: argparse.ArgumentParser, *, repeat: bool = False, several: bool = False
) -> None:
    one_of = parser.add_mutually_exclusive_group(required=True) if several else parser
    one_of.add_argument(
        "--code",
        required=not several,
        action="append" if repeat else "store",
        help="`tanner`, a name from `qclift codes` such as wifi:648,1/2, a recipe such as "
        "regular:504,3,6 or protograph:4,36, a matrix file, or a build directory"
        + ("; design:1024,1/2 designs one of 1024 message bits at rate 1/2" if several else "")
        + ("; may repeat" if repeat else ""),
    )
    if several:
        one_of.add_argument(
            "--codes",
            nargs="+",
            metavar="CODE",
            help="several codes for one pair of cores, numbered from 0; the start of a name, such "
            "as wifi, nr or dvb-s2:short, stands for all that go on from it",
        )
    add = parser.add_argument_group("reading a matrix file").add_argument
    add(
        "--Z",
        type=at_least(1),
        help="circulant size of a bare exponent table; exponent e puts the 1 of a block's row r "
        "in column (r + e) mod Z",
    )
    add(
        "--transpose",
        action=argparse.BooleanOptionalAction,
        help="the file's columns are the checks; asked for when it has more rows than columns",
    )
    add("--puncture", metavar="COLUMNS", help="columns that are not sent, from 0: 0-103,200")
    add("--shorten", metavar="COLUMNS", help="columns that are always 0, and so are not sent")
    add(
        "--prune",
        action="store_true",
        help="drop the checks that only work out a punctured column, and those columns",
    )
    add(
        "--format",
        choices=(
            "alist",
            "qc",
            "exponents",
            "dense",
            "triplets",
            "row-lists",
            "nr",
            "dvb",
            "protograph",
        ),
        help="asked for when the content fits two formats; triplets are (row, column, shift), "
        "row-lists each check's columns, nr 5G's shifts for 8 sets, dvb parity addresses, "
        "protograph counts of parallel edges",
    )
    add("--variable", metavar="NAME", help="the array or the sheet to read, of a file's several")
    either = argparse.BooleanOptionalAction
    add("--header", action=either, help="the first row of numbers only labels the columns")
    add("--row-labels", action=either, help="the first column only labels the rows")
    add(
        "--scale-from",
        type=at_least(1),
        metavar="Z0",
        help="the shifts are for size Z0: scale each to floor(e·Z/Z0), as WiMAX does from 96",
    )
    add("--reduce", action="store_true", help="shifts of Z and more are meant mod Z: no warning")


def code_options(args: argparse.Namespace) -> dict[str, Any]:
    """What `add_code` parsed, as keyword arguments for `load_code`."""
    names = ("Z", "transpose", "puncture", "shorten", "format", "variable")
    more = ("header", "row_labels", "scale_from", "reduce", "prune")
    return {name: getattr(args, name) for name in (*names, *more)}


def as_built(source: str, code: "Code") -> "str | Code":
    """A build directory, if the flags left its code as it is. Its records are about no other."""
    from gen.store.build_dir import open_build
    from gen.store.load import is_build

    same = is_build(source) and open_build(source).code.graph.digest == code.graph.digest
    return source if same else code


def say_unused(args: argparse.Namespace, flags: Iterable[str], why: str) -> None:
    """Warn of those that are on the command line."""
    for flag in flags:
        if flag in args.given:
            errors.say_unused(flag, why)


def add_prelift(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--prelift",
        type=at_least(1),
        default=1,
        metavar="K",
        help="first wire K copies of a protograph together, to raise its cap on the distance",
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=at_least(0), default=0, help="random seed (default 0)")


def add_decoder(
    parser: argparse.ArgumentParser,
    *,
    rules: Sequence[str] = HARDWARE_RULES,
    schedule: bool = True,
    floating: bool = False,
) -> None:
    default = DecoderSpec()
    group = parser.add_argument_group("decoder (a build directory's own settings are the defaults)")
    add = group.add_argument
    add(
        "--decoder",
        dest="rule",
        choices=rules,
        help=f"default {default.rule}; see `build --tune` for min-sum",
    )
    if schedule:
        add("--schedule", choices=SCHEDULES, help="default layered, as in the hardware")
        add(
            "--layer-rows",
            type=at_least(1),
            metavar="R",
            help="layered: rows that read the same state (default 1: check by check)",
        )
    add("--iterations", type=at_least(1), help=f"iteration limit (default {default.iterations})")
    add("--threshold", type=int, help="Gallager B: dissenting checks that flip (default: most)")
    add(
        "--llr-bits",
        type=int,
        help=f"min-sum input width (default {default.llr_bits}; 1 for hard bits)",
    )
    add("--message-bits", type=int, help=f"min-sum message width (default {default.message_bits})")
    add("--total-bits", type=int, help="min-sum total width (default: too wide to saturate)")
    add("--llr-step", type=float, help=f"LLR of one input step (default {default.llr_step})")
    add("--offset", type=float, help="min-sum offset in steps; makes the default scale 1")
    add("--scale", type=float, help=f"min-sum normalisation (default {default.scale})")
    add(
        "--message-table",
        type=_table,
        metavar="TABLE",
        help="min-sum's message for the magnitudes 0, 1, 2..., in place of scale and offset",
    )
    add(
        "--class-tables",
        type=_class_table,
        nargs="+",
        metavar="DEGREE:WEIGHT:TABLE",
        help="other tables, each for checks from that degree up and columns from that weight up",
    )
    add("--llr-table", type=_table, metavar="TABLE", help="what each input magnitude counts for")
    add(
        "--read-thresholds",
        type=_thresholds,
        metavar="LEVELS",
        help="min-sum takes reads of a cell at ±1, against 0 and ± each of 1 or 3 levels",
    )
    add(
        "--rescue-tables",
        type=_rescue_table,
        nargs="*",
        metavar="ITERATIONS:TABLE",
        help="phases after --iterations, for frames that have not converged; alone, no rescue",
    )
    add("--ties", choices=TIES, help="what a min-sum total of 0 decides for (default zero)")
    if floating:
        add("--float", dest="floating", action="store_const", const=True, help="no quantisation")


def decoder_settings(args: argparse.Namespace) -> dict[str, Any]:
    """What `add_decoder` parsed, as keyword arguments for `decoder_for`."""
    return {name: getattr(args, name, None) for name in _SETTINGS}
