"""Rank and systematic encoding for any parity-check matrix, rank-deficient ones included."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sim.common.arrays import Array, Bits, Ints
from sim.common.compiling import helper, kernel
from sim.common.errors import InputError
from sim.decoder.graph import Graph

MAX_ELIMINATION_BYTES = 4 << 30
_BATCH = 32


@helper
def _top_bit(word: np.uint64) -> int:
    position = 0
    for step in (32, 16, 8, 4, 2, 1):
        if word >> np.uint64(position + step):
            position += step
    return position


@helper
def _last_one(row: Array, column: int) -> int:
    """At or before a column beyond which the row has none, or else -1."""
    for word in range(column >> 6, -1, -1):
        if row[word]:
            return int(64 * word + _top_bit(row[word]))
    return -1


@kernel
def _echelon(
    check_start: Ints, edge_variable: Ints, rows: Array, ending_in: Ints, batch: Ints
) -> None:
    """Fill `rows` with a basis whose last ones differ, and note the row that ends in each column.

    A batch of checks is reduced together, so that a pivot comes from memory once for them all.
    """
    places, ends, used = batch[0], batch[1], _BATCH
    for first in range(0, len(check_start) - 1, _BATCH):
        for i in range(min(_BATCH, len(check_start) - 1 - first)):
            for variable in edge_variable[check_start[first + i] : check_start[first + i + 1]]:
                rows[places[i], variable >> 6] |= np.uint64(1) << np.uint64(variable & 63)
                ends[i] = variable
        while True:
            column = -1
            for end in ends:
                column = max(column, end)
            if column < 0:
                break
            for i in range(_BATCH):
                if ends[i] != column:
                    continue
                if ending_in[column] < 0:
                    ending_in[column], places[i], ends[i], used = places[i], used, -1, used + 1
                    continue
                row, pivot = rows[places[i]], rows[ending_in[column]]
                for word in range(np.uint64((column >> 6) + 1)):
                    row[word] ^= pivot[word]
                ends[i] = _last_one(row, column)


@kernel
def _fill_parity(rows: Array, ending_in: Ints, parity_positions: Ints, words: Array) -> None:
    """A batch of words at a time, so that a row comes from memory once for them all."""
    for first in range(0, len(words), _BATCH):
        for column in parity_positions:
            row = rows[ending_in[column]]
            for place in range(first, min(first + _BATCH, len(words))):
                packed, parity = words[place], np.uint64(0)
                for word in range(np.uint64((column >> 6) + 1)):
                    parity ^= row[word] & packed[word]
                for step in (32, 16, 8, 4, 2, 1):
                    parity ^= parity >> np.uint64(step)
                packed[column >> 6] |= (parity & np.uint64(1)) << np.uint64(column & 63)


def _with_checks(graph: Graph, more: Sequence[Ints]) -> Graph:
    if not more:
        return graph
    numbers = np.repeat(graph.m + np.arange(len(more)), [*map(len, more)])
    ends = np.r_[graph.edge_check, numbers], np.concatenate([graph.edge_variable, *more])
    return Graph.from_edges((graph.m + len(more), graph.n), *ends, graph.punctured, graph.shortened)


class Encoder:
    """A systematic encoder that puts the information bits as far left as the code allows.

    Shortened columns carry no information, and are 0 in every word. Each set of columns in `even`
    is one more check, which picks a subcode.

    >>> encoder = Encoder(Graph.from_dense([[1, 1, 0], [0, 1, 1], [1, 0, 1]]))
    >>> encoder.k, encoder.info_positions.tolist(), encoder.encode([1]).tolist()
    (1, [0], [1, 1, 1])
    """

    def __init__(self, graph: Graph, even: Sequence[Ints] = ()) -> None:
        self.n, graph = graph.n, _with_checks(graph, even).without_shortened_edges()
        shape = (min(graph.m, graph.n) + _BATCH, -(-graph.n // 64))
        if 8 * shape[0] * shape[1] > MAX_ELIMINATION_BYTES:
            raise InputError(
                f"finding the rank of a {graph.m} × {graph.n} matrix would take more than "
                f"{MAX_ELIMINATION_BYTES >> 30} GB"
            )
        self._rows = np.zeros(shape, np.uint64)
        self._ending_in, batch = (
            np.full(graph.n, -1, np.int32),
            np.array([range(_BATCH), [-1] * _BATCH]),
        )
        _echelon(graph.check_start, graph.edge_variable, self._rows, self._ending_in, batch)
        self._parity_positions = np.flatnonzero(self._ending_in >= 0)
        self.info_positions: Ints = np.flatnonzero((self._ending_in < 0) & ~graph.shortened)
        self.k = len(self.info_positions)

    def encode(self, messages: ArrayLike) -> Bits:
        """The codeword of one message of k bits, or of each row of an array of messages."""
        bits = np.asarray(messages)
        if bits.ndim not in (1, 2) or bits.shape[-1] != self.k:
            raise InputError(f"a message has {self.k} bits, but the input's shape is {bits.shape}")
        if ((bits != 0) & (bits != 1)).any():
            raise InputError("a message holds only the values 0 and 1")
        frames = np.atleast_2d(bits)
        spread = np.zeros((len(frames), 64 * self._rows.shape[1]), np.uint8)
        spread[:, self.info_positions] = frames
        packed = np.packbits(spread, axis=1, bitorder="little")
        _fill_parity(self._rows, self._ending_in, self._parity_positions, packed.view(np.uint64))
        words = np.unpackbits(packed, axis=1, count=self.n, bitorder="little")
        return words if bits.ndim == 2 else words.reshape(self.n)

    def random_codewords(self, count: int, rng: np.random.Generator) -> Bits:
        return self.encode(rng.integers(0, 2, (count, self.k), dtype=np.uint8))

    def generator(self) -> Bits:
        """The k × n generator matrix; its columns at `info_positions` are the identity."""
        return self.encode(np.eye(self.k, dtype=np.uint8))
