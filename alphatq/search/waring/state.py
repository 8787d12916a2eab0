"""A set of points, and the linear algebra of their squares `a aᵀ`.

Point 0 is always the zero vector. It costs nothing, and may join any move to make it even.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alphatq.search.waring.lanes import LANES
from alphatq.tensors import gf2
from alphatq.tensors.words import (
    ONE,
    ZERO,
    add,
    as_int,
    clear,
    copy,
    equal,
    first_bit,
    flip,
    get,
    next_bit,
    random_below,
    random_stream,
    random_word,
    step,
    weight,
)

ROWS_PER_WORD = 54
"""A hash word tells this many rows apart, and calls independent ones dependent once in 1,000."""
MOST_DENSE = 40
"""Up to this dimension every direction gets a full test, and past it a sparse one."""
HEADROOM = 24
"""How far the set may grow beyond its first size."""

# Entries of `State.tally`.
SIZE, RANK, DEPENDENCIES, WORK = range(4)


class State(NamedTuple):
    points: np.ndarray
    """uint64[capacity + 2, words]. The last two rows are scratch."""
    local: np.ndarray
    """The same points in the basis that the linear algebra uses."""
    frame: np.ndarray
    """uint64[d + 1, 2·words]: that basis in echelon form, while it is being chosen."""
    neighbours: np.ndarray
    """For each basis vector, those that share a point with it. The last row is scratch."""
    rows: np.ndarray
    """The coordinates that `w` can have, for the direction in hand."""
    tally: np.ndarray
    rng: np.ndarray
    corners: np.ndarray
    """int64[d + 1]: entry `(α, β)` of a square, `β ≤ α`, is bit `corners[α] + β`."""
    squares: np.ndarray
    """The squares in echelon form. Each row ends in the set of points whose squares it sums."""
    pivots: np.ndarray
    selections: np.ndarray
    """uint64[capacity + d, words]: sets of points that may move. First, those for any direction."""
    digests: np.ndarray
    """uint64[entries, hash words]: a random linear map of squares that sends theirs to zero."""
    wedges: np.ndarray
    """uint64[capacity, hash words · d]: the digest of each point's wedge with each `e_β`."""
    keys: np.ndarray
    """A linear hash of each point, from the random words `salts`."""
    salts: np.ndarray
    table: np.ndarray
    """Finds a point by its key."""
    directions: np.ndarray
    direction_table: np.ndarray
    partners: np.ndarray
    members: np.ndarray
    lanes: np.ndarray
    pivot_lanes: np.ndarray
    system: np.ndarray
    flat: np.ndarray


def new_state(points: Sequence[int], dimension: int, seed: int) -> State:
    d, capacity = dimension, len(points) + 1 + HEADROOM
    entries, set_words = d * (d + 1) // 2, capacity // 64 + 1
    hash_words = 1 if d <= ROWS_PER_WORD else 2

    def words(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.uint64)

    packed = gf2.to_words([0, *points, *[0] * (HEADROOM + 2)], d)
    return State(
        points=packed,
        local=np.zeros_like(packed),
        frame=words(d + 1, 2 * packed.shape[1]),
        neighbours=words(d + 1, packed.shape[1]),
        rows=np.zeros(d, np.int64),
        tally=np.array([len(points) + 1, 0, 0, 0], np.int64),
        rng=random_stream(seed),
        corners=np.cumsum(np.arange(d + 1)),
        squares=words(capacity + 1, -(-entries // 64) + set_words),
        pivots=np.zeros(capacity, np.int64),
        selections=words(capacity + d, set_words),
        digests=words(entries, hash_words),
        wedges=words(capacity, hash_words * d),
        keys=words(capacity),
        salts=np.random.default_rng(seed % 2**64).integers(2**64, size=d, dtype=np.uint64),
        table=np.zeros(8 << capacity.bit_length(), np.int32),
        directions=np.empty((capacity * capacity // 2, 2), np.int32),
        direction_table=np.empty(1 << (capacity * capacity).bit_length(), np.int32),
        partners=np.zeros(capacity, np.int64),
        members=words(capacity),
        lanes=words(2 * d + MOST_DENSE * LANES),
        pivot_lanes=words(64),
        system=words(d, hash_words + packed.shape[1]),
        flat=words(5, packed.shape[1]),
    )


@step
def add_outer(s: State, row: int, u: int, v: int) -> None:
    """Adds the lower triangle of `local[u] local[v]ᵀ` to `squares[row]`."""
    alpha = first_bit(s.local, u)
    while alpha >= 0:
        start, last = s.corners[alpha], alpha >> 6
        shift = np.uint64(start & 63)
        for w in range(last + 1):
            word = s.local[v, w]
            if w == last:
                word &= ~ZERO >> np.uint64(63 - (alpha & 63))
            s.squares[row, (start >> 6) + w] ^= word << shift
            s.squares[row, (start >> 6) + w + 1] ^= word >> ONE >> np.uint64(63) - shift
        alpha = next_bit(s.local, u, alpha)


@step
def reduce_square(s: State, row: int, out: int) -> int:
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


@step
def _choose_basis(s: State) -> None:
    """Writes the points in a basis of random ones among them, in which most are very sparse."""
    d, width, size, frame = len(s.salts), s.points.shape[1], s.tally[SIZE], s.frame
    for alpha in range(d):
        clear(frame, alpha)
        clear(s.neighbours, alpha)
    order, rank = s.partners, 0
    for i in range(size):
        j = random_below(s.rng, i + 1)
        order[i] = order[j]
        order[j] = i
    for i in order[:size]:
        for w in range(width):
            frame[d, w], frame[d, width + w] = s.points[i, w], ZERO
        lead = first_bit(frame, d)
        while 0 <= lead < d and get(frame, lead, lead):
            add(frame, d, frame, lead)
            lead = next_bit(frame, d, lead)
            s.tally[WORK] += 12
        clear(s.local, i)
        if 0 <= lead < d:
            flip(frame, d, 64 * width + rank)
            copy(frame, lead, frame, d)
            flip(s.local, i, rank)
            rank += 1
        else:
            for w in range(width):
                s.local[i, w] = frame[d, width + w]
        alpha = first_bit(s.local, i)
        while alpha >= 0:
            for w in range(width):
                s.neighbours[alpha, w] |= s.local[i, w]
            alpha = next_bit(s.local, i, alpha)


@step
def eliminate(s: State) -> None:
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
        add_outer(s, row, i, i)
        flip(s.squares, row, offset + i)
        s.pivots[row] = reduce_square(s, row, s.tally[DEPENDENCIES])
        s.tally[RANK if s.pivots[row] >= 0 else DEPENDENCIES] += 1
    for slot in range(len(s.table)):
        s.table[slot] = -1
    for i in range(size):
        key, alpha = ZERO, first_bit(s.points, i)
        while alpha >= 0:
            key ^= s.salts[alpha]
            alpha = next_bit(s.points, i, alpha)
        slot = as_int(key >> ONE) & len(s.table) - 1
        while s.table[slot] >= 0:
            slot = slot + 1 & len(s.table) - 1
        s.keys[i], s.table[slot] = key, i
    s.tally[WORK] += size * (60 + len(s.salts))


@step
def find(s: State, key: np.uint64) -> int:
    """The point with this key, or -1."""
    slot = as_int(key >> ONE) & len(s.table) - 1
    while s.table[slot] >= 0 and s.keys[s.table[slot]] != key:
        slot = slot + 1 & len(s.table) - 1
    return s.table[slot]


@step
def hash_wedges(s: State) -> None:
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
                s.wedges[-1, h * d + beta] = s.digests[entry, h] if alpha != beta else ZERO
        for i in range(s.tally[SIZE]):
            if get(s.local, i, alpha):
                add(s.wedges, i, s.wedges, len(s.wedges) - 1)
    s.tally[WORK] += 5 * visits + d * (3 * d * width + s.tally[SIZE] * 2)


@step
def toggle(s: State, row: int) -> None:
    """Adds the point in a scratch row to the set, or takes it out if it is there."""
    size = s.tally[SIZE]
    if weight(s.points, row):
        for i in range(1, size):
            if equal(s.points, i, s.points, row):
                copy(s.points, i, s.points, size - 1)
                s.tally[SIZE] -= 1
                return
        copy(s.points, size, s.points, row)
        s.tally[SIZE] += 1
