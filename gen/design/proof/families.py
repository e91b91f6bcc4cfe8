"""Families of small sets of variables, and the algebra that the proof of J needs on them.

A family is an int32 array with one set in each row: ascending, then padded with -1. Its width is
the weight under study. A set that fills its row is *complete*.
"""

import numpy as np
from numba import njit

from gen.design.structure.symmetry import shifted, sort_prefix
from sim.common.arrays import Array, Ints


@njit(cache=True, nogil=True, _nrt=False)
def _key(variable: int) -> np.uint64:
    """A set's hash is the sum of its variables' keys. Hashes only find rows; they prove nothing."""
    mixed = np.uint64(variable + 1) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)


@njit(cache=True, nogil=True, _nrt=False)
def _hash(sets: Ints, row: int, mask: int) -> np.uint64:
    total = np.uint64(0)
    for place in range(sets.shape[1]):
        if mask >> place & 1:
            total += _key(sets[row, place])
    return total


@njit(cache=True, nogil=True, _nrt=False)
def _bucket(digest: np.uint64, buckets: int) -> np.int64:
    return np.int64((digest >> np.uint64(32)) * np.uint64(buckets) >> np.uint64(32))


@njit(cache=True, nogil=True)
def sizes_of(sets: Ints) -> Ints:
    sizes = np.zeros(len(sets), np.int64)
    for row in range(len(sets)):
        for place in range(sets.shape[1]):
            sizes[row] += sets[row, place] >= 0
    return sizes


@njit(cache=True, nogil=True)
def _masks(size: int, ones: int) -> Ints:
    """The ways to pick `ones` of `size` places."""
    counts = np.zeros(1 << size, np.int64)
    for mask in range(1, 1 << size):
        counts[mask] = counts[mask >> 1] + (mask & 1)
    return np.flatnonzero(counts == ones)


@njit(cache=True, nogil=True)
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


@njit(cache=True, nogil=True)
def _index(sets: Ints, rows: Ints, masks: Ints) -> tuple[Ints, Ints, Array]:
    """A chained hash table of the chosen subsets of these rows."""
    entries = len(rows) * len(masks)
    heads = np.full(2 * entries + 1, -1, np.int32)
    chain, digests = np.empty(entries, np.int32), np.empty(entries, np.uint64)
    for place in range(len(rows)):
        for choice in range(len(masks)):
            entry = place * len(masks) + choice
            digests[entry] = _hash(sets, rows[place], masks[choice])
            bucket = _bucket(digests[entry], len(heads))
            chain[entry], heads[bucket] = heads[bucket], entry
    return heads, chain, digests


@njit(cache=True, nogil=True, _nrt=False)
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


@njit(cache=True, nogil=True)
def join(left: Ints, right: Ints, out: Ints, steps_left: float) -> tuple[int, int]:
    """Write to `out` each union of a left and a right set that fits in a row.

    Returns their number, or -1 if room or steps ran out, and the steps taken. Two sets that are
    too large together must overlap, so they are matched by hashing their subsets.
    """
    width = left.shape[1]
    left_sizes, right_sizes = sizes_of(left), sizes_of(right)
    count = steps = 0
    for right_size in range(1, width + 1):
        right_rows = np.flatnonzero(right_sizes == right_size)
        for left_size in range(1, (width if len(right_rows) else 0) + 1):
            left_rows = np.flatnonzero(left_sizes == left_size)
            if not len(left_rows):
                continue
            shared = max(left_size + right_size - width, 0)
            left_masks, right_masks = _masks(left_size, shared), _masks(right_size, shared)
            heads, chain, digests = _index(right, right_rows, right_masks)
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


@njit(cache=True, nogil=True, _nrt=False)
def _equals_subset(kept: Ints, entry: int, sets: Ints, row: int, mask: int) -> bool:
    size = 0
    for place in range(sets.shape[1]):
        if mask >> place & 1:
            if kept[entry, size] != sets[row, place]:
                return False
            size += 1
    return bool(size == kept.shape[1] or kept[entry, size] < 0)


@njit(cache=True, nogil=True)
def minimal(sets: Ints) -> tuple[Ints, Ints]:
    """The incomplete sets that contain no other set, and the distinct complete ones."""
    width = sets.shape[1]
    sizes = sizes_of(sets)
    kept = np.empty_like(sets)
    chain, digests = np.empty(len(sets), np.int32), np.empty(len(sets), np.uint64)
    heads = np.full(2 * len(sets) + 1, -1, np.int32)
    count = incomplete = 0
    present = np.zeros(width + 1, np.bool_)
    for size in range(1, width + 1):
        incomplete = count
        masks = _masks(size, size)
        for smaller in range(1, size if size < width else 0):
            if present[smaller]:
                masks = np.concatenate((_masks(size, smaller), masks))
        for row in np.flatnonzero(sizes == size):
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
                present[size] = True
                count += 1
    return kept[:incomplete].copy(), kept[incomplete:count]
