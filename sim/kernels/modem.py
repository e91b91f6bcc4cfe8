"""The kernel for `sim/channel/modem.py`, and for frames that send a column more than once.

It takes 16 lanes at a time: it modulates their own words, and adds each LLR to its column's sum.
"""

from collections.abc import Iterator

from sim.channel.channel_kinds import ChannelKind
from sim.kernels import buffers
from sim.kernels.arithmetics import lane_type
from sim.kernels.buffers import FRESH
from sim.kernels.emit import Kernel
from sim.kernels.noise import exponentials, gaussian_pair, random_words
from sim.kernels.vector import I32, I64, Value, vector

_GROUP = 16
_LEAST_POWER = 1e-20


def _axis_leads(ones: list[Value], noise: Value) -> Iterator[Value]:
    """For each bit, a quarter of how much nearer its right value lies than its wrong one."""
    level = noise.like(0.0)
    for inner, one in enumerate(reversed(ones)):
        level = -level + float(2**inner)
        level = one.choose(-level, level)
    y = level + noise
    for left, one in zip(range(len(ones), 0, -1), ones, strict=True):
        lead, size = y, abs(y)
        if left > 1:
            passed = (size * 0.5).intrinsic("floor").at_most(2.0 ** (left - 1) - 1)
            lead = (passed + 1.0) * (size - passed)
            lead = (y < 0.0).choose(-lead, lead)
        yield one.choose(-lead, lead)
        y = -size + 2.0 ** (left - 1)


def _add_symbols(k: Kernel, kind: ChannelKind, group: Value, random: Iterator[Value]) -> None:
    real = lane_type("float32")
    frame, word, sums = k.indices("frame"), k.array("word", I64), k.array("sums", real)
    deviation, symbols = k.number(buffers.DEVIATION, real), k.array("sizes", I64)[buffers.SYMBOLS]
    # BPSK takes two symbols at a time.
    for pair in k.loop(symbols if kind.symbol_bits > 1 else (symbols + 1) >> 1):
        power = deviation.like(1.0)
        for axis, noise in enumerate(gaussian_pair(random, deviation)):
            if kind.fades and (not axis or kind.symbol_bits == 1):
                power = exponentials(random).at_least(_LEAST_POWER)
            first = pair * (2 * kind.axis_bits) + axis
            columns = [frame[first + 2 * bit] for bit in range(kind.axis_bits)]
            ones = [(word[column] >> group * _GROUP).to_conditions(_GROUP) for column in columns]
            leads = _axis_leads(ones, noise / power.intrinsic("sqrt") if kind.fades else noise)
            for column, lead in zip(columns, leads, strict=True):
                sums[column] += lead * power


def emit_modulated_llrs(k: Kernel, element: str, kind: ChannelKind) -> None:
    """`MEAN` is the input that a lead of 1 makes."""
    real, lanes = lane_type("float32"), lane_type(element)
    groups, part = lanes.count // _GROUP, vector(lanes.element, _GROUP)
    sums, channel = k.array("sums", real), k.array("channel", part)
    gain, limit = k.number(buffers.MEAN, real), k.number(buffers.LLR_LIMIT, real)
    with random_words(k) as random:
        for group in k.loop(k.constant(I64, groups)):
            fresh = k.array("masks", I64)[FRESH] >> group * _GROUP & (1 << _GROUP) - 1
            with k.when(fresh.any()):
                _add_symbols(k, kind, group, random)
                for column in k.loop(k.n + 1):
                    llrs = (sums[column] * gain).at_most(limit).at_least(-limit)
                    if element != "float32":
                        llrs = llrs.intrinsic("rint").to(I32).to(lanes.element)
                    at = column * groups + group
                    channel[at] = fresh.to_conditions(_GROUP).choose(llrs, channel[at])
                    sums[column] = k.constant(real, 0.0)
