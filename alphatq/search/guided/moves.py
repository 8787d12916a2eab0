"""The guided walk's kernel. Its flips and splits are those of `toffoli/flips.py`."""

from typing import Any, NamedTuple

import numpy as np

from alphatq.search.guided.energy import HEADROOM, SHARED, SPLIT_INTERVAL, shape_energy
from alphatq.search.guided.shortening import Holders, across, shorten
from alphatq.search.toffoli.scheme import (
    Scheme,
    append,
    bucket_of,
    load,
    place,
    random_slot,
    save,
    twin_of,
    unlink,
)
from alphatq.tensors.bitpack import ONE, add, copy
from alphatq.tensors.kernels import as_int, kernel, subkernel
from alphatq.tensors.random_words import random_below, random_word

LEAST, LISTED, TRIES, FLIPS, WORK = range(5)
"""The entries of `Course.tally`."""
_WORK_PER_TRY, _WORK_PER_FLIP, _WORK_PER_SPLIT, _WORK_PER_RESTORED_TERM = 90, 550, 2500, 200
_SPLITS_COMPARED = 32
"""About one in sixteen random splits keeps the sides apart."""
_MOST_SHARED_GAINED = 2
"""A flip is dropped, before its points are looked up, if this many shared ones cannot save it."""
_THRESHOLDS = -np.log((np.arange(4096) + 0.5) / 4096)
"""Quantiles of the exponential distribution. A random one is above `ΔE` with chance `exp(-ΔE)`."""


class Course(NamedTuple):
    """What a guided walk keeps beside its scheme."""

    best: np.ndarray
    """uint64[3·most terms, width]: the factors of the last of the shortest schemes."""
    shapes: np.ndarray
    """float64[most terms]: each term's `shape_energy`."""
    candidates: np.ndarray
    """int64[slots]: the first `tally[LISTED]` include every slot whose point another term has."""
    is_listed: np.ndarray
    """bool[slots]: whether the slot is among those."""
    tally: np.ndarray
    """int64[5]: the terms in `best`, the candidates, and this burst's tries, flips and work."""


@subkernel
def _shape(s: Scheme, weights: np.ndarray, term: int) -> float:
    """Slot 0 of a term always holds the zero point."""
    return shape_energy(weights, s.points, 8 * term + 1, 8 * term + 2, 8 * term + 4, 8 * term)


@subkernel
def _list(c: Course, slot: int) -> None:
    if not c.is_listed[slot]:
        c.is_listed[slot], c.candidates[c.tally[LISTED]] = True, slot
        c.tally[LISTED] += 1


@subkernel
def _review(s: Scheme, c: Course, h: Holders, weights: np.ndarray, term: int, same: Any) -> bool:
    """Takes in a changed term. Tells whether that shortened the scheme, which moves other terms.

    The terms through the point whose hash is `same` are known to be independent.
    """
    s.pending[term], c.shapes[term] = False, _shape(s, weights, term)
    for slot in range(8 * term + 1, 8 * term + 8):
        head = s.heads[bucket_of(s, slot)]
        if s.links[head] >= 0:
            while head >= 0:
                _list(c, head)
                head = s.links[head]
            if s.points[slot, 0] != same and shorten(s, h, slot):
                s.pending[term] = term < s.size[0]
                return True
    return False


@subkernel
def _settle(s: Scheme, c: Course, h: Holders, weights: np.ndarray) -> None:
    term = 0
    while term < s.size[0]:
        shorter = s.pending[term] and _review(s, c, h, weights, term, s.points[0, 0])
        term = 0 if shorter else term + 1


@subkernel
def _shared_energy(s: Scheme, weights: np.ndarray, key: Any, own: int) -> float:
    """The energy of a point that `own` of its holders do not count for."""
    others, slot = -own, s.heads[as_int(key >> ONE) & len(s.heads) - 1]
    while slot >= 0 and others < 4:
        others += s.points[slot, 0] == key
        slot = s.links[slot]
    return weights[SHARED + others - 1] if others else 0.0


@subkernel
def _shared_change(
    s: Scheme, weights: np.ndarray, z: int, kept: int, old: int, added: int
) -> float:
    """When `z∧kept∧old` becomes `z∧kept∧(old + added)`, four of its points change."""
    keys, change = s.points, 0.0
    for offset in (keys[0, 0], keys[z, 0], keys[kept, 0], keys[z, 0] ^ keys[kept, 0]):
        key = keys[old, 0] ^ offset
        change += _shared_energy(s, weights, key ^ keys[added, 0], as_int(0))
        change -= _shared_energy(s, weights, key, as_int(1))
    return change


@subkernel
def _factors_of_flip(first: int, second: int, choice: int) -> tuple[int, int, int, int]:
    """`a, b, c, d` for one of the nine flips `z∧a∧b + z∧c∧d = z∧(a+c)∧b + z∧c∧(b+d)`."""
    i, j = choice % 3, choice // 3
    a, b = across(first, 1 + (i + 1) % 3), across(first, 1 + i)
    return a, b, across(second, 1 + j), across(second, 1 + (j + 1) % 3)


@subkernel
def _shapes_after(s: Scheme, weights: np.ndarray, first: int, second: int, choice: int) -> float:
    a, b, c, d = _factors_of_flip(first, second, choice)
    rows = s.points
    return shape_energy(weights, rows, first, b, a, c) + shape_energy(weights, rows, first, c, d, b)


@subkernel
def _flip(s: Scheme, first: int, second: int, choice: int) -> None:
    z = as_int(0)
    copy(s.factors, z, s.points, first)
    for k, slot in enumerate(_factors_of_flip(first, second, choice)):
        copy(s.factors, 1 + k, s.points, slot)
    add(s.factors, z + 1, s.factors, z + 3)
    add(s.factors, z + 4, s.factors, z + 2)
    unlink(s, first >> 3)
    unlink(s, second >> 3)
    place(s, first >> 3, s.factors, z, z + 1, z + 2)
    place(s, second >> 3, s.factors, z, z + 3, z + 4)


@subkernel
def _threshold(s: Scheme) -> float:
    return _THRESHOLDS[as_int(random_word(s.rng) >> np.uint64(52))]


@subkernel
def _try_flip(s: Scheme, course: Course, h: Holders, weights: np.ndarray, slack: float) -> None:
    place_in_list = random_below(s.rng, course.tally[LISTED])
    first = course.candidates[place_in_list]
    second = twin_of(s, first) if first < 8 * s.size[0] else -1
    if second < 0:
        course.tally[LISTED] -= 1
        course.candidates[place_in_list] = course.candidates[course.tally[LISTED]]
        course.is_listed[first] = False
        return
    choice = random_below(s.rng, as_int(9))
    room = _threshold(s) + course.shapes[first >> 3] + course.shapes[second >> 3]
    room -= _shapes_after(s, weights, first, second, choice)
    if room + slack < 0:
        return
    a, b, c, d = _factors_of_flip(first, second, choice)
    room -= _shared_change(s, weights, first, b, a, c) + _shared_change(s, weights, first, c, d, b)
    if room >= 0:
        z = s.points[first, 0]
        _flip(s, first, second, choice)
        course.tally[FLIPS] += 1
        if _review(s, course, h, weights, first >> 3, z) or _review(
            s, course, h, weights, second >> 3, z
        ):
            _settle(s, course, h, weights)


@subkernel
def _meet(s: Scheme, first: int, second: int) -> bool:
    """Whether two terms have a point in common."""
    met = False
    for u in range(8 * first + 1, 8 * first + 8):
        for v in range(8 * second + 1, 8 * second + 8):
            met |= s.points[u, 0] == s.points[v, 0]
    return met


@subkernel
def _split(s: Scheme, course: Course, weights: np.ndarray) -> None:
    """Makes a split `a∧b∧c = x∧b∧c + (a+x)∧b∧c` of low energy, and flips it at `x`."""
    lowest, a, b, c, x = np.inf, 0, 0, 0, 0
    for _ in range(_SPLITS_COMPARED):
        slot, other, choice = random_slot(s), random_slot(s), random_below(s.rng, as_int(4))
        u = across(slot, as_int(1)) ^ (slot & 7) * (choice & 1)
        v = across(slot, as_int(2)) ^ (slot & 7) * (choice >> 1)
        energy = shape_energy(weights, s.points, u, v, other, slot & ~7) - course.shapes[slot >> 3]
        energy += shape_energy(weights, s.points, u, v, other, slot) - _threshold(s)
        if energy < lowest and not _meet(s, slot >> 3, other >> 3):
            lowest, a, b, c, x = energy, slot, u, v, other
    if not a:
        return
    row, new = as_int(0), 8 * s.size[0] + 1
    for k, slot in enumerate((x, b, c)):
        copy(s.factors, k, s.points, slot)
    append(s)
    add(s.factors, row, s.points, a)
    unlink(s, a >> 3)
    place(s, a >> 3, s.factors, row, row + 1, row + 2)
    lowest, chosen = np.inf, 0
    for choice in range(9):
        energy = _shapes_after(s, weights, new, x, choice) - _threshold(s)
        if energy < lowest:
            lowest, chosen = energy, choice
    _flip(s, new, x, chosen)


@subkernel
def _restart(s: Scheme, c: Course) -> None:
    """Goes back to the best scheme."""
    for term in range(s.size[0]):
        unlink(s, term)
    s.size[0] = 0
    load(s, c.best, c.tally[LEAST])


@kernel
def burst(
    s: Scheme, c: Course, h: Holders, weights: np.ndarray, stop: np.ndarray, goal: int, work: int
) -> None:
    """Walks on from where the last burst ended. The first starts from `best`."""
    if not s.size[0]:
        _restart(s, c)
    for term in range(s.size[0]):
        s.pending[term] = True
    _settle(s, c, h, weights)
    interval, headroom = as_int(np.exp(weights[SPLIT_INTERVAL])), as_int(weights[HEADROOM] + 0.5)
    slack = 0.0
    for k in range(4):
        slack = max(slack, _MOST_SHARED_GAINED * abs(weights[SHARED + k]))
    tries = upkeep = since = c.tally[FLIPS] = 0
    while True:
        c.tally[WORK] = _WORK_PER_TRY * tries + _WORK_PER_FLIP * c.tally[FLIPS] + upkeep
        finished, due = (
            c.tally[WORK] >= work or stop[0] != 0,
            since >= interval or not c.tally[LISTED],
        )
        size = s.size[0]
        if size < c.tally[LEAST] or (size == c.tally[LEAST] and (finished or due)):
            c.tally[LEAST], since = size, 0
            save(s, c.best)
        if finished or size <= max(goal, 1):
            c.tally[TRIES] = tries
            return
        if due:
            since, upkeep = 0, upkeep + _WORK_PER_SPLIT + size
            if size >= c.tally[LEAST] + headroom:
                if c.tally[LISTED]:
                    continue
                _restart(s, c)
                _settle(s, c, h, weights)
                upkeep += _WORK_PER_RESTORED_TERM * size
            _split(s, c, weights)
            _settle(s, c, h, weights)
        else:
            _try_flip(s, c, h, weights, slack)
            tries, since = tries + 1, since + 1
