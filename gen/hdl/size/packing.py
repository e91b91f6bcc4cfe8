"""Covers a graph of gates with six-input LUTs.

A *cut* of a gate is up to six nodes from which one LUT could make it. Each gate keeps a few, by
their *flow*: the LUTs behind them, each shared among its users.
"""

import numpy as np

from sim.common.arrays import Flags, Floats, Ints
from sim.common.compiling import allocating, helper, kernel

_INPUTS, _CUTS, _ROUNDS = 6, 6, 3


@helper
def _merge(a: Ints, b: Ints, merged: Ints) -> bool:
    """Each descends, and ends in zeros. Returns whether they fit one LUT."""
    i = j = 0
    for k in range(_INPUTS):
        merged[k] = max(a[i], b[j])
        i += merged[k] == a[i]
        j += merged[k] == b[j]
    return bool(a[i] == 0 and b[j] == 0)


@helper
def _offer(cuts: Ints, flows: Floats, cut: Ints, shares: Floats) -> None:
    """Keep the cut among the best, which are in order. Of equals, the narrower is better."""
    flow = 1.0
    for k in range(_INPUTS):
        flow += shares[cut[k]] + 1e-4 * (cut[k] > 0)
    for place in range(_CUTS):
        same = flow == flows[place]
        for k in range(_INPUTS):
            same = same and cuts[place, k] == cut[k]
        if same:
            return
    place = _CUTS
    while place and flow < flows[place - 1]:
        place -= 1
    for moved in range(_CUTS - 1, place - 1, -1):
        flows[moved] = flow if moved == place else flows[moved - 1]
        for k in range(_INPUTS):
            cuts[moved, k] = cut[k] if moved == place else cuts[moved - 1, k]


@allocating
def _choose_cuts(inputs: Ints, users: Floats, cuts: Ints, flows: Floats, work: Ints) -> None:
    """A node's last cut is the node itself."""
    shares = np.zeros(len(inputs))
    for node in range(len(inputs)):
        cuts[node, _CUTS, 0] = node
        a, b, c = inputs[node, 0], inputs[node, 1], inputs[node, 2]
        for i in range(_CUTS + 1 if a else 0):
            for j in range(_CUTS + 1 if flows[a, i] < np.inf else 0):
                fits = flows[b, j] < np.inf and _merge(cuts[a, i], cuts[b, j], work[0])
                for k in range(_CUTS + 1 if fits else 0):
                    if flows[c, k] < np.inf and _merge(work[0], cuts[c, k], work[1]):
                        _offer(cuts[node], flows[node], work[1], shares)
        shares[node] = flows[node, 0] / users[node] if a else 0.0


@kernel
def _count_users(inputs: Ints, users: Ints) -> None:
    """On top of those that it has. Only what is used uses its own inputs."""
    for node in range(len(inputs) - 1, 0, -1):
        for k in range(inputs.shape[1] if users[node] else 0):
            users[inputs[node, k]] += 1


def users_of(inputs: Ints, roots: Ints) -> Ints:
    users = np.bincount(roots, minlength=len(inputs))
    _count_users(np.ascontiguousarray(inputs), users)
    return users


def lut_outputs(inputs: Ints, roots: Ints) -> Flags:
    """The nodes that get a LUT. `inputs` has three nodes for each, with 0 for none."""
    guess, best = np.maximum(users_of(inputs, roots), 1.0), np.ones(len(inputs), bool)
    for _ in range(_ROUNDS):
        cuts = np.zeros((len(inputs), _CUTS + 1, _INPUTS + 1), np.int32)
        flows = np.tile([*[np.inf] * _CUTS, 0], (len(inputs), 1))
        _choose_cuts(inputs, guess, cuts, flows, np.zeros((2, _INPUTS + 1), np.int32))
        users = users_of(cuts[:, 0].astype(np.int64), roots)
        guess = (guess + np.maximum(users, 1)) / 2
        best = min(best, (users > 0) & (inputs[:, 0] > 0), key=np.count_nonzero)
    return best
