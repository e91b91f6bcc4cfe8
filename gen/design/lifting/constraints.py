"""What a lifting must satisfy, as conditions on sums of its indices.

A closed walk of the base closes in the lift if the alternating sum of its indices is 0 mod N. A
*shape* is a set of walks, such as one cycle or the cycles of a trapping set. It survives in the
lift only if all its walks close, so making one sum nonzero removes it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import scipy.sparse

from gen.codes.code import Code
from gen.codes.protograph import Protograph
from sim.common.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Shapes:
    walks: Ints
    """Base edges, one closed walk in each row, starting from a variable and padded with -1."""
    owner: Ints
    """The shape of each walk, ascending."""
    weight: Floats
    """How much harm each shape does if it survives."""

    @classmethod
    def of_walks(cls, walks: Ints, weight: Floats | float = 1.0) -> Shapes:
        """Each walk as a shape of its own."""
        return cls(walks, np.arange(len(walks)), np.ones(len(walks)) * weight)

    @classmethod
    def of_lists(cls, shapes: Sequence[Sequence[Sequence[int]]], weight: Floats) -> Shapes:
        flat = [walk for shape in shapes for walk in shape]
        walks = np.full((len(flat), max(map(len, flat), default=0)), -1, np.int32)
        for row, walk in zip(walks, flat, strict=True):
            row[: len(walk)] = walk
        return cls(walks, np.repeat(np.arange(len(shapes)), list(map(len, shapes))), weight)

    @classmethod
    def together(cls, parts: Sequence[Shapes]) -> Shapes:
        parts = [cls.of_walks(np.empty((0, 0), np.int32)), *parts]
        width = max(part.walks.shape[1] for part in parts)
        padded = [
            np.pad(part.walks, ((0, 0), (0, width - part.walks.shape[1])), constant_values=-1)
            for part in parts
        ]
        offsets = np.cumsum([0, *map(len, parts)])
        owners = [part.owner + offset for part, offset in zip(parts, offsets, strict=False)]
        weights = [part.weight for part in parts]
        return cls(np.concatenate(padded), np.concatenate(owners), np.concatenate(weights))

    def __len__(self) -> int:
        return len(self.weight)


class Problem(NamedTuple):
    """Shapes in terms of a space's unknowns, laid out for the local search."""

    N: int
    constant: Ints
    owner: Ints
    unknown_start: Ints
    term_walk: Ints
    """The walks that hold each unknown, ascending, so that a shape's walks are adjacent."""
    term_factor: Ints
    term_cycle: Ints
    """The term's shape if that is one walk and the factor is ±1, the usual case; else -1."""
    shape_start: Ints
    shape_unknown: Ints
    weight: Floats
    required: Flags


@dataclass(frozen=True)
class Space:
    """The liftings to choose from: an unknown for each base edge, or one for each block."""

    base: Code
    N: int
    per_block: bool = False
    keep_qc: bool = False
    """Per block, with the carries that make a block one circulant of size Z·N."""
    has_base_code: ClassVar[bool] = True
    """Whether the base can be decoded, so that its trapping sets say what a lifting may inherit."""

    @cached_property
    def slot_of_edge(self) -> Ints:
        """For each edge of `base.graph`, its place in the flattened `indices`."""
        checks, variables = self.base.base_edges()
        rows = np.argsort(self.base.check_order)[checks]
        return np.argsort((rows * self.base.n + variables).ravel(), kind="stable")

    @cached_property
    def _carries(self) -> Ints:
        wraps = np.arange(self.base.Z) + self.base.blocks[:, 2:] >= self.base.Z
        return (wraps & self.keep_qc).astype(np.int64)

    @property
    def unknowns(self) -> int:
        return len(self.base.blocks) if self.per_block else self.base.indices.size

    def drawn(self, rng: np.random.Generator) -> Ints:
        return rng.integers(0, self.N, self.unknowns)

    def lift(self, values: Ints) -> Code:
        indices = values.reshape(len(self.base.blocks), -1) + self._carries
        return self.base.copied(self.N, indices)

    def finished(self, lifted: Code) -> tuple[Code, Ints]:
        """The code as the user gets it, and the column of `lifted` that each of its own is."""
        columns = np.arange(lifted.n)
        if not self.keep_qc:
            return lifted, columns
        return as_single_circulants(lifted), columns.reshape(-1, lifted.Z, self.N).mT.ravel()

    def forms(self, walks: Ints) -> tuple[scipy.sparse.csr_array[np.int64], Ints]:
        """The sum of each walk, mod N, as a matrix to multiply the unknowns by and a constant."""
        rows, places = np.nonzero(walks >= 0)
        slots, signs = self.slot_of_edge[walks[rows, places]], 1 - 2 * (places % 2)
        columns = slots // self.base.Z if self.per_block else slots
        matrix = scipy.sparse.csr_array((signs, (rows, columns)), (len(walks), self.unknowns))
        matrix.data %= self.N
        matrix.eliminate_zeros()
        carried = np.bincount(rows, signs * self._carries.ravel()[slots], len(walks))
        return matrix, carried.astype(np.int64) % self.N

    def problem(self, required: Shapes, wanted: Shapes) -> Problem:
        shapes = Shapes.together([required, wanted])
        matrix, constant = self.forms(shapes.walks)
        by_unknown = matrix.tocsc()
        by_unknown.sort_indices()
        terms = matrix.tocoo()
        cells = (np.ones(terms.nnz), (shapes.owner[terms.row], terms.col))
        by_shape = scipy.sparse.csr_array(cells, (len(shapes), self.unknowns))
        term_shape = shapes.owner[by_unknown.indices]
        usual = np.isin(by_unknown.data, (1, self.N - 1))
        usual &= np.bincount(shapes.owner)[term_shape] == 1
        return Problem(
            N=self.N,
            constant=constant,
            owner=shapes.owner.astype(np.int32),
            unknown_start=by_unknown.indptr.astype(np.int32),
            term_walk=by_unknown.indices.astype(np.int32),
            term_factor=by_unknown.data.astype(np.int32),
            term_cycle=np.where(usual, term_shape, -1).astype(np.int32),
            shape_start=by_shape.indptr.astype(np.int32),
            shape_unknown=by_shape.indices.astype(np.int32),
            weight=shapes.weight,
            required=np.arange(len(shapes)) < len(required),
        )


@dataclass(frozen=True)
class ProtographSpace(Space):
    """A shift for each edge of a protograph."""

    base: Protograph
    per_block: bool = True
    keep_qc: bool = True
    has_base_code: ClassVar[bool] = False

    def lift(self, values: Ints) -> Code:
        """With parallel edges moved off each other, since equal circulants would cancel."""
        values = values.copy()
        for entry in self.base.parallel_edges:
            for place, unknown in enumerate(entry):
                ahead = (values[unknown] + np.arange(place + 1)) % self.N
                values[unknown] = ahead[np.isin(ahead, values[entry[:place]]).argmin()]
        return super().lift(values)


def as_single_circulants(lifted: Code) -> Code:
    """A lifting from a `keep_qc` space, renumbered so that each block is one circulant."""
    blocks = lifted.blocks.copy()
    blocks[:, 2] += lifted.Z * lifted.indices[:, 0]
    single = Code.from_blocks(
        lifted.block_shape,
        blocks,
        Z=lifted.Z * lifted.N,
        punctured_blocks=lifted.punctured_blocks,
        name=lifted.name,
    )
    block, lane = np.divmod(np.array(lifted.shortened, np.int64)[:, None], lifted.Z)
    return single.with_shortened(block * single.Z + lane + lifted.Z * np.arange(lifted.N))
