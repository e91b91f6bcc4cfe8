"""Run frames through a build's `model.c`, and compare what comes out with the golden model."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from hdl_tests.compile import call_compiler
from hdl_tests.stimuli import Examiner, Frames
from sim.common.arrays import Array, Flags
from sim.common.errors import InputError, ToolError

_FLAGS = ("-std=c99", "-Wall", "-Werror", "-O1", "-DQCLIFT_MAIN")
_SILENCE_SECONDS, _EDGES_A_SECOND = 120, 1_000_000


def find_cc() -> list[str] | None:
    if named := shlex.split(os.environ.get("CC", "")):
        if not shutil.which(named[0]):
            raise ToolError(f"{named[0]}, which CC names, is missing")
        return named
    return next(([name] for name in ("cc", "gcc", "clang") if shutil.which(name)), None)


def _text(rows: Array) -> bytes:
    """Of numbers from -128 to 127."""
    words = np.array([f"{number:4} " for number in range(-128, 128)], "S5")
    letters = words[np.ascontiguousarray(rows, np.int16) + 128].view(np.uint8)
    letters[:, -1] = ord("\n")
    return letters.tobytes()


def _line(symbols: Array, user: int, soft: bool) -> str:
    word = " ".join(map(str, symbols.tolist())) if soft else (symbols + ord("0")).tobytes().decode()
    return f"{word} {user}"


class CModel:
    """Compiled in a scratch `folder`. It counts what it has been shown."""

    def __init__(self, folder: Path, sources: Mapping[str, bytes], compiler: list[str]) -> None:
        folder.mkdir()
        for name, content in sources.items():
            (folder / name).write_bytes(content)
        if complaint := call_compiler([*compiler, *_FLAGS, "model.c", "-o", "model"], folder):
            raise InputError(f"model.c does not compile: {complaint}")
        self._program = folder / "model"
        self.frames = self.failures = self.mismatches = 0
        self.cause: str | None = None

    def _lines(self, flags: list[str], rows: Array, work: int) -> list[str]:
        """Those that it gives. If it stops early, why comes after them."""
        try:
            done = subprocess.run(
                [self._program, *flags],
                input=_text(rows),
                capture_output=True,
                timeout=_SILENCE_SECONDS + work / _EDGES_A_SECOND,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return ["it hangs"]
        why = done.stderr.decode(errors="replace").strip() or f"exit status {done.returncode}"
        return [*done.stdout.decode(errors="replace").splitlines(), why]

    def _differing(self, examiner: Examiner, frames: Frames, limit: int) -> Flags:
        ports, (symbols, user) = examiner.ports, examiner.answers(frames)
        soft, rows = ports.output_symbol_bits > 1, frames.symbols[:, examiner.columns.inputs]
        if (syndromes := examiner.syndromes(frames)) is not None:
            rows = np.c_[rows, syndromes]
        settings = (ports.choice._asdict() if ports.choice else {}) | {"iterations": limit}
        flags = [word for name, x in settings.items() for word in (f"--{name}", str(x))]
        flags += ["--status", *["--soft"] * soft, *["--encode"] * (not ports.has_status)]
        lines = self._lines(flags, rows, len(rows) * examiner.graph.edges * (limit + 1))
        expected = [_line(*pair, soft) for pair in zip(symbols, user.tolist(), strict=True)]
        wrong = np.array([lines[k : k + 1] != [line] for k, line in enumerate(expected)])
        if wrong.any() and not self.cause:
            why = "another answer" if wrong.argmax() < len(lines) - 1 else f"nothing ({lines[-1]})"
            self.cause = f"with {' '.join(flags)} it gives {why}"
        self.failures += int((user & 1 == 0).sum()) * ports.has_status
        return wrong

    def check(self, examiner: Examiner, frames: Frames) -> None:
        """The model has no beats, so each frame is whole."""
        whole = replace(frames, lengths=np.full(len(frames), examiner.ports.beats))
        for limit in np.unique(frames.limits).tolist() * bool(examiner.ports.symbols_in):
            own = whole[np.flatnonzero(frames.limits == limit)]
            self.mismatches += int(self._differing(examiner, own, limit).sum())
            self.frames += len(own)
