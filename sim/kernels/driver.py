"""Moves frames through the lanes. A lane is refilled without waiting for its slower neighbours."""

from typing import NamedTuple

import numpy as np
from numba import njit

from sim.common.arrays import Array
from sim.common.compiling import helper, kernel
from sim.kernels.buffers import (
    ACTIVE,
    ADVANCE,
    DOUBTED,
    FRESH,
    GAP_BATCH,
    ITERATE,
    LATE,
    LEAVING,
    START,
    UNDER_WAY,
    UNSATISFIED,
    VECTOR_BYTES,
    WRONG,
)
from sim.kernels.intrinsics import call_kernel, trailing_zeros

GIVEN_LLRS, GIVEN_BITS, PATTERNS, WEIGHTS, RANDOM_FLIPS, QUANTISED, GAUSSIAN, MODULATED = range(8)
"""Where frames come from."""
FAILED, UNDETECTED, MESSAGE_ERRORS, BIT_ERRORS, BIT_ERROR_SQUARES = range(5)
"""The entries of `Sink.counts`."""
IDLE, STARTED, CLOCK, DEADLINE, HANDED, WASTED = range(6)
"""The entries of `place`, from which `run` resumes."""
GUIDES = 1024
u64 = np.uint64
ONE = u64(1)


class Lanes(NamedTuple):
    """The part of the `Buffers` that the driver touches. Each array here slows its compilation."""

    sizes: Array
    masks: Array
    channel: Array
    decisions: Array
    word: Array
    flips: Array
    rows: Array
    outputs: Array
    gaps: Array
    unsent: Array
    inputs: Array
    """Eight words for each variable: `channel`, or `flips` where a lane is a bit."""


class Source(NamedTuple):
    kind: int
    total: int
    """How many frames."""
    draw: int
    """The address of the kernel that writes a soft decoder's `channel`, or 0."""
    gaps: int
    """The address of the kernel that refills `gaps`."""
    frames: Array
    """The bytes of each given frame."""
    columns: Array
    """Error patterns padded with -1, or for `WEIGHTS` one row of the columns that may be hit."""
    cumulative: Array
    """The distribution of the weights, or of the LLRs that the alias table leaves over."""
    guide: Array
    """For each of `GUIDES` equal ranges of a uniform number, where to start in `cumulative`."""
    pool: Array
    """Codewords, 64 in each row, whose random sums are sent. With none, `word` stays as it is."""
    state: Array
    """The scalar generator's state, and the position of the next unused gap."""
    words: Array
    """For `GIVEN_LLRS`, each frame's codeword, if they differ."""
    numbers: Array
    """What the sink knows each frame by, if not by its place."""


def blank_source(kind: int, count: int) -> Source:
    return Source(
        kind=kind,
        total=int(count),
        draw=0,
        gaps=0,
        frames=np.zeros((0, 0), np.uint8),
        columns=np.zeros((0, 0), np.int32),
        cumulative=np.zeros(0),
        guide=np.zeros(0, np.uint32),
        pool=np.zeros((0, 0), np.uint64),
        state=np.array([0, GAP_BATCH], np.uint64),
        words=np.zeros((0, 0), np.uint8),
        numbers=np.zeros(0, np.int64),
    )


class Sink(NamedTuple):
    """What to record. An array without rows is left out."""

    counts: Array
    iteration_counts: Array
    info_positions: Array
    failed: Array
    doubted: Array
    """The frames whose wrong bits, at some iteration, held a stopping set."""
    bits: Array
    converged: Array
    iterations: Array
    kept_inputs: Array
    """The bytes of the first frames that fail, relative to their codewords."""
    kept_words: Array
    kept_errors: Array
    """Their wrong information bits."""


class Course(NamedTuple):
    """How `run` decodes."""

    steps: Array
    """The addresses of a kernel and its buffers for each iteration since the lanes were last
    filled. The last row holds from there on."""
    limit: int
    refill_cost: int
    """In iterations of one lane. Idle lanes are filled once they would have wasted so many."""
    peel: int = 0
    give: int = 0
    """The addresses of the kernels in `outputs`, where the sink needs them."""


class Handover(NamedTuple):
    """Frames that are still unconverged at the limit, for another engine. It may have no rows."""

    inputs: Array
    words: Array
    numbers: Array


_inlined = njit(inline="always")


@helper
def _random(state: Array) -> np.uint64:
    """Steele, Lea and Flood's SplitMix64."""
    state[0] += u64(0x9E3779B97F4A7C15)
    z = (state[0] ^ state[0] >> u64(30)) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> u64(27)) * u64(0x94D049BB133111EB)
    return u64(z ^ z >> u64(31))


@helper
def _pick(state: Array, cumulative: Array, guide: Array) -> np.uint64:
    random = _random(state)
    uniform, place = np.int64(random >> u64(11)) * 2.0**-53, u64(guide[random >> u64(54)])
    while uniform >= cumulative[place]:
        place += ONE
    return place


@helper
def _scatter(b: Lanes, table: int, source: Source, lanes: Array) -> None:
    """Walk the fresh lanes by random gaps. Each stop is an error, or a left-over LLR."""
    count, position, used = u64(len(lanes)), u64(0) - ONE, source.state[1]
    end, reciprocal = u64(b.sizes[0]) * count, (ONE << u64(40)) // count + ONE
    flips, gaps, channel, width = b.flips, b.gaps, b.channel, u64(VECTOR_BYTES // b.sizes[2])
    while True:
        if used == GAP_BATCH:
            call_kernel(source.gaps, table, 0)
            used = u64(0)
        position += gaps[used]
        used += ONE
        if position >= end:
            break
        variable = position * reciprocal >> u64(40)
        lane = lanes[position - variable * count]
        if source.kind == RANDOM_FLIPS:
            flips[variable, lane >> u64(6)] |= ONE << (lane & u64(63))
            continue
        llr = _pick(source.state, source.cumulative, source.guide) - u64(
            len(source.cumulative) // 2
        )
        first = variable * u64(VECTOR_BYTES) + lane * width
        channel[first] = llr
        if width > ONE:
            for byte in range(ONE, width):
                channel[first + byte] = llr >> u64(8) * byte
    source.state[1] = used


@helper
def _load(b: Lanes, source: Source, lanes: Array, first_frame: int) -> None:
    """Put a frame that is given, or drawn by its weight, into each fresh lane."""
    flips, columns, n = b.flips, source.columns, u64(b.sizes[0])
    for i in range(len(lanes)):
        frame, part, bit = u64(first_frame + i), lanes[i] >> u64(6), ONE << (lanes[i] & u64(63))
        if source.kind == GIVEN_LLRS:
            b.rows[lanes[i]] = u64(source.frames.ctypes.data) + frame * u64(source.frames.shape[1])
            for variable in range(n if len(source.words) else u64(0)):
                b.word[variable] = b.word[variable] & ~bit | bit * source.words[frame, variable]
        elif source.kind == GIVEN_BITS:
            for variable in range(n):
                flips[variable, part] |= bit * source.frames[frame, variable]
        elif source.kind == PATTERNS:
            for j in range(columns.shape[1]):
                if columns[frame, j] >= 0:
                    flips[u64(columns[frame, j]), part] |= bit
        else:
            missing = _pick(source.state, source.cumulative, source.guide)
            while missing:
                place = (_random(source.state) >> u64(20)) * u64(columns.shape[1]) >> u64(44)
                column = u64(columns[0, place])
                missing -= u64(flips[column, part] & bit == 0)
                flips[column, part] |= bit


@helper
def _change_words(word: Array, pool: Array, random: np.uint64, fresh: np.uint64) -> None:
    row, turn = (random >> u64(6)) % u64(len(pool)), random & u64(63)
    for v in range(u64(pool.shape[1])):
        word[v] ^= (pool[row, v] << turn | pool[row, v] >> (u64(64) - turn & u64(63))) & fresh


@_inlined
def _fill(b: Lanes, table: int, source: Source, lanes: Array, first_frame: int) -> None:
    if len(source.pool):
        _change_words(b.word, source.pool, _random(source.state), b.masks[FRESH, 0])
    if source.kind <= WEIGHTS:
        _load(b, source, lanes, first_frame)
    elif source.kind == RANDOM_FLIPS:
        _scatter(b, table, source, lanes)
    if source.draw:
        call_kernel(source.draw, table, 0)
    if source.kind == QUANTISED:
        _scatter(b, table, source, lanes)
    for i in range(len(b.unsent) if source.kind >= PATTERNS else 0):
        for part in range(8):
            b.inputs[b.unsent[i, 0], part] = b.unsent[i, 1]


@helper
def _copy_frame(b: Lanes, lane: np.uint64, inputs: Array, words: Array) -> None:
    """Of wide lanes it takes the low bytes, as many as `inputs` has room for."""
    stride, width = VECTOR_BYTES, len(inputs) // len(words)
    first = np.int64(lane) * (stride // b.sizes[2])
    for v in range(len(words)):
        if b.sizes[2] > 64:
            inputs[v] = b.channel[v * stride + np.int64(lane >> u64(3))] >> (lane & u64(7)) & ONE
        else:
            words[v] = b.word[v] >> lane & ONE
            for byte in range(width):
                inputs[v * width + byte] = b.channel[v * stride + first + byte]


@helper
def _record_failures(
    b: Lanes, sink: Sink, part: int, failed: np.uint64, frame_in: Array, errors: Array
) -> None:
    """Count the failures in one word of lanes. `errors` is zero before and after."""
    for variable in sink.info_positions:
        wrong = b.decisions[variable, part] & failed
        while wrong:
            errors[trailing_zeros(wrong)] += 1
            wrong &= wrong - ONE
    while failed:
        place = trailing_zeros(failed)
        failed &= failed - ONE
        lane = u64(64 * part) + place
        if len(sink.failed):
            sink.failed[frame_in[lane]] = True
        row = sink.counts[FAILED]
        if row < len(sink.kept_inputs):
            _copy_frame(b, lane, sink.kept_inputs[row], sink.kept_words[row])
            sink.kept_errors[row] = errors[place]
        sink.counts[FAILED] += 1
        sink.counts[UNDETECTED] += b.masks[UNSATISFIED, part] >> place & ONE == 0
        sink.counts[MESSAGE_ERRORS] += errors[place] > 0
        sink.counts[BIT_ERRORS] += errors[place]
        sink.counts[BIT_ERROR_SQUARES] += errors[place] ** 2
        errors[place] = 0


@kernel
def run(
    b: Lanes,
    plan: Course,
    source: Source,
    sink: Sink,
    handover: Handover,
    place: Array,
    idle: Array,
    work: Array,
    stop: Array,
) -> None:
    """Decode the source's frames, until the handover is full or another thread sets `stop[0]`."""
    lanes, masks, limit, steps = b.sizes[2], b.masks, plan.limit, plan.steps
    born, frame_in = work[0], work[1]
    idle_count, started, clock, deadline = (
        place[IDLE],
        place[STARTED],
        place[CLOCK],
        place[DEADLINE],
    )
    room, handed, age, table = max(len(handover.numbers) - lanes, 0), 0, 0, steps[0, 1]
    wasted = place[WASTED]
    while (started < source.total or idle_count < lanes) and handed <= room and not stop[0]:
        wasted += idle_count
        if started < source.total and (wasted >= plan.refill_cost or idle_count == lanes):
            count = min(idle_count, source.total - started)
            idle_count -= count
            fresh = idle[idle_count : idle_count + count]
            for part in range(masks.shape[1]):
                masks[FRESH, part] = 0
            for i in range(count):
                born[fresh[i]] = clock
                frame_in[fresh[i]] = (
                    source.numbers[started + i] if len(source.numbers) else started + i
                )
                masks[FRESH, fresh[i] >> u64(6)] |= ONE << (fresh[i] & u64(63))
            for part in range(masks.shape[1]):
                masks[ACTIVE, part] |= masks[FRESH, part]
            _fill(b, table, source, fresh, started)
            call_kernel(steps[0, 0], table, START)
            masks[UNDER_WAY, 0] &= ~masks[FRESH, 0]
            started, age, wasted = started + count, 0, 0
        else:
            watched = clock + 1 >= deadline or len(sink.doubted)
            call_kernel(steps[age, 0], steps[age, 1], ITERATE if watched else ADVANCE)
            masks[UNDER_WAY, 0] = ~u64(0)
            clock, age = clock + 1, min(age + 1, len(steps) - 1)
        if len(sink.doubted):
            call_kernel(plan.peel, table, 0)
            left = masks[DOUBTED, 0]
            while left:
                sink.doubted[frame_in[trailing_zeros(left)]] = True
                left &= left - ONE
        if clock >= deadline:
            deadline = clock + limit
            for lane in range(lanes):
                if masks[ACTIVE, lane >> 6] >> u64(lane & 63) & ONE:
                    if born[lane] + limit <= clock:
                        masks[LATE, lane >> 6] |= ONE << u64(lane & 63)
                    else:
                        deadline = min(deadline, born[lane] + limit)
        for part in range(masks.shape[1]):
            done = masks[ACTIVE, part] & (~masks[UNSATISFIED, part] | masks[LATE, part])
            masks[ACTIVE, part] ^= done
            masks[LATE, part] = 0
            unfinished = done & masks[UNSATISFIED, part] if len(handover.numbers) else u64(0)
            masks[LEAVING, part] = done ^ unfinished
            failed = masks[LEAVING, part] & masks[WRONG, part]
            if failed and not len(sink.bits):
                _record_failures(b, sink, part, failed, frame_in, work[2])
            while done:
                bit = trailing_zeros(done)
                at, done = u64(64 * part) + bit, done & done - ONE
                frame, used = u64(frame_in[at]), clock - born[at]
                idle[u64(idle_count)], idle_count = at, idle_count + 1
                if unfinished >> bit & ONE:
                    _copy_frame(b, at, handover.inputs[handed], handover.words[handed])
                    handover.numbers[handed], handed = frame, handed + 1
                    continue
                sink.iteration_counts[u64(used)] += 1
                if len(sink.iterations):
                    sink.iterations[frame] = used
                if len(sink.bits):
                    sink.converged[frame] = masks[UNSATISFIED, part] >> bit & ONE == 0
                    b.outputs[at] = u64(sink.bits.ctypes.data) + frame * u64(sink.bits.shape[1])
        if len(sink.bits):
            call_kernel(plan.give, table, 0)
    place[IDLE], place[STARTED], place[CLOCK] = idle_count, started, clock
    place[DEADLINE], place[HANDED], place[WASTED] = deadline, handed, wasted
