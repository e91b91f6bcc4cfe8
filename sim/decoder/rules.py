"""What a decoding rule is, and how each layer finds its own part for one.

A `Rule` says what the layers share. What only one needs (a definition, a kernel, a proof, a
circuit) is in that layer's `PerRule` table, which refuses a rule that it lacks.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import Enum
from typing import ClassVar, Generic, TypeVar

from sim.common.errors import InputError
from sim.decoder.arithmetic import DecoderSettings

Part = TypeVar("Part")


class Input(Enum):
    """What a decoder is given for each column. The value names its NumPy type."""

    BITS = "uint8"
    STEPS = "int8"
    """LLRs in whole steps, positive for a 0."""
    REALS = "float32"


class Rule(ABC):
    """A rule under the settings of one decoder."""

    name: ClassVar[str]
    saturates: ClassVar[bool] = False
    """Whether it clips its messages."""
    keeps_totals: ClassVar[bool] = True
    settings: ClassVar[tuple[str, ...]] = ()
    """The fields that it reads, beside those that every rule does."""

    def __init__(self, spec: DecoderSettings) -> None:
        self.spec = spec

    @property
    @abstractmethod
    def input(self) -> Input: ...

    @property
    def treats_words_alike(self) -> bool:
        """Whether the same noise gives the same errors on every codeword."""
        return False

    @property
    def totals_ignore_word(self) -> bool:
        """Whether the codeword matters only to the decision on a total of exactly 0."""
        return True

    @property
    def ignores_gain(self) -> bool:
        """Whether scaling all its input LLRs changes nothing."""
        return False

    def ignores(self, setting: str) -> bool:
        """Whether this field of the settings makes no difference to it."""
        if setting == "layer_rows":
            return self.spec.schedule != "layered"
        return setting not in ("rule", "schedule", "iterations", "floating", *self.settings)

    def check_soft_output(self) -> None:
        if not self.keeps_totals:
            raise InputError(f"{self.name} has no soft output; pass --decoder min-sum")

    @abstractmethod
    def details(self) -> list[str]:
        """Its settings in a few words each."""


def _corrections(spec: DecoderSettings) -> list[str]:
    offset, scale = f"offset {spec.offset:g}", f"scale {spec.scale:g}"
    return [offset] * bool(spec.offset) + [scale] * (spec.scale != 1)


class GallagerRule(Rule):
    name = "Gallager decoding"
    settings = ("threshold",)
    keeps_totals = False
    input = Input.BITS
    treats_words_alike = True

    def details(self) -> list[str]:
        return [f"threshold {self.spec.threshold}"] if self.spec.threshold else []


class FixedMinSumRule(Rule):
    name = "fixed-point min-sum"
    saturates = True
    settings = (
        *("llr_bits", "message_bits", "total_bits", "llr_step", "offset", "scale"),
        *("message_table", "class_tables", "llr_table", "ties", "read_thresholds"),
        "rescue_tables",
    )

    @property
    def input(self) -> Input:
        return Input.BITS if self.spec.llr_bits == 1 else Input.STEPS

    @property
    def treats_words_alike(self) -> bool:
        return self.input is Input.BITS and self.spec.ties == "channel"

    @property
    def totals_ignore_word(self) -> bool:
        return self.treats_words_alike or self.spec.always_sends_zero

    def details(self) -> list[str]:
        spec = self.spec
        parts = [f"{spec.llr_bits}/{spec.message_bits} bits, step {spec.llr_step:g}"]
        if self.input is Input.BITS:
            parts = [f"hard input at ±{spec.hard_llr}, {spec.message_bits}-bit messages"]
        elif spec.read_thresholds:
            levels = " ".join(f"±{t:g}" for t in spec.read_thresholds)
            parts = [f"{spec.llr_bits}-bit reads at {levels}, {spec.message_bits}-bit messages"]
        elif spec.llr_table:
            parts.append("input table")
        parts += [f"{spec.total_bits}-bit totals"] if spec.total_bits else []
        if spec.tables:
            tables = f"{len(spec.tables)} tables" if spec.tables[1:] else "a table"
            parts.append(f"{tables} up to {spec.message_limit}")
        return parts + _corrections(spec) + ["ties to the channel"] * (spec.ties == "channel")


class FloatMinSumRule(Rule):
    name = "min-sum in floating point"
    settings = ("offset", "scale")
    input = Input.REALS

    @property
    def ignores_gain(self) -> bool:
        return not self.spec.offset

    def ignores(self, setting: str) -> bool:
        return self.ignores_gain if setting == "llr_step" else super().ignores(setting)

    def details(self) -> list[str]:
        step = f", step {self.spec.llr_step:g}" * bool(self.spec.offset)
        return [f"floating point{step}", *_corrections(self.spec)]


class SumProductRule(Rule):
    name = "sum-product, which is in floating point"
    input = Input.REALS

    def details(self) -> list[str]:
        return []


FORMS: dict[str, tuple[type[Rule], type[Rule] | None]] = {
    "gallager-b": (GallagerRule, None),
    "gallager-a": (GallagerRule, None),
    "min-sum": (FixedMinSumRule, FloatMinSumRule),
    "sum-product": (SumProductRule, SumProductRule),
}
"""For each value of `DecoderSpec.rule`, the rule without and with `floating`."""


def form_of(spec: DecoderSettings) -> type[Rule]:
    plain, floating = FORMS[spec.rule]
    return floating if spec.floating and floating else plain


class PerRule(Generic[Part]):
    """One layer's part for each rule that it has."""

    def __init__(self, layer: str, parts: Mapping[type[Rule], Part]) -> None:
        self._layer, self._parts = layer, parts

    def has(self, spec: DecoderSettings) -> bool:
        return form_of(spec) in self._parts

    def of(self, spec: DecoderSettings) -> Part:
        if not self.has(spec):
            known = " and ".join(rule.name for rule in self._parts)
            raise InputError(f"{self._layer} is for {known}, not for {form_of(spec).name}")
        return self._parts[form_of(spec)]
