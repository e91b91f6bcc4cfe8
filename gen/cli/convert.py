import argparse

from gen.cli import flags, frames
from gen.cli.terminal import Terminal

SUMMARY = "write a code's parity-check or generator matrix in another format"
EXAMPLES = """
qclift convert --code tanner --out tanner.alist
qclift convert --code table.txt --Z 27 --out wifi.mtx
qclift convert --code build/tanner-N5-gallager-b --generator --out G.npz
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_code(parser)
    add = parser.add_argument
    add("--out", required=True, metavar="FILE", help="its extension picks the format")
    add(
        "--to",
        choices=("alist", "qc", "mtx", "npz", "m", "yml", "yaml", "txt", "csv"),
        help="the format: MacKay's, AFF3CT's, Matrix Market, SciPy's, MATLAB's, "
        "AMD's for SD-FEC, or dense text",
    )
    add("--generator", action="store_true", help="write the systematic generator matrix, not H")
    frames.add_force(parser)
    flags.add_seed(parser)


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.jobs.convert import convert
    from gen.store.load import load_matrix
    from sim.ports import spans

    frames.check_out(args)
    code = load_matrix(args.code, seed=args.seed, **flags.code_options(args))
    result = convert(code, args.out, to=args.to, generator=args.generator, force=args.force)
    structure = f", circulants of size {result['Z']}" if result["Z"] > 1 else ""
    terminal.say(f"wrote {args.out}: {result['rows']} × {result['columns']}{structure}")
    if args.generator:
        terminal.say(frames.information_columns(result["info_positions"]))
    if result["puncturing_lost"]:
        columns = spans(result["punctured"])
        terminal.note(f"this file cannot record puncturing; read it with --puncture {columns}")
    if result["shortened"] and not args.generator:
        columns = spans(result["shortened"])
        terminal.note(f"this file cannot record shortening; read it with --shorten {columns}")
    terminal.result(result | {"warnings": terminal.warnings})
    return 0
