"""Run frames through a core's Verilog, and compare what comes out with the model."""

import contextlib
import os
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar
from xml.etree import ElementTree

import numpy as np

from hdl_tests.compile import WAVES, icarus, verilate
from hdl_tests.stimuli import Examiner, Frames
from hdl_tests.traffic import EXPECTED, FAULT, OBSERVED, STIMULUS, Ports
from sim.common.arrays import Bits, Flags
from sim.common.errors import ToolError

SILENCE_SECONDS = 120
"""A simulator that gives no sign of life for this long is stuck within one clock."""
UNSTALLED = -1
Batch = TypeVar("Batch")
_POLL_SECONDS = 0.25
_LOG, _RESULTS = "simulation.log", "results.xml"
_ROOT = Path(__file__).resolve().parents[__name__.count(".")]
"""The checkout, or where the wheel installed this package inside `gen`."""


@dataclass(frozen=True)
class Comparison:
    """One flag for each frame. A frame that never came out mismatches, and is in error."""

    mismatched: Flags
    rtl_wrong: Flags
    model_wrong: Flags
    cause: str | None
    """What is wrong with the first mismatched frame."""
    bits: Bits
    """The output of the frames that came."""


def cause_of(
    fault: str | None, mismatched: Flags, came: int, difference: Callable[[int], str]
) -> str | None:
    """Of the first mismatch. A fault after the last frame makes that frame mismatch."""
    if mismatched[:came].any():
        return difference(int(mismatched.argmax()))
    if mismatched.any():
        return fault or "the simulation ended early"
    mismatched[-1] = bool(fault)
    return fault


class Compiled(ABC, Generic[Batch]):
    """A compiled core in a scratch `folder`. `bench` is `cocotb` or `compiled`."""

    def __init__(
        self,
        folder: Path,
        verilog: bytes,
        ports: Ports,
        *,
        simulator: str = "verilator",
        bench: str = "cocotb",
        waves: bool = False,
    ) -> None:
        self.folder, self.ports = folder, ports
        self._simulator, self._cocotb = simulator, bench == "cocotb"
        self.waveform = folder / WAVES
        self.stuck = False
        folder.mkdir(exist_ok=True)
        (folder / self.ports.source).write_bytes(verilog)
        self.ports.save(folder)
        top, source = self.ports.top, self.ports.source
        if simulator == "icarus":
            self._command = icarus(folder, top, source, waves=waves)
        else:
            has = {"HAS_USER": self.ports.has_user, "HAS_TAG": bool(self.ports.tag_bits)}
            flags = [f"-D{name}={int(value)}" for name, value in has.items()]
            flags.append(f"-DSYNDROME_BYTES={self.ports.syndrome_bytes}")
            fields = (f"FIELD({name},{bits})" for name, bits in self.ports.request_widths.items())
            flags.append(f"-DREQUEST={''.join(fields)}")
            # An encoder gets so few frames that optimising it would take longer than running it.
            flags += ["-O0"] * (self.ports.core == "encoder")
            self._command = verilate(
                folder, top, source, cocotb=self._cocotb, waves=waves, flags=flags
            )

    def _environment(self, seed: int) -> dict[str, str]:
        if not self._cocotb:
            return dict(os.environ)
        import find_libpython
        from cocotb_tools import config

        library = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
        if not library:
            raise ToolError(
                "cocotb needs Python's shared library (libpython), which is missing; "
                "install it, or use --bench compiled"
            )
        # The user's own cocotb settings could filter the test out.
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("COCOTB_")}
        return inherited | {
            "GPI_USERS": f"{library};{config.pygpi_entry_point()}",
            "PYGPI_PYTHON_BIN": sys.executable,
            "PYTHONPATH": os.pathsep.join([str(_ROOT), *map(os.path.abspath, sys.path[1:])]),
            "PYTHONWARNINGS": "ignore",
            "TOPLEVEL_LANG": "verilog",
            "COCOTB_TOPLEVEL": self.ports.top,
            "COCOTB_TEST_MODULES": f"{__package__}.bench",
            "COCOTB_REWRITE_ASSERTION_FILES": "",
            "COCOTB_RANDOM_SEED": str(seed),
            "COCOTB_RESULTS_FILE": _RESULTS,
            "COCOTB_TRUST_INERTIAL_WRITES": str(int(self._simulator == "verilator")),
        }

    def _size(self, name: str) -> int:
        file = self.folder / name
        return file.stat().st_size if file.exists() else 0

    def _simulate(self, beats: int, seed: int, report: Callable[[float], None]) -> int | None:
        """Returns the exit status, or None if the simulator had to be stopped."""
        ports, command = self.ports, list(self._command)
        if not self._cocotb:
            sizes = (ports.input_bytes, ports.output_bytes, beats)
            waits = (ports.patience, ports.latency + ports.latency_per_iteration)
            command += map(
                str, (STIMULUS, OBSERVED, FAULT, *sizes, *waits, min(seed, seed % 2**31))
            )
        with (self.folder / _LOG).open("wb") as log:
            process = subprocess.Popen(
                command,
                cwd=self.folder,
                env=self._environment(seed),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        try:
            silent_polls = logged = 0
            while silent_polls * _POLL_SECONDS < SILENCE_SECONDS:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    return process.wait(_POLL_SECONDS)
                report(self._size(OBSERVED) / self._size(EXPECTED))
                silent_polls = silent_polls + 1 if self._size(_LOG) == logged else 0
                logged = self._size(_LOG)
            self.stuck = True
            return None
        finally:
            process.kill()
            process.wait()

    def _fault(self, status: int | None) -> str | None:
        """Why the simulation did not end well, if it did not."""
        if (self.folder / FAULT).exists():
            return (self.folder / FAULT).read_text()
        if status is None:
            return f"the simulator was stuck within one clock for {SILENCE_SECONDS} seconds"
        lines = (self.folder / _LOG).read_text(errors="replace").strip().splitlines() or [""]
        complaint = next((line for line in lines[::-1] if "error" in line.lower()), lines[-1])
        stopped = f"the simulation stopped: {complaint.strip() or f'exit status {status}'}"
        if not self._cocotb:
            return stopped if status else None
        if not self._size(_RESULTS):
            if not any("core_equals_model" in line for line in lines) and status >= 0:
                raise ToolError(f"cocotb did not start: {complaint.strip()}")
            return stopped
        # The simulator's exit status says nothing about the test.
        (case,) = ElementTree.parse(self.folder / _RESULTS).iter("testcase")
        return stopped if {"failure", "error", "skipped"} & {part.tag for part in case} else None

    def exchange(
        self, stimulus: Bits, expected: Bits, seed: int, report: Callable[[float], None]
    ) -> str | None:
        """Send these beats, and leave what comes out in the folder. Returns any fault."""
        expected.tofile(self.folder / EXPECTED)
        stimulus.tofile(self.folder / STIMULUS)
        for name in (OBSERVED, FAULT, _RESULTS):
            (self.folder / name).unlink(missing_ok=True)
        return self._fault(self._simulate(expected.size // expected.shape[-1], seed, report))

    @abstractmethod
    def compare(
        self, frames: Batch, seed: int, report: Callable[[float], None] = lambda done: None
    ) -> Comparison:
        """Run the frames through the RTL and the model. `report` gets the fraction done."""

    @abstractmethod
    def by_code(self, frames: Batch) -> list[tuple[Examiner, Frames]]: ...

    def departures(self) -> list[int]:
        """After the compiled bench has run with the seed `UNSTALLED`: each frame's last clock."""
        return [*map(int, (self.folder / _LOG).read_text().split())]


class Simulation(Compiled[Frames]):
    """Of a core for one code."""

    def __init__(self, folder: Path, verilog: bytes, stimuli: Examiner, **tools: Any) -> None:
        super().__init__(folder, verilog, stimuli.ports, **tools)
        self.stimuli = stimuli

    def by_code(self, frames: Frames) -> list[tuple[Examiner, Frames]]:
        return [(self.stimuli, frames)]

    def compare(
        self, frames: Frames, seed: int, report: Callable[[float], None] = lambda done: None
    ) -> Comparison:
        ports, folder = self.ports, self.folder
        bits, user = self.stimuli.answers(frames)
        expected = ports.output_beats(bits, user)
        fault = self.exchange(self.stimuli.input_beats(frames), expected, seed, report)

        observed = ports.read_output(folder / OBSERVED)
        came, given = len(observed), ports.output_symbols(observed)
        mismatched, rtl_wrong = np.ones((2, len(frames)), bool)
        mismatched[:came] = (observed != expected[:came]).any(axis=(1, 2))
        rtl_wrong[:came] = self.stimuli.in_error(frames, given)
        fault = cause_of(
            fault, mismatched, came, lambda k: ports.difference(observed[k], expected[k])
        )
        return Comparison(mismatched, rtl_wrong, self.stimuli.in_error(frames, bits), fault, given)
