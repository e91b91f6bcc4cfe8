"""What the values of received frames stand for, and how they become a decoder's input."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from gen.codes.formats.frames.capture import Capture, refuse_value
from gen.codes.formats.frames.memory_files import signed
from sim.channel import channels
from sim.common.arrays import Array, Flags, Floats
from sim.common.errors import InputError
from sim.common.progress import Progress
from sim.common.settings import settle_whole_number, whole_number
from sim.decoder.reference import FLOAT_LIMIT
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec

_FULL_SCALE = 8.0
"""The LLR at either end of offset binary: about where the default min-sum input saturates."""


@dataclass(frozen=True, kw_only=True)
class Levels:
    """The keywords of `decode` that say what the values are. With none: bits, or LLRs."""

    steps: bool = False
    offset_binary: int | None = None
    twos_complement: int | None = None
    probabilities: bool = False
    gain: float | None = None
    flip_sign: bool = False

    def __post_init__(self) -> None:
        width = 8 if self.offset_binary is True else self.offset_binary
        if width is not None and width is not False:
            width = whole_number("offset_binary", width, 1, 16)
        object.__setattr__(self, "offset_binary", width or None)
        if self.steps + bool(width) + self.probabilities > 1:
            raise InputError("choose one of --steps, --offset-binary and --probabilities")
        if self.twos_complement is not None:
            settle_whole_number(self, "twos_complement", 2, 32)
            if self.unsigned:
                raise InputError(
                    "--twos-complement is for signed values; leave it or the other out"
                )
        if self.gain is not None:
            if not (isinstance(self.gain, Real) and 0 < self.gain < math.inf):
                hint = "for the opposite sign, pass --flip-sign"
                raise InputError(f"the gain must be positive, not {self.gain!r}; {hint}")
            if self.steps:
                raise InputError("--steps takes the values as they are, so leave --gain out")

    @property
    def unsigned(self) -> bool:
        return bool(self.offset_binary) or self.probabilities

    def _signed(self, values: Array) -> Array:
        return signed(values, self.twos_complement) if self.twos_complement else values

    def llrs(self, values: Array) -> Floats:
        """Positive for a 0, and in steps if `steps`."""
        llrs = self._signed(values).astype(np.float64)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if self.offset_binary:
                middle = (2**self.offset_binary - 1) / 2
                llrs = (middle - llrs) * (_FULL_SCALE / middle)
            elif self.probabilities:
                llrs = np.log1p(-llrs) - np.log(llrs)
            llrs *= (self.gain or 1) * (-1 if self.flip_sign else 1)
        return np.clip(llrs, -FLOAT_LIMIT, FLOAT_LIMIT, out=llrs)

    def symbols(self, values: Array, spec: DecoderSpec, bits: bool) -> Array:
        """The decoder's input for values that `survey` has passed."""
        if bits or spec.input is Input.BITS:
            ones = (values != 0) ^ self.flip_sign if bits else self.llrs(values) < 0
            if spec.input is Input.BITS:
                return np.asarray(ones, np.uint8)
            return channels.with_signs(spec, spec.hard_llr, ones).astype(np.int8)
        if spec.takes_reads:
            reads = (
                spec.llr_limit - values.astype(int) if self.offset_binary else self._signed(values)
            )
            return channels.with_signs(spec, reads.astype(np.int8), self.flip_sign)
        llrs = self.llrs(values)
        if spec.input is Input.REALS:
            return (llrs * spec.llr_step if self.steps else llrs).astype(np.float32)
        if self.steps:
            return np.minimum(llrs, spec.llr_limit).astype(np.int8)
        return channels.quantise(spec, llrs)

    def check(self, first: int, values: Array, spec: DecoderSpec) -> None:
        low, high, whole = 0, 1, spec.takes_reads
        scaled = self.probabilities or self.gain or self.offset_binary not in (None, spec.llr_bits)
        if spec.takes_reads and scaled:
            raise InputError(
                f"this decoder takes {spec.llr_bits}-bit reads, which have no scale: give them "
                f"signed, or with --offset-binary {spec.llr_bits}"
            )
        if bits := self.twos_complement:
            bad = (values < 0) | (values >= 1 << bits) | (values != np.rint(values))
            cause = f"{bits}-bit words are whole numbers from 0 to {(1 << bits) - 1}, not {{}}"
            refuse_value(first, values, bad, cause)
            values = self._signed(values)
        if self.offset_binary:
            high = 2**self.offset_binary - 1
            cause = f"{self.offset_binary}-bit offset binary runs"
        elif self.probabilities:
            cause = "probabilities run"
        elif (self.steps and spec.input is Input.STEPS) or spec.takes_reads:
            low, high, whole = -spec.llr_limit - 1, spec.llr_limit, True
            cause = f"with --steps, {spec.llr_bits}-bit LLRs are whole numbers"
            if spec.takes_reads:
                cause = f"this decoder takes {spec.llr_bits}-bit reads, which are whole numbers"
        else:
            return
        reals = values.astype(np.float64)
        bad = (reals < low) | (reals > high) | (whole & (reals != np.rint(reals)))
        refuse_value(first, values, bad, f"{cause} from {low} to {high}, not {{}}")


@dataclass
class Survey:
    """What one pass over a capture has seen in the columns that are sent."""

    bits: bool = False
    least: float = math.inf
    most: float = -math.inf
    whole: bool = True
    informative: int = 0
    """The LLRs that are not 0, of which `vanishing` round to 0."""
    vanishing: int = 0
    magnitude: float = 0.0
    """The sum of their sizes, each held to what the decoder can take."""

    def add(self, values: Array, levels: Levels, spec: DecoderSpec) -> None:
        self.least = min(self.least, float(values.min()))
        self.most = max(self.most, float(values.max()))
        self.whole &= values.dtype.kind != "f" or bool((values == np.rint(values)).all())
        if spec.input is Input.STEPS and not (levels.steps or spec.takes_reads):
            sizes = np.abs(levels.llrs(values))
            self.informative += int(np.count_nonzero(sizes))
            self.vanishing += int(np.count_nonzero((sizes > 0) & (sizes <= spec.llr_step / 2)))
            self.magnitude += float(np.minimum(sizes, spec.llr_limit * spec.llr_step).sum())

    def one_sided(self, levels: Levels) -> str | None:
        """Why all the values stand for the same bit, if they do."""
        span = f"the values run from {self.least:g} to {self.most:g}"
        if (bits := levels.offset_binary) and 0 < self.most < 2 ** (bits - 1):
            return f"{span}, all below the middle of {bits}-bit offset binary, so all read alike"
        told = levels.unsigned or levels.steps or levels.twos_complement
        if self.bits or told or not 0 <= self.least < self.most:
            return None
        # The zero word's LLRs are all positive when there is little noise, and then none is small.
        if self.most <= 1 or self.whole or self.most > 128 or 4 * self.least < self.most:
            return f"{span} and none is negative, so as LLRs they all mean the same bit"
        return None

    def other_meanings(self, levels: Levels) -> dict[str, dict[str, Any]]:
        """For values that are `one_sided`: advice, and the change to the levels that it makes."""
        width = max(int(min(self.most, 1 << 32)).bit_length(), 1)
        if levels.offset_binary:
            return {
                f"if they have fewer bits, pass --offset-binary {width}": {"offset_binary": width}
            }
        if self.most <= 1:
            return {
                "if they are probabilities of a 1, pass --probabilities": {"probabilities": True}
            }
        meanings: dict[str, dict[str, Any]] = {}
        if width <= 16:
            flag = "--offset-binary" + (f" {width}" if width != 8 else "")
            meanings[f"if they are unsigned soft bits, pass {flag}"] = {"offset_binary": width}
        if self.whole and width <= 32:
            advice = f"if their top bit is a sign, pass --twos-complement {width}"
            meanings[advice] = {"twos_complement": width}
        return meanings


def survey(
    capture: Capture, sent: Flags, levels: Levels, spec: DecoderSpec, progress: Progress
) -> Survey:
    """Go through the frames once, so that a fault anywhere is found before any is decoded."""
    seen, others, slip = Survey(), 0, None
    for first, values in capture.blocks("Checking the levels", progress):
        other = (values != 0) & (values != 1) & sent
        others += int(np.count_nonzero(other))
        if slip is None and others:
            slip = first, values, other
        if not sent.all():
            # What is not sent is ignored, whatever a receiver has put there.
            levels.check(first, np.where(sent, values, 0), spec)
            seen.add(values[:, sent], levels, spec)
        else:
            levels.check(first, values, spec)
            seen.add(values, levels, spec)
    if levels.steps or levels.unsigned or levels.twos_complement:
        return seen
    few = others < 0.1 * capture.count * sent.sum()
    if slip and few and levels.gain is None and not spec.takes_reads:
        # Read as LLRs, bits with one slip would all decode to zeros.
        fractions = 0 <= seen.least <= seen.most <= 1
        fix = "probabilities, pass --probabilities" if fractions else "LLRs in steps, pass --steps"
        refuse_value(*slip, f"{{}} is not a bit, though nearly all values are; if they are {fix}")
    seen.bits = not others
    if seen.bits and spec.input is Input.REALS:
        raise InputError("the frames hold only 0 and 1, but a floating-point decoder needs LLRs")
    if seen.bits and levels.gain is not None:
        raise InputError("the frames hold only 0 and 1, which have no gain; leave --gain out")
    return seen
