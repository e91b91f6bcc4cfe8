"""The Tanner 5-lift on each board, and the speed of the tester: `python -m benchmarks.boards`.

Name designs to run only those. The two large ones take tens of minutes under YoWASP. Builds and
bitstreams stay in `build/boards/`, and a second run reuses the bitstreams.
"""

import argparse
import time
from pathlib import Path

import gen

GALLAGER, MIN_SUM = gen.DecoderSpec(), gen.DecoderSpec(rule="min-sum")
FOLDED = gen.HardwareOptions(lanes=5)
DESIGNS = {
    "icebreaker": ("icebreaker", 30, GALLAGER, FOLDED),
    "tang-nano": ("tang-nano-9k", 54, GALLAGER, FOLDED),
    "ulx3s-parallel": ("ulx3s-85f", 75, GALLAGER, gen.HardwareOptions(arch="parallel")),
    "ulx3s-min-sum-folded": ("ulx3s-85f", 75, MIN_SUM, FOLDED),
    "ulx3s-min-sum": ("ulx3s-85f", 50, MIN_SUM, gen.HardwareOptions()),
    "arty": ("arty-a7-100", 100, GALLAGER, FOLDED),
}
CROSSOVER, FRAMES = 0.01, 20_000


def time_tester(build: Path, clock_mhz: float, fmax_mhz: float) -> None:
    """Simulated clocks at the routed clock, with the model on one core as the baseline."""
    limits = {"points": [CROSSOVER], "max_frames": FRAMES, "min_errors": FRAMES}
    run = gen.run_fer(build, port="sim", check=True, timeout=60, **limits)
    assert not run.mismatches, run.mismatches
    clocks, iterations = run.clocks[0] / FRAMES, run.curve.points[0].mean_iterations
    print(f"  tester at {CROSSOVER}: {clocks:.2f} clocks and {iterations:.2f} iterations a frame")
    print(f"  million frames/s: {clock_mhz / clocks:.1f}, or at Fmax {fmax_mhz / clocks:.1f}")
    gen.fer(build, points=[CROSSOVER], max_frames=FRAMES, workers=1)
    start, frames = time.process_time(), 500 * FRAMES
    gen.fer(build, points=[CROSSOVER], max_frames=frames, min_errors=frames, workers=1)
    model = frames / (time.process_time() - start) / 1e6
    print(f"  `fer` on one core: {model:.1f}, so the ratio is {clock_mhz / clocks / model:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", help=", ".join(DESIGNS))
    for name in parser.parse_args().designs or DESIGNS:
        board, mhz, spec, hardware = DESIGNS[name]
        out = Path("build", "boards", name)
        gen.build("tanner", N=5, decoder=spec, hardware=hardware, out=out)
        report = gen.synth(out, board=board, mhz=mhz)
        keys = ("luts", "flip_flops", "block_rams", "noise_units", "clock_mhz", "fmax_mhz")
        print(name, {key: report[key] for key in (*keys, "timing_met", "decoder")}, flush=True)
        if hardware.arch == "parallel" and report["timing_met"]:
            time_tester(out, report["clock_mhz"], report["fmax_mhz"])


if __name__ == "__main__":
    main()
