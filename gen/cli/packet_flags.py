"""The flags that make `encode`, `decode` and `fer` work on packets."""

import argparse
from typing import TYPE_CHECKING, Any

from gen.cli import flags
from sim.channel.channel_kinds import CHANNELS

if TYPE_CHECKING:
    from gen.codes.standards.packet import Packet

_NAMES = (
    *("rate", "coded_bits", "rv", "qm", "mimo_layers", "buffer_bits", "lbrm_bits"),
    *("symbol_bits", "stbc"),
)


def add_packet(parser: argparse.ArgumentParser) -> None:
    title = "packets (--code nr, --code wifi, or one code of 5G NR for a block without a CRC)"
    add, count = parser.add_argument_group(title).add_argument, flags.at_least(1)
    counts = flags.listed(int, "whole numbers such as 0,2")
    add("--payload-bits", type=count, metavar="A", help="work on packets of so many bits")
    add("--rate", metavar="R", help="such as 3/4; 5G's target rate, by default A / G")
    add("--coded-bits", type=counts, metavar="G", help="5G: the bits of each transmission")
    add("--rv", type=counts, help="5G: the redundancy version of each transmission (default 0)")
    add("--qm", type=count, help="5G: bits in a symbol (default: --channel's modulation, or 2)")
    add("--mimo-layers", type=count, metavar="L", help="5G: transmission layers (default 1)")
    add("--buffer-bits", type=count, metavar="NREF", help="5G: limit each block's circular buffer")
    add("--lbrm-bits", type=count, metavar="TBS", help="5G: the same limit, from TBS_LBRM")
    add("--symbol-bits", type=count, metavar="NCBPS", help="802.11n: coded bits of an OFDM symbol")
    add("--stbc", action="store_true", help="802.11n: the symbols come in pairs")


def _flags_of(names: Any) -> list[str]:
    return [f"--{name.replace('_', '-')}" for name in names]


def packet_of(source: str, args: argparse.Namespace) -> "Packet | None":
    """None unless the flags ask for one."""
    from gen.jobs.packet import packet
    from gen.store.load import is_matrix_file, load_matrix

    if args.payload_bits is None:
        flags.say_unused(args, _flags_of(_NAMES), "without --payload-bits")
        return None
    settings = {name: getattr(args, name) for name in _NAMES}
    kind = CHANNELS[getattr(args, "channel", None) or "awgn"]
    if source != "wifi" and kind.symbol_bits > 1:
        settings["qm"] = args.qm or kind.symbol_bits
    code: Any = source
    if source not in ("nr", "wifi") and is_matrix_file(source):
        code = load_matrix(source, **flags.code_options(args))
    else:
        flags.say_unused(args, _flags_of(flags.code_options(args)), "on a packet")
    return packet(code, payload_bits=args.payload_bits, **settings)


def packet_in_words(packet: "Packet") -> str:
    def shown(value: object) -> str:
        return (
            " and ".join(map(str, dict.fromkeys(value))) if isinstance(value, list) else str(value)
        )

    facts = ", ".join(f"{key.replace('_', ' ')} {shown(x)}" for key, x in packet.facts.items())
    return f"{packet.payload_bits:,} bits in {packet.coded_bits:,}, by {packet.name}: {facts}"
