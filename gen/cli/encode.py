import argparse
from typing import Any

from gen.cli import flags, frames
from gen.cli.packet_flags import add_packet, packet_in_words, packet_of
from gen.cli.terminal import Terminal
from sim.common.errors import InputError

SUMMARY = "encode a file of messages, or make random codewords or noisy frames"
EXAMPLES = """
qclift encode messages.txt --code tanner --out codewords.txt
qclift encode --random 100 --code tanner --channel awgn --point 3.5 --out llrs.npy
qclift encode messages.txt --code ccsds-c2 --sent-only
qclift encode payloads.txt --code nr --payload-bits 3904 --coded-bits 7680 --qm 4 --rv 2
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True).add_argument
    source("file", nargs="?", metavar="FILE", help="messages of k bits, one in each row")
    source("--random", type=flags.at_least(1), metavar="COUNT", help="encode random messages")
    flags.add_code(parser)
    add = parser.add_argument
    add("--out", metavar="FILE", help=frames.OUT_HELP)
    flags.add_channel(parser, "output what is received: bits, reads, or LLRs (positive for a 0)")
    add("--point", type=float, help="the channel's raw bit error rate, or Eb/N0 in dB")
    add("--sent-only", action="store_true", help="leave punctured and shortened columns out")
    frames.add_to(parser)
    frames.add_force(parser)
    frames.add_layout(parser)
    add_packet(parser)
    flags.add_seed(parser)


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.jobs.encode import at_the_port, encode
    from gen.store.load import load_matrix

    frames.check_out(args)
    source: Any = packet_of(args.code, args)
    result: dict[str, Any]
    if source:
        summary = f"packets of {packet_in_words(source)}"
        result = {"code": source.name, "coded_bits": source.coded_bits, **source.facts}
    else:
        code = load_matrix(args.code, seed=args.seed, **flags.code_options(args))
        source, positions = flags.as_built(args.code, code), code.encoder.info_positions
        summary = f"frames: n = {code.n}, k = {code.k}, {frames.information_columns(positions)}"
        result = {"n": code.n, "k": code.k, "info_positions": positions.tolist()}
    names = ("random", "channel", "point", "sent_only", "seed", *frames.LAYOUT)
    words = encode(source, args.file, **{name: getattr(args, name) for name in names})
    summary = f"encoded {len(words):,} {summary}"
    bits = 1
    if args.to and not args.to.startswith("float"):
        words, bits = at_the_port(args.code, words, args.channel)
        if args.to == "uint8" and bits > 1:
            raise InputError("uint8 cannot hold soft values, which are signed; use int8")
    frames.deliver(words, summary, result, args, terminal, bits)
    return 0
