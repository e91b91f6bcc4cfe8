"""Designed 4-lifts beside random ones and a standard's code: `python -m benchmarks.lifts [CODE]`.

All have one decoder, which is tuned on the standard's code, so that tuning favours no lifting.
"""

import argparse
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import gen
from benchmarks.tuning import OTHER_SEED, heading, row, timed
from gen.design.harm.set_floor import FloorGauge
from gen.design.lifting.methods import design_lifting
from sim.runs.runner import Runner
from sim.runs.workers import open_workers

LEAST_GAIN, DRAWS, ERRORS = 10, 3, 50


class Pair(NamedTuple):
    base: str
    standard: str
    simulated_db: float
    frames: int
    estimated_db: float
    held: dict[str, int]


CCSDS = "ccsds-tc:128", "ccsds-tc:512"
PAIRS = {
    "ccsds": Pair(*CCSDS, 5.5, 3 * 10**8, 7.0, {}),
    "ccsds-wide": Pair(*CCSDS, 4.5, 2 * 10**8, 7.0, {"message_bits": 5, "llr_bits": 4}),
    "wimax": Pair("wimax:576,1/2", "wimax:2304,1/2", 2.7, 4 * 10**7, 3.5, {}),
}


def compare(name: str, args: argparse.Namespace) -> bool:
    pair, folder = PAIRS[name], args.scratch / name
    base, standard = map(gen.load_code, pair[:2])
    held = gen.DecoderSpec(iterations=20, **pair.held)
    if not (args.reuse and (folder / "standard").is_dir()):
        gen.build(standard, decoder=held, tune=True, no_encoder=True, out=folder / "standard")
    spec = gen.open_build(folder / "standard").spec
    settings = {"N": 4, "decoder": spec, "point": pair.simulated_db, "no_encoder": True}
    built, seconds = timed(gen.build, base, **settings, out=folder / "designed")
    print(f"\n{name}: {spec.describe()}; the lifting took {seconds:.0f} s to build")
    points = pair.simulated_db, pair.estimated_db
    heading("Code", f"Simulated at {points[0]} dB", *(f"Estimated at {x} dB" for x in points))
    with open_workers() as workers:
        gauges = [FloorGauge(Runner(workers, OTHER_SEED), "awgn", x) for x in points]
        drawn = [design_lifting(base, 4, spec, method="random", seed=s) for s in range(DRAWS)]
        drawn.sort(key=lambda code: gauges[0].measure(code, spec, 0).fer.value)
        codes = {"Standard": standard, "Random": drawn[DRAWS // 2], "Designed": built.code}
        deepest = {}
        for title, code in codes.items():
            limits = {"min_errors": ERRORS, "max_frames": pair.frames, "seed": OTHER_SEED}
            (seen,) = gen.fer(code, decoder=spec, points=points[:1], **limits)[0].points
            floors = [gauge.measure(code, spec, OTHER_SEED) for gauge in gauges]
            deepest[title] = floors[-1].fer.value
            cells = (f"{f.fer.value:.1e}, {f.leading_class()}" for f in floors)
            row(title, f"{seen.fer:.1e} ({seen.low:.1e} to {seen.high:.1e})", *cells)
    return LEAST_GAIN * deepest["Designed"] <= deepest["Standard"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codes", nargs="*", metavar="CODE", help=", ".join(PAIRS))
    parser.add_argument("--scratch", type=Path, default=Path("build/benchmarks/lifts"))
    parser.add_argument("--reuse", action="store_true", help="keep an earlier run's decoders")
    args = parser.parse_args()
    if unknown := set(args.codes) - PAIRS.keys():
        parser.error(f"no such code: {', '.join(unknown)}")
    warnings.simplefilter("ignore", gen.QcliftWarning)
    met = [compare(name, args) for name in args.codes or PAIRS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
