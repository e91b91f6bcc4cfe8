"""`verify`: simulate a build's decoder.v, and compare every frame with the golden model."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from msgspec import structs

from gen.design.harm.hard_patterns import hard_patterns
from gen.jobs.verify.files import Failure, load_frames, save_curve, save_mismatch
from gen.store.build_dir import Build, open_build
from hdl_tests.compile import SOURCE, require_simulator, top_module
from hdl_tests.run import Simulation
from hdl_tests.stimuli import Frames, Stimuli
from hdl_tests.traffic import Ports
from sim.channels import check_point, check_puncturing
from sim.errors import InputError
from sim.progress import Progress, silent
from sim.settings import whole_number

BENCHES = ("cocotb", "compiled")
DEFAULT_FRAMES = 1000
COMPILED_FROM = 20_000
"""From this many frames on, the compiled bench is the default."""
_DEFAULT_BEATS = 150_000
"""cocotb handles each beat in Python, so long frames make the default run shorter."""
_BATCH_SYMBOLS = 1 << 22
_COUNTS = ("frames", "mismatches", "rtl_frame_errors", "model_frame_errors")


def _patterns(build: Build, count: int, seed: int) -> list[list[int]]:
    """Error patterns that defeat the decoder, or nearly do."""
    witnesses = [floor.witness for floor in build.record.floor.values() if floor.witness]
    return witnesses + hard_patterns(build.code, build.spec, min(count, 64), seed)


class _Campaign:
    """Runs frames, and keeps a count for each group of them and the first mismatch."""

    def __init__(self, simulation: Simulation, seed: int, progress: Progress) -> None:
        self.simulation, self._seed, self._progress = simulation, seed, progress
        self.planned = 0
        self.groups: dict[str, dict[str, Any]] = {}
        self.failure: Failure | None = None

    def total(self, count: str) -> int:
        return sum(group[count] for group in self.groups.values())

    def run(self, frames: Frames, group: str | None = None) -> None:
        before = self.total("frames")

        def report(done: float) -> None:
            self._progress("Simulating", (before + done * len(frames)) / self.planned)

        report(0)
        result = self.simulation.compare(frames, self._seed + before, report)
        if result.cause and not self.failure:
            self.failure = Failure(before, frames, result)
        for kind in dict.fromkeys(frames.kinds):
            rows = frames.kinds == kind
            counts = self.groups.setdefault(group or kind, dict.fromkeys(_COUNTS, 0))
            flags = (rows, result.mismatched, result.rtl_wrong, result.model_wrong)
            for name, flag in zip(_COUNTS, flags, strict=True):
                counts[name] += int(flag[rows].sum())


def _batches(total: int, n: int) -> list[int]:
    size = max(_BATCH_SYMBOLS // n, 16)
    return [min(size, total - start) for start in range(0, total, size)]


def _open(directory: str | os.PathLike[str]) -> tuple[Build, Ports, bytes]:
    build = open_build(directory)
    known = {"n": build.code.n, "iterations": build.spec.iterations}
    ports = Ports.from_dict(structs.asdict(build.record.hardware) | known)
    try:
        verilog = (build.path / SOURCE).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {build.path / SOURCE}: {error.strerror}") from None
    return build, replace(ports, top=top_module(verilog, ports.top)), verilog


def verify(
    directory: str | os.PathLike[str],
    *,
    frames: int | None = None,
    simulator: str = "verilator",
    bench: str | None = None,
    points: Sequence[float] | None = None,
    channel: str | None = None,
    replay: str | os.PathLike[str] | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Returns the counts that `verify --json` prints. A mismatch is a result, not an exception.

    By default the frames are a mix that is meant to find faults. With `points` they are shared
    among those noise levels, and the RTL's error rates are plotted on the model's curve. With
    `replay` they come from that file.
    """
    build, ports, verilog = _open(directory)
    points = None if points is None else list(points)
    least = max(len(points or ()), 1)
    frames = None if frames is None else whole_number("frames", frames, least)
    if points is not None and (replay or not points):
        raise InputError("--points needs at least one noise level, and cannot go with --replay")
    if channel and not points:
        raise InputError("--channel applies to --points only")
    many = points or (frames or 0) >= COMPILED_FROM
    bench = bench or ("compiled" if many and simulator == "verilator" else "cocotb")
    if bench not in BENCHES:
        raise InputError(f"unknown bench {bench!r}; choose cocotb or compiled")
    if bench == "compiled" and simulator == "icarus":
        raise InputError("the compiled bench needs --simulator verilator")
    require_simulator(simulator)
    stimuli = Stimuli(build.code.graph, build.spec, ports, build.code.encoder, seed)
    channel = channel or stimuli.channel
    for x in points or ():
        check_point(channel, x, build.code.rate)
        check_puncturing(build.code.graph, build.spec)
    saved = load_frames(Path(replay), stimuli)[:frames] if replay else None
    if frames is None and points:
        frames = 100_000 if bench == "compiled" else DEFAULT_FRAMES
    frames = frames or min(DEFAULT_FRAMES, max(_DEFAULT_BEATS // ports.beats, 32))

    with tempfile.TemporaryDirectory(prefix="qclift-verify-") as scratch:

        def compiled(*, waves: bool) -> Simulation:
            folder = Path(scratch, "waves" if waves else "run")
            return Simulation(
                folder, verilog, stimuli, simulator=simulator, bench=bench, waves=waves
            )

        progress(f"Compiling {SOURCE} with {simulator.capitalize()}", None)
        campaign = _Campaign(compiled(waves=False), seed, progress)
        campaign.planned = len(saved) if saved else frames
        levels = list(dict.fromkeys(map(float, points or ())))
        if saved:
            campaign.run(saved)
        elif levels:
            for number, x in enumerate(levels):
                for count in _batches(len(range(number, frames, len(levels))), ports.n):
                    if not campaign.failure:
                        campaign.run(stimuli.noisy(count, x, channel), f"{channel} {x}")
        else:
            progress("Finding hard error patterns", None)
            patterns = _patterns(build, frames // 8 + 1, seed)
            for count in _batches(frames, ports.n):
                if not campaign.failure:
                    campaign.run(stimuli.mixed(count, patterns))

        report: dict[str, Any] = {count: campaign.total(count) for count in _COUNTS}
        groups = [{"name": name} | counts for name, counts in campaign.groups.items()]
        report |= {"simulator": simulator, "bench": bench, "groups": groups, "mismatch": None}
        if campaign.failure:
            progress("Recording the mismatch's waveform", None)
            # A simulator that got stuck would only get stuck again.
            tracing = None if campaign.simulation.stuck else compiled(waves=True)
            report["mismatch"] = save_mismatch(build, tracing, campaign.failure, seed)
        elif levels:
            for group, x in zip(groups, levels, strict=True):
                group["x"] = x
            report["plot"] = save_curve(build, channel, groups, seed, progress)
    return report
