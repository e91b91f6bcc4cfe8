"""A build's `decoder.v` as a stream component, so that the chip runs the file that was verified."""

from amaranth.hdl import Cat, ClockSignal, Const, Instance, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from boards.plan import Plan, TiedMode
from sim.ports import FrameRequest, Status, request_widths, status_widths, whole_bytes


def received_beat(plan: Plan) -> data.StructLayout:
    return data.StructLayout({"data": plan.beat_bits, "last": 1})


def decoded_beat(plan: Plan) -> data.StructLayout:
    status = status_widths(plan.spec.iteration_limit)
    return data.StructLayout({"data": plan.symbols_per_beat, "last": 1, **status})


def instantiate(
    m: Module,
    module: str,
    core: wiring.Component,
    word: Value,
    tag_bits: int,
    chosen: TiedMode,
    more: dict[str, Value],
    output_bits: int = 1,
) -> None:
    """A core's Verilog behind the streams and the `clear` of `core`, with `word` as its input."""
    given = core.o.payload
    room = chosen.room or len(given.data)
    widths = room * len(word) // len(given.data), room * output_bits
    data_in, data_out = (Signal(8 * whole_bytes(bits)) for bits in widths)
    more = more | {f"i_{name}": Const(value, width) for name, value, width in chosen.ports}
    signs = data_out[output_bits - 1 :: output_bits]
    m.d.comb += [data_in.eq(word), given.data.eq(signs)]
    if tag_bits:
        more = more | {"i_s_axis_tid": Const(0, tag_bits), "o_m_axis_tid": Signal(tag_bits)}
    m.submodules.core = Instance(
        module,
        i_clk=ClockSignal(),
        i_rst=core.clear,
        i_s_axis_tdata=data_in,
        i_s_axis_tvalid=core.i.valid,
        o_s_axis_tready=core.i.ready,
        i_s_axis_tlast=core.i.payload.last,
        o_m_axis_tdata=data_out,
        o_m_axis_tvalid=core.o.valid,
        i_m_axis_tready=core.o.ready,
        o_m_axis_tlast=given.last,
        **more,
    )


class VerilogDecoder(wiring.Component):
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__(
            {
                "clear": In(1),
                "request": In(data.StructLayout(request_widths(plan.spec.iteration_limit))),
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
        unread = [Signal(plan.changed_bits, name="changed")] if plan.changed_bits else []
        status = {
            **{f"i_{name}": self.request[name] for name in FrameRequest._fields},
            "o_m_axis_tuser": Cat(*Status.within(decoded), *unread),
        }
        instantiate(
            m,
            plan.module,
            self,
            widened,
            plan.tag_bits,
            plan.chosen,
            status,
            plan.output_symbol_bits,
        )
        return m
