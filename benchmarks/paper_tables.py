"""The paper's three examples beside `ies`, `search` and `random`, as Markdown tables.

python -m benchmarks.paper_tables --mackay 252.252.3.252

Each design is the one that `qclift build` makes with the same flags. MacKay's (504,252) matrix is
not shipped; without `--mackay` that example is left out.
"""

import argparse
import sys
import time
from typing import NamedTuple

from gen.codes.recipes import PAPER_IRREGULAR
from gen.design.analysis import Analysis
from gen.hdl.options import HardwareOptions
from gen.jobs.build.designer import Designer
from gen.markdown import markdown_table
from gen.report.datasheet import describe_j
from gen.store.load import load_code
from sim.decoder.spec import DecoderSpec

METHODS = ("ies", "search", "random")


class Example(NamedTuple):
    title: str
    rule: str
    reported: dict[int, str]
    """For each N tried here, the paper's girth and J, as far as it gives them."""


EXAMPLES = {
    "tanner": Example(
        "Tanner (155,64)",
        "gallager-b",
        {1: "g 8, J 3", 2: "g 8, J 4", 3: "g 8, J 4", 4: "g 8, J 4", 5: "g 10, J 5", 11: ""},
    ),
    "mackay": Example(
        "MacKay (504,252)",
        "gallager-b",
        {1: "g 6, J 3", 2: "g 6, J 3", 3: "g 8, J 4", 4: "g 8, J 4", 5: "g 8, J 4"}
        | {6: "g 10, J 5", 13: "", 14: ""},
    ),
    "irregular": Example(
        "Irregular (200,100)", "gallager-a", {1: "g 6, J 3", 13: "g 6, J 5", 31: ""}
    ),
}


def _cell(analysis: Analysis) -> str:
    flooding, layered = (analysis.guarantees[name].facts() for name in ("flooding", "layered"))
    count = f"{flooding.failures_found:,}" + ("" if flooding.n_j else "+")
    return f"g {analysis.girth}, J {describe_j(flooding)} ({describe_j(layered)}), {count}"


def _row(source: str, example: Example, N: int, seed: int, effort: float) -> list[str]:
    code, spec = load_code(source, seed=seed), DecoderSpec(rule=example.rule)
    cells, search_time = [], ""
    for method in METHODS if N > 1 else METHODS[:1]:
        designer = Designer(code, spec, HardwareOptions(), method, seed=seed, effort=effort)
        started = time.process_time()
        lifted = designer.design(N)
        if method == "search":
            search_time = f"{time.process_time() - started:.0f}"
        cells.append(_cell(designer.analyze(lifted, 1, method)))
        print(f"{example.title}, N = {N}, {method}: {cells[-1]}", file=sys.stderr, flush=True)
    return [str(N), example.reported[N], *(cells * 3)[:3], search_time]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mackay", metavar="FILE", help="MacKay's alist file 252.252.3.252")
    parser.add_argument("--only", choices=EXAMPLES)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1.0)
    args = parser.parse_args()
    sources = {"tanner": "tanner", "mackay": args.mackay, "irregular": PAPER_IRREGULAR}
    for name, example in EXAMPLES.items():
        if sources[name] and args.only in (None, name):
            rows = [
                _row(sources[name], example, N, args.seed, args.effort) for N in example.reported
            ]
            header = ["N", "Paper", *(f"`{method}`" for method in METHODS), "Search, CPU s"]
            print(f"### {example.title}, {example.rule}\n\n{markdown_table(header, rows)}\n")


if __name__ == "__main__":
    main()
