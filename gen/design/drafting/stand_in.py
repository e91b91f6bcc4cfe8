"""A min-sum decoder that is good on most codes, to rank protographs before any has a tuned one.

Its messages have room to grow, so that it fails about where a decoder with a rescue would.
"""

import numpy as np

from sim.channel import reads
from sim.channel.channel_kinds import kind_of
from sim.decoder.spec import DecoderSpec


def stand_ins(channel: str, sigma: float, iterations: int) -> list[DecoderSpec]:
    """The likeliest first. Each takes one unit off a message, and they differ in that unit."""
    bits, specs = kind_of(channel).read_bits, []
    for unit in (0.5, 0.35, 0.7, 0.25, 0.95):
        inputs: dict[str, object] = {"llr_bits": 5, "llr_step": unit}
        if bits:
            thresholds = tuple(round(each, 2) for each in reads.best_thresholds(bits, sigma))
            llrs = reads.region_llrs(reads.borders_of(thresholds), sigma)[len(thresholds) + 1 :]
            table = tuple(np.clip(np.rint(llrs / unit), 1, 24).astype(int).tolist())
            inputs = {"llr_bits": bits, "llr_table": table, "read_thresholds": thresholds or None}
            inputs["ties"] = "channel"
        settings = {"rule": "min-sum", "message_bits": 6, "offset": 1, "iterations": iterations}
        specs.append(DecoderSpec(**settings, **inputs))  # type: ignore[arg-type]
    return [*dict.fromkeys(specs)]
