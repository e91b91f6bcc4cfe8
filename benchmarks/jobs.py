"""The main jobs against another install of qclift: `python -m benchmarks.jobs --against CLONE`.

Each job runs in both installs in turn, by the clock on the wall, so the machine must be idle. The
other install is a clone whose dependencies this Python has.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.fer_peers import ITERATIONS, Work, aff3ct_rate
from gen.codes.formats import alist_text, qc_text
from gen.report.datasheet import file_name
from gen.store.load import load_code

HERE = Path(__file__).resolve().parents[1]
MAIN = "build --code tanner --N 5"
TUNE = "--decoder min-sum --tune --iterations 20"


def _guarantees(design: Any) -> str:
    return ", ".join(
        f"J = {own['j_lower']} with N_J = {own['n_j']}" for own in design["floor"].values()
    )


def _loss(design: Any) -> str:
    loss, decoder = design["loss"], design["decoder"]
    bits = f"{decoder['llr_bits']}/{decoder['message_bits']} bits"
    return f"{loss['db']:.3f} ± {loss['standard_error']:.3f} dB, {bits}"


def _estimate(results: Any) -> str:
    point = results["curves"][0]["points"][0]
    return "{fer:.2g} ({low:.2g} to {seen_high:.2g}; {high:.2g})".format(**point)


def _floor(design: Any) -> str:
    benefit = design["benefit"]
    floor = f"{benefit['designed']['fer']:.2g} at {benefit['point']}"
    return f"girth {design['code']['girth']}, estimated floor {floor}"


class Job(NamedTuple):
    command: str
    quality: Callable[[Any], str]


JOBS = {
    "first-use": Job(MAIN, _guarantees),
    "main": Job(MAIN, _guarantees),
    "tune-wifi": Job(f"build --code {{wifi}} {TUNE}", _loss),
    "tune-ar4ja": Job(f"build --code {{ar4ja}} {TUNE}", _loss),
    "floor": Job(
        "fer --code {margulis} --decoder min-sum --llr-bits 5 --message-bits 5 --llr-step 0.5 "
        "--offset 1 --points 2.5 --floor --max-frames 1",
        _estimate,
    ),
    "4kb": Job(
        "build --code protograph:4,36 --N 1024 --lanes 128 --decoder min-sum --tune --channel bsc "
        "--message-bits 4 --iterations 30",
        _floor,
    ),
}
_RATE = """
import json, sys, time
import numpy as np
import gen
from sim.model import Model

name, spec, x = json.loads(sys.argv[1])
code = gen.load_code(name, format="protograph" if isinstance(name, list) else None)
spec = gen.DecoderSpec(**spec)
if code.is_protograph:
    code = code.lift(x, np.random.default_rng(0).integers(0, x, code.indices.shape))
    x = None
count, limit = 128 * (3_000_000 // code.graph.edges + 4), spec.llr_limit
if x is None:
    model, shape = Model(code.graph, spec), (count // 4, code.n)
    frames = np.random.default_rng(0).integers(-limit, limit + 1, shape, np.int8)
    batch = lambda: len(model.decode(frames).bits)
else:
    limits = {"min_errors": 10**9, "max_frames": 12 * count, "workers": 1}
    batch = lambda: gen.fer(code, decoder=spec, points=[x], **limits)[0].points[0].frames
rates, end = [], time.process_time() + 3
while len(rates) < 3 or time.process_time() < end:
    start = time.process_time()
    rates.append(batch() / (time.process_time() - start))
print(json.dumps([max(rates), code.graph.edges]))
"""
"""It runs in either install. Without a point it times the decoder alone, at all its iterations."""


class Outcome(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of the process and its children together."""
    result: Any


def _run(install: Path, arguments: list[str], caches: Path | None = None) -> Outcome:
    environment = os.environ | {"PYTHONPATH": str(install)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    if caches:
        environment |= dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], str(caches))
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        start, peak = time.perf_counter(), 0
        streams: dict[str, Any] = {"stdout": output, "stderr": subprocess.DEVNULL}
        process = psutil.Popen([sys.executable, *arguments], cwd=folder, env=environment, **streams)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(
                    peak, sum(p.memory_info().rss for p in [process, *process.children(True)])
                )
            time.sleep(0.05)
        seconds = time.perf_counter() - start
        if not output.tell():
            raise SystemExit(f"{install} gave no result for {arguments[-12:]}")
        output.seek(0)
        return Outcome(seconds, peak / 1e6, json.load(output))


def _qclift(install: Path, command: str, caches: Path | None) -> Outcome:
    return _run(install, ["-m", "gen", *command.split(), "--json"], caches)


def _as_file(name: str, scratch: Path) -> str:
    """An older install may not know the name."""
    file = scratch / f"{file_name(name)}.qc"
    file.write_text(qc_text(load_code(name)))
    return str(file)


def time_jobs(names: list[str], installs: list[Path], margulis: Path | None, scratch: Path) -> None:
    print("| Job | Seconds | The other's | Ratio | MB | The other's | Result | The other's |")
    print("|---|--:|--:|--:|--:|--:|---|---|")
    caches = [scratch / str(number) for number in range(len(installs))]
    for install, own in zip(installs, caches, strict=True) if "first-use" not in names else ():
        _qclift(install, MAIN, own)
    warm, named = False, {"wifi": "wifi:648,1/2", "ar4ja": "ar4ja:4096,1/2"}
    files = {key: _as_file(name, scratch) for key, name in named.items()}
    for name, job in JOBS.items():
        if name not in names or (name == "floor" and not margulis):
            continue
        if job.command != MAIN and not warm:
            for install, own in zip(installs, caches, strict=True):
                _qclift(install, "build --code tanner --decoder min-sum --tune --effort 0.02", own)
            warm = True
        command = job.command.format(margulis=margulis and margulis.resolve(), **files)
        new, old = (
            _qclift(install, command, own) for install, own in zip(installs, caches, strict=True)
        )
        cells = [
            name,
            f"{new.seconds:.1f}",
            f"{old.seconds:.1f}",
            f"{old.seconds / new.seconds:.2f}",
        ]
        cells += [f"{each.megabytes:.0f}" for each in (new, old)]
        print(
            "|",
            " | ".join([*cells, job.quality(new.result), job.quality(old.result)]),
            "|",
            flush=True,
        )


def _rate(install: Path, code: Any, spec: Any, x: float | None) -> tuple[float, int]:
    frames, edges = _run(install, ["-c", _RATE, json.dumps([code, spec, x])]).result
    return frames, edges


def time_kernels(installs: list[Path], aff3ct: Path | None, scratch: Path) -> None:
    def tuned(name: str) -> dict[str, Any]:
        return dict(_qclift(HERE, f"build --code {name} {TUNE}", None).result["decoder"])

    print("\n| Tuned min-sum | Frames a CPU second | The other's | Ratio | AFF3CT | Ratio |")
    print("|---|--:|--:|--:|--:|--:|")
    wimax, alist = tuned("wimax:2304,1/2") | {"iterations": ITERATIONS}, scratch / "code.alist"
    rows = [("wimax:2304,1/2", wimax, 4), ("wimax:2304,1/2", wimax, None)]
    for name, spec, x in [*rows, ("ccsds-tc:512", tuned("ccsds-tc:512"), 6)]:
        new, old = (_rate(install, _as_file(name, scratch), spec, x)[0] for install in installs)
        cells = [f"{name}, {f'whole chain at {x} dB' if x else 'decoder alone'}"]
        cells += [f"{new:,.0f}", f"{old:,.0f}", f"{new / old:.2f}"]
        if aff3ct and spec is wimax:
            alist.write_text(alist_text(code := load_code(name)))
            theirs = aff3ct_rate(aff3ct, alist, code, Work(name, False, x))[0]
            cells += [f"{theirs:,.0f}", f"{new / theirs:.1f}"]
        print("|", " | ".join(cells), "|", flush=True)
    print("\n| Length | Picoseconds an edge and iteration | Growth | The other's | Growth |")
    print("|--:|--:|--:|--:|--:|")
    base, first = load_code("wimax:576,1/2").block_counts.tolist(), list[float]()
    for Z in (24, 96, 384, 1536):
        rates = (_rate(install, base, wimax, Z) for install in installs)
        times = [1e12 / frames / edges / ITERATIONS for frames, edges in rates]
        first = first or times
        cells = [f"{own:.1f} | {own / short:.2f}" for own, short in zip(times, first, strict=True)]
        print(f"| {24 * Z:,} |", " | ".join(cells), "|", flush=True)


def main() -> None:
    parts = [*JOBS, "kernels"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--against", type=Path, required=True, help="a clone of another commit")
    parser.add_argument("--aff3ct", type=Path, help="the AFF3CT program")
    parser.add_argument("--margulis", type=Path, help="the matrix of Margulis's (2640,1320) code")
    args = parser.parse_args()
    if unknown := {*args.parts} - {*parts}:
        parser.error(f"no such part: {', '.join(unknown)}")
    names, installs = args.parts or parts, [HERE, args.against.resolve()]
    with tempfile.TemporaryDirectory() as scratch:
        if JOBS.keys() & names:
            time_jobs(names, installs, args.margulis, Path(scratch))
        if "kernels" in names:
            time_kernels(installs, args.aff3ct, Path(scratch))


if __name__ == "__main__":
    main()
