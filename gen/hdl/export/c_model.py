"""The C model of both cores: a fixed program, with the settings and the codes as its tables."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, count, takewhile

import numpy as np

from gen.codes.code import Code
from gen.codes.hidden import Arrangement, hidden_circulants
from gen.codes.sets import LEAST_LAYERS, drops_layers, most_fillers
from gen.hdl.export.filling import fill
from gen.hdl.options import HardwareOptions
from gen.version import __version__
from sim.channel.channels import known_zero
from sim.common.arrays import Ints
from sim.decoder import rules
from sim.decoder.spec import DecoderSpec
from sim.ports import Columns, count_bits, port_columns, status_bits, without_tail

C_SOURCE, C_HEADER, DPI_PACKAGE = C_FILES = "model.c", "model.h", "model_dpi.sv"
_UNCLIPPED = 1 << 29
_SHORTEST_RUN, _A_LINE = 5, 20


def packed(values: Ints) -> list[int]:
    """As the C model unpacks it.

    >>> packed(np.array([7, 0, 2, 4, 6, 8, 10, 1]))
    [8, -1, 7, 6, 0, 2, -1, 1]
    """
    steps, listed, found, done = np.diff(values), values.tolist(), [len(values)], 0
    borders = np.r_[0, np.flatnonzero(np.diff(steps)) + 1, len(steps)]
    long = np.diff(borders) >= _SHORTEST_RUN - 1
    for first, last in zip(borders[:-1][long].tolist(), borders[1:][long].tolist(), strict=True):
        first = max(first, done)
        found += [done - first, *listed[done:first]] * (first > done)
        found += [last + 1 - first, listed[first], int(steps[first])]
        done = last + 1
    return found + [done - len(listed), *listed[done:]] * (done < len(listed))


def _array(name: str, values: Iterable[int]) -> str:
    words = [*map(str, values)]
    lines = [", ".join(words[at : at + _A_LINE]) for at in range(0, len(words), _A_LINE)]
    body = "\n    " + ",\n    ".join(lines) + "\n" if lines[1:] else lines[0]
    return f"static const int32_t {name}[] = {{{body}}};"


def _edges(code: Code) -> tuple[Ints, Ints]:
    """Rows and columns, in the order that has the longest runs: along each circulant."""
    rows, columns = code.given_rows[code.graph.edge_check], code.graph.edge_variable
    arranged = (hidden_circulants(code) if code.N == 1 else None) or Arrangement.as_it_is(code)
    size, checks = arranged.code.Z * code.N, np.argsort(arranged.checks)
    row = checks[rows // code.N] * code.N + rows % code.N
    column = np.argsort(arranged.columns)[columns]
    order = np.lexsort((row, (column - row) % size, column // size, row // size))
    even = code.conventions.even_columns
    more = np.repeat(code.m + np.arange(len(even)), [*map(len, even)])
    return np.r_[rows[order], more], np.concatenate([columns[order], *even])


def _at_port(columns: Ints) -> Ints:
    own = without_tail(columns)
    return np.pad(own, (0, len(columns) - len(own)), constant_values=-1)


def _code(code: Code, layer_rows: int, options: HardwareOptions, in_a_set: bool) -> list[int]:
    graph, cuts = code.graph, in_a_set and drops_layers(code)
    ports = Columns.of_decoder(graph, code.encoder, options.sent_only, options.output)
    lists = [
        *_edges(code),
        code.given_rows,
        *map(np.flatnonzero, (graph.punctured, graph.shortened)),
    ]
    lists += map(
        _at_port, (*ports, code.encoder.info_positions, port_columns(graph, options.sent_only))
    )
    header = [code.n, code.m, layer_rows, code.Z * cuts, most_fillers(code) * cuts]
    return header + [number for own in lists for number in packed(own)]


Settings = tuple[str, dict[str, int], dict[str, Sequence[int]]]
"""A rule's template, its constants and its tables."""


def _gallager(spec: DecoderSpec, weight: int) -> Settings:
    tables: dict[str, Sequence[int]] = {"first_total": (0, 0)}
    tables["flip_threshold"] = [*map(spec.flip_threshold, range(weight + 1))]
    return "gallager.c", {"OUTPUT_LIMIT": 0, "SATURATES": 0, "TOTAL_LIMIT": _UNCLIPPED}, tables


def _min_sum(spec: DecoderSpec, weight: int) -> Settings:
    rising = takewhile(lambda x: x < spec.message_limit, map(spec.message_magnitude, count()))
    tables = [*(spec.tables or [(*rising, spec.message_limit)])]
    tables += [table for _, table in spec.rescue_tables]
    hard, lengths = spec.input is rules.Input.BITS, (own for own, _ in spec.rescue_tables)
    symbols = (1, -1) if hard else range(-spec.llr_limit - 1, spec.llr_limit + 1)
    constants = {
        "SATURATES": int(spec.saturates(weight)),
        "TOTAL_LIMIT": spec.total_limit(weight) if spec.saturates(weight) else _UNCLIPPED,
        "MESSAGE_LIMIT": spec.message_limit,
        "TIES_TO_CHANNEL": int(spec.ties == "channel"),
    }
    return (
        "min_sum.c",
        constants,
        {
            "first_total": [*map(spec.input_value, symbols)],
            "phase_end": [*accumulate(lengths, initial=spec.iterations)],
            "table_start": [*accumulate(map(len, tables), initial=0)],
            "tables": [size for table in tables for size in table],
        },
    )


_RULES = rules.PerRule(
    "the C model", {rules.GallagerRule: _gallager, rules.FixedMinSumRule: _min_sum}
)


def c_model(
    top: str,
    codes: Sequence[Code],
    specs: Sequence[DecoderSpec],
    options: HardwareOptions,
    *,
    in_a_set: bool,
) -> dict[str, str]:
    """The `specs` of the codes differ only in their `layer_rows`."""
    spec, weight = specs[0], max(int(code.graph.variable_degrees.max()) for code in codes)
    template, own, tables = _RULES.of(spec)(spec, weight)
    hard, classes = spec.input is rules.Input.BITS, spec.class_tables * spec.form.keeps_totals
    soft_limit = (1 << options.output_symbol_bits - 1) - 1
    constants = {
        "LEAST_SYMBOL": 0 if hard else -spec.llr_limit - 1,
        "MOST_SYMBOL": 1 if hard else spec.llr_limit,
        "KNOWN_ZERO": int(known_zero(spec)),
        "OUTPUT_LIMIT": soft_limit or _UNCLIPPED,
        "COUNTS_CHANGES": int(options.count_changes),
        "LEAST_LAYERS": LEAST_LAYERS,
        "CLASSES": len(classes) + 1,
    } | own
    tables["class_degree"] = [0, *(degree for degree, _, _ in classes)]
    tables["class_weight"] = [0, *(least for _, least, _ in classes)]
    settings = [f"#define {name} ({value})" for name, value in constants.items()]
    listed = [
        _array(f"code_{mode}", _code(code, own.layer_rows, options, in_a_set))
        for mode, (code, own) in enumerate(zip(codes, specs, strict=True))
    ]
    names = ", ".join(f"code_{mode}" for mode in range(len(codes)))
    values: dict[str, object] = {
        "top": top,
        "TOP": top.upper(),
        "version": __version__,
        "modes": len(codes),
        "iteration_limit": spec.iteration_limit,
        "iteration_mask": (1 << count_bits(spec.iteration_limit)) - 1,
        "status_bits": status_bits(spec.iteration_limit),
        "max_size": max(max(code.n, code.m, len(code.graph.frame)) for code in codes),
        "settings": "\n".join([*settings, *map(_array, tables, tables.values())]),
        "codes": "\n".join([*listed, f"static const int32_t *const codes[] = {{{names}}};"]),
    }
    values |= {"rule": fill(template, **values).strip(), "main": fill("main.c", **values).strip()}
    return {name: fill(name, **values) for name in C_FILES}
