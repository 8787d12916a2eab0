"""The state of a Toffoli walk. A term is a 3-dimensional subspace, with seven points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alphatq.tensors import Decomposition, gf2
from alphatq.tensors.bitpack import ONE, ZERO, copy, equal
from alphatq.tensors.kernels import as_int, subkernel
from alphatq.tensors.random_words import random_below, random_stream


class Scheme(NamedTuple):
    """Slot `8·term + s` is the sum of the term's factors that the bits of `s` select."""

    points: np.ndarray
    """uint64[slots, width]: a linear hash of the point, any further hashes, then the point."""
    factors: np.ndarray
    """uint64[5, width]: the factors of the terms that a move is making, in the same form."""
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


def hashed_factors(scheme: Decomposition, seed: int, *salts: Sequence[int]) -> np.ndarray:
    """uint64[3·terms, width]: the CCZ terms' factors as rows. `salts` give the further hashes."""
    own = np.random.default_rng(seed % 2**64).integers(
        2**64, size=scheme.dimension, dtype=np.uint64
    )
    rows = factors = [factor for term in scheme.ccz for factor in term]
    for words in (*reversed(salts), own.tolist()):
        rows = [row << 64 | gf2.combine(words, f) for row, f in zip(rows, factors, strict=True)]
    return gf2.to_words(rows, 64 * (1 + len(salts)) + scheme.dimension)


def terms_of(factors: np.ndarray) -> tuple[tuple[int, ...], ...]:
    """From three rows for each term, without their hashes."""
    rows = gf2.from_words(factors)
    return tuple(tuple(rows[k : k + 3]) for k in range(0, len(rows), 3))


def empty_scheme(capacity: int, width: int, seed: int) -> Scheme:
    return Scheme(
        points=np.zeros((8 * capacity, width), np.uint64),
        factors=np.zeros((5, width), np.uint64),
        heads=np.full(32 << capacity.bit_length(), -1, np.int64),
        links=np.zeros(8 * capacity, np.int64),
        pending=np.zeros(capacity, np.bool_),
        size=np.zeros(1, np.int64),
        rng=random_stream(seed),
    )


@subkernel
def bucket_of(s: Scheme, slot: int) -> int:
    return as_int(s.points[slot, 0] >> ONE) & len(s.heads) - 1


@subkernel
def unlink(s: Scheme, term: int) -> None:
    for slot in range(8 * term + 1, 8 * term + 8):
        bucket = bucket_of(s, slot)
        other = s.heads[bucket]
        if other == slot:
            s.heads[bucket] = s.links[slot]
        else:
            while s.links[other] != slot:
                other = s.links[other]
            s.links[other] = s.links[slot]


@subkernel
def place(s: Scheme, term: int, rows: np.ndarray, a: int, b: int, c: int) -> None:
    """Makes an unlinked term the span of the points in three rows."""
    base = 8 * term
    for w in range(s.points.shape[1]):
        x, y, z = rows[a, w], rows[b, w], rows[c, w]
        s.points[base + 1, w], s.points[base + 2, w], s.points[base + 3, w] = x, y, x ^ y
        s.points[base + 4, w], s.points[base + 5, w] = z, x ^ z
        s.points[base + 6, w], s.points[base + 7, w] = y ^ z, x ^ y ^ z
    for slot in range(base + 1, base + 8):
        bucket = bucket_of(s, slot)
        s.links[slot], s.heads[bucket] = s.heads[bucket], slot
    s.pending[term] = True


@subkernel
def remove(s: Scheme, term: int) -> None:
    last = s.size[0] - 1
    unlink(s, term)
    if term != last:
        unlink(s, last)
        place(s, term, s.points, 8 * last + 1, 8 * last + 2, 8 * last + 4)
    s.pending[last], s.size[0] = False, last


@subkernel
def outside(s: Scheme, u: int, v: int) -> int:
    """A random selection outside the span of the selections `u` and `v`."""
    while True:
        w = 1 + random_below(s.rng, as_int(7))
        if w != u and w != v and w != u ^ v:
            return w


@subkernel
def is_independent(s: Scheme) -> bool:
    """Whether the first three `factors` are. Otherwise their term is zero."""
    a, b, c = s.factors[0, 0], s.factors[1, 0], s.factors[2, 0]
    return a != ZERO and b != ZERO and a != b and c != ZERO and c != a and c != b and c != a ^ b


@subkernel
def append(s: Scheme) -> None:
    """Adds the span of the first three `factors` as a term, unless that is zero."""
    row = as_int(0)
    if is_independent(s):
        place(s, s.size[0], s.factors, row, row + 1, row + 2)
        s.size[0] += 1


@subkernel
def twin_of(s: Scheme, slot: int) -> int:
    """A random other slot with the same point, or -1."""
    twin, seen, other = -1, 0, s.heads[bucket_of(s, slot)]
    while other >= 0:
        if other != slot and equal(s.points, other, s.points, slot):
            seen += 1
            twin = other if seen == 1 or random_below(s.rng, seen) == 0 else twin
        other = s.links[other]
    return twin


@subkernel
def random_slot(s: Scheme) -> int:
    return 8 * random_below(s.rng, s.size[0]) + 1 + random_below(s.rng, as_int(7))


@subkernel
def load(s: Scheme, factors: np.ndarray, terms: int) -> None:
    """Appends terms from three rows each."""
    for term in range(terms):
        for k in range(3):
            copy(s.factors, k, factors, 3 * term + k)
        append(s)


@subkernel
def save(s: Scheme, factors: np.ndarray) -> None:
    for k in range(3 * s.size[0]):
        copy(factors, k, s.points, 8 * (k // 3) + (1 << k % 3))
