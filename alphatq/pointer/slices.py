"""The ranks of a tensor's slices, and how a gate would change them.

A gate adds a symmetric matrix of rank at most 2 to a slice `M`. What that does to the rank of `M`
follows from the *traces* of its two vectors, and a trace is linear in its vector `u`. It is a row
of words: first some `x` that has `M·x = u` whenever `u` is in the image of `M`, and last a
*signature*. Bit 0 of that is `x·M·x`, and the other 63 are a hash of `u` modulo the image.
"""

from typing import Any

import numpy as np

from alphatq.pointer.gates import CS, T
from alphatq.tensors import bitpack
from alphatq.tensors.bitpack import ONE, ZERO
from alphatq.tensors.kernels import as_int, inlined_subkernel, subkernel
from alphatq.tensors.random_words import scramble

NEEDS_PAIRING = 3
"""What `rank_change` gives if both vectors are in the image, for `rank_change_within` to settle."""


@subkernel
def key_of(variable: int) -> Any:
    """A random word for hashes that are linear in the variables. Its bit 0 is 0."""
    return scramble(np.uint64(variable + 1)) << ONE


@subkernel
def _row_reduce(
    fibres: np.ndarray, size: int, index: int, basis: np.ndarray, pivots: np.ndarray
) -> int:
    """Brings a slice to reduced echelon form, and gives its rank.

    A row of `basis` is a vector of the image, and then the rows of the slice that sum to it.
    """
    width, rank = fibres.shape[1], 0
    for j in range(size):
        if bitpack.first_bit(fibres, index * size + j) < 0:
            continue
        for w in range(width):
            basis[rank, w], basis[rank, width + w] = fibres[index * size + j, w], ZERO
        bitpack.flip(basis, rank, 64 * width + j)
        for earlier in range(rank):
            if bitpack.get(basis, rank, pivots[earlier]):
                bitpack.add(basis, rank, basis, earlier)
        pivots[rank] = bitpack.first_bit(basis, rank)
        if pivots[rank] >= size:
            continue
        for earlier in range(rank):
            if bitpack.get(basis, earlier, pivots[rank]):
                bitpack.add(basis, earlier, basis, rank)
        rank += 1
    return rank


@subkernel
def trace_slice(
    fibres: np.ndarray,
    size: int,
    index: int,
    traces: np.ndarray,
    basis: np.ndarray,
    pivots: np.ndarray,
) -> int:
    """Gives a slice's rank, and writes each variable's trace to row `index·size + i` of `traces`.

    Those rows must be zero. `basis` and `pivots` are scratch, for `size + 1` rows of twice the
    fibres' width.
    """
    width, rank = fibres.shape[1], _row_reduce(fibres, size, index, basis, pivots)
    for i in range(size):
        traces[index * size + i, width] = key_of(i)
    for row in range(rank):
        trace, signature = index * size + pivots[row], ZERO
        for w in range(width):
            traces[trace, w] = basis[row, width + w]
            signature ^= np.uint64(bitpack.popcount(basis[row, w] & basis[row, width + w]) & 1)
        other = bitpack.next_bit(basis, row, pivots[row])
        while other < size:
            signature ^= key_of(other)
            other = bitpack.next_bit(basis, row, other)
        traces[trace, width] = signature
    return rank


@subkernel
def span_dimension(fibres: np.ndarray, stride: int, most: int, basis: np.ndarray) -> int:
    """The dimension that every `stride`-th fibre spans, which is known to be at most `most`.

    `basis` is scratch, with a row for each variable and one more.
    """
    dimension, spare = 0, len(basis) - 1
    for row in range(spare):
        bitpack.clear(basis, row)
    for row in range(0, len(fibres), stride):
        if dimension == most:
            break
        bitpack.copy(basis, spare, fibres, row)
        pivot = bitpack.first_bit(basis, spare)
        while pivot >= 0 and bitpack.get(basis, pivot, pivot):
            bitpack.add(basis, spare, basis, pivot)
            pivot = bitpack.first_bit(basis, spare)
        if pivot >= 0:
            bitpack.copy(basis, pivot, basis, spare)
            dimension += 1
    return dimension


@inlined_subkernel
def rank_change(rank: int, u: Any, v: Any) -> int:
    """The change of a slice's rank under a gate of this rank, from its vectors' signatures."""
    is_u_outside, is_v_outside = u > ONE, v > ONE
    if rank == T:
        return 1 if is_u_outside else -as_int(u)
    diagonal = as_int(rank == CS)
    if is_u_outside and is_v_outside:
        return 2 if u ^ v > ONE else as_int(u ^ v)
    if is_u_outside:
        return as_int(v) ^ diagonal
    return as_int(u) ^ diagonal if is_v_outside else NEEDS_PAIRING


@inlined_subkernel
def rank_change_within(rank: int, u: Any, v: Any, pairing: int) -> int:
    """The same for two vectors in the image, given the product of one with the other's preimage.

    It is the rank of a symmetric 2 × 2 matrix, less 2.
    """
    diagonal = as_int(rank == CS)
    first, second, corner = as_int(u) ^ diagonal, as_int(v) ^ diagonal, pairing ^ diagonal ^ 1
    if (first & second) ^ corner:
        return 0
    return -1 if first | second else -2
