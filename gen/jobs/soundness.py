"""The obvious check: a frame that meets no noise must come back."""

from collections.abc import Iterable

import numpy as np

from gen.codes.adjust import idle_checks
from gen.codes.code import Code
from sim.channel.channels import check_puncturing, noiseless
from sim.common.arrays import Flags
from sim.common.errors import InputError
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec
from sim.model import decode
from sim.ports import spans

_WORDS = 64


def _shown(columns: Iterable[int]) -> str:
    listed = spans([*columns])
    return listed if len(listed) < 60 else f"{listed[:50].rpartition(',')[0]} and more"


def never_known(graph: Graph) -> Flags:
    """The punctured columns that no check ever tells of, since each has two of them or none."""
    unknown = graph.punctured.copy()
    while True:
        on_edge = unknown[graph.edge_variable]
        alone = on_edge & (np.bincount(graph.edge_check, on_edge, graph.m) == 1)[graph.edge_check]
        if not alone.any():
            return unknown
        unknown[graph.edge_variable[alone]] = False


def check_punctured_columns(code: Code, spec: DecoderSpec) -> None:
    """Quick, and what it says of a code holds for each of its liftings."""
    check_puncturing(code.graph, spec)
    if len(lost := np.flatnonzero(never_known(code.graph))):
        raise InputError(
            f"even without noise the decoder cannot recover punctured columns {_shown(lost)}, "
            "since each of their checks has two or more of them; puncture fewer columns, or others"
        )


def check_round_trip(code: Code, spec: DecoderSpec) -> None:
    """Encode random messages, and decode their words at the input's largest magnitude."""
    check_punctured_columns(code, spec)
    words = code.encoder.random_codewords(_WORDS, np.random.default_rng(0))
    decoded = decode(code.graph, spec, noiseless(code.graph, spec, words))
    if (wrong := decoded.bits != words).any():
        raise InputError(
            f"even without noise this decoder gets {wrong.any(axis=1).sum()} of {_WORDS} frames "
            f"wrong, in columns {_shown(np.flatnonzero(wrong.any(axis=0)))}; puncture fewer "
            "columns, allow more --iterations, or pass --tune for messages that fade less"
        )


def idle_warnings(code: Code) -> list[str]:
    """If much of the decoder's work is on checks that tell it nothing."""
    graph, size = code.graph, code.Z * code.N
    useful = int((~idle_checks(graph)[0])[graph.edge_check].sum())
    if useful > 0.95 * graph.edges:
        return []
    return [
        f"only {-(-useful // size):,} of its {graph.edges // size:,} blocks are of use, since the "
        "other checks only work out a punctured column; --prune drops those and their columns"
    ]
