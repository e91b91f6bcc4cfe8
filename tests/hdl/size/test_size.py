"""The estimate of a core's size: on circuits whose answer is known, and against Yosys."""

import numpy as np
import pytest
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

import gen
from benchmarks.hardware import count_cells
from gen.hdl.facts import Size
from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import delay, read, table
from gen.hdl.parts.streams import hold
from gen.hdl.parts.varying import rom
from gen.hdl.size.counting import size_of
from gen.hdl.size.netlist import flat_netlist


class Circuit(wiring.Component):
    def __init__(self, make):
        self.make = make
        super().__init__({"i": In(64), "o": Out(32)})

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.o.eq(self.make(m, self.i))
        return m


def unused(m, i):
    return p.register(m, "sum", i[:16] + i[16:32])[:0] | i[0]


def deep_memory(m, i):
    return read(m, "row", table(m, "rows", 2048, i[:11], i[11:29], i[29]), i[30:41])


KNOWN = {
    "wires": (lambda m, i: i[::-2], (0, 0, 0)),
    "four ways": (lambda m, i: p.pick(m, "x", p.split(i[:4], 1), i[4:6]), (1, 0, 0)),
    "parity of 11": (lambda m, i: i[:11].xor(), (2, 0, 0)),
    "an enable is free": (lambda m, i: hold(m, "x", i[:8], i[8]), (0, 8, 0)),
    "so is a reset": (lambda m, i: p.register(m, "x", Mux(i[8], 0, i[:8])), (0, 8, 0)),
    "masked logic": (lambda m, i: (i[:32] ^ i[32:]) & 1, (1, 0, 0)),
    "equal logic": (lambda m, i: Cat(i[0] & i[1] for _ in range(32)), (1, 0, 0)),
    "equal registers": (lambda m, i: p.register(m, "x", i[0].replicate(32)), (0, 1, 0)),
    "unused logic": (unused, (0, 0, 0)),
    "a shift register": (lambda m, i: delay(m, "x", i[:2], 20), (2, 0, 0)),
    "a small ROM": (lambda m, i: rom(m, "x", [k * k % 7 for k in range(64)], i[:6]), (3, 3, 0)),
    "a deep memory": (deep_memory, (0, 0, 1)),
}


@pytest.mark.parametrize("name", KNOWN)
def test_circuits_that_would_fool_a_count_of_operators(name):
    make, size = KNOWN[name]
    assert size_of(flat_netlist(Circuit(make))) == Size(*size)


def test_a_combinational_loop_is_not_counted():
    def loop(m, i):
        m.d.comb += (x := Signal()).eq(x ^ i[0])
        return x

    with pytest.raises(RecursionError):
        size_of(flat_netlist(Circuit(loop)))


def slow(*values, id):
    return pytest.param(*values, id=id, marks=pytest.mark.slow)


@pytest.mark.filterwarnings("ignore::gen.QcliftWarning")
@pytest.mark.parametrize(
    ("source", "rule", "options"),
    [
        pytest.param({"code": "wimax:576,1/2"}, "min-sum", {"lanes": 8}, id="folded"),
        slow({"code": "tanner"}, "gallager-b", {"arch": "parallel"}, id="parallel"),
        slow({"code": "ccsds-tc:128"}, "min-sum", {"arch": "parallel"}, id="parallel min-sum"),
        slow({"codes": ["wimax:576,1/2", "wimax:672,2/3A"]}, "min-sum", {}, id="set"),
        slow(
            {"code": "nr:bg2,16"},
            "min-sum",
            {"stream_width": 32, "sent_only": True, "output": "message", "count_changes": True},
            id="modem",
        ),
    ],
)
def test_both_cores_are_within_a_fifth_of_yosys(tmp_path, source, rule, options):
    spec, hardware = gen.DecoderSpec(rule=rule, iterations=4), gen.HardwareOptions(**options)
    built = gen.build(**source, decoder=spec, hardware=hardware, effort=0.02, out=tmp_path / "b")
    for core, key in (("decoder", "hardware"), ("encoder", "encoder")):
        (tmp_path / "decoder.v").write_bytes(built.read(f"{core}.v"))
        facts = built.design[key]
        counted = count_cells(tmp_path, facts["top"])
        np.testing.assert_allclose([*map(facts["size"].get, counted)], [*counted.values()], 0.2)
