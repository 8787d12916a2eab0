"""A sum over paths, and how gates extend it.

The sum is `√2^scale · Σ_y ω^f(y) |wires(y)>` with `ω = exp(iπ/4)`. Wires and terms are parities
of the variables `y`, as packed rows. Variable 0 is the constant 1. The phase is
`f = phase + Σ terms + 2·Σ linear[i]·y_i + 4·Σ y_i·y_j` over the edges of a graph.
"""

from typing import NamedTuple

import numpy as np

from alphatq.tensors.bitpack import (
    ONE,
    ZERO,
    add,
    clear,
    copy,
    first_bit,
    flip,
    get,
    lowest_bit,
    next_bit,
)
from alphatq.tensors.kernels import as_int, lazy_kernel, subkernel

# Operations are rows (code, a, b, c): wires, or a number of eighths.
X, CX, SWAP, H, PHASE, CZ, CS, CCZ, SCALAR, RETIRE, SELECT, RESET = range(12)
# Entries of `Sum.tally`.
TERMS, RETIRED, EIGHTHS, SCALE, VANISHED = range(5)
# Rows of `Sum.rows`. All but the first are scratch.
LIVE, PARITY, CONSTRAINT, SUBSTITUTE, NEIGHBORS = range(5)


class Sum(NamedTuple):
    """A parity is a row of `W` words, which leaves room for `V = 64·W` variables."""

    wires: np.ndarray
    """uint64[wires, W]: each wire's value."""
    terms: np.ndarray
    """uint64[room, W]: the first `tally[TERMS]` parities each add an eighth of a turn."""
    retired: np.ndarray
    """uint64[room, W]: the last values of ancillas and outcomes that nothing reads again."""
    edges: np.ndarray
    """uint64[V, W]: the graph, as a symmetric matrix with a zero diagonal."""
    linear: np.ndarray
    """int64[V]: the quarter turns of each variable."""
    rows: np.ndarray
    """uint64[5, W]: the variables in use, then the parities that one operation works on."""
    tally: np.ndarray
    """int64[5]: the numbers of terms and retired rows, `phase`, `scale`, and 1 if the sum is 0."""


@subkernel
def add_quarters(s: Sum, rows: np.ndarray, row: int, quarters: int) -> None:
    """Adds `2·quarters` times a parity to the phase."""
    i = first_bit(rows, row)
    while i >= 0:
        s.linear[i] = (s.linear[i] + quarters) & 3
        if quarters & 1:
            add(s.edges, i, rows, row)
            flip(s.edges, i, i)
        i = next_bit(rows, row, i)


@subkernel
def add_product(s: Sum, rows: np.ndarray, u: int, v: int) -> None:
    """Adds 4 times the product of two parities to the phase."""
    i = first_bit(rows, u)
    while i >= 0:
        add(s.edges, i, rows, v)
        s.linear[i] ^= 2 * get(rows, v, i)
        i = next_bit(rows, u, i)
    i = first_bit(rows, v)
    while i >= 0:
        add(s.edges, i, rows, u)
        i = next_bit(rows, v, i)


@subkernel
def _add_eighths(s: Sum, eighths: int) -> None:
    """Adds a multiple of the row PARITY to the phase."""
    if eighths & 1:
        copy(s.terms, s.tally[TERMS], s.rows, as_int(PARITY))
        s.tally[TERMS] += 1
    if eighths & 6:
        add_quarters(s, s.rows, as_int(PARITY), eighths >> 1 & 3)


@subkernel
def _substitute(rows: np.ndarray, count: int, pivot: int, source: np.ndarray, row: int) -> None:
    for i in range(count):
        if get(rows, i, pivot):
            add(rows, i, source, row)


@subkernel
def constrain(s: Sum) -> int:
    """Rule *substitution*: keeps the paths on which the row CONSTRAINT is 0.

    Returns the variable that goes, or -1.
    """
    row, value, others = as_int(CONSTRAINT), as_int(SUBSTITUTE), as_int(NEIGHBORS)
    pivot = next_bit(s.rows, row, as_int(0))
    if pivot < 0:
        s.tally[VANISHED] |= as_int(s.rows[row, 0])
        return -1
    _substitute(s.wires, len(s.wires), pivot, s.rows, row)
    _substitute(s.terms, s.tally[TERMS], pivot, s.rows, row)
    _substitute(s.retired, s.tally[RETIRED], pivot, s.rows, row)
    copy(s.rows, value, s.rows, row)
    flip(s.rows, value, pivot)
    copy(s.rows, others, s.edges, pivot)
    clear(s.edges, pivot)
    i = first_bit(s.rows, others)
    while i >= 0:
        flip(s.edges, i, pivot)
        i = next_bit(s.rows, others, i)
    add_quarters(s, s.rows, value, s.linear[pivot])
    add_product(s, s.rows, value, others)
    s.linear[pivot] = 0
    flip(s.rows, as_int(LIVE), pivot)
    return pivot


@subkernel
def _hadamard(s: Sum, wire: int) -> None:
    w = 0
    while ~s.rows[LIVE, w] == ZERO:
        w += 1
    fresh = 64 * w + lowest_bit(~s.rows[LIVE, w])
    flip(s.rows, as_int(LIVE), fresh)
    copy(s.edges, fresh, s.wires, wire)
    i = first_bit(s.wires, wire)
    while i >= 0:
        flip(s.edges, i, fresh)
        i = next_bit(s.wires, wire, i)
    clear(s.wires, wire)
    flip(s.wires, wire, fresh)
    s.tally[SCALE] -= 1


@subkernel
def _controlled_phase(s: Sum, operation: np.ndarray, arity: int, sign: int) -> None:
    """A T, CS or CCZ is a phase on each parity of its wires, of alternating sign."""
    parity = as_int(PARITY)
    for subset in range(1, 1 << arity):
        clear(s.rows, parity)
        eighths = -sign
        for k in range(arity):
            if subset >> k & 1:
                add(s.rows, parity, s.wires, operation[1 + k])
                eighths = -eighths
        _add_eighths(s, eighths & 7)


@lazy_kernel
def apply(s: Sum, operations: np.ndarray) -> None:
    """The caller has made room for the variables, terms and retired rows that these add."""
    for k in range(len(operations)):
        code, a, b, c = operations[k, 0], operations[k, 1], operations[k, 2], operations[k, 3]
        if code == CX:
            add(s.wires, b, s.wires, a)
        elif code == X:
            s.wires[a, 0] ^= ONE
        elif code == SWAP:
            add(s.wires, a, s.wires, b)
            add(s.wires, b, s.wires, a)
            add(s.wires, a, s.wires, b)
        elif code == H:
            _hadamard(s, a)
        elif code == CZ:
            add_product(s, s.wires, a, b)
        elif code == SCALAR:
            s.tally[EIGHTHS] += a
        elif code == RETIRE:
            copy(s.retired, s.tally[RETIRED], s.wires, a)
            s.tally[RETIRED] += 1
            clear(s.wires, a)
        elif code >= SELECT:
            if code == SELECT or next_bit(s.wires, a, as_int(0)) >= 0:
                copy(s.rows, as_int(CONSTRAINT), s.wires, a)
                s.rows[CONSTRAINT, 0] ^= np.uint64(b)
                constrain(s)
            if code == RESET:
                clear(s.wires, a)
        else:
            arity = 1 + (code >= CS) + (code == CCZ)
            _controlled_phase(s, operations[k], arity, 1 if code == CCZ else c)
