"""Pieces of pipelines that never stall, so that their registers need no enable or reset."""

from collections.abc import Callable, Sequence

import numpy as np
from amaranth.hdl import Module, Signal, Value
from amaranth.lib.memory import Memory

from sim.common.arrays import Array

UNCHECKED = {"no_rw_check": 1, "ramstyle": "no_rw_check"}
"""For a memory that is never read where it is being written: Yosys's name, and Quartus's."""


def later(m: Module, name: str, value: Value, clocks: int = 1, *, resets: bool = False) -> Value:
    for stage in range(clocks):
        held = Signal(len(value), name=f"{name}_{stage}", reset_less=not resets)
        m.d.sync += held.eq(value)
        value = held
    return value


def tree(
    m: Module, name: str, leaves: Sequence[Value], fan_in: int, join: Callable[[list[Value]], Value]
) -> tuple[Value, int]:
    """Join the leaves `fan_in` at a time, with a register after each level; also the latency."""
    nodes, latency = list(leaves), 0
    while len(nodes) > 1:
        groups = [nodes[first : first + fan_in] for first in range(0, len(nodes), fan_in)]
        nodes = [later(m, f"{name}{latency}_{k}", join(group)) for k, group in enumerate(groups)]
        latency += 1
    return nodes[0], latency


def table_row(m: Module, name: str, rows: Array, address: Value) -> Value:
    """A row of a constant table of bits, two clocks after its address."""
    packed = np.packbits(rows, axis=1, bitorder="little")
    init = [int.from_bytes(row.tobytes(), "little") for row in packed]
    m.submodules[name] = memory = Memory(shape=rows.shape[1], depth=len(init), init=init)
    port = memory.read_port()
    m.d.comb += port.addr.eq(address)
    return later(m, name, port.data)
