"""The moves that descend: add a direction `z` to an even number of points.

Invariant: this keeps the tensor exactly when the squares of those points sum to
`z ∧ w = z wᵀ + w zᵀ` for some `w` (TODD, arXiv 1712.01557). Points that come to coincide cancel.
"""

from typing import NamedTuple

import numpy as np

from alphatq.search.waring.point_set import (
    DEPENDENCIES,
    RANK,
    SIZE,
    WORK,
    PointSet,
    count_pairs,
    toggle,
)
from alphatq.search.waring.sieve import possible_coordinates
from alphatq.search.waring.squares import add_outer, reduce_square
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

NO_MOVE = -99
"""A gain below any that a move can have."""


class Move(NamedTuple):
    """The best move so far."""

    ends: np.ndarray
    """int64[2]: the numbers of two points whose sum is `z`."""
    moved: np.ndarray
    """int64[most points]: 1 for each point that `z` is added to."""
    z: np.ndarray
    """uint64[1, words of a point]: the direction, while the move is made."""


def new_move(s: PointSet) -> Move:
    return Move(np.zeros(2, np.int64), np.zeros(len(s.points), np.int64), s.points[:1].copy())


@subkernel
def _solve(s: PointSet, i: int, j: int) -> int:
    """Appends the selections that only `z = a_i + a_j` allows, and returns the new total.

    The hash proposes each `w`, and the exact elimination confirms it.
    """
    d, width, system = len(s.salts), s.digests.shape[1], s.system
    z, w, only, spare = s.local_z, s.local_w, as_int(0), s.tally[RANK]
    count, total = possible_coordinates(s, i, j), s.tally[DEPENDENCIES]
    for k in range(count):
        beta = s.coordinates[k]
        clear(system, k)
        if beta != first_bit(z, only):  # z ∧ z = 0, so one row repeats the others
            for h in range(width):
                system[k, h] = s.wedges[i, h * d + beta] ^ s.wedges[j, h * d + beta]
            flip(system, k, 64 * width + beta)
    for k in range(count):
        lead = first_bit(system, k)
        if 0 <= lead < 64 * width:
            for below in range(k + 1, count):
                if get(system, below, lead):
                    add(system, below, system, k)
        elif lead >= 0:
            for word in range(s.local.shape[1]):
                w[0, word] = system[k, width + word]
            clear(s.squares, spare)
            add_outer(s, spare, z, only, w, only)
            add_outer(s, spare, w, only, z, only)
            total += reduce_square(s, spare, total) < 0
    s.tally[WORK] += count * (20 + 2 * count)
    return total


@subkernel
def draw_selections(s: PointSet, total: int) -> None:
    """Bit `b` of `members[i]` says whether point `i` is in the `b`th of 64 random selections.

    Some are sums of few basis rows, and some of many. The zero point makes each even.
    """
    for i in range(s.tally[SIZE]):
        s.members[i] = ZERO
    for k in range(total):
        mix = random_word(s.rng) & (random_word(s.rng) | np.uint64(0xFFFFFFFF))
        i = first_bit(s.selections, k)
        while i >= 0:
            s.members[i] ^= mix
            s.members[0] ^= mix
            i = next_bit(s.selections, k, i)
    s.tally[WORK] += total * s.tally[SIZE]


@subkernel
def best_selection(s: PointSet, symmetric: bool) -> int:
    """The selection, of 64, that cancels most along `partners`, as `64·gain + b`.

    One that only swaps partners is no move. Nor is its complement, if translation is `symmetric`.
    """
    some, others, counts = ZERO, ZERO, s.gains
    for b in range(64):
        counts[b] = ZERO
    for i in range(s.tally[SIZE]):
        j = s.partners[i]
        if j < 0:
            some, others = some | s.members[i], others | ~s.members[i]
        elif j > i:
            split = s.members[i] ^ s.members[j]
            some, others = some | split, others | split
            for b in range(np.uint64(64)):
                counts[b] += (split >> b & ONE) << np.uint64(i > 0)
    real = some & others if symmetric else some
    best, shift = 64 * NO_MOVE, random_below(s.rng, as_int(64))
    for turn in range(64):
        b = turn + shift & 63
        gain = as_int(counts[b]) - (
            s.partners[0] < 0 and s.members[0] >> np.uint64(b) & ONE != ZERO
        )
        if (real >> np.uint64(b) & ONE or gain > 0) and gain > best >> 6:
            best = 64 * gain + b
    s.tally[WORK] += 2 * s.tally[SIZE] + 150
    return best


@subkernel
def record(s: PointSet, i: int, j: int, b: int, move: Move) -> None:
    """Keeps the move of the `b`th selection along `a_i + a_j`."""
    move.ends[0], move.ends[1] = i, j
    for k in range(s.tally[SIZE]):
        move.moved[k] = as_int(s.members[k] >> np.uint64(b) & ONE)


@subkernel
def judge(s: PointSet, i: int, j: int, symmetric: bool, floor: int, move: Move) -> int:
    """The best gain along `a_i + a_j`, whose pairs are counted. Records it if above `floor`."""
    draw_selections(s, _solve(s, i, j))
    choice = best_selection(s, symmetric)
    if choice >> 6 > floor:
        record(s, i, j, choice & 63, move)
    return choice >> 6


@subkernel
def _key_of(s: PointSet, pair: int) -> np.uint64:
    return s.keys[pair >> 16] ^ s.keys[pair & 65535]


@subkernel
def _count_directions(s: PointSet) -> int:
    """Counts, for each direction, the pairs along it that some selection parts.

    Returns how many directions there are. `directions` has a pair `i << 16 | j` and a count.
    """
    size, found = s.tally[SIZE], 0
    mask = len(s.direction_table) - 1
    while mask > 4 * size * size:
        mask >>= 1
    for slot in range(mask + 1):
        s.direction_table[slot] = -1
    for i in range(size):
        for j in range(i):
            if s.members[i] != s.members[j]:
                key = s.keys[i] ^ s.keys[j]
                slot = as_int(key >> ONE) & mask
                k = s.direction_table[slot]
                while k >= 0 and _key_of(s, s.directions[k, 0]) != key:
                    slot = slot + 1 & mask
                    k = s.direction_table[slot]
                if k >= 0:
                    s.directions[k, 1] += 1
                else:
                    s.direction_table[slot] = found
                    s.directions[found, 0], s.directions[found, 1] = i << 16 | j, 1
                    found += 1
    s.tally[WORK] += size * size + 10 * found
    return found


@subkernel
def best_free_move(s: PointSet, symmetric: bool, tries: int, move: Move) -> int:
    """Dependencies among the squares allow any direction (TOHPE, arXiv 2407.08695).

    Tries the directions with the most pairs, from a random place on among equals.
    """
    draw_selections(s, s.tally[DEPENDENCIES])
    found, best, ceiling = _count_directions(s), 0, 1 << 30
    while tries > 0 and found > 0:
        most = 0
        for k in range(found):
            most = max(most, s.directions[k, 1] if s.directions[k, 1] < ceiling else 0)
        if 2 * most <= best:
            break
        ceiling, k = most, random_below(s.rng, found)
        for _ in range(found):
            k = k + 1 if k + 1 < found else 0
            if s.directions[k, 1] == most:
                i, j = as_int(s.directions[k, 0] >> 16), as_int(s.directions[k, 0] & 65535)
                count_pairs(s, s.keys[i] ^ s.keys[j])
                choice, tries = best_selection(s, symmetric), tries - 1
                if choice >> 6 > best:
                    best = choice >> 6
                    record(s, i, j, choice & 63, move)
                if tries == 0 or 2 * most <= best:
                    break
        s.tally[WORK] += 2 * found
    return best


@subkernel
def make_move(s: PointSet, move: Move) -> None:
    """Makes the move. Two partners stay if both move or neither does, and otherwise cancel."""
    only = as_int(0)
    copy(move.z, only, s.points, move.ends[0])
    add(move.z, only, s.points, move.ends[1])
    count_pairs(s, s.keys[move.ends[0]] ^ s.keys[move.ends[1]])
    size, kept = s.tally[SIZE], 1
    for i in range(1, size):
        j = s.partners[i]
        if j < 0 or move.moved[i] == move.moved[j]:
            copy(s.points, kept, s.points, i)
            if j < 0 and move.moved[i]:
                add(s.points, kept, move.z, only)
            kept += 1
    s.tally[SIZE] = kept
    if move.moved[0] and s.partners[0] < 0:
        toggle(s, move.z)
