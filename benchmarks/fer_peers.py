"""The peers of `benchmarks.fer_speed`: AFF3CT and PyPI's `ldpc`, in frames a CPU second."""

import re
import resource
import subprocess
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from sim.channel.channels import noise_sigma

ITERATIONS = 10


class Work(NamedTuple):
    name: str
    gallager: bool
    ebn0: float | None
    """None for the decoder alone, on frames that take all the iterations."""


def per_cpu_second(batch: Callable[[], int], seconds: float) -> float:
    """The best rate of several calls, after one to warm up. `batch` returns its frames."""
    batch()
    rates, end = [], time.process_time() + seconds
    while (start := time.process_time()) < end:
        rates.append(batch() / (time.process_time() - start))
    return max(rates)


def ldpc_rate(code: Code, work: Work) -> float:
    """It has no Gallager decoder, so for that row its min-sum gets the hard bits."""
    from ldpc import BpDecoder
    from scipy import sparse

    matrix, rng = sparse.csr_matrix(code.dense()), np.random.default_rng(0)
    sigma, count = noise_sigma(work.ebn0 or -10, code.rate), 200_000 // code.graph.edges + 1

    def batch(decoder: BpDecoder) -> int:
        received = 1 + sigma * rng.standard_normal((count, code.n))
        doubts = 1 / (1 + np.exp(2 * np.abs(received) / sigma**2))
        for syndrome, doubt in zip(code.graph.syndrome(received < 0), doubts, strict=True):
            if work.ebn0 and not work.gallager:
                decoder.update_channel_probs(doubt)
            decoder.decode(syndrome)
        return count

    settings = {"error_rate": 0.02, "max_iter": ITERATIONS, "bp_method": "minimum_sum"}
    decoders = [BpDecoder(matrix, schedule=s, **settings) for s in ("parallel", "serial")]
    return max(per_cpu_second(lambda d=decoder: batch(d), 0.5) for decoder in decoders)


def _timed(command: list[str]) -> tuple[str, float, float]:
    """The output, CPU time and wall time."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return re.sub(r"\x1b\[[0-9;]*m", "", done.stdout), cpu, time.perf_counter() - start


def _aff3ct_run(command: list[str], work: Work, seconds: int) -> float:
    """0 if it refuses these settings."""
    output, cpu, wall = _timed([*command, "--sim-stop-time", str(seconds)])
    rows = [line for line in output.splitlines() if "|" in line and not line.startswith("#")]
    if not rows:
        return 0
    frames = float(re.split(r"\|+", rows[-1])[2])
    if work.ebn0 is None:
        decoding = next(line for line in output.splitlines() if "decode_siho" in line)
        return frames / (float(re.split(r"\|+", decoding)[4]) * min(cpu / wall, 1))
    return frames / (cpu - _timed([*command, "--sim-max-fra", "1"])[1])


def aff3ct_rate(program: Path, alist: Path, code: Code, work: Work) -> tuple[float, str]:
    """Its rate with the fastest of its settings, and those. It sends only the zero word."""
    common = (
        f"-C LDPC -K {code.k} -N {code.n} -i {ITERATIONS} -m {work.ebn0 or 0} -M {work.ebn0 or 0} "
        "--src-type AZCW --enc-type AZCW --chn-implem FAST --mdm-implem FAST "
        "-t 1 -e 2000000000 --ter-freq 0"
    ).split() + ([] if work.ebn0 else ["--dec-no-synd", "--sim-stats"])
    layered = "-D BP_HORIZONTAL_LAYERED --dec-simd INTER --dec-implem"
    decoders = [f"{layered} MS", f"{layered} NMS --dec-norm 0.75"]
    if work.gallager:
        decoders = [f"-D BP_FLOODING --dec-implem GALB -F {frames}" for frames in (1, 16)]
    precisions = ("-p 8 --qnt-implem FAST", "-p 16 --qnt-implem FAST", "-p 32")

    def rate(settings: str, seconds: int) -> float:
        command = [str(program), "--dec-h-path", str(alist), *common, *settings.split()]
        return _aff3ct_run(command, work, seconds)

    trials = {" ".join(pair): rate(" ".join(pair), 1) for pair in product(decoders, precisions)}
    best = max(trials, key=trials.__getitem__)
    if not trials[best]:
        raise SystemExit(f"{program} ran with none of the settings")
    return max(trials[best], rate(best, 3)), best
