"""How long jobs report progress without knowing about terminals."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, float | None], None]
"""Called with the name of the current step and the fraction of it done, or None if unknown."""


def silent(step: str, fraction: float | None) -> None:
    """The default `Progress`, which shows nothing."""
