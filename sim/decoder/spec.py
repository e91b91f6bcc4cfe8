"""A decoder's settings. One `DecoderSpec` feeds both the model and the gateware."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from functools import wraps
from itertools import filterfalse
from typing import Any, Self, TypeVar

from sim.common.errors import InputError
from sim.common.settings import settle_whole_number
from sim.decoder.arithmetic import DEFAULT_SCALE, NOT_GIVEN, SCALE_STEPS, DecoderSettings
from sim.decoder.rules import FORMS, FixedMinSumRule, GallagerRule, Input, Rule, form_of
from sim.decoder.tables import (
    Table,
    checked_classes,
    checked_rescue,
    checked_table,
    checked_thresholds,
    levels_of,
)

HARDWARE_RULES = ("gallager-b", "gallager-a", "min-sum")
RULES = tuple(FORMS)
SCHEDULES = ("layered", "flooding")
TIES = ("zero", "channel")
MAX_ITERATIONS = 10_000
MAX_LAYER_ROWS = 1 << 20
SETTINGS = tuple(each.name for each in fields(DecoderSettings))
NO_TABLES: dict[str, Any] = {"message_table": None, "class_tables": ()}
PLAIN = NO_TABLES | {
    "llr_table": None,
    "ties": "zero",
    "read_thresholds": None,
    "rescue_tables": (),
}
"""The settings that stored format 1 lacks, at the values with which they change nothing."""
Spec = TypeVar("Spec", bound="DecoderSpec")


def _listed(value: Any) -> Any:
    return [*map(_listed, value)] if isinstance(value, tuple) else value


def _pinning(cls: type[Spec]) -> type[Spec]:
    """Has a class's keywords fill `pinned`, since no field can tell a default from a choice."""
    plain = cls.__init__

    @wraps(plain)
    def __init__(self: Spec, **settings: Any) -> None:
        settings.setdefault("pinned", tuple(settings))
        plain(self, **settings)

    cls.__init__ = __init__  # type: ignore[assignment, method-assign]
    return cls


def checked_names(what: str, names: Iterable[str]) -> tuple[str, ...]:
    """Of settings, sorted."""
    listed = tuple(sorted({*map(str, [names] if isinstance(names, str) else names)}))
    if unknown := [name for name in listed if name not in SETTINGS]:
        raise InputError(f"{what} names {unknown[0]!r}, which is none of {', '.join(SETTINGS)}")
    return listed


@_pinning
@dataclass(frozen=True, kw_only=True)
class DecoderSpec(DecoderSettings):
    """Everything that decides what a decoder outputs. `sim/decoder/reference.py` states the rules.

    >>> spec = DecoderSpec(rule="min-sum", message_bits=4, offset=1)
    >>> [spec.message_magnitude(x) for x in (0, 1, 2, 8, 30)]
    [0, 0, 1, 7, 7]
    """

    pinned: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """Settings that `build` holds in tuning though they are at their defaults. Unless it is given,
    it lists those that were named so. It has no part in what the decoder does."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "pinned", checked_names("pinned", self.pinned))
        if self.scale is NOT_GIVEN:
            plain = self.offset is NOT_GIVEN and self.message_table is None
            object.__setattr__(self, "scale", DEFAULT_SCALE if plain else 1.0)
        if self.offset is NOT_GIVEN:
            object.__setattr__(self, "offset", 0)
        if self.rule not in tuple(FORMS):
            raise InputError(f"unknown decoder {self.rule!r}; choose from {', '.join(RULES)}")
        if self.schedule not in SCHEDULES:
            raise InputError(f"unknown schedule {self.schedule!r}; choose layered or flooding")
        settle_whole_number(self, "layer_rows", 1, MAX_LAYER_ROWS)
        settle_whole_number(self, "iterations", 0, MAX_ITERATIONS)
        if self.threshold is not None:
            settle_whole_number(self, "threshold", 1, 255)
            if self.rule != "gallager-b":
                raise InputError(f"a threshold applies to gallager-b only, not to {self.rule}")
        if self.floating and FORMS[self.rule][1] is None:
            raise InputError(f"{self.rule} works on bits and has no floating-point form")
        self._check_reads()
        self._check_min_sum()
        self._check_tables()
        self._check_rescue()
        if self.total_bits is not None:
            largest = max(self.largest_message, self.input_magnitude(self.llr_limit))
            settle_whole_number(self, "total_bits", largest.bit_length() + 2, 16)
        object.__setattr__(self, "pinned", tuple(filter(self._is_default, self.pinned)))

    def _check_reads(self) -> None:
        if self.read_thresholds is None:
            return
        thresholds = checked_thresholds(self.read_thresholds)
        bits = len(thresholds).bit_length() + 1
        named = "llr_bits" in self.pinned or self.llr_bits != DecoderSettings.llr_bits
        if named and self.llr_bits != bits:
            raise InputError(
                f"these read_thresholds give {bits}-bit reads, but llr_bits is {self.llr_bits}"
            )
        object.__setattr__(self, "read_thresholds", thresholds)
        object.__setattr__(self, "llr_bits", bits)

    def _check_min_sum(self) -> None:
        settle_whole_number(self, "llr_bits", 1, 8)
        settle_whole_number(self, "message_bits", 2, 8)
        if not 0 < self.llr_step < math.inf:
            raise InputError(f"llr_step must be positive, not {self.llr_step!r}")
        if not 0 < self.scale <= 1:
            raise InputError(f"scale must be above 0 and at most 1, not {self.scale!r}")
        if not 0 <= self.offset < 128:
            raise InputError(f"offset must be at least 0 and below 128, not {self.offset!r}")
        fixed = isinstance(self.form, FixedMinSumRule)
        if fixed and self.offset % 1:
            raise InputError(f"a fixed-point offset is a whole number of steps, not {self.offset}")
        if fixed and self.scale * SCALE_STEPS % 1:
            nearest = max(1, round(self.scale * SCALE_STEPS)) / SCALE_STEPS
            raise InputError(
                f"a fixed-point scale is a multiple of 1/{SCALE_STEPS}, such as {nearest}, "
                f"not {self.scale}"
            )

    def _check_levels(self, levels: Table) -> None:
        if len(levels) > 1 << self.message_bits - 1:
            raise InputError(
                f"{self.message_bits}-bit messages have {1 << self.message_bits - 1} magnitudes, "
                f"but the tables hold {len(levels)}; raise message_bits"
            )
        if levels[0] and (self.llr_bits, self.ties) != (1, "channel"):
            raise InputError(
                "a table that never sends 0 needs a sign for every sum: start it with 0, or use "
                "hard input (llr_bits 1) with ties to the channel"
            )

    def _check_rescue(self) -> None:
        phases = checked_rescue("rescue_tables", self.rescue_tables)
        object.__setattr__(self, "rescue_tables", phases)
        if phases and not isinstance(self.form, FixedMinSumRule):
            raise InputError(f"rescue is for {FixedMinSumRule.name}, not for {self.form.name}")
        if self.iteration_limit > MAX_ITERATIONS:
            raise InputError(
                f"iterations and rescue come to at most {MAX_ITERATIONS:,}, "
                f"not {self.iteration_limit:,}"
            )
        for _, table in phases:
            self._check_levels(levels_of(table))

    def _check_tables(self) -> None:
        for name in ("message_table", "llr_table"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checked_table(name, getattr(self, name)))
        object.__setattr__(self, "class_tables", checked_classes("class_tables", self.class_tables))
        if self.ties not in TIES:
            raise InputError(f"ties go to zero or to the channel, not to {self.ties!r}")
        if self.class_tables and not self.message_table:
            raise InputError("class_tables need a message_table, for the other edges")
        if self.message_table and (self.scale != 1 or self.offset):
            raise InputError("a message_table takes the place of scale and offset; give only it")
        self._check_levels(self.levels)
        if self.llr_table and len(self.llr_table) > self.llr_limit + 1:
            raise InputError(
                f"an llr_table for {self.llr_bits}-bit input has up to {self.llr_limit + 1} "
                f"entries, not {len(self.llr_table)}"
            )
        if self.llr_table and self.llr_table[0] and self.llr_bits > 1 and not self.read_thresholds:
            raise InputError("an LLR of 0 has no sign, so an llr_table for soft input starts at 0")

    def _is_default(self, name: str) -> bool:
        """Or the value that another setting implies."""
        usual = [{"scale": DEFAULT_SCALE, "offset": 0}.get(name, getattr(DecoderSettings, name))]
        if name == "scale" and (self.message_table or self.offset or "offset" in self.pinned):
            usual.append(1)
        return getattr(self, name) in usual or (name == "llr_bits" and bool(self.read_thresholds))

    @property
    def given(self) -> frozenset[str]:
        """The settings that are not at their defaults, and the `pinned` ones."""
        return frozenset([*self.pinned, *filterfalse(self._is_default, SETTINGS)])

    @property
    def stored_format(self) -> int:
        """The first format that can hold these settings."""
        if self.rescue_tables:
            return 6
        if self.read_thresholds:
            return 5
        if self.layer_rows > 1:
            return 4
        return 2 if self.llr_bits == 1 or self.to_dict().keys() & PLAIN else 1

    def to_dict(self) -> dict[str, Any]:
        """As files hold it. Leaving out later defaults keeps names, seeds and formats stable."""
        later = PLAIN | {"layer_rows": 1}
        return {
            name: _listed(getattr(self, name))
            for name in SETTINGS
            if name not in later or getattr(self, name) != later[name]
        }

    def limited_to(self, limit: int) -> Self:
        """The decoder that a port's `max_iterations` makes of this one.

        >>> spec = DecoderSpec(rule="min-sum", iterations=5, rescue_tables=[(9, (0, 4))])
        >>> spec.limited_to(7).rescue_tables, spec.limited_to(3).describe()[-12:]
        (((2, (0, 4)),), '3 iterations')
        """
        phases, left = [], limit - self.iterations
        for iterations, table in self.rescue_tables:
            phases += [(min(iterations, left), table)] * (left > 0)
            left -= iterations
        return replace(self, iterations=min(limit, self.iterations), rescue_tables=tuple(phases))

    @property
    def without_rescue(self) -> Self:
        return replace(self, rescue_tables=()) if self.rescue_tables else self

    @property
    def form(self) -> Rule:
        """The rule under these settings: ask it, or a layer's `PerRule`, and not `rule`."""
        return form_of(self)(self)

    @property
    def input(self) -> Input:
        return self.form.input

    @property
    def takes_reads(self) -> bool:
        return bool(self.read_thresholds) and self.input is Input.STEPS

    @property
    def knows_erasures(self) -> bool:
        """Whether some input says nothing of its bit."""
        return self.input is not Input.BITS and not self.takes_reads

    @property
    def usual_channel(self) -> str:
        if self.takes_reads:
            return f"read{self.llr_bits}"
        return "bsc" if self.input is Input.BITS else "awgn"

    @property
    def is_gallager(self) -> bool:
        """For users' programs, like `is_fixed_point`. qclift asks `form`."""
        return isinstance(self.form, GallagerRule)

    @property
    def is_fixed_point(self) -> bool:
        return isinstance(self.form, FixedMinSumRule)

    def describe(self) -> str:
        """The decoder in a few words.

        >>> DecoderSpec(rule="min-sum", floating=True, iterations=20).describe()
        'min-sum (floating point, scale 0.75), layered, 20 iterations'
        """
        details = ", ".join(self.form.details())
        rule = f"{self.rule} ({details})" if details else self.rule
        rows = f" by {self.layer_rows} rows" * self.has_wide_layers
        rescue = f" and {self.rescue} of rescue" * bool(self.rescue)
        return f"{rule}, {self.schedule}{rows}, {self.iterations} iterations{rescue}"

    @property
    def symbol_bits(self) -> int:
        """Width of one input symbol of the hardware."""
        return 1 if self.input is Input.BITS else self.llr_bits

    def input_value(self, symbol: int) -> int:
        """Fixed point: what a soft input adds to its variable's total."""
        size = self.input_magnitude(-symbol - self.takes_reads if symbol < 0 else symbol)
        return -size if symbol < 0 else size
