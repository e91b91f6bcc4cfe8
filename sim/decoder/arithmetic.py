"""A decoder's settings, and the sums that follow from them whatever its rule."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from sim.decoder.tables import LARGEST_ENTRY, ClassTables, RescueTables, Table, class_number, entry

SCALE_STEPS = 16
DEFAULT_SCALE = 0.75
NOT_GIVEN = float("nan")


@lru_cache(maxsize=1024)
def _levels(tables: tuple[Table, ...], message_bits: int) -> Table:
    return tuple(sorted(set().union(*tables)) or range(1 << message_bits - 1))


@dataclass(frozen=True, kw_only=True)
class DecoderSettings:
    """Unchecked. `DecoderSpec` checks them, and knows their rule."""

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
    offset: float = NOT_GIVEN
    """Taken off each min-sum magnitude, in LLR steps. By default 0."""
    scale: float = NOT_GIVEN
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
    rescue_tables: RescueTables = ()
    """Fixed point: the phases in which a frame goes on if `iterations` leave it unconverged. Each
    is (iterations, table), and its table serves every edge. Messages carry on as they stand."""

    @property
    def rescue(self) -> int:
        """The iterations after `iterations`."""
        return sum(iterations for iterations, _ in self.rescue_tables)

    @property
    def iteration_limit(self) -> int:
        return self.iterations + self.rescue

    def rescue_table(self, iteration: int) -> Table | None:
        """Of an iteration counted from 1. None in the first phase. The last phase has no end."""
        found, last = None, self.iterations
        for iterations, table in self.rescue_tables:
            found, last = table if iteration > last else found, last + iterations
        return found

    @property
    def has_wide_layers(self) -> bool:
        """Whether it is layered, but not check by check."""
        return self.schedule == "layered" and self.layer_rows > 1

    def rows_together(self, m: int) -> int:
        """How many of m rows at a time read the same state."""
        return self.layer_rows if self.schedule == "layered" else m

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
        """The magnitudes of the first phase's messages. Hardware stores and routes their places."""
        return _levels(self.tables, self.message_bits)

    @property
    def message_limit(self) -> int:
        return self.levels[-1]

    @property
    def largest_message(self) -> int:
        """In any phase."""
        return max([self.message_limit, *(table[-1] for _, table in self.rescue_tables)])

    @property
    def always_sends_zero(self) -> bool:
        """Whether a magnitude of 0 gives a message of 0, on every edge and in every phase."""
        tables = [*self.tables, *(table for _, table in self.rescue_tables)]
        return not any(table[0] for table in tables)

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

    def exact_total_bits(self, max_degree: int) -> int:
        """The least width at which the total of a variable of this degree never saturates."""
        largest = self.input_magnitude(self.llr_limit + 1) + max_degree * self.largest_message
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
        changes = 2 * max_degree * self.largest_message
        return (self.total_limit(max_degree) + changes).bit_length() + 1

    def message_magnitude(self, magnitude: int, table: int = 0) -> int:
        """Fixed point: by a table, or else scale (a half rounds up), offset and clip."""
        if self.tables:
            return entry(self.tables[table], magnitude)
        scaled = (magnitude * int(self.scale * SCALE_STEPS) + SCALE_STEPS // 2) // SCALE_STEPS
        return min(max(scaled - int(self.offset), 0), self.message_limit)
