"""The flags that shape the generated hardware."""

import argparse
from dataclasses import fields

from gen.cli.flags import at_least
from gen.hdl.options import ARCHITECTURES, OUTPUTS, STREAM_WIDTHS, HardwareOptions


def add_hardware(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("hardware").add_argument
    count = at_least(1)
    add(
        "--arch",
        choices=ARCHITECTURES,
        default="serial",
        help="serial (default): one block in each clock; parallel: one layer in each clock",
    )
    add(
        "--lanes",
        type=count,
        metavar="P",
        help="fold the serial decoder and the encoder onto P lanes",
    )
    add(
        "--blocks-per-clock",
        type=count,
        metavar="B",
        help="work on up to B blocks of a layer at once in the serial decoder",
    )
    add("--decoders", type=count, metavar="D", help="serial decoders side by side, behind one port")
    add("--encoders", type=count, metavar="E", help="the same (default: as many as keep up)")
    add(
        "--interleave",
        type=count,
        metavar="F",
        help="frames in each serial decoder at once (default: the fewest that avoid stalls); "
        "1 gives the least latency and memory",
    )
    add(
        "--stream-width",
        type=int,
        choices=STREAM_WIDTHS,
        help="input bits in a beat for DMA: one LLR in each byte, or one hard bit in each bit",
    )
    add("--symbols-per-beat", type=count, metavar="S", help="any other beat size, densely packed")
    add("--module", metavar="NAME", help="the decoder's top module; the encoder's is NAME_encoder")
    add("--no-encoder", action="store_true", help="leave encoder.v out")
    add = parser.add_argument_group("ports for a modem").add_argument
    add(
        "--output",
        choices=OUTPUTS,
        default="codeword",
        help="what leaves the decoder: the whole codeword (default), only the message bits, or "
        "each column's final total",
    )
    add("--output-bits", type=count, metavar="B", help="clip soft output to B bits (default 8)")
    add(
        "--syndrome",
        action="store_true",
        help="decode towards a syndrome that comes with each frame, on s_axis_tuser",
    )
    add(
        "--sent-only",
        action="store_true",
        help="keep punctured and shortened columns off the ports of both cores",
    )
    add("--tag-bits", type=count, metavar="B", help="carry a tag with each frame, as tid")
    add(
        "--count-changes",
        action="store_true",
        help="count the bits that the decoder changed, at the top of tuser",
    )
    add("--registers", action="store_true", help="settings and counters behind AXI4-Lite")
    add("--idle", action="store_true", help="an output that is high while a core is empty")


def hardware_options(args: argparse.Namespace) -> HardwareOptions:
    """What `add_hardware` parsed."""
    return HardwareOptions(**{f.name: getattr(args, f.name) for f in fields(HardwareOptions)})
