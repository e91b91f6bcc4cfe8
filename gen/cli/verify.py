import argparse
from typing import Any

from gen.cli.flags import add_channel, add_points, add_seed, at_least
from gen.cli.terminal import Terminal, command_line

SUMMARY = "simulate a build's Verilog and compare it with the golden model, bit for bit"
EXAMPLES = """
qclift verify build/tanner-N5-gallager-b
qclift verify build/tanner-N5-gallager-b --simulator icarus --frames 100
qclift verify build/tanner-N5-gallager-b --formal
qclift verify build/tanner-N5-gallager-b --points 0.05,0.04,0.03 --frames 300000
qclift verify build/tanner-N5-gallager-b --replay build/tanner-N5-gallager-b/verify/mismatch.json
"""
_GROUPS = {
    "noise": "noisy codewords",
    "noiseless": "codewords without noise",
    "link": "from the RTL encoder",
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
    add("--simulator", choices=("verilator", "icarus"), help="default Verilator, or else Icarus")
    add(
        "--bench",
        choices=("cocotb", "compiled"),
        help="compiled is a much faster C++ bench without resets or heavy stalls "
        "(default with --points, or from 20000 frames)",
    )
    add_points(parser, "plot the RTL's FER on the model's curve,")
    add_channel(parser)
    add("--replay", metavar="FILE", help="run the frames that `fer` or `verify` saved in FILE")
    add("--formal", action="store_true", help="prove the streams' properties, and simulate nothing")
    add("--effort", type=float, help="scales the states that those proofs may visit (default 1)")
    add_seed(parser)


def _say_proofs(proofs: list[dict[str, Any]], terminal: Terminal) -> None:
    from gen.jobs.verify.formal import PROOF_HEADER, proof_rows

    terminal.table(PROOF_HEADER, proof_rows(proofs))
    for waveform in filter(None, (own["waveform"] for own in proofs)):
        terminal.say(f"Waveform: {waveform}")


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    from gen.jobs.verify.campaign import verify

    names: tuple[str, ...] = ("frames", "simulator", "bench", "points", "channel", "replay", "seed")
    names += ("formal", "effort")
    settings = {name: getattr(args, name) for name in names}
    report = verify(args.directory, **settings, progress=terminal.progress)
    terminal.result(report)
    if args.formal:
        _say_proofs(report["proofs"], terminal)
        return int(bool(report["failures"]))
    groups = report["groups"]
    whole = report | {"name": "all"} | (report["decoder"] or {})
    terminal.table(
        ("frames", "count", "mismatches", "RTL errors", "model errors", "RTL FER", "model FER"),
        [
            (
                _GROUPS.get(group["name"], group["name"]),
                *(f"{group[key]:,}" for key in ("frames", "mismatches")),
                *(f"{group[f'{side}_frame_errors']:,}" for side in ("rtl", "model")),
                *(f"{group[f'{s}_frame_errors'] / group['frames']:.3g}" for s in ("rtl", "model")),
            )
            for group in groups + [whole] * (len(groups) > 1)
        ],
    )
    terminal.say()
    cores = {core: report[core] for core in ("encoder", "decoder") if report[core]}
    for core, counts in cores.items():
        if not counts["mismatches"]:
            terminal.say(
                f"{core}.v equals the model on all {counts['frames']:,} frames "
                f"({report['simulator'].capitalize()}, {report['bench']} bench)."
            )
    if (in_c := report["c_model"])["mismatches"]:
        terminal.note(
            f"model.c differs from the model on {in_c['mismatches']:,} of {in_c['frames']:,} "
            f"frames: {in_c['cause']}"
        )
    elif in_c["frames"]:
        terminal.say(
            f"model.c equals the model on all {in_c['frames']:,} frames, of which "
            f"{in_c['failures']:,} do not converge."
        )
    elif in_c["skipped"] and not args.points:
        terminal.say(f"No C model was checked, since {in_c['skipped']}.")
    if mismatch := report["mismatch"]:
        for core, counts in cores.items():
            first = f", first on frame {mismatch['frame']}: {mismatch['cause']}"
            if counts["mismatches"]:
                terminal.note(
                    f"{core}.v differs from the model on {counts['mismatches']:,} of "
                    f"{counts['frames']:,} frames{first * (core == mismatch['core'])}"
                )
        again = command_line("verify", args.directory, "--replay", mismatch["saved"])
        terminal.say(f"Frame:    {mismatch['saved']}")
        terminal.say(f"Waveform: {mismatch['waveform'] or 'none could be recorded'}")
        if mismatch["reproduced"]:
            terminal.say(f"Run it again with: {again}")
        else:
            terminal.say("The saved frames pass on their own, so the fault depends on timing.")
        return 1
    if lost := report["noiseless_errors"]:
        terminal.note(
            f"{lost:,} frames without any noise did not come back; build it again to see why"
        )
        return 1
    if report.get("plot"):
        terminal.say(f"Plot: {report['plot']}")
    return int(bool(in_c["mismatches"]))
