"""The ports that both cores have: two AXI4-Streams, and what the options add."""

from typing import Generic, TypeVar

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.framing.idle import is_idle
from gen.hdl.framing.registers import BUS, Registers
from sim.ports import whole_bytes

Core = TypeVar("Core", bound=wiring.Component)


def _stream_members(core: wiring.Component) -> dict[str, wiring.Member]:
    """For a core with the streams `i` and `o`."""
    members: dict[str, wiring.Member] = {}
    for side, port, along, against in (("s", core.i, In, Out), ("m", core.o, Out, In)):
        members |= {
            f"{side}_axis_tdata": along(8 * whole_bytes(len(port.payload.data))),
            f"{side}_axis_tvalid": along(1),
            f"{side}_axis_tready": against(1),
            f"{side}_axis_tlast": along(1),
        }
        if core.options.tag_bits:
            members[f"{side}_axis_tid"] = along(core.options.tag_bits)
    if "syndrome" in core.i.payload.shape().members:
        members["s_axis_tuser"] = In(len(core.i.payload.syndrome))
    return members


def _connect_streams(m: Module, ports: wiring.Component, core: wiring.Component) -> None:
    m.d.comb += [
        core.i.payload.data.eq(ports.s_axis_tdata),
        core.i.payload.last.eq(ports.s_axis_tlast),
        core.i.valid.eq(ports.s_axis_tvalid),
        ports.s_axis_tready.eq(core.i.ready),
        ports.m_axis_tdata.eq(core.o.payload.data),
        ports.m_axis_tlast.eq(core.o.payload.last),
        ports.m_axis_tvalid.eq(core.o.valid),
        core.o.ready.eq(ports.m_axis_tready),
    ]
    if "s_axis_tuser" in ports.signature.members:
        m.d.comb += core.i.payload.syndrome.eq(ports.s_axis_tuser)
    if core.options.tag_bits:
        m.d.comb += [
            core.i.payload.tag.eq(ports.s_axis_tid),
            ports.m_axis_tid.eq(core.o.payload.tag),
        ]


class AxiCore(wiring.Component, Generic[Core]):
    """Any of the stream cores, as `core`, behind the ports of the generated Verilog."""

    def __init__(self, core: Core) -> None:
        self.core = core
        asked = {name: In(width) for name, width in core.request.items()}
        user = {"m_axis_tuser": Out(core.user.size)} if core.user.size else {}
        idle = {"idle": Out(1)} if core.options.idle else {}
        bus = {f"s_axil_{name}": own for name, own in BUS.items() if core.options.registers}
        super().__init__(asked | _stream_members(core) | user | idle | bus)

    def _add_registers(self, m: Module, asked: dict[str, Value]) -> dict[str, Value]:
        """Gives the settings in force."""
        port = self.core.o
        registers = m.submodules.registers = Registers(self.core.request, self.core.user)
        for name, member in BUS.items():
            inner, outer = getattr(registers, name), getattr(self, f"s_axil_{name}")
            m.d.comb += inner.eq(outer) if member.flow is In else outer.eq(inner)
        m.d.comb += [
            *(registers.ports[name].eq(value) for name, value in asked.items()),
            *(registers.user[name].eq(port.payload[name]) for name in self.core.user.members),
            registers.leaves.eq(port.valid & port.ready & port.payload.last),
            registers.idle.eq(self.idle),
        ]
        return {name: registers.settings[name] for name in asked}

    def elaborate(self, platform: object) -> Module:
        m = Module()
        core = m.submodules.core = self.core
        _connect_streams(m, self, core)
        asked = {name: getattr(self, name) for name in core.request}
        if core.options.idle:
            watch = m.submodules.emptiness = Module()
            m.d.comb += self.idle.eq(is_idle(watch, core.i, core.o, core.capacity))
        if core.options.registers:
            asked = self._add_registers(m, asked)
        m.d.comb += [core.i.payload[name].eq(value) for name, value in asked.items()]
        if core.user.size:
            m.d.comb += self.m_axis_tuser.eq(Cat(core.o.payload[x] for x in core.user.members))
        return m
