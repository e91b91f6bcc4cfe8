"""A protograph: how many edges join each check to each variable, with no shifts chosen yet."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from gen.codes.code import Code
from sim.common.arrays import Ints
from sim.common.errors import InputError

MAX_PARALLEL_EDGES, MAX_PROTOGRAPH_EDGES = 16, 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Protograph(Code):
    """Z is 1, and a block is listed once for each of its parallel edges."""

    is_protograph: ClassVar[bool] = True

    @classmethod
    def from_counts(cls, counts: ArrayLike, *, name: str = "protograph") -> Protograph:
        table = np.asarray(counts)
        whole = table.ndim == 2 and table.dtype.kind in "biuf" and np.isfinite(table).all()
        if not whole or (table % 1 != 0).any() or (table < 0).any():
            raise InputError("a protograph is a two-dimensional array of whole numbers from 0 up")
        if table.max(initial=0) > MAX_PARALLEL_EDGES:
            raise InputError(f"a protograph has up to {MAX_PARALLEL_EDGES} edges in one entry")
        rows, columns = np.nonzero(table)
        single = cls.from_blocks(table.shape, np.c_[rows, columns, 0 * rows], name=name)
        for side, axis in (("row", 1), ("column", 0)):
            if not (used := table.any(axis=axis)).all():
                raise InputError(f"{side} {used.argmin() + 1} of the protograph has no edge")
        blocks = single.blocks.repeat(table[rows, columns].astype(int), axis=0)
        if len(blocks) > MAX_PROTOGRAPH_EDGES:
            raise InputError(f"a protograph has up to {MAX_PROTOGRAPH_EDGES:,} edges")
        return replace(single, blocks=blocks, indices=np.zeros((len(blocks), 1), np.int64))

    @property
    def parallel_edges(self) -> list[Ints]:
        """The places in `blocks` of each entry that has several edges."""
        counts = self.block_counts
        entries = np.split(np.arange(len(self.blocks)), np.cumsum(counts[counts > 0])[:-1])
        return [entry for entry in entries if len(entry) > 1]

    @property
    def has_information(self) -> bool:
        return int((~self.graph.shortened).sum()) > self.m

    def matrix(self) -> NoReturn:
        raise InputError(
            "a protograph is no code until it is lifted: run `build` with --N, its circulant "
            "size, and give the build directory as the code"
        )

    def check_degree(self, N: int) -> None:
        if 1 <= N < (least := max(self.block_counts.max(), 2)):
            raise InputError(f"this protograph needs --N, its circulant size, of at least {least}")
        super().check_degree(N)

    def lift(self, N: int, indices: ArrayLike) -> Code:
        """An unlifted code with circulants of size N."""
        return self.copied(N, indices).flattened()
