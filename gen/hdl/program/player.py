"""A table of steps that repeats for each frame, and moves on only when it is told to."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, EnableInserter, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import delay_flag
from gen.hdl.program.microcode import Microcode


class Player(wiring.Component):
    """The fields show step 0 once `ready` is high, a few clocks after reset."""

    def __init__(self, length: int) -> None:
        self._microcode: Microcode | None = None
        self._length = length
        super().__init__({"advance": In(1), "ready": Out(1)})

    def field(self, name: str, values: Sequence[int], width: int = 0) -> Value:
        """The current step's value, in at least `width` bits."""
        if len(set(values)) == 1:
            return Const(values[0], max(values[0].bit_length(), width, 1))
        self._microcode = self._microcode or Microcode(self._length, quick=True)
        value = self._microcode.field(name, values, 0)
        return Cat(value, p.zeros(max(width - len(value), 0)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.ready.eq(delay_flag(m, "filled", p.ones(1), Microcode.LATENCY))
        if self._microcode:
            moves = p.wire(m, "moves", self.advance | ~self.ready)
            m.submodules.steps = EnableInserter(moves)(self._microcode)
        return m
