import argparse

from gen.cli import flags, frames
from gen.cli.terminal import Terminal
from sim.spec import RULES

SUMMARY = "decode a file of received frames in software, bit for bit as the hardware does"
EXAMPLES = """
qclift decode received.txt --code build/tanner-N5-gallager-b --out decoded.txt
qclift decode llrs.npy --code tanner --decoder min-sum --messages
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=frames.RECEIVED_HELP)
    flags.add_code(parser)
    parser.add_argument("--out", metavar="FILE", help=frames.OUT_HELP)
    frames.add_decoding(parser)
    flags.add_decoder(parser, rules=RULES, floating=True)
    flags.add_seed(parser)


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.jobs.decode import decode
    from gen.store.load import decoder_for, load_code

    frames.check_out(args)
    code = load_code(args.code, seed=args.seed, **flags.code_options(args))
    spec = decoder_for(args.code, **flags.decoder_settings(args))
    decoded = decode(code, args.file, decoder=spec, steps=args.steps)
    frames.deliver_decoded(code, decoded, args, terminal)
    return 0
