"""A first phase with larger top levels, which lower its floor and need no more iterations."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from gen.design.tuning.catch import Catch, Hunter, Pool
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec
from sim.decoder.tables import LARGEST_ENTRY, Table

_GAINS, _DELAYS = (1.25, 1.5, 2, 3), (0.8, 1, 1.4)
_MOST_NEW_LEVELS, _MOST_DROPPED, _FRAMES = 3, 4, 768


def _stretched(table: Table, changed: dict[int, int], added: list[int], delay: float) -> Table:
    """A new level starts as much later than the table's last as it is larger, times `delay`."""
    entries, cut = [changed.get(each, each) for each in table], table.index(table[-1])
    for level in added:
        start = min(round(delay * cut * level / max(table[-1], 1)), LARGEST_ENTRY - 1)
        entries += [entries[-1]] * (start - len(entries)) + [level]
    return tuple(entries)


def stretches(spec: DecoderSpec) -> Iterator[DecoderSpec]:
    """If the messages have no level to spare, one of the high ones gives way."""
    levels = spec.levels
    spare = min((1 << spec.message_bits - 1) - len(levels), _MOST_NEW_LEVELS)
    drops = [{high: low} for low, high in pairwise(levels) if low]
    for gain, delay, changed in product(_GAINS, _DELAYS, [{}] if spare else drops[-_MOST_DROPPED:]):
        top = min(max(round(gain * levels[-1]), levels[-1] + 1), LARGEST_ENTRY)
        rising = np.geomspace(max(levels[-1], 1), top, max(spare, 1) + 1)
        added = sorted({round(level) for level in rising.tolist()} - {*levels})
        first, *others = (_stretched(table, changed, added, delay) for table in spec.tables)
        classes = tuple(
            (d, w, new) for (d, w, _), new in zip(spec.class_tables, others, strict=True)
        )
        with suppress(InputError):  # Totals of a given width may have no room for it.
            yield replace(spec, message_table=first, class_tables=classes)


def stretched_below(
    hunter: Hunter, spec: DecoderSpec, catch: Catch, fer: float
) -> list[DecoderSpec]:
    """Those that bring the catch's failures below `fer`: the narrowest first, then the best."""
    specs = [*dict.fromkeys(stretches(spec))] if spec.tables and not catch.is_empty else []
    if not specs:
        return []
    pool, degree = Pool(hunter), int(hunter.link.graph.variable_degrees.max())
    pool.add(spec, catch)
    left = dict(zip(specs, pool.troubles(specs, _FRAMES).tolist(), strict=True))
    good = [each for each in specs if left[each] + pool.resolution(_FRAMES) < fer]
    return sorted(good, key=lambda each: (each.exact_total_bits(degree), left[each]))
