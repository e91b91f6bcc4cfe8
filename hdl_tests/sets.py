"""Frames of several codes in a random order, for a core that takes its code with each frame."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from hdl_tests.run import Comparison, Compiled, cause_of
from hdl_tests.stimuli import Examiner, Frames, Messages, Stimuli
from hdl_tests.traffic import OBSERVED
from sim.common.arrays import Array, Bits
from sim.ports import CodeChoice

BAD_MODE = "bad mode"
_ROUND = 16
"""A mix of so many frames has every kind."""
_RUNS = (1, 1, 1, 2, 5)
"""Of frames of one code, which the core overlaps."""


class ModeFrame(NamedTuple):
    """One frame. If its `choice` is no code, it is made of another code's symbols."""

    choice: CodeChoice
    examiner: Examiner
    frame: Frames

    @property
    def exists(self) -> bool:
        return self.choice == self.examiner.ports.choice


@dataclass(frozen=True)
class SetFrames:
    each: Sequence[ModeFrame]

    @property
    def kinds(self) -> Array:
        return np.array([x.frame.kinds[0] if x.exists else BAD_MODE for x in self.each], object)

    def __len__(self) -> int:
        return len(self.each)

    def __getitem__(self, rows: slice) -> "SetFrames":
        return SetFrames(self.each[rows])


def frames_of(examiner: Examiner, count: int) -> list[ModeFrame]:
    """A sample of the examiner's mix. What it shows for a filler must not matter."""
    rng, choice, made = examiner.rng, examiner.ports.choice, max(count, _ROUND)
    assert choice
    assert isinstance(examiner, Stimuli | Messages)
    frames = examiner.mixed(made, []) if isinstance(examiner, Stimuli) else examiner.mixed(made)
    if choice.fillers:
        (low, high), fillers = examiner.symbol_range, examiner.graph.shortened
        frames.symbols[:, fillers] = rng.integers(low, high + 1, (made, fillers.sum()))
    return [ModeFrame(choice, examiner, frames[k : k + 1]) for k in rng.permutation(made)[:count]]


def shuffled(
    groups: Sequence[list[ModeFrame]], bad: Sequence[CodeChoice], rng: np.random.Generator
) -> SetFrames:
    """In short runs of one code, with a frame for each `bad` choice among them."""
    runs: list[list[ModeFrame]] = []
    for group in groups:
        ends = np.cumsum([0, *rng.choice(_RUNS, len(group))])
        runs += filter(None, (group[start:stop] for start, stop in pairwise(ends)))
    runs += [[runs[rng.integers(len(runs))][0]._replace(choice=choice)] for choice in bad]
    return SetFrames([frame for k in rng.permutation(len(runs)) for frame in runs[k]])


def input_beats(chosen: ModeFrame, number: int) -> Bits:
    return chosen.examiner.input_beats(chosen.frame, number, chosen.choice)


def expected_beats(chosen: ModeFrame, number: int) -> Bits:
    ports = chosen.examiner.ports
    refusal = np.zeros((1, 1), np.uint8), np.array([1 << ports.bad_mode_bit])
    bits, user = chosen.examiner.answers(chosen.frame) if chosen.exists else refusal
    return np.asarray(ports.output_beats(bits, user, number)[0])


class SetSimulation(Compiled[SetFrames]):
    def by_code(self, frames: SetFrames) -> list[tuple[Examiner, Frames]]:
        groups: dict[Examiner, list[Frames]] = {}
        for own in filter(attrgetter("exists"), frames.each):
            groups.setdefault(own.examiner, []).append(own.frame)
        return [(examiner, Frames.joined(own)) for examiner, own in groups.items()]

    def compare(
        self, frames: SetFrames, seed: int, report: Callable[[float], None] = lambda done: None
    ) -> Comparison:
        numbers = range(len(frames))
        expected = [*map(expected_beats, frames.each, numbers)]
        stimulus, joined = (
            np.concatenate([*map(input_beats, frames.each, numbers)]),
            np.concatenate(expected),
        )
        fault = self.exchange(stimulus, joined, seed, report)

        file, width = self.folder / OBSERVED, joined.shape[1]
        raw = np.fromfile(file, np.uint8) if file.exists() else np.zeros(0, np.uint8)
        ends = np.cumsum([*map(len, expected)])
        came = int((ends <= len(raw) // width).sum())
        observed = np.split(raw[: len(raw) // width * width].reshape(-1, width), ends)[:came]

        def wrong(chosen: ModeFrame, beats: Bits) -> bool:
            examiner = chosen.examiner
            return chosen.exists and bool(
                examiner.in_error(chosen.frame, examiner.ports.output_symbols(beats[None]))[0]
            )

        def difference(k: int) -> str:
            choice, examiner, _ = chosen = frames.each[k]
            if not chosen.exists:
                return f"with {choice.describe()}, the output is not one beat with the error bit"
            return (
                f"with {choice.describe()}, {examiner.ports.difference(observed[k], expected[k])}"
            )

        mismatched, rtl_wrong = np.ones((2, len(frames)), bool)
        mismatched[:came] = [
            not np.array_equal(*pair) for pair in zip(observed, expected, strict=False)
        ]
        rtl_wrong[:came] = [*map(wrong, frames.each, observed)]
        model_wrong = np.array([*map(wrong, frames.each, expected)])
        cause = cause_of(fault, mismatched, came, difference)
        return Comparison(mismatched, rtl_wrong, model_wrong, cause, np.zeros((0, 0), np.uint8))
