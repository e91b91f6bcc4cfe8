"""`verify --formal`: prove the properties of both cores' streams."""

import contextlib
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from boards.tools import find_tool
from gen.jobs.verify.cores import examiner_of, ports_of, read_verilog
from gen.jobs.verify.files import write_evidence
from gen.markdown import markdown_table
from gen.store.build_dir import Build, ModeBuild, SetBuild
from hdl_tests.formal import BOUNDED, FAILED, OPEN, PROVED, Finding, Proof
from hdl_tests.monitor import properties_of
from sim.common.errors import InputError, QcliftWarning
from sim.common.progress import Progress
from sim.runs.workers import available_cores

PROOF_HEADER = ("Core", "Property", "Result")


def in_words(proof: dict[str, Any]) -> str:
    result, depth, seen = proof["result"], proof["depth"], proof["seen_at"]
    if result == FAILED:
        return "FAILS: it can never be tested" if depth is None else f"FAILS in clock {depth:,}"
    if result == PROVED:
        return f"proved for all time, by {proof['method']}"
    if result == BOUNDED:
        return f"proved to a depth of {depth:,} clocks, and tested from clock {seen:,}"
    if depth is None:
        return "not shown: it holds, but no run was found that tests it"
    return f"not shown: it holds for {depth:,} clocks, which are too few to test it"


def proof_rows(proofs: list[dict[str, Any]]) -> list[tuple[str, str, str]]:
    return [(f"{own['core']}.v", own["claim"], in_words(own)) for own in proofs]


def _record(build: Build, core: str, verdict: Finding) -> dict[str, Any]:
    name, saved = f"verify/{core}-{verdict.property.name}.vcd", None
    if verdict.waveform:
        saved = str(write_evidence(build, {name: verdict.waveform.read_bytes()}) / name)
    facts = {key: getattr(verdict, key) for key in ("result", "depth", "seen_at", "method")}
    claim = {"core": core, "property": verdict.property.name, "claim": verdict.property.claim}
    return claim | facts | {"waveform": saved}


def _save(build: Build, proofs: list[dict[str, Any]]) -> None:
    how = (
        "By model checking the Verilog, for every pattern of stalls. A result to a depth covers "
        "every behaviour in so many clocks from power-up."
    )
    with contextlib.suppress(InputError):  # The build may be read-only.
        build.folder.check_writable(())
        table = markdown_table(PROOF_HEADER, proof_rows(proofs))
        build.set_section("formal", f"## Proofs of the streams\n\n{how}\n\n{table}")


def prove_streams(build: Build, effort: float, progress: Progress) -> dict[str, Any]:
    build = build.whole if isinstance(build, ModeBuild) else build
    several = isinstance(build, SetBuild)
    members = [*map(build.mode, range(len(build.design["modes"])))] if several else [build]
    cores, yosys = ["decoder", *["encoder"] * bool(members[0].record.encoder)], find_tool("yosys")
    with tempfile.TemporaryDirectory(prefix="qclift-formal-") as scratch:
        pool = ThreadPoolExecutor(available_cores())
        try:
            running = []
            for core in cores:
                source = read_verilog(build, ports_of(build, core))
                modes = [examiner_of(member, core, 0) for member in members]
                for claim in properties_of(source[1]):
                    proof = Proof(claim, Path(scratch, f"{core}-{claim.name}"), yosys.call, effort)
                    running.append((core, pool.submit(proof.run, *source, modes)))
            proofs = []
            for number, (core, future) in enumerate(running):
                progress(f"Proving the streams of {core}.v", number / len(running))
                proofs.append(_record(build, core, future.result()))
        finally:
            pool.shutdown(cancel_futures=True)
    _save(build, proofs)
    if undecided := sum(own["result"] == OPEN for own in proofs):
        caution = (
            f"{undecided} of the properties are not shown; raise --effort, or try a smaller core"
        )
        warnings.warn(caution, QcliftWarning, stacklevel=3)
    failures = sum(own["result"] == FAILED for own in proofs)
    return {"proofs": proofs, "failures": failures, "undecided": undecided}
