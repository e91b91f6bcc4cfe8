"""How many iterations frames take at one noise level, for sizing a decoder."""

import numpy as np

from sim.common.arrays import Ints
from sim.kernels import sources
from sim.runs.link import Link

_EDGE_FRAMES, _FEWEST_FRAMES, _MOST_FRAMES = 1 << 29, 1024, 1 << 17
_ERRORS = 3


def frames_for(edges: int) -> int:
    """So many take about a second."""
    return min(max(_EDGE_FRAMES // edges, _FEWEST_FRAMES), _MOST_FRAMES)


def iteration_counts(link: Link, x: float, frames: int, rng: np.random.Generator) -> Ints:
    """How many of the frames used 0 iterations, 1, and so on up to the limit."""
    noise = sources.channel_noise(link.engine, frames, link.channel, x, link.rate)
    return np.asarray(link.count(noise, rng).sink.iteration_counts)


def cautious_run(counts: Ints, length: int, rng: np.random.Generator) -> list[int]:
    """The iterations of a run of frames, in a random order, a little slower than those counted.

    One slow frame holds up many, so the share that needs more than any number is raised by three
    standard errors. Some frames run to the limit even if none was seen to.
    """
    frames = counts.sum()
    beyond = frames - np.cumsum(counts)[:-1]
    raised = beyond + _ERRORS * np.sqrt(beyond * (1 - beyond / frames)) + 1
    slower = np.ceil(raised / frames * length)
    return [*map(int, rng.permutation((np.arange(length)[:, None] < slower).sum(axis=1)))]
