"""A netlist's size on a Xilinx 7-series chip, as Yosys would count it."""

from collections.abc import Iterator

import numpy as np

from gen.hdl.facts import Size
from gen.hdl.size.circuit import Circuit
from gen.hdl.size.gates import ZERO
from gen.hdl.size.memories import memory_size
from gen.hdl.size.netlist import Netlist
from gen.hdl.size.packing import lut_outputs, users_of
from sim.common.arrays import Ints

_SHORTEST_SHIFT, _LONGEST_SHIFT = 3, 32
"""Of a row of bare flip-flops that becomes one LUT."""


def _registers(circuit: Circuit, users: Ints) -> Size:
    free = (own for own in circuit.flip_flops if own.output not in circuit.kept)
    bare = {own.output: own for own in free if own.reset == ZERO}
    before = {
        own.output: own.data
        for own in bare.values()
        if own.data in bare and users[own.data >> 1] == 1 and bare[own.data].enable == own.enable
    }
    luts, flip_flops = 0, len(circuit.flip_flops)
    for end in before.keys() - before.values():
        length, output = 1, end
        while output in before:
            length, output = length + 1, before[output]
        if length >= _SHORTEST_SHIFT:
            luts, flip_flops = luts + -(-length // _LONGEST_SHIFT), flip_flops - length
    return Size(luts, flip_flops, 0)


def _memories(circuit: Circuit) -> Iterator[Size]:
    for number, bits in circuit.read_bits.items():
        port = circuit.cells[number]
        memory = circuit.cells[port.memory]
        rom = None if port.memory in circuit.writers else memory.init
        yield memory_size(
            memory.depth, bits, memory.attributes, rom=rom, registered=hasattr(port, "clk")
        )


def size_of(netlist: Netlist) -> Size:
    circuit = Circuit(netlist)
    inputs, roots = np.array(circuit.gates.nodes)[:, 1:] >> 1, np.array(circuit.roots)
    literals = np.unique(roots[roots > 1])
    inverters = np.count_nonzero((literals & 1) & (inputs[literals >> 1, 0] == 0))
    logic = Size(int(lut_outputs(inputs, roots >> 1).sum() + inverters), 0, 0)
    registers = _registers(circuit, users_of(inputs, roots >> 1))
    return Size.total([logic, registers, *_memories(circuit)])
