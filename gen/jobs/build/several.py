# amaranth: UnusedElaboratable=no
"""`build` for several codes: one directory, with one decoder and one encoder for them all."""

import json
import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from msgspec import structs

from gen.codes.code import Code
from gen.codes.standards import names
from gen.hdl.export import generate_set as hdl
from gen.hdl.export.companions import FILES
from gen.hdl.export.generate import GeneratedEncoder
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import decodes_alike_on_any_lanes
from gen.hdl.parts.varying import at
from gen.hdl.sets.decoder import SetDecoder
from gen.hdl.sets.encoder import SetEncoder
from gen.hdl.sets.members import in_hardware_order, mode_spec
from gen.jobs.build.aims import Aims
from gen.jobs.build.arithmetic import Panellist, Workshop, loss_warnings
from gen.jobs.build.cores import if_possible, plots, throughput_plot
from gen.jobs.build.directory import replace_build
from gen.jobs.build.handoff import handed_off
from gen.jobs.build.set_outcome import ModeOutcome, SetStages
from gen.jobs.build.throughput import Fitter, encoder_warnings, with_encoders
from gen.jobs.soundness import check_punctured_columns, check_round_trip
from gen.report.sets import set_datasheet
from gen.store.build_dir import DATASHEET, DESIGN, STRUCTURE, Build, SetBuild, open_build
from gen.store.folder import Folder
from gen.store.load import is_build, is_matrix_file, load_matrix
from gen.store.records import FORMAT, ModeFacts, SetDesign, Tuning
from gen.version import __version__
from sim.common.errors import InputError, QcliftWarning
from sim.decoder.spec import DecoderSpec


def load_codes(sources: Iterable[Any], seed: int = 0, **reading: Any) -> list[Code]:
    """Each source is what `load_code` takes, the start of several names, or a build of several.

    `reading` applies to the matrix files.
    """
    codes: list[Code] = []
    for source in [sources] if isinstance(sources, str | os.PathLike) else sources:
        if is_build(source) and isinstance(build := open_build(source), SetBuild):
            codes += build.codes
        elif is_matrix_file(source):
            codes.append(load_matrix(source, **reading))
        elif isinstance(source, str) and not is_build(source) and names.names_under(source):
            codes += map(names.named_code, names.names_under(source))
        else:
            codes.append(load_matrix(source, seed=seed))
    if not codes:
        raise InputError("name at least one code")
    return codes


def _mode_facts(
    mode: int, decoder: SetDecoder, encoder: SetEncoder | None, outcome: ModeOutcome
) -> ModeFacts:
    code, plan, timing = decoder.codes[mode], decoder.plan, decoder.timing(mode)
    return ModeFacts(
        name=code.name,
        n=code.n,
        k=code.k,
        rate=code.rate,
        digest=code.graph.digest,
        lanes=plan.folds[mode].lanes,
        layer_rows=plan.folds[mode].layer_rows,
        interleave=plan.frames_at_once(mode),
        clocks_per_iteration=timing.clocks_per_iteration,
        port_clocks=timing.port_clocks,
        latency=timing.latency,
        latency_per_iteration=timing.latency_per_iteration,
        symbols_per_beat=decoder.beat_of(mode),
        beats=at(decoder.inlet.beats, mode),
        output_beats=at(decoder.outlet.beats, mode),
        encoder_symbols_per_beat=encoder.beat_of(mode) if encoder else None,
        encoder_clocks_per_frame=encoder.clocks_per_frame(mode) if encoder else None,
        loss=outcome.contender.decoder.loss,
        floor_start=outcome.floor_start,
        rescue=outcome.contender.rescue,
        target=outcome.target,
    )


def _tuning(aims: Aims, modes: Sequence[ModeFacts]) -> Tuning | None:
    if not aims.tuning:
        return None
    each = [(mode.name, aims.tuning.record(mode.loss)) for mode in modes]
    if not (missed := [(name, own) for name, own in each if not own.met]):
        return each[0][1]
    (name, first), more = missed[0], f", and it falls short on {len(missed) - 1} more"
    return structs.replace(first, reason=f"on {name} {first.reason}{more * bool(missed[1:])}")


def _with_findings_of(old: ModeFacts, new: ModeFacts, same_rescue: bool) -> ModeFacts:
    """A rebuild with the same arithmetic keeps what was measured, unless the layers differ."""
    if old.layer_rows != new.layer_rows or (old.layer_rows > 1 and old.digest != new.digest):
        return new
    names = ["floor_start", "rescue", "target"] * same_rescue
    kept = {name: getattr(new, name) or getattr(old, name) for name in names}
    return structs.replace(new, loss=old.loss or new.loss, **kept)


def build_set(
    sources: Sequence[Code],
    spec: DecoderSpec,
    options: HardwareOptions,
    aims: Aims,
    workshop: Workshop,
    out: str | os.PathLike[str] | None,
    *,
    with_encoder: bool,
    earlier: SetDesign | None,
) -> Build:
    """`earlier` is the build that the codes come from, if they are one's."""
    progress, codes = workshop.progress, in_hardware_order(sources, spec, options)
    folder = Folder(
        Path("build", f"{hdl.set_name(codes)}-{spec.rule}") if out is None else Path(out)
    )
    folder.check_writable([*FILES["decoder"], STRUCTURE, DATASHEET, DESIGN])
    progress("Fitting the codes to one decoder", None)
    if order := aims.order:
        like = [Panellist(code, spec) for code in sources]
        fitter = Fitter(order, like, options, workshop.seed, several=True)
        fitter.check()
        if not (options.lanes or all(map(decodes_alike_on_any_lanes, sources))):
            options = replace(options, lanes=fitter.lanes())
            codes = in_hardware_order(sources, spec, options)
    members = [Panellist(code, mode_spec(code, spec, options)) for code in codes]
    for member in members:
        check_punctured_columns(*member)
    decoder = SetDecoder(codes, spec, options)

    outcomes = SetStages(members, aims, workshop).work_out(spec)
    for code, outcome in zip(codes, outcomes, strict=True):
        check_round_trip(code, outcome.contender.decoder.spec)
    chosen, ordered = replace(outcomes[0].contender.decoder.spec, layer_rows=1), None
    if order:
        progress("Weighing decoders for the throughput", None)
        members = [*map(Panellist, codes, (own.contender.decoder.spec for own in outcomes))]
        options, ordered = Fitter(order, members, options, workshop.seed, several=True).settle()
    if with_encoder and not options.encoders and (order or options.widening):
        options = with_encoders(SetDecoder(codes, chosen, options), order)
    if (chosen, options) != (spec, decoder.options):
        decoder = SetDecoder(codes, chosen, options)
    progress("Writing Verilog (Yosys compiles itself on first use, for up to a minute)", None)
    generated = hdl.generate_decoder(decoder)
    files, sections = dict(generated.files), generated.datasheet

    def write_encoder() -> tuple[SetEncoder, GeneratedEncoder]:
        progress("Writing the encoder", None)
        core = SetEncoder(codes, options)
        return core, hdl.generate_encoder(core, generated.hardware.top)

    cautions: list[str] = []
    made = if_possible(write_encoder, folder, cautions) if with_encoder else None
    encoder, written = made or (None, None)
    if written:
        files, sections = files | written.files, f"{sections}\n{written.datasheet}"
    if encoder:
        cautions += encoder_warnings(
            codes, [*map(encoder.clocks_per_frame, range(len(codes)))], order
        )
    files = handed_off(files, order, folder, cautions)
    images = plots(throughput_plot(ordered), folder, cautions)
    modes = [_mode_facts(mode, decoder, encoder, own) for mode, own in enumerate(outcomes)]
    tuning = _tuning(aims, modes)
    if earlier and earlier.decoder.without_rescue == chosen.without_rescue:
        tuning, same = tuning or earlier.tuning, earlier.decoder == chosen
        modes = [
            _with_findings_of(old, new, same) for old, new in zip(earlier.modes, modes, strict=True)
        ]
    for own in modes * (not tuning):
        cautions += [f"{own.name}: {caution}" for caution in loss_warnings(own.loss)]
    design = SetDesign(
        format=FORMAT,
        version=__version__,
        modes=modes,
        decoder=chosen,
        hardware=generated.hardware,
        encoder=written.facts if written else None,
        tuning=tuning,
        throughput=ordered,
        seed=workshop.seed,
        effort=workshop.effort,
        warnings=[doubt for code in sources for doubt in code.doubts] + cautions,
    )
    structure = {"codes": [code.to_dict() for code in codes]}
    files[DATASHEET] = set_datasheet(design, sections, images)
    files[STRUCTURE] = json.dumps(structure, separators=(",", ":")) + "\n"
    files[DESIGN] = json.dumps(design.to_dict(), indent=1) + "\n"
    replace_build(folder, files, images)
    for caution in cautions:
        warnings.warn(caution, QcliftWarning, stacklevel=3)
    return open_build(folder.path)
