"""Moves that keep the tensor: add a direction `z` to an even number of points.

This keeps the tensor exactly when the squares of those points sum to `z ∧ w = z wᵀ + w zᵀ` for
some `w` (TODD, arXiv 1712.01557). Points that come to coincide cancel.
"""

import numpy as np

from alphatq.search.waring.sieve import possible_rows
from alphatq.search.waring.state import (
    DEPENDENCIES,
    SIZE,
    WORK,
    State,
    add_outer,
    find,
    reduce_square,
    toggle,
)
from alphatq.tensors.words import (
    ONE,
    ZERO,
    add,
    as_int,
    clear,
    copy,
    first_bit,
    flip,
    get,
    next_bit,
    overlap,
    random_below,
    random_word,
    step,
)

NO_MOVE = -99


@step
def count_pairs(s: State, key: np.uint64) -> int:
    """Sets `partners[i]` to the point `a_i + z`, or to -1, and counts the pairs."""
    paired = 0
    for i in range(s.tally[SIZE]):
        s.partners[i] = find(s, s.keys[i] ^ key)
        paired += s.partners[i] >= 0
    s.tally[WORK] += 3 * s.tally[SIZE]
    return paired // 2


@step
def _solve(s: State, i: int, j: int) -> int:
    """Appends the selections that only `z = a_i + a_j` allows, and returns the new total.

    The hash proposes each `w`, and the exact elimination confirms it.
    """
    d, width, system = len(s.salts), s.digests.shape[1], s.system
    z, w, spare = len(s.local) - 1, len(s.local) - 2, len(s.squares) - 1
    count, total = possible_rows(s, i, j), s.tally[DEPENDENCIES]
    for k in range(count):
        beta = s.rows[k]
        clear(system, k)
        if beta != first_bit(s.local, z):  # z ∧ z = 0, so one row repeats the others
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
                s.local[w, word] = system[k, width + word]
            clear(s.squares, spare)
            add_outer(s, spare, z, w)
            add_outer(s, spare, w, z)
            total += reduce_square(s, spare, total) < 0
    s.tally[WORK] += count * (20 + 2 * count)
    return total


@step
def draw_selections(s: State, total: int) -> None:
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


@step
def best_selection(s: State, symmetric: bool) -> int:
    """Of the 64 selections, the one that cancels most along `partners`, as `64·gain + b`.

    One that only swaps partners is no move. Nor is its complement, if translation is `symmetric`.
    """
    some, others, counts = ZERO, ZERO, s.pivot_lanes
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


@step
def record(s: State, i: int, j: int, b: int, move: np.ndarray) -> None:
    """Keeps a move: `move[0:2]` are the points whose sum is `z`, and `move[2:]` the selection."""
    move[0], move[1] = i, j
    for k in range(s.tally[SIZE]):
        move[2 + k] = as_int(s.members[k] >> np.uint64(b) & ONE)


@step
def judge(s: State, i: int, j: int, symmetric: bool, floor: int, move: np.ndarray) -> int:
    """The best gain along `a_i + a_j`, whose pairs are counted. Records it if above `floor`."""
    draw_selections(s, _solve(s, i, j))
    choice = best_selection(s, symmetric)
    if choice >> 6 > floor:
        record(s, i, j, choice & 63, move)
    return choice >> 6


@step
def _key_of(s: State, pair: int) -> np.uint64:
    return s.keys[pair >> 16] ^ s.keys[pair & 65535]


@step
def _count_directions(s: State) -> int:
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


@step
def best_free_move(s: State, symmetric: bool, tries: int, move: np.ndarray) -> int:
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


@step
def make_move(s: State, move: np.ndarray) -> None:
    z, moved = len(s.points) - 1, len(s.points) - 2
    copy(s.points, z, s.points, move[0])
    add(s.points, z, s.points, move[1])
    count_pairs(s, s.keys[move[0]] ^ s.keys[move[1]])
    size, kept = s.tally[SIZE], 1
    for i in range(1, size):
        j = s.partners[i]
        if j < 0 or move[2 + i] == move[2 + j]:
            copy(s.points, kept, s.points, i)
            if j < 0 and move[2 + i]:
                add(s.points, kept, s.points, z)
            kept += 1
    s.tally[SIZE] = kept
    if move[2] and s.partners[0] < 0:
        copy(s.points, moved, s.points, z)
        toggle(s, moved)


@step
def _flat_key(s: State, corners: np.ndarray, subset: int) -> np.uint64:
    key = s.keys[corners[0]]
    for k in range(4):
        if subset >> k & 1:
            key ^= s.keys[corners[0]] ^ s.keys[corners[k + 1]]
    return key


@step
def _find_plane(s: State, corners: np.ndarray) -> None:
    """Makes the first three corners part of a plane of four points, if one turns up soon."""
    size = s.tally[SIZE]
    for _ in range(size):
        i, j = random_below(s.rng, size), random_below(s.rng, size)
        if i != j and count_pairs(s, s.keys[i] ^ s.keys[j]) > 1:
            k = random_below(s.rng, size)
            while s.partners[k] < 0 or k in (i, j):
                k = random_below(s.rng, size)
            corners[0], corners[1], corners[2] = i, j, k
            return


@step
def _point_near(s: State, i: int) -> int:
    """A random point, if possible one that shares a basis vector with point `i`."""
    j = i
    for _ in range(s.tally[SIZE]):
        j = random_below(s.rng, s.tally[SIZE])
        if j != i and overlap(s.local, i, s.local, j):
            break
    return j


@step
def kick(s: State, tries: int, corners: np.ndarray) -> None:
    """Adds the 16 points of an affine 4-flat, whose tensor is zero.

    Of `tries` flats through a plane and two more points of the set, it takes the one that holds
    most. That adds at most four points, and unlike a flat through five it is seldom just undone.
    """
    most, trial, chosen = 0, corners[:5], corners[5:]
    for attempt in range(tries):
        if attempt & 7 == 0:
            for k in range(3):
                trial[k] = random_below(s.rng, s.tally[SIZE])
            _find_plane(s, trial)
        for k in range(3, 5):
            trial[k] = _point_near(s, trial[random_below(s.rng, k)])
        held, flat = 0, True
        for subset in range(16):
            key = _flat_key(s, trial, subset)
            held += find(s, key) >= 0
            flat &= subset == 0 or key != s.keys[trial[0]]
        if flat and held > most:
            most = held
            for k in range(5):
                chosen[k] = trial[k]
    point = len(s.points) - 1
    for k in range(5 if most else 0):
        copy(s.flat, k, s.points, chosen[k])
    for subset in range(16 if most else 0):
        copy(s.points, point, s.flat, as_int(0))
        for k in range(4):
            if subset >> k & 1:
                add(s.points, point, s.flat, as_int(0))
                add(s.points, point, s.flat, k + 1)
        toggle(s, point)
    s.tally[WORK] += 150 * tries
