"""Whether a core is empty, from its ports alone."""

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import stream

from gen.hdl.parts import planes as p


def is_idle(m: Module, i: stream.Interface, o: stream.Interface, capacity: int) -> Value:
    """A flip-flop. It falls a clock after a frame's first beat, and rises two after its last."""
    idle, within = Signal(init=1, name="empty"), Signal(name="within_packet")
    inside = Signal(range(capacity + 1), name="frames_inside")
    enters = p.wire(m, "enters", i.valid & i.ready)
    with m.If(enters):
        m.d.sync += within.eq(~i.payload.last)
    m.d.sync += inside.eq(inside + (enters & ~within) - (o.valid & o.ready & o.payload.last))
    # A packet that is too long can still be coming in when its frame has left.
    m.d.sync += idle.eq(~enters & ~within & (inside == 0))
    return idle
