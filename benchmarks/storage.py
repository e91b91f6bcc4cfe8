"""Protographs at real size: `python -m benchmarks.storage [girth] [SECTOR ...]`.

Times are from the clock on the wall, so they need an idle machine.
"""

import argparse
import json
import resource
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import gen
from benchmarks.hardware import cached, count_cells
from benchmarks.tuning import OTHER_SEED, heading, row, timed
from gen.report.datasheet import describe_j

RECORDS = {(3, 6, 91): 10, (3, 8, 181): 10, (3, 5, 151): 12, (3, 6, 271): 12}
COMMERCIAL = {"bsc": (0.0067, 0.0058), "read2": (0.0151, 0.0139)}
"""Where Codelucida's 4 KB decoder of rate 0.89 reaches 1e-6 and 1e-11, by its product page."""


class Sector(NamedTuple):
    channel: str
    waterfall: tuple[float, ...]


SECTORS = {
    "regular-bsc": Sector("bsc", (0.008, 0.0075, 0.007)),
    "regular-read2": Sector("read2", (0.0175, 0.0168, 0.016)),
}


def girths(args: argparse.Namespace) -> bool:
    heading("Protograph", "N", "n", "Girth", "J, flooding", "J, layered", "Seconds to build")
    met = True
    for (rows, columns, N), record in RECORDS.items():
        out = args.scratch / f"{rows}x{columns}-{N}"
        built, seconds = timed(gen.build, f"protograph:{rows},{columns}", N=N, out=out)
        code, floor = built.record.code, built.record.floor
        js = (describe_j(floor[schedule]) for schedule in ("flooding", "layered"))
        row(f"{rows} × {columns}", N, f"{code.n:,}", code.girth, *js, f"{seconds:.0f}")
        met &= code.girth >= record and seconds < 120
    return met


def _build(sector: Sector, out: Path) -> dict[str, Any]:
    _, seconds = timed(
        gen.build,
        "protograph:4,36",
        N=1024,
        decoder=gen.DecoderSpec(rule="min-sum", message_bits=4, iterations=30),
        hardware=gen.HardwareOptions(lanes=128),
        tune=True,
        channel=sector.channel,
        out=out,
    )
    return {"seconds": seconds, "gigabytes": resource.getrusage(0).ru_maxrss / 2**20}


def _curve(name: str, built: gen.Build, args: argparse.Namespace) -> dict[float, Any]:
    channel, out = SECTORS[name].channel, args.scratch / name
    points = [*SECTORS[name].waterfall, COMMERCIAL[channel][0]]
    settings = {"seed": OTHER_SEED, "min_errors": 50, "max_frames": args.frames}
    found = gen.fer(built.path, points=points, out=out / "fer", **settings)[0].points
    if name == "regular-bsc":
        settings["max_frames"] = 300_000
        found += gen.fer(built.path, points=[0.0065], out=out / "more", **settings)[0].points
    if not args.no_floor:
        settings |= {
            "max_frames": 1000,
            "floor": True,
            "effort": 0.5,
            "out": out / "floor",
        }
        found += gen.fer(built.path, points=COMMERCIAL[channel], **settings)[0].points
    heading("Raw BER", "FER", "95% interval", "Kinds seen, at most", "Frames", "Mean iterations")
    for p in found:
        how = "estimate" if p.estimate else f"{p.frame_errors} of {p.frames:,}"
        row(
            p.x, f"{p.fer:.1e}", f"{p.low:.1e} to {p.high:.1e}", p.seen_high, how, p.mean_iterations
        )
    return {p.x: p for p in found if not p.estimate}


def sector(name: str, args: argparse.Namespace) -> bool:
    folder = args.scratch / name
    folder.mkdir(parents=True, exist_ok=True)
    if not args.reuse:
        (folder / "built.json").unlink(missing_ok=True)
    cost = cached(folder / "built.json", name, lambda: _build(SECTORS[name], folder / "build"))
    built = gen.open_build(folder / "build")
    design, key = built.design, built.record.hardware.top
    print(f"\n{name}: {built.spec}\n{json.dumps(design['benefit'])}\n{cost}")
    print(
        f"k = {built.code.k}, girth {design['code']['girth']}", design["protograph"]["thresholds"]
    )
    points, mismatches = _curve(name, built, args), 0
    if not args.no_hardware:
        report = cached(folder / "verified.json", key, lambda: gen.verify(built.path, frames=64))
        (folder / "decoder.v").write_bytes(built.read("decoder.v"))
        cells = cached(folder / "xilinx.json", key, lambda: count_cells(folder, key))
        mismatches = report["mismatches"]
        print(report, cells, design["hardware"], design["encoder"], sep="\n")
    quick = cost["seconds"] < 900 and cost["gigabytes"] < 4
    low = name != "regular-bsc" or (
        points[0.0075].fer <= 2.5e-3 and points[0.0065].frame_errors <= 1
    )
    return quick and low and not mismatches


def main() -> int:
    parts = {"girth": girths, **{name: partial(sector, name) for name in SECTORS}}
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=", ".join(parts))
    add("--scratch", type=Path, default=Path("build/benchmarks/storage"))
    add("--frames", type=int, default=500_000, help="the most at one point")
    add("--reuse", action="store_true", help="keep the builds of an earlier run")
    add("--no-floor", action="store_true", help="skip the slow estimates")
    add("--no-hardware", action="store_true", help="skip verification and synthesis")
    args = parser.parse_args()
    if unknown := set(args.parts) - parts.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    warnings.simplefilter("ignore", gen.QcliftWarning)
    met = [parts[name](args) for name in args.parts or parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
