"""Checks on the values that callers give."""

import math
from numbers import Real
from typing import Any

from sim.common.errors import InputError


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """The value as a plain int, which JSON can store. NumPy's integers and 1e9 will do."""
    is_number = bool(isinstance(value, Real) and not isinstance(value, bool))
    if not (is_number and least <= value <= most and value % 1 == 0):
        span = f"from {least} up" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def settle_whole_number(settings: object, field: str, least: int, most: int) -> None:
    """Apply `whole_number` to a field of a frozen dataclass."""
    object.__setattr__(settings, field, whole_number(field, getattr(settings, field), least, most))
