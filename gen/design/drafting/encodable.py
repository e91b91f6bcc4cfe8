"""Order a lifted code's block columns for a cheap encoder, and cut its message to size.

An encoder takes the last independent columns as the parity, and pays for those that
back-substitution cannot find. So the columns that it finds best are moved to the end.
"""

from dataclasses import replace

import numpy as np

from gen.codes.code import Code
from sim.common.arrays import Ints

_TRIES, _RANKED = 200, 6


def _triangle(counts: Ints, hidden: int, rng: np.random.Generator) -> list[int]:
    """Columns that each follow from one row and the later ones. The other rows are the gap."""
    open_rows, chosen = np.ones(len(counts), bool), list[int]()
    while open_rows.any():
        degrees = counts[open_rows].sum(axis=0).astype(float)
        degrees[degrees == 0] = np.inf
        degrees[:hidden] += 0.5 * len(counts)
        chosen.append(int(np.argmin(degrees + rng.random(len(degrees)))))
        open_rows &= counts[:, chosen[-1]] == 0
    return chosen


def _reordered(code: Code, columns: list[int]) -> Code:
    """With only these block columns."""
    place = np.full(code.block_shape[1], -1)
    place[columns] = range(len(columns))
    blocks = np.c_[code.blocks[:, 0], place[code.blocks[:, 1]], code.blocks[:, 2]]
    punctured = tuple(int(place[c]) for c in code.punctured_blocks if place[c] >= 0)
    shape, kept = (code.block_shape[0], len(columns)), blocks[blocks[:, 1] >= 0]
    moved = Code.from_blocks(shape, kept, Z=code.Z, punctured_blocks=punctured, name=code.name)
    return replace(moved, check_order=code.check_order)


def _completed(code: Code, triangle: list[int]) -> list[int]:
    """With as many of the lightest other columns as keep them all independent."""
    parity, weights = triangle[::-1], code.block_counts.sum(axis=0)
    for column in np.argsort(weights, kind="stable").tolist():
        if len(parity) < code.block_shape[0] and column not in parity:
            parity = parity if _reordered(code, [column, *parity]).k else [column, *parity]
    return parity


def with_parity_last(code: Code, seed: int) -> Code:
    """For an unlifted code whose punctured blocks come first. The message stays in its order."""
    rng, counts, hidden = np.random.default_rng(seed), code.block_counts, len(code.punctured_blocks)
    triangles = sorted(
        (_triangle(counts, hidden, rng) for _ in range(_TRIES)), key=len, reverse=True
    )
    parity: list[int] = []
    for triangle in triangles[:_RANKED]:
        if len(parity) < len(counts):
            parity = max(parity, _completed(code, triangle), key=len)
    return _reordered(code, [c for c in range(counts.shape[1]) if c not in parity] + parity)


def with_message_bits(code: Code, k: int) -> Code:
    """The last of any more that are sent are shortened."""
    message = code.encoder.info_positions
    spare = message[code.graph.sent[message]][::-1][: len(message) - k]
    return code.with_shortened(spare) if len(spare) else code
