"""The move that leaves a local minimum, by making the set larger.

Invariant: the 16 points of an affine 4-flat have the zero tensor, since a polynomial of degree 3
sums to zero over them. They are the lightest words of the Reed-Muller code of `exact.py`.
"""

from typing import NamedTuple

import numpy as np

from alphatq.search.waring.point_set import (
    SIZE,
    WORK,
    PointSet,
    count_pairs,
    find,
    toggle,
)
from alphatq.tensors.bitpack import (
    add,
    copy,
    overlap,
)
from alphatq.tensors.kernels import as_int, subkernel
from alphatq.tensors.random_words import random_below

_FLATS_PER_PLANE = 8
"""Finding a plane takes longer than trying a flat through it."""


class Flat(NamedTuple):
    """An affine 4-flat is given by five corners. `W` is the number of words in a point."""

    trial: np.ndarray
    """int64[5]: the numbers of the corners that are being tried."""
    chosen: np.ndarray
    """int64[5]: those of the best flat so far."""
    corners: np.ndarray
    """uint64[5, W]: the chosen corners themselves, whose numbers change as the flat is added."""
    point: np.ndarray
    """uint64[1, W]: the point of the flat that is being added."""


def new_flat(width: int) -> Flat:
    numbers = np.zeros(5, np.int64)
    corners = np.zeros((5, width), np.uint64)
    return Flat(numbers, numbers.copy(), corners, corners[:1].copy())


@subkernel
def _flat_key(s: PointSet, corners: np.ndarray, subset: int) -> np.uint64:
    key = s.keys[corners[0]]
    for k in range(4):
        if subset >> k & 1:
            key ^= s.keys[corners[0]] ^ s.keys[corners[k + 1]]
    return key


@subkernel
def _find_plane(s: PointSet, corners: np.ndarray) -> None:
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


@subkernel
def _point_near(s: PointSet, i: int) -> int:
    """A random point, if possible one that shares a basis vector with point `i`."""
    j = i
    for _ in range(s.tally[SIZE]):
        j = random_below(s.rng, s.tally[SIZE])
        if j != i and overlap(s.local, i, s.local, j):
            break
    return j


@subkernel
def kick(s: PointSet, tries: int, f: Flat) -> None:
    """Adds the 16 points of an affine 4-flat.

    Of `tries` flats through a plane and two more points of the set, it takes the one that holds
    most. That adds at most four points, and unlike a flat through five it is seldom just undone.
    """
    most, trial, chosen = 0, f.trial, f.chosen
    for attempt in range(tries):
        if attempt % _FLATS_PER_PLANE == 0:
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
    only = as_int(0)
    for k in range(5 if most else 0):
        copy(f.corners, k, s.points, chosen[k])
    for subset in range(16 if most else 0):
        copy(f.point, only, f.corners, only)
        for k in range(4):
            if subset >> k & 1:
                add(f.point, only, f.corners, only)
                add(f.point, only, f.corners, k + 1)
        toggle(s, f.point)
    s.tally[WORK] += 150 * tries
