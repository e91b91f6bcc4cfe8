"""A build's `decoder.v` as a stream component, so that the chip runs the file that was verified."""

from amaranth.hdl import Cat, ClockSignal, Instance, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from boards.plan import Plan
from sim.ports import Status, count_bits, status_widths, whole_bytes


def received_beat(plan: Plan) -> data.StructLayout:
    return data.StructLayout({"data": plan.beat_bits, "last": 1})


def decoded_beat(plan: Plan) -> data.StructLayout:
    status = status_widths(plan.spec.iterations)
    return data.StructLayout({"data": plan.symbols_per_beat, "last": 1, **status})


class VerilogDecoder(wiring.Component):
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__(
            {
                "clear": In(1),
                "max_iterations": In(count_bits(plan.spec.iterations)),
                "i": In(stream.Signature(received_beat(plan))),
                "o": Out(stream.Signature(decoded_beat(plan))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, received, decoded = self._plan, self.i.payload, self.o.payload
        bits, count = plan.spec.symbol_bits, plan.symbols_per_beat
        symbols = [received.data.word_select(k, bits) for k in range(count)]
        widened = Cat(Cat(s, s[-1].replicate(plan.port_symbol_bits - bits)) for s in symbols)
        data_in, data_out = Signal(8 * whole_bytes(len(widened))), Signal(8 * whole_bytes(count))
        m.d.comb += [data_in.eq(widened), decoded.data.eq(data_out)]
        m.submodules.core = Instance(
            plan.module,
            i_clk=ClockSignal(),
            i_rst=self.clear,
            i_max_iterations=self.max_iterations,
            i_s_axis_tdata=data_in,
            i_s_axis_tvalid=self.i.valid,
            o_s_axis_tready=self.i.ready,
            i_s_axis_tlast=received.last,
            o_m_axis_tdata=data_out,
            o_m_axis_tvalid=self.o.valid,
            i_m_axis_tready=self.o.ready,
            o_m_axis_tlast=decoded.last,
            o_m_axis_tuser=Cat(Status.within(decoded)),
        )
        return m
