"""Gray-coded QAM with max-log LLRs, in Gaussian noise and in Rayleigh fading.

The mapping is that of 3GPP TS 38.211, 5.1. A symbol's bits go to its two axes in turn. An axis has
the levels ±1, ±3 and so on, and its first bit is the sign, 0 for plus. *Folding* it, from y to half
the number of levels less |y|, leaves an axis with half the levels, whose sign is the next bit.

In fading each symbol has a gain of its own, with a mean power of 1, which the receiver knows.
"""

import math

import numpy as np
from scipy import special

from sim.channel.channel_kinds import ChannelKind
from sim.common.arrays import Array, Bits, Floats

_LOG_POWERS = np.arange(-18, 3.6, 0.45)
"""Of a fading symbol, as the nodes of a trapezoid rule."""


def axis_sigma(kind: ChannelKind, sigma: float) -> float:
    """The noise on an axis, at the Eb/N0 at which BPSK has `sigma`."""
    return sigma * math.sqrt(kind.axis_energy / kind.axis_bits)


def levels(bits: Bits) -> Floats:
    """For the bits of an axis in the last dimension.

    >>> levels(np.array([[0, 1], [0, 0], [1, 0], [1, 1]])).tolist()
    [3.0, 1.0, -1.0, -3.0]
    """
    signs = 1 - 2 * np.moveaxis(bits, -1, 0).astype(np.float32)
    level = signs[-1]
    for inner, sign in enumerate(signs[-2::-1], 1):
        level = sign * (2**inner - level)
    return np.asarray(level)


def _lead(y: Array, bits: int) -> Array:
    """The squared distance to the nearest negative level, less that to the nearest positive one."""
    size = np.abs(y)
    nearest = np.minimum(2 * np.floor(size / 2) + 1, 2**bits - 1)
    return np.asarray(np.copysign((nearest + 1) * (2 * size + 1 - nearest), y))


def max_log_llrs(y: Floats, bits: int, variance: Floats | float) -> Floats:
    """The LLRs of the bits of each received axis, in a new last dimension."""
    found = []
    for left in range(bits, 0, -1):
        found.append(_lead(y, left) / (2 * variance))
        y = 2 ** (left - 1) - np.abs(y)
    return np.stack(found, axis=-1)


def received_llrs(kind: ChannelKind, bits: Bits, sigma: float, rng: np.random.Generator) -> Floats:
    """For frames of bits in the last dimension. Zeros fill the last symbol."""
    *rows, length = bits.shape
    padded = np.pad(bits, [(0, 0)] * len(rows) + [(0, -length % kind.symbol_bits)])
    axes = kind.symbol_bits // kind.axis_bits
    sent = levels(padded.reshape(-1, kind.axis_bits, axes).swapaxes(1, 2))
    variance = np.full((len(sent), 1), axis_sigma(kind, sigma) ** 2, np.float32)
    if kind.fades:
        variance /= np.maximum(rng.standard_exponential(variance.shape), 1e-20)
    y = sent + np.sqrt(variance) * rng.standard_normal(sent.shape, np.float32)
    llrs = max_log_llrs(y, kind.axis_bits, variance).swapaxes(1, 2)
    return llrs.reshape(padded.shape)[..., :length]


def _below(border: Floats, folds: int, bits: int, sent: Floats, sigma: Floats) -> Floats:
    """The chance that an axis lies below `border` after so many folds."""
    if not folds:
        return np.asarray(special.ndtr((border - sent) / sigma))
    reach = np.maximum(2 ** (bits - folds) - border, 0)
    low, high = (_below(end, folds - 1, bits, sent, sigma) for end in (-reach, reach))
    return low + (1 - high)


def llr_distribution(kind: ChannelKind, sigma: float, llrs: Floats) -> Floats:
    """The chance that the LLR of a random bit of a symbol, positive if right, is below each."""
    bits, powers = kind.axis_bits, np.exp(_LOG_POWERS) if kind.fades else np.ones(1)
    weights = powers * np.exp(-powers)
    sigmas = (axis_sigma(kind, sigma) / np.sqrt(powers))[:, None, None]
    # By symmetry the levels above 0 will do.
    patterns = (np.arange(1 << bits - 1)[:, None] >> np.arange(bits)[::-1] & 1).astype(np.uint8)
    sent, leads, total = levels(patterns)[:, None], 2 * sigmas**2 * llrs, np.zeros(len(llrs))
    for folds, ones in enumerate(patterns.T[:, :, None]):
        corners = np.arange(-(2**bits), 2**bits + 1, 2.0)
        table = _lead(corners, bits - folds)
        inner = np.clip(leads, table[0], table[-1])
        border = np.interp(inner, table, corners) + (leads - inner) / 2 ** (bits - folds + 1)
        below = _below(np.where(ones, -border, border), folds, bits, sent, sigmas)
        total += weights @ np.where(ones, 1 - below, below).mean(axis=1)
    return np.asarray(total / weights.sum() / bits)
