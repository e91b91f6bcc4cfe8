"""The stopping test, which every decoder kernel ends with.

A lane without wrong bits holds a codeword, and a noisy one soon shows an odd check. That leaves
lanes with a few wrong bits, whose odd checks can only be beside those.
"""

from functools import partial

from sim.kernels.buffers import ACTIVE, SHORTENED, UNSATISFIED, WRONG
from sim.kernels.emit import Cell, Degrees, Index, Kernel, Span
from sim.kernels.vector import I64, Type, Value, vector

_FIRST_CHECKS = 24


def _clear_odd(k: Kernel, suspects: Cell, first: Value, degree: Index) -> None:
    decisions, edge_variable = k.array("decisions", suspects.value.type), k.indices("edge_variable")
    parity = Cell(suspects.value.like(0))
    for i in k.each(degree):
        parity.value ^= decisions[edge_variable[first + i]]
    suspects.value &= ~parity.value


def _meet(lanes: Value, suspects: Cell) -> Value:
    return (lanes & suspects.value).any()


def _try_beside_wrong_bits(k: Kernel, suspects: Cell) -> None:
    decisions, starts = k.array("decisions", I64), k.indices("check_start")
    slots, slot_check = k.indices("variable_start"), k.indices("slot_check")
    eights = decisions.viewed(vector(I64, 8))
    for eight in k.loop((k.n + 7) >> 3, suspects.any):
        with k.when((eights[eight] & suspects.value.splat(8)).any()):
            for variable in k.within(Span(eight * 8, (eight * 8 + 8).at_most(k.n))):
                own, wrong = Span(slots[variable], slots[variable + 1]), decisions[variable]
                for slot in k.within(own, partial(_meet, wrong, suspects)):
                    first = starts[slot_check[slot]]
                    _clear_odd(k, suspects, first, starts[slot_check[slot] + 1] - first)


def emit_syndrome(k: Kernel, wrong: Value, checks: Degrees | None = None) -> None:
    """Given the lanes with a wrong decision, find those of them that hold no codeword.

    With `checks` it tries them all in turn, which is quicker for hundreds of lanes.
    """
    masks, decisions = k.array("masks", wrong.type), k.array("decisions", wrong.type)
    wrong &= masks[ACTIVE]
    suspects, shortened = Cell(wrong), k.array("shortened", I64)
    for i in k.loop(k.array("sizes", I64)[SHORTENED]):
        suspects.value &= ~decisions[shortened[i]]
    span = Span(k.m.like(0), k.m if checks else k.m.at_most(_FIRST_CHECKS))
    degrees = checks or Degrees((), True)
    for _, first, degree in k.nodes("check", degrees, suspects.any, span):
        _clear_odd(k, suspects, first, degree)
    if not checks:
        _try_beside_wrong_bits(k, suspects)
    masks[WRONG] = wrong
    masks[UNSATISFIED] = wrong & ~suspects.value


def emit_target_test(k: Kernel, kind: Type) -> None:
    """Find the lanes that miss their own syndromes. No word is known, so none counts as wrong."""
    masks, decisions, targets = (k.array(name, kind) for name in ("masks", "decisions", "targets"))
    missing, edge_variable = Cell(k.constant(kind, 0)), k.indices("edge_variable")
    for i in k.loop(k.array("sizes", I64)[SHORTENED]):
        missing.value |= decisions[k.array("shortened", I64)[i]]
    for check, first, degree in k.nodes("check", Degrees((), True), lambda: (~missing.value).any()):
        parity = Cell(targets[check])
        for i in k.each(degree):
            parity.value ^= decisions[edge_variable[first + i]]
        missing.value |= parity.value
    masks[WRONG], masks[UNSATISFIED] = missing.value.like(0), missing.value
