"""`verify`: simulate a build's cores, and compare every frame with the golden model."""

import os
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from gen.design.harm.hard_patterns import hard_patterns
from gen.design.work import check_effort
from gen.jobs.verify.cores import examiners_of, read_verilog
from gen.jobs.verify.files import (
    is_archive,
    load_frames,
    save_curve,
    save_mismatch,
    save_verdict,
)
from gen.jobs.verify.formal import prove_streams
from gen.jobs.verify.sets import verify_set
from gen.jobs.verify.software import c_model_report, compile_c_model
from gen.jobs.verify.tally import Campaign, report_of
from gen.store.build_dir import Build, SetBuild, open_build
from hdl_tests.run import Simulation
from hdl_tests.simulators import choose_tools
from hdl_tests.stimuli import Examiner, Messages
from sim.channel.channels import check_point, check_puncturing, check_reading
from sim.common.arrays import Bits
from sim.common.errors import InputError
from sim.common.progress import Progress, silent
from sim.common.settings import whole_number

DEFAULT_FRAMES = 1000
COMPILED_FROM = 20_000
"""From this many frames on, the compiled bench is the default."""
_DEFAULT_BEATS = 150_000
"""cocotb handles each beat in Python, so long frames make the default run shorter."""
_ENCODER_CLOCKS, _LEAST_MESSAGES = 3000, 24
"""An encoder is linear, so each random message shows a wrong bit of it with a chance of half."""
_BATCH_SYMBOLS = 1 << 22


def _patterns(build: Build, count: int, seed: int) -> list[list[int]]:
    """Error patterns that defeat the decoder, or nearly do."""
    witnesses = [floor.witness for floor in build.record.floor.values() if floor.witness]
    return witnesses + hard_patterns(build.code, build.spec, min(count, 64), seed)


def _batches(total: int, n: int) -> list[int]:
    size = max(_BATCH_SYMBOLS // n, 16)
    return [min(size, total - start) for start in range(0, total, size)]


def _encode(campaign: Campaign, messages: Messages, frames: int) -> Bits | None:
    """Try the encoder alone. If it passes, returns the words that it made of whole messages."""
    ports = messages.ports
    count = max(min(frames // 8, _ENCODER_CLOCKS // ports.latency), _LEAST_MESSAGES)
    mixed, campaign.planned = messages.mixed(count), count
    result = campaign.run(mixed)
    if campaign.failure:
        return None
    words = mixed.sent.copy()
    words[:, messages.columns.outputs] = result.bits
    return np.asarray(words[mixed.kinds != "misframed"])


def verify(
    directory: str | os.PathLike[str],
    *,
    frames: int | None = None,
    simulator: str | None = None,
    bench: str | None = None,
    points: Sequence[float] | None = None,
    channel: str | None = None,
    replay: str | os.PathLike[str] | None = None,
    formal: bool = False,
    effort: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Returns the counts that `verify --json` prints. A mismatch is a result, not an exception.

    By default the frames are a mix that is meant to find faults. An encoder is tried first, and
    some of the frames are then its words. With `points` they are shared among those noise levels,
    and the RTL's error rates are plotted on the model's curve. With `replay` they come from that
    file.

    A build of several codes gets frames of all its modes in a random order. `Build.mode` holds it
    to one, as `points` need.

    `formal` simulates nothing, and gives `proofs` of the streams. `effort` scales their search.
    """
    build = open_build(directory)
    if formal:
        if any(x is not None for x in (frames, simulator, bench, points, channel, replay)):
            raise InputError("--formal simulates no frames, so it takes only --effort")
        check_effort(effort := 1 if effort is None else effort)
        return prove_streams(build, effort, progress)
    if effort is not None:
        raise InputError("--effort applies to --formal only")
    points = None if points is None else list(points)
    least = max(len(points or ()), 1)
    frames = None if frames is None else whole_number("frames", frames, least)
    if points is not None and (replay or not points):
        raise InputError("--points needs at least one noise level, and cannot go with --replay")
    if channel and not points:
        raise InputError("--channel applies to --points only")
    many = bool(points) or (frames or 0) >= COMPILED_FROM
    simulator, bench = choose_tools(simulator, bench, many)
    if isinstance(build, SetBuild) and not points and not (replay and is_archive(Path(replay))):
        return verify_set(build, frames, (simulator, bench), replay, seed, progress)
    stimuli, messages = examiners_of(build, seed)
    channel = channel or stimuli.channel
    for x in points or ():
        check_point(channel, x, build.code.rate)
        check_reading(build.spec, channel)
        check_puncturing(build.code.graph, build.spec)
    target, saved = load_frames(Path(replay), stimuli, messages) if replay else (stimuli, None)
    saved = saved and saved[:frames]
    if frames is None and points:
        frames = 100_000 if bench == "compiled" else DEFAULT_FRAMES
    frames = frames or min(DEFAULT_FRAMES, max(_DEFAULT_BEATS // stimuli.ports.beats, 32))

    levels = list(dict.fromkeys(map(float, points or ())))
    # Error rates are the decoder's business, and saved frames are for one core.
    examiners = [target] if saved or levels or not messages else [stimuli, messages]
    verilog = {}
    for each in examiners:
        verilog[each.ports.core], each.ports = read_verilog(build, each.ports)

    with tempfile.TemporaryDirectory(prefix="qclift-verify-") as scratch:

        def compiled(examiner: Examiner, *, waves: bool = False) -> Simulation:
            core = examiner.ports.core
            folder = Path(scratch, core + "-waves" * waves)
            return Simulation(
                folder, verilog[core], examiner, simulator=simulator, bench=bench, waves=waves
            )

        sources = " and ".join(each.ports.source for each in examiners)
        progress(f"Compiling {sources} with {simulator.capitalize()}", None)
        with ThreadPoolExecutor(1) as pool:
            others = pool.map(compiled, examiners[1:])
            software = None if levels else pool.submit(compile_c_model, build, Path(scratch))
            simulations = compiled(target), *others
            in_c = software.result() if software else "--points runs only the Verilog"
        campaigns = [Campaign(each, seed, progress, in_c) for each in simulations]
        campaign, encoded = campaigns[0], None
        campaign.planned = len(saved) if saved else frames
        if saved:
            campaign.run(saved)
        elif levels:
            for number, x in enumerate(levels):
                for count in _batches(len(range(number, frames, len(levels))), build.code.n):
                    if not campaign.failure:
                        campaign.run(stimuli.noisy(count, x, channel), f"{channel} {x}")
        else:
            if messages:
                encoded = _encode(campaigns[1], messages, frames)
            progress("Finding hard error patterns", None)
            patterns = _patterns(build, frames // 8 + 1, seed)
            for count in _batches(frames, build.code.n):
                if not campaign.failure:
                    campaign.run(stimuli.mixed(count, patterns, encoded))
                    encoded = None

        report = report_of(campaigns)
        report["c_model"] = c_model_report(in_c)
        report |= {"simulator": simulator, "bench": bench, "mismatch": None}
        for failed in campaigns:
            if failed.failure and not report["mismatch"]:
                progress("Recording the mismatch's waveform", None)
                # A simulator that got stuck would only get stuck again.
                examiner = examiners[campaigns.index(failed)]
                tracing = None if failed.simulation.stuck else compiled(examiner, waves=True)
                report["mismatch"] = save_mismatch(build, tracing, failed.failure, seed)
        if levels and not campaign.failure:
            for group, x in zip(report["groups"], levels, strict=True):
                group["x"] = x
            report["plot"] = save_curve(build, channel, report["groups"], seed, progress)
    save_verdict(build, report, "saved" if saved else "noisy" if levels else "mixed", seed)
    return report
