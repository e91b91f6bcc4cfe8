"""Find and run outside programs: those that a variable names, else pip's, else those on PATH."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import NamedTuple

from sim.common.errors import ToolError

INSTALL = "install the `boards` extra (in a checkout: pip install '.[boards]')"
_OTHER_NAMES = {"nextpnr-himbaechel-gowin": ["nextpnr-himbaechel"]}
_LEAST_YOSYS = (0, 71)
"""The oldest that was tried. Some older ones map Gowin designs to cells that nextpnr dropped."""
_LAST_LINES = 3


class Tool(NamedTuple):
    command: tuple[str, ...]
    version: str = ""
    compiles_itself: bool = False

    def call(
        self, arguments: Sequence[str], folder: Path, seconds: float | None = None
    ) -> str | None:
        """Run it in a folder; gives its complaint if it fails, or `TimeoutError` after `seconds`.

        Name files relative to the folder, as YoWASP's tools cannot see the system's temporary one.
        """
        if self.compiles_itself:
            _compile_alone(self.command)
        try:
            done = _run([*self.command, *arguments], folder, seconds)
        except subprocess.TimeoutExpired:
            raise TimeoutError from None
        if not done.returncode:
            return None
        text = re.sub(r"\x1b\[[\d;]*m", "", done.stdout)
        lines = [line.strip()[:300] for line in text.splitlines() if line.strip()]
        # A programmer marks no line, and gives the cause before its last words.
        errors = [line for line in lines if "ERROR" in line][:1] or lines[-_LAST_LINES:]
        return " / ".join(errors) or f"exit status {done.returncode}"


def _run(
    command: Sequence[str], folder: Path | None = None, seconds: float | None = None
) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=seconds,
    )


def _cache_lock() -> AbstractContextManager[object]:
    from filelock import FileLock
    from platformdirs import user_cache_dir

    folder = Path(os.environ.get("YOWASP_CACHE_DIR") or user_cache_dir("YoWASP", appauthor=False))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return FileLock(folder / "qclift.lock").acquire()
    except OSError:
        return nullcontext()  # Nor can the tool write there.


@cache
def _compile_alone(command: tuple[str, ...]) -> None:
    """A first run rewrites YoWASP's cache in place, which crashes any other that has it open."""
    with _cache_lock():
        _run([*command, "--version"])


def _variable(name: str) -> str:
    return name.upper().replace("-", "_")


def _named(name: str) -> str | None:
    if not (chosen := os.environ.get(_variable(name))):
        return None
    if not (found := shutil.which(chosen)):
        raise ToolError(f"{chosen}, which {_variable(name)} names, is missing")
    return os.path.abspath(found)


def _on_path(name: str) -> str | None:
    found = next(filter(None, map(shutil.which, [name, *_OTHER_NAMES.get(name, ())])), None)
    return found and os.path.abspath(found)


def _from_pip(name: str) -> Tool | None:
    """Found even if pip's folder is not on PATH."""
    for script in (f"yowasp-{name}", name):
        for entry in entry_points(group="console_scripts", name=script):
            start = f"import sys; from {entry.module} import {entry.attr} as run; sys.exit(run())"
            version = f"{entry.dist.name} {entry.dist.version}" if entry.dist else "unknown"
            return Tool((sys.executable, "-P", "-c", start), version, script != name)
    return None


def _native(path: str) -> Tool:
    done = _run([path, "--version"])
    lines = done.stdout.strip().splitlines()
    return Tool((path,), lines[0][:200] if lines and not done.returncode else "unknown")


def find_tool(name: str) -> Tool:
    if named := _named(name):
        return _native(named)
    if installed := _from_pip(name):
        return installed
    if not (path := _on_path(name)):
        raise ToolError(f"{name} is missing: {INSTALL}")
    tool = _native(path)
    number = re.match(r"Yosys (\d+)\.(\d+)", tool.version)
    if number and (int(number[1]), int(number[2])) < _LEAST_YOSYS:
        raise ToolError(
            f"{path} is {number[0]}, older than {'.'.join(map(str, _LEAST_YOSYS))}: {INSTALL}, "
            "or name it in the variable YOSYS to use it anyway"
        )
    return tool


def find_programmer(command: str) -> Tool:
    name, *flags = command.split()
    if not (path := _named(name) or _on_path(name)):
        raise ToolError(f"{name}, which programs this board, is not on PATH; install it")
    return Tool((path, *flags))
