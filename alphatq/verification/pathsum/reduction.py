"""Sums out the variables of a sum over paths, exactly.

A direction in the radical of the terms' tensor is first hidden from the terms, at the price of a
Clifford phase. If no wire sees it either, the sum along it is a Gauss sum: a linear constraint
or another Clifford phase. Random hashes only propose directions; each is checked before use.
"""

import numpy as np

from alphatq.tensors.bitpack import (
    ONE,
    ZERO,
    add,
    clear,
    copy,
    equal,
    first_bit,
    flip,
    get,
    last_bit,
    next_bit,
    overlap,
    weight,
)
from alphatq.tensors.kernels import as_int, lazy_kernel, subkernel
from alphatq.tensors.random_words import scramble
from alphatq.verification.pathsum.sums import (
    CONSTRAINT,
    EIGHTHS,
    RETIRED,
    SCALE,
    TERMS,
    Sum,
    add_quarters,
    constrain,
)


@lazy_kernel
def merge_terms(s: Sum, table: np.ndarray) -> None:
    """Rule *equal terms*: takes out each term's constant, and turns two alike into a Clifford.

    `table` is a hash table of -1, whose size is a power of two above the number of terms.
    """
    kept = 0
    for i in range(s.tally[TERMS]):
        if s.terms[i, 0] & ONE:  # NOT a = 1 + a - 2a
            s.terms[i, 0] ^= ONE
            s.tally[EIGHTHS] += 1
            add_quarters(s, s.terms, i, as_int(3))
        digest = ZERO
        for w in range(s.terms.shape[1]):
            digest = scramble(digest ^ s.terms[i, w])
        slot = as_int(digest >> ONE) & len(table) - 1
        while table[slot] >= 0 and not equal(s.terms, table[slot], s.terms, i):
            slot = slot + 1 & len(table) - 1
        if table[slot] < 0:
            table[slot] = i
        else:
            add_quarters(s, s.terms, i, as_int(1))
            clear(s.terms, table[slot])
            clear(s.terms, i)
    for i in range(s.tally[TERMS]):
        if weight(s.terms, i):
            copy(s.terms, kept, s.terms, i)
            kept += 1
    s.tally[TERMS] = kept


@lazy_kernel
def sketch_tensor(s: Sum, probes: np.ndarray, point: np.ndarray, images: np.ndarray) -> None:
    """Sets `images[v]` to `T(v, l, r)` for many random pairs, held in the halves of `probes`."""
    row, width = as_int(0), images.shape[1]
    for i in range(s.tally[TERMS]):
        clear(point, row)
        v = first_bit(s.terms, i)
        while v >= 0:
            add(point, row, probes, v)
            v = next_bit(s.terms, i, v)
        for w in range(width):
            point[0, w] &= point[0, width + w]
        v = first_bit(s.terms, i)
        while v >= 0:
            add(images, v, point, row)
            v = next_bit(s.terms, i, v)


@lazy_kernel
def transpose_into(images: np.ndarray, rows: np.ndarray, offset: int) -> None:
    """Marks in `images[v]`, from position `offset` on, the rows that involve variable `v`."""
    for i in range(len(rows)):
        v = first_bit(rows, i)
        while v >= 0:
            flip(images, v, offset + i)
            v = next_bit(rows, i, v)


@lazy_kernel
def find_kernel(
    images: np.ndarray, among: np.ndarray, owner: np.ndarray, sums: np.ndarray, found: np.ndarray
) -> int:
    """Writes to `found` a basis of the sums of variables in `among[0]` whose images cancel.

    The highest variable of each is in no other. `owner` is all -1, and `sums` all zero.
    """
    count, row = 0, as_int(0)
    v = next_bit(among, row, row)
    while v >= 0:
        flip(sums, v, v)
        lead = first_bit(images, v)
        while lead >= 0 and owner[lead] >= 0:
            add(images, v, images, owner[lead])
            add(sums, v, sums, owner[lead])
            lead = next_bit(images, v, lead)
        if lead >= 0:
            owner[lead] = v
        else:
            copy(found, count, sums, v)
            count += 1
        v = next_bit(among, row, v)
    return count


@lazy_kernel
def hide_from_terms(
    s: Sum, directions: np.ndarray, moments: np.ndarray, counts: np.ndarray, seen: np.ndarray
) -> None:
    """Rule *radical*: adds a variable `p` of each radical direction to the terms `a` that see it.

    Since `[a] = [a'] + y_p - 2·[a']·y_p` for `a' = a + p`, and `Σ a' a'ᵀ = 0`, the change is
    Clifford. `moments` and `counts` are zero scratch.
    """
    for k in range(len(directions)):
        p, size = last_bit(directions, k), 0
        for i in range(s.tally[TERMS]):
            if overlap(s.terms, i, directions, k) & 1:
                seen[size], size = i, size + 1
                flip(s.terms, i, p)
                v = first_bit(s.terms, i)
                while v >= 0:
                    add(moments, v, s.terms, i)
                    counts[v] += 1
                    v = next_bit(s.terms, i, v)
        exact = size & 1 == 0
        for v in range(len(counts) if size else 0):
            if counts[v] and weight(moments, v):
                exact = False
                clear(moments, v)
        for v in range(len(counts) if size else 0):
            if exact and counts[v] & 2:
                flip(s.edges, v, p)
                flip(s.edges, p, v)
                s.linear[p] ^= 2 * (v == p)
            counts[v] = 0
        if exact:
            s.linear[p] = (s.linear[p] + size // 2) & 3
        else:
            for i in range(size):
                flip(s.terms, seen[i], p)


@subkernel
def _derivative(s: Sum, directions: np.ndarray, k: int, out: np.ndarray, row: int) -> int:
    """Moving along a direction that no term sees adds `2q + 4·b(y)`. Writes `b`, returns `q`."""
    clear(out, row)
    quarters = 0
    v = first_bit(directions, k)
    while v >= 0:
        add(out, row, s.edges, v)
        if s.linear[v] & 1:
            flip(out, row, v)
        quarters += s.linear[v] + overlap(s.edges, v, directions, k)
        v = next_bit(directions, k, v)
    return quarters & 3


@lazy_kernel
def derivatives(s: Sum, directions: np.ndarray, out: np.ndarray, quarters: np.ndarray) -> None:
    for k in range(len(directions)):
        quarters[k] = _derivative(s, directions, k, out, k)


@subkernel
def _keep_within(s: Sum, directions: np.ndarray, start: int) -> None:
    """Imposes the row CONSTRAINT. One direction that would leave it is spent on the others."""
    row, spent = as_int(CONSTRAINT), -1
    for k in range(start, len(directions)):
        if overlap(directions, k, s.rows, row) & 1:
            if spent < 0:
                spent = k
            else:
                add(directions, k, directions, spent)
    if spent >= 0:
        clear(directions, spent)
    gone = constrain(s)
    for k in range(start, len(directions)):
        if gone >= 0 and get(directions, k, gone):
            flip(directions, k, gone)


@lazy_kernel
def sum_out(s: Sum, directions: np.ndarray, slope: np.ndarray) -> None:
    """Rule *gauss sum*: sums along directions that no wire and no term sees."""
    row, zero = as_int(CONSTRAINT), as_int(0)
    for k in range(len(directions)):
        p = last_bit(directions, k)
        if p < 0:
            continue
        quarters = _derivative(s, directions, k, slope, zero)
        if get(slope, zero, p):
            flip(slope, zero, p)
        for other in range(k + 1, len(directions)):
            if get(directions, other, p):
                add(directions, other, directions, k)
        clear(s.rows, row)
        flip(s.rows, row, p)
        constrain(s)
        if quarters & 1:  # 1 ± i·(-1)^b = √2 · ω^±1 · (∓i)^b
            s.tally[SCALE] += 1
            s.tally[EIGHTHS] += 2 - quarters
            add_quarters(s, slope, zero, 4 - quarters)
        else:
            s.tally[SCALE] += 2
            copy(s.rows, row, slope, zero)
            s.rows[row, 0] ^= np.uint64(quarters >> 1)
            _keep_within(s, directions, k + 1)


@lazy_kernel
def fix_retired(s: Sum) -> None:
    """Rule *one branch*: keeps one branch of the retired values, and forgets them."""
    row = as_int(CONSTRAINT)
    for i in range(s.tally[RETIRED]):
        if next_bit(s.retired, i, as_int(0)) >= 0:
            copy(s.rows, row, s.retired, i)
            constrain(s)
    s.tally[RETIRED] = 0
