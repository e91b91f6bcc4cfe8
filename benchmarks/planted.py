"""Plant a weakness in a long code, and see whether `fer --floor` owns up to it.

python -m benchmarks.planted [CASE ...]

The bound for a codeword is proved. That for a trapping set is the lower end of a simulation that
is told where the set is, and that shares no code with the estimators.
"""

import argparse
import math
import time
import warnings
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse, stats

import gen
from sim.channel import channels
from sim.model import Model

SPEC = gen.DecoderSpec(rule="min-sum", llr_bits=5, message_bits=5, scale=0.625, iterations=20)
SOFT = gen.DecoderSpec(
    rule="min-sum", llr_bits=5, message_bits=5, llr_step=0.75, offset=1, iterations=20
)
MOST_SECONDS, FACTOR, LEAST_CLOSE = 600, 3, 0.9


class Case(NamedTuple):
    rows: int
    columns: int
    Z: int
    a: int
    b: int
    channel: str
    x: float


CASES = [
    Case(4, 36, 1021, 8, 0, "bsc", 0.002),
    Case(4, 36, 1021, 8, 2, "awgn", 5.5),
    Case(3, 30, 601, 8, 2, "bsc", 0.0005),
    Case(4, 36, 499, 10, 0, "awgn", 5.0),
    Case(4, 36, 251, 8, 2, "bsc", 0.001),
    Case(4, 36, 251, 8, 0, "awgn", 5.5),
    Case(4, 16, 563, 10, 0, "bsc", 0.005),
    Case(3, 6, 1499, 10, 2, "awgn", 3.0),
    Case(3, 6, 751, 10, 0, "bsc", 0.01),
    Case(3, 6, 751, 12, 0, "awgn", 3.0),
    Case(4, 16, 283, 8, 2, "bsc", 0.005),
    Case(4, 16, 283, 10, 2, "awgn", 4.5),
    Case(3, 12, 337, 8, 0, "bsc", 0.002),
    Case(3, 12, 337, 6, 2, "awgn", 5.0),
    Case(3, 6, 337, 8, 2, "bsc", 0.01),
    Case(3, 6, 337, 8, 0, "awgn", 4.0),
    Case(4, 8, 251, 12, 0, "bsc", 0.015),
    Case(4, 8, 251, 8, 2, "awgn", 4.0),
    Case(4, 20, 101, 6, 2, "bsc", 0.002),
    Case(4, 20, 101, 6, 0, "awgn", 6.0),
]


def host(case: Case, rng: np.random.Generator) -> gen.Code:
    """A random array of circulants without 4-cycles."""
    table = np.zeros((case.rows, 0), int)
    while table.shape[1] < case.columns:
        column = rng.integers(case.Z, size=(case.rows, 1))
        if np.diff(np.sort((table - column) % case.Z, axis=0), axis=0).all():
            table = np.hstack([table, column])
    return gen.Code.from_exponents(table, Z=case.Z)


def plant(case: Case, seed: int) -> tuple[gen.Code, np.ndarray]:
    """The host with an (a,b) set of new columns on random checks, and with all columns shuffled."""
    rng = np.random.default_rng(seed)
    graph = host(case, rng).graph
    while not nx.is_connected(
        shape := nx.random_regular_graph(case.rows, case.a, int(rng.integers(1 << 30)))
    ):
        pass
    cut = sorted(nx.maximal_matching(shape))[: case.b // 2]
    groups = [edge for edge in shape.edges if edge not in cut] + [
        (v,) for edge in cut for v in edge
    ]
    checks = rng.choice(graph.m, len(groups), replace=False)
    rows = np.r_[graph.edge_check, np.repeat(checks, [*map(len, groups)])]
    columns = np.r_[graph.edge_variable, graph.n + np.concatenate(groups)]
    place = rng.permutation(graph.n + case.a)
    matrix = sparse.csr_array((np.ones(len(rows), np.uint8), (rows, place[columns])))
    return gen.load_code(matrix), place[graph.n :]


def _failures(
    code: gen.Code, model: Model, llrs: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    words = code.encoder.random_codewords(8, rng)[np.arange(len(llrs)) % 8]
    return (model.decode(np.where(words, -llrs, llrs)).bits != words).any(axis=1)


def bound_on_bsc(code: gen.Code, members: np.ndarray, case: Case) -> float:
    model, rng, total = Model(code.graph, SPEC), np.random.default_rng(0), 0.0
    for errors in range(1, case.a + 1):
        wrong = rng.random((2048, code.n), np.float32) < case.x
        wrong[:, members] = rng.permuted(np.tile(np.arange(case.a) < errors, (2048, 1)), axis=1)
        failed = _failures(code, model, (1 - 2 * wrong.astype(np.int8)) * SPEC.hard_llr, rng).sum()
        rate = stats.beta.ppf(0.005, failed, 2048 - failed + 1) if failed else 0
        total += rate * stats.binom.pmf(errors, case.a, case.x)
    return total


def bound_on_awgn(code: gen.Code, members: np.ndarray, case: Case) -> float:
    """By slices of the mean noise on the set."""
    model, rng, total = Model(code.graph, SOFT), np.random.default_rng(0), 0.0
    sigma = channels.noise_sigma(case.x, code.rate)
    for depth in np.arange(2, 12, 0.25):
        noise = rng.standard_normal((512, code.n), np.float32)
        along = stats.truncnorm.rvs(depth, depth + 0.25, size=(512, 1), random_state=rng)
        noise[:, members] += along / math.sqrt(case.a) - noise[:, members].mean(axis=1)[:, None]
        llrs = channels.quantise(SOFT, (1 - sigma * noise) * (2 / sigma**2))
        failed = _failures(code, model, llrs, rng).sum()
        rate = stats.beta.ppf(0.005, failed, 512 - failed + 1) if failed else 0
        total += rate * (stats.norm.sf(depth) - stats.norm.sf(depth + 0.25))
        if stats.norm.sf(depth + 0.25) < total / 100:
            break
    return total


def known_bound(code: gen.Code, members: np.ndarray, case: Case) -> float:
    if case.b:
        return (bound_on_bsc if case.channel == "bsc" else bound_on_awgn)(code, members, case)
    if case.channel == "awgn":
        return float(stats.norm.sf(math.sqrt(case.a) / channels.noise_sigma(case.x, code.rate)))
    return math.comb(case.a, case.a // 2) / 2 * (case.x * (1 - case.x)) ** (case.a // 2)


def main() -> None:
    warnings.simplefilter("ignore", gen.QcliftWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", type=int, metavar="CASE", help="default: all")
    numbers = parser.parse_args().cases or range(len(CASES))
    print("| Case | n | Planted | Point | Bound | Estimate | `high` | First cause | Seconds |")
    print("|--:|--:|---|---|--:|--:|--:|---|--:|")
    covered = close = quick = 0
    for number in numbers:
        case = CASES[number]
        code, members = plant(case, number)
        bound, began = known_bound(code, members, case), time.perf_counter()
        spec = SPEC if case.channel == "bsc" else SOFT
        # One frame to simulate, so that every point is estimated.
        settings = {"channel": case.channel, "points": [case.x], "max_frames": 1}
        (point,) = gen.fer(code, decoder=spec, floor=True, **settings)[0].points
        seconds = time.perf_counter() - began
        covered += point.estimate and 0 < bound <= point.high
        close += 0 < bound <= FACTOR * point.fer
        quick += seconds < MOST_SECONDS
        cause = f"{point.causes[0].name}, {point.causes[0].share:.0%}" if point.causes else ""
        print(
            f"| {number} | {code.n:,} | ({case.a},{case.b}) | {case.channel} {case.x:g} | "
            f"{bound:.1e} | {point.fer:.1e} | {point.high:.1e} | {cause} | {seconds:.0f} |",
            flush=True,
        )
    for what, count, least in (
        ("`high` is at or above the bound", covered, len(numbers)),
        (f"The estimate is above 1/{FACTOR} of it", close, LEAST_CLOSE * len(numbers)),
        (f"It takes under {MOST_SECONDS} s", quick, len(numbers)),
    ):
        print(f"{what} in {count} of {len(numbers)} cases{'' if count >= least else ': MISSED'}")


if __name__ == "__main__":
    main()
