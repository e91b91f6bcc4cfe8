"""A search for light codewords, which bounds the minimum distance from above.

Random information sets suit short or dense codes. In a long sparse code they almost never hold a
light word, so there a decoder suggests the columns: with one or two bits forced to 1, its beliefs
lean towards the nearest word that has them.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from gen.codes.code import Code
from gen.design.work import OutOfWork, Work
from sim.common.arrays import Array, Ints
from sim.common.compiling import allocating, helper, kernel
from sim.decoder.graph import Graph

_WORD_COST = 0.5
_MOST_ROUNDS = 4000
_MOST_COLUMNS = 4096
"""Of those that the decoder suggests. Elimination is cubic in them."""
_MOST_WORDS = 128
_TYPICAL_LLR, _CERTAIN = 100, 100_000


@helper
def _distance(rows: Array, first: int, second: int, words: int) -> int:
    total = 0
    for place in range(words):
        # LLVM recognises this sequence and emits its population count.
        x = rows[first, place] ^ rows[second, place]
        x -= x >> np.uint64(1) & np.uint64(0x5555555555555555)
        x = (x & np.uint64(0x3333333333333333)) + (
            x >> np.uint64(2) & np.uint64(0x3333333333333333)
        )
        x = (x + (x >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
        total += int(np.int64(x * np.uint64(0x0101010101010101) >> np.uint64(56)))
    return total


@helper
def _write_sum(rows: Array, first: int, second: int, out: Array) -> None:
    for place in range(rows.shape[1]):
        out[place] = rows[first, place] ^ rows[second, place]


@helper
def _change_information_set(rows: Array, n: int, pivots: int) -> None:
    """By pivots among the first n columns. The last row is zero, and stays so."""
    k = len(rows) - 1
    for _ in range(pivots):
        pivot, column = np.random.randint(k), np.random.randint(n)
        word, bit = column >> 6, np.uint64(1) << np.uint64(column & 63)
        if rows[pivot, word] & bit:
            source = rows[pivot]
            for row in range(k):
                if row != pivot and rows[row, word] & bit:
                    target = rows[row]
                    for place in range(np.uint64(rows.shape[1])):
                        target[place] ^= source[place]


@kernel
def _walk_information_sets(
    rows: Array, n: int, counted: int, rounds: int, seed: int, found: Array, weights: Ints
) -> None:
    """Keep the lightest sums of two rows in `found`, over many systematic forms.

    Only the first `counted` words of a row have weight.
    """
    np.random.seed(seed)
    k, worst, limit = len(rows) - 1, 0, n + 1
    for _ in range(rounds):
        for first in range(k):
            for second in range(first + 1, k + 1):
                if counted > 3 and _distance(rows, first, second, 3) >= limit:
                    continue
                weight = _distance(rows, first, second, counted)
                if weight < limit:
                    _write_sum(rows, first, second, found[worst])
                    weights[worst] = limit = weight
                    for place in range(len(weights)):
                        if weights[place] > limit:
                            worst, limit = place, weights[place]
        _change_information_set(rows, n, k)


def from_information_sets(code: Code, work: Work, seed: int, most: int = 1) -> Iterator[Ints]:
    """The `most` lightest words met, with repeats. None if the work allows no look at all."""
    words = -(-code.n // 64)
    round_cost = 0.8 * code.k**2 * (words * _WORD_COST + 3)
    setup_cost = code.k * (code.n - code.k) * words * _WORD_COST + 4.0 * code.k * code.n
    if setup_cost + round_cost <= work.left:
        rounds = min(int((work.left - setup_cost) / round_cost), _MOST_ROUNDS)
        work.record(setup_cost + rounds * round_cost)
        # Punctured columns go last, from a new word on, and padding is the zero column n.
        weighed, hidden = (np.flatnonzero(code.graph.punctured == each) for each in (False, True))
        sides = [np.pad(x, (0, -len(x) % 64), constant_values=code.n) for x in (weighed, hidden)]
        columns, counted = np.concatenate(sides), len(sides[0]) // 64
        generator = np.pad(code.encoder.generator(), ((0, 1), (0, 1))).take(columns, axis=1)
        rows = np.packbits(generator, axis=1, bitorder="little").view(np.uint64)
        found, weights = np.zeros((most, rows.shape[1]), np.uint64), np.full(most, len(weighed) + 1)
        _walk_information_sets(
            rows, len(weighed), counted, rounds, seed % (1 << 31), found, weights
        )
        yield from (np.sort(columns[_ones(word)]) for word in found[weights <= len(weighed)])


def _ones(packed: Array) -> Ints:
    return np.flatnonzero(np.unpackbits(packed.view(np.uint8), bitorder="little"))


@kernel
def _add_beliefs(
    check_start: Ints,
    edge_variable: Ints,
    totals: Ints,
    messages: Ints,
    iterations: int,
    summed: Ints,
) -> None:
    """Layered min-sum's totals, summed over the iterations to smooth out their swings."""
    for _ in range(iterations):
        for check in range(len(check_start) - 1):
            least = second = _CERTAIN
            negative = False
            for edge in range(check_start[check], check_start[check + 1]):
                rest = messages[edge] = totals[edge_variable[edge]] - messages[edge]
                least, second = min(least, abs(rest)), min(second, max(least, abs(rest)))
                negative ^= rest < 0
            for edge in range(check_start[check], check_start[check + 1]):
                rest = messages[edge]
                size = second if abs(rest) == least else least
                messages[edge] = size * (1 - 2 * (negative ^ (rest < 0)))
                totals[edge_variable[edge]] = rest + messages[edge]
        for variable in range(len(totals)):
            summed[variable] += totals[variable]


@allocating
def _lightest_among(start: Ints, checks: Ints, m: int, columns: Ints) -> tuple[Array, int]:
    """A light set of the first columns that sums to zero, or none; and the words worked on."""
    # With checks numbered as they are met, a column that meets a new one needs no reduction.
    number, met = np.full(m, -1), 0
    for column in columns:
        for check in checks[start[column] : start[column + 1]]:
            if number[check] < 0:
                number[check], met = met, met + 1
    # A row is a set of columns, then their sum. The last row but one stays zero.
    head, one = (len(columns) + 63) // 64, np.uint64(1)
    rows = np.zeros((len(columns) + 2, head + (met + 63) // 64), np.uint64)
    led_by, words, effort = np.full(met, -1), np.full(_MOST_WORDS + 1, len(columns)), rows.size
    found = 1
    for row, column in enumerate(columns):
        rows[row, row >> 6] = one << np.uint64(row & 63)
        top = -1
        for check in checks[start[column] : start[column + 1]]:
            rows[row, head + (number[check] >> 6)] |= one << np.uint64(number[check] & 63)
            top = max(top, number[check])
        target = rows[row]
        for bit in range(top, -1, -1):
            effort += 8
            if target[np.uint64(head + (bit >> 6))] >> np.uint64(bit & 63) & one:
                leader = led_by[np.uint64(bit)]
                if leader < 0:
                    led_by[bit] = row
                    break
                for place in range(np.uint64(head + (bit >> 6) + 1)):
                    target[place] ^= rows[np.uint64(leader), place]
                effort += head + (bit >> 6) + 32
        else:
            words[found], found = row, found + 1
            if found > _MOST_WORDS:
                break
    best, least = rows[-1], len(columns) + 1
    for first in range(found):
        for second in range(first):
            weight = _distance(rows, words[first], words[second], rows.shape[1])
            if weight < least:
                least = weight
                _write_sum(rows, words[first], words[second], best)
    return best, effort + found * found * rows.shape[1]


def _from_impulses(graph: Graph, work: Work, seed: int) -> Iterator[Ints]:
    rng = np.random.default_rng(seed)
    free, graph = np.flatnonzero(~graph.shortened), graph.without_shortened_edges()
    checks = graph.edge_check[graph.variable_edges]
    # Unsigned indices spare the test for a negative one.
    wiring = graph.check_start.astype(np.uint32), graph.edge_variable.astype(np.uint32)
    with contextlib.suppress(OutOfWork):
        for _ in range(min(4 * graph.n, _MOST_ROUNDS)):
            iterations, spread = int(rng.integers(5, 20)), rng.integers(10, _TYPICAL_LLR * 3 // 4)
            work.spend(6.0 * iterations * graph.edges + 100.0 * graph.n + 50_000)
            totals = _TYPICAL_LLR + rng.integers(-spread, spread + 1, graph.n)
            totals[graph.punctured] = 0
            forced = int(free[rng.integers(len(free))])
            totals[forced] = -_CERTAIN
            if rng.random() < 0.5 and len(near := graph.checks_of(forced)):
                totals[rng.choice(graph.variables_of(rng.choice(near)))] = -_CERTAIN
            messages, beliefs = np.zeros(graph.edges, int), np.zeros(graph.n, int)
            _add_beliefs(*wiring, totals, messages, iterations, beliefs)
            ranks = np.sort(beliefs[free] * graph.n + free)[:_MOST_COLUMNS]
            columns = ranks % graph.n
            packed, effort = _lightest_among(graph.variable_start, checks, graph.m, columns)
            work.record(_WORD_COST * effort)
            if packed.any():
                yield np.sort(columns[_ones(packed)])


def lightest_codeword(code: Code, work: Work, seed: int = 0) -> Ints | None:
    """The columns of the lightest nonzero codeword found, by its sent bits, or None."""
    if not code.k:
        return None
    candidates = []
    if (
        code.N > 1
        and (below := lightest_codeword(code.base(), work.part(work.left / 4))) is not None
    ):
        candidates.append((below[:, None] * code.N + np.arange(code.N)).ravel())
    candidates += from_information_sets(code, work.part(work.left / 4), seed)
    candidates += _from_impulses(code.graph, work, seed)
    return min(candidates, key=code.graph.sent_weight, default=None)
