"""`build`: from a base code to a directory with the lifted code, its guarantees and its cores."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from msgspec import structs

from gen.codes.brief import is_brief
from gen.design.journal import Journal
from gen.design.threads import Backstage
from gen.design.tuning.rescue import USUAL_RESCUE
from gen.design.work import check_effort
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import decodes_alike_on_any_lanes
from gen.jobs.build.aims import Aims, held_settings
from gen.jobs.build.arithmetic import Panellist, TuningRequest, Workshop
from gen.jobs.build.commission import Commission
from gen.jobs.build.contest import design_code
from gen.jobs.build.cores import make_cores, plots
from gen.jobs.build.designer import Designer, designer_for
from gen.jobs.build.directory import folder_for, reserve, write_build
from gen.jobs.build.outcome import work_out
from gen.jobs.build.record import describe, examine, with_tuning_of
from gen.jobs.build.rehearsal import compile_ahead
from gen.jobs.build.rival import Match, load_rival
from gen.jobs.build.several import build_set, load_codes
from gen.jobs.build.throughput import Fitter, Order
from gen.jobs.soundness import check_punctured_columns, check_round_trip
from gen.report.comparison import COMPARISON_PLOT, comparison_png
from gen.store.build_dir import (
    Build,
    SetBuild,
    open_build,
)
from gen.store.load import decoder_for, is_build, load_code
from sim.common.errors import InputError, QcliftWarning
from sim.common.progress import Progress, silent
from sim.common.settings import whole_number
from sim.decoder.spec import DecoderSpec
from sim.runs.workers import open_workers


def _with_lanes_for(
    order: Order, designer: Designer, aims: Aims, given: HardwareOptions
) -> Designer:
    """Where the lanes decide how the code is decoded, they are chosen before it is designed."""
    if aims.picks_N:
        return designer
    like = designer.at_random(aims.N, 0) if aims.N and aims.N > 1 else designer.start(1)
    fitter = Fitter(order, [Panellist(like, designer.spec)], given, designer.seed)
    fitter.check()
    if given.arch != "serial" or given.lanes or decodes_alike_on_any_lanes(like):
        return replace(designer, options=given)
    return replace(designer, options=replace(given, lanes=fitter.lanes()))


def _refuse(settings: dict[str, Any], why: str) -> None:
    if given := [name for name, value in settings.items() if value]:
        raise InputError(f"--{given[0].replace('_', '-')} {why}")


def build(
    code: Any = None,
    *,
    codes: Iterable[Any] | None = None,
    N: int | None = None,
    target_j: int | None = None,
    max_N: int | None = None,
    method: str = "search",
    keep_qc: bool = False,
    prelift: int = 1,
    decoder: DecoderSpec | None = None,
    hardware: HardwareOptions | None = None,
    no_encoder: bool = False,
    shorten: str | Iterable[int] | None = None,
    tune: bool = False,
    hold: Iterable[str] | None = None,
    channel: str | None = None,
    max_loss: float | None = None,
    point: float | None = None,
    rescue: int | None = None,
    target_fer: float | None = None,
    mbps: float | None = None,
    mhz: float | None = None,
    compare: Any = None,
    scheduler: str | None = None,
    seed: int = 0,
    effort: float = 1.0,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Build:
    """Design a lifting, prove what is quick to prove, and write the build directory.

    With `target_j` and no `N`, the degree is the least found to reach the target, up to `max_N`
    (by default 64). A missed target raises nothing: the best result is written, and
    `design["goal"]` says why it falls short.

    For a protograph `N` is the circulant size, and `prelift` copies are wired together first.

    `tune` chooses min-sum's arithmetic for the `channel`, which is any that `fer` takes, and
    keeps the settings of `decoder` that `hold` names, by default `decoder.given`. If it cannot stay
    within `max_loss` dB of sum-product (by default 0.2), `design["tuning"]` says so.

    A lifting for min-sum is searched for the lowest floor at `point`, by default the foot of the
    waterfall, and `design["benefit"]` sets that floor beside a random lifting's.

    `rescue` adds that many iterations under other tables, trained on the failures at `point`.
    0 takes a rescue away.

    `target_fer` tunes, and then finds the cheapest decoder that has this FER at `point`. It may add
    a rescue, unless `rescue` is 0, and it may lift the code if `max_N` is given. `design["target"]`
    says whether it is met, and on what evidence.

    `mbps` and `mhz` choose what `hardware` leaves open: the smallest decoder found that sustains
    so many Mbit/s of message at that clock, at the iteration limit or else at `point`.
    `design["throughput"]` lists the designs weighed. It raises if none is fast enough.

    A `code` such as "design:1024,1/2" is designed for the `channel`, with `tune` and by default a
    rescue. The same call goes on after an interruption. `design["contest"]` lists the finalists.

    `compare` is another code, which gets the same settings. `design["comparison"]` has both.

    `codes`, in place of `code`, makes one pair of cores for them all, and lifts nothing. Each may
    also be the start of several names, such as "wifi". `Build.mode` then gives one of them.

    The hardware decides the schedule, so it replaces `decoder`'s `schedule` and `layer_rows`.

    `shorten` names columns of `code`, before any lifting, as for `load_code`. An encoder that
    cannot be written is left out with a warning, and `design["encoder"]` is then None.
    """
    check_effort(effort)
    seed, options = whole_number("seed", seed, 0), hardware or HardwareOptions()
    if (code is None) == (codes is None):
        raise InputError("give either one code, or with `codes` several")
    earlier = None
    if is_build(code) and isinstance(opened := open_build(code), SetBuild):
        codes, earlier = opened.codes, opened.summary
    is_designed = is_brief(code)
    rule = "min-sum" if (rescue or is_designed) and not is_build(code) else None
    spec = replace(decoder or decoder_for(code, rule=rule), schedule="layered", layer_rows=1)
    lifting = {"N": N, "target_j": target_j, "max_N": max_N, "keep_qc": keep_qc, "shorten": shorten}
    lifting["prelift"] = prelift != 1
    if codes is not None:
        _refuse(
            lifting,
            "is for one code; build each code with it first, and name those directories in --codes",
        )
        _refuse(
            {"compare": compare is not None}, "is for one code; compare each in a build of its own"
        )
    commission, request = None, None
    if is_designed:
        _refuse(
            lifting | {"method": method != "search"},
            f"cannot go with {code}, which chooses its own lifting",
        )
        reads = spec.usual_channel if spec.read_thresholds else "awgn"
        commission = Commission.of(code, channel or reads, options.lanes)
        (code, N), tune = commission.placeholder(), True
        out = commission.default_folder if out is None else out
        rescue = (
            min(spec.iterations, USUAL_RESCUE) if rescue is None and not spec.rescue else rescue
        )
    spec = spec if rescue is None else spec.without_rescue
    sources = (
        [load_code(code, seed=seed, shorten=shorten)] if codes is None else load_codes(codes, seed)
    )
    source = sources[0]
    if tune or target_fer is not None:
        held = held_settings(
            decoder if rescue is None else decoder and decoder.without_rescue, hold
        )
        request = TuningRequest.of(held, spec.iterations, channel, max_loss)
        spec, *_ = map(request.stand_in, sources)
    elif any(each is not None for each in (channel, max_loss, hold)):
        raise InputError("a channel, a max_loss and hold say what to tune, so they need --tune")
    order = Order.of(mbps, mhz, point)
    aims = Aims(N, target_j, max_N, request, point, rescue, target_fer, order).checked(source, spec)
    compile_ahead()
    if codes is not None:
        with open_workers(scheduler=scheduler) as workers:
            workshop = Workshop(workers, seed, effort, progress, aims.loss_channel)
            return build_set(
                sources,
                spec,
                options,
                aims,
                workshop,
                out,
                with_encoder=not no_encoder,
                earlier=earlier,
            )
    designer = Designer(source, spec, options, method, keep_qc, seed, effort, progress)
    designer = designer_for(designer, prelift, lifts=aims.picks_N or (aims.N or 1) > 1)
    check_punctured_columns(designer.source, spec)
    reserve(out, designer, aims)
    rival = None if compare is None else load_rival(compare, spec, seed)
    if rival and not source.has_information:
        raise InputError("--compare needs a code with message bits")
    if order:
        fitted = _with_lanes_for(order, designer, aims, options)
        designer = designer if commission else fitted
    journal = Journal()
    if commission:
        commission.check_point(point)
        designer.start(N or 1)
        journal = commission.open_journal(folder_for(out, designer, 1), designer, aims)

    backstage = Backstage(progress)
    with open_workers(scheduler=scheduler) as workers:
        designer = replace(designer, progress=backstage)
        if commission:
            designer, settled = design_code(commission, designer, aims, workers, journal)
        else:
            settled = work_out(designer, aims, workers)
        designer = replace(designer, spec=settled.decoder.spec, progress=progress)
        check_round_trip(settled.code, designer.spec)
        folder = folder_for(out, designer, settled.N)
        cores, evidence = backstage.run(
            partial(make_cores, designer, settled, order, folder, with_encoder=not no_encoder),
            partial(examine, replace(designer, progress=backstage), settled),
        )
        match = Match(designer, aims, workers, journal)
        comparison = rival and match.compare(settled, cores.decoder.hardware, rival)
    if comparison:
        plot = {COMPARISON_PLOT: partial(comparison_png, comparison)}
        cores.images.update(plots(plot, folder, cores.cautions))
    design = describe(designer, aims, settled, evidence, cores, source.doubts)
    design = structs.replace(design, comparison=comparison)
    if not design.tuning and is_build(code):
        design = with_tuning_of(open_build(code), design)
    write_build(folder, design, settled, cores)
    for caution in design.warnings[len(source.doubts) :]:
        warnings.warn(caution, QcliftWarning, stacklevel=2)
    return open_build(folder.path)
