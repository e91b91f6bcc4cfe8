"""5G NR beside Sionna: `python -m benchmarks.nr_peer PYTHON [bits] [curves] [speed]`.

PYTHON is the interpreter of another environment, which has `sionna-no-rt` from PyPI. `speed` uses
the clock on the wall, so it needs an idle machine.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

import gen
from benchmarks.tuning import heading, row, run_parts
from gen.codes.standards.families import NR_SIZES
from sim.results import Point

ITERATIONS, LEAST_RATIO = 20, 50
CURVES = {("nr:bg2,72", 720, 1440): (3.6, 4.0, 4.4), ("nr:bg1,48", 1000, 1320): (6.2, 6.6, 7.0)}
"""The code, k and n, and the points."""


def _ask(python: str, requests: list[tuple[Any, ...]]) -> list[dict[str, Any]]:
    command = [python, "-P", Path(__file__).with_name("nr_peer_side.py")]
    done = subprocess.run(command, input=json.dumps(requests), stdout=subprocess.PIPE, text=True)
    done.check_returncode()
    return list(json.loads(done.stdout.splitlines()[-1]))


def _code_blocks(rng: np.random.Generator, limited: bool) -> list[tuple[Any, ...]]:
    """One for each size. A limited buffer's do not wrap round, which Sionna cannot do."""
    requests = []
    for graph, blocks, whole in (("bg1", 22, 66), ("bg2", 10, 50)):
        for Z in NR_SIZES[8::4] if limited else NR_SIZES:
            # The longest payload that the standard gives this size, less a few fillers.
            used = blocks if graph == "bg1" or Z > 64 else 8 if Z > 24 else 6
            k = max(used * Z - int(rng.integers(0, Z // 8 + 1)), 12)
            qm, buffer = int(rng.choice([1, 2, 4, 6, 8])), int(rng.uniform(0.85, 1) * whole * Z)
            n = -(-int(k * rng.uniform(1.1, 1.3 if limited else 2.8)) // qm) * qm
            rv = int(rng.integers(0, 2 if limited and graph == "bg1" else 3 if limited else 4))
            requests.append(("code_block", k, n, qm, graph, rv, buffer if limited else None))
    return requests


def _transport_blocks(rng: np.random.Generator) -> list[tuple[Any, ...]]:
    requests = []
    for about in np.geomspace(100, 80_000, 30).astype(int).tolist():
        qm, layers = int(rng.choice([2, 4, 6, 8])), int(rng.integers(1, 5))
        rate = rng.choice([0.4, 0.5, 0.8])
        units = round(about / rate / qm / layers)
        requests.append(("transport_block", about, units * qm * layers, qm, layers))
    return requests


def _packet(request: tuple[Any, ...], answer: dict[str, Any]) -> Any:
    if request[0] == "code_block":
        _, k, n, qm, graph, rv, buffer = request
        name = f"nr:{graph},{answer['Z']}"
        return gen.packet(name, payload_bits=k, coded_bits=n, qm=qm, rv=rv, buffer_bits=buffer)
    _, _, n, qm, layers = request
    size = len(answer["payload"])
    return gen.packet("nr", payload_bits=size, coded_bits=n, qm=qm, mimo_layers=layers)


def bits(args: argparse.Namespace) -> bool:
    rng, met = np.random.default_rng(0), True
    groups = {
        "Code blocks": _code_blocks(rng, limited=False),
        "Code blocks in a limited buffer": _code_blocks(rng, limited=True),
        "Transport blocks": _transport_blocks(rng),
    }
    heading(
        "Kind", "Tried", "Different codes", "With blocks of unequal length", "Equal bit for bit"
    )
    for title, requests in groups.items():
        answers = _ask(args.python, requests)
        packets = [*map(_packet, requests, answers)]
        same = sum(
            gen.encode(packet, [answer["payload"]])[0].tolist() == answer["coded"]
            for packet, answer in zip(packets, answers, strict=True)
        )
        unequal = sum(len(set(packet.facts["E"])) > 1 for packet in packets)
        row(title, len(packets), len({packet.name for packet in packets}), unequal, same)
        met &= same == len(packets)
    return met


def _cell(point: Point) -> str:
    return f"{point.fer:.2g} ({point.low:.2g} to {point.high:.2g})"


def curves(args: argparse.Namespace) -> bool:
    spec, met = (
        gen.DecoderSpec(rule="sum-product", schedule="flooding", iterations=ITERATIONS),
        True,
    )
    heading("Block", "Eb/N0, dB", "qclift", "Sionna")
    for (name, k, n), points in CURVES.items():
        packet = gen.packet(name, payload_bits=k, coded_bits=n, qm=4)
        (ours,) = gen.fer(packet, decoder=spec, channel="qam16", points=points, min_errors=500)
        requests = [("point", k, n, "boxplus-phi", ITERATIONS, x, args.frames) for x in points]
        for own, answer in zip(ours.points, _ask(args.python, requests), strict=True):
            other = Point.counted(own.x, answer["frames"], answer["errors"])
            row(f"{k} bits in {n}, `{name}`", own.x, _cell(own), _cell(other))
            met &= max(own.low, other.low) < min(own.high, other.high)
    return met


def speed(args: argparse.Namespace) -> bool:
    """The whole chain. At 0 dB no frame stops early, and in Sionna none ever does."""
    ((name, k, n), (*_, x)), out = next(iter(CURVES.items())), args.scratch / "tuned"
    if not out.is_dir():
        Z = gen.load_code(name).Z
        code = gen.load_code(name, puncture=f"0-{2 * Z - 1},{2 * Z + n}-{52 * Z - 1}", prune=True)
        held = gen.DecoderSpec(rule="min-sum", iterations=ITERATIONS)
        gen.build(code, decoder=held, tune=True, channel="qam16", no_encoder=True, out=out)
    built, ratios = gen.open_build(out), []
    packet = gen.packet(name, payload_bits=k, coded_bits=n, qm=4)
    print(f"\n{built.spec.describe()}, which loses {built.design['loss']['db']} dB")
    heading("Eb/N0, dB", "qclift, frames a second", "Its FER", "Sionna", "Its FER", "Ratio")
    for db in (x, 0):
        limits: dict[str, Any] = {"points": [db], "max_frames": 300_000, "min_errors": 300_000}
        (own,) = gen.fer(packet, decoder=built.spec, channel="qam16", **limits)[0].points
        (other,) = _ask(args.python, [("point", k, n, "minsum", ITERATIONS, db, 1500)])
        ours, theirs = own.frames / own.seconds, other["frames"] / other["seconds"]
        ratios.append(ours / theirs)
        fers = f"{own.fer:.2g}", f"{other['errors'] / other['frames']:.2g}"
        row(db, f"{round(ours, -2):,.0f}", fers[0], f"{theirs:,.0f}", fers[1], f"{ratios[-1]:.0f}")
    return ratios[0] >= LEAST_RATIO


def main() -> int:
    parts = {"bits": bits, "curves": curves, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", metavar="PYTHON")
    parser.add_argument("--frames", type=int, default=2000, help="Sionna's, for each point")
    parser.add_argument("--scratch", type=Path, default=Path("build/benchmarks/nr_peer"))
    return run_parts(parser, parts)


if __name__ == "__main__":
    sys.exit(main())
