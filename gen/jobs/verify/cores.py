"""A build's cores, as the benches take them."""

from dataclasses import asdict, replace

from msgspec import Struct, structs

from gen.store.build_dir import Build
from gen.store.migration import checks_shortened
from hdl_tests.compile import top_module
from hdl_tests.stimuli import Examiner, Messages, Stimuli
from hdl_tests.traffic import Ports
from sim.ports import Columns


def _ports(build: Build, facts: Struct, columns: Columns, **more: object) -> Ports:
    sizes = {"symbols_in": len(columns.inputs), "symbols_out": len(columns.outputs)}
    return Ports.from_dict(asdict(build.options) | structs.asdict(facts) | sizes | more)


def examiners_of(build: Build, seed: int) -> tuple[Stimuli, Messages | None]:
    """For the decoder, and for the encoder if there is one."""
    graph, encoder, options = build.code.graph, build.code.encoder, build.options
    columns = Columns.of_decoder(graph, encoder, options.sent_only, options.output)
    known = {
        "iterations": build.spec.iteration_limit,
        "checks_shortened": checks_shortened(build.record.format),
    }
    ports = _ports(build, build.record.hardware, columns, **known)
    stimuli = Stimuli(graph, build.spec, ports, encoder, seed)
    if not build.record.encoder:
        return stimuli, None
    columns = Columns.of_encoder(graph, encoder, options.sent_only)
    own = {"core": "encoder", "interleave": 1, "output": "codeword"}
    ports = _ports(build, build.record.encoder, columns, **own)
    # Another seed, or its messages would be those of the decoder's first frames.
    return stimuli, Messages(graph, ports, encoder, seed + 1)


def read_verilog(build: Build, examiner: Examiner) -> bytes:
    """The file that is there now. The examiner learns the name of its top module."""
    ports = examiner.ports
    verilog = build.read(ports.source)
    examiner.ports = replace(ports, top=top_module(verilog, ports.top, ports.source))
    return verilog
