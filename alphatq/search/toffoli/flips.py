"""A random walk on Toffoli schemes. A term is a 3-dimensional subspace, with seven points.

Each move keeps the tensor because `∧` is linear in each factor (arXiv 2602.15285):

| Move | Needs | Is |
|---|---|---|
| flip | a shared point | `z∧a∧b + z∧c∧d = z∧(a+c)∧b + z∧c∧(b+d)` |
| merge | a shared plane | `y∧z∧a + y∧z∧b = y∧z∧(a+b)` |
| split | nothing | `a∧b∧c = x∧b∧c + (a+x)∧b∧c`, to reach schemes that flips cannot |
"""

from typing import NamedTuple

import numpy as np

from alphatq.tensors import Decomposition, gf2
from alphatq.tensors.kernels import as_int, kernel, subkernel
from alphatq.tensors.random_words import random_below, random_stream
from alphatq.tensors.words import ONE, ZERO, add, copy, equal

_HEADROOM = 3
"""How many terms the walk may have above its best."""
_WORK_PER_TRY, _WORK_PER_FLIP = 15, 250


class _Scheme(NamedTuple):
    """Slot `8·term + s` is the sum of the term's factors that the bits of `s` select."""

    points: np.ndarray
    """uint64[slots, 1 + words]: a linear hash of the point, then the point."""
    factors: np.ndarray
    """uint64[5, 1 + words]: the factors of the terms that a move is making, in the same form."""
    heads: np.ndarray
    """int64[a power of two]: the first slot in each bucket of a hash table of points, or -1."""
    links: np.ndarray
    """int64[slots]: the next slot in the same bucket, or -1."""
    pending: np.ndarray
    """bool[most terms]: whether the term has changed, and may now share a plane with another."""
    size: np.ndarray
    """int64[1]: the number of terms."""
    rng: np.ndarray
    """uint64[1]: the state of `random_word`."""


@subkernel
def _bucket(s: _Scheme, slot: int) -> int:
    return as_int(s.points[slot, 0] >> ONE) & len(s.heads) - 1


@subkernel
def _unlink(s: _Scheme, term: int) -> None:
    for slot in range(8 * term + 1, 8 * term + 8):
        bucket = _bucket(s, slot)
        other = s.heads[bucket]
        if other == slot:
            s.heads[bucket] = s.links[slot]
        else:
            while s.links[other] != slot:
                other = s.links[other]
            s.links[other] = s.links[slot]


@subkernel
def _place(s: _Scheme, term: int, rows: np.ndarray, a: int, b: int, c: int) -> None:
    """Makes an unlinked term the span of the points in three rows."""
    base = 8 * term
    for w in range(s.points.shape[1]):
        x, y, z = rows[a, w], rows[b, w], rows[c, w]
        s.points[base + 1, w], s.points[base + 2, w], s.points[base + 3, w] = x, y, x ^ y
        s.points[base + 4, w], s.points[base + 5, w] = z, x ^ z
        s.points[base + 6, w], s.points[base + 7, w] = y ^ z, x ^ y ^ z
    for slot in range(base + 1, base + 8):
        bucket = _bucket(s, slot)
        s.links[slot], s.heads[bucket] = s.heads[bucket], slot
    s.pending[term] = True


@subkernel
def _remove(s: _Scheme, term: int) -> None:
    last = s.size[0] - 1
    _unlink(s, term)
    if term != last:
        _unlink(s, last)
        _place(s, term, s.points, 8 * last + 1, 8 * last + 2, 8 * last + 4)
    s.pending[last], s.size[0] = False, last


@subkernel
def _outside(s: _Scheme, u: int, v: int) -> int:
    """A random selection outside the span of the selections `u` and `v`."""
    while True:
        w = 1 + random_below(s.rng, as_int(7))
        if w != u and w != v and w != u ^ v:
            return w


@subkernel
def _merge(s: _Scheme, term: int) -> bool:
    """Merges the term with one that shares a plane with it, if there is one."""
    row = as_int(0)
    for u in (1, 2, 3):  # every plane meets the plane of the first two factors
        slot = s.heads[_bucket(s, 8 * term + u)]
        while slot >= 0:
            other = slot >> 3
            if other != term and s.points[slot, 0] == s.points[8 * term + u, 0]:
                for v in range(1, 8):
                    for t in range(1, 8):
                        same = s.points[8 * term + v, 0] == s.points[8 * other + t, 0]
                        if same and v != u:
                            copy(s.factors, row, s.points, slot)
                            copy(s.factors, row + 1, s.points, 8 * term + v)
                            copy(s.factors, row + 2, s.points, 8 * term + _outside(s, u, v))
                            add(
                                s.factors,
                                row + 2,
                                s.points,
                                8 * other + _outside(s, slot & 7, t),
                            )
                            _remove(s, max(term, other))
                            _remove(s, min(term, other))
                            _append(s)
                            return True
            slot = s.links[slot]
    return False


@subkernel
def _append(s: _Scheme) -> None:
    """Adds the span of the first three `factors` as a term, unless they are dependent."""
    a, b, c, row = s.factors[0, 0], s.factors[1, 0], s.factors[2, 0], as_int(0)
    if a != ZERO and b != ZERO and a != b and c != ZERO and c != a and c != b and c != a ^ b:
        _place(s, s.size[0], s.factors, row, row + 1, row + 2)
        s.size[0] += 1


@subkernel
def _settle(s: _Scheme) -> None:
    term = 0
    while term < s.size[0]:
        changed, s.pending[term] = s.pending[term], False
        term = 0 if changed and _merge(s, term) else term + 1


@subkernel
def _flip(s: _Scheme, first: int, second: int) -> None:
    """The two slots hold the same point, in terms that share no plane."""
    z = as_int(0)
    copy(s.factors, z, s.points, first)
    for k, slot in enumerate((first, second)):
        u = _outside(s, slot & 7, as_int(0))
        copy(s.factors, z + 1 + 2 * k, s.points, slot & ~7 | u)
        copy(s.factors, z + 2 + 2 * k, s.points, slot & ~7 | _outside(s, slot & 7, u))
        _unlink(s, slot >> 3)
    add(s.factors, z + 1, s.factors, z + 3)
    add(s.factors, z + 4, s.factors, z + 2)
    _place(s, first >> 3, s.factors, z, z + 1, z + 2)
    _place(s, second >> 3, s.factors, z, z + 3, z + 4)
    if _merge(s, first >> 3) or _merge(s, second >> 3):
        _settle(s)


@subkernel
def _twin(s: _Scheme, slot: int) -> int:
    """A random other slot with the same point, or -1."""
    twin, seen, other = -1, 0, s.heads[_bucket(s, slot)]
    while other >= 0:
        if other != slot and equal(s.points, other, s.points, slot):
            seen += 1
            twin = other if seen == 1 or random_below(s.rng, seen) == 0 else twin
        other = s.links[other]
    return twin


@subkernel
def _random_slot(s: _Scheme) -> int:
    return 8 * random_below(s.rng, s.size[0]) + 1 + random_below(s.rng, as_int(7))


@subkernel
def _split(s: _Scheme) -> None:
    """Splits at a point `x` of another term, and flips there so that it is not merged back."""
    slot, other, row = _random_slot(s), _random_slot(s), as_int(0)
    term, u = slot >> 3, _outside(s, slot & 7, as_int(0))
    for v in range(1, 8):
        for t in range(1, 8):
            if s.points[8 * term + v, 0] == s.points[other & ~7 | t, 0]:
                return
    copy(s.factors, row, s.points, other)
    copy(s.factors, row + 1, s.points, 8 * term + u)
    copy(s.factors, row + 2, s.points, 8 * term + _outside(s, slot & 7, u))
    new = s.size[0]
    _append(s)
    add(s.factors, row, s.points, slot)
    _unlink(s, term)
    _place(s, term, s.factors, row, row + 1, row + 2)
    _flip(s, 8 * new + 1, other)
    _settle(s)


@kernel
def _walk(
    s: _Scheme, best: np.ndarray, stop: np.ndarray, terms: int, goal: int, work: int, patience: int
) -> tuple[int, int]:
    """`best` holds three rows for each term: the start, and then the last of the best schemes."""
    row = as_int(0)
    for term in range(terms):
        for k in range(3):
            copy(s.factors, row + k, best, 3 * term + k)
        _append(s)
    _settle(s)
    least, done, since = terms + 1, 0, 0
    while True:
        finished = done >= work or stop[0] != 0
        if s.size[0] < least or (s.size[0] == least and (finished or since >= patience)):
            least = s.size[0]
            for k in range(3 * least):
                copy(best, k, s.points, 8 * (k // 3) + (1 << k % 3))
        if finished or least <= max(goal, 1):
            return least, done
        if since >= patience:
            since = 0
            if s.size[0] < least + _HEADROOM - 1:
                _split(s)
        slot = _random_slot(s)
        twin = _twin(s, slot)
        if twin >= 0:
            _flip(s, slot, twin)
        done += _WORK_PER_TRY + _WORK_PER_FLIP * (twin >= 0)
        since += 1


def flip_walk(
    scheme: Decomposition, goal: int, work: int, seed: int, stop: np.ndarray, patience: int
) -> tuple[Decomposition, int]:
    """The last of the shortest schemes met, and the work done. T and CS terms ride along.

    A term is split after each `patience` attempts to flip.
    """
    d, terms = scheme.dimension, len(scheme.ccz)
    if terms <= max(goal, 1):
        return scheme, 0
    salts = np.random.default_rng(seed % 2**64).integers(2**64, size=d, dtype=np.uint64).tolist()
    factors = [f << 64 | gf2.combine(salts, f) for term in scheme.ccz for f in term]
    best, capacity = gf2.to_words(factors, 64 + d), terms + _HEADROOM
    state = _Scheme(
        points=np.zeros((8 * capacity, best.shape[1]), np.uint64),
        factors=np.zeros((5, best.shape[1]), np.uint64),
        heads=np.full(32 << capacity.bit_length(), -1, np.int64),
        links=np.zeros(8 * capacity, np.int64),
        pending=np.zeros(capacity, np.bool_),
        size=np.zeros(1, np.int64),
        rng=random_stream(seed),
    )
    least, done = _walk(state, best, stop, terms, goal, work, patience)
    rows = gf2.from_words(best[: 3 * least, 1:])
    ccz = tuple(tuple(rows[k : k + 3]) for k in range(0, len(rows), 3))
    return Decomposition(d, scheme.t, scheme.cs, ccz), done
