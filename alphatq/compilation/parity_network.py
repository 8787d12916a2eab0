"""Orders a block's parities so that they share CNOTs."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from alphatq.tensors import gf2
from alphatq.tensors.bitpack import (
    ONE,
    add,
    first_bit,
    flip,
    get,
    lowest_bit,
    next_bit,
    overlap,
    weight,
)
from alphatq.tensors.kernels import as_int, lazy_kernel, subkernel
from alphatq.tensors.random_words import random_below, random_stream

_SCALE, _NOISE, _TIES, _HUGE = 1000, 50, 8, 1 << 50
_CONCAVITIES = (1.2, 2.0, 1.5, 3.0)
"""One wire fewer is worth `weight^-concavity` to a parity, so light ones count most."""
_LIGHT = 14
"""While a parity has more wires than this, all others count the same, which is quicker."""


class _Network(NamedTuple):
    columns: np.ndarray
    """For each wire, the parities still to come that involve it. A CNOT from `c` to `t` adds
    column `t` to column `c`."""
    weights: np.ndarray
    worth: np.ndarray
    """What a parity of each weight loses by one more wire."""
    held: np.ndarray
    support: np.ndarray
    plan: np.ndarray
    """Each entry is `(c, t)`, or `(-1 - row, wire)` when that row's parity is on the wire."""
    rng: np.ndarray


@subkernel
def _cnot(s: _Network, c: int, t: int, length: int) -> int:
    row = first_bit(s.columns, t)
    while row >= 0:
        s.weights[row] += -1 if get(s.columns, c, row) else 1
        row = next_bit(s.columns, t, row)
    add(s.columns, c, s.columns, t)
    s.plan[length, 0], s.plan[length, 1] = c, t
    return length + 1


@subkernel
def _worth(s: _Network, a: int, b: int, fewer: int) -> int:
    """Summed over the parities that involve both wires, as if each had `fewer` wires fewer."""
    total = 0
    for w in range(s.columns.shape[1]):
        word = s.columns[a, w] & s.columns[b, w]
        while word:
            total += s.worth[s.weights[64 * w + lowest_bit(word)] - fewer]
            word &= word - ONE
    return total


@subkernel
def _best_cnot(s: _Network, size: int, home: int, noise: int) -> tuple[int, int]:
    """The gain of the CNOT within the support that most lightens all parities, and `i·size + j`.

    It takes `support[i]` out of the support. That is never `home`, and no held wire changes.
    """
    best, choice, is_light = -_HUGE, -1, size <= _LIGHT
    for j in range(size):
        t = s.support[j]
        if not s.held[t]:
            loss = _worth(s, t, t, as_int(0)) if is_light else _SCALE * weight(s.columns, t)
            for i in range(size):
                c = s.support[i]
                if i != j and c != home:
                    gain = random_below(s.rng, noise) - loss
                    if is_light:
                        gain += _worth(s, c, t, as_int(0)) + _worth(s, c, t, as_int(1))
                    else:
                        gain += 2 * _SCALE * overlap(s.columns, c, s.columns, t)
                    if gain > best:
                        best, choice = gain, i * size + j
    return best, choice


@subkernel
def _find_support(s: _Network, row: int) -> int:
    size = 0
    for wire in range(len(s.columns)):
        if get(s.columns, wire, row):
            s.support[size], size = wire, size + 1
    return size


@subkernel
def _fetch(s: _Network, row: int, home: int, noise: int, length: int) -> int:
    """Brings a parity onto a free wire, `home` unless that is -1. Returns the plan's length."""
    size = _find_support(s, row)
    if home >= 0 and not get(s.columns, home, row):
        free = size - 1
        while s.held[s.support[free]]:
            free -= 1
        length = _cnot(s, home, s.support[free], length)
        s.support[size], size = home, size + 1
    while size > 1:
        choice = _best_cnot(s, size, home, noise)[1]
        length = _cnot(s, s.support[choice // size], s.support[choice % size], length)
        s.support[choice // size], size = s.support[size - 1], size - 1
    s.held[s.support[0]] = True
    flip(s.columns, s.support[0], row)
    s.plan[length, 0], s.plan[length, 1] = -1 - row, s.support[0]
    return length + 1


@subkernel
def _next_term(s: _Network, starts: np.ndarray, loads: np.ndarray, terms: int, end: int) -> int:
    """The term whose first CNOT helps most, of the lightest before `end` that are not done."""
    least = _HUGE
    for k in range(end):
        if loads[k] >= 0:
            loads[k] = 0 if k < terms or get(s.columns, k - terms, starts[k]) else 2
            for row in range(starts[k], starts[k + 1]):
                loads[k] += s.weights[row] - 1
            least = min(least, loads[k])
    best, term, ties, k = -2 * _HUGE, -1, _TIES if least else 1, random_below(s.rng, end)
    for _ in range(end):
        k = k + 1 if k + 1 < end else 0
        if loads[k] == least and ties:
            size, ties = _find_support(s, starts[k]), ties - 1
            gain = _best_cnot(s, size, max(k - terms, -1), as_int(1))[0]
            if gain > best:
                best, term = gain, k
    return term


@lazy_kernel
def _plan(s: _Network, starts: np.ndarray, loads: np.ndarray, terms: int, noise: int) -> int:
    """Fetches the lightest term again and again. Term `k` is rows `starts[k]:starts[k + 1]`.

    Those past `terms` are the parities that go home at the end, to the first wires.
    """
    length = as_int(0)
    for turn in range(len(loads)):
        term = _next_term(s, starts, loads, terms, terms if turn < terms else len(loads))
        loads[term] = -1
        for row in range(starts[term], starts[term + 1]):
            length = _fetch(s, row, max(term - terms, -1), noise, length)
        if turn < terms:
            for wire in range(len(s.held)):
                s.held[wire] = False
    return length


def _shortest_plan(groups: list[Sequence[int]], terms: int, wires: int, tries: int) -> np.ndarray:
    rows = [factor for term in groups for factor in term]
    columns = gf2.to_words(gf2.transpose(rows, wires), len(rows))
    weights = np.array([row.bit_count() for row in rows], np.int64)
    starts, sizes = np.cumsum([0, *map(len, groups)]), np.maximum(np.arange(wires + 2), 1.0)
    room, best = np.empty((len(rows) * (wires + 2), 2), np.int32), None
    for seed in range(tries):
        worth = (_SCALE * sizes ** -_CONCAVITIES[seed % len(_CONCAVITIES)]).astype(np.int64)
        scratch = np.zeros(wires, np.bool_), np.zeros(wires, np.int64), room, random_stream(seed)
        network = _Network(columns.copy(), weights.copy(), worth, *scratch)
        length = _plan(
            network, starts, np.zeros(len(groups), np.int64), terms, _NOISE if seed else 1
        )
        if best is None or length < len(best):
            best = room[:length].copy()
    assert best is not None
    return best


def parity_network(
    terms: Sequence[Sequence[int]], homes: Sequence[int], wires: int, tries: int = 1
) -> Iterator[tuple[int | None, tuple[int, ...]]]:
    """A CNOT circuit that shows each term's factors on wires, and leaves `homes[i]` on wire `i`.

    Yields `(None, (control, target))`, and `(k, wires)` when term `k` is on those wires.
    """
    groups = [*terms, *([parity] for parity in homes)]
    owner = [k for k, term in enumerate(groups) for _ in term]
    arrived: list[int] = []
    for first, second in _shortest_plan(groups, len(terms), wires, tries).tolist():
        if first >= 0:
            yield None, (first, second)
        elif (term := owner[-1 - first]) < len(terms):
            arrived.append(second)
            if len(arrived) == len(terms[term]):
                yield term, tuple(arrived)
                arrived.clear()
