"""`build`: from a base code to a directory with the lifted code, its guarantees and its cores."""

import json
import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from msgspec import structs

from gen.codes.circulants import as_circulants
from gen.codes.code import Code
from gen.codes.formats import alist_text, qc_text
from gen.design.lifting.methods import check_method
from gen.design.lifting.target import shortfall
from gen.design.work import check_effort
from gen.hdl.encoder.gap import EncoderError
from gen.hdl.engines import width_warnings
from gen.hdl.export import generate as hdl
from gen.hdl.export.companions import FILES
from gen.hdl.facts import HardwareFacts
from gen.hdl.options import HardwareOptions
from gen.jobs.build.arithmetic import Request, loss_warnings
from gen.jobs.build.benefit import benefit_warnings, has_a_gauge
from gen.jobs.build.designer import Designer
from gen.jobs.build.outcome import Aims, work_out
from gen.jobs.protograph import distance_warnings, protograph_facts, to_lift
from gen.report.datasheet import datasheet, file_name
from gen.report.loss import LOSS_PLOT
from gen.report.plots import plot_png
from gen.store.build_dir import (
    DATASHEET,
    DESIGN,
    STRUCTURE,
    Build,
    added_sections,
    open_build,
)
from gen.store.folder import Folder
from gen.store.load import decoder_for, load_code
from gen.store.records import FORMAT, ColumnRoles, Design, Lifting, TargetGoal
from gen.version import __version__
from sim.channel.channels import check_point
from sim.common.errors import InputError, QcliftWarning
from sim.common.progress import Progress, silent
from sim.common.settings import whole_number
from sim.decoder.spec import DecoderSpec
from sim.runs.workers import open_workers

_ALIST, _TABLE = "code.alist", "code.qc"
_EVIDENCE = ("boards/", "verify/")
_BASE_SHARE = 0.3
"""The base code is analysed only for comparison, with this share of the effort."""


def _folder(out: str | os.PathLike[str] | None, code: Code, N: int, spec: DecoderSpec) -> Folder:
    default = Path("build", f"{file_name(code.name)}-N{N}-{spec.rule}")
    return Folder(default if out is None else Path(out))


def _write(folder: Folder, files: dict[str, str], images: dict[str, bytes]) -> None:
    """Replace an earlier build. Its results stay in the datasheet if the design is the same."""
    same = all(
        folder.owns(name) and (folder.path / name).read_bytes() == files[name].encode()
        for name in (STRUCTURE, "decoder.v")
    )
    # A bitstream may hold the old encoder.
    encoder = FILES["encoder"].verilog
    if folder.owns(encoder) and encoder in files:
        same &= (folder.path / encoder).read_bytes() == files[encoder].encode()
    if same and folder.owns(DATASHEET):
        added = added_sections((folder.path / DATASHEET).read_text("utf-8"))
        files[DATASHEET] += added and f"\n{added}"
    folder.write({**images, **files})
    # A bitstream or a waveform of the old design must not lie beside the new decoder.
    stale = [name for name in folder.written() if name.startswith(_EVIDENCE) and not same]
    folder.discard({_TABLE, LOSS_PLOT, *FILES["encoder"], *stale} - {*files, *images})


def _exponent_table(code: Code) -> str:
    """In the hardware's order of rows, unless that takes the circulants apart."""
    whole = as_circulants(code).Z >= code.Z
    return qc_text(code if whole else code.with_check_order(range(code.m)))


def _encoder(
    code: Code, decoder: HardwareFacts, folder: Folder, cautions: list[str], progress: Progress
) -> hdl.GeneratedEncoder | None:
    """If there can be none, it adds the reason to `cautions`."""
    if foreign := [name for name in FILES["encoder"] if not folder.can_write(name)]:
        reason = f"{foreign[0]} is not as qclift wrote it; move it to get one, or pass"
    else:
        try:
            return hdl.generate_encoder(code, decoder.options, decoder.top, progress)
        except EncoderError as error:
            reason = f"{error}; pass"
    cautions.append(f"the encoder is left out, since {reason} --no-encoder to silence this")
    return None


def build(
    code: Any,
    *,
    N: int | None = None,
    target_j: int | None = None,
    max_N: int = 64,
    method: str = "search",
    keep_qc: bool = False,
    prelift: int = 1,
    decoder: DecoderSpec | None = None,
    hardware: HardwareOptions | None = None,
    no_encoder: bool = False,
    shorten: str | Iterable[int] | None = None,
    tune: bool = False,
    channel: str | None = None,
    max_loss: float | None = None,
    point: float | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    effort: float = 1.0,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Build:
    """Design a lifting, prove what is quick to prove, and write the build directory.

    With `target_j` and no `N`, the degree is the least found to reach the target. A missed target
    raises nothing: the best result is written, and `design["goal"]` says why it falls short.

    For a protograph `N` is the circulant size, and `prelift` copies are wired together first.

    `tune` chooses min-sum's arithmetic for the `channel`, "awgn", "bsc", "read2" or "read3", and
    keeps each setting that `decoder` was given. If it cannot stay within `max_loss` dB of
    sum-product (by default 0.2), `design["tuning"]` says so.

    A lifting for min-sum is searched for the lowest floor at `point`, by default the foot of the
    waterfall, and `design["benefit"]` sets that floor beside a random lifting's.

    The hardware decides the schedule, so it replaces `decoder`'s `schedule` and `layer_rows`.

    `shorten` names columns of `code`, before any lifting, as for `load_code`. An encoder that
    cannot be written is left out with a warning, and `design["encoder"]` is then None.
    """
    N = None if N is None else whole_number("N", N, 1)
    target_j = None if target_j is None else whole_number("target_j", target_j, 1)
    max_N, seed = whole_number("max_N", max_N, 1, 1024), whole_number("seed", seed, 0)
    check_effort(effort)
    spec = replace(decoder or decoder_for(code), schedule="layered", layer_rows=1)
    source, options = load_code(code, seed=seed, shorten=shorten), hardware or HardwareOptions()
    given, source = source, to_lift(source, prelift, seed)
    check_method(method, source)
    keep_qc = keep_qc or source.is_protograph
    request = Request.of(decoder, spec.iterations, channel, max_loss) if tune else None
    if request:
        spec = request.stand_in(source)
    elif channel is not None or max_loss is not None:
        raise InputError("a channel and a max_loss say what to tune for, so they need --tune")
    if point is not None:
        if not has_a_gauge(source, spec) or (N or 1 + bool(target_j)) == 1:
            raise InputError(
                "a point says where min-sum's floor counts, so it needs min-sum and --N"
            )
        check_point(spec.usual_channel, point, 1.0)
    designer = Designer(source, spec, options, method, keep_qc, seed, effort, progress)
    names = [*FILES["decoder"], _ALIST, STRUCTURE, DATASHEET, DESIGN, *[_TABLE] * keep_qc]
    if out is not None or N or not target_j:
        _folder(out, source, (N or 1) * source.N, spec).check_writable(names)

    with open_workers(scheduler=scheduler) as workers:
        outcome = work_out(designer, Aims(N, target_j, max_N, request, point), workers)
    N, lifted, obstacle, assessed, benefit = outcome
    spec, options = assessed.spec, designer.options_for(lifted)
    designer = replace(designer, spec=spec)
    base = designer.analyze_base(N, _BASE_SHARE) if N > 1 and not source.is_protograph else None
    analysis = designer.analyze(lifted, 1, "lifted code" if N > 1 else "no lifting")
    generated = hdl.generate(lifted, spec, options, progress)

    cautions, images = [] if request else loss_warnings(assessed.loss), {}
    cautions += width_warnings(lifted, options)
    folder = _folder(out, source, N * source.N, spec)
    if assessed.curves and folder.can_write(LOSS_PLOT):
        images[LOSS_PLOT] = plot_png(assessed.curves, "Frames with a wrong information bit")
    elif assessed.curves:
        cautions.append(f"{LOSS_PLOT} is not qclift's, so the plot is left out; move it to get one")
    encoder = None
    if not no_encoder:
        encoder = _encoder(lifted, generated.hardware, folder, cautions, progress)

    goal = None
    if target_j:
        reason = shortfall(target_j, analysis.floors)
        reason = reason and "; ".join(filter(None, (obstacle, reason)))
        goal = TargetGoal(target_j, reason is None, reason)
        if goal.met and (proved := analysis.floors["layered"].j_lower) < target_j:
            cautions.append(
                f"J = {target_j} is proved only for flooding, and the hardware is layered: no "
                f"lighter pattern is known to defeat it, but its proof stops at J ≥ {proved}; "
                "raise --effort"
            )
    found = analysis.findings("flooding")
    found = structs.replace(found, code=structs.replace(found.code, N=N if N > 1 else lifted.N))
    protograph = protograph_facts(given, source) if source.is_protograph else None
    cautions += distance_warnings(protograph, found.code) if protograph else []
    cautions += benefit_warnings(benefit) if method != "random" else []
    design = Design(
        **structs.asdict(found),
        format=FORMAT,
        version=__version__,
        decoder=spec,
        hardware=generated.hardware,
        columns=ColumnRoles.of(lifted),
        encoder=encoder.facts if encoder else None,
        lifting=Lifting(method, keep_qc, seed, effort),
        goal=goal,
        base=base.findings("flooding") if base else None,
        loss=assessed.loss,
        tuning=request.record(assessed.loss) if request else None,
        protograph=protograph,
        benefit=benefit,
        warnings=[*given.doubts, *cautions],
    )
    files = generated.files | {_ALIST: alist_text(lifted)}
    if keep_qc:
        files[_TABLE] = _exponent_table(lifted)
    sections = generated.datasheet
    if encoder:
        files, sections = files | encoder.files, f"{sections}\n{encoder.datasheet}"
    files[DATASHEET] = datasheet(design, sections, bool(images))
    files[STRUCTURE] = json.dumps(lifted.to_dict(), separators=(",", ":")) + "\n"
    files[DESIGN] = json.dumps(design.to_dict(), indent=1) + "\n"
    _write(folder, files, images)
    for caution in cautions:
        warnings.warn(caution, QcliftWarning, stacklevel=2)
    return open_build(folder.path)
