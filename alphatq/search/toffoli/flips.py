"""The unguided walk on Toffoli schemes, which takes every flip that it finds.

Each move keeps the tensor because `∧` is linear in each factor (arXiv 2602.15285):

| Move | Needs | Is |
|---|---|---|
| flip | a shared point | `z∧a∧b + z∧c∧d = z∧(a+c)∧b + z∧c∧(b+d)` |
| merge | a shared plane | `y∧z∧a + y∧z∧b = y∧z∧(a+b)` |
| split | nothing | `a∧b∧c = x∧b∧c + (a+x)∧b∧c`, to reach schemes that flips cannot |
"""

import numpy as np

from alphatq.search.toffoli.scheme import (
    Scheme,
    append,
    bucket_of,
    empty_scheme,
    hashed_factors,
    load,
    outside,
    place,
    random_slot,
    remove,
    save,
    terms_of,
    twin_of,
    unlink,
)
from alphatq.tensors import Decomposition
from alphatq.tensors.bitpack import add, copy
from alphatq.tensors.kernels import as_int, kernel, subkernel

_HEADROOM = 3
"""How many terms the walk may have above its best."""
_WORK_PER_TRY, _WORK_PER_FLIP = 15, 250


@subkernel
def _merge(s: Scheme, term: int) -> bool:
    """Merges the term with one that shares a plane with it, if there is one."""
    row = as_int(0)
    for u in (1, 2, 3):  # every plane meets the plane of the first two factors
        slot = s.heads[bucket_of(s, 8 * term + u)]
        while slot >= 0:
            other = slot >> 3
            if other != term and s.points[slot, 0] == s.points[8 * term + u, 0]:
                for v in range(1, 8):
                    for t in range(1, 8):
                        same = s.points[8 * term + v, 0] == s.points[8 * other + t, 0]
                        if same and v != u:
                            copy(s.factors, row, s.points, slot)
                            copy(s.factors, row + 1, s.points, 8 * term + v)
                            copy(s.factors, row + 2, s.points, 8 * term + outside(s, u, v))
                            add(
                                s.factors,
                                row + 2,
                                s.points,
                                8 * other + outside(s, slot & 7, t),
                            )
                            remove(s, max(term, other))
                            remove(s, min(term, other))
                            append(s)
                            return True
            slot = s.links[slot]
    return False


@subkernel
def _settle(s: Scheme) -> None:
    term = 0
    while term < s.size[0]:
        changed, s.pending[term] = s.pending[term], False
        term = 0 if changed and _merge(s, term) else term + 1


@subkernel
def _flip(s: Scheme, first: int, second: int) -> None:
    """The two slots hold the same point, in terms that share no plane."""
    z = as_int(0)
    copy(s.factors, z, s.points, first)
    for k, slot in enumerate((first, second)):
        u = outside(s, slot & 7, as_int(0))
        copy(s.factors, z + 1 + 2 * k, s.points, slot & ~7 | u)
        copy(s.factors, z + 2 + 2 * k, s.points, slot & ~7 | outside(s, slot & 7, u))
        unlink(s, slot >> 3)
    add(s.factors, z + 1, s.factors, z + 3)
    add(s.factors, z + 4, s.factors, z + 2)
    place(s, first >> 3, s.factors, z, z + 1, z + 2)
    place(s, second >> 3, s.factors, z, z + 3, z + 4)
    if _merge(s, first >> 3) or _merge(s, second >> 3):
        _settle(s)


@subkernel
def _split(s: Scheme) -> None:
    """Splits at a point `x` of another term, and flips there so that it is not merged back."""
    slot, other, row = random_slot(s), random_slot(s), as_int(0)
    term, u = slot >> 3, outside(s, slot & 7, as_int(0))
    for v in range(1, 8):
        for t in range(1, 8):
            if s.points[8 * term + v, 0] == s.points[other & ~7 | t, 0]:
                return
    copy(s.factors, row, s.points, other)
    copy(s.factors, row + 1, s.points, 8 * term + u)
    copy(s.factors, row + 2, s.points, 8 * term + outside(s, slot & 7, u))
    new = s.size[0]
    append(s)
    add(s.factors, row, s.points, slot)
    unlink(s, term)
    place(s, term, s.factors, row, row + 1, row + 2)
    _flip(s, 8 * new + 1, other)
    _settle(s)


@kernel
def _walk(
    s: Scheme, best: np.ndarray, stop: np.ndarray, terms: int, goal: int, work: int, patience: int
) -> tuple[int, int]:
    """`best` holds three rows for each term: the start, and then the last of the best schemes."""
    load(s, best, terms)
    _settle(s)
    least, done, since = terms + 1, 0, 0
    while True:
        finished = done >= work or stop[0] != 0
        if s.size[0] < least or (s.size[0] == least and (finished or since >= patience)):
            least = s.size[0]
            save(s, best)
        if finished or least <= max(goal, 1):
            return least, done
        if since >= patience:
            since = 0
            if s.size[0] < least + _HEADROOM - 1:
                _split(s)
        slot = random_slot(s)
        twin = twin_of(s, slot)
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
    best = hashed_factors(scheme, seed)
    state = empty_scheme(terms + _HEADROOM, best.shape[1], seed)
    least, done = _walk(state, best, stop, terms, goal, work, patience)
    return Decomposition(d, scheme.t, scheme.cs, terms_of(best[: 3 * least, 1:])), done
