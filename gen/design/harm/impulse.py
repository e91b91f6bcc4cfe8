"""How near a trapping set brings a min-sum decoder to failure on a soft channel.

The zero word arrives at a typical LLR g, except on the set, where it arrives at some lower LLR l.
The highest l that defeats the decoder is at squared distance a·(1 − l/g)² from the word sent. On
that scale a codeword of weight d is at distance d, so sets and codewords can be compared.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gen.design.harm.screen import pattern_cost
from gen.design.structure.trapping_sets import SetClass
from gen.design.work import Work
from sim.channel.channels import fill_unsent
from sim.model import Model

_LEVELS = 8
_MOST_SETS_IN_A_CLASS = 256


class Impulse(NamedTuple):
    distance: float
    variables: list[int]
    orbit_size: int


def impulses(classes: Sequence[SetClass], model: Model, work: Work) -> list[Impulse]:
    """The sets that some such noise turns into a failure, nearest first."""
    graph, spec = model.graph, model.spec
    typical = (spec.llr_limit + 1) // 2
    levels = np.unique(np.linspace(0, -spec.llr_limit, _LEVELS).round().astype(np.int8))[::-1]
    frame_cost = pattern_cost(graph, spec) * spec.iteration_limit / 2 + 4 * graph.n
    found = []
    for kind in sorted(classes, key=lambda kind: (kind.b / kind.a, kind.a)):
        count = min(_MOST_SETS_IN_A_CLASS, int(work.left / frame_cost / len(levels)))
        sets = kind.sets[:count]
        if not len(sets):
            break
        frames = np.full((len(sets), len(levels), graph.n), typical, np.int8)
        np.put_along_axis(frames, sets[:, None, :], levels[:, None], axis=2)
        fill_unsent(graph, model.spec, frames)
        work.record(frame_cost * len(sets) * len(levels))
        failed = model.decode(frames.reshape(-1, graph.n)).bits.any(axis=1).reshape(len(sets), -1)
        for row in np.flatnonzero(failed.any(axis=1)):
            distance = (
                graph.sent_weight(sets[row])
                * (1 - int(levels[failed[row].argmax()]) / typical) ** 2
            )
            found.append(Impulse(distance, sets[row].tolist(), int(kind.orbit_sizes[row])))
    return sorted(found)
