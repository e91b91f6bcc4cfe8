import argparse
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gen.cli import flags, frames
from gen.cli.packet_flags import add_packet, packet_in_words, packet_of
from gen.cli.terminal import Terminal
from sim.common.errors import InputError
from sim.decoder.spec import RULES, DecoderSpec

if TYPE_CHECKING:
    from gen.codes.standards.packet import Packet

SUMMARY = "decode a file of received frames in software, bit for bit as the hardware does"
EXAMPLES = """
qclift decode received.txt --code build/tanner-N5-gallager-b --out decoded.txt
qclift decode llrs.npy --code tanner --decoder min-sum --messages
qclift decode capture.f32 --raw float32 --flip-sign --code tanner --decoder min-sum --out bits.npy
qclift decode noisy-key.txt --syndrome syndromes.txt --code wifi:1944,5/6 --out key.txt
qclift decode first.npy second.npy --code nr --payload-bits 3904 --coded-bits 4800 --rv 0,2
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=frames.RECEIVED_HELP)
    parser.add_argument("more", nargs="*", metavar="FILE", help="a packet's later transmissions")
    flags.add_code(parser)
    parser.add_argument("--out", metavar="FILE", help=frames.OUT_HELP)
    frames.add_decoding(parser)
    add = parser.add_argument
    add("--soft", action="store_true", help="output the final totals, positive for a 0, not bits")
    add("--syndrome", metavar="FILE", help="decode each frame towards its row of FILE, not zero")
    frames.add_reception(parser)
    flags.add_decoder(parser, rules=RULES, floating=True)
    add_packet(parser)
    flags.add_seed(parser)


def _decoder(source: object, args: argparse.Namespace) -> DecoderSpec:
    from gen.store.load import decoder_for

    settings = flags.decoder_settings(args)
    # With --steps it scales the values, whatever the decoder.
    step = {"llr_step": settings.pop("llr_step")} if args.steps and args.llr_step else {}
    return replace(decoder_for(source, **settings), **step)


def _run_packets(packet: "Packet", args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.codes.formats.frames.frames import frames_text
    from gen.jobs.decode import decode
    from gen.jobs.packet_reception import DecodedPackets

    options = frames.reception_options(args) | {"out": args.out, "to": args.to, "force": args.force}
    options |= {"soft": args.soft, "syndrome": args.syndrome}
    files, spec = [args.file, *args.more], _decoder(packet, args)
    found = decode(packet, files, decoder=spec, progress=terminal.progress, **options)
    assert isinstance(found, DecodedPackets)
    verdict = "pass their CRC" if packet.crc.bits else "satisfy every check"
    summary = f"decoded {len(found.passed):,} packets of {packet_in_words(packet)}"
    summary += f"\n{found.passed.sum():,} {verdict}"
    result = {"frames": len(found.passed), "code": packet.name, **packet.facts, "out": args.out}
    if terminal.as_json:
        result |= {name: getattr(found, name).tolist() for name in found._fields[1:]}
        result |= {} if args.out else {"values": found.bits.tolist()}
    terminal.result(result | {"warnings": terminal.warnings})
    if args.out:
        terminal.say(f"{summary}\nwrote {args.out}")
    elif not terminal.as_json:
        terminal.stream(frames_text(found.bits).decode())
        terminal.note(summary)
    return 0


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.codes.formats.frames.frames import Sink, frames_text
    from gen.jobs.decode import Delivery, doubt_default, open_syndromes
    from gen.jobs.reception import receive
    from gen.store.load import is_matrix_file, load_matrix

    frames.check_out(args)
    if args.variable and not args.frames_variable and not is_matrix_file(args.code):
        args.frames_variable, args.variable = args.variable, None
    if packet := packet_of(args.code, args):
        return _run_packets(packet, args, terminal)
    if args.more:
        raise InputError("several files are the transmissions of a packet, and need --payload-bits")
    code = load_matrix(args.code, seed=args.seed, **flags.code_options(args))
    spec = _decoder(args.code, args)
    options: dict[str, Any] = frames.reception_options(args) | {"progress": terminal.progress}
    delivery = Delivery.of(code, spec, messages=args.messages, soft=args.soft)
    with ExitStack() as opened:
        options["syndromes"] = opened.enter_context(open_syndromes(code, args.syndrome))
        reception = opened.enter_context(receive(code.graph, spec, args.file, **options))
        if not args.rule:
            doubt_default(args.code, reception)
        sink: Sink | None = None
        if args.out:
            count, out = reception.capture.count, Path(args.out)
            sink = opened.enter_context(delivery.writer(count, out, force=args.force, to=args.to))
        elif not terminal.as_json:
            sink = lambda rows: terminal.stream(frames_text(rows).decode())  # noqa: E731
        decoded = delivery.run(reception, sink, terminal.progress)
    summary, result = frames.outcome(decoded, terminal)
    result |= {"out": args.out, "warnings": terminal.warnings}
    result |= {} if sink else {"values": getattr(decoded, "llrs", decoded.bits).tolist()}
    terminal.result({"frames": len(decoded.converged)} | result)
    if args.out:
        terminal.say(f"{summary}\nwrote {args.out}")
    elif not terminal.as_json:
        terminal.note(summary)
    return 0
