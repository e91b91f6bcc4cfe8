"""Nests the checkout's other packages under `gen` in the wheel.

FPGA projects have a `sim` and a `boards` of their own, which ours must neither hide nor need.
"""

import ast
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

HOME, NESTED = "gen", ("sim", "hdl_tests", "boards")


def nest_imports(source: bytes, name: str) -> bytes:
    """`from sim...` becomes `from gen.sim...`, and every line keeps its number."""
    lines = source.splitlines(keepends=True)
    for node in ast.walk(ast.parse(source, name)):
        if isinstance(node, ast.Import):
            if any(alias.name.split(".")[0] in NESTED for alias in node.names):
                raise ValueError(f"{name}:{node.lineno}: write this as `from ... import ...`")
        elif isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] in NESTED:
            old, new = f"from {node.module} ", f"from {HOME}.{node.module} "
            lines[node.lineno - 1] = lines[node.lineno - 1].replace(old.encode(), new.encode(), 1)
    return b"".join(lines)


class NestingHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._staging = Path(tempfile.mkdtemp(prefix="qclift-wheel-"))
        if version == "editable":
            return
        for package in (HOME, *NESTED):
            place = self._staging / HOME / ("" if package == HOME else package)
            caches = shutil.ignore_patterns("__pycache__")
            shutil.copytree(Path(self.root, package), place, ignore=caches)
        for file in self._staging.rglob("*.py"):
            file.write_bytes(nest_imports(file.read_bytes(), str(file.relative_to(self._staging))))
        build_data["force_include"][str(self._staging / HOME)] = HOME

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._staging)
