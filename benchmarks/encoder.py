"""The encoders' size and speed: `python -m benchmarks.encoder [DESIGN ...]`.

Each design is built and verified, and its encoder is generated once more in a process of its own,
for the time and the memory. It is then synthesised and routed as the decoders are.
"""

import argparse
import hashlib
import json
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.ecp5_timing import Flow, fixture_of, place_and_route
from benchmarks.hardware import MACKAY, cached, count_cells, source_of
from gen.hdl.export.generate import generate_encoder
from gen.jobs.build.build import build
from gen.jobs.verify.campaign import verify
from gen.jobs.verify.cores import ports_of
from gen.store.build_dir import open_build
from sim.decoder.spec import DecoderSpec

MOST_SECONDS, MOST_MEGABYTES = 180, 4096
ITERATIONS = 3
"""Of the decoder that an encoder is compared with."""


class Row(NamedTuple):
    title: str
    code: str
    N: int = 1
    efficiency: float = 0
    """The least message bits a clock for 1,000 LUTs."""
    mhz: float | None = None
    """The least clock. None: it is not routed."""
    compared: bool = False
    """Whether it must keep up with its decoder, in under half its LUTs."""
    effort: float = 0.05
    frames: int = 200


DESIGNS = {
    "wifi-5/6": Row("802.11n (648, rate 5/6)", "wifi:648,5/6", efficiency=10, mhz=150),
    "wimax-2304": Row("WiMAX (2304, rate 1/2)", "wimax:2304,1/2", efficiency=10, mhz=150),
    "wifi-1/2": Row("802.11n (648, rate 1/2)", "wifi:648,1/2", efficiency=8, mhz=0),
    "wimax-576": Row("WiMAX (576, rate 1/2)", "wimax:576,1/2", efficiency=8, mhz=0),
    "5g": Row("5G base graph 2, Z = 52", "nr:bg2,52", efficiency=8, mhz=0),
    "tanner": Row("Tanner 5-lift", "tanner", 5, mhz=0, compared=True, effort=1),
    "mackay": Row("MacKay 4-lift", MACKAY, 4, frames=32),
    "c2": Row("CCSDS C2", "ccsds-c2", frames=16),
    "flash": Row("Flash 9 × 75 × 128, 4-lift", "flash_9x75x128.qc", 4, frames=16),
}


def generate_again(directory: Path) -> dict[str, float]:
    """The memory is this process's peak plus Yosys's."""
    started, built = time.monotonic(), open_build(directory)
    generate_encoder(built.code, built.options, built.record.hardware.top)
    peaks = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    megabytes = sum(usage.ru_maxrss for usage in peaks) / (
        1 << 20 if sys.platform == "darwin" else 1024
    )
    return {"seconds": time.monotonic() - started, "megabytes": megabytes}


def staged(folder: Path, verilog: bytes) -> str:
    """Put a core where the decoders' flows look for theirs; gives a key for the cache."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "decoder.v").write_bytes(verilog)
    return hashlib.sha256(verilog).hexdigest()


def measure(design: Row, folder: Path, args: argparse.Namespace) -> dict[str, Any]:
    if not (args.reuse and (folder / "seconds.json").exists()):
        source = source_of(design.code, args.matrices)
        started = time.monotonic()
        # 5G's punctured columns need LLRs.
        spec = DecoderSpec(rule="min-sum" if design.code.startswith("nr:") else "gallager-b")
        build(source, N=design.N, decoder=spec, effort=design.effort, out=folder / "build")
        (folder / "seconds.json").write_text(json.dumps(time.monotonic() - started))
    built = open_build(folder / "build")
    row = dict(built.design["encoder"], build=json.loads((folder / "seconds.json").read_text()))
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        row |= fresh.submit(generate_again, built.path).result()
    key = staged(folder, built.read("encoder.v"))
    both = key + staged(folder / "decoder", built.read("decoder.v"))
    report = cached(
        folder / "verified.json", both, partial(verify, built.path, frames=design.frames)
    )
    row |= {"mismatches": report["mismatches"]}
    row |= {"frames": report["frames"] + report["encoder"]["frames"]}
    row |= cached(folder / "xilinx.json", key, partial(count_cells, folder, row["top"]))
    if design.mhz is not None and not args.no_route:
        wrapper = fixture_of(ports_of(built, "encoder"))
        route = partial(place_and_route, folder, wrapper, Flow(), args.route_minutes)
        try:
            row |= cached(folder / "ecp5.json", key, route)
        except subprocess.TimeoutExpired:
            row["fmax_mhz"] = 0
    if design.compared:
        decoder = built.record.hardware
        count = partial(count_cells, folder / "decoder", decoder.top)
        row["decoder_luts"] = cached(folder / "decoder.json", both, count)["luts"]
        row["decoder_clocks"] = decoder.timing.interval_for(ITERATIONS)
    row["efficiency"] = 1000 * built.code.k / row["clocks_per_frame"] / row["luts"]
    return row


def verdict(design: Row, row: dict[str, Any]) -> tuple[bool, str]:
    met = not row["mismatches"] and row["efficiency"] >= design.efficiency
    met &= row["seconds"] < MOST_SECONDS and row["megabytes"] < MOST_MEGABYTES
    met &= row.get("fmax_mhz", float("inf")) >= (design.mhz or 0)
    remark = ", Fmax aside" * bool(design.mhz and "fmax_mhz" not in row)
    if design.compared:
        clocks, luts = row["decoder_clocks"], row["decoder_luts"]
        met &= row["clocks_per_frame"] <= clocks and 2 * row["luts"] < luts
        remark += f" (its decoder: {clocks:g} clocks, {luts:,} LUTs)"
    return met, ("met" if met else "MISSED") + remark


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help=", ".join(DESIGNS))
    parser.add_argument("--matrices", type=Path, help="a folder with the matrix files")
    parser.add_argument("--scratch", type=Path, default=Path("build/benchmarks/encoder"))
    parser.add_argument("--no-route", action="store_true", help="skip the Fmax runs")
    parser.add_argument("--route-minutes", type=float, default=10, help="nextpnr's time limit")
    parser.add_argument("--reuse", action="store_true", help="keep the builds of an earlier run")
    args = parser.parse_args()
    if unknown := set(args.designs) - DESIGNS.keys():
        parser.error(f"no such design: {', '.join(unknown)}")
    args.matrices = args.matrices or Path(__file__).resolve().parents[2] / "shared/data/matrices"

    print("| Code | Clocks a frame | LUTs | Flip-flops | Block RAMs ", end="")
    print("| Message bits a clock for 1,000 LUTs | Fmax, MHz | Generated in | Whole build ", end="")
    print("| Mismatches | Targets |\n" + "| --- " * 11 + "|")
    all_met = True
    for name in args.designs or DESIGNS:
        design = DESIGNS[name]
        if isinstance(file := source_of(design.code, args.matrices), Path) and not file.exists():
            print(f"| {design.title} | skipped: --matrices has no {design.code} |")
            continue
        row = measure(design, args.scratch / name.replace("/", "-"), args)
        met, words = verdict(design, row)
        all_met &= met
        fmax = f"{row['fmax_mhz']:.0f}" if row.get("fmax_mhz") else "not routed"
        print(
            f"| {design.title} | {row['clocks_per_frame']:,} | {row['luts']:,} "
            f"| {row['flip_flops']:,} | {row['block_rams']:g} | {row['efficiency']:.1f} | {fmax} "
            f"| {row['seconds']:.0f} s, {row['megabytes']:,.0f} MB | {row['build']:.0f} s "
            f"| {row['mismatches']} of {row['frames']:,} | {words} |",
            flush=True,
        )
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
