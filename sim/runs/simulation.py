"""Plain Monte Carlo simulation of one point."""

from typing import NamedTuple

import numpy as np

from sim.channel import channels
from sim.common import intervals
from sim.common.arrays import Array, Bits
from sim.decoder.rules import Input
from sim.kernels import driver, sources
from sim.results import Point
from sim.runs.link import Link
from sim.runs.runner import KEPT_FRAMES, Goal, Runner, Sizes, Tally
from sim.runs.workers import in_order

_VECTORS_A_CHUNK = 1 << 22
"""Edges times vectors of frames: some tens of milliseconds at a low error rate."""


class Simulated(NamedTuple):
    point: Point
    sent: Bits
    received: Array
    """With `sent`, the first frames that failed."""


def chunk_sizes(link: Link) -> Sizes:
    lanes = link.engine.kernel.whole_lanes
    return Sizes(2 * lanes, lanes * max(_VECTORS_A_CHUNK // max(link.graph.edges, 256), 64))


def channel_trials(link: Link, frames: int, rng: np.random.Generator, x: float) -> Tally:
    noise = sources.channel_noise(link.engine, frames, link.channel, x, link.rate)
    sink, inputs, words = link.count(noise, rng, KEPT_FRAMES)
    if link.engine.kernel.bit_sliced:
        words = link.random_words(len(inputs), rng)
        received = inputs ^ words
    elif link.spec.input is Input.BITS:
        received = (inputs < 0) ^ words
    else:
        received = channels.with_signs(link.spec, inputs, words)
    used = np.arange(len(sink.iteration_counts))
    return {
        "events": int(sink.counts[driver.MESSAGE_ERRORS if link.by_message else driver.FAILED]),
        "undetected": int(sink.counts[driver.UNDETECTED]),
        "message_errors": int(sink.counts[driver.MESSAGE_ERRORS]),
        "bit_errors": int(sink.counts[driver.BIT_ERRORS]),
        "bit_error_squares": float(sink.counts[driver.BIT_ERROR_SQUARES]),
        "iterations": int(sink.iteration_counts @ used),
        "iteration_squares": float(sink.iteration_counts @ used**2),
        "kept_sent": words,
        "kept_received": received,
    }


def _bit_error_rate(total: Tally, k: int) -> intervals.Interval:
    """Wrong bits come in bursts, so the interval treats frames as the independent trials."""
    frames, bits, bursts = total["trials"], total["bit_errors"], total["message_errors"]
    if not bursts:
        return intervals.proportion(0, frames)
    variance = intervals.variance_of_mean(bits, total["bit_error_squares"], frames)
    return intervals.rare_sum(bits / frames / k, variance / k**2, bits / bursts / frames / k)


def warm_up(runner: Runner, link: Link, x: float) -> None:
    """Have the workers compile their kernels, so that no point's `seconds` includes that."""
    runner.progress("Preparing the decoder (the first run compiles for a few seconds)", None)
    one_frame = ((1, np.random.default_rng(0), x) for _ in range(runner.workers.size))
    for _ in in_order(runner.workers, channel_trials, link, one_frame):
        pass


def simulate_point(runner: Runner, link: Link, x: float, goal: Goal, step: str) -> Simulated:
    total = runner.add_up(step, link, channel_trials, (x,), chunk_sizes(link), goal)
    frames = total["trials"]
    ber = _bit_error_rate(total, len(link.info_positions))
    iterations = intervals.mean(total["iterations"], total["iteration_squares"], frames)
    point = Point.counted(
        x,
        frames,
        total["events"],
        seconds=total["seconds"],
        bit_errors=total["bit_errors"],
        ber=ber.value,
        ber_low=ber.low,
        ber_high=ber.high,
        message_errors=total["message_errors"],
        undetected=total["undetected"],
        mean_iterations=iterations.value,
        mean_iterations_low=iterations.low,
        mean_iterations_high=iterations.high,
    )
    return Simulated(point, total["kept_sent"], total["kept_received"])
