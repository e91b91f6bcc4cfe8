"""The files that `verify` reads and writes: saved frames, waveforms and the error-rate plot."""

import json
import tempfile
from pathlib import Path
from typing import Any

from gen.build_dir import Build
from gen.folder import Folder
from hdl_tests.run import Comparison, Simulation
from hdl_tests.stimuli import Frames, Stimuli
from sim.errors import InputError

FORMAT = 1
MISMATCH_FRAMES, MISMATCH_WAVES = "verify/mismatch.json", "verify/mismatch.vcd"
PLOT = "verify/rtl-fer.png"


def _write(build: Build, files: dict[str, str | bytes]) -> Path:
    """Into the build directory, or a new temporary one if that is refused. Returns the folder."""
    try:
        build.folder.write(files)
        return build.path
    except InputError:
        spare = Path(tempfile.mkdtemp(prefix="qclift-verify-"))
        Folder(spare).write(files)
        return spare


def _frames_text(build: Build, frames: Frames) -> str:
    columns = (frames.sent, frames.symbols, frames.limits, frames.lengths)
    keys = ("sent", "symbols", "max_iterations", "beats")
    rows = [
        json.dumps({key: value.tolist() for key, value in zip(keys, row, strict=True)})
        for row in zip(*columns, strict=True)
    ]
    head = f'{{"format": {FORMAT}, "digest": "{build.code.graph.digest}", "frames": [\n'
    return head + ",\n".join(rows) + "\n]}\n"


def save_mismatch(
    build: Build, tracing: Simulation, start: int, frames: Frames, result: Comparison, seed: int
) -> dict[str, Any]:
    """Run the first mismatched frame again for a waveform, after as few others as it needs."""
    first = int(result.mismatched.argmax())
    for earlier in sorted({0, min(first, tracing.ports.capacity), min(first, 100)}):
        shown = frames[first - earlier : first + 1]
        if reproduced := bool(tracing.compare(shown, seed).cause):
            break
    files: dict[str, str | bytes] = {MISMATCH_FRAMES: _frames_text(build, shown)}
    if tracing.waveform.exists():
        files[MISMATCH_WAVES] = tracing.waveform.read_bytes()
    folder = _write(build, files)
    return {
        "frame": start + first,
        "kind": frames.kinds[first],
        "cause": result.cause,
        "reproduced": reproduced,
        "saved": str(folder / MISMATCH_FRAMES),
        "waveform": str(folder / MISMATCH_WAVES) if MISMATCH_WAVES in files else None,
    }


def load_frames(file: Path, stimuli: Stimuli) -> Frames:
    raise NotImplementedError


def save_curve(build, channel, groups, seed, progress):
    return None
