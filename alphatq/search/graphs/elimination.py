"""Gaussian elimination on vectors of 512 bits, in place.

Once a position is a pivot, that bit of each later vector is spare, and records instead whether the
pivot's vector is among its summands. So a vector is always its bits off the pivots, plus the
original vectors that its bits on the pivots name.
"""

import numpy as np

from alphatq.search.graphs.vectors import WORDS, is_zero, load, repeated, store
from alphatq.tensors.bitpack import ONE, lowest_bit
from alphatq.tensors.kernels import inlined_subkernel


@inlined_subkernel
def is_spanned(vectors: np.ndarray, row: int, pivots: np.ndarray, pivot_row: int) -> bool:
    return is_zero(load(vectors, row, 0) & (load(pivots, pivot_row, 0) ^ repeated(-1)))


@inlined_subkernel
def eliminate(vectors: np.ndarray, row: int, end: int, pivots: np.ndarray, pivot_row: int) -> int:
    """Takes a vector out of those after it, up to `end`. Returns its pivot, or else -1."""
    for w in range(WORDS):
        free = vectors[row, w] & ~pivots[pivot_row, w]
        if free:
            bit = lowest_bit(free)
            pivots[pivot_row, w] |= ONE << np.uint64(bit)
            vectors[row, w] ^= ONE << np.uint64(bit)
            added, shift = load(vectors, row, 0), np.uint64(63 - bit)
            for later in range(row + 1, end):
                has_pivot = repeated(np.int64(vectors[later, w] << shift) >> 63)
                store(vectors, later, 0, load(vectors, later, 0) ^ added & has_pivot)
            return 64 * w + bit
    return -1
