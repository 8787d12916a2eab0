"""The state of a T-count walk: a set of points, whose cubes `a⊗a⊗a` sum to the tensor.

Point 0 is always the zero vector. It costs nothing, and may join any move to make it even.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alphatq.search.waring.lanes import LANES
from alphatq.tensors import gf2
from alphatq.tensors.bitpack import ONE, ZERO, copy, equal, first_bit, next_bit, weight
from alphatq.tensors.kernels import as_int, subkernel
from alphatq.tensors.random_words import random_stream

ROWS_PER_WORD = 54
"""A hash word tells this many rows apart, and calls independent ones dependent once in 1,000."""
MOST_DENSE = 40
"""Up to this dimension every direction gets a full test, and past it a sparse one."""
HEADROOM = 24
"""How far the set may grow beyond its first size."""

SIZE, RANK, DEPENDENCIES, WORK = range(4)
"""The entries of `PointSet.tally`."""


class PointSet(NamedTuple):
    """A kernel allocates nothing, so all that it needs is here. Arrays are uint64 unless stated.

    In the shapes, `d` is the dimension and `C` the most points. A point takes `W` words, a set of
    points `S`, a digest `H`, and the `E = d(d + 1)/2` entries of a square `a aᵀ` take `Q`.
    """

    points: np.ndarray
    """[C, W]: the first `tally[SIZE]` rows are the set."""
    tally: np.ndarray
    """int64[4]: the size, the squares' rank, their dependencies, and the work done."""
    rng: np.ndarray
    """[1]: the state of `random_word`."""

    # Finding a point. `index_points` brings these up to date.
    salts: np.ndarray
    """[d]: a random word for each variable."""
    keys: np.ndarray
    """[C]: the sum of each point's salts. So the key of `a + b` is the sum of their keys."""
    table: np.ndarray
    """int32[a power of two]: each point's number at the slot of its key, or past it; else -1."""

    # The basis in which the linear algebra is done. `eliminate` chooses it.
    local: np.ndarray
    """[C, W]: the points in that basis."""
    order: np.ndarray
    """int64[C]: the random order in which points are offered to it."""
    frame: np.ndarray
    """[d, 2W]: row `α` is a vector whose first bit is `α`, then that vector in the new basis."""
    remainder: np.ndarray
    """[1, 2W]: the point that is being reduced by `frame`, in the same form."""
    neighbors: np.ndarray
    """[d, W]: for each basis vector, those that share a point with it."""

    # The span of the squares, from `eliminate`, and a hash of what is outside it, `hash_wedges`.
    corners: np.ndarray
    """int64[d + 1]: entry `(α, β)` of a square, `β ≤ α`, is bit `corners[α] + β`."""
    squares: np.ndarray
    """[C + 1, Q + S]: sums of squares, each followed by the set of points that it sums. The first
    `tally[RANK]` are in echelon form, and the next is the one that is being reduced."""
    pivots: np.ndarray
    """int64[C]: the first entry of each echelon row."""
    digests: np.ndarray
    """[E, H]: a random linear map of symmetric matrices that sends the squares to zero."""
    basis_wedges: np.ndarray
    """[1, H·d]: the digest of `e_α ∧ e_β` for each `β`, and the `α` in hand."""
    wedges: np.ndarray
    """[C, H·d]: word `h·d + β` is word `h` of the digest of the point's wedge with `e_β`."""

    # The direction `z` in hand, and the `w` for which `z ∧ w` is a sum of squares.
    partners: np.ndarray
    """int64[C]: the number of the point `a_i + z`, or -1."""
    local_z: np.ndarray
    """[1, W]: `z` in the basis of `local`."""
    local_w: np.ndarray
    """[1, W]: a `w` that the hash proposes, in that basis."""
    allowed: np.ndarray
    """[1, W]: the basis vectors that are neighbours of all those in `z`."""
    coordinates: np.ndarray
    """int64[d]: the list of coordinates that `w` can have."""
    system: np.ndarray
    """[d, H + W]: the digest of `z ∧ w`, then `w`. Elimination leaves the `w` of digest zero."""
    lanes: np.ndarray
    """[MOST_DENSE·LANES]: word `β·LANES + k` is the digest of `z ∧ e_β`, for the `k`th `z`."""
    hashes: np.ndarray
    """[4·ROWS_PER_WORD]: past MOST_DENSE, the digests of `z ∧ e_β` over `coordinates`."""

    # The choice of the points that move.
    selections: np.ndarray
    """[C + d, S]: a basis of the sets that may move along `z`. The first `tally[DEPENDENCIES]` may
    move along any direction."""
    members: np.ndarray
    """[C]: bit `b` says whether the point is in the `b`th of 64 random sums of `selections`."""
    gains: np.ndarray
    """[64]: how many points each of those would cancel."""
    directions: np.ndarray
    """int32[C²/2, 2]: a pair of points, as `i << 16 | j`, and how many pairs have their sum."""
    direction_table: np.ndarray
    """int32[a power of two]: finds a row of `directions` by its sum's key, as `table` does."""


def new_point_set(points: Sequence[int], dimension: int, seed: int) -> PointSet:
    d, capacity = dimension, len(points) + 1 + HEADROOM
    entries, set_words = d * (d + 1) // 2, capacity // 64 + 1
    hash_words = 1 if d <= ROWS_PER_WORD else 2

    def words(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.uint64)

    packed = gf2.to_words([0, *points, *[0] * HEADROOM], d)
    width = packed.shape[1]
    return PointSet(
        points=packed,
        tally=np.array([len(points) + 1, 0, 0, 0], np.int64),
        rng=random_stream(seed),
        salts=np.random.default_rng(seed % 2**64).integers(2**64, size=d, dtype=np.uint64),
        keys=words(capacity),
        table=np.zeros(8 << capacity.bit_length(), np.int32),
        local=words(capacity, width),
        order=np.zeros(capacity, np.int64),
        frame=words(d, 2 * width),
        remainder=words(1, 2 * width),
        neighbors=words(d, width),
        corners=np.cumsum(np.arange(d + 1)),
        squares=words(capacity + 1, -(-entries // 64) + set_words),
        pivots=np.zeros(capacity, np.int64),
        digests=words(entries, hash_words),
        basis_wedges=words(1, hash_words * d),
        wedges=words(capacity, hash_words * d),
        partners=np.zeros(capacity, np.int64),
        local_z=words(1, width),
        local_w=words(1, width),
        allowed=words(1, width),
        coordinates=np.zeros(d, np.int64),
        system=words(d, hash_words + width),
        lanes=words(MOST_DENSE * LANES),
        hashes=words(4 * ROWS_PER_WORD),
        selections=words(capacity + d, set_words),
        members=words(capacity),
        gains=words(64),
        directions=np.empty((capacity * capacity // 2, 2), np.int32),
        direction_table=np.empty(1 << (capacity * capacity).bit_length(), np.int32),
    )


@subkernel
def index_points(s: PointSet) -> None:
    """Fills in `keys` and `table`."""
    size = s.tally[SIZE]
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


@subkernel
def find(s: PointSet, key: np.uint64) -> int:
    """The point with this key, or -1."""
    slot = as_int(key >> ONE) & len(s.table) - 1
    while s.table[slot] >= 0 and s.keys[s.table[slot]] != key:
        slot = slot + 1 & len(s.table) - 1
    return s.table[slot]


@subkernel
def count_pairs(s: PointSet, key: np.uint64) -> int:
    """Sets `partners[i]` to the point `a_i + z`, or to -1, and counts the pairs."""
    paired = 0
    for i in range(s.tally[SIZE]):
        s.partners[i] = find(s, s.keys[i] ^ key)
        paired += s.partners[i] >= 0
    s.tally[WORK] += 3 * s.tally[SIZE]
    return paired // 2


@subkernel
def toggle(s: PointSet, point: np.ndarray) -> None:
    """Adds `point[0]` to the set, or takes it out if it is there."""
    size, only = s.tally[SIZE], as_int(0)
    if weight(point, only):
        for i in range(1, size):
            if equal(s.points, i, point, only):
                copy(s.points, i, s.points, size - 1)
                s.tally[SIZE] -= 1
                return
        copy(s.points, size, point, only)
        s.tally[SIZE] += 1
