"""The soft-input decoders that tuning tries, and the small changes that lead between them."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gen.design.protograph.ensemble import Ensemble
from sim.common.arrays import Floats, Ints
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec
from sim.decoder.tables import LARGEST_ENTRY, class_number

_LOG_STEP, _LOG_GAIN, _CLIP, _LEVELS = range(4)
_MOST_SPANS = 7


class Widths(NamedTuple):
    llr_bits: int
    message_bits: int
    top: int
    """The most that a message may be, which bounds the totals."""
    input_table: bool

    @property
    def steps(self) -> int:
        """How many levels lie above 0."""
        return (1 << self.message_bits - 1) - 1

    @property
    def llr_limit(self) -> int:
        return (1 << self.llr_bits - 1) - 1


def table_of(levels: Ints, cuts: Ints) -> list[int]:
    """The table that steps from each level to the next at these magnitudes."""
    return list(levels[np.searchsorted(cuts, np.arange(cuts[-1] + 1), "right")].tolist())


@dataclass(frozen=True, eq=False)
class Shape:
    """`numbers` holds the input's step, gain and clip, the levels, then each table's cuts.

    A cut is the least magnitude that is sent as its level. Changes add up as vectors.
    """

    widths: Widths
    classes: tuple[tuple[int, int], ...]
    numbers: Floats

    @classmethod
    def of(
        cls,
        widths: Widths,
        classes: tuple[tuple[int, int], ...],
        step: float,
        unit: float,
        clip: float,
        llrs: Floats,
    ) -> "Shape":
        """From LLRs: of an input step, of a unit of the totals, of the clip, levels and cuts."""
        units = llrs / unit
        units[1:] += 0.5
        head = math.log(step), math.log(step / unit), round(clip / unit)
        return cls(widths, classes, np.r_[head, np.rint(units).ravel()]).moved(0.0)

    @property
    def _rows(self) -> Floats:
        return self.numbers[_LEVELS:].reshape(-1, self.widths.steps)

    @property
    def unit(self) -> float:
        return math.exp(self.numbers[_LOG_STEP] - self.numbers[_LOG_GAIN])

    @property
    def _inputs(self) -> Ints:
        magnitudes = np.arange(self.widths.llr_limit + 1) * math.exp(self.numbers[_LOG_GAIN])
        return np.asarray(np.minimum(magnitudes + 0.5, self.numbers[_CLIP]), int)

    def moved(self, change: Floats | float) -> "Shape":
        """With the change made, as far as levels and cuts stay in order and in range."""
        new, widths = replace(self, numbers=self.numbers + change), self.widths
        rows, rising = new._rows, np.arange(1, widths.steps + 1)
        spare = np.maximum.accumulate(rows[0] - rising)
        rows[0] = rising + spare.clip(0, widths.top - widths.steps)
        rows[1:] = np.maximum.accumulate(rows[1:], axis=1).clip(1, LARGEST_ENTRY)
        if not widths.input_table:
            new.numbers[[_LOG_GAIN, _CLIP]] = 0, widths.llr_limit
        new.numbers[_CLIP] = new.numbers[_CLIP].clip(1, LARGEST_ENTRY)
        new.numbers[_CLIP] = max(new._inputs[-1], 1)
        return new

    def spec(self, held: dict[str, Any]) -> DecoderSpec | None:
        """The `held` settings replace its own. None if they do not go together."""
        widths, inputs = self.widths, self._inputs
        settings: dict[str, Any] = {
            "llr_bits": widths.llr_bits,
            "message_bits": widths.message_bits,
            "llr_step": float(f"{math.exp(self.numbers[_LOG_STEP]):.3g}"),
        }
        if (inputs != np.arange(len(inputs))).any():
            settings["llr_table"] = inputs.tolist()
        if not held.keys() & {"message_table", "scale", "offset"}:
            levels, *cuts = self._rows.astype(int)
            first, *others = (table_of(np.r_[0, levels], own) for own in cuts)
            settings["message_table"] = first
            settings["class_tables"] = [(*a, b) for a, b in zip(self.classes, others, strict=True)]
        try:
            return DecoderSpec(**settings | held)
        except InputError:
            return None

    def changes(self, tables: Collection[int] | None = None) -> Iterator[Floats]:
        """Each is worth trying in both directions. With `tables`, only those change."""
        count, rows = self.widths.steps, len(self._rows)
        ends = np.unique(np.geomspace(1, count, _MOST_SPANS).round().astype(int))
        spans = [*pairwise([0, *(ends if count > _MOST_SPANS else range(1, count + 1))])]

        def change(which: slice, low: int, high: int) -> Floats:
            made = replace(self, numbers=np.zeros_like(self.numbers))
            made._rows[which, low:high] = max(round(self._rows[0, low] / 10), 1)
            return made.numbers

        for table in range(rows - 1) if tables is None else tables:
            for low, high in [*spans, (0, count), (count // 3, count)]:
                yield change(slice(table + 1, table + 2), low, high)
        if tables is not None:
            return
        heads = [(0.05, 0.0, 0.0)]
        if self.widths.input_table:
            clip = max(round(self.numbers[_CLIP] / 10), 1)
            heads += [(0, 0, clip), (0.1, 0.1, clip), (0, 0.1, clip)]
        for head in heads:
            yield np.r_[head, np.zeros(rows * count)]
        for low, high in spans:
            yield change(slice(1), low, high)
            yield change(slice(rows), low, high)
            yield change(slice(rows), low, count)

    def splits(self, codes: Sequence[Ensemble]) -> Iterator[tuple["Shape", list[int]]]:
        """Each way to give part of one class its own table, with the two tables' numbers."""
        degrees = np.concatenate(
            [(code.check_degree, code.column_weight) for code in codes], axis=1
        )
        before, seen = class_number(self.classes, *degrees), set()
        pairs = [
            (d, w) for d in np.unique(degrees[0]).tolist() for w in np.unique(degrees[1]).tolist()
        ]
        for place in range(len(self.classes) + 1):
            for pair in pairs:
                classes = (*self.classes[:place], pair, *self.classes[place:])
                inside = class_number(classes, *degrees) == place + 1
                parents = np.unique(before[inside])
                if len(parents) != 1 or inside.sum() == (before == parents[0]).sum():
                    continue
                if inside.tobytes() not in seen:
                    seen.add(inside.tobytes())
                    rows = np.insert(self._rows, place + 2, self._rows[parents[0] + 1], axis=0)
                    new = Shape(self.widths, classes, np.r_[self.numbers[:_LEVELS], rows.ravel()])
                    shift = replace(new, numbers=np.zeros_like(new.numbers))
                    # A tenth of each cut, up to an LLR of 0.2, and at least one unit.
                    shift._rows[place + 2] = (
                        np.minimum(self._rows[1] * self.unit, 2) / self.unit / 10
                    )
                    change = np.maximum(shift.numbers.round(), shift.numbers > 0)
                    tables = [place + 1, int(parents[0] + (parents[0] > place))]
                    yield from ((new.moved(times * change), tables) for times in (1, -1, 2))

    def refitted(self, widths: Widths, step: float | None) -> Iterator["Shape"]:
        """Much the same decoder at other widths, for several sizes of a unit."""
        clip, llrs = self.numbers[_CLIP] * self.unit, self._rows * self.unit
        llrs[1:] -= self.unit / 2
        for share in (0.75, 0.87, 1, 1.15, 1.3):
            own = step or share * clip / widths.llr_limit
            fitted = share * llrs[0, -1] / widths.top
            for unit in {fitted, own, own / 2} if widths.input_table else {own}:
                # Where the top level cannot be kept, the levels close up below it.
                squeeze = min(widths.top * unit / llrs[0, -1], 1)
                levels = llrs[0] * squeeze ** np.linspace(0, 1, widths.steps)
                lower_clip = min(clip, levels[-1] / 1.2)
                yield _with_levels(self, widths, own, unit, lower_clip, levels, llrs)


def _with_levels(
    shape: Shape, widths: Widths, step: float, unit: float, clip: float, levels: Floats, old: Floats
) -> Shape:
    """New levels, with cuts that take as much off a magnitude as the `old` ones did."""
    made = Shape.of(widths, (), step, unit, clip, np.array([levels, levels]))
    levels = made._rows[0] * unit
    middles, old_middles = (np.convolve(np.r_[0, x], [0.5, 0.5], "valid") for x in (levels, old[0]))
    cuts = [middles + np.interp(middles, old_middles, row - old_middles) for row in old[1:]]
    return Shape.of(widths, shape.classes, step, unit, clip, np.array([levels, *cuts]))


def first_guesses(widths: Widths, step: float | None, headroom: float) -> Iterator[Shape]:
    """Offset min-sum, with levels that spread out towards the top."""
    share = np.arange(1, widths.steps + 1) / widths.steps
    for clip in (3.5, 5, 7, 10):
        own = step or clip / widths.llr_limit
        for top in (
            clip * max(headroom, 0.6),
            clip * max(1.1 * headroom, 1.3),
            clip * max(1.2 * headroom, 2),
        ):
            unit = max(top / widths.top, own / 4) if widths.input_table else own
            levels = min(top, widths.top * unit) * (0.45 * share + 0.55 * share**2.5)
            middles = np.convolve(np.r_[0, levels], [0.5, 0.5], "valid")
            for offset in (0.3, 0.6, 1.0):
                yield Shape.of(widths, (), own, unit, clip, np.array([levels, middles + offset]))
