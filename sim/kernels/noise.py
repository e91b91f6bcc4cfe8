"""Kernels that fill the fresh lanes of a soft decoder's `channel`, and the gaps between errors."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from sim.kernels import buffers
from sim.kernels.arithmetics import lane_type
from sim.kernels.buffers import FRESH, GAP_BATCH, VECTOR_BYTES
from sim.kernels.emit import Cell, Kernel
from sim.kernels.functions import can_look_up_64, cos_and_sin, log, look_up_16, look_up_64
from sim.kernels.vector import F32, F64, I8, I32, I64, Type, Value, concatenate, vector

_WORDS, _BYTES = vector(I64, 8), vector(I8, VECTOR_BYTES)


def _rotate(x: Value, places: int) -> Value:
    return x << places | x >> 64 - places


@contextmanager
def random_words(k: Kernel, bank: int = 0) -> Iterator[Iterator[Value]]:
    """One of two banks of eight generators, each Blackman and Vigna's xoshiro256++."""
    stored = k.array("random_state", _WORDS).starting_at(4 * bank)
    state = [Cell(stored[i]) for i in range(4)]

    def draw() -> Value:
        a, b, c, d = (cell.value for cell in state)
        following = (a ^ b ^ d, a ^ b ^ c, a ^ c ^ b << 17, _rotate(b ^ d, 45))
        for cell, value in zip(state, following, strict=True):
            cell.value = value
        return _rotate(a + d, 23) + a

    yield iter(draw, None)
    for i, cell in enumerate(state):
        stored[i] = cell.value


def _uniform(words: Value, real: Type) -> Value:
    """Above 0 and at most 1, with all the resolution near 0 that a tail needs."""
    return (words | 1).to(real) * 2.0**-64


def emit_gaps(k: Kernel) -> None:
    """A batch of geometric distances from one rare event to the next."""
    gaps, factor = k.array("gaps", _WORDS), k.number(buffers.GAP_FACTOR, vector(F64, 8))
    with random_words(k) as random:
        for i in k.loop(k.constant(I64, GAP_BATCH // 8)):
            distance = (log(_uniform(next(random), F64)) * factor).at_most(2.0**30)
            gaps[i] = distance.to(I32).to(I64) + 1


class _FreshLanes:
    """Writes to `channel` that leave the other lanes alone."""

    def __init__(self, k: Kernel, kind: Type) -> None:
        self._channel = k.array("channel", kind)
        self._fresh = k.array("masks", I64)[FRESH].to_conditions(kind.count)

    def __setitem__(self, variable: Value, llrs: Value) -> None:
        self._channel[variable] = self._fresh.choose(llrs, self._channel[variable])


def emit_hard_llrs(k: Kernel, element: str) -> None:
    """Turn `flips` into LLRs, and clear it."""
    kind = lane_type(element)
    channel, flips = _FreshLanes(k, kind), k.array("flips", I64)
    gain = k.number(buffers.MEAN, kind)
    for variable in k.loop(k.n):
        channel[variable] = flips[variable].to_conditions(kind.count).choose(-gain, gain)
        flips[variable] = k.constant(I64, 0)


def _alias_column(k: Kernel, which: int, buckets: int) -> Callable[[Value], Value]:
    """Gives each bucket's threshold, or its alternative. The bits above its number are random."""
    stored = k.array("alias", vector(I8, 16)).starting_at(16 * which)
    if buckets <= 64 and can_look_up_64(k):
        table = stored.viewed(_BYTES)[0]
        repeated = table.shuffle(table, [*range(buckets)] * (64 // buckets))
        return partial(look_up_64, repeated)
    pages = [stored[page] for page in range(buckets // 16)]

    def look_up(bucket: Value) -> Value:
        entry = look_up_16(k, pages[0], bucket & 15)
        for number, page in enumerate(pages[1:], 1):
            on_page = (bucket & buckets - 16).equals(16 * number)
            entry = on_page.choose(look_up_16(k, page, bucket & 15), entry)
        return entry

    return look_up


def emit_quantised_llrs(k: Kernel, element: str, buckets: int) -> None:
    """Walker's alias method: one random byte picks a bucket, and another one of its two LLRs."""
    kind = lane_type(element)
    channel = _FreshLanes(k, kind)
    thresholds, alternatives = (_alias_column(k, which, buckets) for which in range(2))
    # Neither draw then waits for the other.
    with random_words(k) as for_buckets, random_words(k, 1) as for_choices:
        for variable in k.loop(k.n):
            bucket = next(for_buckets).view(_BYTES)
            own = next(for_choices).view(_BYTES) < thresholds(bucket)
            llrs = own.choose((bucket & buckets - 1) - buckets // 2, alternatives(bucket))
            llrs = llrs.shuffle(llrs, list(range(kind.count)))
            channel[variable] = llrs.to(kind.element, signed=True)


def _after_read(k: Kernel, llrs: Value, magnitudes: int) -> Value:
    kind = lane_type("float32")
    left = k.number(buffers.READS + 1, kind)
    for at in range(buffers.READS + 2, buffers.READS + 2 * magnitudes, 2):
        left = (abs(llrs) < k.number(at, kind)).choose(left, k.number(at + 1, kind))
    return (llrs < 0.0).choose(-left, left)


def exponentials(random: Iterator[Value]) -> Value:
    """Sixteen, with a mean of 1."""
    return abs(log(concatenate([_uniform(next(random), F32) for _ in range(2)])))


def gaussian_pair(random: Iterator[Value], deviation: Value) -> list[Value]:
    """Box and Muller's method, for two vectors at a time."""
    kind, whole = deviation.type, vector(I32, 16)
    radius = (exponentials(random) * 2.0).intrinsic("sqrt") * deviation
    turn = next(random).view(whole)
    # The angle covers half the circle, and its lowest bit picks the half.
    radius = (radius.view(whole) ^ turn << 31).view(kind)
    return [radius * part for part in cos_and_sin(turn.to(F32, signed=True) * (math.pi / 2**32))]


def emit_gaussian_llrs(k: Kernel, read_magnitudes: int = 0) -> None:
    """For two variables at a time. The buffers have room for an odd n."""
    kind = lane_type("float32")
    channel = _FreshLanes(k, kind)
    mean, deviation = k.number(buffers.MEAN, kind), k.number(buffers.DEVIATION, kind)
    with random_words(k) as random:
        for pair in k.loop((k.n + 1) >> 1):
            for i, noise in enumerate(gaussian_pair(random, deviation)):
                llrs = noise + mean
                llrs = _after_read(k, llrs, read_magnitudes) if read_magnitudes else llrs
                channel[pair * 2 + i] = llrs


def emit_given_llrs(k: Kernel, element: str) -> None:
    """Transpose the frames at `rows` into the lanes, 16 bytes of each at a time."""
    kind = lane_type(element)
    channel, rows = _FreshLanes(k, kind), k.array("rows", I64)
    side = kind.count // 4
    piece = vector(kind.element, side)
    low, high = (
        [
            quarter * side + half + i // 2 + i % 2 * kind.count
            for quarter in range(4)
            for i in range(side)
        ]
        for half in (0, side // 2)
    )
    for block in k.loop((k.n + side - 1) >> side.bit_length() - 1):
        # The last block overlaps the one before, so that nothing past a frame's end is read.
        column = (block * side).at_most(k.n - side).at_least(0)
        pieces = [k.at(rows[lane] + column * (16 // side), piece)[0] for lane in range(kind.count)]
        square = [concatenate(pieces[i::side]) for i in range(side)]
        for _ in range(side.bit_length() - 1):
            pairs = zip(square[: side // 2], square[side // 2 :], strict=True)
            square = [a.shuffle(b, picks) for a, b in pairs for picks in (low, high)]
        for i, llrs in enumerate(square):
            channel[column + i] = llrs
