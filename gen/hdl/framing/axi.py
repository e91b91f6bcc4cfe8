"""The AXI4-Stream ports that both cores have."""

from typing import Generic, TypeVar

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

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
        super().__init__(asked | _stream_members(core) | user)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        core = m.submodules.core = self.core
        _connect_streams(m, self, core)
        m.d.comb += [core.i.payload[name].eq(getattr(self, name)) for name in core.request]
        if core.user.size:
            m.d.comb += self.m_axis_tuser.eq(Cat(core.o.payload[x] for x in core.user.members))
        return m
