"""Min-sum decoders that are good on most codes, to rank protographs before any has a tuned one."""

import numpy as np

from gen.design.tuning.rescue import with_typical_rescue
from sim.channel import reads
from sim.channel.channel_kinds import kind_of
from sim.decoder.spec import DecoderSpec

_STEPS = (0.5, 0.35, 0.7)
_LARGEST_READ, _MAGNITUDES = 14, 32
_SHAPES = (
    (0.2, 1),
    (0.13, 0.75),
    (0.045, 0.55),
    (0.13, 0.9),
    (0.09, 0.65),
    (0.28, 1),
    (0, 0.42),
    (0, 0.75),
)
"""The share of a check's inputs that are taken to be as weak as its weakest, and a scale."""


def _for_llrs(iterations: int) -> list[DecoderSpec]:
    """Their messages have room to grow, so they fail about where a decoder with a rescue would."""
    return [
        DecoderSpec(
            rule="min-sum",
            llr_bits=5,
            llr_step=step,
            message_bits=6,
            offset=1,
            iterations=iterations,
        )
        for step in _STEPS
    ]


def _for_reads(bits: int, sigma: float, degree: float, iterations: int) -> list[DecoderSpec]:
    """With few input levels the table matters much, and the best one depends on the protograph."""
    thresholds = tuple(round(each, 2) for each in reads.best_thresholds(bits, sigma))
    llrs = reads.region_llrs(reads.borders_of(thresholds), sigma)[len(thresholds) + 1 :]
    unit = llrs[-1] / _LARGEST_READ
    halves = np.tanh(np.minimum(np.arange(_MAGNITUDES) * unit / 2, 15))
    return [
        DecoderSpec(
            rule="min-sum",
            llr_bits=bits,
            llr_table=tuple(np.maximum(np.rint(llrs / unit), 1).astype(int).tolist()),
            read_thresholds=thresholds or None,
            ties="channel",
            message_bits=6,
            message_table=tuple(np.rint(scale * sent / unit).astype(int).tolist()),
            iterations=iterations,
        )
        for share, scale in _SHAPES
        for sent in [2 * np.arctanh(halves ** max(share * degree, 1))]
    ]


def stand_ins(
    channel: str, sigma: float, degree: float, iterations: int, rescue: int
) -> list[DecoderSpec]:
    """For checks of about this `degree`, the likeliest first."""
    if not (bits := kind_of(channel).read_bits):
        return _for_llrs(iterations + rescue)
    return [*dict.fromkeys(_for_reads(bits, sigma, degree, iterations))]


def for_the_floor(stand_in: DecoderSpec, rescue: int) -> DecoderSpec:
    """One for reads has had no rescue, which is slow and does little for a waterfall."""
    return stand_in if stand_in.knows_erasures else with_typical_rescue(stand_in, rescue)
