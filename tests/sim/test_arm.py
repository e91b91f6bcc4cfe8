"""The emitted kernels compile for 64-bit ARM. Nothing here runs them there."""

import re

import pytest
from llvmlite import binding

from sim.decoder.spec import DecoderSpec
from sim.kernels import choice, jit, noise, outputs

TRIPLE = "aarch64-unknown-linux-gnu"


def assert_compiles_to_neon(emit, *arguments):
    module = jit.emitted(emit, arguments, "+neon")
    module.triple = TRIPLE
    text = str(module)
    assert "x86" not in text
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    parsed = binding.parse_assembly(text)
    parsed.verify()
    machine = binding.Target.from_triple(TRIPLE).create_target_machine(opt=1)
    assert re.search(r"\bv\d+\.(16b|8h|4s|2d)\b", machine.emit_assembly(parsed))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"rule": "min-sum"},
        {"rule": "min-sum", "message_table": [0, 0, 1, 2, 4], "schedule": "flooding"},
        {"rule": "min-sum", "llr_bits": 8, "message_bits": 8},
        {"rule": "min-sum", "llr_bits": 6, "message_bits": 7, "offset": 1},
        {"rule": "sum-product"},
    ],
)
def test_the_decoders(tanner, settings, monkeypatch):
    spec, emitted = DecoderSpec(**settings), []
    monkeypatch.setattr(choice, "kernel_address", lambda *parts: emitted.append(parts))
    choice.KERNELS.of(spec)(tanner.graph, spec).address(unrolled=True)
    assert_compiles_to_neon(*emitted[0])


@pytest.mark.parametrize(
    "parts",
    [
        (noise.emit_gaps,),
        (noise.emit_gaussian_llrs,),
        (noise.emit_hard_llrs, "int8"),
        (noise.emit_given_llrs, "int16"),
        (noise.emit_quantised_llrs, "int8", 32),
        (outputs.emit_bits, 1),
    ],
    ids=lambda parts: parts[0].__name__,
)
def test_the_inputs_and_outputs(parts):
    assert_compiles_to_neon(*parts)
