"""The model against AFF3CT's published error rates: `python -m benchmarks.reference_curves`.

`--curves` is a folder of traces from aff3ct/error_rate_references, and `--matrices` one that holds
the matrices which they name. AFF3CT counts a frame only if an information bit is wrong, so that is
what is compared, at each point with a FER of 1e-5 or more, by Fisher's exact test.
"""

import argparse
import re
import sys
from pathlib import Path
from typing import NamedTuple

from scipy import stats

from gen.jobs.fer.curves import fer
from gen.store.load import load_code
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec

LOWEST_FER = 1e-5
SIGNIFICANCE = 0.05
"""For all the points of a curve together."""


class Reference(NamedTuple):
    matrix: str
    spec: DecoderSpec
    channel: str
    exact: bool
    """Whether AFF3CT ran this very rule, and not an approximation of it."""
    points: list[tuple[float, int, int]]
    """x, frames and frame errors."""


def read_reference(file: Path) -> Reference:
    text = file.read_text()

    def setting(section: str, name: str, default: str = "") -> str:
        block = text.split(f"# * {section} ")[1].split("# * ")[0]
        found = re.search(rf"\*\* {re.escape(name)}\s*= (\S+)", block)
        return found[1] if found else default

    kind, exact = setting("Decoder", "Implementation"), setting("Decoder", "Min type") != "MINL"
    rule = "gallager-b" if kind == "GALB" else "sum-product" if kind == "SPA" else "min-sum"
    spec = DecoderSpec(
        rule=rule if exact else "sum-product",
        floating=rule != "gallager-b",
        schedule="flooding" if "FLOODING" in setting("Decoder", "Type (D)") else "layered",
        iterations=int(setting("Decoder", "Num. of iterations (i)")),
        scale=float(setting("Decoder", "Normalize factor", "1")),
    )
    channel, points = setting("Channel", "Type").lower(), []
    for line in text.split("[trace]")[1].splitlines():
        if "|" in line and not line.startswith("#"):
            cells = re.split(r"\|+", line)[channel == "awgn" :]
            points.append((float(cells[0]), int(float(cells[1])), int(cells[3])))
    matrix = Path(setting("Decoder", "H matrix path")).name
    return Reference(matrix, spec, channel, exact, points)


def compare(
    reference: Reference, matrices: Path, workers: int | None, budget: float
) -> list[tuple]:
    """For each point: x, AFF3CT's FER, the model's errors and frames, and the p-value."""
    code, rows = load_code(matrices / reference.matrix), []
    plenty = 10_000 if reference.spec.input is Input.BITS else 200  # Those frames are cheap.
    for x, frames, errors in reference.points:
        if errors / frames >= LOWEST_FER:
            (curve,) = fer(
                code,
                decoder=reference.spec,
                channel=reference.channel,
                points=[x],
                min_errors=100 if errors / frames <= 1e-3 else plenty,
                max_frames=int(budget / code.graph.edges),
                workers=workers,
            )
            ours, total = curve.points[0].message_errors, curve.points[0].frames
            test = stats.fisher_exact([[errors, frames - errors], [ours, total - ours]])
            rows.append((x, errors / frames, ours, total, test.pvalue))
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--curves", type=Path, required=True)
    parser.add_argument("--matrices", type=Path, required=True)
    parser.add_argument("--only", default="*", help="a pattern for the traces' names")
    parser.add_argument("--budget", type=float, default=1.2e10, help="frames times edges a point")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    missed = False
    for file in sorted(args.curves.glob(f"{args.only}.txt")):
        reference = read_reference(file)
        rows = compare(reference, args.matrices, args.workers, args.budget)
        print(f"\n{file.stem}\n{'x':>6} {'AFF3CT':>9} {'qclift':>9} {'errors':>7} {'p':>7}")
        for x, theirs, errors, frames, p in rows:
            print(f"{x:6g} {theirs:9.2e} {errors / frames:9.2e} {errors:7} {p:7.4f}")
        off = [row[0] for row in rows if row[-1] < SIGNIFICANCE / len(rows)]
        verdict = f"differs at {off}" if off else f"all {len(rows)} points agree"
        print(verdict + ("" if reference.exact else " (AFF3CT approximates the rule)"), flush=True)
        missed |= bool(off) and reference.exact
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
