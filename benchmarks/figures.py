"""The paper's experiments, with this project's designs: `python -m benchmarks.figures`.

Each figure compares a base code, its designed lift, a random lift and a random code of the lift's
size. The decoders are the defaults, so they are layered, where the paper's flood.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from gen.codes.code import Code
from gen.codes.recipes import PAPER_IRREGULAR
from gen.design.lifting.methods import design_lifting
from gen.jobs.fer.curves import fer
from gen.report.plots import plot_png
from gen.store.load import load_code
from sim.decoder.spec import DecoderSpec
from sim.results import Curve

GALLAGER, MIN_SUM = DecoderSpec(), DecoderSpec(rule="min-sum")
CROSSOVERS = (0.06, 0.05, 0.04, 0.03, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005)


class Figure(NamedTuple):
    name: str
    base: str
    N: int
    random_code: str
    spec: DecoderSpec
    points: tuple[float, ...]
    floor: bool = True
    max_frames: int = 5 * 10**6


def _figures(mackay: Path | None) -> Iterator[Figure]:
    tanner = "tanner", 5, "regular:775,3,5"
    yield Figure("tanner-bsc", *tanner, GALLAGER, CROSSOVERS)
    yield Figure("tanner-awgn", *tanner, MIN_SUM, (1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5))
    irregular = PAPER_IRREGULAR, 13, PAPER_IRREGULAR.replace(":200,", ":2600,")
    yield Figure("irregular-bsc", *irregular, DecoderSpec(rule="gallager-a"), CROSSOVERS[1:])
    if mackay:
        regular = str(mackay), 6, "regular:3024,3,6"
        yield Figure("mackay-bsc", *regular, GALLAGER, CROSSOVERS[1:])
        yield Figure("mackay-awgn", *regular, MIN_SUM, (1.5, 1.75, 2, 2.25, 2.5, 3, 3.5), False)


def _codes(figure: Figure) -> Iterator[tuple[str, Code]]:
    base, N, spec = load_code(figure.base), figure.N, figure.spec
    yield "base", base
    yield f"designed {N}-lift", design_lifting(base, N, spec)
    yield f"random {N}-lift", design_lifting(base, N, spec, method="random")
    yield "random code", load_code(figure.random_code)
    if base.Z > 1:
        yield f"designed {N}-lift, --keep-qc", design_lifting(base, N, spec, keep_qc=True)


def _summary(curve: Curve) -> str:
    last = curve.points[-1]
    asymptote = (
        f"{curve.j} | {'' if curve.n_j_exact else '≈'}{curve.n_j:,.0f}" if curve.j else " | "
    )
    seen = last.seen_high if last.estimate else last.high
    interval = f"{last.low:.1e} to {seen:.1e} | {last.high:.1e}"
    cause = f"{last.causes[0].name}, {last.causes[0].share:.0%}" if last.causes else ""
    return f"| {curve.label} | {asymptote} | {last.fer:.1e} at {last.x:g} | {interval} | {cause} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--mackay", type=Path, help="MacKay's matrix 252.252.3.252: two more figures"
    )
    parser.add_argument("--only", action="append", help="a figure's name, such as tanner-bsc")
    parser.add_argument("--images", type=Path, default=Path("docs/img"))
    parser.add_argument("--out", type=Path, default=Path("build/figures"))
    parser.add_argument("--effort", type=float, default=0.25)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    args.images.mkdir(parents=True, exist_ok=True)
    for figure in _figures(args.mackay):
        if args.only and figure.name not in args.only:
            continue
        curves = fer(
            *(replace(code, name=f"{name} ({code.n},{code.k})") for name, code in _codes(figure)),
            decoder=figure.spec,
            points=figure.points,
            min_errors=30,
            max_frames=figure.max_frames,
            floor=figure.floor,
            effort=args.effort,
            workers=args.workers,
            out=args.out / figure.name,
        )
        (args.images / f"{figure.name}.png").write_bytes(plot_png(curves, figure.spec.describe()))
        print(f"\n{figure.name}\n| Code | J | N_J | FER | Kinds seen | `high` | First cause |")
        print("|---|--:|--:|---|---|--:|---|")
        print(*map(_summary, curves), sep="\n", flush=True)


if __name__ == "__main__":
    main()
