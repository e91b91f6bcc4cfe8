"""The content of `design.json`, as typed records."""

from typing import Any

import msgspec
import numpy as np
from msgspec import Struct

from gen.codes.code import Code
from gen.design.facts import Benefit, Findings, FloorStart, Loss, ProtographFacts, RescueFacts
from gen.hdl.facts import EncoderFacts, HardwareFacts
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec
from sim.ports import spans

FORMAT = 7


class Lifting(Struct, frozen=True):
    method: str
    keep_qc: bool
    seed: int
    effort: int | float


class TargetGoal(Struct, frozen=True):
    target_j: int
    met: bool
    reason: str | None


class Target(Struct, frozen=True, kw_only=True):
    """A FER that was asked for, and what is known of the decoder's own at that point."""

    fer: float
    point: float
    channel: str
    estimate: float
    low: float
    high: float
    """The verdict rests on it. An estimate's covers the kinds of failure that were seen."""
    met: bool
    reason: str | None
    evidence: str
    """The verdict is "simulated", "estimated", or for a miss "proved"."""
    lower_bound: float
    """Proved, for any decoder."""
    frames: int
    frame_errors: int
    mean_iterations: float
    """These three are from plain simulation."""
    frames_to_show: int
    """So many without an error would show the target outright."""


class Tuning(Struct, frozen=True):
    channel: str
    held: list[str]
    """The settings that the user gave."""
    max_loss: float | None
    met: bool
    reason: str | None


class ColumnRoles(Struct, frozen=True):
    """Columns from 0, as ranges such as "0-99,104"."""

    message: str
    punctured: str
    shortened: str

    @classmethod
    def of(cls, code: Code) -> "ColumnRoles":
        unsent = map(np.flatnonzero, (code.graph.punctured, code.graph.shortened))
        return cls(spans(code.encoder.info_positions), *map(spans, unsent))


class Design(Findings, frozen=True, kw_only=True):
    """The findings are those of the code that the decoder is for."""

    format: int
    version: str
    decoder: DecoderSpec
    hardware: HardwareFacts
    lifting: Lifting
    goal: TargetGoal | None
    base: Findings | None
    columns: ColumnRoles | None = None
    encoder: EncoderFacts | None = None
    loss: Loss | None = None
    tuning: Tuning | None = None
    protograph: ProtographFacts | None = None
    benefit: Benefit | None = None
    floor_start: FloorStart | None = None
    rescue: RescueFacts | None = None
    target: Target | None = None
    warnings: list[str] = msgspec.field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        heading = {"format": self.format, "version": self.version}
        return heading | plain_data(self) | {"decoder": self.decoder.to_dict()}

    @classmethod
    def from_dict(cls, data: Any) -> "Design":
        """It raises `KeyError`, `TypeError` or `ValueError` for a damaged file."""
        if not isinstance(data["format"], int):
            raise InputError(f"its format is {data['format']!r}, not a whole number")
        if data["format"] > FORMAT:
            raise InputError(f"it has format {data['format']}, which needs a newer qclift")
        # Converting would turn an offset of 0 into 0.0, and that would rename the module.
        return msgspec.convert(data | {"decoder": DecoderSpec(**data["decoder"])}, cls)


def plain_data(record: Struct) -> dict[str, Any]:
    """As JSON holds it. Callers may have given NumPy's numbers as settings."""
    return dict(msgspec.to_builtins(record, enc_hook=lambda number: number.item()))
