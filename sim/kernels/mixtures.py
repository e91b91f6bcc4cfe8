"""How much likelier a mixture of shifted means makes rows of Gaussian noise."""

from typing import NamedTuple

import numpy as np

from sim.common.arrays import Array, Floats, Ints
from sim.kernels.emit import Cell, Kernel, Span
from sim.kernels.functions import exp_of_minus, log
from sim.kernels.gaussian import REALS
from sim.kernels.jit import run_on
from sim.kernels.vector import F32, I32, Value, vector

_LANES = REALS.count
_NEGLIGIBLE = 60.0


class Shifts(NamedTuple):
    """Set s moves its columns, `columns[starts[s] : starts[s + 1]]`, by its amount."""

    starts: Ints
    columns: Ints
    amounts: Floats
    log_chances: Floats


def _emit_log_ratios(k: Kernel, pushes: int) -> None:
    """For n sets, m columns and `groups` of 16 frames. The set is drawn under the last push."""
    starts, columns = k.indices("starts"), k.indices("columns")
    gains, biases = (k.array(name, F32) for name in ("gains", "biases"))
    sums, logs, marks = (k.array(name, REALS) for name in ("sums", "logs", "marks"))
    for group in k.loop(k.array("sizes", k.n.type)[2]):
        noise = k.array("noise", REALS).starting_at(group * k.m)

        def term(own: Value, push: int) -> Value:
            at = own * pushes + push
            return sums[own] * gains[at].splat(_LANES) + biases[at].splat(_LANES)

        tops = [Cell(k.constant(REALS, -1e30)) for _ in range(pushes)]
        for own in k.loop(k.n):
            total = Cell(k.constant(REALS, 0.0))
            for member in k.within(Span(starts[own], starts[own + 1])):
                total.value += noise[columns[member]]
            sums[own] = total.value
            for push, top in enumerate(tops):
                top.value = top.value.at_least(term(own, push))
        totals = [Cell(k.constant(REALS, 0.0)) for _ in range(pushes)]
        for own in k.loop(k.n):
            for push, (top, total) in enumerate(zip(tops, totals, strict=True)):
                total.value += exp_of_minus((top.value - term(own, push)).at_most(_NEGLIGIBLE))
            sums[own] = totals[-1].value
        for push, (top, total) in enumerate(zip(tops, totals, strict=True)):
            logs[group * pushes + push] = top.value + log(total.value)
        mark, passed = marks[group] * totals[-1].value, Cell(k.constant(vector(I32, _LANES), 0))
        for own in k.loop(k.n - 1):
            passed.value += (sums[own] < mark).to(I32)
        k.array("sets", passed.value.type)[group] = passed.value


def log_ratios(
    shifts: Shifts, noise: Floats, pushes: tuple[float, ...], uniform: Floats | float = 0.0
) -> tuple[Floats, Ints]:
    """For each share of the shifts in `pushes`, each row's log likelihood ratio to plain noise.

    Also gives, for each row's `uniform` number, a set that may have made it under the last push.
    """
    (rows, n), groups = noise.shape, -(-len(noise) // _LANES)
    lanes, marks = np.zeros((groups * _LANES, n), np.float32), np.zeros(groups * _LANES, np.float32)
    lanes[:rows], marks[:rows] = noise, uniform
    gains = shifts.amounts[:, None] * pushes
    biases = shifts.log_chances[:, None] - np.diff(shifts.starts)[:, None] * gains**2 / 2
    logs, sets = np.empty((groups, len(pushes), _LANES), np.float32), np.empty(len(marks), np.int32)
    arrays: dict[str, Array] = {
        "sizes": np.array([len(gains), n, groups]),
        "starts": shifts.starts.astype(np.int32),
        "columns": shifts.columns.astype(np.int32, copy=False),
        "gains": gains.astype(np.float32),
        "biases": biases.astype(np.float32),
        "noise": np.ascontiguousarray(lanes.reshape(groups, _LANES, n).mT),
        "sums": np.empty((len(gains), _LANES), np.float32),
    }
    run_on(_emit_log_ratios, len(pushes), **arrays, marks=marks, logs=logs, sets=sets)
    return np.moveaxis(logs, 1, 0).reshape(len(pushes), -1)[:, :rows].astype(float), sets[:rows]
