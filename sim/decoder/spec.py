"""A decoder's settings. One `DecoderSpec` feeds both the model and the gateware."""

import math
from dataclasses import asdict, dataclass, fields
from functools import lru_cache, partial
from typing import Any, Self

from sim.common.errors import InputError
from sim.common.settings import settle_whole_number
from sim.decoder.rules import FORMS, FixedMinSumRule, GallagerRule, Input, Rule
from sim.decoder.tables import (
    LARGEST_ENTRY,
    ClassTables,
    Table,
    checked_classes,
    checked_table,
    checked_thresholds,
    class_number,
    entry,
)

HARDWARE_RULES = ("gallager-b", "gallager-a", "min-sum")
RULES = tuple(FORMS)
SCHEDULES = ("layered", "flooding")
TIES = ("zero", "channel")
MAX_ITERATIONS = 10_000
MAX_LAYER_ROWS = 1 << 20
SCALE_STEPS = 16
_DEFAULT_SCALE = 0.75
_NOT_GIVEN = float("nan")
NO_TABLES: dict[str, Any] = {"message_table": None, "class_tables": ()}
PLAIN = NO_TABLES | {"llr_table": None, "ties": "zero", "read_thresholds": None}
"""The settings that stored format 1 lacks, at the values with which they change nothing."""


def _listed(value: Any) -> Any:
    return [*map(_listed, value)] if isinstance(value, tuple) else value


@lru_cache(maxsize=1024)
def _levels(tables: tuple[Table, ...], message_bits: int) -> Table:
    return tuple(sorted(set().union(*tables)) or range(1 << message_bits - 1))


class _KnowsItsKeywords:
    """Keeps the names that it was made with, in a slot so that `vars` has only the settings."""

    __slots__ = ("_named",)
    _named: frozenset[str]

    def __new__(cls, **settings: Any) -> Self:
        made = super().__new__(cls)
        object.__setattr__(made, "_named", frozenset(settings))
        return made


@dataclass(frozen=True, kw_only=True)
class DecoderSpec(_KnowsItsKeywords):
    """Everything that decides what a decoder outputs. `sim/decoder/reference.py` states the rules.

    >>> spec = DecoderSpec(rule="min-sum", message_bits=4, offset=1)
    >>> [spec.message_magnitude(x) for x in (0, 1, 2, 8, 30)]
    [0, 0, 1, 7, 7]
    """

    rule: str = "gallager-b"
    schedule: str = "layered"
    layer_rows: int = 1
    """Layered: so many rows at a time read the same state, and all their changes are added in."""
    iterations: int = 50
    threshold: int | None = None
    """Gallager B: how many other checks must dissent to flip a message. None: a strict majority."""
    llr_bits: int = 4
    """1 makes fixed-point min-sum take hard bits."""
    message_bits: int = 4
    total_bits: int | None = None
    """Width of a variable's running total. None: wide enough that it never saturates."""
    llr_step: float = 1.125
    """The LLR that one unit of the fixed-point input stands for."""
    offset: float = _NOT_GIVEN
    """Taken off each min-sum magnitude, in LLR steps. By default 0."""
    scale: float = _NOT_GIVEN
    """Multiplies each min-sum magnitude, before the offset. In fixed point, a multiple of 1/16.
    By default 0.75, or 1 if an offset is given: `offset=0` alone is plain min-sum."""
    floating: bool = False
    """Min-sum without quantisation. Sum-product is always in floating point."""
    message_table: Table | None = None
    """Fixed point, in place of scale and offset: the message for each magnitude."""
    class_tables: ClassTables = ()
    """Other message tables, each for what is sent from columns of at least some weight to checks
    of at least some degree: (degree, weight, table). The last that fits an edge holds."""
    llr_table: Table | None = None
    """Fixed point: what each magnitude of the input counts for. Hard input has one entry."""
    ties: str = "zero"
    """Fixed point: whether a sum of exactly 0 stands for a "zero", or for the "channel" bit."""
    read_thresholds: tuple[float, ...] | None = None
    """Fixed point: the input is a read of a cell at ±1, against 0 and plus and minus each of these.
    One makes 2 bits and three make 3. A read r stands for r + ½: its magnitude is r or -1 - r."""

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **vars(self)), ()

    def __post_init__(self) -> None:
        if self.scale is _NOT_GIVEN:
            plain = self.offset is _NOT_GIVEN and self.message_table is None
            object.__setattr__(self, "scale", _DEFAULT_SCALE if plain else 1.0)
        if self.offset is _NOT_GIVEN:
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
        if self.total_bits is not None:
            largest = max(self.message_limit, self.input_magnitude(self.llr_limit))
            settle_whole_number(self, "total_bits", largest.bit_length() + 2, 16)

    def _check_reads(self) -> None:
        if self.read_thresholds is None:
            return
        thresholds = checked_thresholds(self.read_thresholds)
        bits = len(thresholds).bit_length() + 1
        if "llr_bits" in self._named and self.llr_bits != bits:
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
        if len(self.levels) > 1 << self.message_bits - 1:
            raise InputError(
                f"{self.message_bits}-bit messages have {1 << self.message_bits - 1} magnitudes, "
                f"but the tables hold {len(self.levels)}; raise message_bits"
            )
        if self.levels[0] and (self.llr_bits, self.ties) != (1, "channel"):
            raise InputError(
                "a table that never sends 0 needs a sign for every sum: start it with 0, or use "
                "hard input (llr_bits 1) with ties to the channel"
            )
        if self.llr_table and len(self.llr_table) > self.llr_limit + 1:
            raise InputError(
                f"an llr_table for {self.llr_bits}-bit input has up to {self.llr_limit + 1} "
                f"entries, not {len(self.llr_table)}"
            )
        if self.llr_table and self.llr_table[0] and self.llr_bits > 1 and not self.read_thresholds:
            raise InputError("an LLR of 0 has no sign, so an llr_table for soft input starts at 0")

    @property
    def given(self) -> frozenset[str]:
        """The settings that its maker named; for a `replace`d one, those not at their default."""
        named = self._named
        if len(named) < len(fields(self)):
            return named
        defaults = vars(DecoderSpec()) | ({"scale": 1} if self.message_table else {})
        return frozenset(name for name in named if getattr(self, name) != defaults[name])

    @property
    def stored_format(self) -> int:
        """The first format that can hold these settings."""
        if self.read_thresholds:
            return 5
        if self.layer_rows > 1:
            return 4
        return 2 if self.llr_bits == 1 or self.to_dict().keys() & PLAIN else 1

    def to_dict(self) -> dict[str, Any]:
        """As files hold it. Leaving out later defaults keeps names, seeds and formats stable."""
        later = PLAIN | {"layer_rows": 1}
        return {
            name: _listed(value)
            for name, value in asdict(self).items()
            if name not in later or value != later[name]
        }

    @property
    def form(self) -> Rule:
        """The rule under these settings: ask it, or a layer's `PerRule`, and not `rule`."""
        plain, floating = FORMS[self.rule]
        return (floating if self.floating and floating else plain)(self)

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
        return f"{rule}, {self.schedule}{rows}, {self.iterations} iterations"

    @property
    def has_wide_layers(self) -> bool:
        """Whether it is layered, but not check by check."""
        return self.schedule == "layered" and self.layer_rows > 1

    def rows_together(self, m: int) -> int:
        """How many of m rows at a time read the same state."""
        return self.layer_rows if self.schedule == "layered" else m

    @property
    def symbol_bits(self) -> int:
        """Width of one input symbol of the hardware."""
        return 1 if self.input is Input.BITS else self.llr_bits

    def flip_threshold(self, degree: int) -> int:
        """Gallager: how many of a variable's other checks must dissent to flip its message."""
        others = max(degree - 1, 0)
        if self.rule == "gallager-a":
            return max(others, 1)
        return self.threshold or others // 2 + 1

    @staticmethod
    def decision_threshold(degree: int) -> int:
        """Gallager: how many of a variable's checks must dissent to outvote its channel bit."""
        return (degree + 1) // 2 + 1

    @property
    def llr_limit(self) -> int:
        """The quantiser's largest output. Decoders also accept `-llr_limit - 1`."""
        return (1 << self.llr_bits - 1) - 1

    @property
    def tables(self) -> tuple[Table, ...]:
        """The message table, then those of the classes. Empty with scale and offset."""
        first = (self.message_table,) if self.message_table else ()
        return (*first, *(table for *_, table in self.class_tables))

    def table_number(self, check_degree: Any, column_weight: Any) -> Any:
        """Which table an edge uses; for arrays, which each edge does."""
        return class_number(self.class_tables, check_degree, column_weight)

    @property
    def levels(self) -> Table:
        """The magnitudes that a message can have. What is stored and routed is a place in this."""
        return _levels(self.tables, self.message_bits)

    @property
    def message_limit(self) -> int:
        return self.levels[-1]

    @property
    def hard_llr(self) -> int:
        """The magnitude that fixed-point min-sum gets for a bit from a hard-decision channel.

        It is small, so that messages have room to outgrow it: the first ones are about a fifth of
        their limit, and at least 2.
        """
        if self.llr_bits == 1 and self.llr_table:
            return self.llr_table[0]
        if self.read_thresholds:
            return (self.llr_limit + 1) // 2
        wanted = min(max(self.message_limit // 5, 2), self.message_limit)
        most, counts_for = self.llr_limit or LARGEST_ENTRY, self.llr_table or range(128)
        enough = (
            x for x in range(1, most) if self.message_magnitude(entry(counts_for, x)) >= wanted
        )
        return next(enough, most)

    def input_magnitude(self, magnitude: int) -> int:
        """Fixed point: what an input of this magnitude adds to its variable's total."""
        if self.llr_bits == 1:
            return self.hard_llr
        if self.llr_table:
            return entry(self.llr_table, magnitude)
        return 2 * min(magnitude, self.llr_limit) + 1 if self.read_thresholds else magnitude

    def input_value(self, symbol: int) -> int:
        """Fixed point: what a soft input adds to its variable's total."""
        size = self.input_magnitude(-symbol - self.takes_reads if symbol < 0 else symbol)
        return -size if symbol < 0 else size

    def exact_total_bits(self, max_degree: int) -> int:
        """The least width at which the total of a variable of this degree never saturates."""
        largest = self.input_magnitude(self.llr_limit + 1) + max_degree * self.message_limit
        return largest.bit_length() + 1

    def saturates(self, max_degree: int) -> bool:
        """Whether the total of a variable of this degree can reach its limit."""
        return self.total_bits is not None and self.total_bits < self.exact_total_bits(max_degree)

    def total_limit(self, max_degree: int) -> int:
        """Totals are clipped to plus and minus this."""
        return (1 << (self.total_bits or self.exact_total_bits(max_degree)) - 1) - 1

    def unclipped_total_bits(self, max_degree: int) -> int:
        """Wide layers clip a total only after all their changes. This is the width before that."""
        if not self.saturates(max_degree):
            return self.exact_total_bits(max_degree)
        return (self.total_limit(max_degree) + 2 * max_degree * self.message_limit).bit_length() + 1

    def message_magnitude(self, magnitude: int, table: int = 0) -> int:
        """Fixed point: by a table, or else scale (a half rounds up), offset and clip."""
        if self.tables:
            return entry(self.tables[table], magnitude)
        scaled = (magnitude * int(self.scale * SCALE_STEPS) + SCALE_STEPS // 2) // SCALE_STEPS
        return min(max(scaled - int(self.offset), 0), self.message_limit)
