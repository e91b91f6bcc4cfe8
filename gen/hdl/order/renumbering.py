"""Renumber the copies in a lifting, for smaller inner shifters.

Adding a constant to the index of every edge at one node only renumbers that node's copies. The
inner shifter of group g serves the edges of variable g of every block column. If all their indices
are below 2^k, it needs k stages.
"""

import random

import numpy as np

from gen.codes.code import Code

_WORK = 1_500_000
"""Edge and index pairs examined in all, about half a second."""
_NOISE = 0.1


class _Numbering:
    """Edge e of check c and variable v has index `indices[e] + turn[c] - turn[v]`."""

    def __init__(self, code: Code) -> None:
        checks, variables = (edges.ravel() for edges in code.base_edges())
        first_variable = code.block_shape[0] * code.Z
        self.N = code.N
        self.indices: list[int] = code.indices.ravel().tolist()
        self.group: list[int] = (variables % code.Z).tolist()
        self.ends = list(zip(checks.tolist(), (variables + first_variable).tolist(), strict=True))
        self.edges_at: dict[int, list[int]] = {}
        for edge, ends in enumerate(self.ends):
            for node in ends:
                self.edges_at.setdefault(node, []).append(edge)
        self.rng = random.Random(0)

    def tighten(self, bounds: list[int], work: int) -> bool:
        """Bring each group's indices below its bound by a min-conflicts walk, or change nothing."""
        N, group, rng = self.N, self.group, self.rng
        indices = list(self.indices)
        suspects = [edge for edge, index in enumerate(indices) if index >= bounds[group[edge]]]
        while suspects:
            at = int(rng.random() * len(suspects))
            suspects[at], suspects[-1] = suspects[-1], suspects[at]
            edge = suspects.pop()
            if indices[edge] < bounds[group[edge]]:
                continue
            node = self.ends[edge][rng.random() < 0.5]
            edges = self.edges_at[node]
            work -= len(edges) * (bounds[group[edge]] + 4)
            if work < 0:
                return False
            turns = [(index - indices[edge]) % N for index in range(bounds[group[edge]])]
            greed = rng.random() > _NOISE
            turn = min(
                turns,
                key=lambda turn: (
                    rng.random()
                    + greed * sum((indices[e] + turn) % N >= bounds[group[e]] for e in edges)
                ),
            )
            for e in edges:
                indices[e] = (indices[e] + turn) % N
                if indices[e] >= bounds[group[e]]:
                    suspects.append(e)
        self.indices = indices
        return True


def renumbered(code: Code) -> Code:
    """An equivalent lifting of the same base, in the same check order, with smaller shifters.

    It drops a stage from all groups while that succeeds, then from one group after another.
    """
    if code.N <= 2:
        return code
    numbering = _Numbering(code)
    bound = 1 << (code.N - 1).bit_length()
    while bound > 1 and numbering.tighten([bound // 2] * code.Z, _WORK // 4):
        bound //= 2
    bounds = [bound] * code.Z
    for group in range(min(code.Z, 128) if code.Z > 1 and bound > 1 else 0):
        bounds[group] //= 2
        if not numbering.tighten(bounds, _WORK // max(code.Z, 8)):
            bounds[group] = bound
    return code.lift(code.N, np.reshape(numbering.indices, code.indices.shape))
