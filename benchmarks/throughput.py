"""Throughput to order, and the work that a LUT does: `python -m benchmarks.throughput [ROW ...]`.

`table` has the tuned designs, measured as in `benchmarks.hardware`. `orders` builds five codes for
three rates each, and times both cores in Verilator. Each row holds the estimate to Yosys's count.
"""

import argparse
import math
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import gen
from benchmarks.ecp5_timing import Flow, fixture_of, place_and_route
from benchmarks.encoder import staged
from benchmarks.hardware import add_arguments, cached, count_cells
from gen.jobs.verify.cores import examiner_of, ports_of, read_verilog
from hdl_tests.run import UNSTALLED, Simulation
from hdl_tests.stimuli import Messages, Stimuli

MHZ, TOLERANCE = 100, 0.2
_NOISIEST = {"awgn": -10.0, "bsc": 0.45}
_CLOCKS = 400_000
"""Of a timed run, roughly."""
_TIMED = Flow("-nowidelut", "--placer static")
"""The quicker placer, with the router that heeds timing."""
_TUNED = {"decoder": gen.DecoderSpec(rule="min-sum", iterations=20), "tune": True}
_FLASH = {
    "N": 1024,
    "decoder": gen.DecoderSpec(rule="min-sum", message_bits=4, iterations=30),
    "hardware": gen.HardwareOptions(lanes=128),
    **{"tune": True, "channel": "bsc", "effort": 0.25},
}
_FOUR_BITS = gen.DecoderSpec(rule="min-sum", iterations=20, message_bits=4)
SOURCES: dict[str, tuple[str, dict[str, Any]]] = {
    "wifi": ("wifi:648,1/2", _TUNED),
    "c2": ("ccsds-c2", _TUNED | {"hardware": gen.HardwareOptions(lanes=73)}),
    "dvb": ("dvb-s2:short,1/2", _TUNED | {"hardware": gen.HardwareOptions(lanes=45)}),
    "dvb-40": (
        "dvb-s2:short,1/2",
        _TUNED | {"decoder": _FOUR_BITS, "hardware": gen.HardwareOptions(lanes=40)},
    ),
    "flash": ("protograph:4,36", _FLASH),
}
"""The tuned builds, whose codes and arithmetic the rows take."""


class Row(NamedTuple):
    title: str
    source: str
    options: gen.HardwareOptions = gen.HardwareOptions()
    mbps: float | None = None
    point: float | None = None
    iterations: int | None = None
    core: str = "decoder"
    efficiency: float = 0
    """The least edge updates a clock for 1,000 LUTs, or of an encoder message bits."""
    flow: Flow | None = None
    mhz: float = 0
    rule: str = "min-sum"
    """Of a source that is not tuned."""


TABLE = {
    "wifi": Row("802.11n 648, rate 1/2", "wifi", efficiency=12, flow=Flow()),
    "wifi-300": Row(
        *("The same, 5 iterations", "wifi", gen.HardwareOptions(), 300),
        iterations=5,
        efficiency=9,
        flow=_TIMED,
        mhz=100,
    ),
    "wifi-layer": Row("The same, a layer a clock", "wifi", gen.HardwareOptions(blocks_per_clock=8)),
    "c2": Row(
        "CCSDS C2", "c2", gen.HardwareOptions(lanes=73), efficiency=16, flow=Flow("-nowidelut")
    ),
    "dvb": Row("DVB-S2 short, 1/2", "dvb", gen.HardwareOptions(lanes=45), efficiency=9),
    "dvb-40": Row(
        "The same, 4-bit messages", "dvb-40", gen.HardwareOptions(lanes=40), efficiency=9
    ),
    "5g-encoder": Row("5G encoder, graph 2, Z = 52", "nr:bg2,52", core="encoder", efficiency=8),
    "flash-2000": Row("4 KB flash", "flash", mbps=2000, point=0.0067, efficiency=9),
    "flash-200": Row("4 KB flash", "flash", mbps=200, point=0.0067, flow=_TIMED),
    "flash-32": Row(
        *("4 KB flash", "flash", gen.HardwareOptions(lanes=32, decoders=1)),
        point=0.0067,
        flow=Flow("-nowidelut"),
    ),
}
_ORDERS = {
    "wifi": (Row("802.11n 648, rate 1/2", "wifi"), 3.0, (5, 60, 250)),
    "wimax": (Row("WiMAX 576, rate 5/6", "wimax:576,5/6", iterations=8), 4.5, (20, 150, 400)),
    "nr": (Row("5G graph 2, Z = 16", "nr:bg2,16", iterations=8), 2.5, (4, 25, 50)),
    "c2": (Row("CCSDS C2", "c2"), 4.2, (7, 120, 500)),
    "tanner": (Row("Tanner, Gallager B", "tanner", rule="gallager-b"), 0.02, (5, 60, 200)),
}
"""The first rate is at the iteration limit, and the others are at the point."""
ORDERS = {
    f"{name}-{mbps}": row._replace(mbps=mbps, point=point if place else None)
    for name, (row, point, rates) in _ORDERS.items()
    for place, mbps in enumerate(rates)
}


def timed(build: gen.Build, core: str, point: float | None, clocks: int = _CLOCKS) -> float:
    """The message bits that the Verilog gives in a clock, on ports that never stall.

    Without a `point` every frame runs to the limit. It raises if any differs from the model.
    """
    examiner, timing = examiner_of(build, core, 1), build.record.hardware.timing
    verilog, examiner.ports = read_verilog(build, examiner.ports)
    if isinstance(examiner, Stimuli):
        # Frames leave in bursts, one from each that is decoded at once.
        burst, each = examiner.ports.interleave, timing.interval_for(build.spec.iteration_limit)
        rounds = max(int(clocks / (each if point is None else timing.interval_for(4)) / burst), 4)
        noise = _NOISIEST[examiner.channel] if point is None else point
        frames = examiner.noisy((rounds + 4) * burst, noise)
    else:
        assert isinstance(examiner, Messages)
        burst, rounds = build.options.encoders or 1, 8
        frames = examiner.mixed(40 * burst)
        frames = frames[(frames.kinds != "misframed").nonzero()[0][: (rounds + 4) * burst]]
    with tempfile.TemporaryDirectory() as scratch:
        simulation = Simulation(Path(scratch), verilog, examiner, bench="compiled")
        if cause := simulation.compare(frames, UNSTALLED).cause:
            raise gen.ToolError(f"{core}.v differs from the model: {cause}")
        left = simulation.departures()
    return build.code.k * rounds * burst / (left[(rounds + 3) * burst - 1] - left[3 * burst - 1])


def built(row: Row, folder: Path, args: argparse.Namespace, done: set[str]) -> gen.Build:
    source, spec = row.source, gen.DecoderSpec(rule=row.rule)
    if args.reuse and (folder / "build").is_dir():
        return gen.open_build(folder / "build")
    if row.source in SOURCES:
        code, settings = SOURCES[row.source]
        source = args.scratch / "tuned" / row.source
        if row.source not in done and not (args.reuse and source.is_dir()):
            gen.build(code, **settings, no_encoder=True, out=source)
        done.add(row.source)
        spec = gen.open_build(source).spec
    return gen.build(
        source,
        decoder=replace(spec, iterations=row.iterations or spec.iterations),
        hardware=row.options,
        **({"mbps": row.mbps, "mhz": MHZ, "point": row.point} if row.mbps else {}),
        effort=0.02,
        out=folder / "build",
    )


def measure(row: Row, build: gen.Build, folder: Path, args: argparse.Namespace) -> dict[str, Any]:
    record, key = build.record, staged(folder, build.read(f"{row.core}.v"))
    facts = record.hardware if row.core == "decoder" else record.encoder
    found = cached(folder / "xilinx.json", key, partial(count_cells, folder, facts.top))
    found["errors"] = [
        getattr(facts.size, name) / found[name] - 1 if found[name] else getattr(facts.size, name)
        for name in ("luts", "flip_flops", "block_rams")
    ]
    cores = ("decoder", "encoder") if row.mbps else (row.core,)

    def rates() -> dict[str, float]:
        return {core: MHZ * timed(build, core, row.point) for core in cores}

    found |= cached(folder / "timed.json", key, rates)
    if row.core == "decoder":
        work = build.code.graph.edges / facts.clocks_per_iteration
    else:
        work = build.code.k / facts.clocks_per_frame
    found["efficiency"] = 1000 * work / found["luts"]
    if row.flow and not args.no_route:
        wrapper = fixture_of(ports_of(build, row.core))
        route = partial(place_and_route, folder, wrapper, row.flow, args.route_minutes)
        try:
            found |= cached(folder / "ecp5.json", key + "".join(row.flow), route)
        except subprocess.TimeoutExpired:
            found["fmax_mhz"] = 0
    return found


def print_row(row: Row, build: gen.Build, found: dict[str, Any]) -> bool:
    options, ordered = build.options, build.record.throughput
    rates = [found[core] for core in ("decoder", "encoder") if core in found]
    met = found["efficiency"] >= row.efficiency and min(rates) >= (row.mbps or 0)
    met &= max(map(abs, found["errors"])) <= TOLERANCE
    met &= found.get("fmax_mhz", math.inf) > row.mhz
    shape = options.decoders or 1, options.blocks_per_clock or 1, build.record.hardware.lanes
    cells = (
        *(row.title, f"{row.mbps:g}" if row.mbps else "", row.point or ""),
        " × ".join(map(str, shape)),
        f"{ordered.chosen.mbps:.4g}" if ordered else "",
        " and ".join(f"{rate:.4g}" for rate in rates),
        *(f"{found[name]:,g}" for name in ("luts", "flip_flops", "block_rams")),
        ", ".join(f"{error:+.0%}" for error in found["errors"]),
        *(f"{found['efficiency']:.1f}", f"{found['fmax_mhz']:.0f}" if "fmax_mhz" in found else ""),
    )
    print("|", " | ".join(map(str, cells)), "| met |" if met else "| MISSED |", flush=True)
    return met


def main() -> int:
    rows, parser = TABLE | ORDERS, argparse.ArgumentParser(description=__doc__)
    add_arguments(parser, ["table", "orders", *rows], "throughput")
    args, groups = parser.parse_args(), {"table": TABLE, "orders": ORDERS}
    names = [name for asked in args.designs or rows for name in groups.get(asked, [asked])]
    if unknown := set(names) - rows.keys():
        parser.error(f"no such row: {', '.join(unknown)}")
    warnings.simplefilter("ignore", gen.QcliftWarning)
    print(
        "| Code | Ordered, Mbit/s | Point | Decoders × blocks × lanes | Stated "
        "| Simulated, decoder and encoder | LUTs | Flip-flops | Block RAMs | The estimates' errors "
        "| Work for 1,000 LUTs | Fmax, MHz | Targets |"
    )
    met, done = [], set()
    for name in names:
        build = built(rows[name], args.scratch / name, args, done)
        met.append(
            print_row(rows[name], build, measure(rows[name], build, args.scratch / name, args))
        )
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
