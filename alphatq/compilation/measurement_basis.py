"""Anneals the basis in which a block's wires are measured, for few two-qubit gates.

Two changes cost nothing. A measured wire may also hold any wire that outlasts it, since that CNOT
would only turn the outcome into a Z. And a correction may take any later one with it.
"""

from typing import NamedTuple

import numpy as np

from alphatq.tensors.bitpack import add, first_bit, flip, get, next_bit, overlap, weight
from alphatq.tensors.kernels import as_int, lazy_kernel, subkernel
from alphatq.tensors.random_words import random_below, random_stream

_IN_CORRECTION, _IN_CLIFFORD, _IN_PARITY = 24, 15, 3
"""What a CZ weighs, and one more wire in a parity, which shares its CNOTs. A Pauli weighs 1."""
_HOTTEST, _COLD_SWEEPS = 48, 3
_FORBIDDEN = -(1 << 30)


class Basis(NamedTuple):
    """Bit-packed rows, for `d` wires of which the last `h` are measured in their order."""

    wires: np.ndarray
    """[d]: what each holds, as a parity of the variables."""
    flips: np.ndarray
    """[h]: the variables that each correction flips."""
    forms: np.ndarray
    """[(h + 1)·d]: the symmetric matrix of each correction, and last that of the block's own
    Clifford. An entry off the diagonal is a CZ."""
    xs: np.ndarray
    zs: np.ndarray
    """[h]: the wires on which each correction has an X, and about those on which it has a Z."""
    columns: np.ndarray
    """[d]: the parities that involve each wire, among those that CNOTs have to fetch."""


@subkernel
def _credit(rows: np.ndarray, row: int, gains: np.ndarray, amount: int) -> None:
    t = first_bit(rows, row)
    while t >= 0:
        gains[t] += amount
        t = next_bit(rows, row, t)


@subkernel
def _wire_gains(s: Basis, c: int, gains: np.ndarray) -> None:
    """Finds, for each wire `t`, what is saved if wire `c` also holds it."""
    d, h, loss = len(s.wires), len(s.flips), _IN_PARITY * weight(s.columns, c)
    for t in range(d):
        gains[t] = 2 * _IN_PARITY * overlap(s.columns, c, s.columns, t)
    for k in range(h + 1):
        each = _IN_CORRECTION if k < h else _IN_CLIFFORD
        j = first_bit(s.forms, k * d + c)
        while j >= 0:
            _credit(s.forms, k * d + j, gains, 2 * each)
            gains[j] += each - 2 * each * get(s.forms, k * d + j, j)
            loss, j = loss + each, next_bit(s.forms, k * d + c, j)
    for k in range(h):
        _credit(s.xs, k, gains, 2 * get(s.xs, k, c) - 1)
        if get(s.zs, k, c):
            _credit(s.zs, k, gains, as_int(2))
            loss += 1
    for t in range(d):
        gains[t] = _FORBIDDEN if d - h <= t <= c else gains[t] - loss


@subkernel
def _add_wire(s: Basis, c: int, t: int) -> None:
    add(s.wires, c, s.wires, t)
    add(s.columns, t, s.columns, c)
    for base in range(0, len(s.forms), len(s.wires)):
        add(s.forms, base + t, s.forms, base + c)
        j = first_bit(s.forms, base + c)
        while j >= 0:
            if j != t:
                flip(s.forms, base + j, t)
            j = next_bit(s.forms, base + c, j)
        if get(s.forms, base + t, c):
            flip(s.forms, base + t, t)
    for k in range(len(s.flips)):
        if get(s.xs, k, t):
            flip(s.xs, k, c)
        if get(s.zs, k, c):
            flip(s.zs, k, t)


@subkernel
def _flip_gains(s: Basis, k: int, gains: np.ndarray, sizes: np.ndarray) -> None:
    """Finds what is saved if correction `k` takes each later one with it, and weighs `k`."""
    d, h = len(s.wires), len(s.flips)
    sizes[k] = weight(s.xs, k) + weight(s.zs, k)
    for other in range(d):
        gains[other] = _FORBIDDEN
    for later in range(k + 1, h):
        shared = overlap(s.xs, k, s.xs, later) + overlap(s.zs, k, s.zs, later)
        gains[later] = 2 * shared - sizes[later]
    for i in range(d):
        j = next_bit(s.forms, k * d + i, i)
        while j >= 0:
            sizes[k] += _IN_CORRECTION
            for later in range(k + 1, h):
                gains[later] += 2 * _IN_CORRECTION * get(s.forms, later * d + i, j)
            j = next_bit(s.forms, k * d + i, j)


@subkernel
def _add_flip(s: Basis, k: int, later: int) -> None:
    d = len(s.wires)
    add(s.flips, k, s.flips, later)
    add(s.xs, k, s.xs, later)
    add(s.zs, k, s.zs, later)
    for i in range(d):
        add(s.forms, k * d + i, s.forms, later * d + i)


@subkernel
def _pick(gains: np.ndarray, heat: int, rng: np.ndarray) -> int:
    """The best gain after noise, or -1 if that is none."""
    best, choice = 0, -1
    for t in range(len(gains)):
        if gains[t] + heat > best:
            noisy = gains[t] + random_below(rng, heat + 1)
            if noisy > best:
                best, choice = noisy, t
    return choice


@lazy_kernel
def _anneal(s: Basis, gains: np.ndarray, sizes: np.ndarray, rng: np.ndarray, sweeps: int) -> None:
    d, h = len(s.wires), len(s.flips)
    for sweep in range(sweeps):
        heat = as_int(max(0, _HOTTEST * (sweeps - _COLD_SWEEPS - sweep) // sweeps))
        for k in range(h - 1, -1, -1):
            again = True
            while again:
                _flip_gains(s, k, gains, sizes)
                later = _pick(gains, heat, rng)
                again = later >= 0 and gains[later] > 0
                if later >= 0:
                    _add_flip(s, k, later)
                    sizes[k] -= gains[later]
        for c in range(d - 1, d - h - 1, -1):
            again = True
            while again:
                _wire_gains(s, c, gains)
                t = _pick(gains, heat, rng)
                again = t >= 0 and gains[t] > 0
                if t >= 0:
                    _add_wire(s, c, t)


def anneal_measurement_basis(basis: Basis, sweeps: int) -> None:
    """Changes it in place."""
    gains, sizes = np.zeros(len(basis.wires), np.int64), np.zeros(len(basis.flips), np.int64)
    _anneal(basis, gains, sizes, random_stream(0), sweeps)
