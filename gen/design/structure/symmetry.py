"""The cyclic shifts that map a code onto itself, so that only one case in each orbit needs work."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numba import njit

from gen.codes.code import Code
from sim.common.arrays import Ints
from sim.common.compiling import helper, kernel
from sim.decoder.graph import Graph


@njit(cache=True, nogil=True, inline="always")
def shifted(variable: int, shift: int, outer: int, inner: int) -> int:
    """Where a shift takes a variable. Shift s takes the first variable of an orbit to its s-th."""
    place = variable % (outer * inner)
    group = (place // inner + shift // inner) % outer
    return variable - place + group * inner + (place + shift) % inner


def inverse(shift: Ints, outer: int, inner: int) -> Ints:
    return -(shift // inner) % outer * inner + -shift % inner


@helper
def sort_prefix(row: Ints, size: int) -> None:
    for end in range(1, size):
        value, place = row[end], end
        while place and row[place - 1] > value:
            row[place] = row[place - 1]
            place -= 1
        row[place] = value


@kernel
def _canonical(sets: Ints, outer: int, inner: int, least: Ints, fixed_by: Ints) -> None:
    """`least` has three rows to spare. `fixed_by` counts the shifts that keep each set as it is."""
    width, order = sets.shape[1], outer * inner
    image, groups, lanes = least[len(sets)], least[len(sets) + 1], least[len(sets) + 2]
    for row in range(len(sets)):
        first = sets[row, 0]
        for place in range(width):
            within = np.int64(np.uint32(sets[row, place]) % np.uint32(order))
            groups[place] = np.uint32(within) // np.uint32(inner)
            lanes[place] = within - groups[place] * inner
            first = min(first, sets[row, place] - within)
        for anchor in range(width):
            if sets[row, anchor] - first >= order:
                continue
            # Each moves back by the anchor's group and lane, without a division.
            back = sets[row, anchor] - first
            for place in range(width):
                groups_wrap, lanes_wrap = (
                    groups[place] < groups[anchor],
                    lanes[place] < lanes[anchor],
                )
                image[place] = sets[row, place] - back + groups_wrap * order + lanes_wrap * inner
            sort_prefix(image, width)
            place = 0
            while fixed_by[row] and place < width and image[place] == least[row, place]:
                place += 1
            if place == width:
                fixed_by[row] += 1
            elif not fixed_by[row] or image[place] < least[row, place]:
                fixed_by[row] = 1
                for place in range(width):
                    least[row, place] = image[place]


@dataclass(frozen=True)
class Symmetry:
    """The group Z_outer × Z_inner. Its orbits are runs of `order` consecutive variables."""

    outer: int = 1
    inner: int = 1

    @property
    def order(self) -> int:
        return self.outer * self.inner

    def shift(self, variables: Ints, by: Ints | int) -> Ints:
        moved: Ints = shifted.py_func(variables, by, self.outer, self.inner)
        return moved

    def _least_images(self, sets: Ints) -> tuple[Ints, Ints]:
        least, fixed_by = (
            np.empty((len(sets) + 3, sets.shape[1]), np.int32),
            np.zeros(len(sets), int),
        )
        _canonical(np.require(sets, np.int32, ["C", "W"]), self.outer, self.inner, least, fixed_by)
        return least[:-3], self.order // fixed_by

    def canonical(self, sets: Ints) -> Ints:
        """For each set of variables, the image that stands for its whole orbit."""
        return self._least_images(sets)[0]

    def orbits(self, sets: Ints) -> tuple[Ints, Ints]:
        """One of these sets of variables (rows of equal size) for each orbit, and its size."""
        least, sizes = self._least_images(sets)
        # Big-endian rows sort as strings of bytes do, which is far quicker than key by key.
        rows = least.astype(">u4").view(f"S{4 * least.shape[1]}").ravel()
        order = np.argsort(rows, kind="stable")
        least, sizes = least[order], sizes[order]
        first = np.ones(len(least), bool)
        first[1:] = (least[1:] != least[:-1]).any(axis=1)
        return least[first], sizes[first]

    def expand(self, sets: Ints) -> Ints:
        """Every distinct image of these sets."""
        images = self.shift(sets[:, None, :], np.arange(self.order)[:, None])
        return Symmetry().orbits(images.reshape(-1, sets.shape[1]))[0]


def _keeps_order(graph: Graph, images: Ints, layer_rows: int) -> bool:
    """Whether moving each row to its image keeps the order in which each variable meets its checks.

    A layered decoder's result depends only on that order, in which the checks of a layer are tied.
    """
    checks = graph.edge_check[graph.variable_edges]
    neighbours = np.diff(graph.edge_variable[graph.variable_edges]) == 0
    before, after = (np.sign(np.diff(rows // layer_rows)) for rows in (checks, images[checks]))
    return bool((before == after)[neighbours].all())


def symmetry_of(code: Code, layer_rows: int = 1) -> Symmetry:
    """The shifts that map the graph onto itself and commute with decoding under both schedules."""
    graph, Z, N = code.graph, code.Z, code.N
    position, copy = np.divmod(np.arange(code.m), N)
    if not _keeps_order(graph, position * N + (copy + 1) % N, layer_rows):
        return Symmetry()
    shortened = graph.shortened.reshape(code.block_shape[1], -1)
    if not all((rows == rows[:, :1]).all() for rows in (code.indices, shortened)):
        return Symmetry(1, N)
    check = code.check_order[position]
    following = np.argsort(code.check_order)[check - check % Z + (check + 1) % Z]
    return Symmetry(Z if _keeps_order(graph, following * N + copy, layer_rows) else 1, N)
