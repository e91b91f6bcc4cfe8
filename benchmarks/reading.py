"""How the cost of reading grows with size: `python -m benchmarks.reading`.

Each input is made at one size and at ten times that. Time is the least CPU time of three runs;
memory is the peak that `tracemalloc` sees in one more. Frames are also decoded, and written.
"""

import argparse
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl

import gen
from gen.codes.code import Code
from sim.decoder.graph import Graph

Z = 16
Job = Callable[[], object]
Maker = Callable[[Path, int], Job]
"""Writes an input of a size to a file, and gives the job that reads it."""


def random_code(n: int) -> Code:
    rng = np.random.default_rng(0)
    checks = [band * (n // 6) + rng.permutation(n) // 6 for band in range(3)]
    graph = Graph.from_edges((n // 2, n), np.concatenate(checks), np.tile(np.arange(n), 3))
    return Code.from_graph(graph)


def random_table(cells: int) -> list[list[int]]:
    rng = np.random.default_rng(0)
    table = rng.integers(0, Z, (20, cells // 20))
    return np.where(rng.random(table.shape) < 0.3, table, -1).tolist()


def joined(rows: list, separator: str = " ", end: str = "\n") -> str:
    return "".join(separator.join(map(str, row)) + end for row in rows)


def marked(cells: int, mark: str, form: str = "{}") -> list[list[str]]:
    rows = random_table(cells)
    return [[form.format(e, (e + 1) % Z) if e >= 0 else mark for e in row] for row in rows]


def labelled(cells: int) -> list[list]:
    rows = marked(cells, "")
    return [["", *range(len(rows[0]))], *([k, *row] for k, row in enumerate(rows))]


def row_lists(n: int) -> list[list[int]]:
    return random_code(n).graph.edge_variable.reshape(-1, 6).tolist()


def pchk(n: int) -> bytes:
    rows = np.c_[-np.arange(1, n // 2 + 1), np.array(row_lists(n)) + 1]
    return np.r_[0x5080, n // 2, n, rows.ravel(), 0].astype("<i4").tobytes()


def nr_rows(entries: int) -> list[list]:
    return [["" if k % 10 else k // 10, k % 10 + k // 10, *range(8)] for k in range(entries)]


def dvb_rows(addresses: int) -> list[list[int]]:
    return np.random.default_rng(0).permutation(32_400)[:addresses].reshape(90, -1).tolist()


def written(format: str) -> Maker:
    def make(file: Path, n: int) -> Job:
        gen.convert(random_code(n), file, to=format, force=True)
        return partial(gen.load_code, file)

    return make


def matrix(content: Callable[[int], str | bytes], **options: object) -> Maker:
    def make(file: Path, size: int) -> Job:
        made = content(size)
        file.write_bytes(made.encode() if isinstance(made, str) else made)
        return partial(gen.load_code, file, **options)

    return make


def workbook(file: Path, cells: int) -> Job:
    book = openpyxl.Workbook()
    for row in random_table(cells):
        book.active.append(row)
    book.save(file)
    return partial(gen.load_code, file, Z=Z)


def frames(raw: str | None, end: str = "\n") -> Maker:
    def make(file: Path, count: int) -> Job:
        code, spec = gen.load_code("tanner"), gen.DecoderSpec(rule="min-sum")
        llrs = gen.encode(code, random=count, channel="awgn", point=4)
        if raw:
            llrs.astype(raw).tofile(file)
        else:
            np.savetxt(file, llrs, "%.2f", newline=end)
        out = file.with_suffix(".npy")
        return partial(gen.decode, code, file, decoder=spec, raw=raw, out=out, force=True)

    return make


def c_source(cells: int) -> str:
    rows = joined(marked(cells, "-1", "{{{}, {}}}"), ", ", "},\n{")[:-1]
    return f"int g[2] = {{0, 1}};\nint h[M][N][2] = {{{{{rows}}};"


INPUTS: dict[str, tuple[Maker, int, str]] = {
    "alist": (written("alist"), 6_480, "columns"),
    "Matrix Market": (written("mtx"), 6_480, "columns"),
    "SciPy .npz": (written("npz"), 6_480, "columns"),
    ".pchk": (matrix(pchk), 6_480, "columns"),
    "Row lists": (matrix(lambda n: joined(row_lists(n))), 6_480, "columns"),
    "Table with NaN": (matrix(lambda k: joined(marked(k, "NaN")), Z=Z), 20_000, "cells"),
    "Labels and blanks": (matrix(lambda k: joined(labelled(k), ","), Z=Z), 20_000, "cells"),
    "Markdown": (matrix(lambda k: joined(labelled(k), " | "), Z=Z), 20_000, "cells"),
    "LaTeX": (matrix(lambda k: joined(marked(k, "-"), " & ", "\\\\\n"), Z=Z), 20_000, "cells"),
    ".xlsx": (workbook, 20_000, "cells"),
    "Pairs": (matrix(lambda k: joined(marked(k, "-1", "{}, {}"), "\t"), Z=Z), 20_000, "cells"),
    "Pairs in C": (matrix(c_source, Z=Z, variable="h"), 20_000, "cells"),
    "Triplets": (
        matrix(lambda n: joined(random_code(n).blocks.tolist()), Z=2),
        6_480,
        "block columns",
    ),
    "5G NR": (matrix(lambda k: joined(nr_rows(k), ";"), Z=Z), 3_000, "entries"),
    "DVB": (matrix(lambda k: joined(dvb_rows(k)), format="dvb"), 450, "addresses"),
    "Frames, float32": (frames("float32"), 20_000, "frames"),
    "Frames, int8": (frames("int8"), 20_000, "frames"),
    "Frames, text": (frames(None), 8_000, "frames"),
    "Frames, one line": (frames(None, " "), 8_000, "frames"),
}


def cost(job: Job) -> tuple[float, float]:
    times = []
    for _ in range(3):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 1e6


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    # Random tables are no standard's.
    warnings.simplefilter("ignore", gen.QcliftWarning)
    print("| Input | Size | At that size | At ten times it | Ratio of time | Ratio of memory |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, (make, size, unit) in INPUTS.items():
            small, large = (cost(make(Path(folder, "input"), k * size)) for k in (1, 10))
            costs = [
                f"{seconds:.3f} s, {megabytes:.1f} MB" for seconds, megabytes in (small, large)
            ]
            ratios = [f"{after / before:.1f}" for before, after in zip(small, large, strict=True)]
            print("| " + " | ".join([name, f"{size:,} {unit}", *costs, *ratios]) + " |", flush=True)


if __name__ == "__main__":
    main()
