"""Which of rescue's tables a frame's pass over the matrix uses."""

from itertools import accumulate

from amaranth.hdl import Const, Module, Signal, Value
from amaranth.lib import data

from sim.decoder.spec import DecoderSpec
from sim.decoder.tables import RESTART, Table


class Phases:
    """A phase's *number* is 0 for the first, and otherwise 1 more than its place in `tables`."""

    def __init__(self, spec: DecoderSpec) -> None:
        self._spec = spec
        distinct = dict.fromkeys(table for _, table in spec.rescue_tables)
        self.tables: list[Table] = sorted(distinct, key=lambda table: table == RESTART)
        self.bits = len(self.tables).bit_length()
        self.sending_bits = (len(self.tables) - (RESTART in self.tables)).bit_length()
        """The low bits that decide what is sent, since in a restart every level is 0."""
        # A table's number is needed last in the pass after its own, to take its messages out.
        fields = {"passes": range(spec.iteration_limit + 1), "now": self.bits, "before": self.bits}
        self.layout = data.StructLayout(fields)

    def _number(self, iteration: int) -> int:
        table = self._spec.rescue_table(iteration)
        return 0 if table is None else 1 + self.tables.index(table)

    @property
    def first(self) -> Value:
        """The state in a frame's first pass."""
        state = self.layout.const({"passes": 0, "now": self._number(1), "before": 0})
        return Const(state.as_bits(), self.layout.size)

    def following(self, m: Module, state: Value) -> Value:
        """The state in the next pass."""
        old, new = self.layout(state), Signal(self.layout, name="next_phase")
        m.d.comb += [new.passes.eq(old.passes + 1), new.now.eq(old.now), new.before.eq(old.now)]
        lengths = [iterations for iterations, _ in self._spec.rescue_tables[:-1]]
        for last in filter(None, accumulate(lengths, initial=self._spec.iterations)):
            with m.If(old.passes == last - 1):
                m.d.comb += new.now.eq(self._number(last + 1))
        return new.as_value()
