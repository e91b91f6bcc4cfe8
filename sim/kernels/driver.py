"""Moves frames through the lanes. A lane is refilled without waiting for its slower neighbours."""

from typing import NamedTuple

import numpy as np
from numba import njit

from sim.common.arrays import Array
from sim.kernels.buffers import (
    ACTIVE,
    FRESH,
    GAP_BATCH,
    ITERATE,
    START,
    UNSATISFIED,
    WRONG,
    Buffers,
)
from sim.kernels.intrinsics import call_kernel, trailing_zeros

GIVEN_LLRS, GIVEN_BITS, PATTERNS, WEIGHTS, RANDOM_FLIPS, QUANTISED, GAUSSIAN, MODULATED = range(8)
"""Where frames come from."""
FAILED, UNDETECTED, MESSAGE_ERRORS, BIT_ERRORS, BIT_ERROR_SQUARES = range(5)
"""The entries of `Sink.counts`."""
IDLE, STARTED, CLOCK, DEADLINE, HANDED = range(5)
"""The entries of `place`, from which `run` resumes."""
u64 = np.uint64
ONE = u64(1)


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


class Course(NamedTuple):
    """How `run` decodes."""

    steps: Array
    """The addresses of a kernel and its buffers for each iteration since the lanes were last
    filled. The last row holds from there on."""
    limit: int
    refill_at: int
    """How many lanes must be idle."""


class Handover(NamedTuple):
    """Frames that are still unconverged at the limit, for another engine. It may have no rows."""

    inputs: Array
    words: Array
    numbers: Array


_helper = njit(nogil=True, error_model="numpy", no_cpython_wrapper=True, _nrt=False)


@_helper
def _random(state: Array) -> np.uint64:
    """Steele, Lea and Flood's SplitMix64."""
    state[0] += u64(0x9E3779B97F4A7C15)
    z = (state[0] ^ state[0] >> u64(30)) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> u64(27)) * u64(0x94D049BB133111EB)
    return u64(z ^ z >> u64(31))


@_helper
def _pick(state: Array, cumulative: Array) -> int:
    uniform, low, high = (_random(state) >> u64(11)) * 2.0**-53, 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if uniform < cumulative[middle] else (middle + 1, high)
    return low


@_helper
def _scatter(b: Buffers, table: int, source: Source, lanes: Array) -> None:
    """Walk the fresh lanes by random gaps. Each stop is an error, or a left-over LLR."""
    count, position, used = u64(len(lanes)), u64(0) - ONE, source.state[1]
    end, reciprocal = u64(b.sizes[0]) * count, (ONE << u64(40)) // count + ONE
    flips, gaps, width = b.flips, b.gaps, u64(len(b.channel) // len(b.flips) // b.sizes[2])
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
        elif b.gains[variable * width]:
            llr = _pick(source.state, source.cumulative) - len(source.cumulative) // 2
            for byte in range(width):
                b.channel[(variable * u64(b.sizes[2]) + lane) * width + byte] = llr >> 8 * byte
    source.state[1] = used


@_helper
def _load(b: Buffers, source: Source, lanes: Array, first_frame: int) -> None:
    """Put a frame that is given, or drawn by its weight, into each fresh lane."""
    flips, columns = b.flips, source.columns
    for i in range(len(lanes)):
        frame, part, bit = u64(first_frame + i), lanes[i] >> u64(6), ONE << (lanes[i] & u64(63))
        if source.kind == GIVEN_LLRS:
            b.rows[lanes[i]] = source.frames[frame].ctypes.data
            if len(source.words):
                for variable in range(b.sizes[0]):
                    b.word[variable] = b.word[variable] & ~bit | bit * source.words[frame, variable]
        elif source.kind == GIVEN_BITS:
            for variable in range(b.sizes[0]):
                flips[variable, part] |= bit * source.frames[frame, variable]
        elif source.kind == PATTERNS:
            for j in range(columns.shape[1]):
                if columns[frame, j] >= 0:
                    flips[u64(columns[frame, j]), part] |= bit
        else:
            missing, choices = _pick(source.state, source.cumulative), u64(columns.shape[1])
            while missing:
                column = u64(columns[0, (_random(source.state) >> u64(20)) * choices >> u64(44)])
                missing -= flips[column, part] & bit == 0
                flips[column, part] |= bit


@_helper
def _restore_shortened(b: Buffers, lanes: Array) -> None:
    width = u64(len(b.known_zero))
    for variable in b.shortened:
        for part in range(b.flips.shape[1]):
            b.flips[variable, part] = 0
        for byte in range(width):
            for lane in lanes:
                b.channel[(variable * u64(b.sizes[2]) + lane) * width + byte] = b.known_zero[byte]


@_helper
def _fill(b: Buffers, table: int, source: Source, lanes: Array, first_frame: int) -> None:
    if source.kind <= WEIGHTS:
        _load(b, source, lanes, first_frame)
    if source.kind == RANDOM_FLIPS:
        _scatter(b, table, source, lanes)
    if source.draw and source.kind != MODULATED:
        call_kernel(source.draw, table, 0)
    if source.kind == QUANTISED:
        _scatter(b, table, source, lanes)
    if len(source.pool):
        random, word, fresh = _random(source.state), b.word, b.masks[FRESH, 0]
        added, turn = source.pool[(random >> u64(6)) % u64(len(source.pool))], random & u64(63)
        for v in range(len(added)):
            word[v] ^= (added[v] << turn | added[v] >> (u64(64) - turn & u64(63))) & fresh
    if source.kind == MODULATED:  # Its noise depends on the word.
        call_kernel(source.draw, table, 0)
    if source.kind >= PATTERNS:
        _restore_shortened(b, lanes)


@_helper
def _copy_frame(b: Buffers, lane: np.uint64, inputs: Array, words: Array) -> None:
    """Of wide lanes it takes the low bytes, as many as `inputs` has room for."""
    stride, width = len(b.channel) // len(b.flips), len(inputs) // len(words)
    first = np.int64(lane) * (stride // b.sizes[2])
    for v in range(len(words)):
        if b.sizes[2] > 64:
            inputs[v] = b.channel[v * stride + np.int64(lane >> u64(3))] >> (lane & u64(7)) & ONE
        else:
            words[v] = b.word[v] >> lane & ONE
            for byte in range(width):
                inputs[v * width + byte] = b.channel[v * stride + first + byte]


@_helper
def _record_failures(
    b: Buffers, sink: Sink, part: int, failed: np.uint64, frame_in: Array, errors: Array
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
        sink.counts[FAILED] += 1
        sink.counts[UNDETECTED] += b.masks[UNSATISFIED, part] >> place & ONE == 0
        sink.counts[MESSAGE_ERRORS] += errors[place] > 0
        sink.counts[BIT_ERRORS] += errors[place]
        sink.counts[BIT_ERROR_SQUARES] += errors[place] ** 2
        errors[place] = 0


@_helper
def _record_doubts(b: Buffers, sink: Sink, frame_in: Array) -> None:
    """Drop each wrong bit that is alone at a check, until none is. A codeword would be left."""
    wrong, left = b.decisions.reshape(b.decisions.size), b.masks[ACTIVE, 0] & b.masks[WRONG, 0]
    starts, checks, firsts, variables = (
        b.variable_start,
        b.slot_check,
        b.check_start,
        b.edge_variable,
    )
    peeling = left
    while peeling & left:
        lanes, peeling, left = left, u64(0), u64(0)
        for variable in range(b.sizes[0]):
            before = kept = wrong[variable] & lanes
            if not before:
                continue
            wrong[variable], slot = 0, u64(starts[variable])
            while kept and slot < u64(starts[variable + 1]):
                check, partners = u64(checks[slot]), u64(0)
                for edge in range(u64(firsts[check]), u64(firsts[check + ONE])):
                    partners |= wrong[u64(variables[edge])]
                kept, slot = kept & partners, slot + ONE
            wrong[variable], left, peeling = kept, left | kept, peeling | kept ^ before
    while left:
        sink.doubted[frame_in[trailing_zeros(left)]] = True
        left &= left - ONE


@_helper
def _record_output(b: Buffers, sink: Sink, lane: np.uint64, frame: int, used: int) -> None:
    part, place, bits = lane >> u64(6), lane & u64(63), sink.bits[frame]
    if b.sizes[2] > 64:
        for variable in range(len(bits)):
            bits[variable] = b.decisions[variable, part] >> place & ONE
    else:
        decisions = b.decisions.reshape(b.decisions.size)
        for variable in range(len(bits)):
            bits[variable] = decisions[variable] >> place & ONE
    sink.converged[frame] = b.masks[UNSATISFIED, part] >> place & ONE == 0
    sink.iterations[frame] = used


@njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
def run(
    b: Buffers,
    plan: Course,
    source: Source,
    sink: Sink,
    handover: Handover,
    place: Array,
    work: Array,
    stop: Array,
) -> None:
    """Decode the source's frames, until the handover is full or another thread sets `stop[0]`."""
    lanes, masks, limit, steps = b.sizes[2], b.masks, plan.limit, plan.steps
    idle, born, frame_in, late = work[0].view(u64), work[1], work[2], work[3].view(u64)
    idle_count, started, clock, deadline = (
        place[IDLE],
        place[STARTED],
        place[CLOCK],
        place[DEADLINE],
    )
    room, handed, age, table = max(len(handover.numbers) - lanes, 0), 0, 0, steps[0, 1]
    while (started < source.total or idle_count < lanes) and handed <= room and not stop[0]:
        if started < source.total and idle_count >= plan.refill_at:
            count = min(idle_count, source.total - started)
            idle_count -= count
            fresh = idle[idle_count : idle_count + count]
            waiting, masks[FRESH, 0] = masks[FRESH, 0], 0
            for part in range(1, masks.shape[1]):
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
            # A soft decoder forgets a lane's old messages only in its first iteration.
            masks[FRESH, 0] |= waiting
            started, age = started + count, 0
        else:
            call_kernel(steps[age, 0], steps[age, 1], ITERATE)
            masks[FRESH, 0] = 0
            clock, age = clock + 1, min(age + 1, len(steps) - 1)
        if len(sink.doubted):
            _record_doubts(b, sink, frame_in)
        if clock >= deadline:
            deadline = clock + limit
            for lane in range(lanes):
                if masks[ACTIVE, lane >> 6] >> u64(lane & 63) & ONE:
                    if born[lane] + limit <= clock:
                        late[lane >> 6] |= ONE << u64(lane & 63)
                    else:
                        deadline = min(deadline, born[lane] + limit)
        for part in range(masks.shape[1]):
            done = masks[ACTIVE, part] & (~masks[UNSATISFIED, part] | late[part])
            masks[ACTIVE, part] ^= done
            late[part] = 0
            leaving = done & masks[UNSATISFIED, part] if len(handover.numbers) else u64(0)
            done ^= leaving
            while leaving:
                at = trailing_zeros(leaving)
                leaving &= leaving - ONE
                _copy_frame(b, at, handover.inputs[handed], handover.words[handed])
                handover.numbers[handed], idle[u64(idle_count)] = frame_in[at], at
                handed, idle_count = handed + 1, idle_count + 1
            if done & masks[WRONG, part] and not len(sink.bits):
                _record_failures(b, sink, part, done & masks[WRONG, part], frame_in, work[4])
            while done:
                at = u64(64 * part) + trailing_zeros(done)
                done &= done - ONE
                if len(sink.bits):
                    _record_output(b, sink, at, frame_in[at], clock - born[at])
                sink.iteration_counts[u64(clock - born[at])] += 1
                idle[u64(idle_count)] = at
                idle_count += 1
    place[IDLE], place[STARTED], place[CLOCK] = idle_count, started, clock
    place[DEADLINE], place[HANDED] = deadline, handed
