"""Families of small sets of variables, and the algebra that the proof of J needs on them.

A family is an int32 array with one set in each row: ascending, then padded with -1. Its width is
the weight under study. A set that fills its row is *complete*.
"""

import numpy as np

from gen.design.structure.symmetry import shifted, sort_prefix
from sim.common.arrays import Array, Ints
from sim.common.compiling import allocating, helper


@helper
def _key(variable: int) -> np.uint64:
    """A set's hash is the sum of its variables' keys. Hashes only find rows; they prove nothing."""
    mixed = np.uint64(variable + 1) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)


@helper
def _hash(sets: Ints, row: int, mask: int) -> np.uint64:
    total = np.uint64(0)
    for place in range(sets.shape[1]):
        if mask >> place & 1:
            total += _key(sets[row, place])
    return total


@helper
def _bucket(digest: np.uint64, buckets: int) -> np.int64:
    return np.int64((digest >> np.uint64(32)) * np.uint64(buckets) >> np.uint64(32))


@helper
def _size(sets: Ints, row: int) -> int:
    size = 0
    for place in range(sets.shape[1]):
        size += sets[row, place] >= 0
    return size


def sizes_of(sets: Ints) -> Ints:
    return np.count_nonzero(sets >= 0, axis=1)  # type: ignore[no-any-return]


@helper
def _sort_by_size(sets: Ints, rows: Ints, starts: Ints) -> None:
    """The rows of size s become `rows[starts[s] : starts[s + 1]]`. `starts` begins as zeros."""
    for row in range(len(sets)):
        starts[_size(sets, row) + 2] += 1
    for size in range(2, len(starts)):
        starts[size] += starts[size - 1]
    for row in range(len(sets)):
        after = _size(sets, row) + 1
        rows[starts[after]] = row
        starts[after] += 1


@helper
def _add_masks(size: int, ones: int, masks: Ints, count: int) -> int:
    """Append the ways to pick `ones` of `size` places, and give the new count."""
    for mask in range(1 << size):
        left, picked = mask, 0
        while left:
            left, picked = left & left - 1, picked + 1
        if picked == ones:
            masks[count], count = mask, count + 1
    return count


@allocating
def shift_family(sets: Ints, shift: int, outer: int, inner: int) -> Ints:
    if shift == 0:
        return sets
    moved = sets.copy()
    for row in range(len(sets)):
        size = 0
        while size < sets.shape[1] and sets[row, size] >= 0:
            moved[row, size] = shifted(sets[row, size], shift, outer, inner)
            size += 1
        sort_prefix(moved[row], size)
    return moved


@helper
def _index(sets: Ints, rows: Ints, masks: Ints, heads: Ints, chain: Ints, digests: Array) -> None:
    """A chained hash table of the chosen subsets of these rows."""
    for bucket in range(len(heads)):
        heads[bucket] = -1
    for place in range(len(rows)):
        for choice in range(len(masks)):
            entry = place * len(masks) + choice
            digests[entry] = _hash(sets, rows[place], masks[choice])
            bucket = _bucket(digests[entry], len(heads))
            chain[entry], heads[bucket] = heads[bucket], entry


@helper
def _merge(
    left: Ints, a: int, right: Ints, b: int, out: Ints, row: int, shared: int
) -> tuple[bool, np.uint64]:
    """Write a union to `out[row]`. Says if it fits, and hashes the first `shared` common ones."""
    width = out.shape[1]
    i = j = 0
    digest = np.uint64(0)
    for place in range(width):
        x = left[a, i] if i < width else -1
        y = right[b, j] if j < width else -1
        # As unsigned numbers, the padding sorts last.
        take_x, take_y = np.uint32(x) <= np.uint32(y), np.uint32(y) <= np.uint32(x)
        out[row, place] = x if take_x else y
        if x == y and shared > 0:
            digest += _key(x)
            shared -= 1
        i += int(take_x)
        j += int(take_y)
    return (i >= width or left[a, i] < 0) and (j >= width or right[b, j] < 0), digest


@allocating
def join(left: Ints, right: Ints, out: Ints, steps_left: float) -> tuple[int, int]:
    """Write to `out` each union of a left and a right set that fits in a row.

    Returns their number, or -1 if room or steps ran out, and the steps taken. Two sets that are
    too large together must overlap, so they are matched by hashing their subsets.
    """
    width = left.shape[1]
    lefts, rights = np.empty(len(left), np.int32), np.empty(len(right), np.int32)
    starts, masks = np.zeros((2, width + 3), np.int64), np.zeros((2, 1 << width), np.int64)
    _sort_by_size(left, lefts, starts[0])
    _sort_by_size(right, rights, starts[1])
    count = steps = 0
    for right_size in range(1, width + 1):
        right_rows = rights[starts[1, right_size] : starts[1, right_size + 1]]
        for left_size in range(1, (width if len(right_rows) else 0) + 1):
            left_rows = lefts[starts[0, left_size] : starts[0, left_size + 1]]
            if not len(left_rows):
                continue
            shared = max(left_size + right_size - width, 0)
            left_masks = masks[0][: _add_masks(left_size, shared, masks[0], np.int64(0))]
            right_masks = masks[1][: _add_masks(right_size, shared, masks[1], np.int64(0))]
            entries = len(right_rows) * len(right_masks)
            heads, chain = np.empty(2 * entries + 1, np.int32), np.empty(entries, np.int32)
            digests = np.empty(entries, np.uint64)
            _index(right, right_rows, right_masks, heads, chain, digests)
            steps += len(chain) + len(left_rows) * len(left_masks)
            for a in left_rows:
                if steps > steps_left:
                    return -1, steps
                for mask in left_masks:
                    wanted = _hash(left, a, mask)
                    entry = heads[_bucket(wanted, len(heads))]
                    while entry >= 0:
                        if digests[entry] == wanted:
                            if count == len(out):
                                return -1, steps
                            b = right_rows[np.uint32(entry) // np.uint32(len(right_masks))]
                            fits, first_common = _merge(left, a, right, b, out, count, shared)
                            count += fits and first_common == wanted
                            steps += 1
                        entry = chain[entry]
    return count, steps


@helper
def _equals_subset(kept: Ints, entry: int, sets: Ints, row: int, mask: int) -> bool:
    size = 0
    for place in range(sets.shape[1]):
        if mask >> place & 1:
            if kept[entry, size] != sets[row, place]:
                return False
            size += 1
    return bool(size == kept.shape[1] or kept[entry, size] < 0)


@allocating
def _keep_minimal(sets: Ints, kept: Ints, heads: Ints) -> tuple[int, int]:
    """Gives how many of those kept are incomplete, and how many there are."""
    width = sets.shape[1]
    rows, chain = np.empty(len(sets), np.int32), np.empty(len(sets), np.int32)
    digests = np.empty(len(sets), np.uint64)
    starts, room = np.zeros((1, width + 3), np.int64)[0], np.zeros((1, 1 << width), np.int64)[0]
    _sort_by_size(sets, rows, starts)
    count = incomplete = present = 0
    for size in range(1, width + 1):
        incomplete, listed = count, np.int64(0)
        for smaller in range(size - 1 if size < width else 0, 0, -1):
            if present >> smaller & 1:
                listed = _add_masks(size, smaller, room, listed)
        masks = room[: _add_masks(size, size, room, listed)]
        for row in rows[starts[size] : starts[size + 1]]:
            entry, bucket, digest = -1, np.int64(0), np.uint64(0)
            for mask in masks:
                digest = _hash(sets, row, mask)
                bucket = _bucket(digest, len(heads))
                entry = heads[bucket]
                while entry >= 0 and not (
                    digests[entry] == digest and _equals_subset(kept, entry, sets, row, mask)
                ):
                    entry = chain[entry]
                if entry >= 0:
                    break
            if entry < 0:  # The last mask was the whole set.
                for place in range(width):
                    kept[count, place] = sets[row, place]
                digests[count], chain[count], heads[bucket] = digest, heads[bucket], count
                present |= 1 << size
                count += 1
    return incomplete, count


def minimal(sets: Ints) -> tuple[Ints, Ints]:
    """The incomplete sets that contain no other set, and the distinct complete ones."""
    kept = np.empty_like(sets)
    incomplete, count = _keep_minimal(sets, kept, np.full(2 * len(sets) + 1, -1, np.int32))
    return kept[:incomplete].copy(), kept[incomplete:count]
