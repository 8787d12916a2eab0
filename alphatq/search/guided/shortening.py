"""The move that takes a term away, wherever the terms through one point are dependent.

Invariant: write each term through `z` as `z∧v∧u`. If the `v` of some of them sum to 0 or `z`, then
the last, `z∧v₀∧u₀`, is `Σ z∧v∧u₀` over the others, and each of those becomes `z∧v∧(u + u₀)`. For
two terms this is the merge of `toffoli/flips.py`.
"""

from typing import NamedTuple

import numpy as np

from alphatq.search.toffoli.scheme import (
    Scheme,
    bucket_of,
    is_independent,
    outside,
    place,
    remove,
    unlink,
)
from alphatq.tensors.bitpack import ZERO, add, copy
from alphatq.tensors.kernels import as_int, subkernel

_MOST_HOLDERS = 12
"""Points are compared by their hashes, and 25 of those seem dependent once in 2^39 tests."""


class Holders(NamedTuple):
    """The terms through the point in hand, and an elimination on their factors."""

    slots: np.ndarray
    """int64[_MOST_HOLDERS]: the slot at which each has the point."""
    spent: np.ndarray
    """int64[_MOST_HOLDERS]: each one's term if it is to go, and otherwise -1."""
    echelon: np.ndarray
    """uint64[2·_MOST_HOLDERS + 1]: hashes, each zero at the lowest bits of those before it."""
    sums: np.ndarray
    """int64[2·_MOST_HOLDERS + 1]: bits `2k` and `2k + 1` select holder `k`'s part of each."""


def new_holders() -> Holders:
    slots, rows = np.zeros(_MOST_HOLDERS, np.int64), 2 * _MOST_HOLDERS + 1
    return Holders(slots, slots.copy(), np.zeros(rows, np.uint64), np.zeros(rows, np.int64))


@subkernel
def across(slot: int, choice: int) -> int:
    """The slots for `choice` 1, 2 and 3 are a plane of the term that lacks the slot's point."""
    if slot & 1:
        return slot & ~7 | choice << 1
    return slot & ~7 | (choice & 1 | (choice & 2) << 1 if slot & 2 else choice)


@subkernel
def _dependency(s: Scheme, h: Holders, count: int) -> int:
    """A non-zero entry of `sums` whose points sum to 0 or `z`, or else 0."""
    h.echelon[0], h.sums[0] = s.points[h.slots[0], 0], 0
    for k in range(2 * count):
        key, chosen = s.points[across(h.slots[k >> 1], 1 + (k & 1)), 0], 1 << k
        for row in range(k + 1):
            pivot = h.echelon[row]
            hit = key & pivot & ZERO - pivot != ZERO
            key, chosen = key ^ (pivot if hit else ZERO), chosen ^ (h.sums[row] if hit else 0)
        if key == ZERO:
            return chosen
        h.echelon[k + 1], h.sums[k + 1] = key, chosen
    return 0


@subkernel
def shorten(s: Scheme, h: Holders, slot: int) -> bool:
    """Takes away one of the terms through the slot's point, if that can be done."""
    count, other = 0, s.heads[bucket_of(s, slot)]
    while other >= 0 and count < _MOST_HOLDERS:
        h.slots[count] = other
        count += s.points[other, 0] == s.points[slot, 0]
        other = s.links[other]
    chosen = _dependency(s, h, count) if count > 1 else 0
    if not chosen:
        return False
    z, v, u, last_u, gone = as_int(0), as_int(1), as_int(2), as_int(3), -1
    copy(s.factors, z, s.points, slot)
    for k in range(count):
        held, part = h.slots[k], across(h.slots[k], chosen >> 2 * k & 3)
        h.spent[k] = -1
        if not part & 7:
            continue
        copy(s.factors, u, s.points, held & ~7 | outside(s, held & 7, part & 7))
        if gone < 0:
            copy(s.factors, last_u, s.factors, u)
            gone = h.spent[k] = held >> 3
            continue
        copy(s.factors, v, s.points, part)
        add(s.factors, u, s.factors, last_u)
        if is_independent(s):
            unlink(s, held >> 3)
            place(s, held >> 3, s.factors, z, v, u)
        else:
            h.spent[k] = held >> 3
    for term in range(s.size[0] - 1, -1, -1):  # from the last, since a removal moves the last term
        for k in range(count):
            if h.spent[k] == term:
                remove(s, term)
    return True
