"""The files that go with decoder.v: the Amaranth module, the FuseSoC core and the Verilog bench."""

import pprint
import textwrap
from dataclasses import asdict
from importlib.resources import files
from string import Template

from gen.hdl.decoder import AxiDecoder
from gen.hdl.export.vectors import make_vectors

VECTORS_IN, VECTORS_OUT = "vectors_in.hex", "vectors_out.hex"


class _Template(Template):
    delimiter = "@"


def _fill(name: str, **values: object) -> str:
    text = (files(__package__) / "templates" / f"{name}.in").read_text("utf-8")
    return _Template(text).substitute(values, vectors_in=VECTORS_IN, vectors_out=VECTORS_OUT)


def _arguments(settings: dict[str, object]) -> str:
    return "\n".join(f"    {name}={value!a}," for name, value in settings.items())


def _entries(code: dict[str, object]) -> str:
    def literal(value: object) -> str:
        return ascii(value) if isinstance(value, str) else pprint.pformat(value, compact=True)

    lines = "\n".join(f'"{key}": {literal(value)},' for key, value in code.items())
    return textwrap.indent(lines, " " * 8)


def _hex(words: list[int], bits: int, fields: str) -> str:
    digits = -(-bits // 4)
    return f"// One beat a line: {{{fields}}}\n" + "".join(f"{w:0{digits}x}\n" for w in words)


def companion_files(decoder: AxiDecoder, top: str, summary: str) -> dict[str, str]:
    """`summary` must be the tool's own words, since it goes into source text unquoted."""
    core, vectors = decoder.core, make_vectors(decoder)
    in_bits, out_bits = len(decoder.s_axis_tdata), len(decoder.m_axis_tdata)
    limit_bits, user_bits = len(decoder.max_iterations), len(decoder.m_axis_tuser)
    return {
        "decoder.py": _fill(
            "decoder.py",
            summary=summary,
            spec=_arguments(core.spec.to_dict()),
            options=_arguments(asdict(core.options)),
            code=_entries(core.code.to_dict()),
        ),
        "decoder.core": _fill("decoder.core", top=top, summary=summary),
        "decoder_tb.v": _fill(
            "decoder_tb.v",
            top=top,
            frames=vectors.frames,
            beats=core.beats,
            beats_in=len(vectors.stimulus),
            beats_out=len(vectors.expected),
            in_bits=in_bits,
            out_bits=out_bits,
            limit_bits=limit_bits,
            user_bits=user_bits,
            patience=min(8 * core.timing.latency_for(core.spec.iterations) + 200, 2**31 - 1),
            afterwards=core.timing.latency,
        ),
        VECTORS_IN: _hex(
            vectors.stimulus, limit_bits + 1 + in_bits, "max_iterations, tlast, tdata"
        ),
        VECTORS_OUT: _hex(vectors.expected, user_bits + 1 + out_bits, "tuser, tlast, tdata"),
    }
