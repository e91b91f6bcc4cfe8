"""The decoder's flat rotator for a single plane, without a register after an odd last stage."""

from amaranth.hdl import Module

from gen.hdl.parts import planes as p
from gen.hdl.parts.slices import WHOLE
from gen.hdl.program.rotator import Rotator
from gen.hdl.program.shifters import Routing


def lean_latency(routing: Routing) -> int:
    """An odd last stage has no register, and shares its LUT with what follows."""
    return (routing.inner_stages + len(routing.outer.amounts)) // 2


class LeanRotator(Rotator):
    def __init__(self, routing: Routing) -> None:
        super().__init__(routing, WHOLE, 1)
        self.latency = lean_latency(routing)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        (plane,) = self._turn([self.i], [-offset for offset in self._routing.inner_offsets])
        plane = p.wire(m, "aligned", plane)
        for first in range(0, 2 * self.latency, 2):
            (plane,) = self._flat_pair(m, first, first + 1, [plane])
            plane = p.register(m, f"stage_{first + 1}", plane)
        if (last := 2 * self.latency) < len(self.select):
            plane = p.choose(self._ways(m, last), self._turned(last, plane), plane)
        m.d.comb += self.o.eq(plane)
        return m
