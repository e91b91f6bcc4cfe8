"""The content of `design.json`, as typed records."""

from dataclasses import replace
from typing import Annotated, Any, TypeVar

import msgspec
import numpy as np
from msgspec import Meta, Struct, structs

from gen.codes.code import Code
from gen.design.facts import (
    Benefit,
    CodeFacts,
    Findings,
    FloorStart,
    Loss,
    ProtographFacts,
    Rate,
    RescueFacts,
)
from gen.hdl.facts import EncoderFacts, HardwareFacts, Weighed, Width
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec
from sim.ports import spans

FORMAT = 11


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


class Throughput(Struct, frozen=True, kw_only=True):
    """A rate of message bits that was ordered, and the decoders that were weighed for it."""

    mbps: float
    mhz: float
    point: float | None
    channel: str | None
    """Both are None if it holds at the iteration limit."""
    iterations: float
    """The limit, or the simulated mean. In a set it is the slowest code's, like the rates."""
    chosen: Weighed
    others: list[Weighed]


class Tuning(Struct, frozen=True):
    channel: str
    held: list[str]
    """The settings that the user gave."""
    max_loss: float | None
    met: bool
    reason: str | None


class Finalist(Struct, frozen=True, kw_only=True):
    """A whole design. Its figures are quick ones, under a typical rescue, and only ranked it."""

    column_weights: list[int]
    """Of its protograph. The punctured columns come first."""
    punctured: int
    prelift: int
    Z: int
    message_bits: int
    waterfall: float | None
    """Where it reaches the contest's `waterfall_fer`, if it does."""
    floor: float
    cost: int
    """Its edges for each bit of the message, times about the LUTs of a lane."""


class Contest(Struct, frozen=True, kw_only=True):
    """How a code was designed from its length and rate."""

    k: int
    rate: str
    channel: str
    protographs: int
    """Those that were lifted and simulated."""
    waterfall_fer: float
    floor_fer: float
    floor_point: float
    """The floor was to lie below that FER at this point."""
    finalists: list[Finalist]
    """The winner first."""


class Competitor(Struct, frozen=True, kw_only=True):
    """One of two codes that are compared."""

    name: str
    k: int
    sent: int
    decoder: str
    lightest_codeword: int | None
    luts: int
    """The decoder's, estimated."""
    lanes: int | None
    clocks_per_iteration: int | float
    rates: list[Rate]


class Matchup(Struct, frozen=True):
    channel: str
    own: Competitor
    rival: Competitor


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
    throughput: Throughput | None = None
    contest: Contest | None = None
    comparison: Matchup | None = None
    warnings: list[str] = msgspec.field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return _as_dict(self)

    @classmethod
    def from_dict(cls, data: Any) -> "Design":
        return parsed(data, Design)


def plain_data(record: Struct) -> dict[str, Any]:
    """As JSON holds it. Callers may have given NumPy's numbers as settings."""
    return dict(msgspec.to_builtins(record, enc_hook=lambda number: number.item()))


class ModeFacts(Struct, frozen=True, kw_only=True):
    """One code of a set. For 5G its figures are those with all layers."""

    name: str
    n: int
    k: int
    rate: float
    digest: str
    lanes: int
    layer_rows: int
    interleave: int
    clocks_per_iteration: int | float
    port_clocks: int
    latency: int
    latency_per_iteration: int
    symbols_per_beat: Width
    beats: int
    output_beats: int
    encoder_symbols_per_beat: Width | None = None
    encoder_clocks_per_frame: int | None = None
    loss: Loss | None = None
    floor_start: FloorStart | None = None
    rescue: RescueFacts | None = None
    target: Target | None = None
    """Each of these four is None where it was not measured."""


class SetDesign(Struct, frozen=True, kw_only=True):
    """Of a build for several codes. `hardware` and `encoder` have the largest of each figure."""

    format: int
    version: str
    modes: Annotated[list[ModeFacts], Meta(min_length=1)]
    decoder: DecoderSpec
    hardware: HardwareFacts
    encoder: EncoderFacts | None
    tuning: Tuning | None
    seed: int
    effort: int | float
    warnings: list[str]
    throughput: Throughput | None = None

    def to_dict(self) -> dict[str, Any]:
        return _as_dict(self)

    def of_mode(self, mode: int, code: Code) -> Design:
        """As if it were built for this code alone, of which nothing has been proved."""
        own, encoder = self.modes[mode], self.encoder
        names = {*own.__struct_fields__} & {*self.hardware.__struct_fields__}
        figures = {name: getattr(own, name) for name in names}
        if encoder and own.encoder_symbols_per_beat and own.encoder_clocks_per_frame:
            encoder = structs.replace(
                encoder,
                symbols_per_beat=own.encoder_symbols_per_beat,
                clocks_per_frame=own.encoder_clocks_per_frame,
            )
        sizes = code.n, code.m, code.k, code.rate, code.Z, code.N
        whole = code.graph.digest == own.digest
        return Design(
            CodeFacts(own.name, *sizes, None, {}, None, code.graph.digest),
            *({}, [], {}),
            format=self.format,
            version=self.version,
            decoder=replace(self.decoder, layer_rows=own.layer_rows),
            hardware=structs.replace(
                self.hardware, **figures, clocks_per_frame=own.clocks_per_iteration
            ),
            lifting=Lifting("search", False, self.seed, self.effort),
            goal=None,
            base=None,
            encoder=encoder,
            tuning=self.tuning,
            **{
                name: getattr(own, name)
                for name in ("loss", "floor_start", "rescue", "target") * whole
            },
        )


Record = TypeVar("Record", Design, SetDesign)


def _as_dict(record: Design | SetDesign) -> dict[str, Any]:
    heading = {"format": record.format, "version": record.version}
    return heading | plain_data(record) | {"decoder": record.decoder.to_dict()}


def parsed(data: Any, kind: type[Record]) -> Record:
    """It raises `KeyError`, `TypeError` or `ValueError` for a damaged file."""
    if not isinstance(data["format"], int):
        raise InputError(f"its format is {data['format']!r}, not a whole number")
    if data["format"] > FORMAT:
        raise InputError(f"it has format {data['format']}, which needs a newer qclift")
    # Converting would turn an offset of 0 into 0.0, and that would rename the module.
    return msgspec.convert(data | {"decoder": DecoderSpec(**data["decoder"])}, kind)
