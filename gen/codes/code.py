"""The one code type: a quasi-cyclic base, a lifting degree, and an index for every base edge."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from sim.common.arrays import Bits, Ints
from sim.common.errors import InputError
from sim.common.settings import whole_number
from sim.decoder.graph import Graph
from sim.encoder import Encoder

MAX_NODES = 1 << 20
MAX_EDGES = 1 << 23


def check_size(m: int, n: int, edges: int = 0) -> None:
    """Refuse a code beyond the limits. Call it before allocating anything of the code's size."""
    if min(m, n) < 1:
        raise InputError(f"a matrix needs at least one row and one column, not {m} × {n}")
    if max(m, n) > MAX_NODES:
        raise InputError(f"a {m:,} × {n:,} matrix is beyond the limit of {MAX_NODES:,} a side")
    if edges > MAX_EDGES:
        raise InputError(f"a matrix with {edges:,} ones is beyond the limit of {MAX_EDGES:,}")


class Conventions(NamedTuple):
    """What a standard adds to its matrix. A lifting is a new code, and has none."""

    even: tuple[tuple[tuple[int, int], ...], ...] = ()
    """Sets of columns, as ranges, whose weight the encoder makes even. No decoder checks that."""
    tail: int = 0
    """Zeros that are sent after the last column. They need a shortened column to stand for them."""
    lanes: int | None = None
    """What `build` folds it onto by default, where a plain fold has too few lanes or too many."""

    @property
    def even_columns(self) -> list[Ints]:
        return [np.concatenate([np.arange(*span) for span in spans]) for spans in self.even]


@dataclass(frozen=True, eq=False)
class Code:
    """An LDPC code: an array of Z × Z circulants (Z = 1 for a plain matrix), lifted N times.

    Row r of block (R, C, e) is the base edge from check R·Z + r to variable C·Z + (r + e) mod Z.
    If its index is d, copy i of that check meets copy (i + d) mod N of that variable. Copy i of
    base variable v is column v·N + i.

    >>> code = Code.from_exponents([[0, 0, 0], [0, 1, 2]], Z=5)
    >>> code.n, code.m, code.k
    (15, 10, 6)
    """

    Z: int
    block_shape: tuple[int, int]
    blocks: Ints
    """One (row, column, exponent) for each circulant, sorted. A sum of circulants is several."""
    N: int
    indices: Ints
    """`indices[b, r]` belongs to the edge in row r of block b."""
    check_order: Ints
    """The base checks in the order of H's rows, which is the order of layered decoding."""
    punctured_blocks: tuple[int, ...] = ()
    """The block columns that are not transmitted."""
    name: str = "code"
    shortened: tuple[int, ...] = ()
    """The base variables that are 0 in every word, and not transmitted. They may split a block."""
    doubts: tuple[str, ...] = ()
    """What was a guess in reading it, for the records of a build."""
    conventions: Conventions = Conventions()  # noqa: RUF009 (it is immutable)
    is_protograph: ClassVar[bool] = False
    """For users' programs. qclift asks for the type."""

    @classmethod
    def from_blocks(
        cls,
        block_shape: tuple[int, int],
        blocks: ArrayLike,
        *,
        Z: int = 1,
        punctured_blocks: tuple[int, ...] = (),
        name: str = "code",
    ) -> Self:
        """An unlifted code from (row, column, exponent) triples, with exponents taken mod Z."""
        if Z < 1:
            raise InputError(f"Z must be at least 1, not {Z}")
        rows, columns = map(int, block_shape)
        triples = np.array(blocks, np.int64).reshape(-1, 3)
        check_size(rows * Z, columns * Z, len(triples) * Z)
        if not len(triples):
            raise InputError("the matrix has no ones")
        if (triples[:, :2] < 0).any() or (triples[:, :2] >= (rows, columns)).any():
            raise InputError(f"a block lies outside the {rows} × {columns} array")
        if not all(0 <= column < columns for column in punctured_blocks):
            raise InputError(f"a punctured column lies outside the {columns} block columns")
        triples[:, 2] %= Z
        keys = (triples[:, 0] * columns + triples[:, 1]) * Z + triples[:, 2]
        order = np.argsort(keys, kind="stable")
        repeats = order[1:][np.diff(keys[order]) == 0]
        if len(repeats):
            row, column, _ = triples[repeats[0]]
            raise InputError(f"row {row + 1}, column {column + 1} holds the same entry twice")
        indices = np.zeros((len(triples), Z), np.int64)
        punctured = tuple(sorted({int(column) for column in punctured_blocks}))
        natural = np.arange(rows * Z)
        return cls(int(Z), (rows, columns), triples[order], 1, indices, natural, punctured, name)

    @classmethod
    def from_exponents(cls, table: ArrayLike, *, Z: int, name: str = "code") -> Code:
        """An unlifted code from a table of exponents, in which a negative one is an empty block."""
        exponents = np.asarray(table)
        if exponents.ndim != 2 or (exponents % 1 != 0).any():
            raise InputError("an exponent table is a two-dimensional array of whole numbers")
        rows, columns = np.nonzero(exponents >= 0)
        blocks = np.column_stack([rows, columns, exponents[rows, columns]])
        return cls.from_blocks((exponents.shape[0], exponents.shape[1]), blocks, Z=Z, name=name)

    @property
    def block_counts(self) -> Ints:
        """How many circulants each entry of the array sums."""
        counts = np.zeros(self.block_shape, np.int64)
        np.add.at(counts, (self.blocks[:, 0], self.blocks[:, 1]), 1)
        return counts

    @classmethod
    def from_graph(cls, graph: Graph, *, name: str = "code") -> Self:
        """A plain matrix, with Z = 1."""
        blocks = np.column_stack([graph.edge_check, graph.edge_variable, np.zeros(graph.edges)])
        punctured = tuple(np.flatnonzero(graph.punctured).tolist())
        code = cls.from_blocks((graph.m, graph.n), blocks, punctured_blocks=punctured, name=name)
        return code.with_shortened(np.flatnonzero(graph.shortened))

    def __repr__(self) -> str:
        return f"<Code {self.name!r}: n={self.n}, m={self.m}, Z={self.Z}, N={self.N}>"

    @property
    def n(self) -> int:
        return self.block_shape[1] * self.Z * self.N

    @property
    def m(self) -> int:
        return self.block_shape[0] * self.Z * self.N

    @property
    def k(self) -> int:
        return self.encoder.k

    @property
    def rate(self) -> float:
        """Information bits for each transmitted bit."""
        return self.graph.rate(self.k)

    @property
    def has_information(self) -> bool:
        """Whether its liftings have message bits, by their sizes alone where those tell."""
        return self.n - int(self.graph.shortened.sum()) > self.m or bool(self.k)

    def matrix(self) -> Code:
        """Itself, for a job that needs a parity-check matrix. A protograph refuses."""
        return self

    @cached_property
    def encoder(self) -> Encoder:
        return Encoder(self.matrix().graph, self.conventions.even_columns)

    def base_edges(self) -> tuple[Ints, Ints]:
        """The check and the variable of each base edge, shaped like `indices`."""
        row, column, exponent = self.blocks.T[:, :, None]
        lane = np.arange(self.Z)
        return row * self.Z + lane, column * self.Z + (lane + exponent) % self.Z

    @cached_property
    def graph(self) -> Graph:
        checks, variables = self.base_edges()
        position = np.argsort(self.check_order)
        copy = np.arange(self.N)
        rows = position[checks][..., None] * self.N + copy
        columns = variables[..., None] * self.N + (copy + self.indices[..., None]) % self.N
        punctured = np.isin(np.arange(self.n) // (self.Z * self.N), self.punctured_blocks)
        shortened = np.isin(np.arange(self.n) // self.N, self.shortened)
        shape = (self.m, self.n)
        graph = Graph.from_edges(shape, rows.ravel(), columns.ravel(), punctured, shortened)
        if not self.conventions.tail:
            return graph
        return replace(graph, order=np.r_[graph.frame, self.shortened[:1] * self.conventions.tail])

    def dense(self) -> Bits:
        """H as an m × n array of zeros and ones."""
        return self.matrix().graph.dense()

    @cached_property
    def given_rows(self) -> Ints:
        """For each row of `graph`, its place in the matrix as it was given, before reordering."""
        return (self.check_order[:, None] * self.N + np.arange(self.N)).ravel()

    def in_given_order(self) -> Code:
        return self.with_check_order(range(len(self.check_order)))

    def syndrome(self, words: ArrayLike) -> Bits:
        """Of a word or of each row, with the checks in the order of the matrix as it was given."""
        bits = np.asarray(words)
        if bits.shape[-1:] != (self.n,) or ((bits != 0) & (bits != 1)).any():
            raise InputError(f"a word is {self.n} values, each 0 or 1")
        return self.matrix().graph.syndrome(bits)[..., np.argsort(self.given_rows)]

    def base(self) -> Code:
        return replace(self, N=1, indices=np.zeros_like(self.indices))

    def check_degree(self, N: int) -> None:
        """Refuse an N that no lifting can have."""
        if N < 1:
            raise InputError(f"N must be at least 1, not {N}")
        rows, columns = self.block_shape
        check_size(rows * self.Z * N, columns * self.Z * N, self.indices.size * N)

    def copied(self, N: int, indices: ArrayLike) -> Code:
        """N copies of the base, wired by `indices`, which is broadcast to one for each edge."""
        self.check_degree(N)
        spread = np.broadcast_to(np.asarray(indices, np.int64), self.indices.shape)
        own = {field.name: getattr(self, field.name) for field in fields(Code)}
        own["conventions"] = self.conventions if N == 1 else Conventions()
        return replace(Code(**own), N=int(N), indices=spread % N)

    def lift(self, N: int, indices: ArrayLike) -> Code:
        """The N-lifting of this code's base. `indices` is broadcast to one for each base edge."""
        return self.copied(N, indices)

    def with_check_order(self, order: ArrayLike) -> Code:
        """The same code, with its base checks visited in the given order."""
        checks = np.asarray(order, np.int64)
        if not np.array_equal(np.sort(checks), np.arange(self.block_shape[0] * self.Z)):
            raise InputError("a check order names every base check exactly once")
        return replace(self, check_order=checks)

    def with_shortened(self, variables: ArrayLike) -> Self:
        """The same matrix with exactly these base variables shortened, in all their N copies."""
        chosen = np.unique(np.asarray(variables, np.int64))
        if len(chosen) and not 0 <= chosen[0] <= chosen[-1] < self.n // self.N:
            raise InputError(f"a shortened column lies outside the {self.n // self.N} columns")
        if len(both := chosen[np.isin(chosen // self.Z, self.punctured_blocks)]):
            raise InputError(f"column {both[0] * self.N} cannot be both punctured and shortened")
        return replace(self, shortened=tuple(chosen.tolist()))

    def flattened(self) -> Code:
        """The same matrix as an unlifted code, one block of size N for each base edge."""
        checks, variables = self.base_edges()
        position = np.argsort(self.check_order)
        blocks = np.stack([position[checks], variables, self.indices], axis=-1)
        rows, columns = self.block_shape
        punctured = tuple(c * self.Z + r for c in self.punctured_blocks for r in range(self.Z))
        shape = (rows * self.Z, columns * self.Z)
        flat = Code.from_blocks(shape, blocks, Z=self.N, punctured_blocks=punctured, name=self.name)
        flat = flat.with_shortened(np.flatnonzero(self.graph.shortened))
        return replace(flat, conventions=self.conventions)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, which `from_dict` reads back."""
        natural = np.array_equal(self.check_order, np.arange(len(self.check_order)))
        even, tail, lanes = self.conventions
        conventions = {
            "even": [[*map(list, spans)] for spans in even],
            "tail": tail,
            "lanes": lanes,
        }
        rare = {"shortened": list(self.shortened)} | conventions
        return {
            "name": self.name,
            "Z": self.Z,
            "block_shape": list(self.block_shape),
            "blocks": self.matrix().blocks.tolist(),
            "N": self.N,
            "indices": self.indices.tolist() if self.N > 1 else 0,
            "check_order": None if natural else self.check_order.tolist(),
            "punctured_blocks": list(self.punctured_blocks),
        } | {key: value for key, value in rare.items() if value}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Code:
        code = cls.from_blocks(
            data["block_shape"],
            data["blocks"],
            Z=data["Z"],
            punctured_blocks=tuple(data["punctured_blocks"]),
            name=data["name"],
        ).lift(data["N"], data["indices"])
        code = code.with_shortened(data.get("shortened", ()))
        even = tuple(tuple((int(a), int(b)) for a, b in spans) for spans in data.get("even", ()))
        if not all(0 <= start < stop <= code.n for spans in even for start, stop in spans):
            raise InputError(f"a set of even weight lies outside the {code.n} columns")
        tail = whole_number("tail", data.get("tail", 0), 0, code.n * bool(code.shortened))
        code = replace(code, conventions=Conventions(even, tail, data.get("lanes")))
        return code if data["check_order"] is None else code.with_check_order(data["check_order"])
