"""Imports flow one way, and the command line starts without the heavy ones."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import gen

ROOT = Path(__file__).resolve().parents[1]
OURS = ("gen", "sim", "hdl_tests", "boards")
MAY_IMPORT = {
    "sim": (),
    "gen.codes": ("sim",),
    "gen.design": ("gen.codes", "sim"),
    "gen.hdl": ("gen.codes", "gen.version", "sim"),
    "hdl_tests": ("sim",),
    "boards": ("sim",),
}


def imports(folder):
    for source in folder.rglob("*.py"):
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


def test_jobs_know_nothing_of_the_command_line():
    assert [name for name in imports(ROOT / "gen" / "jobs") if name.startswith("gen.cli")] == []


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
