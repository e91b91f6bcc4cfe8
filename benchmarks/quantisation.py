"""What fixed point costs min-sum on the Tanner 5-lift: `python -m benchmarks.quantisation`.

The default is simulated down to a FER of about 1e-8. Floating point is five times slower, so below
about 1e-5 it is estimated. A few other settings show why the default was chosen.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from gen.design.lifting.methods import design_lifting
from gen.jobs.fer.curves import fer
from gen.report.curves import table
from gen.report.plots import plot_png
from gen.store.load import load_code
from sim.decoder.spec import DecoderSpec
from sim.results import Curve

DEFAULT = DecoderSpec(rule="min-sum")
OTHERS = (
    DecoderSpec(rule="min-sum", offset=1, llr_step=0.75),
    DecoderSpec(rule="min-sum", offset=1, llr_step=1.0),
    DecoderSpec(rule="min-sum", message_bits=3, llr_step=1.75),
    DecoderSpec(rule="min-sum", offset=1, llr_step=0.625, llr_bits=5, message_bits=5),
)
POINTS = (2.0, 2.25, 2.5, 2.75, 3.0, 3.25, 3.6)


def ebn0_at(curve: Curve, rate: float) -> float:
    """Where the curve crosses this FER, along the straight line through the nearest two points."""
    points = [point for point in curve.points if point.fer]
    above = min(max(sum(point.fer > rate for point in points), 1), len(points) - 1)
    a, b = points[above - 1 : above + 1]
    return float(a.x + (b.x - a.x) * np.log(rate / a.fer) / np.log(b.fer / a.fer))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/quantisation"))
    parser.add_argument("--image", type=Path, default=Path("docs/img/quantisation.png"))
    parser.add_argument("--deepest-frames", type=float, default=5e8)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    code = design_lifting(load_code("tanner"), 5, DEFAULT)

    def measure(spec: DecoderSpec, points: tuple[float, ...], frames: float, **more) -> Curve:
        settings = {"max_frames": frames, "workers": args.workers, "out": args.out} | more
        (curve,) = fer(code, decoder=spec, points=points, **settings)
        header, rows = table(curve)
        print(f"\n{spec.describe()}", *(" | ".join(row) for row in [header, *rows]), sep="\n")
        if curve.points[0].fer > 1e-5:
            print(f"FER 1e-5 at {ebn0_at(curve, 1e-5):.2f} dB", flush=True)
        return replace(curve, label=spec.describe().split("(")[1].split(")")[0])

    floating = measure(replace(DEFAULT, floating=True), POINTS, 2e7, floor=True, effort=0.3)
    others = [measure(spec, POINTS, 2e7, min_errors=30) for spec in OTHERS]
    fixed = measure(DEFAULT, POINTS, args.deepest_frames, min_errors=50)
    # With one frame allowed, every point is estimated: a check of the estimator.
    measure(DEFAULT, (3.25, 3.6, 4.0), 1, floor=True, effort=0.3)
    for rate in (1e-5, 1e-8):
        loss = ebn0_at(fixed, rate) - ebn0_at(floating, rate)
        print(f"At FER {rate:g}, the default is {loss:.2f} dB from floating point")
    curves = [replace(fixed, label=f"default: {fixed.label}"), floating, *others]
    args.image.parent.mkdir(parents=True, exist_ok=True)
    args.image.write_bytes(plot_png(curves, "Layered min-sum on the Tanner 5-lift, 50 iterations"))


if __name__ == "__main__":
    main()
