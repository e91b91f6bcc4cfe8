"""From `--port` to a connected board, real or simulated."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from boards import simulated
from boards.catalogue import TOP
from boards.host import Host
from boards.link import Connection
from boards.plan import Plan
from gen.store.build_dir import Build
from hdl_tests.compile import verilate
from sim.common.errors import InputError
from sim.common.progress import Progress

SIMULATED = "sim"
_SOURCE = "board.v"


def iteration_limit(build: Build, asked: int | None) -> int:
    most = build.spec.iteration_limit
    if asked is not None and asked not in range(most + 1):
        raise InputError(f"this decoder runs from 0 to {most} iterations, not {asked!r}")
    return most if asked is None else int(asked)


def compile_board(plan: Plan, folder: Path) -> list[str]:
    """The program that `boards.simulated.serving` runs."""
    (folder / _SOURCE).write_bytes(simulated.simulated_verilog(plan))
    return verilate(folder, TOP, _SOURCE, cocotb=False, waves=False, main=simulated.HARNESS)


@contextmanager
def connect(plan: Plan, port: str, baud: int, timeout: float, progress: Progress) -> Iterator[Host]:
    if not 0 < timeout < math.inf or baud < 1:
        raise InputError(f"the time-out and the baud rate must be positive, not {timeout}, {baud}")
    with ExitStack() as stack:
        if port == SIMULATED:
            progress("Compiling the board for Verilator", None)
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="qclift-"))
            port = stack.enter_context(simulated.serving(compile_board(plan, Path(folder))))
        yield Host(stack.enter_context(closing(Connection(port, baud=baud, timeout=timeout))), plan)
