"""What tuning reaches on real codes: `python -m benchmarks.tuning [soft] [speed] [hard]`.

Times are from the clock on the wall, so they need an idle machine. Each loss is measured again here
with another seed than the build's.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import gen
from benchmarks.fer_peers import per_cpu_second
from benchmarks.hardware import count_cells
from gen.design.tuning.loss import PROBES_DB, Yardstick
from gen.jobs.build.arithmetic import Workshop
from gen.report.datasheet import describe_j
from gen.report.plots import plot_png
from sim.common.progress import silent
from sim.runs.runner import Runner
from sim.runs.workers import open_workers

ITERATIONS, FRAMES, OTHER_SEED = 20, 100_000, 1234
DEFAULT = gen.DecoderSpec(rule="min-sum", iterations=ITERATIONS)


class Standard(NamedTuple):
    title: str
    code: str
    most_bits: int
    most_seconds: float


STANDARDS = {
    "wifi": Standard("802.11n (648, rate 1/2)", "wifi:648,1/2", 4, 180),
    "wimax": Standard("WiMAX (2304, rate 1/2)", "wimax:2304,1/2", 4, 180),
    "10g": Standard("10GBASE-T", "10gbase-t", 4, 180),
    "nr": Standard("5G NR, base graph 2", "nr:bg2,52", 5, 180),
    "ar4ja": Standard("AR4JA (8192, 4096)", "ar4ja:4096,1/2", 5, 600),
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def run_parts(parser: argparse.ArgumentParser, parts: Mapping[str, Callable[[Any], bool]]) -> int:
    """Those that the command line names, or all. Each says whether it met its targets."""
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    args = parser.parse_args()
    if unknown := set(args.parts) - parts.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    warnings.simplefilter("ignore", gen.QcliftWarning)
    missed = [name for name in args.parts or parts if not parts[name](args)]
    print(f"\nMISSED: {', '.join(missed)}" if missed else "")
    return 1 if missed else 0


def timed(job: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return job(*arguments, **keywords), time.perf_counter() - start


def _default_loss(code: gen.Code) -> Any:
    with open_workers() as workers:
        assessed = Workshop(workers, 0, 1, silent).assess(code, DEFAULT)
    plot_png(assessed.curves)
    return assessed.loss


def soft(args: argparse.Namespace) -> bool:
    heading(
        *("Code", "Sum-product, dB", "Default's loss", "Seconds to measure it", "Tuned loss"),
        *("Input, message and total bits", "Tables", "Wrong frames at +2.5 and +7 dB"),
        *("Seconds to build", "Mismatches", "Targets"),
    )
    all_met = True
    for name in args.code or STANDARDS:
        standard = STANDARDS[name]
        code = gen.load_code(standard.code)
        default, measuring = timed(_default_loss, code)
        built, seconds = timed(
            gen.build, code, decoder=DEFAULT, tune=True, seed=args.seed, out=args.scratch / name
        )
        spec, degree = built.spec, int(code.graph.variable_degrees.max())
        with open_workers() as workers:
            yardstick = Yardstick(built.code, spec, Runner(workers, OTHER_SEED), 2)
            reference = yardstick.reference.x
            loss = yardstick.crossing(spec, reference + 0.15, yardstick.errors).x - reference
        points = [reference + db for db in PROBES_DB]
        (curve,) = gen.fer(built.path, points=points, max_frames=FRAMES, seed=OTHER_SEED)
        wrong = [point.frame_errors for point in curve.points]
        report = gen.verify(built.path, frames=args.verify_frames)
        met = loss <= 0.2 and spec.message_bits <= standard.most_bits and spec.llr_bits <= 6
        met = met and max(wrong) <= 3 and seconds < standard.most_seconds
        met = met and (measuring < 15 or code.n > 3000) and not report["mismatches"]
        all_met &= met
        row(
            *(standard.title, f"{reference:.2f}"),
            ("never" if default.db is None else f"{default.db:.2f}")
            + ", floor" * default.own_floor,
            *(f"{measuring:.0f}", f"{loss:.2f}"),
            f"{spec.llr_bits}, {spec.message_bits}, {spec.exact_total_bits(degree)}",
            *(len(spec.tables), f"{wrong[0]}, {wrong[1]}", f"{seconds:.0f}"),
            *(f"{report['mismatches']} of {report['frames']}", "met" if met else "MISSED"),
        )
    return all_met


def speed(args: argparse.Namespace) -> bool:
    """Of the builds that `soft` left, 1 dB past sum-product's point."""
    heading("Code", "Default, frames a CPU second", "Tuned", "Ratio")
    ratios = {}
    for name in args.code or STANDARDS:
        built = gen.open_build(args.scratch / name)
        count, x = 2 * 10**9 // built.code.graph.edges, built.record.loss.sum_product_ebn0_db + 1

        def rate(
            spec: gen.DecoderSpec, code: gen.Code = built.code, count: int = count, x: float = x
        ) -> float:
            settings = {"points": [x], "min_errors": count, "max_frames": count, "workers": 1}
            return per_cpu_second(
                lambda: gen.fer(code, decoder=spec, **settings)[0].points[0].frames, 2
            )

        default, tuned = rate(DEFAULT), rate(built.spec)
        ratios[name] = tuned / default
        row(
            STANDARDS[name].title,
            f"{round(default, -2):,.0f}",
            f"{round(tuned, -2):,.0f}",
            f"{ratios[name]:.2f}",
        )
    return ratios.get("wifi", 1) >= 0.7


def hard(args: argparse.Namespace) -> bool:
    heading("Code", "Decoder", "J", "FER at 0.06", "FER at 0.04", "LUTs")
    corrects_five = False
    for N in (1, 5):
        for bits in (None, 2, 3):
            settings = {"decoder": gen.DecoderSpec(iterations=ITERATIONS)}
            if bits:
                spec = gen.DecoderSpec(iterations=ITERATIONS, message_bits=bits)
                settings = {"decoder": spec, "tune": True, "channel": "bsc"}
            out = args.scratch / f"tanner-{N}-{bits or 'gallager'}"
            built = gen.build("tanner", N=N, seed=args.seed, out=out, **settings)
            floor = built.record.floor["layered"]
            corrects_five |= (N, bits) == (1, 3) and floor.j_lower > 5
            (curve,) = gen.fer(built.path, points=[0.06, 0.04], max_frames=2 * 10**7)
            rates = [f"{p.fer:.1e}" if p.fer else f"below {p.high:.1e}" for p in curve.points]
            luts = count_cells(built.path, built.record.hardware.top)["luts"]
            decoder = f"Tuned {bits}-bit min-sum" if bits else "Gallager B"
            row("Tanner" + " 5-lift" * (N > 1), decoder, describe_j(floor), *rates, f"{luts:,}")
    return corrects_five


def main() -> int:
    parts = {"soft": soft, "speed": speed, "hard": hard}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--code", action="append", choices=STANDARDS, help="default: all")
    parser.add_argument("--scratch", type=Path, default=Path("build/benchmarks/tuning"))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verify-frames", type=int, default=100)
    args = parser.parse_args()
    if unknown := set(args.parts) - parts.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    warnings.simplefilter("ignore", gen.QcliftWarning)
    met = [parts[name](args) for name in args.parts or parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
