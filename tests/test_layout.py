"""Imports flow one way, and the command line starts without the heavy ones."""

import ast
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

import gen

ROOT = Path(__file__).resolve().parents[1]
OURS = ("gen", "sim", "hdl_tests", "boards")
MAY_IMPORT = {
    "sim": (),
    "gen.codes": ("sim",),
    "gen.design": ("gen.codes", "sim"),
    "gen.hdl": ("gen.codes", "gen.markdown", "gen.version", "sim"),
    "hdl_tests": ("sim",),
    "boards": ("sim",),
}


# In each package, a part may import only itself and the parts on earlier rungs.
LADDERS = {
    "gen": [
        "version markdown page",
        *("codes", "design hdl", "store", "report", "jobs", "cli", "__main__"),
    ],
    "gen.design": [
        "work threads facts journal",
        "structure protograph",
        "harm",
        "proof",
        "lifting tuning estimator",
        "analysis drafting",
    ],
    "gen.hdl": [
        *(
            "keywords",
            "options",
            "facts",
            "order",
            "parts",
            "program",
            "parallel serial",
            "framing",
        ),
        *("encoder engines", "decoder", "sets", "estimate size", "ordering export"),
    ],
    "sim": [
        *(
            "common",
            "decoder",
            "channel encoder",
            "kernels",
            "model results failures ports registers",
        ),
        *("runs", "floor"),
    ],
    "gen.codes.formats": ["containers", "frames", "matrices"],
    "gen.jobs": [
        "codes packet packet_reception protograph reception soundness",
        "analyze convert encode decode",
        "build",
        "fer",
        "verify",
        "board",
    ],
}


def imports(place):
    for source in place.rglob("*.py") if place.is_dir() else [place.with_suffix(".py")]:
        for node in ast.walk(ast.parse(source.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_before_it(package):
    allowed = tuple(f"{name}." for name in (package, *MAY_IMPORT[package]))
    ours = [name for name in imports(ROOT.joinpath(*package.split("."))) if name.startswith(OURS)]
    assert ours
    assert [name for name in ours if not name.startswith(allowed)] == []


@pytest.mark.parametrize("package", LADDERS)
def test_a_part_imports_only_those_below_it(package):
    folder = ROOT.joinpath(*package.split("."))
    rung = {part: k for k, parts in enumerate(LADDERS[package]) for part in parts.split()}
    assert {path.stem for path in folder.iterdir()} - {"__init__", "__pycache__"} == set(rung)
    for part in rung:
        inside = [name for name in imports(folder / part) if name.startswith(f"{package}.")]
        used = {name.removeprefix(f"{package}.").split(".")[0] for name in inside} - {part}
        assert [other for other in used if rung[other] >= rung[part]] == [], part


def sources():
    return [path for package in OURS for path in (ROOT / package).rglob("*.py")]


def test_no_modules_import_each_other_in_a_circle():
    names = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in sources()}
    graph = nx.DiGraph(
        (name, module)
        for name, path in names.items()
        for used in imports(path)
        for module in {used, used.rpartition(".")[0]} & names.keys()
    )
    assert graph.has_edge("sim.decoder.spec", "sim.decoder.rules")
    assert next(nx.simple_cycles(graph), None) is None


def test_no_public_class_name_means_two_things():
    names = [
        name
        for path in sources()
        for name in re.findall(r"^class ([A-Z]\w*)", path.read_text(), re.M)
    ]
    assert [name for name, count in Counter(names).items() if count > 1] == []


def test_nothing_asks_the_flags_that_are_kept_for_users():
    asks = re.compile(r"\.is_gallager|\.is_fixed_point|\.is_protograph")
    assert [path.name for path in sources() if asks.search(path.read_text())] == []


@pytest.mark.parametrize(
    ("flag", "expected"), [("--help", "examples:"), ("--version", f"qclift {gen.__version__}")]
)
def test_help_and_version_load_no_heavy_library(flag, expected):
    command = [sys.executable, "-X", "importtime", "-m", "gen", flag]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert expected in done.stdout
    assert "argparse" in loaded
    assert not loaded & {"numpy", "numba", "amaranth", "matplotlib", "scipy", "galois"}
