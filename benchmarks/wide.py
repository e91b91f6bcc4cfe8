"""Full-width decoders for CCSDS C2 and DVB-S2: `python -m benchmarks.wide [DESIGN ...]`.

Each code is tuned at its narrower width, and the wider decoder takes the same arithmetic. They are
measured as in `benchmarks.hardware`. `schedules` compares each with decoding check by check, and
`normal` builds a frame of 64,800 columns.
"""

import argparse
import math
import os
import subprocess
import sys
import time
from dataclasses import replace
from typing import NamedTuple

import gen
from benchmarks.ecp5_timing import Flow
from benchmarks.hardware import add_arguments, measure_build
from gen.codes.code import Code
from sim.runs.crossing import Crossing, find_crossing
from sim.runs.link import Link
from sim.runs.runner import Runner
from sim.runs.workers import open_workers

ITERATIONS, FER, MOST_DB = 20, 1e-2, 0.05
MOST_SECONDS, MOST_MEGABYTES = 300, 4000


class Design(NamedTuple):
    title: str
    code: str
    lanes: int
    most_clocks: float
    least_efficiency: float = 0
    tuned_as: str | None = None
    flow: Flow | None = None


C2, HIGH, HALF = "ccsds-c2", "dvb-s2:short,4/5", "dvb-s2:short,1/2"
DENSEST = "dvb-s2:normal,3/5"
DESIGNS = {
    "c2-73": Design("CCSDS C2", C2, 73, 500, 12, flow=Flow("-nowidelut")),
    "c2-511": Design("CCSDS C2", C2, 511, 72, tuned_as="c2-73"),
    "dvb45-45": Design("DVB-S2 short 4/5", HIGH, 45, 1.15 * 1000, 9),
    "dvb45-360": Design("DVB-S2 short 4/5", HIGH, 360, 1.15 * 125, tuned_as="dvb45-45"),
    "dvb12-45": Design("DVB-S2 short 1/2", HALF, 45, 1.15 * 1080, 9),
    "dvb12-360": Design("DVB-S2 short 1/2", HALF, 360, 1.15 * 135, tuned_as="dvb12-45"),
}


def built(name: str, args: argparse.Namespace, done: set[str]) -> gen.Build:
    design, out = DESIGNS[name], args.scratch / name / "build"
    if name not in done and not (args.reuse and out.is_dir()):
        spec = gen.DecoderSpec(rule="min-sum", iterations=ITERATIONS)
        spec = built(design.tuned_as, args, done).spec if design.tuned_as else spec
        hardware = gen.HardwareOptions(lanes=design.lanes)
        how = {"effort": 0.1} if design.tuned_as else {"tune": True}
        gen.build(design.code, decoder=spec, hardware=hardware, out=out, **how)
    done.add(name)
    return gen.open_build(out)


def print_size(name: str, build: gen.Build, args: argparse.Namespace) -> bool:
    design, spec = DESIGNS[name], build.spec
    row = measure_build(
        build, args.scratch / name, design.flow, args, 64 if design.tuned_as else None
    )
    met = row["clocks_per_iteration"] <= design.most_clocks and not row["mismatches"]
    met &= row["efficiency"] >= design.least_efficiency and row.get("fmax_mhz", 100) >= 100
    met &= "timed_out" not in row and abs(row.get("estimate_ratio", 1) - 1) <= 1 / 3
    cells = (
        *(design.title, design.lanes, f"{spec.llr_bits}/{spec.message_bits}"),
        "" if design.tuned_as else f"{build.record.loss.db:.2f}",
        *(row["blocks"], f"{row['clocks_per_iteration']:g}"),
        *(row["interleave"], f"{row['luts']:,}", f"{row['flip_flops']:,}", row["block_rams"]),
        *(f"{row['efficiency']:.1f}", f"{row.get('fmax_mhz', math.nan):.0f}"),
        *(f"{row.get('estimate_ratio', math.nan):.2f}", f"{row['mismatches']} of {row['frames']}"),
    )
    print("|", " | ".join(map(str, cells)), "| met |" if met else "| MISSED |", flush=True)
    return met


def print_schedules(name: str, build: gen.Build, args: argparse.Namespace) -> bool:
    """Against check by check, in the build's order of rows and in the standard's."""
    design, one_by_one = DESIGNS[name], replace(build.spec, layer_rows=1)
    tuned = gen.open_build(args.scratch / (design.tuned_as or name) / "build").record.loss
    start = tuned.sum_product_ebn0_db + tuned.db

    def crossing(code: Code, spec: gen.DecoderSpec) -> tuple[Crossing, float]:
        link, began = Link.of(code.graph, spec, "awgn", code.encoder), time.process_time()
        found = find_crossing(runner, link, FER, args.errors, start, name)
        return found, sum(point.frames for point in found.points) / (time.process_time() - began)

    with open_workers(1) as workers:
        runner = Runner(workers)
        wide, speed = crossing(build.code, build.spec)
        others = [crossing(code, one_by_one) for code in (build.code, gen.load_code(design.code))]
    gaps = [(wide.x - other.x, math.hypot(wide.error, other.error)) for other, _ in others]
    met = all(gap <= MOST_DB for gap, _ in gaps)
    cells = [design.title, design.lanes, f"{wide.x:.3f}", *(f"{g:+.3f} ± {e:.3f}" for g, e in gaps)]
    cells += [f"{speed / others[0][1]:.2f}", "met" if met else "MISSED"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    return met


def print_normal(args: argparse.Namespace) -> bool:
    command = [sys.executable, "-m", "gen", "build", "--code", DENSEST]
    command += ["--decoder", "min-sum", "--lanes", "360", "--out", args.scratch / "normal"]
    began, process = time.monotonic(), subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.monotonic() - began
    megabytes = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1024)
    met = not status and seconds < MOST_SECONDS and megabytes < MOST_MEGABYTES
    print(f"{DENSEST}: {seconds:.0f} s, {megabytes:,.0f} MB, {'met' if met else 'MISSED'}")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser, DESIGNS, "wide")
    parts = ("size", "schedules", "normal")
    parser.add_argument("--only", choices=parts, action="append", help="by default all three")
    parser.add_argument("--errors", type=int, default=100, help="for each point of `schedules`")
    args = parser.parse_args()
    if unknown := set(args.designs) - DESIGNS.keys():
        parser.error(f"no such design: {', '.join(unknown)}")
    args.scratch.mkdir(parents=True, exist_ok=True)
    names, wanted, done, met = args.designs or DESIGNS, args.only or parts, set(), []
    if "size" in wanted:
        print(
            "| Code | Lanes | Bits | Loss, dB | Blocks | Clocks an iteration | Frames | LUTs "
            "| Flip-flops | Block RAMs | Edge updates a clock for 1,000 LUTs | Fmax, MHz "
            "| Estimated to counted LUT4s | Mismatches | Targets |"
        )
        met += [print_size(name, built(name, args, done), args) for name in names]
    if "schedules" in wanted:
        print(
            f"| Code | Lanes | dB for a FER of {FER:g} | Above check by check "
            "| The same, in the standard's order | The model's speed, to check by check | Target |"
        )
        met += [print_schedules(name, built(name, args, done), args) for name in names]
    if "normal" in wanted:
        met.append(print_normal(args))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
