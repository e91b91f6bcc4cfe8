"""Designed codes beside their rivals: `python -m benchmarks.designs wimax ccsds flash`.

Both sides get the same message width, iterations and rescue. Builds that are already in `--out` are
used as they are, so a row can be measured again.
"""

import argparse
import math
import resource
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gen import verify
from gen.codes.protograph import Protograph
from gen.hdl.options import HardwareOptions
from gen.jobs.build.build import build
from gen.jobs.fer.curves import fer
from gen.report.plots import plot_png
from gen.store.build_dir import Build, open_build
from sim.decoder.spec import DecoderSpec
from sim.results import Curve, Point
from sim.runs.crossing import find_crossing
from sim.runs.link import Link
from sim.runs.runner import Runner
from sim.runs.workers import open_workers

SHORT: dict[str, Any] = {"decoder": DecoderSpec(rule="min-sum", message_bits=4, iterations=20)}
LONG: dict[str, Any] = {
    "decoder": DecoderSpec(rule="min-sum", message_bits=4, iterations=30),
    "channel": "bsc",
    "hardware": HardwareOptions(lanes=128),
}
_SEED = 7
"""No search has seen it."""


def built(code: Any, out: Path, **settings: Any) -> Build:
    if not (out / "design.json").exists():
        start = time.perf_counter()
        build(code, tune=True, rescue=20, out=out, **settings)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        seconds = time.perf_counter() - start
        print(f"{out.name}: built in {seconds:.0f} s; at most {peak:.1f} GB so far")
    result = open_build(out)
    record, report = result.record, verify(result, frames=32, bench="compiled")
    word, core = record.code.lightest_codeword, record.hardware
    print(
        f"{out.name}: k = {record.code.k}, lightest codeword found {word and word.weight}, "
        f"{core.size} on {core.lanes} lanes at {core.clocks_per_iteration:g} clocks an iteration, "
        f"{report['mismatches']} mismatches",
        flush=True,
    )
    return result


def show_crossings(pair: list[Build], rate: float) -> None:
    with open_workers() as workers:
        for each in pair:
            link = Link.of(each.code.graph, each.spec, "awgn", each.code.encoder)
            whole = replace(link, info_positions=np.arange(each.code.n))
            found = find_crossing(Runner(workers, _SEED), whole, rate, 600, 3.0, "")
            print(
                f"{each.path.name}: simulated {rate:g} at {found.x:.3f} ± {found.error:.3f} dB",
                flush=True,
            )


def shown(core: Build, x: float, **limits: Any) -> Point:
    out = core.path.with_name(f"{core.path.name}-at-{x:g}")
    (curve,) = fer(core.code, decoder=core.spec, points=[x], seed=_SEED, out=out, **limits)
    (point,) = curve.points
    if point.estimate:
        words = f"estimated {point.fer:.2g} ({point.low:.2g} to {point.seen_high:.2g}; "
        words += f"{point.high:.2g} with unseen failures)"
    else:
        words = f"simulated {point.frame_errors} of {point.frames:,} ({point.low:.2g} to "
        words += f"{point.high:.2g}), at {point.mean_iterations:.1f} iterations"
    print(f"{core.path.name} at {x:g}: {words}", flush=True)
    return point


def wimax(out: Path) -> None:
    pair = [
        built("design:288,1/2", out / "design-288", **SHORT),
        built("wimax:576,1/2", out / "wimax", **SHORT),
    ]
    show_crossings(pair, 1e-3)
    near, far = (shown(pair[1], x, min_errors=40, max_frames=2 * 10**8).fer for x in (3.4, 4.0))
    x = round(4.0 + 0.6 * math.log(far / 1e-7) / math.log(near / far), 1)
    for core, frames in zip(pair, (6 * 10**8, 3 * 10**8), strict=True):
        shown(core, x, max_frames=frames)
        shown(core, x + 1, floor=True, max_frames=1, effort=0.3)


def ccsds(out: Path) -> None:
    settings = SHORT | {"target_fer": 1e-9, "point": 6}
    pair = [
        built("design:256,1/2", out / "design-256", **settings),
        built("ccsds-tc:512", out / "ccsds", **settings),
    ]
    show_crossings(pair, 1e-4)
    for core in pair:
        print(f"{core.path.name}: {core.record.target}")


def guessed_protograph() -> Protograph:
    """64 columns of weight 4, and 8 with two edges in every row: the best of the simple guesses."""
    rng, counts = np.random.default_rng(0), np.zeros((8, 72), int)
    counts[:, 64:] = 2
    for column in counts.T[:64]:
        column[np.argsort(counts.sum(axis=1) + rng.random(8))[:4]] = 1
    return Protograph.from_counts(counts, name="guessed")


def flash(out: Path) -> None:
    design = built("design:32768,8/9", out / "design-32768", **LONG, target_fer=1e-11, point=0.0075)
    print(design.record.target)
    own = [
        shown(design, x, max_frames=150_000, min_errors=30) for x in (0.0104, 0.01, 0.0096, 0.0092)
    ]
    rival = built(guessed_protograph(), out / "guessed", **LONG, N=512, effort=0.25)
    other = [shown(rival, x, max_frames=60_000, min_errors=30) for x in (0.0096, 0.0092, 0.0085)]
    curves = [
        Curve(label="design:32768,8/9", channel="bsc", points=own),
        Curve(label="a guessed protograph", channel="bsc", points=other),
    ]
    (out / "storage.png").write_bytes(plot_png(curves, "4 KB at rate 8/9, on hard reads"))


def main() -> None:
    rows = {"wimax": wimax, "ccsds": ccsds, "flash": flash}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="+", choices=rows)
    parser.add_argument("--out", type=Path, default=Path("build/designs"))
    args = parser.parse_args()
    for name in args.rows:
        rows[name](args.out)


if __name__ == "__main__":
    main()
