"""The flags that shape the generated hardware."""

import argparse
from dataclasses import fields

from gen.cli.flags import at_least
from gen.hdl.options import ARCHITECTURES, STREAM_WIDTHS, HardwareOptions


def add_hardware(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("hardware").add_argument
    count = at_least(1)
    add(
        "--arch",
        choices=ARCHITECTURES,
        default="serial",
        help="serial (default): one block in each clock; parallel: one layer in each clock",
    )
    add("--lanes", type=count, metavar="P", help="fold the serial decoder onto P lanes")
    add(
        "--interleave",
        type=count,
        metavar="F",
        help="frames in the serial decoder at once (default: the fewest that avoid stalls); "
        "1 gives the least latency and memory",
    )
    add(
        "--stream-width",
        type=int,
        choices=STREAM_WIDTHS,
        help="input bits in a beat for DMA: one LLR in each byte, or one hard bit in each bit",
    )
    add("--symbols-per-beat", type=count, metavar="S", help="any other beat size, densely packed")
    add("--module", metavar="NAME", help="name of the Verilog top module")


def hardware_options(args: argparse.Namespace) -> HardwareOptions:
    """What `add_hardware` parsed."""
    return HardwareOptions(**{f.name: getattr(args, f.name) for f in fields(HardwareOptions)})
