"""Seeded tensors to train on: bilinear maps, and structured and random circuits, as monomials."""

import random
from collections.abc import Callable, Iterable
from functools import cache
from itertools import product

from alphatq.tensors import Decomposition, gf2

_VALIDATION_SEED, _VALIDATION_ROUNDS = "validation", 2
_MIXED_SHARE, _MOST_ADDITIONS = 0.25, 6
"""This share of the tensors has some variables added to others, as CNOTs in front would do."""


def trilinear(triples: Iterable[tuple[object, object, object]]) -> Decomposition:
    """The sum of monomials in three sets of variables, which may have any names."""
    numbers: dict[tuple[int, object], int] = {}
    odd: dict[tuple[int, ...], None] = {}
    for triple in triples:
        term = tuple(1 << numbers.setdefault(name, len(numbers)) for name in enumerate(triple))
        if odd.pop(term, 0) is not None:
            odd[term] = None
    return Decomposition(len(numbers), ccz=tuple(odd))


def _polynomials(rng: random.Random) -> Decomposition:
    n, m = rng.sample(range(4, 11), 2)
    return trilinear((i, j, i + j) for i in range(n) for j in range(m))


def _quotient_ring(rng: random.Random) -> Decomposition:
    """Products modulo a polynomial with few terms."""
    n = rng.randint(5, 10)
    modulus = 1 << n | 1 | rng.choice([0, 1 << rng.randrange(n)])
    powers = [1]
    for _ in range(2 * n):
        powers.append(min(2 * powers[-1], 2 * powers[-1] ^ modulus))
    return trilinear((i, j, k) for i in range(n) for j in range(n) for k in gf2.bits(powers[i + j]))


def _matrices(rng: random.Random) -> Decomposition:
    sizes = [rng.randint(2, 3), rng.randint(3, 4), rng.randint(4, 5)]
    return trilinear(((i, j), (j, k), (k, i)) for i, j, k in product(*map(range, sizes)))


def _random_map(rng: random.Random) -> Decomposition:
    sizes = [rng.randint(5, 14) for _ in range(3)]
    count = int(sum(sizes) * rng.uniform(1.5, 3))
    return trilinear(rng.sample(list(product(*map(range, sizes))), count))  # type: ignore[arg-type]


def _hidden_scheme(rng: random.Random) -> Decomposition:
    """A bilinear map that has a short scheme with light factors."""
    size = rng.randint(7, 16)
    terms = (
        [rng.sample(range(size), rng.randint(1, 2)) for _ in range(3)] for _ in range(2 * size)
    )
    return trilinear(triple for a, b, c in terms for triple in product(a, b, c))


def _repeated_cell(rng: random.Random) -> Decomposition:
    """One cell of CCZ gates, repeated along some registers as in arithmetic.

    A factor is a qubit of the cell, or the sum of two that a CNOT has left there.
    """
    registers, reach, cells = rng.randint(3, 5), rng.randint(2, 4), rng.randint(6, 9)
    terms: list[list[int]] = []
    for _ in range(rng.randint(registers + 1, 2 * registers)):
        qubits = [1 << qubit for qubit in rng.sample(range(registers * reach), 4)]
        qubits[0] |= qubits[3] * (rng.random() < 0.5)
        terms += ([factor << registers * k for factor in qubits[:3]] for k in range(cells))
    return Decomposition.of(registers * (cells + reach - 1), terms)


def _random_circuit(rng: random.Random) -> Decomposition:
    """CCZ gates on any three qubits."""
    d = rng.randint(16, 50)
    triples = {
        tuple(sorted(rng.sample(range(d), 3))) for _ in range(int(d * rng.uniform(1.5, 2.8)))
    }
    return Decomposition(d, ccz=tuple(tuple(1 << i for i in triple) for triple in sorted(triples)))


FAMILIES: tuple[Callable[[random.Random], Decomposition], ...] = (
    _polynomials,
    _quotient_ring,
    _matrices,
    _random_map,
    _hidden_scheme,
    _repeated_cell,
    _random_circuit,
)


def _in_shuffled_basis(tensor: Decomposition, rng: random.Random) -> Decomposition:
    d = tensor.dimension
    images = [1 << i for i in rng.sample(range(d), d)]
    for _ in range(rng.randint(1, _MOST_ADDITIONS) if rng.random() < _MIXED_SHARE else 0):
        i, j = rng.sample(range(d), 2)
        images[i] ^= images[j]
    return Decomposition.from_dense(tensor.mapped(images, d).dense())


def training_tensor(rng: random.Random) -> Decomposition:
    return _in_shuffled_basis(rng.choice(FAMILIES)(rng), rng)


@cache
def validation_tensors() -> tuple[Decomposition, ...]:
    """The tensors that training is judged on. They are the same for every run."""
    rng = random.Random(_VALIDATION_SEED)
    return tuple(_in_shuffled_basis(family(rng), rng) for family in FAMILIES * _VALIDATION_ROUNDS)
