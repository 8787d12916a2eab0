"""Orders a block's parities so that they share CNOTs."""

from collections.abc import Iterator, Sequence

import numpy as np

from alphatq.tensors import gf2
from alphatq.tensors.kernels import kernel, subkernel
from alphatq.tensors.words import add, first_bit, flip, get, next_bit, overlap, weight

# `columns[w]` holds, for each parity still to come, whether it involves wire `w`. A CNOT from `c`
# to `t` adds column `t` to column `c`. A plan's entry is `(c, t)`, or `(-1 - row, wire)` when
# that row's parity has arrived on the wire.


@subkernel
def _cnot(columns: np.ndarray, weights: np.ndarray, c: int, t: int) -> None:
    row = first_bit(columns, t)
    while row >= 0:
        weights[row] += -1 if get(columns, c, row) else 1
        row = next_bit(columns, t, row)
    add(columns, c, columns, t)


@subkernel
def _best_cnot(columns: np.ndarray, support: np.ndarray, held: np.ndarray, home: int) -> int:
    """The CNOT within the support that most lightens all parities, as `i·len(support) + j`.

    It takes `support[i]` out of the support. That is never `home`, and no held wire changes.
    """
    best, choice = -(1 << 40), -1
    for j in range(len(support)):
        t = support[j]
        if not held[t]:
            spread = weight(columns, t)
            for i in range(len(support)):
                if i != j and support[i] != home:
                    gain = 2 * overlap(columns, support[i], columns, t) - spread
                    if gain > best:
                        best, choice = gain, i * len(support) + j
    return choice


@subkernel
def _fetch(
    columns: np.ndarray,
    weights: np.ndarray,
    held: np.ndarray,
    support: np.ndarray,
    plan: np.ndarray,
    length: int,
    row: int,
    home: int,
) -> int:
    """Brings a parity onto a free wire, `home` unless that is -1. Returns the plan's length."""
    size, free = 0, -1
    for wire in range(len(columns)):
        if get(columns, wire, row):
            support[size], size = wire, size + 1
            free = free if held[wire] else wire
    if home >= 0 and not get(columns, home, row):
        _cnot(columns, weights, home, free)
        plan[length, 0], plan[length, 1], length = home, free, length + 1
        support[size], size = home, size + 1
    while size > 1:
        choice = _best_cnot(columns, support[:size], held, home)
        c, t = support[choice // size], support[choice % size]
        _cnot(columns, weights, c, t)
        plan[length, 0], plan[length, 1], length = c, t, length + 1
        support[choice // size], size = support[size - 1], size - 1
    held[support[0]] = True
    flip(columns, support[0], row)
    plan[length, 0], plan[length, 1] = -1 - row, support[0]
    return length + 1


@kernel
def _plan(
    columns: np.ndarray,
    weights: np.ndarray,
    starts: np.ndarray,
    done: np.ndarray,
    held: np.ndarray,
    support: np.ndarray,
    plan: np.ndarray,
) -> int:
    """Fetches the lightest term again and again. Term `k` is rows `starts[k]:starts[k + 1]`.

    The last `len(columns)` terms are the wires' own values, which go home at the end.
    """
    length, terms = 0, len(done) - len(columns)
    for turn in range(len(done)):
        term, least = -1, 1 << 40
        for k in range(terms if turn < terms else len(done)):
            if not done[k]:
                load = 0
                for row in range(starts[k], starts[k + 1]):
                    load += weights[row] - 1
                if load < least:
                    term, least = k, load
        done[term] = True
        home = term - terms if term >= terms else -1
        for row in range(starts[term], starts[term + 1]):
            length = _fetch(columns, weights, held, support, plan, length, row, home)
        if turn < terms:
            for wire in range(len(held)):
                held[wire] = False
    return length


def parity_network(
    terms: Sequence[Sequence[int]], wires: int
) -> Iterator[tuple[int | None, tuple[int, ...]]]:
    """A CNOT circuit that multiplies to the identity, and shows each term's factors on wires.

    Yields `(None, (control, target))`, and `(k, wires)` when term `k` is on those wires.
    """
    groups = [*terms, *([1 << wire] for wire in range(wires))]
    rows = [factor for term in groups for factor in term]
    owner = [k for k, term in enumerate(groups) for _ in term]
    plan = np.empty((len(rows) * (wires + 2), 2), np.int32)
    length = _plan(
        gf2.to_words(gf2.transpose(rows, wires), len(rows)),
        np.array([row.bit_count() for row in rows], np.int64),
        np.cumsum([0, *map(len, groups)]),
        np.zeros(len(groups), np.bool_),
        np.zeros(wires, np.bool_),
        np.zeros(wires, np.int64),
        plan,
    )
    arrived: list[int] = []
    for first, second in plan[:length].tolist():
        if first >= 0:
            yield None, (first, second)
        elif (term := owner[-1 - first]) < len(terms):
            arrived.append(second)
            if len(arrived) == len(terms[term]):
                yield term, tuple(arrived)
                arrived.clear()
