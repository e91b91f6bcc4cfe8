"""A core takes no beat during reset, nor before its programs show their first step."""

from amaranth.hdl import Module, ResetSignal
from amaranth.lib import stream

from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import delay_flag
from gen.hdl.program.microcode import Microcode


def join_once_awake(
    m: Module, port: stream.Interface, inner: stream.Interface, *, has_program: bool
) -> None:
    """Connect the handshake of a core's input to that of its first part."""
    awake = delay_flag(m, "awake", p.ones(1), Microcode.LATENCY * has_program)
    m.d.comb += [
        inner.valid.eq(port.valid & awake),
        port.ready.eq(inner.ready & awake & ~ResetSignal(allow_reset_less=True)),
    ]
