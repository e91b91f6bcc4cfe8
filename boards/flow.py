"""Synthesis, place and route, and packing, in a scratch folder."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from boards.catalogue import TOP, Family, Resources
from boards.project import Project
from boards.tools import find_tool
from sim.common.errors import ToolError

LOGS = ("yosys.log", "nextpnr.log")
_FULL = re.compile(r"unable to (place|find)|failed to expand|no bels remaining", re.IGNORECASE)


class Synthesised(NamedTuple):
    whole: Resources
    decoder: Resources


class Routed(NamedTuple):
    fmax_mhz: float
    utilisation: dict[str, dict[str, int]]
    """The sites that nextpnr `used` and has `available`, by their kind."""


def count_resources(family: Family, cells: Mapping[str, int]) -> Resources:
    total = np.zeros(3, int)
    for kind, count in cells.items():
        for pattern, each in family.cells.items():
            total += np.multiply(each, count) if re.fullmatch(pattern, kind) else 0
    return Resources(*total.tolist())


class Flow:
    """It finds its tools when it is made, so that a missing one is reported before any work."""

    def __init__(self, project: Project, seed: int) -> None:
        self._project = project
        board, family = project.board, project.board.family
        steps = {"synthesise": "yosys -q -l yosys.log synthesise.ys"}
        if family.route:
            steps["route"] = (
                f"{family.route.format(top=TOP)} {board.device_flags} --json netlist.json "
                f"--freq {project.mhz!r} --seed {seed} --timing-allow-fail "
                "--report timing.json --quiet --log nextpnr.log"
            )
            steps["pack"] = f"{family.pack} {board.pack_flags}"
        self.steps = {step: line.split() for step, line in steps.items()}
        self.tools = {words[0]: find_tool(words[0]) for words in self.steps.values()}

    def _run(self, step: str, folder: Path) -> None:
        tool, *arguments = self.steps[step]
        if complaint := self.tools[tool].call(arguments, folder):
            raise ToolError(f"{tool} failed: {complaint}")

    def script(self) -> str:
        """The decoder stays a module of its own until it has been counted."""
        family, decoder = self._project.board.family, self._project.plan.module
        # Otherwise synthesis would cut an encoder for several codes down to the one that is tested.
        encoder = self._project.plan.encoder_core
        whole = f"{decoder} {encoder.module}" if encoder and encoder.chosen.ports else decoder
        lines = [
            *(f"read_verilog {name}" for name in self._project.plan.sources),
            f"read_rtlil {TOP}.il" if family.route else f"read_verilog {TOP}.v",
            f"setattr -mod -set keep_hierarchy 1 {whole}",
            f"{family.synthesise} -top {TOP}",
            f"tee -q -o decoder.json stat -json {decoder}",
            f"setattr -mod -unset keep_hierarchy {whole}",
            "flatten",
            "delete t:$scopeinfo",
            "opt_clean",
            f"tee -q -o whole.json stat -json {TOP}",
            *["write_json netlist.json"] * bool(family.route),
        ]
        return "\n".join(lines) + "\n"

    def synthesise(self, folder: Path) -> Synthesised:
        (folder / "synthesise.ys").write_text(self.script())
        self._run("synthesise", folder)

        def counted(file: str, module: str) -> Resources:
            # With only one module selected, some versions of Yosys leave a comma at the end.
            text = re.sub(r",\s*}\s*$", "}", (folder / file).read_text())
            cells = json.loads(text)["modules"][f"\\{module}"]["num_cells_by_type"]
            return count_resources(self._project.board.family, cells)

        decoder = self._project.plan.module
        return Synthesised(counted("whole.json", TOP), counted("decoder.json", decoder))

    def route(self, folder: Path) -> Routed | None:
        """None if there is no room for the design."""
        try:
            self._run("route", folder)
        except ToolError as error:
            if _FULL.search(str(error)):
                return None
            raise
        report = json.loads((folder / "timing.json").read_text())
        if not report["fmax"]:
            raise ToolError("nextpnr reported no timing, so the clock cannot be checked")
        used = {kind: sites for kind, sites in report["utilization"].items() if sites["used"]}
        return Routed(min(clock["achieved"] for clock in report["fmax"].values()), used)

    def pack(self, folder: Path) -> bytes:
        self._run("pack", folder)
        return (folder / self._project.board.family.bitstream).read_bytes()
