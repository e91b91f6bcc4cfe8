"""Proved lower bounds on the FER over random codewords."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import special

from sim.channel import channels
from sim.common.arrays import Ints
from sim.runs.link import Link

MOST_CODEWORDS = 20_000
"""Of one weight, to choose disjoint ones from."""


def _confusion(link: Link, weight: int, x: float) -> float:
    """How often the best decoder mistakes two words that differ in this many sent bits."""
    if not channels.is_hard(link.spec, link.channel):
        # A read can only know less than the cell's real value.
        return float(
            special.ndtr(-math.sqrt(weight) / channels.sigma_at(link.channel, x, link.rate))
        )
    # A tie at an even weight is lost half of the time, which is as if one bit were not there.
    odd, crossover = weight - 1 + weight % 2, channels.crossover(link.channel, x, link.rate)
    return float(special.bdtrc(odd // 2, odd, crossover)) if weight else 0.5


def disjoint_weights(link: Link, codewords: Iterable[Ints]) -> list[int]:
    """The sent weights of some of these codewords, light ones first, that share no sent column."""
    sent = (word[~link.graph.punctured[word]] for word in codewords)
    taken, weights = np.zeros(link.graph.n, bool), []
    for word in sorted(sent, key=len):
        if not taken[word].any():
            taken[word] = True
            weights.append(len(word))
    return weights


def from_codewords(link: Link, weights: list[int], x: float) -> float:
    """For any decoder. Told all but which of the disjoint codewords were added to the word, it
    would still have to decode that many independent repetition codes."""
    distinct, counts = np.unique(weights, return_counts=True)
    logs = [math.log1p(-_confusion(link, weight, x)) for weight in distinct.tolist()]
    return abs(math.expm1(float(counts @ logs)))


def from_patterns(link: Link, weight: int, count: int, x: float) -> float:
    """For a hard-decision channel on which these patterns fail whatever the word."""
    crossover = channels.crossover(link.channel, x, link.rate)
    sent = int(link.graph.sent.sum())
    return count * crossover**weight * (1 - crossover) ** (sent - weight)
