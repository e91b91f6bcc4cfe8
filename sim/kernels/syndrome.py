"""The stopping test, which every decoder kernel ends with."""

from sim.kernels.buffers import ACTIVE, SHORTENED, UNSATISFIED, WRONG
from sim.kernels.emit import Cell, Degrees, Kernel
from sim.kernels.vector import I64, Value


def emit_syndrome(k: Kernel, checks: Degrees, wrong: Value) -> None:
    """Given the lanes with a wrong decision, find those of them that hold no codeword."""
    masks, decisions = k.array("masks", wrong.type), k.array("decisions", wrong.type)
    edge_variable = k.indices("edge_variable")
    wrong &= masks[ACTIVE]
    # A lane without wrong bits holds a codeword, and most others soon show an odd check.
    suspects = Cell(wrong)
    shortened = k.array("shortened", I64)
    for i in k.loop(k.array("sizes", I64)[SHORTENED]):
        suspects.value &= ~decisions[shortened[i]]
    for _, first, degree in k.nodes("check", checks, lambda: suspects.value.any()):
        parity = Cell(wrong.like(0))
        for i in k.each(degree):
            parity.value ^= decisions[edge_variable[first + i]]
        suspects.value &= ~parity.value
    masks[WRONG] = wrong
    masks[UNSATISFIED] = wrong & ~suspects.value
