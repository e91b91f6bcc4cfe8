"""Several like components behind one pair of streams. They take frames in turn."""

from collections.abc import Sequence

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.streams import counter, output_register


class SideBySide(wiring.Component):
    """Frames leave in the order in which they came. Every copy sees the data of every beat."""

    latency = 1

    def __init__(self, copies: Sequence[wiring.Component]) -> None:
        self._copies = copies
        first = copies[0]
        super().__init__(
            {"i": In(first.signature.members["i"].signature.flip()), "o": Out(first.o.signature)}
        )

    @classmethod
    def of(cls, copies: Sequence[wiring.Component]) -> wiring.Component:
        return cls(copies) if copies[1:] else copies[0]

    def elaborate(self, platform: object) -> Module:
        m, copies = Module(), self._copies
        enters = self.i.valid & self.i.ready & self.i.payload.last
        taking, _ = counter(m, "taking", len(copies), enters)
        m.d.comb += self.i.ready.eq(p.pick(m, "has_room", [c.i.ready for c in copies], taking))

        leaves = Signal()
        giving, _ = counter(m, "giving", len(copies), leaves)
        offers = p.pick(m, "offers", [copy.o.valid for copy in copies], giving)
        layout = self.o.payload.shape()
        beat = layout(p.pick(m, "beat", [copy.o.payload.as_value() for copy in copies], giving))
        takes = output_register(m, self.o, offers, **{name: beat[name] for name in layout.members})
        m.d.comb += leaves.eq(offers & takes & beat.last)

        for number, copy in enumerate(copies):
            m.submodules[f"copy_{number}"] = copy
            m.d.comb += [
                copy.i.payload.eq(self.i.payload),
                copy.i.valid.eq(self.i.valid & (taking == number)),
                copy.o.ready.eq(takes & (giving == number)),
            ]
        return m
