"""Received frames on their way into a decoder: what they stand for, and whether that is likely.

A flag is offered only after some of the frames have been decoded with it.
"""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gen.codes.formats.frames.capture import Capture, Layout, open_capture, other_layouts
from gen.codes.formats.frames.levels import Levels, Survey, survey
from sim.channel import channels
from sim.common.arrays import Array, Flags
from sim.common.errors import InputError, QcliftWarning
from sim.common.progress import Progress, silent
from sim.decoder.graph import Graph
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.model import Decoded, Model, SoftDecoded

_PROBES = 16
_ANY_SCALE = DecoderSpec(rule="min-sum", floating=True, iterations=30)
_CLEAR_SIGMAS = 6
"""Hard decisions that satisfy this many deviations more checks than chance does are no chance."""
_FAR, _VERY_FAR = 4, 12
"""Factors on the LLRs' scale: the first is spoken of if it loses frames, the second always."""


def _sample(capture: Capture) -> Array:
    """Frames from all over it."""
    count = min(capture.count, _PROBES)
    places = np.arange(count) * capture.count // count
    return np.concatenate([capture.read(int(place), 1) for place in places])


@dataclass(frozen=True)
class Reception:
    """A capture that has been judged fit for a decoder."""

    graph: Graph
    spec: DecoderSpec
    capture: Capture
    levels: Levels
    bits: bool
    syndromes: Capture | None = None
    """One for each frame, in the order of the graph's rows."""

    def __post_init__(self) -> None:
        if self.syndromes and self.syndromes.count != self.capture.count:
            raise InputError(
                f"each frame needs a syndrome, and there are {self.capture.count:,} frames "
                f"but {self.syndromes.count:,} of those"
            )

    @cached_property
    def model(self) -> Model:
        return Model(self.graph, self.spec)

    @cached_property
    def _probes(self) -> Array:
        return _sample(self.capture)

    @cached_property
    def _probed_syndromes(self) -> Array | None:
        return _sample(self.syndromes) if self.syndromes else None

    def _sent(self, values: Array) -> Array:
        sent = sent_places(self.graph, values.shape[1])
        return values if sent.all() else values[:, sent]

    def _spread(self, sent: Array, spec: DecoderSpec) -> Array:
        if sent.shape[1] == self.graph.n:
            return sent
        whole = np.zeros((len(sent), self.graph.n), sent.dtype)
        whole[:, self.graph.sent] = sent
        return channels.fill_unsent(self.graph, spec, whole)

    def symbols(self, values: Array) -> Array:
        return self._spread(
            self.levels.symbols(self._sent(values), self.spec, self.bits), self.spec
        )

    @cached_property
    def decoded(self) -> int:
        """How many of the probes. Soft values that are mostly 0 would pass for the zero word."""
        symbols = self.symbols(self._probes)
        heard = (symbols[:, self.graph.sent] != 0).mean(axis=1) > 0.5
        converged = self.model.decode(symbols, self._probed_syndromes).converged
        return int((converged & (heard | (not self.spec.knows_erasures))).sum())

    @cached_property
    def likeness(self) -> float:
        """Above 0 if the probes are noisy codewords at some scale, and higher if less noisy."""
        llrs = self.levels.llrs(self._sent(self._probes))
        if self.bits:
            llrs = (1 - 2.0 * self._sent(self._probes)) * (1 - 2 * self.levels.flip_sign)
        # Values of one sign, or mostly 0, would pass for the zero word.
        if min((llrs < 0).mean(), (llrs > 0).mean()) < 0.1:
            return 0.0
        graph, whole = self.graph, self._spread(llrs / np.abs(llrs).max(), _ANY_SCALE)
        known = np.bincount(graph.edge_check, graph.punctured[graph.edge_variable], graph.m) == 0
        wanted = self._probed_syndromes
        odd = graph.syndrome(whole < 0) != (0 if wanted is None else wanted)
        odd = odd[:, known & (graph.check_degrees > 0)]
        excess = odd.size - 2.0 * odd.sum()
        words = Model(graph, _ANY_SCALE).decode(whole, wanted)
        found = words.converged & words.bits.any(axis=1)
        if excess <= _CLEAR_SIGMAS * odd.size**0.5 and found.mean() <= 0.25:
            return 0.0
        # Magnitudes mean something if the wrong values are the small ones.
        wrong = np.abs(llrs)[found[:, None] & ((llrs < 0) != words.bits[:, graph.sent])]
        weakness = max(1 - wrong.mean() / np.abs(llrs).mean(), 0) if len(wrong) else 0
        return float(found.mean() + max(excess, 1) / max(odd.size, 1) + weakness)

    def _with(self, **changes: Any) -> "Reception":
        return replace(self, levels=replace(self.levels, **changes))

    def sign_doubt(self) -> str | None:
        count = len(self._probes)
        if 2 * self.decoded >= count:
            return None
        flipped = self._with(flip_sign=not self.levels.flip_sign).decoded
        if flipped <= 2 * self.decoded or 4 * flipped < count:
            return None
        fix = "leave --flip-sign out" if self.levels.flip_sign else "pass --flip-sign"
        return (
            f"of {count} frames tried, {self.decoded} decode as they are, but {flipped} with the "
            f"opposite sign (qclift's LLRs are positive for a 0); {fix}"
        )

    def sides_doubt(self, seen: Survey) -> str | None:
        """If all the values stand for the same bit."""
        if not (cause := seen.one_sided(self.levels)):
            return None
        offers = [
            (other.likeness, advice + " --flip-sign" * (flip and not self.levels.flip_sign))
            for advice, changes in seen.other_meanings(self.levels).items()
            for flip in dict.fromkeys((self.levels.flip_sign, True))
            if (other := self._with(**changes, flip_sign=flip)).likeness
        ]
        return f"{cause}; {max(offers, key=lambda offer: offer[0])[1]}" if offers else cause

    def scale_doubt(self, seen: Survey) -> str | None:
        spec, levels = self.spec, self.levels
        scaled = spec.input is not Input.BITS and not spec.form.ignores_gain
        if self.bits or levels.steps or spec.takes_reads or not scaled:
            return None
        llrs = levels.llrs(self._sent(self._probes))
        full = spec.llr_limit * spec.llr_step
        if 2 * seen.vanishing > seen.informative:
            cause = (
                f"{seen.vanishing / seen.informative:.0%} of the values are so small that they "
                f"round to 0 in steps of {spec.llr_step:g}"
            )
            factor, expected = full / 2 * seen.informative / seen.magnitude, True
        else:
            factor = channels.gain_to_true_llrs(llrs) or 1
            if 1 / _FAR < factor < _FAR:
                return None
            expected = spec.input is Input.STEPS and (np.abs(llrs) >= full).mean() > 0.8
            size = (
                f"{1 / factor:.0f} times too large"
                if factor < 1
                else f"{factor:.0f} times too small"
            )
            cause, expected = (
                f"for their noise, these LLRs are about {size}",
                expected and factor < 1 / _VERY_FAR,
            )
        gains = [float(f"{(levels.gain or 1) * factor * more:.2g}") for more in (1, 1.5, 0.7, 2)]
        gain = max(gains, key=lambda gain: self._with(gain=gain).decoded)
        more = self._with(gain=gain).decoded - self.decoded
        return f"{cause}; pass --gain {gain:g}" if more > 0 or (expected and not more) else None

    def decode(self, progress: Progress, *, soft: bool) -> Iterator[Decoded | SoftDecoded]:
        """All the frames, a block at a time."""
        decode = self.model.decode_soft if soft else self.model.decode
        for first, values in self.capture.blocks("Decoding", progress, self.model.lanes):
            syndromes = self.syndromes.read(first, len(values)) if self.syndromes else None
            yield decode(self.symbols(values), syndromes)


def sent_places(graph: Graph, width: int) -> Flags:
    """In a frame of all the columns, of all but the punctured, or of those that are sent."""
    if width == graph.n:
        return graph.sent
    return graph.sent[graph.frame if width == len(graph.frame) else ~graph.punctured]


@dataclass(frozen=True)
class _Intake:
    graph: Graph
    spec: DecoderSpec
    frames: Any
    layout: Layout
    levels: Levels
    syndromes: Capture | None

    @contextmanager
    def opened(self, progress: Progress = silent) -> Iterator[tuple[Reception, Survey]]:
        graph, spec, levels = self.graph, self.spec, self.levels
        widths = [graph.n, len(graph.frame)]
        layout = replace(self.layout, unsigned=levels.unsigned or bool(levels.twos_complement))
        with_fillers = int((~graph.punctured).sum())
        with open_capture(
            self.frames, widths, layout, spare=with_fillers, progress=progress
        ) as cap:
            seen = survey(cap, sent_places(graph, cap.width), levels, spec, progress)
            yield Reception(graph, spec, cap, levels, seen.bits, self.syndromes), seen

    def layout_advice(self) -> str | None:
        """The type of file as which the frames are most like codewords, if they are as any."""
        offers = []
        for raw in other_layouts(self.frames, self.layout):
            meanings = {"": self.levels}
            if raw == "uint8" and self.levels == Levels():
                meanings[" --offset-binary"] = Levels(offset_binary=8)
            for flags, levels in meanings.items():
                other = replace(self, layout=replace(self.layout, raw=raw), levels=levels)
                quiet = warnings.catch_warnings(action="ignore")
                with suppress(InputError), quiet, other.opened() as (reception, _):
                    flipped = replace(
                        reception, levels=replace(levels, flip_sign=not levels.flip_sign)
                    )
                    offers.append(
                        (max(reception.likeness, flipped.likeness), f"--raw {raw}{flags}")
                    )
        likeness, flags = max(offers, key=lambda offer: offer[0], default=(0, ""))
        return f"{flags} fits best" if likeness else None


@contextmanager
def receive(
    graph: Graph,
    spec: DecoderSpec,
    frames: Any,
    *,
    raw: str | None = None,
    frame_size: int | None = None,
    frames_variable: str | None = None,
    syndromes: Capture | None = None,
    progress: Progress = silent,
    **meaning: Any,
) -> Iterator[Reception]:
    """Open and judge a file or an array of frames. `meaning` holds the fields of `Levels`."""
    intake = _Intake(
        graph, spec, frames, Layout(raw, frame_size, frames_variable), Levels(**meaning), syndromes
    )
    channels.check_puncturing(graph, spec)
    with ExitStack() as opened:
        try:
            reception, seen = opened.enter_context(intake.opened(progress))
        except InputError as error:
            if advice := intake.layout_advice():
                raise InputError(f"{error}; {advice}") from None
            raise
        doubt = reception.sides_doubt(seen) or reception.scale_doubt(seen) or reception.sign_doubt()
        unmended = "--" not in doubt if doubt else not reception.decoded
        unlike = unmended and not reception.likeness
        if unlike and (advice := intake.layout_advice()):
            doubt = f"as they were read, the frames are not like codewords; {advice}"
        if doubt:
            warnings.warn(doubt, QcliftWarning, stacklevel=4)
        yield reception


def decoder_input(graph: Graph, spec: DecoderSpec, frames: Any, **options: Any) -> Array:
    """Frames as the model and the hardware take them. The options are those of `receive`."""
    with receive(graph, spec, frames, **options) as reception:
        blocks = reception.capture.blocks("Reading", silent)
        return np.concatenate([reception.symbols(block) for _, block in blocks])
