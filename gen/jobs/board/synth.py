"""`synth`: from a build directory to a bitstream for a board."""

import hashlib
import json
import os
import tempfile
from pathlib import Path
from typing import Any

from boards.catalogue import TOP, board_named
from boards.flow import LOGS, Flow
from boards.project import Project, clock_for
from boards.protocol import DEFAULT_BAUD
from boards.sizing import most_units
from boards.tools import find_programmer
from gen.jobs.board import fit
from gen.jobs.board.plan import plan_for
from gen.jobs.board.report import datasheet_section, target_note, throughput
from gen.store.build_dir import Build, open_build
from sim.common.errors import InputError, ToolError
from sim.common.files import parsed_json
from sim.common.progress import Progress, silent

FORMAT = 1
REPORT = "report.json"


def _implement(
    build: Build, project: Project, flow: Flow, sources: dict[str, bytes], progress: Progress
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Run the tools; gives what they found, and the files to keep."""
    family = project.board.family
    with tempfile.TemporaryDirectory(prefix="qclift-") as scratch:
        folder = Path(scratch)
        for name, content in sources.items():
            (folder / name).write_bytes(content)
        progress("Synthesising (on its first run, Yosys compiles itself for two minutes)", None)
        used = flow.synthesise(folder)
        fit.check_synthesised(build, project, used.whole)
        found: dict[str, Any] = used.whole._asdict() | {"decoder": used.decoder._asdict()}
        found |= {"fmax_mhz": None, "timing_met": None, "utilisation": None}
        kept = {} if family.route else dict(sources)
        if family.route:
            progress("Placing and routing", None)
            if (routed := flow.route(folder)) is None:
                raise fit.refusal(build, project, used.whole, "nextpnr cannot place")
            met = routed.fmax_mhz >= project.mhz
            found |= routed._asdict() | {"timing_met": met}
            if met:
                progress("Packing the bitstream", None)
                kept[family.bitstream] = flow.pack(folder)
        kept |= {name: (folder / name).read_bytes() for name in LOGS if (folder / name).exists()}
    return found, kept


def _earlier(build: Build, place: str, recipe: str, bitstream: str) -> dict[str, Any] | None:
    """The report of a run on the very same inputs, if its bitstream is still there."""
    if not (build.folder.owns(place + REPORT) and build.folder.owns(place + bitstream)):
        return None
    report: dict[str, Any] = parsed_json((build.path / place / REPORT).read_bytes())
    return report if (report["format"], report["recipe"]) == (FORMAT, recipe) else None


def synth(
    directory: str | os.PathLike[str],
    *,
    board: str,
    mhz: float | None = None,
    baud: int = DEFAULT_BAUD,
    noise_units: int | None = None,
    encoder: bool = False,
    program: bool = False,
    seed: int = 0,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Put the build's `decoder.v`, a serial link and a tester on a board; gives the report.

    With `encoder`, its `encoder.v` goes there too.

    Missed timing raises nothing: `timing_met` is false, and there is no bitstream. A board with
    no open tools gets a Vivado project, with `fmax_mhz`, `timing_met` and `bitstream` all None.
    """
    build, chosen = open_build(directory), board_named(board)
    family, place = chosen.family, f"boards/{board}{build.tag}/"
    if program and not family.route:
        raise InputError(f"--program needs a bitstream, which for {board} only Vivado can make")
    programmer = find_programmer(chosen.programmer) if program else None
    plan = plan_for(build, noise_units, most_units(chosen), encoder=encoder)
    clock = clock_for(chosen, chosen.mhz if mhz is None else mhz)
    project = Project(plan=plan, board=chosen, clock=clock, baud=baud)
    fit.check_estimate(build, project)
    flow = Flow(project, seed)
    progress("Writing the board's top", None)
    sources = project.files()
    products = [REPORT, *LOGS, *([family.bitstream] if family.route else sources)]
    build.folder.check_writable(place + name for name in products)

    versions = {name: tool.version for name, tool in flow.tools.items()}
    inputs = repr((sorted(sources.items()), flow.steps, flow.script(), versions))
    recipe = hashlib.sha256(inputs.encode()).hexdigest()
    if not (report := _earlier(build, place, recipe, family.bitstream)):
        found, kept = _implement(build, project, flow, sources, progress)
        report = {
            "format": FORMAT,
            "board": board,
            "fingerprint": plan.fingerprint.hex(),
            "recipe": recipe,
            "tools": versions,
            "clock_mhz": project.mhz,
            "baud": baud,
            "noise_units": plan.units,
            "encoder": plan.encoder_core.fingerprint.hex() if plan.encoder_core else None,
            **found,
            "available": chosen.capacity._asdict(),
            "throughput": throughput(build, project),
        }
        kept[REPORT] = (json.dumps(report, indent=1) + "\n").encode()
        # The report goes first and comes back last, so it never vouches for another bitstream.
        build.folder.discard(place + name for name in products)
        build.folder.write({place + name: content for name, content in kept.items()})
    build.set_section(
        f"board-{board}{build.tag}", datasheet_section(report) + target_note(build, project)
    )

    folder, made = build.path / place, bool(report["timing_met"])
    if programmer and made:
        progress("Programming the board", None)
        if complaint := programmer.call([family.bitstream], folder):
            raise ToolError(f"{Path(programmer.command[0]).name} failed: {complaint}")
    return report | {
        "bitstream": str(folder / family.bitstream) if made else None,
        "project": None if family.route else str(folder / f"{TOP}.tcl"),
        "programmed": bool(programmer and made),
    }
