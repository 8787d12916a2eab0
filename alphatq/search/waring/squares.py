"""The linear algebra of the points' squares `a aᵀ`, which decides the moves that there are."""

import numpy as np

from alphatq.search.waring.point_set import (
    DEPENDENCIES,
    MOST_DENSE,
    RANK,
    SIZE,
    WORK,
    PointSet,
    index_points,
)
from alphatq.tensors.bitpack import (
    ONE,
    ZERO,
    add,
    clear,
    copy,
    first_bit,
    flip,
    get,
    next_bit,
)
from alphatq.tensors.kernels import as_int, subkernel
from alphatq.tensors.random_words import random_below, random_word


@subkernel
def add_outer(s: PointSet, row: int, us: np.ndarray, u: int, vs: np.ndarray, v: int) -> None:
    """Adds the lower triangle of `us[u] vs[v]ᵀ` to `squares[row]`."""
    alpha = first_bit(us, u)
    while alpha >= 0:
        start, last = s.corners[alpha], alpha >> 6
        shift = np.uint64(start & 63)
        for w in range(last + 1):
            word = vs[v, w]
            if w == last:
                word &= ~ZERO >> np.uint64(63 - (alpha & 63))
            s.squares[row, (start >> 6) + w] ^= word << shift
            s.squares[row, (start >> 6) + w + 1] ^= word >> ONE >> np.uint64(63) - shift
        alpha = next_bit(us, u, alpha)


@subkernel
def reduce_square(s: PointSet, row: int, out: int) -> int:
    """Reduces `squares[row]` by the echelon rows, and returns its first entry that is left.

    If none is, returns -1, and `selections[out]` has the points whose squares sum to it.
    """
    for i in range(s.tally[RANK]):
        if get(s.squares, row, s.pivots[i]):
            add(s.squares, row, s.squares, i)
            s.tally[WORK] += 8 + s.squares.shape[1] // 8
    s.tally[WORK] += s.tally[RANK] + s.squares.shape[1] // 2
    lead = first_bit(s.squares, row)
    if 0 <= lead < len(s.digests):
        return lead
    offset = s.squares.shape[1] - s.selections.shape[1]
    for w in range(s.selections.shape[1]):
        s.selections[out, w] = s.squares[row, offset + w]
    return -1


@subkernel
def _choose_basis(s: PointSet) -> None:
    """Writes the points in a basis of random ones among them, in which most are very sparse."""
    d, width, size, frame = len(s.salts), s.points.shape[1], s.tally[SIZE], s.frame
    for alpha in range(d):
        clear(frame, alpha)
        clear(s.neighbors, alpha)
    order, rest, only, rank = s.order, s.remainder, as_int(0), 0
    for i in range(size):
        j = random_below(s.rng, i + 1)
        order[i] = order[j]
        order[j] = i
    for i in order[:size]:
        for w in range(width):
            rest[0, w], rest[0, width + w] = s.points[i, w], ZERO
        lead = first_bit(rest, only)
        while 0 <= lead < d and get(frame, lead, lead):
            add(rest, only, frame, lead)
            lead = next_bit(rest, only, lead)
            s.tally[WORK] += 12
        clear(s.local, i)
        if 0 <= lead < d:
            flip(rest, only, 64 * width + rank)
            copy(frame, lead, rest, only)
            flip(s.local, i, rank)
            rank += 1
        else:
            for w in range(width):
                s.local[i, w] = rest[0, width + w]
        alpha = first_bit(s.local, i)
        while alpha >= 0:
            for w in range(width):
                s.neighbors[alpha, w] |= s.local[i, w]
            alpha = next_bit(s.local, i, alpha)


@subkernel
def eliminate(s: PointSet) -> None:
    """Brings the squares to echelon form, collects their dependencies, and indexes the points."""
    size, offset = s.tally[SIZE], 64 * (s.squares.shape[1] - s.selections.shape[1])
    s.tally[RANK] = s.tally[DEPENDENCIES] = 0
    if len(s.salts) > MOST_DENSE:
        _choose_basis(s)
    else:
        for i in range(size):
            copy(s.local, i, s.points, i)
    for i in range(1, size):
        row = s.tally[RANK]
        clear(s.squares, row)
        add_outer(s, row, s.local, i, s.local, i)
        flip(s.squares, row, offset + i)
        s.pivots[row] = reduce_square(s, row, s.tally[DEPENDENCIES])
        s.tally[RANK if s.pivots[row] >= 0 else DEPENDENCIES] += 1
    index_points(s)


@subkernel
def hash_wedges(s: PointSet) -> None:
    """Draws `digests` and fills in `wedges`. The squares must be in echelon form."""
    d, entries, width = len(s.salts), len(s.digests), s.digests.shape[1]
    for entry in range(entries):
        for h in range(width):
            s.digests[entry, h] = random_word(s.rng)
    visits = 0
    for row in range(s.tally[RANK] - 1, -1, -1):
        pivot = s.pivots[row]
        clear(s.digests, pivot)
        entry = next_bit(s.squares, row, pivot)
        while 0 <= entry < entries:
            add(s.digests, pivot, s.digests, entry)
            entry, visits = next_bit(s.squares, row, entry), visits + 1
    for i in range(s.tally[SIZE]):
        clear(s.wedges, i)
    for alpha in range(d):
        for beta in range(d):
            entry = s.corners[max(alpha, beta)] + min(alpha, beta)
            for h in range(width):
                s.basis_wedges[0, h * d + beta] = s.digests[entry, h] if alpha != beta else ZERO
        for i in range(s.tally[SIZE]):
            if get(s.local, i, alpha):
                add(s.wedges, i, s.basis_wedges, as_int(0))
    s.tally[WORK] += 5 * visits + d * (3 * d * width + s.tally[SIZE] * 2)
