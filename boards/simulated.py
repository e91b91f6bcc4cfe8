"""A board that is not there: the Verilated top behind a pseudo-terminal."""

import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from amaranth.back import verilog

from boards.catalogue import TOP
from boards.gateware.top import Top
from boards.gateware.uart import LEAST_DIVISOR
from boards.plan import Plan
from sim.common.errors import ToolError

HARNESS = Path(__file__).with_name("uart_harness.cpp")
NOMINAL_CLOCK_HZ = 20_000
"""What the simulated top reports. Time-outs go by it, so it is on the slow side."""


def simulated_verilog(plan: Plan) -> bytes:
    """The cores and the top around them, `TOP`, with a quick UART."""
    top = verilog.convert(Top(plan, NOMINAL_CLOCK_HZ, LEAST_DIVISOR), name=TOP, emit_src=False)
    return b"\n".join([*plan.sources.values(), str(top).encode()])


@contextmanager
def serving(program: Sequence[str]) -> Iterator[str]:
    """Run `simulated_verilog`, compiled with `HARNESS`; gives the name of its serial port."""
    if not hasattr(os, "openpty"):
        raise ToolError("--port sim needs pseudo-terminals: use Linux, macOS or WSL")
    import tty

    board_end, host_end = os.openpty()
    try:
        tty.setraw(host_end)
        # In its own session it outlives Ctrl-C, so the host can still stop it in good order.
        command = [*program, str(LEAST_DIVISOR)]
        board = subprocess.Popen(command, stdin=board_end, stdout=board_end, start_new_session=True)
    except BaseException:
        os.close(host_end)
        raise
    finally:
        os.close(board_end)
    try:
        yield os.ttyname(host_end)
    finally:
        board.kill()
        board.wait()
        os.close(host_end)
