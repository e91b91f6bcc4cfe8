"""Rescue and targets on real codes: `python -m benchmarks.rescue [floors] [cost] [targets] [plot]`.

Builds and counts are kept in the scratch folder, so a second run only prints. Delete it to measure
again. The seconds of `targets` are from the clock on the wall, so they need an idle machine.
"""

import argparse
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import gen
from benchmarks.ecp5_timing import Flow, fixture, place_and_route
from benchmarks.hardware import cached, count_cells, source_of
from benchmarks.tuning import OTHER_SEED, heading, row, run_parts, timed
from gen.design.tuning.catch import Hunter
from gen.report.plots import plot_png
from sim.channel.channel_kinds import CHANNELS
from sim.model import Model
from sim.runs.runner import Runner
from sim.runs.workers import open_workers

ITERATIONS = RESCUE = 20
CODES = {
    "ccsds": ("CCSDS (512,256)", "ccsds-tc:512", "awgn"),
    "wifi": ("802.11n (648, rate 1/2)", "wifi:648,1/2", "awgn"),
    "wimax": ("WiMAX (576, rate 1/2)", "wimax:576,1/2", "awgn"),
    "margulis": ("Margulis 2640", "Margulis2640.1320.3.alist", "awgn"),
    "10g": ("10GBASE-T", "10gbase-t", "awgn"),
    "flash": ("Flash 18,000, hard bits", "flash_4x36x500.qc", "bsc"),
}
ROUTED = ("ccsds", "wifi")
TARGETS = {"ccsds": (1e-9, 6.0), "wifi": (1e-7, 4.25)}
GAIN, NEAR_CODEWORDS, MOST_LUTS, LEAST_CLOCK, LEAST_SPEED, MOST_SECONDS = (
    30,
    3,
    1.15,
    0.95,
    0.9,
    600,
)
_SEEDS = (1, 2, 3)
"""One placement's luck moves the clock by more than a rescue does."""
_ERRORS, _LEAST_ERRORS, _MOST_EDGES = 150, 35, 2.5e11


def pair(name: str, args: argparse.Namespace) -> tuple[gen.Build, gen.Build]:
    """The tuned build, and the same with a rescue."""
    (_, file, channel), folder = CODES[name], args.scratch / name
    if not (folder / "tuned").is_dir():
        spec = gen.DecoderSpec(rule="min-sum", iterations=ITERATIONS)
        settings: dict[str, Any] = {"decoder": spec, "tune": True, "channel": channel}
        gen.build(source_of(file, args.matrices), **settings, no_encoder=True, out=folder / "tuned")
    if not (folder / "rescued").is_dir():
        gen.build(folder / "tuned", rescue=RESCUE, no_encoder=True, out=folder / "rescued")
    return gen.open_build(folder / "tuned"), gen.open_build(folder / "rescued")


def _failures(rescued: gen.Build) -> dict[str, Any]:
    """With more plain iterations and with the rescue: simulated, or else among hunted failures."""
    facts, graph, spec = rescued.record.rescue, rescued.code.graph, rescued.spec
    assert facts
    x, longer = facts.before.point, replace(spec.without_rescue, iterations=spec.iteration_limit)
    frames = round(min(_ERRORS / facts.before.fer, _MOST_EDGES / graph.edges))
    if frames * facts.before.fer >= _LEAST_ERRORS:
        limits: dict[str, Any] = {"max_frames": frames, "min_errors": frames, "seed": OTHER_SEED}
        curves = gen.fer(rescued, rescued, decoder=[longer, spec], points=[x], **limits)
        plain, own = (curve.points[0] for curve in curves)
        counts = plain.frame_errors, own.frame_errors, own.undetected
        return {"among": f"{frames:,} frames", "counts": counts}
    with open_workers() as workers:
        hunter = Hunter.of(Runner(workers, OTHER_SEED), rescued.code, spec, 1)
        _, sent, received, _ = hunter.hunt(spec.without_rescue, x, care=0.9)
    decoded = [Model(graph, each).decode(received) for each in (longer, spec)]
    plain_wrong, wrong = ((each.bits != sent).any(axis=1) for each in decoded)
    left = [int(each.sum()) for each in (plain_wrong, wrong, wrong & decoded[1].converged)]
    return {"among": f"{len(sent):,} hunted failures", "counts": left}


def floors(args: argparse.Namespace) -> bool:
    names = "Counted among", "Left by plain", "Left by rescue", "Wrong codewords"
    heading("Code", "Point", "Estimated FER, plain", "With rescue", *names)
    met = True
    for name in args.code or CODES:
        _, rescued = pair(name, args)
        facts, key = rescued.record.rescue, rescued.record.hardware.top
        assert facts
        found = cached(args.scratch / name / "failures.json", key, partial(_failures, rescued))
        plain, own, codewords = found["counts"]
        point = CHANNELS[facts.channel].label(facts.before.point)
        rates = f"{facts.plain:.1e}", f"{facts.after.fer:.1e}"
        row(CODES[name][0], point, *rates, found["among"], plain, own, codewords)
        met &= GAIN * own <= plain or own <= NEAR_CODEWORDS * codewords
    return met


def _hardware(built: gen.Build, routed: bool) -> dict[str, Any]:
    hardware, folder = built.record.hardware, built.path.with_name(f"{built.path.name}-tools")
    folder.mkdir(exist_ok=True)
    (folder / "decoder.v").write_bytes(built.read("decoder.v"))
    top, widths = hardware.top, (hardware.symbols_per_beat, hardware.symbol_bits)
    found = cached(folder / "xilinx.json", top, partial(count_cells, folder, top))
    wrapper = fixture(top, *widths, built.spec.iteration_limit)
    route = partial(place_and_route, folder, wrapper, Flow(), 20)
    runs = (cached(folder / f"ecp5-{seed}.json", top, partial(route, seed)) for seed in _SEEDS)
    return found | ({"fmax_mhz": median(run["fmax_mhz"] for run in runs)} if routed else {})


def _speed_ratio(tuned: gen.Build, rescued: gen.Build) -> dict[str, Any]:
    """In the floor, by the least processor time of several turns."""
    assert rescued.record.rescue
    x, frames = rescued.record.rescue.before.point, round(1.5e9 / tuned.code.graph.edges)

    def seconds(built: gen.Build) -> float:
        start = time.process_time()
        gen.fer(built.code, decoder=built.spec, points=[x], max_frames=frames, min_errors=frames)
        return time.process_time() - start

    plain, own = map(min, zip(*[(seconds(tuned), seconds(rescued)) for _ in range(6)], strict=True))
    return {"ratio": plain / own}


def cost(args: argparse.Namespace) -> bool:
    heading("Code", "LUTs", "With rescue", "More", "MHz", "With rescue", "Speed of `fer`")
    met = True
    for name in args.code or CODES:
        builds = pair(name, args)
        with ThreadPoolExecutor(2) as pool:
            plain, own = pool.map(partial(_hardware, routed=name in ROUTED), builds)
        file, key = args.scratch / name / "speed.json", builds[1].record.hardware.top
        speed = cached(file, key, partial(_speed_ratio, *builds))["ratio"]
        more, clocks = (
            own["luts"] / plain["luts"],
            [each.get("fmax_mhz", 0) for each in (plain, own)],
        )
        luts = f"{plain['luts']:,}", f"{own['luts']:,}", f"{more - 1:.0%}"
        row(
            CODES[name][0], *luts, *(f"{mhz:.0f}" if mhz else "-" for mhz in clocks), f"{speed:.2f}"
        )
        met &= more <= MOST_LUTS and clocks[1] >= LEAST_CLOCK * clocks[0] and speed >= LEAST_SPEED
    return met


def _design(name: str, args: argparse.Namespace) -> dict[str, Any]:
    (fer, x), out = TARGETS[name], args.scratch / name / "target"
    source = CODES[name][1]
    return {"seconds": timed(gen.build, source, tune=True, target_fer=fer, point=x, out=out)[1]}


def targets(args: argparse.Namespace) -> bool:
    heading("Code", "Target", "Seconds to design", "Decoder", "Its figure", "Test by simulation")
    met, names = True, [name for name in args.code or TARGETS if name in TARGETS]
    seconds = {}
    for name in names:
        (folder := args.scratch / name).mkdir(parents=True, exist_ok=True)
        seconds[name] = cached(folder / "design.json", "", partial(_design, name, args))["seconds"]
    for name in names:
        built, (fer, x) = gen.open_build(args.scratch / name / "target"), TARGETS[name]
        (curve,) = gen.fer(built, target_fer=fer, seed=OTHER_SEED, out=args.scratch / name / "test")
        target, (point,) = built.record.target, curve.points
        assert target
        counts = f"{point.frame_errors} errors in {point.frames:,} frames"
        row(
            *(
                CODES[name][0],
                f"{fer:g} at {x:g} dB",
                f"{seconds[name]:.0f}",
                built.spec.describe(),
            ),
            f"{target.estimate:.1e}, {target.evidence}",
            f"{'Pass' if curve.passed else 'FAIL'}: {counts}",
        )
        met &= target.met and bool(curve.passed) and seconds[name] <= MOST_SECONDS
    return met


def plot(args: argparse.Namespace) -> bool:
    builds = [built for name in TARGETS for built in pair(name, args)]
    curves = gen.fer(
        *builds,
        points=[2, 2.5, 3, 3.5, 4, 5, 6],
        min_errors=25,
        max_frames=10**7,
        floor=True,
        effort=0.03,
        out=args.scratch / "curves",
    )
    labels = [f"{CODES[name][0]}, {kind}" for name in TARGETS for kind in ("tuned", "--rescue 20")]
    named = [replace(curve, label=label) for curve, label in zip(curves, labels, strict=True)]
    args.image.write_bytes(plot_png(named, "Tuned min-sum, 20 iterations, with and without rescue"))
    return True


def main() -> int:
    parts = {"floors": floors, "cost": cost, "targets": targets, "plot": plot}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--code", action="append", choices=CODES, help="default: all")
    shared = Path(__file__).resolve().parents[2] / "shared/data/matrices"
    parser.add_argument("--matrices", type=Path, default=shared)
    parser.add_argument("--scratch", type=Path, default=Path("build/benchmarks/rescue"))
    parser.add_argument("--image", type=Path, default=Path("docs/img/rescue.png"))
    return run_parts(parser, parts)


if __name__ == "__main__":
    sys.exit(main())
