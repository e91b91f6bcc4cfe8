"""The rate that a protograph's liftings are designed for."""

from gen.codes.code import Code
from sim.common.errors import InputError


def design_rate(protograph: Code) -> float:
    """If no check is redundant."""
    graph = protograph.graph
    free = int((~graph.shortened).sum()) - protograph.m
    if free < 1:
        raise InputError(
            f"this protograph has {protograph.m} checks for {free + protograph.m} free columns, "
            "which leaves no information bits"
        )
    if free >= (sent := int(graph.sent.sum())):
        raise InputError(f"this protograph sends {sent} columns for {free} of information bits")
    return free / sent
