import numpy as np
import pytest
from amaranth.hdl import Cat, Module

from gen.codes.code import Code
from gen.hdl.order.folding import fold
from gen.hdl.parts import planes as p
from gen.hdl.parts.slices import WHOLE
from gen.hdl.program.rotator import Rotator
from gen.hdl.program.shifters import Routing


@pytest.mark.parametrize(("Z", "N"), [(7, 1), (5, 3), (6, 5)])
@pytest.mark.parametrize("flat", [False, True])
def test_rotators_bring_each_check_its_variables_and_take_them_back(
    planes_of, evaluate, Z, N, flat
):
    rng = np.random.default_rng(Z)
    code = Code.from_exponents(rng.integers(0, Z, (1, 4)), Z=Z)
    code = code.lift(N, rng.integers(0, N, code.indices.shape))
    folded, lanes = fold(code, None), Z * N
    routing, arrived = Routing(folded), []
    for block in folded.layers[0]:
        m, columns = Module(), range(block.word * lanes, (block.word + 1) * lanes)
        there, back = (Rotator(routing, WHOLE, 7, back=back, flat=flat) for back in (False, True))
        m.submodules += [there, back]
        m.d.comb += [there.i.eq(Cat(planes_of(columns, 7))), back.i.eq(there.o)]
        for rotator in (there, back):
            selects = zip(rotator.select, routing.selects(0, block), strict=True)
            m.d.comb += [port.eq(value) for port, value in selects]
        outputs = [p.split(there.o, lanes), p.split(back.o, lanes)]
        at_checks, returned = evaluate(m, outputs, 2 * there.latency)
        assert returned == list(columns)
        arrived.append(tuple(at_checks))
    rows = {tuple(code.graph.variables_of(check).tolist()) for check in range(code.m)}
    assert set(zip(*arrived, strict=True)) == rows
