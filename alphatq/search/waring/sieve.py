"""Tells quickly which directions may allow a move.

For `z = a_i + a_j`, the nullity is the dimension of the `w` with `z ∧ w` in the span of the
squares. Each pair of points along `z` accounts for one dimension, and any more is a move.
The hash can only overstate it.
"""

import numpy as np

from alphatq.search.waring.lanes import LANES, clear_below
from alphatq.search.waring.point_set import MOST_DENSE, ROWS_PER_WORD, WORK, PointSet
from alphatq.tensors.bitpack import ONE, ZERO, lowest_bit
from alphatq.tensors.kernels import subkernel

_LANES = np.uint64(LANES)


@subkernel
def possible_coordinates(s: PointSet, i: int, j: int) -> int:
    """Sets `local_z` to `a_i + a_j`, lists in `coordinates` what `w` can involve, and counts it.

    Outside the support of `z`, a coordinate of `w` must share a square with every one inside.
    """
    d, width = len(s.salts), s.local.shape[1]
    for w in range(width):
        s.local_z[0, w] = s.local[i, w] ^ s.local[j, w]
        s.allowed[0, w] = ~ZERO
    for v in range(width if d > MOST_DENSE else 0):
        word = s.local_z[0, v]
        while word:
            alpha, word = 64 * v + lowest_bit(word), word & word - ONE
            for w in range(width):
                s.allowed[0, w] &= s.neighbors[alpha, w]
    count = 0
    for w in range(width):
        word = s.allowed[0, w] | s.local_z[0, w]
        while word and 64 * w + lowest_bit(word) < d:
            s.coordinates[count], count, word = (
                64 * w + lowest_bit(word),
                count + 1,
                word & word - ONE,
            )
    return count


@subkernel
def _sparse_nullity(s: PointSet, i: int, j: int) -> int:
    """A direction with more rows than the hash can tell apart waits for another basis."""
    d, count, nullity = len(s.salts), possible_coordinates(s, i, j), 0
    words = 1 if count <= ROWS_PER_WORD else 2
    s.tally[WORK] += 40 + 12 * s.local.shape[1]
    if count > 2 * ROWS_PER_WORD:
        return 0
    hashes, size = s.hashes, np.uint64(count)
    for h in range(words):
        for k in range(count):
            hashes[h * count + k] = (
                s.wedges[i, h * d + s.coordinates[k]] ^ s.wedges[j, h * d + s.coordinates[k]]
            )
    for k in range(size):
        tested = ZERO if k < ROWS_PER_WORD else size  # each run of rows pivots on its own word
        lowest = hashes[tested + k] & ZERO - hashes[tested + k]
        nullity += lowest == ZERO
        if words == 2 and tested == ZERO:
            other = hashes[size + k]
            for below in range(k + ONE, size):
                hashes[size + below] ^= other if hashes[below] & lowest else ZERO
        row = hashes[tested + k]
        for below in range(tested + k + ONE, tested + size):
            hashes[below] ^= row if hashes[below] & lowest else ZERO
    s.tally[WORK] += count * (8 + words * count // 6)
    return nullity


@subkernel
def nullities(s: PointSet, firsts: np.ndarray, seconds: np.ndarray, out: np.ndarray) -> None:
    """The nullity for each of `LANES` pairs of points."""
    d, lanes = len(s.salts), s.lanes
    if d > MOST_DENSE:
        for lane in range(LANES):
            out[lane] = _sparse_nullity(s, firsts[lane], seconds[lane])
        return
    for lane in range(_LANES):
        i, j, out[lane] = firsts[lane], seconds[lane], 0
        for k in range(np.uint64(d)):
            lanes[k * _LANES + lane] = s.wedges[i, k] ^ s.wedges[j, k]
    for row in range(d):
        for lane in range(_LANES):
            out[lane] += lanes[np.uint64(row) * _LANES + lane] == ZERO
        clear_below(lanes, row, d - 1 - row)
    s.tally[WORK] += LANES * (d * d // 20 + d + 5)
