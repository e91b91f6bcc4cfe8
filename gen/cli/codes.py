import argparse

from gen.cli.terminal import Terminal

SUMMARY = "list the standards' codes that --code takes by name"
EXAMPLES = """
qclift codes
qclift codes nr:bg2
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    help = "list only these, such as wifi or dvb-s2:short"
    parser.add_argument("family", nargs="?", metavar="FAMILY", help=help)


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.jobs.codes import list_codes

    listed = list_codes(args.family)
    terminal.result({"codes": listed})
    rows = [
        [c["name"], f"{c['k']:,}", f"{c['sent']:,}", f"{c['k'] / c['sent']:.3f}", c["standard"]]
        for c in listed
    ]
    terminal.table(["name", "message bits", "sent bits", "rate", "standard"], rows)
    return 0
