# amaranth: UnusedElaboratable=no
"""Cores for several codes: `python -m benchmarks.sets [size] [pace] [--set NAME]`.

Builds and counts are kept in the scratch folder, so a second run only prints. The seconds of a
build are from the clock on the wall, so they need an idle machine.
"""

import argparse
import hashlib
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

import gen
from benchmarks.ecp5_timing import Flow, fixture_of, place_and_route
from benchmarks.hardware import cached, count_cells
from benchmarks.tuning import heading, row, run_parts, timed
from gen.hdl.sets.members import own_options
from gen.jobs.verify.cores import examiner_of, ports_of, read_verilog
from gen.store.build_dir import SetBuild
from hdl_tests.run import UNSTALLED
from hdl_tests.sets import ModeFrame, SetFrames, SetSimulation
from hdl_tests.stimuli import Examiner
from sim.ports import CodeChoice

ITERATIONS, PACED_ITERATIONS = 20, 5
MOST_LOSS, MOST_GROWTH, LEAST_MHZ, MOST_SECONDS, SLOWEST = 0.25, 1.5, 100, 900, 1.1


class Design(NamedTuple):
    title: str
    codes: tuple[str, ...]
    rated: str
    """The code for which the efficiencies are given."""
    decoder: float = 0
    encoder: float = 0
    """The least efficiencies."""
    tuned: bool = True


_MIX = ("wifi", "wimax:576", "wimax:2304", "tanner")
SETS = {
    "wifi": Design("`wifi`", ("wifi",), "wifi:1944,5/6", encoder=6),
    "nr": Design("`nr`", ("nr",), "nr:bg1,384", decoder=6, encoder=4),
    "nr-plain": Design("`nr`, not tuned", ("nr",), "nr:bg1,384", decoder=6, encoder=4, tuned=False),
    "dvb": Design("`dvb-s2:short`", ("dvb-s2:short",), "dvb-s2:short,1/2", tuned=False),
    "mix": Design("Wi-Fi, WiMAX and Tanner", _MIX, "wimax:2304,1/2", tuned=False),
}
_LARGEST_WIFI = ("wifi:1944,1/2", "wifi:1944,2/3", "wifi:1944,3/4", "wifi:1944,5/6")
_PLAIN = gen.DecoderSpec(rule="min-sum", iterations=ITERATIONS, pinned=())


def _make(name: str, args: argparse.Namespace) -> dict[str, Any]:
    design, lift = SETS[name], args.scratch / "tanner"
    if "tanner" in design.codes and not lift.is_dir():
        gen.build("tanner", N=5, effort=0.1, out=lift)
    settings: dict[str, Any] = {"decoder": _PLAIN, "effort": 0.05}
    if design.tuned:
        settings |= {"tune": True, "max_loss": MOST_LOSS, "effort": 1}
    codes = [lift if code == "tanner" else code for code in design.codes]
    out = args.scratch / name / "build"
    return {"seconds": timed(gen.build, codes=codes, out=out, **settings)[1]}


def built(name: str, args: argparse.Namespace) -> tuple[SetBuild, float]:
    (folder := args.scratch / name).mkdir(parents=True, exist_ok=True)
    seconds = cached(folder / "made.json", "", partial(_make, name, args))["seconds"]
    build = gen.open_build(folder / "build")
    assert isinstance(build, SetBuild)
    return build, seconds


def _staged(build: gen.Build, *cores: str) -> tuple[Path, str]:
    """A folder in which the flows find these cores, and a key for what they measure."""
    folder = build.path.with_name("-".join([build.path.name, *cores]))
    folder.mkdir(exist_ok=True)
    verilog = b"".join(build.read(f"{core}.v") for core in cores)
    (folder / "decoder.v").write_bytes(verilog)
    return folder, hashlib.sha256(verilog).hexdigest()


def _cells(build: gen.Build, core: str) -> dict[str, Any]:
    folder, key = _staged(build, core)
    return cached(
        folder / "xilinx.json", key, partial(count_cells, folder, ports_of(build, core).top)
    )


def _wifi(build: SetBuild, seconds: float, args: argparse.Namespace) -> bool:
    singles = {}
    for name in _LARGEST_WIFI:
        if not (out := args.scratch / "wifi" / name.replace("/", "").replace(":", "-")).is_dir():
            gen.build(name, decoder=_PLAIN, tune=True, max_loss=MOST_LOSS, no_encoder=True, out=out)
        singles[name] = _cells(gen.open_build(out), "decoder")["luts"]
    largest = max(singles, key=singles.__getitem__)
    growth = _cells(build, "decoder")["luts"] / singles[largest]
    print(
        f"\n{growth:.2f} times the largest single decoder: {largest}, of {singles[largest]:,} LUTs"
    )
    folder, key = _staged(build, "decoder", "encoder")
    wrapper = fixture_of(ports_of(build, "decoder"), ports_of(build, "encoder"))
    route = partial(place_and_route, folder, wrapper, Flow("-nowidelut"), 30)
    clocks = [
        cached(folder / f"ecp5-{seed}.json", key, partial(route, seed))["fmax_mhz"]
        for seed in range(1, args.seeds + 1)
    ]
    print(f"The pair routes at {', '.join(f'{mhz:.0f}' for mhz in clocks)} MHz.")
    losses = [mode.loss.db if mode.loss else None for mode in build.summary.modes]
    close = all(db is not None and db <= MOST_LOSS for db in losses)
    return (
        close and growth <= MOST_GROWTH and median(clocks) >= LEAST_MHZ and seconds <= MOST_SECONDS
    )


def size(args: argparse.Namespace) -> bool:
    heading(
        *("Set", "Modes", "Lanes", "Bits", "Most loss, dB", "Seconds to build", "Decoder's LUTs"),
        *("Block RAMs", "Edge updates a clock for 1,000 LUTs", "Encoder's LUTs", "Block RAMs"),
        *("Message bits a clock for 1,000 LUTs", "Mismatches"),
    )
    met = True
    for name in args.set or SETS:
        design, (build, seconds) = SETS[name], built(name, args)
        modes, spec = build.summary.modes, build.spec
        decoder, encoder = _cells(build, "decoder"), _cells(build, "encoder")
        key = _staged(build, "decoder", "encoder")[1]
        report = cached(
            build.path.with_name("verified.json"), key, partial(gen.verify, build, bench="compiled")
        )
        rated = [mode.name for mode in modes].index(design.rated)
        updates = (
            1000
            * build.codes[rated].graph.edges
            / modes[rated].clocks_per_iteration
            / decoder["luts"]
        )
        bits = (
            1000 * modes[rated].k / (modes[rated].encoder_clocks_per_frame or 1) / encoder["luts"]
        )
        losses = [mode.loss.db for mode in modes if mode.loss and mode.loss.db is not None]
        row(
            *(design.title, len(modes), build.summary.hardware.lanes),
            f"{spec.llr_bits}/{spec.message_bits}",
            f"{max(losses):.2f}" if build.summary.tuning else "-",
            f"{seconds:.0f}",
            *(f"{decoder['luts']:,}", f"{decoder['block_rams']:g}", f"{updates:.1f}"),
            *(f"{encoder['luts']:,}", f"{encoder['block_rams']:g}", f"{bits:.1f}"),
            f"{report['mismatches']} of {report['frames'] + report['encoder']['frames']}",
        )
        met &= not report["mismatches"] and updates >= design.decoder and bits >= design.encoder
    return _wifi(*built("wifi", args), args) & met if "wifi" in (args.set or SETS) else met


def _steady_frame(examiner: Examiner) -> ModeFrame:
    """For a decoder, one that runs for as many iterations as it may."""
    low, high = examiner.symbol_range
    symbols = examiner.rng.integers(low, high + 1, (1, examiner.graph.n))
    frame = examiner.plain(np.zeros(symbols.shape, np.uint8), symbols, "noise")
    frame.limits[:] = min(PACED_ITERATIONS, examiner.ports.iterations)
    return ModeFrame(examiner.ports.choice or CodeChoice(0), examiner, frame)


def _intervals(build: SetBuild, core: str, modes: list[int]) -> dict[str, Any]:
    """The clocks for each frame of a mode: in a run of its own, and after one of another mode."""
    frames = [_steady_frame(examiner_of(build.mode(mode), core, 0)) for mode in modes]
    rounds = [build.summary.modes[mode].interleave * 2 for mode in modes]
    runs = [[frame] * 3 * count for frame, count in zip(frames, rounds, strict=True)]
    every = [*(frame for run in runs for frame in run), *frames]
    with tempfile.TemporaryDirectory() as scratch:
        simulation = SetSimulation(
            Path(scratch), *read_verilog(build, ports_of(build, core)), bench="compiled"
        )
        if cause := simulation.compare(SetFrames(every), UNSTALLED).cause:
            raise SystemExit(cause)
        left = np.array(simulation.departures())
    ends = np.cumsum([*map(len, runs)]) - 1
    steady = [
        (left[end - n // 2] - left[end - n // 2 - n]) / n
        for end, n in zip(ends, rounds, strict=True)
    ]
    return {"steady": steady, "changed": np.diff(left)[-len(modes) :].tolist()}


def _own_clocks(build: SetBuild, mode: int, core: str) -> float:
    one = build.mode(mode)
    options = own_options(one.code, build.options)
    if core == "encoder":
        return gen.StreamEncoder(one.code, options).clocks_per_frame
    return gen.StreamDecoder(one.code, one.spec, options).timing.interval_for(PACED_ITERATIONS)


def pace(args: argparse.Namespace) -> bool:
    heading("Set", "Core", "Clocks over its own core's", "Clocks a frame", "After a change of code")
    met = True
    for name in args.set or SETS:
        build, _ = built(name, args)
        rated = [code.name for code in build.codes].index(SETS[name].rated)
        sample = np.linspace(0, len(build.codes) - 1, 12).round().astype(int).tolist()
        modes = sorted({*sample, rated})
        for core in ("decoder", "encoder"):
            folder, key = _staged(build, core)
            found = cached(folder / "pace.json", key, partial(_intervals, build, core, modes))
            ratios = [
                clocks / _own_clocks(build, mode, core)
                for mode, clocks in zip(modes, found["steady"], strict=True)
            ]
            steady, changed = (found[key][modes.index(rated)] for key in ("steady", "changed"))
            spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
            row(SETS[name].title, core.capitalize(), spread, f"{steady:,.0f}", f"{changed:,}")
            met &= max(ratios) <= SLOWEST
    return met


def main() -> int:
    parts = {"size": size, "pace": pace}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", choices=SETS, help="default: all")
    parser.add_argument("--seeds", type=int, default=1, help="of place and route")
    parser.add_argument("--scratch", type=Path, default=Path("build/benchmarks/sets"))
    return run_parts(parser, parts)


if __name__ == "__main__":
    sys.exit(main())
