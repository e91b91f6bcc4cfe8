import argparse

from gen.cli.flags import add_points, add_seed, at_least
from gen.cli.terminal import Terminal, command_line

SUMMARY = "simulate a build's decoder.v and compare it with the golden model, bit for bit"
EXAMPLES = """
qclift verify build/tanner-N5-gallager-b
qclift verify build/tanner-N5-gallager-b --simulator icarus --frames 100
qclift verify build/tanner-N5-gallager-b --points 0.05,0.04,0.03 --frames 300000
qclift verify build/tanner-N5-gallager-b --replay build/tanner-N5-gallager-b/verify/mismatch.json
"""
_GROUPS = {
    "noise": "noisy codewords",
    "pattern": "trapping-set patterns",
    "extreme": "extreme inputs",
    "limit": "other iteration limits",
    "misframed": "early or late tlast",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("directory", metavar="DIR", help="a directory that `build` wrote")
    add(
        "--frames",
        type=at_least(1),
        help="frames in all (default 1000, fewer if they are very long; 100000 with --points)",
    )
    add("--simulator", choices=("verilator", "icarus"), default="verilator")
    add(
        "--bench",
        choices=("cocotb", "compiled"),
        help="compiled is a much faster C++ bench without resets or heavy stalls "
        "(default with --points, or from 20000 frames)",
    )
    add_points(parser, "plot the RTL's FER on the model's curve,")
    add("--channel", choices=("bsc", "awgn"), help="default bsc for Gallager, awgn for min-sum")
    add("--replay", metavar="FILE", help="decode the frames that `fer` or `verify` saved in FILE")
    add_seed(parser)


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.jobs.verify.campaign import verify

    names = ("frames", "simulator", "bench", "points", "channel", "replay", "seed")
    settings = {name: getattr(args, name) for name in names}
    report = verify(args.directory, **settings, progress=terminal.progress)
    terminal.result(report)
    groups = report["groups"]
    terminal.table(
        ("frames", "count", "mismatches", "RTL errors", "model errors", "RTL FER", "model FER"),
        [
            (
                _GROUPS.get(group["name"], group["name"]),
                *(f"{group[key]:,}" for key in ("frames", "mismatches")),
                *(f"{group[f'{side}_frame_errors']:,}" for side in ("rtl", "model")),
                *(f"{group[f'{s}_frame_errors'] / group['frames']:.3g}" for s in ("rtl", "model")),
            )
            for group in groups + [report | {"name": "all"}] * (len(groups) > 1)
        ],
    )
    terminal.say()
    if mismatch := report["mismatch"]:
        terminal.note(
            f"decoder.v differs from the model on {report['mismatches']:,} of "
            f"{report['frames']:,} frames, first on frame {mismatch['frame']}: {mismatch['cause']}"
        )
        again = command_line("verify", args.directory, "--replay", mismatch["saved"])
        terminal.say(f"Frame:    {mismatch['saved']}")
        terminal.say(f"Waveform: {mismatch['waveform'] or 'none could be recorded'}")
        if mismatch["reproduced"]:
            terminal.say(f"Run it again with: {again}")
        else:
            terminal.say("The saved frames pass on their own, so the fault depends on timing.")
        return 1
    terminal.say(
        f"decoder.v equals the model on all {report['frames']:,} frames "
        f"({report['simulator'].capitalize()}, {report['bench']} bench)."
    )
    if report.get("plot"):
        terminal.say(f"Plot: {report['plot']}")
    return 0
