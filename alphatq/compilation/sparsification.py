"""Among the decompositions of one T-count, moves to one whose parities are light.

Points that pair up as `u` and `u + k` are a phase controlled by `k`. Their tensor depends only on
the number of pairs and on the matrix `Σ u uᵀ`, so any factorisation of that matrix will do. A walk
leaves a random one, which is dense. Sparse elimination finds one that is not.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from alphatq.tensors import Decomposition, gf2
from alphatq.tensors.decomposition import points_of

_LEAST_PAIRS = 4
"""Fewer have no other factorisation."""
_MOST_POINTS, _DIRECTIONS, _ROUNDS = 3000, 40, 2


def _factorised(vectors: Collection[int]) -> list[int]:
    """As many vectors or an even number fewer, with the same `Σ u uᵀ` (Lempel, 1975)."""
    rows, squares, wedges = defaultdict[int, int](int), list[int](), list[tuple[int, int]]()

    def add_outer(a: int, b: int) -> None:
        for i in gf2.bits(a):
            rows[i] ^= b

    def size(i: int) -> int:
        return rows[i].bit_count()

    for u in vectors:
        add_outer(u, u)
    while live := sorted(i for i, row in rows.items() if row):
        i = min(live, key=size)
        j = i if rows[i] >> i & 1 else min(gf2.bits(rows[i]), key=size)
        a, b = rows[i], rows[j]
        if b >> j & 1:
            squares.append(b)
            add_outer(b, b)
        else:
            wedges.append((a, b))
            add_outer(a, b)
            add_outer(b, a)
    heap = sorted((u.bit_count(), u) for u in squares or [0])
    for a, b in wedges:  # `u uᵀ + a bᵀ + b aᵀ` is three squares
        _, u = heapq.heappop(heap)
        for v in (u ^ a, u ^ b, u ^ a ^ b):
            heapq.heappush(heap, (v.bit_count(), v))
    return [u for _, u in heap] + [0] * ((len(vectors) - len(heap)) % 2)


def _common_differences(points: list[int], dimension: int) -> Iterator[int]:
    salts = np.random.default_rng(0).integers(2**63, size=dimension).tolist()
    keys = np.array([gf2.combine(salts, point) for point in points], np.int64)
    first, second = np.triu_indices(len(points), 1)
    _, places, counts = np.unique(keys[first] ^ keys[second], return_index=True, return_counts=True)
    for k in np.argsort(-counts, kind="stable")[:_DIRECTIONS]:
        if counts[k] >= _LEAST_PAIRS:
            yield points[first[places[k]]] ^ points[second[places[k]]]


def _load(points: set[int]) -> tuple[int, int]:
    return len(points), sum(point.bit_count() for point in points)


def _lightest_basis(term: tuple[int, ...]) -> tuple[int, ...]:
    """A gadget's tensor depends only on the span of its factors."""
    return tuple(gf2.independent(sorted(points_of(term), key=int.bit_count)))


def sparsify_parities(terms: Decomposition) -> Decomposition:
    """A decomposition of the same tensor with lighter parities, and no more terms of any kind."""
    if terms.cs or terms.ccz:
        cs, ccz = (tuple(map(_lightest_basis, kind)) for kind in (terms.cs, terms.ccz))
        terms = replace(terms, cs=cs, ccz=ccz)
    if not 4 * _LEAST_PAIRS <= len(terms.t) <= _MOST_POINTS:
        return terms
    points = {0, *terms.t}
    for _ in range(_ROUNDS):
        before = points
        for k in _common_differences(sorted(points), terms.dimension):
            halves, other = (
                [u for u in sorted(points) if u ^ k in points and not u & k & -k],
                set[int](),
            )
            for u in halves + _factorised(halves):
                other ^= {u, u ^ k}
            points = min(points, points ^ other | {0}, key=_load)
        if points is before:
            break
    return replace(terms, t=tuple(sorted(points - {0})))
