"""Compile a core for a simulator.

This calls the compilers itself, where cocotb's runner would call make. So paths may hold spaces,
and Verilator's runtime, which takes longer to compile than most decoders, is cached.
"""

import contextlib
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hdl_tests.simulators import find_cxx, find_verilator
from sim.common.errors import InputError, ToolError
from sim.common.files import write_atomically
from sim.ports import CodeChoice, FrameRequest

WAVES = "dump.vcd"
_PORTS = ("clk", "rst", "idle", *FrameRequest._fields, *CodeChoice._fields, "s_axi*", "m_axis_*")


def call_compiler(
    command: Sequence[str], folder: Path, env: Mapping[str, str] | None = None
) -> str | None:
    """Returns its first complaint if it fails."""
    done = subprocess.run(
        command, cwd=folder, env=env, capture_output=True, text=True, errors="replace", check=False
    )
    if not done.returncode:
        return None
    lines = (done.stderr + done.stdout).splitlines() or [f"exit status {done.returncode}"]
    return next((line for line in lines if "error" in line.lower()), lines[0]).strip()


def top_module(verilog: bytes, expected: str, source: str) -> str:
    """The expected name, unless the file lacks it and has one module with a core's ports."""
    headers = re.findall(r"^\s*module\s+(\w+)([^;]*);", verilog.decode("latin-1"), re.M | re.A)
    cores = [name for name, ports in headers if "s_axis_tdata" in ports]
    if expected in dict(headers):
        return expected
    if len(cores) != 1:
        raise InputError(f"{source} has no module named {expected}")
    return str(cores[0])


def _compile_unit(folder: Path, name: str, sources: Sequence[Path], flags: Sequence[str]) -> None:
    """Compile the sources as one unit, which reads the headers only once."""
    (folder / f"{name}.cpp").write_text("")
    includes = [word for source in sources for word in ("-include", str(source))]
    include = find_verilator().include
    common = ["-std=c++17", "-w", "-pthread", "-Iobj", f"-I{include}", f"-I{include / 'vltstd'}"]
    command = [*find_cxx(), *common, *flags, *includes, "-c", f"{name}.cpp", "-o", f"{name}.o"]
    if complaint := call_compiler(command, folder):
        raise ToolError(f"the C++ compiler failed: {complaint}")


def _runtime(folder: Path) -> None:
    include = find_verilator().include
    parts = ("", "_threads", "_dpi", "_vpi", "_vcd_c")
    sources = [include / f"verilated{part}.cpp" for part in parts]
    version = subprocess.run([*find_cxx(), "--version"], capture_output=True, check=False).stdout
    identity = [version, repr((find_cxx(), parts, platform.machine())).encode()]
    identity += [path.read_bytes() for path in (include / "verilated_config.h", *sources)]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    cached = Path(
        home, "qclift", f"verilated-{hashlib.sha256(b''.join(identity)).hexdigest()[:16]}"
    )
    with contextlib.suppress(OSError):
        content = cached.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            (folder / "runtime.o").write_bytes(content[32:])
            return
    _compile_unit(folder, "runtime", sources, ["-O1"])
    content = (folder / "runtime.o").read_bytes()
    with contextlib.suppress(InputError):
        write_atomically(cached, hashlib.sha256(content).digest() + content)


def verilate(
    folder: Path,
    top: str,
    source: str,
    *,
    cocotb: bool,
    waves: bool,
    main: Path | None = None,
    flags: Sequence[str] = (),
    objects: Sequence[str] = (),
) -> list[str]:
    """Build `source` with cocotb's main program, `main` or the harness; returns the command."""
    verilator = find_verilator()
    shutil.rmtree(folder / "obj", ignore_errors=True)
    command = [verilator.program, "--cc", "--prefix", "Vtop", "-Mdir", "obj"]
    command += ["--top-module", top, "--timescale", "1ns/1ps", "--no-timing", "-O3"]
    command += ["-Wno-fatal", "-Wno-lint", "-Wno-style", "--output-split-cfuncs", "2000"]
    command += ["--trace-vcd", "--trace-max-width", "65536"] * waves
    if cocotb:
        # Exposing only the ports leaves Verilator free to optimise the rest.
        rules = "".join(f'public_flat_rw -module "{top}" -var "{port}"\n' for port in _PORTS)
        (folder / "ports.vlt").write_text(f"`verilator_config\n{rules}")
        command += ["--vpi", "ports.vlt"]
    if complaint := call_compiler([*command, source], folder, verilator.environment):
        raise InputError(f"Verilator cannot compile {source}: {complaint}")

    main = main or Path(__file__).with_name("harness.cpp")
    libraries = ["-Wl,-U,__Z15vl_time_stamp64v"] if sys.platform == "darwin" else []
    if cocotb:
        from cocotb_tools import config

        main = config.share_dir / "lib" / "verilator" / "verilator.cpp"
        libraries += [f"-L{config.libs_dir}", "-Xlinker", "-rpath", "-Xlinker"]
        libraries += [str(config.libs_dir), "-lcocotbvpi_verilator"]
    sources = [*sorted((folder / "obj").glob("*.cpp")), main]
    with ThreadPoolExecutor(1) as pool:
        runtime = pool.submit(_runtime, folder)
        effort = ["-O0", "-DVM_TRACE=1"] if waves else ["-O1"]
        _compile_unit(folder, "design", sources, [*effort, *flags])
        runtime.result()
    link = [
        *find_cxx(),
        "design.o",
        "runtime.o",
        *objects,
        *libraries,
        "-pthread",
        "-o",
        "simulation",
    ]
    if complaint := call_compiler(link, folder):
        raise ToolError(f"the linker failed: {complaint}")
    return [str(folder / "simulation"), *["--trace"] * (waves and cocotb)]


def icarus(folder: Path, top: str, source: str, *, waves: bool) -> list[str]:
    from cocotb_tools import config

    command = ["iverilog", "-g2005", "-o", "simulation.vvp", "-s", top, source]
    if waves:
        dump = f'initial begin $dumpfile("{WAVES}"); $dumpvars(0, {top}); end'
        (folder / "waves.v").write_text(f"module qclift__waves; {dump} endmodule\n")
        command += ["-s", "qclift__waves", "waves.v"]
    if complaint := call_compiler(command, folder):
        raise InputError(f"Icarus cannot compile {source}: {complaint}")
    return ["vvp", "-n", "-m", config.lib_entry("vpi", "icarus"), "simulation.vvp"]
