"""The files that `verify` reads and writes: saved frames, waveforms and the error-rate plot."""

import contextlib
import hashlib
import json
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gen.markdown import markdown_table
from gen.store.build_dir import Build, SetBuild
from gen.store.folder import Folder
from hdl_tests.run import Comparison, Compiled
from hdl_tests.sets import SetFrames
from hdl_tests.stimuli import Examiner, Frames, Stimuli
from sim.channel.channel_kinds import CHANNELS
from sim.common.arrays import Array
from sim.common.errors import InputError
from sim.common.files import parsed_json
from sim.common.progress import Progress
from sim.failures import load_failures
from sim.ports import count_bits
from sim.results import Point

FORMAT = 1
MISMATCH_FRAMES, MISMATCH_WAVES = "verify/mismatch.json", "verify/mismatch.vcd"
PLOT = "verify/rtl-fer.png"
_KEYS = ("sent", "symbols", "max_iterations", "beats")
_MODEL_ERRORS, _MODEL_EFFORT = 400, 10
"""The model's curve stops at this many errors, or at this many times the RTL's frames."""


class Failure(NamedTuple):
    """The first batch with a mismatch, and the number of its first frame."""

    core: str
    start: int
    frames: Frames | SetFrames
    result: Comparison


def write_evidence(build: Build, files: dict[str, str | bytes]) -> Path:
    """Into the build directory, or a new temporary one if that is refused. Returns the folder."""
    try:
        build.folder.write(files)
        return build.path
    except InputError:
        spare = Path(tempfile.mkdtemp(prefix="qclift-verify-"))
        Folder(spare).write(files)
        return spare


def _rows(frames: Frames) -> list[dict[str, Any]]:
    columns = (frames.sent, frames.symbols, frames.limits, frames.lengths)
    return [
        {key: value.tolist() for key, value in zip(_KEYS, row, strict=True)}
        for row in zip(*columns, strict=True)
    ]


def digest_of(build: Build) -> str:
    if isinstance(build, SetBuild):
        return hashlib.sha256("".join(m.digest for m in build.summary.modes).encode()).hexdigest()
    return build.code.graph.digest


def _frames_text(build: Build, core: str, frames: Frames | SetFrames) -> str:
    if isinstance(frames, SetFrames):
        each = ((choice, own.ports.choice, _rows(frame)[0]) for choice, own, frame in frames.each)
        listed = [{"choice": choice, "made_for": code} | row for choice, code, row in each]
    else:
        listed = _rows(frames)
    rows, digest = map(json.dumps, listed), digest_of(build)
    head = f'{{"format": {FORMAT}, "digest": "{digest}", "core": "{core}", "frames": [\n'
    return head + ",\n".join(rows) + "\n]}\n"


def save_mismatch(
    build: Build, tracing: Compiled[Any] | None, failure: Failure, seed: int
) -> dict[str, Any]:
    """Run the first mismatched frame again for a waveform: alone, or else after a few others."""
    core, start, frames, result = failure
    first = int(result.mismatched.argmax())
    files: dict[str, str | bytes] = {}
    shown, reproduced = frames[first : first + 1], True
    if tracing:
        reproduced = bool(tracing.compare(shown, seed).cause)
        if first and not reproduced:
            shown = frames[max(first - tracing.ports.capacity, 0) : first + 1]
            reproduced = bool(tracing.compare(shown, seed).cause)
        if tracing.waveform.exists():
            files[MISMATCH_WAVES] = tracing.waveform.read_bytes()
    files[MISMATCH_FRAMES] = _frames_text(build, core, shown)
    folder = write_evidence(build, files)
    return {
        "core": core,
        "frame": start + first,
        "kind": frames.kinds[first],
        "cause": result.cause,
        "reproduced": reproduced,
        "saved": str(folder / MISMATCH_FRAMES),
        "waveform": str(folder / MISMATCH_WAVES) if MISMATCH_WAVES in files else None,
    }


@contextlib.contextmanager
def saved_frames(file: Path) -> Iterator[Any]:
    """The content of a JSON file. Whatever goes wrong with it is blamed on the file."""
    try:
        stored = parsed_json(file.read_bytes())
        if "frames" in stored and stored["format"] != FORMAT:
            raise ValueError(f"it has format {stored['format']}, which needs a newer qclift")
        yield stored
    except KeyError as error:
        raise InputError(f"{file} is not a file of saved frames: it lacks {error}") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"cannot read the frames in {file}: {error}") from None


def frames_from(rows: list[dict[str, Any]]) -> Frames:
    columns: list[Array] = [np.array([row[key] for row in rows], np.int64) for key in _KEYS]
    sent, symbols, limits, lengths = columns
    return Frames(sent, symbols, limits, lengths, np.zeros(0))


def _from_json(file: Path) -> tuple[str, str, Frames]:
    with saved_frames(file) as stored:
        frames = frames_from(stored["frames"])
        return stored["digest"], str(stored.get("core", "decoder")), frames


def is_archive(file: Path) -> bool:
    try:
        with file.open("rb") as opened:
            return not opened.read(64).lstrip().startswith(b"{")
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None


def _from_archive(file: Path, stimuli: Stimuli) -> tuple[str, str, Frames]:
    failing, spec = load_failures(file), stimuli.spec
    used = failing.decoder
    if used.input is not spec.input:
        rule = f"floating-point {used.rule}" if used.floating else used.rule
        raise InputError(f"{file} holds input for {rule}, which this {spec.rule} build cannot take")
    frames = stimuli.plain(failing.sent, failing.received, "")
    limits = np.minimum(frames.limits, used.iterations)
    return failing.digest, "decoder", replace(frames, limits=limits)


def load_frames(file: Path, decoder: Stimuli, encoder: Examiner | None) -> tuple[Examiner, Frames]:
    """The frames that `verify` saved as JSON, or `fer` as an archive, and the core they are for."""
    digest, core, frames = _from_archive(file, decoder) if is_archive(file) else _from_json(file)
    if not (stimuli := {"decoder": decoder, "encoder": encoder}.get(core)):
        raise InputError(f"{file} holds frames for a core that this build lacks: {core!r}")
    if digest != stimuli.graph.digest:
        raise InputError(f"{file} holds frames of another code than this build's")
    return stimuli, checked_frames(file, stimuli, frames)


def checked_frames(file: Path, stimuli: Examiner, frames: Frames) -> Frames:
    ports, count, n = stimuli.ports, len(frames), stimuli.graph.n
    if not count:
        raise InputError(f"{file} holds no frames")
    ranges = {
        "symbols": (frames.symbols, (count, n), *stimuli.symbol_range),
        "sent bits": (frames.sent, (count, n), 0, 1),
        "iteration limits": (frames.limits, (count,), 0, (1 << count_bits(ports.iterations)) - 1),
        "beat counts": (frames.lengths, (count,), 1, 4 * ports.beats),
    }
    for name, (values, shape, low, high) in ranges.items():
        if values.shape != shape or values.min() < low or values.max() > high:
            raise InputError(
                f"the {name} in {file} do not fit this build, which takes {low} to {high} "
                f"in frames of {n} symbols"
            )
    checked = stimuli.plain(frames.sent.astype(np.uint8), frames.symbols, "replayed")
    return replace(checked, limits=frames.limits, lengths=frames.lengths)


def save_curve(
    build: Build, channel: str, groups: list[dict[str, Any]], seed: int, progress: Progress
) -> str:
    """Plot the RTL's error rates on a curve that the model makes from frames of its own."""
    from gen.jobs.fer.curves import fer
    from gen.report.plots import plot_png

    groups = sorted(groups, key=lambda group: group["x"])
    levels = [group["x"] for group in groups]
    between = [round((low + high) / 2, 10) for low, high in pairwise(levels)]
    (model,) = fer(
        build.code,
        decoder=build.spec,
        channel=channel,
        points=sorted({*levels, *between}),
        min_errors=_MODEL_ERRORS,
        max_frames=_MODEL_EFFORT * groups[0]["frames"],
        seed=seed,
        progress=progress,
    )
    points = [Point.counted(g["x"], g["frames"], g["rtl_frame_errors"]) for g in groups]
    rtl = replace(model, label="decoder.v in Verilog simulation", source="rtl", points=points)
    image = plot_png([replace(model, label="Golden model"), rtl], "RTL against the model")
    name = PLOT.replace(".png", f"{build.tag}.png")
    folder = write_evidence(build, {name: image})
    if folder == build.path:
        unit = CHANNELS[channel].axis
        header = (unit, "Frames", "RTL frame errors", "Model frame errors", "Mismatches")
        keys = ("frames", "rtl_frame_errors", "model_frame_errors", "mismatches")
        rows = [(f"{g['x']:g}", *(f"{g[key]:,}" for key in keys)) for g in groups]
        text = f"## RTL against the model\n\nFrom simulating `decoder.v`, with seed {seed}."
        plot = f"![The RTL's error rates on the model's curve]({name})"
        build.set_section(
            f"verify{build.tag}", f"{text}\n\n{markdown_table(header, rows)}\n\n{plot}"
        )
    return str(folder / name)


def save_verdict(build: Build, report: dict[str, Any], kind: str, seed: int) -> None:
    """Into the datasheet, where each `kind` of run, which names its frames, keeps its latest."""
    cores = {core: report[core] for core in ("decoder", "encoder") if report[core]}
    rows = [(f"`{core}.v`", *(f"{n:,}" for n in counts.values())) for core, counts in cores.items()]
    if (in_c := report["c_model"])["frames"]:
        rows.append(("`model.c`", f"{in_c['frames']:,}", f"{in_c['mismatches']:,}"))
    outcome = "Passed: every output equals the golden model's."
    if report["mismatches"]:
        outcome = "**Failed: the Verilog differs from the golden model.**"
    elif in_c["mismatches"]:
        outcome = "**Failed: the C model differs from the golden model.**"
    elif report["noiseless_errors"]:
        outcome = "**Failed: frames without any noise did not come back.**"
    parts = [
        f"## Verification on {kind} frames",
        f"{outcome} From simulation with {report['simulator'].capitalize()}, the "
        f"{report['bench']} bench and seed {seed}.",
        markdown_table(("Core", "Frames", "Mismatches"), rows),
    ]
    with contextlib.suppress(InputError):  # The build may be read-only.
        build.folder.check_writable(())
        build.set_section(f"verify-{kind}{build.tag}", "\n\n".join(parts))
