"""Whether floor estimates agree with themselves: `python -m benchmarks.coverage [CASE ...]`.

Each decoder is estimated with many seeds at three efforts. An interval counts if it holds the mean
of them all. A plain simulation, where one can reach, is the outside check.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gen
from benchmarks.hardware import cached, source_of
from benchmarks.tuning import OTHER_SEED, heading, row
from gen.design import estimator
from gen.design.structure.hunt import Haul, among_light_columns, hunt
from gen.design.structure.trapping_sets import take_census
from gen.design.work import Work

EFFORTS, COVERED, NEAR = (0.003, 0.01, 0.03), 0.9, 3
FIRST_SEED = 200
"""The intervals' constants were chosen on lower seeds."""


class Case(NamedTuple):
    title: str
    code: str
    spec: gen.DecoderSpec
    point: float
    simulated: bool = True


CASES = {
    "ccsds": Case(
        "CCSDS (512,256), tuned with 5-bit messages, 6 dB",
        "ccsds-tc:512",
        gen.DecoderSpec(
            rule="min-sum",
            iterations=20,
            message_bits=5,
            llr_step=0.611,
            message_table=(0, 1, 1, 2, 3, 4, 4, 5, 6, 6, 6, 7, 8, 9, 14, 15),
        ),
        6,
        simulated=False,
    ),
    "rescue": Case(
        "CCSDS (128,64), min-sum with a rescue, 6.5 dB",
        "ccsds-tc:128",
        gen.DecoderSpec(
            rule="min-sum", iterations=10, rescue_tables=((10, (0, 1, 2, 4, 6, 9, 12)),)
        ),
        6.5,
    ),
    "hard": Case(
        "MacKay (504,252), Gallager B, crossover 0.001",
        "252.252.3.252",
        gen.DecoderSpec(iterations=20),
        0.001,
    ),
}


def _estimates(case: Case, matrices: Path, seeds: int, effort: float) -> dict[str, Any]:
    code = gen.load_code(source_of(case.code, matrices))

    @cache
    def haul(limit: float, layer_rows: int) -> Haul:
        return hunt(code, Work(limit), layer_rows=layer_rows)

    census = cache(lambda limit, rows: take_census(code, Work(limit), rows))
    light = cache(lambda limit: among_light_columns(code, Work(limit)))
    # The searches for sets take no seed, so once is enough.
    vars(estimator)["take_census"] = lambda _, work, rows: census(work.limit, rows)
    vars(estimator)["among_light_columns"] = lambda _, work: light(work.limit)
    vars(estimator)["hunt"] = lambda _, work, layer_rows: haul(work.limit, layer_rows)
    settings: dict[str, Any] = {"decoder": case.spec, "points": [case.point], "effort": effort}
    settings |= {"floor": True, "max_frames": 1, "workers": 1}
    points = [
        gen.fer(code, seed=seed, **settings)[0].points[0]
        for seed in range(FIRST_SEED, FIRST_SEED + seeds)
    ]
    return {"rows": [(p.fer, p.low, p.seen_high, p.is_unsettled) for p in points]}


def _simulated(case: Case, matrices: Path) -> dict[str, Any]:
    limits: dict[str, Any] = {"min_errors": 50, "max_frames": 10**10, "seed": OTHER_SEED}
    (curve,) = gen.fer(
        source_of(case.code, matrices), decoder=case.spec, points=[case.point], **limits
    )
    return {"fer": curve.points[0].fer}


def _measured(name: str, args: argparse.Namespace, effort: float) -> Any:
    job = partial(_estimates, CASES[name], args.matrices, args.seeds, effort)
    return cached(args.scratch / f"{name}-{effort}.json", f"{args.seeds} {CASES[name]}", job)[
        "rows"
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    shared = Path(__file__).resolve().parents[2] / "shared/data/matrices"
    parser.add_argument("--matrices", type=Path, default=shared)
    parser.add_argument("--scratch", type=Path, default=Path("build/benchmarks/coverage"))
    parser.add_argument("--seeds", type=int, default=20)
    args = parser.parse_args()
    if unknown := set(args.cases) - CASES.keys():
        parser.error(f"no such case: {', '.join(unknown)}")
    args.scratch.mkdir(parents=True, exist_ok=True)
    names, met = args.cases or [*CASES], True
    with ProcessPoolExecutor() as pool:
        jobs = {(n, e): pool.submit(_measured, n, args, e) for n in names for e in EFFORTS[::-1]}
    header = "Mean estimate", "Least and most", "Intervals that hold the mean", "Unsettled"
    heading("Decoder", *header, "Simulated")
    for name in names:
        case, rows = CASES[name], [each for e in EFFORTS for each in jobs[name, e].result()]
        fers, lows, highs, unsettled = np.array(rows, float).T
        held, truth = int(((lows <= fers.mean()) & (fers.mean() <= highs)).sum()), None
        if case.simulated:
            job = partial(_simulated, case, args.matrices)
            truth = cached(args.scratch / f"{name}.json", str(case), job)["fer"]
            met &= truth / NEAR < fers.min() and fers.max() < NEAR * truth
        row(
            *(case.title, f"{fers.mean():.1e}", f"{fers.min():.1e} to {fers.max():.1e}"),
            *(f"{held} of {len(rows)}", int(unsettled.sum()), f"{truth:.1e}" if truth else "-"),
        )
        met &= held >= COVERED * len(rows)
    print("" if met else "\nMISSED")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
