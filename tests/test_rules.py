# amaranth: UnusedElaboratable=no
"""A rule that a layer lacks fails there, and never falls through to another rule."""

import pytest

import gen
from gen.hdl.parallel.engine import RINGS
from sim.decoder import reference, rules


class Newcomer(rules.FixedMinSumRule):
    name = "the newcomer"


LAYERS = {
    "the reference": lambda code, spec: reference.decode(code.graph, spec, [1] * code.n),
    "the fast model": lambda code, spec: gen.decode(code, [[2] * code.n], decoder=spec),
    "J": lambda code, spec: gen.analyze(code, decoder=spec),
    "the hardware": lambda code, spec: gen.StreamDecoder(code, spec),
    "the parallel engine": lambda code, spec: RINGS.of(spec),
}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_new_rule_is_refused_by_each_layer(layer, monkeypatch):
    monkeypatch.setitem(rules.FORMS, "new", (Newcomer, None))
    with pytest.raises(gen.InputError, match=f"^{layer} is for .* not for the newcomer$"):
        LAYERS[layer](gen.load_code("tanner"), gen.DecoderSpec(rule="new"))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"rule": "gallager-a"}, (True, False)),
        ({"rule": "min-sum"}, (False, True)),
        ({"rule": "min-sum", "floating": True}, (False, False)),
        ({"rule": "sum-product"}, (False, False)),
    ],
)
def test_users_programs_can_still_ask_which_rule_it_is(settings, expected):
    spec = gen.DecoderSpec(**settings)
    assert (spec.is_gallager, spec.is_fixed_point) == expected
