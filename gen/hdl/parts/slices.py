"""A wide datapath, cut into runs of lanes that each have their own copy of the control.

A flip-flop that addresses a thousand bits of LUT RAM across a chip sets the clock rate. A copy
drives only its own slice, which placement then keeps together.
"""

from collections.abc import Sequence
from itertools import pairwise

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from gen.hdl.parts.planes import Planes

WIDEST_WHOLE = 1024
"""A datapath whose words have more bits than this is sliced."""
SLICES = 8
"""Each slice adds as much Verilog, and simulation time, as a whole datapath."""
KEEP_APART = {"keep": "true", "preserve": 1, "syn_preserve": 1}
"""Tells Vivado, Quartus and Synplify, in this order, not to merge equal registers."""


class Slices:
    def __init__(self, lanes: int, bits_per_lane: int) -> None:
        self.count = min(SLICES, lanes) if lanes * bits_per_lane > WIDEST_WHOLE else 1
        self.lag = int(self.count > 1)
        """The clocks that it takes to hand a signal to every slice."""
        self._edges = [lanes * k // self.count for k in range(self.count + 1)]
        self.lanes = [stop - start for start, stop in pairwise(self._edges)]

    def names(self, name: str) -> list[str]:
        return [f"{name}_slice_{k}" for k in range(self.count)] if self.lag else [name]

    def pieces(self, value: Value) -> list[Value]:
        """Each slice's share of the bits: its own lanes, if `value` is a plane."""
        edges = [edge * len(value) // self._edges[-1] for edge in self._edges]
        return [value[start:stop] for start, stop in pairwise(edges)]

    def cut(self, planes: Sequence[Value]) -> list[Planes]:
        """A number in every lane, as one number for each slice."""
        return [list(own) for own in zip(*map(self.pieces, planes), strict=True)]

    def join(self, numbers: Sequence[Planes]) -> Planes:
        return [Cat(pieces) for pieces in zip(*numbers, strict=True)]

    def registers(
        self, m: Module, name: str, value: Value, enable: Value | None = None
    ) -> list[Value]:
        """A register for each slice."""
        copies: list[Value] = []
        for own in self.names(name):
            attrs = KEEP_APART if self.lag else {}
            copy = Signal(len(value), name=own, reset_less=True, attrs=attrs)
            m.d.sync += copy.eq(value if enable is None else Mux(enable, value, copy))
            copies.append(copy)
        return copies

    def hand_out(
        self, m: Module, name: str, value: Value, enable: Value | None = None
    ) -> list[Value]:
        """`value` for each slice, `lag` clocks later. Only clocks with `enable` count."""
        if not self.lag or isinstance(value, Const):
            return [value] * self.count
        return self.registers(m, name, value, enable)

    def mux(self, m: Module, name: str, select: Value, chosen: Value, otherwise: Value) -> Value:
        """A multiplexer whose `select` comes `lag` clocks before its data."""
        selects = self.hand_out(m, name, select)
        shares = zip(selects, self.pieces(chosen), self.pieces(otherwise), strict=True)
        return Cat(Mux(own, one, other) for own, one, other in shares if len(one))


WHOLE = Slices(1, 1)
