"""A build's cores, as the benches take them."""

from dataclasses import asdict, replace
from typing import cast

from msgspec import structs

from gen.codes.sets import choice_widths
from gen.store.build_dir import Build, ModeBuild, SetBuild
from gen.store.migration import checks_shortened
from hdl_tests.compile import top_module
from hdl_tests.stimuli import Examiner, Messages, Stimuli
from hdl_tests.traffic import MOST_REQUEST_BITS, Ports
from sim.common.errors import InputError
from sim.ports import Columns, change_count_bits, status_bits


def ports_of(build: Build, core: str) -> Ports:
    """For a build of several codes, with room for the longest frames of any."""
    record = build.summary if isinstance(build, SetBuild) else build.record
    facts = record.hardware if core == "decoder" else record.encoder
    assert facts
    known = asdict(build.options) | structs.asdict(facts) | {"core": core}
    known |= {"symbols_in": facts.beats * facts.symbols_per_beat}
    known |= {"symbols_out": known["symbols_in"]}
    if core == "decoder":
        known["iterations"] = build.spec.iteration_limit
        known["checks_shortened"] = checks_shortened(record.format)
    else:
        known |= {"interleave": 1, "output": "codeword", "syndrome": False}
    if isinstance(build, ModeBuild):
        whole = ports_of(build.whole, core)
        known |= {name: getattr(whole, name) for name in ("choice_widths", "bad_mode_bit")}
        known |= {"room": whole.symbols_per_beat, "choice": build.choice}
    elif isinstance(build, SetBuild):
        known["choice_widths"] = choice_widths(build.codes)
        if core == "decoder":
            counted = (change_count_bits(code.graph.sent) for code in build.codes)
            changed = max(counted) if build.options.count_changes else 0
            known["bad_mode_bit"] = status_bits(build.spec.iteration_limit) + changed
    return Ports.from_dict(known)


def examiner_of(build: Build, core: str, seed: int) -> Examiner:
    code, options, ports = build.code, build.options, ports_of(build, core)
    framed = code
    if ports.choice and ports.choice.fillers:  # They keep their places at the ports.
        framed = code.with_shortened([])
    if core == "decoder":
        columns = Columns.of_decoder(
            framed.graph, framed.encoder, options.sent_only, options.output
        )
    else:
        columns = Columns.of_encoder(framed.graph, framed.encoder, options.sent_only)
    ports = replace(ports, symbols_in=len(columns.inputs), symbols_out=len(columns.outputs))
    examiner: Examiner
    if core == "decoder":
        examiner = Stimuli(code.graph, build.spec, ports, code.encoder, seed, code.given_rows)
    else:
        # Another seed, or its messages would be those of the decoder's first frames.
        examiner = Messages(code.graph, ports, code.encoder, seed + 1)
    examiner.columns = columns
    return examiner


def examiners_of(build: Build, seed: int) -> tuple[Stimuli, Messages | None]:
    """For the decoder, and for the encoder if there is one."""
    messages = examiner_of(build, "encoder", seed) if build.record.encoder else None
    return cast(Stimuli, examiner_of(build, "decoder", seed)), cast(Messages | None, messages)


def read_verilog(build: Build, ports: Ports) -> tuple[bytes, Ports]:
    """The file that is there now, and the ports with the name of its top module."""
    if sum(ports.request_widths.values()) > MOST_REQUEST_BITS:
        raise InputError(
            f"the benches drive up to {MOST_REQUEST_BITS} bits of {', '.join(ports.request_widths)}"
            "; verify a build with fewer --iterations"
        )
    verilog = build.read(ports.source)
    return verilog, replace(ports, top=top_module(verilog, ports.top, ports.source))
