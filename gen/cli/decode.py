import argparse
from typing import Any

from gen.cli import flags, frames
from gen.cli.terminal import Terminal
from sim.decoder.spec import RULES

SUMMARY = "decode a file of received frames in software, bit for bit as the hardware does"
EXAMPLES = """
qclift decode received.txt --code build/tanner-N5-gallager-b --out decoded.txt
qclift decode llrs.npy --code tanner --decoder min-sum --messages
qclift decode capture.f32 --raw float32 --flip-sign --code tanner --decoder min-sum --out bits.npy
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=frames.RECEIVED_HELP)
    flags.add_code(parser)
    parser.add_argument("--out", metavar="FILE", help=frames.OUT_HELP)
    frames.add_decoding(parser)
    frames.add_reception(parser)
    flags.add_decoder(parser, rules=RULES, floating=True)
    flags.add_seed(parser)


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.codes.formats.frames.frames import frames_text
    from gen.jobs.decode import decode, output_columns, receive
    from gen.store.load import decoder_for, load_matrix

    frames.check_out(args)
    code = load_matrix(args.code, seed=args.seed, **flags.code_options(args))
    spec = decoder_for(args.code, **flags.decoder_settings(args))
    options: dict[str, Any] = frames.reception_options(args) | {"progress": terminal.progress}
    if args.out:
        output = {"messages": args.messages, "out": args.out, "force": args.force}
        decoded = decode(code, args.file, decoder=spec, **output, **options)
        summary, result = frames.outcome(decoded, terminal)
        terminal.say(f"{summary}\nwrote {args.out}")
        more = {"out": args.out, "warnings": terminal.warnings}
        terminal.result({"frames": len(decoded.converged)} | result | more)
    elif terminal.as_json:
        decoded = decode(code, args.file, decoder=spec, **options)
        frames.deliver_decoded(code, decoded, args, terminal)
    else:
        columns = output_columns(code, args.messages)
        with receive(code.graph, spec, args.file, **options) as reception:
            decoded = reception.decode_into(
                lambda bits: terminal.stream(frames_text(bits).decode()), columns, terminal.progress
            )
        terminal.note(frames.outcome(decoded, terminal)[0])
    return 0
