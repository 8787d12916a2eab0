"""Looks for the basis in which an alternating form has the fewest monomials.

Invariant: the monomials, with each variable replaced by its parity in `basis`, sum to the tensor.
The move `x_i ← x_i + x_j` changes both so that they still do (arXiv 2602.15285).
"""

from typing import NamedTuple

import numpy as np

from alphatq.tensors import Decomposition, gf2
from alphatq.tensors.bitpack import add, first_bit, flip, get, next_bit
from alphatq.tensors.kernels import kernel, subkernel
from alphatq.tensors.random_words import random_below, random_stream


class _Form(NamedTuple):
    fibres: np.ndarray
    """uint64[d·d, words]: row `i·d + j` has each `k` for which `x_i x_j x_k` is a monomial."""
    joint: np.ndarray
    """int32[d, d]: the number of monomials with both `x_i` and `x_j`."""
    common: np.ndarray
    """int32[d, d]: the number of pairs that make a monomial with `x_i`, and with `x_j`."""
    degrees: np.ndarray
    """int64[d]: the number of monomials with `x_i`."""
    basis: np.ndarray
    """uint64[d, words]: the parity that each variable stands for."""
    rng: np.ndarray
    """uint64[1]: the state of `random_word`."""


@subkernel
def _toggle(f: _Form, i: int, j: int, k: int) -> int:
    """Adds or removes a monomial, and returns the work done."""
    d, work = len(f.degrees), 40
    change = -1 if get(f.fibres, i * d + j, k) else 1
    for a, b, c in ((i, j, k), (j, k, i), (k, i, j)):
        other = first_bit(f.fibres, b * d + c)
        while other >= 0:
            f.common[a, other] += change
            f.common[other, a] += change
            other, work = next_bit(f.fibres, b * d + c, other), work + 3
        flip(f.fibres, b * d + c, a)
        flip(f.fibres, c * d + b, a)
        f.degrees[a] += change
        f.joint[b, c] += change
        f.joint[c, b] += change
    return work


@subkernel
def _substitute(f: _Form, i: int, j: int) -> int:
    """`x_i ← x_i + x_j`, which toggles `x_j x_k x_l` for each monomial `x_i x_k x_l`."""
    d = len(f.degrees)
    work = 3 * d
    for k in range(d):
        last = next_bit(f.fibres, i * d + k, k) if k != j else -1
        while last >= 0:
            if last != j:
                work += _toggle(f, j, k, last)
            last = next_bit(f.fibres, i * d + k, last)
    add(f.basis, i, f.basis, j)
    return work


@kernel
def _anneal(f: _Form, monomials: np.ndarray, stop: np.ndarray, work: int, heat: float) -> int:
    """Each step takes, for a random variable, its best substitution after noise that cools to 0."""
    d, done = len(f.degrees), 0
    for m in range(len(monomials)):
        done += _toggle(f, monomials[m, 0], monomials[m, 1], monomials[m, 2])
    work += done
    while done < work and not stop[0]:
        i, choice, least = random_below(f.rng, d), -1, 1 << 30
        noise = 16 + int(16 * heat * max(0.0, 1 - 1.25 * done / work))
        for j in range(d):
            change = f.degrees[i] - f.joint[i, j] - 2 * f.common[i, j]
            if 16 * change < noise and j != i:
                score = 16 * change - random_below(f.rng, noise)
                if score < least:
                    choice, least = j, score
        done += 2 * d + (_substitute(f, i, choice) if least <= 0 else 0)
    return done


def _monomials(fibres: np.ndarray, d: int) -> np.ndarray:
    """int64[count, 3], each monomial once."""
    rows = np.flatnonzero(fibres.any(axis=1))
    rows = rows[rows // d < rows % d]
    which, k = np.nonzero(np.unpackbits(fibres[rows].view(np.uint8), axis=1, bitorder="little"))
    triples = np.stack([rows[which] // d, rows[which] % d, k], axis=1)
    return np.ascontiguousarray(triples[triples[:, 1] < triples[:, 2]])


def sparsest_basis(
    tensor: Decomposition, work: int, seed: int, stop: np.ndarray, heat: float
) -> tuple[Decomposition, int]:
    """A scheme of an alternating tensor with one CCZ for each monomial, and the work done."""
    d, fibres = tensor.dimension, tensor.fibres()
    form = _Form(
        fibres=np.zeros_like(fibres),
        joint=np.zeros((d, d), np.int32),
        common=np.zeros((d, d), np.int32),
        degrees=np.zeros(d, np.int64),
        basis=gf2.to_words([1 << i for i in range(d)], d),
        rng=random_stream(seed),
    )
    done = _anneal(form, _monomials(fibres, d), stop, work, heat)
    basis = gf2.from_words(form.basis)
    terms = tuple(tuple(basis[i] for i in triple) for triple in _monomials(form.fibres, d).tolist())
    return Decomposition(d, ccz=terms), done + 100 * d * d
