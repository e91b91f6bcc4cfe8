"""The hunt on two codes whose floors are published, and an estimate against a plain simulation.

python -m benchmarks.public_floors MATRICES

MATRICES is a folder with `Margulis2640.1320.3.alist`.
"""

import argparse
from pathlib import Path

import gen
from benchmarks.hardware import source_of
from gen.design.structure.hunt import hunt, usual_work
from gen.design.work import Work
from gen.report.curves import estimates_table, table

ETHERNET, MARGULIS = "10gbase-t", "Margulis2640.1320.3.alist"
KNOWN = {ETHERNET: [(8, 8)], MARGULIS: [(12, 4), (14, 4)]}
SPEC = gen.DecoderSpec(
    rule="min-sum", llr_bits=5, message_bits=5, llr_step=0.5, offset=1, iterations=50
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("matrices", type=Path)
    parser.add_argument("--point", type=float, default=2.5, help="Eb/N0 for Margulis's code")
    parser.add_argument("--errors", type=int, default=50)
    args = parser.parse_args()
    for name, classes in KNOWN.items():
        code = gen.load_code(source_of(name, args.matrices))
        haul = hunt(code, Work(usual_work(code.graph)))
        counts = {(kind.a, kind.b): kind.count for kind in haul.classes}
        found = (
            f"{counts[a, b]:,} ({a},{b}) sets" if (a, b) in counts else f"({a},{b}): MISSED"
            for a, b in classes
        )
        print(f"{name}: {', '.join(found)}; a codeword of weight {len(haul.lightest_codeword)}")

    settings = {"decoder": SPEC, "channel": "awgn", "points": [args.point]}
    # With one frame allowed, the point is estimated. The seeds differ, so no frame is shared.
    (estimated,) = gen.fer(args.matrices / MARGULIS, floor=True, max_frames=1, **settings)
    print(SPEC.describe(), flush=True)
    (simulated,) = gen.fer(args.matrices / MARGULIS, min_errors=args.errors, seed=1, **settings)
    for header, rows in (table(estimated), estimates_table(estimated), table(simulated)):
        print("", *(" | ".join(row) for row in [header, *rows]), sep="\n")
    (guess,), (truth,) = estimated.points, simulated.points
    agree = guess.estimate and guess.low < truth.high and truth.low < guess.seen_high
    print("The intervals overlap" if agree else "The intervals do not overlap: MISSED")


if __name__ == "__main__":
    main()
