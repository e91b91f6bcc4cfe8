"""On first use, another process compiles into numba's cache what a build needs last."""

import os
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from gen.codes.code import Code
from gen.design.structure import growth
from gen.design.structure.hunt import hunt
from gen.design.threads import in_background
from gen.design.work import SECOND, Work
from gen.hdl.export.verilog import warm_up_yosys
from gen.hdl.size.packing import lut_outputs
from sim.runs.workers import available_cores


def _is_first_use() -> bool:
    written = Path(growth.__file__).stat().st_mtime
    saved = Path(growth.cache_folder()).glob("growth.*.nbi")
    return not any(file.stat().st_mtime >= written for file in saved)


def _run_elsewhere() -> None:
    home = str(Path(__file__).parents[3])
    paths = os.pathsep.join(filter(None, [home, os.environ.get("PYTHONPATH")]))
    with suppress(OSError):
        subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            env=os.environ | {"PYTHONPATH": paths},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=False,
        )


@cache
def compile_ahead() -> None:
    """It returns at once. If it fails, the build compiles what it needs by itself."""
    if not _is_first_use():
        return
    warm_up_yosys()
    if available_cores() > 1:
        in_background(_run_elsewhere)


if __name__ == "__main__":
    hunt(Code.from_exponents([[0, 0, 0, 0], [0, 1, 3, 7]], Z=11), Work(SECOND / 50))
    lut_outputs(np.zeros((2, 3), int), np.zeros(1, int))
