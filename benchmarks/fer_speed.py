"""The simulator's speed against its peers, one core each: `python -m benchmarks.fer_speed`.

It also measures what a second worker gains, start-up time and memory. Those use the clock on the
wall, so they need an idle machine.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.fer_peers import ITERATIONS, Work, aff3ct_rate, ldpc_rate, per_cpu_second
from gen.codes.code import Code
from gen.codes.formats import alist_text
from gen.jobs.build.build import build
from gen.jobs.fer.curves import fer
from gen.store.load import load_code
from sim.decoder.spec import DecoderSpec
from sim.model import Model

WORKS = {
    Work("Layered min-sum, decoder alone", False, None): 1.5,
    Work("Layered min-sum, whole chain, 4 dB", False, 4): 4,
    Work("Flooding Gallager B, whole chain, 7 dB", True, 7): 100,
}
"""With the ratio to AFF3CT that is aimed at."""
MIN_SUM = DecoderSpec(rule="min-sum", iterations=ITERATIONS)
GALLAGER = DecoderSpec(schedule="flooding", iterations=ITERATIONS)


def tuned_min_sum(code: Code, folder: Path) -> DecoderSpec:
    """Tuned at 20 iterations, as `benchmarks.tuning` does, and then given the peers' limit."""
    spec = build(code, decoder=replace(MIN_SUM, iterations=20), tune=True, out=folder / "core").spec
    return replace(spec, iterations=ITERATIONS)


def own_rate(code: Code, work: Work, min_sum: DecoderSpec) -> float:
    if work.ebn0 is None:
        model, shape = Model(code.graph, min_sum), (64 * (400_000 // code.graph.edges + 1), code.n)
        limit = min_sum.llr_limit
        frames = np.random.default_rng(0).integers(-limit, limit + 1, shape, np.int8)
        assert model.decode(frames).iterations.mean() > 0.999 * ITERATIONS
        return per_cpu_second(lambda: len(model.decode(frames).bits), 1.5)
    spec, count = (GALLAGER, 10**10) if work.gallager else (min_sum, 3 * 10**9)
    settings = {"min_errors": count, "max_frames": count // code.graph.edges, "workers": 1}

    def batch() -> int:
        (curve,) = fer(code, decoder=spec, channel="awgn", points=[work.ebn0], **settings)
        return curve.points[0].frames

    return per_cpu_second(batch, 2)


def _rate(frames: float) -> str:
    return f"{float(f'{frames:.3g}'):,.0f}"


def against_peers(sources: list[str], aff3ct: Path | None, folder: Path, tune: bool) -> None:
    print("| Code | Work | qclift | AFF3CT | Ratio | Aim | `ldpc` | Ratio |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    notes = []
    for code in map(load_code, sources):
        alist = folder / "code.alist"
        alist.write_text(alist_text(code))
        min_sum = tuned_min_sum(code, folder) if tune else MIN_SUM
        notes.append(f"qclift's decoder for {code.name}: {min_sum.describe()}")
        for work, aim in WORKS.items():
            ours, ldpc = own_rate(code, work, min_sum), ldpc_rate(code, work)
            cells = [code.name, work.name, _rate(ours), "", "", str(aim)]
            if aff3ct:
                theirs, settings = aff3ct_rate(aff3ct, alist, code, work)
                cells[3:5] = _rate(theirs), f"{ours / theirs:.1f}"
                notes.append(f"AFF3CT's best for {code.name}, {work.name}: {settings}")
            print("|", " | ".join([*cells, _rate(ldpc), _rate(ours / ldpc)]), "|", flush=True)
    print("\nFrames a CPU second.", *notes, sep="\n")


class Run(NamedTuple):
    started: float
    """Seconds from the command's start to its first frames."""
    simulated: float
    finished: float
    megabytes: float


def _command(folder: Path, frames: int, workers: int) -> Run:
    flags = f"fer --code tanner --decoder min-sum --points 5 --json --workers {workers}"
    flags += f" --max-frames {frames} --min-errors {frames}"
    command = [sys.executable, "-m", "gen", *flags.split(), "--out", tempfile.mkdtemp(dir=folder)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        next(line for line in process.stderr if b"at 5 dB" in line)
        started = time.perf_counter() - start
        seconds = json.load(process.stdout)["curves"][0]["points"][0]["seconds"]
        # A child's ru_maxrss starts from its parent's, so this runs before the parent grows.
        peak = os.wait4(process.pid, 0)[2].ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Run(started, seconds, time.perf_counter() - start, peak)


def scaling(folder: Path) -> list[str]:
    tiny, short = min(_command(folder, 1000, 2) for _ in range(3)), _command(folder, 10**6, 2)
    runs = [[_command(folder, 5 * 10**7, count) for _ in range(2)] for count in (1, 2)]
    one, two = (min(run.simulated for run in repeats) for repeats in runs)
    memory = f"{short.megabytes:.0f} and {runs[1][0].megabytes:.0f} MB"
    return [
        f"| Two workers against one | {one / two:.2f} times | 1.8 |",
        f"| A warm `fer`, to its first frames | {tiny.started:.1f} s | 2 s |",
        f"| The same, to its exit after 1,000 frames and a plot | {tiny.finished:.1f} s | |",
        f"| Peak memory for 10⁶ and for 5·10⁷ frames | {memory} | equal |",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--aff3ct", type=Path, help="the AFF3CT program to compare with")
    parser.add_argument("--code", action="append", help="may repeat (default: tanner)")
    parser.add_argument("--tune", action="store_true", help="time tuned min-sum, not the default")
    args = parser.parse_args()
    if args.aff3ct and not os.access(args.aff3ct, os.X_OK):
        parser.error(f"cannot run {args.aff3ct}")
    with tempfile.TemporaryDirectory() as folder:
        rows = scaling(Path(folder))
        against_peers(args.code or ["tanner"], args.aff3ct, Path(folder), args.tune)
    print("\n| Measure | Result | Aim |\n|---|--:|--:|", *rows, sep="\n")


if __name__ == "__main__":
    main()
