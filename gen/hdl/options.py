"""The choices that shape a decoder's hardware without changing what it computes."""

from dataclasses import dataclass

from sim.errors import InputError

ARCHITECTURES = ("serial", "parallel")


@dataclass(frozen=True, kw_only=True)
class HardwareOptions:
    """Stored in `design.json`, so every field is plain data and a new one needs a default."""

    arch: str = "serial"
    lanes: int | None = None
    """Serial: edges updated in each clock. None: a whole block."""

    def __post_init__(self) -> None:
        if self.arch not in ARCHITECTURES:
            raise InputError(f"unknown architecture {self.arch!r}; choose serial or parallel")
