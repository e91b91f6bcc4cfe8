"""How the cost of reading a matrix grows with its size: `python -m benchmarks.reading`.

Random (3,6) matrices grow tenfold up to DVB-S2's 64,800 columns, each the baseline of the next.
Time is the least CPU time of five reads; memory is the peak that `tracemalloc` sees in one more.
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from gen.codes.code import Code
from gen.jobs.convert import convert
from gen.store.load import load_code
from sim.graph import Graph

COLUMNS = (648, 6_480, 64_800)


def random_code(n: int) -> Code:
    rng = np.random.default_rng(0)
    checks = [band * (n // 6) + rng.permutation(n) // 6 for band in range(3)]
    graph = Graph.from_edges((n // 2, n), np.concatenate(checks), np.tile(np.arange(n), 3))
    return Code.from_graph(graph)


def cost(file: Path) -> tuple[float, float]:
    times = []
    for _ in range(5):
        start = time.process_time()
        load_code(file)
        times.append(time.process_time() - start)
    tracemalloc.start()
    load_code(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 1e6


def main() -> None:
    print("format   columns  seconds   ratio      MB   ratio")
    with tempfile.TemporaryDirectory() as folder:
        for format in ("alist", "mtx", "npz"):
            before = None
            for n in COLUMNS:
                convert(random_code(n), file := Path(folder, f"{n}.{format}"))
                seconds, size = cost(file)
                slower = f"{seconds / before[0]:.1f}" if before else ""
                larger = f"{size / before[1]:.1f}" if before else ""
                print(f"{format:6} {n:9,} {seconds:8.3f} {slower:>7} {size:7.1f} {larger:>7}")
                before = seconds, size


if __name__ == "__main__":
    main()
