"""`verify` for a build of several codes: frames of all its modes, in a random order."""

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from gen.codes.sets import LEAST_LAYERS, choice_widths, drops_layers, most_fillers
from gen.jobs.verify import files
from gen.jobs.verify.cores import examiner_of, ports_of, read_verilog
from gen.jobs.verify.software import c_model_report, compile_c_model
from gen.jobs.verify.tally import Campaign, report_of
from gen.store.build_dir import SetBuild
from hdl_tests.sets import ModeFrame, SetFrames, SetSimulation, frames_of, shuffled
from sim.common.errors import InputError
from sim.common.progress import Progress
from sim.ports import CodeChoice

_USUAL_FRAMES, _LEAST_OF_A_CODE = 400, 2
_CLOCKS, _ITERATIONS = 1_500_000, 6
"""What a default run takes, about, if a frame takes so many."""
_FRAMES_FOR_A_BAD_ONE = 25


def _choices(build: SetBuild, rng: np.random.Generator) -> list[CodeChoice]:
    """Every mode. A 5G one has random layers and fillers, and comes more often in a small set."""
    found = []
    for mode, code in enumerate(build.codes):
        if not drops_layers(code):
            found.append(CodeChoice(mode))
            continue
        rows, most = code.block_shape[0], most_fillers(code)
        for _ in range(max(24 // len(build.codes), 1)):
            layers = rng.choice([0, LEAST_LAYERS, rows, *rng.integers(LEAST_LAYERS, rows, 5)])
            fillers = rng.choice([0, most, code.Z, *rng.integers([code.Z, most, most, most])])
            found.append(CodeChoice(mode, int(layers), int(fillers)))
    return found


def _bad_choices(build: SetBuild) -> list[CodeChoice]:
    """Those at the edges of what the ports can show."""
    codes, widths = build.codes, choice_widths(build.codes)
    modes = range(len(codes), 1 << widths["mode"])
    found = [CodeChoice(mode) for mode in (*modes[:1], *modes[-1:])]
    for mode, code in [pair for pair in enumerate(codes) if drops_layers(pair[1])][:2]:
        found.append(CodeChoice(mode, layers=(1, LEAST_LAYERS - 1)[mode % 2]))
        too_many = most_fillers(code) + 1
        found += [CodeChoice(mode, fillers=too_many)] * (too_many < 1 << widths["fillers"])
    return found


def mixed_frames(
    build: SetBuild, core: str, count: int, seed: int, progress: Progress
) -> SetFrames:
    """Too few to go round get a random sample of the modes."""
    rng = np.random.default_rng([seed, core == "decoder"])
    choices, groups, bad = _choices(build, rng), [], _bad_choices(build)
    bad = (bad * count)[: min(max(len(bad), count // _FRAMES_FOR_A_BAD_ONE), count // 4)]
    shares = np.bincount(rng.permutation(len(choices))[np.arange(count - len(bad)) % len(choices)])
    for number in np.flatnonzero(shares).tolist():
        progress(f"Making frames for {core}.v", number / len(choices))
        one = build.mode(**choices[number]._asdict())
        groups.append(frames_of(examiner_of(one, core, seed + 2 * number), int(shares[number])))
    return shuffled(groups, bad, rng)


def _usual_count(build: SetBuild) -> int:
    modes = build.summary.modes
    clocks = _ITERATIONS * sum(mode.latency_per_iteration for mode in modes) // len(modes)
    lanes = build.summary.hardware.lanes or 1
    affordable = min(_CLOCKS // clocks * 81 // max(lanes, 81), _USUAL_FRAMES)
    return max(affordable, (_LEAST_OF_A_CODE * len(modes) + 12) * 9 // 8, 32)


def _saved(build: SetBuild, file: Path) -> tuple[str, SetFrames]:
    widths, each = choice_widths(build.codes), []
    with files.saved_frames(file) as stored:
        if stored["digest"] != files.digest_of(build):
            raise ValueError("they are of other codes than this build's, or need --mode")
        core = stored["core"]
        if core not in ("decoder", *["encoder"] * bool(build.summary.encoder)):
            raise ValueError(f"they are for a core that this build lacks: {core!r}")
        for row in stored["frames"]:
            choice, made_for = (CodeChoice(*map(int, row[key])) for key in ("choice", "made_for"))
            if any(x < 0 or x >> widths.get(name, 0) for name, x in choice._asdict().items()):
                raise ValueError(f"its ports cannot show {choice.describe()}")
            examiner = examiner_of(build.mode(**made_for._asdict()), core, 0)
            frame = files.checked_frames(file, examiner, files.frames_from([row]))
            each.append(ModeFrame(choice, examiner, frame))
    if not each:
        raise InputError(f"{file} holds no frames")
    return core, SetFrames(each)


def verify_set(
    build: SetBuild,
    frames: int | None,
    tools: tuple[str, str],
    replay: str | os.PathLike[str] | None,
    seed: int,
    progress: Progress,
) -> dict[str, Any]:
    (simulator, bench), batches = tools, {}
    cores = ["decoder", *["encoder"] * bool(build.summary.encoder)]
    if replay:
        core, saved = _saved(build, Path(replay))
        cores, batches = [core], {core: saved[:frames]}
    sources = {core: read_verilog(build, ports_of(build, core)) for core in cores}

    with tempfile.TemporaryDirectory(prefix="qclift-verify-") as scratch:

        def compiled(core: str, *, waves: bool = False) -> SetSimulation:
            folder = Path(scratch, core + "-waves" * waves)
            return SetSimulation(
                folder, *sources[core], simulator=simulator, bench=bench, waves=waves
            )

        with ThreadPoolExecutor(1) as pool:
            simulations, count = pool.map(compiled, cores), frames or _usual_count(build)
            for core in cores * (not replay):
                own = count if core == "decoder" else min(count, _usual_count(build))
                batches[core] = mixed_frames(build, core, own, seed, progress)
            progress(f"Compiling the cores with {simulator.capitalize()}", None)
            in_c = compile_c_model(build, Path(scratch))
            campaigns = [Campaign(simulation, seed, progress, in_c) for simulation in simulations]
        for campaign, batch in zip(campaigns, batches.values(), strict=True):
            campaign.planned = len(batch)
            campaign.run(batch)

        report = report_of(campaigns) | {"simulator": simulator, "bench": bench, "mismatch": None}
        report["c_model"] = c_model_report(in_c)
        for failed in campaigns:
            if failed.failure and not report["mismatch"]:
                progress("Recording the mismatch's waveform", None)
                tracing = (
                    None if failed.simulation.stuck else compiled(failed.failure.core, waves=True)
                )
                report["mismatch"] = files.save_mismatch(build, tracing, failed.failure, seed)
    files.save_verdict(build, report, "saved" if replay else "mixed", seed)
    return report
