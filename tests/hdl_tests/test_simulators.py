"""Installing and verifying where pip has no Verilator."""

import importlib.util
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import gen
from hdl_tests.simulators import choose_tools, find_verilator

ROOT = Path(__file__).resolve().parents[2]


def choose_simulator(wanted):
    return choose_tools(wanted, None, False)[0]


@pytest.mark.parametrize(
    ("system", "machine", "required"),
    [
        ("linux", "x86_64", "cocotb cocotbext-axi verilator"),
        ("darwin", "arm64", "cocotb cocotbext-axi verilator"),
        ("linux", "aarch64", ""),
        ("darwin", "x86_64", "cocotb cocotbext-axi"),
        ("win32", "AMD64", "cocotb cocotbext-axi"),
    ],
)
def test_a_tool_is_required_only_where_it_has_a_wheel_that_works(system, machine, required):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    there = {"sys_platform": system, "platform_machine": machine}
    marked = [r.name for r in map(Requirement, listed) if r.marker and r.marker.evaluate(there)]
    assert marked == required.split()


def test_without_cocotb_verify_runs_the_compiled_bench_or_says_what_to_install(tmp_path):
    core = shutil.copytree(ROOT / "tests/stored/format-1/core", tmp_path / "core")
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['cocotb', 'cocotb_tools', 'cocotbext']));"
        "import gen; print(gen.verify('core', frames=8)['bench']);"
        "gen.verify('core', bench='cocotb')"
    )
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=core.parent, capture_output=True, text=True)
    assert done.stdout == "compiled\n"
    assert "ToolError: cocotb is missing: pip install" in done.stderr


@pytest.fixture
def install(monkeypatch, tmp_path):
    """A machine without the wheel, whose path has only what `install(name, script)` puts there."""
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name, *a: name != "verilator" and find_spec(name, *a)
    )
    (folder := tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.delenv("CXX", raising=False)

    def put(name, script=""):
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)

    return put


def test_without_the_wheel_it_takes_a_new_verilator_on_the_path_or_else_icarus(install, tmp_path):
    with pytest.raises(gen.ToolError, match=r"Verilator 5\.036 or later on the path, or install"):
        choose_simulator(None)
    install("g++")
    install("verilator", f"echo '{tmp_path}'")
    with pytest.raises(gen.ToolError, match="without its headers"):
        choose_simulator(None)
    (header := tmp_path / "include" / "verilated_config.h").parent.mkdir()
    header.write_text('#define VERILATOR_VERSION "5.006 2023-01-22"\n')
    with pytest.raises(gen.ToolError, match=r"verilator is Verilator 5\.006"):
        choose_simulator(None)
    install("iverilog")
    install("vvp")
    assert choose_simulator(None) == "icarus"
    with pytest.raises(gen.ToolError, match="choose it with --simulator"):
        choose_simulator("verilator")
    header.write_text('#define VERILATOR_VERSION "5.040 2025-08-30"\n')
    assert choose_simulator(None) == "verilator"
    assert find_verilator().include == header.parent


def test_on_windows_it_takes_icarus_or_says_what_to_use(install, monkeypatch):
    icarus = {"iverilog", "vvp"}
    monkeypatch.setattr(shutil, "which", lambda name: name if name in icarus else None)
    monkeypatch.setattr(sys, "platform", "win32")
    assert choose_simulator(None) == "icarus"
    icarus.clear()
    with pytest.raises(gen.ToolError, match="Windows: run qclift in WSL, or install Icarus"):
        choose_simulator(None)


@pytest.mark.slow
def test_a_verilator_on_the_path_verifies(install, monkeypatch, tmp_path):
    import verilator

    root = Path(verilator.__file__).parent
    install("verilator", f'VERILATOR_ROOT="{root}" exec "{root}/bin/verilator_bin" "$@"')
    monkeypatch.setenv("PATH", os.pathsep.join([os.environ["PATH"], os.defpath]))
    monkeypatch.delattr(os, "uname")
    core = shutil.copytree(ROOT / "tests/stored/format-1/core", tmp_path / "core")
    report = gen.verify(core, frames=16, bench="compiled")
    assert (report["simulator"], report["mismatches"]) == ("verilator", 0)
