"""MacKay's alist: the sizes, the weights, each column's rows, and then each row's columns.

The reader follows the order of the numbers and not the lines, so wrapping and padding with zeros
change nothing. Lines serve only to say where a fault is.
"""

from itertools import pairwise

import numpy as np

from gen.codes.code import Code, check_size
from gen.codes.formats.containers.numbers import LARGEST_WHOLE, Numbers
from gen.codes.formats.matrices.tables import plain_code
from sim.common.arrays import Ints
from sim.common.errors import InputError

_HEADER = 4


def has_alist_weights(numbers: Numbers) -> bool:
    """Whether the numbers start as only an alist does: sizes, then two weight lists that agree."""
    header = numbers.values[:_HEADER]
    if len(header) < _HEADER or not ((header >= 1) & (header <= len(numbers.values))).all():
        return False
    n, m = int(header[0]), int(header[1])
    columns, rows = numbers.values[_HEADER:][:n], numbers.values[_HEADER + n :][:m]
    if len(rows) < m or not ((numbers.values >= 0) & (numbers.values < LARGEST_WHOLE)).all():
        return False
    return bool(columns.sum() == rows.sum() and [columns.max(), rows.max()] == list(header[2:]))


def refuse_non_binary(numbers: Numbers) -> None:
    """Such an alist has the field's size after the two sizes, and a value after each index."""
    if numbers.widths[0] != 3 or numbers.rows < 4 or numbers.part(1).filled().is_rectangle:
        return
    if has_alist_weights(numbers):
        return
    n, m, q = numbers.values[:3]
    # Kaiserslautern's database leaves out the line of largest weights.
    without_largest = numbers.widths[1:3].tolist() == [n, m] and n != m
    if without_largest or has_alist_weights(numbers.only(np.arange(len(numbers.values)) != 2)):
        cause = f"it is a non-binary alist, over GF({q:g}); only binary codes are read"
        raise numbers.error_in(0, cause)


def _weights(numbers: Numbers, values: Ints) -> tuple[Ints, Ints]:
    if len(values) < _HEADER:
        raise numbers.error_in(-1, "the alist is cut short inside its header")
    n, m = int(values[0]), int(values[1])
    try:
        check_size(m, n)
    except InputError as error:
        raise numbers.error_in(0, str(error)) from None
    if len(values) < _HEADER + n + m:
        raise numbers.error_in(-1, f"the alist is cut short inside its {n} + {m} weights")
    for first, count, most in (
        (_HEADER, n, min(values[2], m)),
        (_HEADER + n, m, min(values[3], n)),
    ):
        heavy = np.zeros(len(values), bool)
        heavy[first : first + count] = values[first : first + count] > most
        numbers.refuse(heavy, f"is above the largest weight that the alist's header allows, {most}")
    columns, rows = values[_HEADER:][:n], values[_HEADER + n :][:m]
    if columns.sum() != rows.sum():
        cause = f"the column weights add up to {columns.sum()}, but the row weights to {rows.sum()}"
        raise numbers.error_at(_HEADER + n, cause)
    check_size(m, n, int(rows.sum()))
    return columns, rows


def _miscount(numbers: Numbers, places: Ints, columns: Ints, rows: Ints) -> InputError:
    """Say why the lists hold more or fewer entries than the weights promise."""
    weights = np.concatenate([columns, rows])
    nodes = np.flatnonzero(weights)
    on_line = np.diff(np.searchsorted(places, numbers.starts))
    used = np.flatnonzero(on_line)
    shared = min(len(used), len(nodes))
    odd = np.flatnonzero(on_line[used[:shared]] != weights[nodes[:shared]])
    unwrapped = numbers.widths[:4].tolist() == [2, 2, len(columns), len(rows)]
    if unwrapped and len(odd) and odd[0] < len(used) - 1:
        node, row = int(nodes[odd[0]]), int(used[odd[0]])
        name = f"column {node + 1}" if node < len(columns) else f"row {node - len(columns) + 1}"
        cause = f"{on_line[row]} entries, but the weight of {name} is {weights[node]}"
        return numbers.error_in(row, cause)
    promised = int(weights.sum())
    if len(places) > promised:
        return numbers.error_at(places[promised], "numbers go on after the alist's last row")
    cause = f"the alist is cut short: it lists {len(places)} of {promised} entries"
    if len(rows) > len(columns):
        cause += f", and it looks transposed ({len(columns)} columns, {len(rows)} rows)"
    return numbers.error_in(-1, cause)


def _keys(numbers: Numbers, places: Ints, entries: Ints, weights: Ints, bound: int) -> Ints:
    """Each entry of one half as node · bound + entry, checked for range and for repeats."""
    if (outside := np.flatnonzero(entries >= bound)).size:
        value = numbers.values[places[outside[0]]]
        raise numbers.error_at(places[outside[0]], f"{value:.0f} is beyond the last index, {bound}")
    keys = np.repeat(np.arange(len(weights)), weights) * bound + entries
    order = np.argsort(keys, kind="stable")
    if (repeats := order[1:][np.diff(keys[order]) == 0]).size:
        place = places[repeats[0]]
        raise numbers.error_at(place, f"{numbers.values[place]:.0f} is listed twice")
    return np.asarray(keys)


def read_alist(numbers: Numbers) -> Code:
    refuse_non_binary(numbers)
    values = numbers.whole("an alist")
    columns, rows = _weights(numbers, values)
    n, m, edges = len(columns), len(rows), int(rows.sum())
    body = _HEADER + n + m
    places, origin = body + np.flatnonzero(values[body:]), 1
    if len(values) - body == 2 * edges and len(places) == 2 * edges - columns[0] - rows[0]:
        # There is no room for padding, and the zeros are as many as node 0's edges.
        places, origin = np.arange(body, len(values)), 0
    if len(places) == 4 * edges and np.isin(numbers.widths[4:], 2 * np.r_[columns, rows]).all():
        cause = (
            "it is a non-binary alist, with a value after each index; only binary codes are read"
        )
        raise numbers.error_at(body, cause)
    if len(places) != 2 * edges:
        raise _miscount(numbers, places, columns, rows)
    entries = values[places] - origin
    by_column = _keys(numbers, places[:edges], entries[:edges], columns, m)
    by_row = _keys(numbers, places[edges:], entries[edges:], rows, n)
    checks, variables = np.divmod(by_row, n)
    if not np.array_equal(np.sort(variables * m + checks), np.sort(by_column)):
        edge = int(np.isin(variables * m + checks, by_column).argmin())
        row, column = checks[edge] + origin, variables[edge] + origin
        other = numbers.line_of(places[min(columns[: variables[edge]].sum(), edges - 1)])
        raise numbers.error_at(
            places[edges + edge],
            f"the alist's halves disagree: row {row} lists column {column}, "
            f"but that column's list (line {other}) lacks row {row}",
        )
    return plain_code((m, n), checks, variables)


def _lists(starts: Ints, entries: Ints) -> list[str]:
    width = int(np.diff(starts).max())
    words = list(map(str, (entries + 1).tolist()))
    return [" ".join(words[a:b] + ["0"] * (width - b + a)) for a, b in pairwise(starts.tolist())]


def alist_text(code: Code) -> str:
    """H as an alist padded with zeros, with rows in decoding order. Puncturing is not recorded."""
    graph = code.graph
    columns, rows = graph.variable_degrees, graph.check_degrees
    head = [[graph.n, graph.m], [columns.max(), rows.max()], columns.tolist(), rows.tolist()]
    lines = [" ".join(map(str, line)) for line in head]
    lines += _lists(graph.variable_start, graph.edge_check[graph.variable_edges])
    lines += _lists(graph.check_start, graph.edge_variable)
    return "\n".join(lines) + "\n"
