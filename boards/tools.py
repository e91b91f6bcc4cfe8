"""Find and run outside programs: the user's own where there are any, else the ones from pip."""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib.metadata import entry_points
from pathlib import Path

from sim.errors import ToolError

INSTALL = "install the `boards` extra (in a checkout: pip install '.[boards]')"
_OTHER_NAMES = {"nextpnr-himbaechel-gowin": ["nextpnr-himbaechel"]}


def _native(name: str) -> list[str] | None:
    variable = name.upper().replace("-", "_")
    if chosen := os.environ.get(variable):
        if not (found := shutil.which(chosen)):
            raise ToolError(f"{chosen}, which {variable} names, is missing")
        return [os.path.abspath(found)]
    found = next(filter(None, map(shutil.which, [name, *_OTHER_NAMES.get(name, ())])), None)
    return [os.path.abspath(found)] if found else None


def find_tool(name: str) -> list[str]:
    """The command for a tool. Pip's copies are found even if their folder is not on PATH."""
    if native := _native(name):
        return native
    for script in (f"yowasp-{name}", name):
        for entry in entry_points(group="console_scripts", name=script):
            start = f"import sys; from {entry.module} import {entry.attr} as run; sys.exit(run())"
            return [sys.executable, "-P", "-c", start]
    raise ToolError(f"{name} is missing: {INSTALL}")


def find_programmer(command: str) -> list[str]:
    name, *flags = command.split()
    if not (native := _native(name)):
        raise ToolError(f"{name}, which programs this board, is not on PATH; install it")
    return [*native, *flags]


def call(command: Sequence[str], folder: Path) -> str | None:
    """Run a tool in a folder; gives its complaint if it fails.

    Name files relative to the folder, as YoWASP's tools cannot see the system's temporary one.
    """
    done = subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if not done.returncode:
        return None
    lines = [line.strip() for line in (done.stdout + done.stderr).splitlines() if line.strip()]
    errors = [line for line in lines if "ERROR" in line] or lines[-1:]
    return errors[0][:300] if errors else f"exit status {done.returncode}"
