"""A decoder's settings. One `DecoderSpec` feeds both the model and the gateware."""

import math
from dataclasses import dataclass

from sim.errors import InputError
from sim.rules import FORMS, FixedMinSumRule, GallagerRule, Input, Rule
from sim.settings import settle_whole_number

HARDWARE_RULES = ("gallager-b", "gallager-a", "min-sum")
RULES = tuple(FORMS)
SCHEDULES = ("layered", "flooding")
MAX_ITERATIONS = 10_000
SCALE_STEPS = 16
_DEFAULT_SCALE = 0.75
_NOT_GIVEN = float("nan")


@dataclass(frozen=True, kw_only=True)
class DecoderSpec:
    """Everything that decides what a decoder outputs. `sim/reference.py` states the rules.

    >>> spec = DecoderSpec(rule="min-sum", message_bits=4, offset=1)
    >>> [spec.message_magnitude(x) for x in (0, 1, 2, 8, 30)]
    [0, 0, 1, 7, 7]
    """

    rule: str = "gallager-b"
    schedule: str = "layered"
    iterations: int = 50
    threshold: int | None = None
    """Gallager B: how many other checks must dissent to flip a message. None: a strict majority."""
    llr_bits: int = 4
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

    def __post_init__(self) -> None:
        if self.scale is _NOT_GIVEN:
            object.__setattr__(self, "scale", _DEFAULT_SCALE if self.offset is _NOT_GIVEN else 1.0)
        if self.offset is _NOT_GIVEN:
            object.__setattr__(self, "offset", 0)
        if self.rule not in tuple(FORMS):
            raise InputError(f"unknown decoder {self.rule!r}; choose from {', '.join(RULES)}")
        if self.schedule not in SCHEDULES:
            raise InputError(f"unknown schedule {self.schedule!r}; choose layered or flooding")
        settle_whole_number(self, "iterations", 0, MAX_ITERATIONS)
        if self.threshold is not None:
            settle_whole_number(self, "threshold", 1, 255)
            if self.rule != "gallager-b":
                raise InputError(f"a threshold applies to gallager-b only, not to {self.rule}")
        if self.floating and FORMS[self.rule][1] is None:
            raise InputError(f"{self.rule} works on bits and has no floating-point form")
        self._check_min_sum()

    def _check_min_sum(self) -> None:
        settle_whole_number(self, "llr_bits", 2, 8)
        settle_whole_number(self, "message_bits", 2, 8)
        if self.total_bits is not None:
            least = max(self.llr_bits, self.message_bits) + 1
            settle_whole_number(self, "total_bits", least, 16)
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

    @property
    def form(self) -> Rule:
        """The rule under these settings: ask it, or a layer's `PerRule`, and not `rule`."""
        plain, floating = FORMS[self.rule]
        return (floating if self.floating and floating else plain)(self)

    @property
    def input(self) -> Input:
        return self.form.input

    @property
    def usual_channel(self) -> str:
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
        return f"{rule}, {self.schedule}, {self.iterations} iterations"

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
    def message_limit(self) -> int:
        return (1 << self.message_bits - 1) - 1

    @property
    def hard_llr(self) -> int:
        """The magnitude that fixed-point min-sum gets for a bit from a hard-decision channel.

        It is small, so that messages have room to outgrow it: the first ones are about a fifth of
        their limit, and at least 2.
        """
        wanted = min(max(self.message_limit // 5, 2), self.message_limit)
        enough = (x for x in range(1, self.llr_limit) if self.message_magnitude(x) >= wanted)
        return next(enough, self.llr_limit)

    def exact_total_bits(self, max_degree: int) -> int:
        """The least width at which the total of a variable of this degree never saturates."""
        return (self.llr_limit + 1 + max_degree * self.message_limit).bit_length() + 1

    def saturates(self, max_degree: int) -> bool:
        """Whether the total of a variable of this degree can reach its limit."""
        return self.total_bits is not None and self.total_bits < self.exact_total_bits(max_degree)

    def total_limit(self, max_degree: int) -> int:
        """Totals are clipped to plus and minus this."""
        return (1 << (self.total_bits or self.exact_total_bits(max_degree)) - 1) - 1

    def message_magnitude(self, magnitude: int) -> int:
        """Fixed point: scale (a half rounds up), offset and clip. It commutes with the minimum."""
        scaled = (magnitude * int(self.scale * SCALE_STEPS) + SCALE_STEPS // 2) // SCALE_STEPS
        return min(max(scaled - int(self.offset), 0), self.message_limit)
