"""A core's settings and counters behind AXI4-Lite. `sim/registers.py` has their map."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from sim import registers
from sim.registers import COUNTER_BITS, MASTER_WIDTHS, SLAVE_WIDTHS

BUS = {name: In(width) for name, width in MASTER_WIDTHS.items()} | {
    name: Out(width) for name, width in SLAVE_WIDTHS.items()
}


def _increments(user: data.View) -> dict[str, Value]:
    if "converged" not in user.shape().members:
        return {"frames": Const(1), "failures": user.as_value()}
    return {
        "frames": Const(1),
        "failures": ~user.converged,
        "iterations": user.iterations,
        "corrected": Mux(user.converged, user.changed, 0),
        "misframed": user.misframed,
    }


class Registers(wiring.Component):
    """`settings` are the `ports`, or what overrides them. A frame `leaves` with its `user` word.

    Every output of the bus comes from a flip-flop. Other addresses read as 0, and ignore writes.
    """

    def __init__(self, request: dict[str, int], user: data.StructLayout) -> None:
        self._request, self._user, settings = request, user, data.StructLayout(request)
        own = {"ports": In(settings), "settings": Out(settings)} if request else {}
        own |= {"user": In(user)} if user.size else {}
        super().__init__(BUS | own | {"leaves": In(1), "idle": In(1)})

    def _written(self, register: registers.Register, byte: int) -> Value:
        return self.awready & (self.awaddr[2:] == register.offset // 4) & self.wstrb[byte]

    def _setting(self, m: Module, name: str) -> Value:
        register, value = registers.SETTINGS[name], Signal(len(self.ports[name]), name=name)
        overrides = Signal(name=f"{name}_overrides")
        for byte, part in enumerate(p.split(value, 8)):
            with m.If(self._written(register, byte)):
                m.d.sync += part.eq(self.wdata[8 * byte :])
        with m.If(self._written(register, 3)):
            m.d.sync += overrides.eq(self.wdata[31])
        m.d.comb += self.settings[name].eq(Mux(overrides, value, self.ports[name]))
        return Cat(value, p.zeros(31 - len(value)), overrides)

    def _counters(self, m: Module) -> dict[int, Value]:
        """By their offsets."""
        clears, found = Signal(), {}
        increments = _increments(self.user) if self._user.size else {"frames": Const(1)}
        m.d.sync += clears.eq(self._written(registers.CLEAR, 0) & self.wdata[0])
        for name, register in registers.counters_of(self._user.members).items():
            step = Signal(len(increments[name]), name=f"more_{name}")
            count = found[register.offset] = Signal(COUNTER_BITS, name=f"{name}_count")
            m.d.sync += step.eq(Mux(self.leaves, increments[name], 0))
            m.d.sync += count.eq(Mux(clears, 0, count + step))
        return found

    def elaborate(self, platform: object) -> Module:
        m, high = Module(), Signal(COUNTER_BITS - 32)
        m.d.sync += [
            self.awready.eq(self.awvalid & self.wvalid & ~self.awready & ~self.bvalid),
            self.bvalid.eq(self.awready | (self.bvalid & ~self.bready)),
            self.arready.eq(self.arvalid & ~self.arready & ~self.rvalid),
            self.rvalid.eq(self.arready | (self.rvalid & ~self.rready)),
        ]
        m.d.comb += self.wready.eq(self.awready)
        words = {registers.STATUS.offset: self.idle}
        for name in self._request:
            words[registers.SETTINGS[name].offset] = self._setting(m, name)
        for offset, count in self._counters(m).items():
            words |= {offset: count[:32], offset + 4: high}
            with m.If(self.arready & (self.araddr[2:] == offset // 4)):
                m.d.sync += high.eq(count[32:])
        chosen = [Mux(self.araddr[2:] == offset // 4, word, 0) for offset, word in words.items()]
        with m.If(self.arready):
            m.d.sync += self.rdata.eq(p.any_of(chosen))
        return m
