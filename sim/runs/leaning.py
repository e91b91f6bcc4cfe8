"""The rate of frames with a wrong information bit, from noise that leans towards errors.

In the waterfall the frames that fail are mostly those with more noise than usual. So every bit's
signal is weakened a little, and each failure is weighed by how much likelier that made it. The
estimate is unbiased. It needs about a quarter of the frames in the waterfall, and at worst e times
as many where failures have nothing to do with the whole frame's noise.
"""

import math

import numpy as np

from sim.channel import channels, reads
from sim.common.arrays import Array, Floats
from sim.decoder.rules import Input
from sim.kernels import sources
from sim.results import Point
from sim.runs.link import Link
from sim.runs.runner import Goal, Runner, Sizes, Tally
from sim.runs.simulation import channel_trials, chunk_sizes

_LEAN = 1.0
"""In standard deviations of a frame's mean noise."""
_COMMON = 0.02
"""Leaning does not pay for a rate above this."""


def _log_weights(link: Link, inputs: Array, sigma: float, signal: float) -> Floats:
    sent = inputs[:, link.graph.sent]
    if link.spec.input is Input.REALS:
        cells = sent.sum(axis=1, dtype=float) * (sigma**2 / 2)
        return np.asarray((1 - signal) * (cells - sent.shape[1] * (1 + signal) / 2) / sigma**2)
    borders, _ = channels.Receiver(link.spec, link.channel, sigma).regions
    logs = reads.log_odds(borders, sigma) - reads.log_odds(borders, sigma, signal)
    return np.asarray(logs.take(sent.astype(np.int16) + link.spec.llr_limit).sum(axis=1))


def leaning_trials(link: Link, frames: int, rng: np.random.Generator, x: float) -> Tally:
    sigma = channels.noise_sigma(x, link.rate)
    signal = 1 - _LEAN * sigma / math.sqrt(link.graph.sent.sum())
    noise = sources.channel_noise(link.engine, frames, link.channel, x, link.rate, signal)
    sink, inputs, _ = link.count(noise, rng, frames)
    weights = np.exp(_log_weights(link, inputs[sink.kept_errors[: len(inputs)] > 0], sigma, signal))
    return {"events": len(weights), "sums": weights.sum(), "squares": (weights**2).sum()}


def message_trials(link: Link, frames: int, rng: np.random.Generator, x: float) -> Tally:
    count = channel_trials(link, frames, rng, x)["message_errors"]
    return {"events": count, "sums": count, "squares": count}


def _worth(total: Tally) -> tuple[float, float]:
    """The frames and the errors of a plain simulation that would tell as much."""
    if not total["events"]:
        return total["trials"], 0
    errors = total["sums"] ** 2 / total["squares"]
    return max(errors * total["trials"] / total["sums"], errors), errors


def message_point(runner: Runner, link: Link, x: float, goal: Goal, step: str) -> Point:
    """The goal and the point's counts are those of a plain simulation that is as precise."""

    def share_done(total: Tally) -> float:
        frames, errors = _worth(total)
        # A few weights say little of their spread.
        return max(frames / goal.trials * (total["events"] >= 8), errors / goal.events)

    plain = channels.needs_modem(link.graph, link.channel) or link.channel != "awgn"
    leans = link.spec.knows_erasures and not plain and goal.events < _COMMON * goal.trials
    x, (first, largest) = round(x, 3), chunk_sizes(link)
    sizes = Sizes(first, max(min(largest, goal.trials // (64 if leans else 16)), first))
    task = leaning_trials if leans else message_trials
    total = runner.add_up(step, link, task, (x,), sizes, Goal(goal.trials, share_done=share_done))
    frames, errors = _worth(total)
    whole = max(round(errors), bool(errors))
    return Point.counted(
        x, max(round(frames * whole / errors), whole) if errors else round(frames), whole
    )
