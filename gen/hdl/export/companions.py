"""The files that go with a core's Verilog: the Amaranth module, the FuseSoC core and the bench."""

import pprint
import textwrap
from typing import Any, NamedTuple

from amaranth.lib import wiring

from gen.hdl.decoder import AxiDecoder
from gen.hdl.encoder.core import AxiEncoder
from gen.hdl.export.filling import fill
from gen.hdl.export.vectors import Beat, Vectors
from gen.hdl.framing.axi import AxiCore
from gen.hdl.sets.core import SetCore
from sim.ports import CodeChoice, FrameRequest

_SETTINGS = (*FrameRequest._fields, *CodeChoice._fields)
_INPUTS = ("s_axis_tid", *_SETTINGS, "s_axis_tuser", "s_axis_tlast", "s_axis_tdata")
_OUTPUTS = ("m_axis_tid", "m_axis_tuser", "m_axis_tlast", "m_axis_tdata")
"""The fields of a line of vectors, from the top down. A core need not have them all."""


class CoreFiles(NamedTuple):
    verilog: str
    amaranth: str
    fusesoc: str
    bench: str
    vectors_in: str
    vectors_out: str


def _names(core: str, vectors: str) -> CoreFiles:
    own = [f"{core}{ending}" for ending in (".v", ".py", ".core", "_tb.v")]
    return CoreFiles(*own, *(f"{vectors}_{side}.hex" for side in ("in", "out")))


FILES = {"decoder": _names("decoder", "vectors"), "encoder": _names("encoder", "encoder")}


def _arguments(settings: dict[str, object]) -> str:
    return "\n".join(f"    {name}={value!a}," for name, value in settings.items())


def _entries(code: dict[str, object]) -> str:
    def literal(value: object) -> str:
        return ascii(value) if isinstance(value, str) else pprint.pformat(value, compact=True)

    lines = "\n".join(f'"{key}": {literal(value)},' for key, value in code.items())
    return textwrap.indent(lines, " " * 8)


def _fields(widths: dict[str, int]) -> str:
    return "{" + ", ".join(name.split("_axis_")[-1] for name in widths) + "}"


def _hex(beats: list[Beat], widths: dict[str, int]) -> str:
    lines, digits = [f"// One beat a line: {_fields(widths)}"], -(-sum(widths.values()) // 4)
    for beat in beats:
        word = 0
        for name, width in widths.items():
            word = word << width | beat[name] % (1 << width)
        lines.append(f"{word:0{digits}x}")
    return "\n".join(lines) + "\n"


def companions(
    core: str, ports: AxiCore[Any], vectors: Vectors, slowest: int, **values: object
) -> dict[str, str]:
    """`slowest` is the most clocks that a lone frame can take."""
    names, members = FILES[core], ports.signature.members
    inputs, outputs = (
        {name: len(getattr(ports, name)) for name in side if name in members}
        for side in (_INPUTS, _OUTPUTS)
    )
    declarations = [f"  reg [{width - 1}:0] {name} = 0;" for name, width in inputs.items()]
    declarations += [f"  wire [{width - 1}:0] {name};" for name, width in outputs.items()]
    for name, member in members.items():
        if "_axis_" not in name and name not in inputs:
            tied = " = 0" * (member.flow is wiring.In)
            declarations.append(f"  wire [{len(getattr(ports, name)) - 1}:0] {name}{tied};")
    values |= names._asdict() | {
        "core": core,
        "options": _arguments(ports.core.options.to_dict()),
        "frames": sum(beat["m_axis_tlast"] for beat in vectors.expected),
        "beats_in": len(vectors.stimulus),
        "beats_out": len(vectors.expected),
        "in_bits": sum(inputs.values()),
        "out_bits": sum(outputs.values()),
        "inputs": ", ".join(inputs),
        "outputs": ", ".join(outputs),
        "fields": _fields(outputs),
        "declarations": "\n".join(declarations),
        "connections": ",\n".join(f"      .{name}({name})" for name in ["clk", "rst", *members]),
        "patience": min(8 * slowest + 200, 2**31 - 1),
    }
    if not (shared := isinstance(ports.core, SetCore)):
        values["code"] = _entries(ports.core.code.to_dict())
    if core == "decoder":
        values["spec"] = _arguments(ports.core.spec.to_dict())
    return {
        names.amaranth: fill("set_" * shared + names.amaranth, **values),
        names.fusesoc: fill("fusesoc.core", **values),
        names.bench: fill("bench.v", **values),
        names.vectors_in: _hex(vectors.stimulus, inputs),
        names.vectors_out: _hex(vectors.expected, outputs),
    }


def decoder_companions(
    decoder: AxiDecoder, vectors: Vectors, top: str, summary: str
) -> dict[str, str]:
    """`summary` must be the tool's own words, since it goes into source text unquoted."""
    spec, timing = decoder.core.spec, decoder.core.timing
    return companions(
        "decoder",
        decoder,
        vectors,
        timing.latency_for(spec.iteration_limit),
        top=top,
        summary=summary,
        afterwards=timing.latency,
    )


def encoder_companions(
    encoder: AxiEncoder, vectors: Vectors, top: str, summary: str
) -> dict[str, str]:
    latency = encoder.core.latency
    return companions(
        "encoder", encoder, vectors, latency, top=top, summary=summary, afterwards=latency
    )
