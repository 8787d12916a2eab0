"""Descends by moves, drifts along plateaus, and kicks itself out of local minima."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alphatq.search.tuning import WalkSettings
from alphatq.search.waring.kicks import Flat, kick, new_flat
from alphatq.search.waring.lanes import LANES
from alphatq.search.waring.moves import (
    NO_MOVE,
    Move,
    best_free_move,
    judge,
    make_move,
    new_move,
)
from alphatq.search.waring.point_set import (
    DEPENDENCIES,
    MOST_DENSE,
    SIZE,
    WORK,
    PointSet,
    count_pairs,
    new_point_set,
)
from alphatq.search.waring.sieve import nullities
from alphatq.search.waring.squares import eliminate, hash_wedges
from alphatq.tensors import Decomposition, gf2
from alphatq.tensors.bitpack import copy
from alphatq.tensors.kernels import as_int, kernel, subkernel
from alphatq.tensors.random_words import random_below

_OVERTIME = 4
"""A walk that is still descending may take this many times its work."""


class _Batch(NamedTuple):
    """The pairs of points whose directions are sieved together. Each array is int64[LANES]."""

    firsts: np.ndarray
    seconds: np.ndarray
    nullities: np.ndarray


@subkernel
def _coprime_stride(s: PointSet, total: int) -> int:
    while True:
        stride = 1 + random_below(s.rng, total)
        a, b = stride, total
        while b:
            a, b = b, a % b
        if a == 1:
            return stride


@subkernel
def _best_move(
    s: PointSet, symmetric: bool, sample: int, batch: _Batch, move: Move, stop: np.ndarray
) -> int:
    """Visits the directions `a_i + a_j` in random order, and records the best of `sample` moves."""
    size = s.tally[SIZE]
    total = size * (size // 2)  # pair k is i = k mod size, and the point 1 + k / size further on
    stride, k = _coprime_stride(s, total), random_below(s.rng, total)
    firsts, seconds, found, best = batch.firsts, batch.seconds, batch.nullities, NO_MOVE
    for _ in range(0, total, LANES):
        for lane in range(LANES):
            k = k + stride - (total if k + stride >= total else 0)
            gap = as_int(np.uint32(k) // np.uint32(size))
            firsts[lane] = k - gap * size
            seconds[lane] = firsts[lane] + gap + 1 - (size if firsts[lane] + gap + 1 >= size else 0)
        nullities(s, firsts, seconds, found)
        for lane in range(LANES):
            i, j = firsts[lane], seconds[lane]
            if found[lane] > 1 and found[lane] > count_pairs(s, s.keys[i] ^ s.keys[j]):
                gain = judge(s, i, j, symmetric, best, move)
                best, sample = max(best, gain), sample - (gain > NO_MOVE)
                if sample <= 0 or best > 0:
                    return best
        if stop[0]:
            break
    return best


@subkernel
def _copy_points(target: np.ndarray, source: np.ndarray, count: int) -> None:
    for i in range(count):
        copy(target, i, source, i)


@kernel
def _walk(
    s: PointSet,
    best: np.ndarray,
    batch: _Batch,
    move: Move,
    flat: Flat,
    stop: np.ndarray,
    symmetric: bool,
    goal: int,
    work: int,
    sample: int,
    drift: int,
    aim: int,
    slack: int,
    tries: int,
) -> int:
    """Leaves in `best` the last of the smallest sets that it met, and returns its size."""
    least, idle = s.tally[SIZE], 0
    _copy_points(best, s.points, least)
    while (
        least > goal + 1
        and not stop[0]
        and (s.tally[WORK] < work or (idle == 0 and s.tally[WORK] < _OVERTIME * work))
    ):
        eliminate(s)
        gain = best_free_move(s, symmetric, tries, move) if s.tally[DEPENDENCIES] else 0
        if gain <= 0:
            hash_wedges(s)
            gain = _best_move(s, symmetric, sample, batch, move, stop)
        idle = 0 if gain > 0 else idle + 1
        if gain > NO_MOVE and idle <= drift and s.tally[SIZE] < len(s.keys) - 2:
            make_move(s, move)
        else:
            if s.tally[SIZE] > least + slack:
                _copy_points(s.points, best, least)
                s.tally[SIZE] = least
                eliminate(s)
            kick(s, aim, flat)
            idle = 1
        if s.tally[SIZE] <= least:
            least = s.tally[SIZE]
            _copy_points(best, s.points, least)
    return least


def scan_work(size: int, dimension: int) -> int:
    """About the work of trying every direction once."""
    d = min(dimension, MOST_DENSE + 10)
    return size * size // 2 * (d * d // 20 + d + 5)


def walk(
    start: Decomposition, goal: int, work: int, seed: int, stop: np.ndarray, how: WalkSettings
) -> tuple[Decomposition, int]:
    """Walks for about `work` nanoseconds' worth of steps, or until `goal` points or `stop[0]`.

    Returns the shortest decomposition that it met, and the work done.
    """
    points: Sequence[int] = start.points
    if len(points) <= max(goal, 3):
        return start.expanded(), 0
    state = new_point_set(points, start.dimension, seed)
    best, batch = np.empty_like(state.points), _Batch(*np.zeros((3, LANES), np.int64))
    room = best, batch, new_move(state), new_flat(best.shape[1])
    settings = how.sample, how.drift, how.aim, how.slack, how.tries
    size = _walk(state, *room, stop, start.is_alternating, goal, work, *settings)
    found = tuple(gf2.from_words(best[1:size]))
    return Decomposition(start.dimension, found), int(state.tally[WORK])
