"""Tells, from the tensor alone, that it is the form `ℓ(α·β·γ)` on three copies of a field."""

from dataclasses import dataclass

import numpy as np

from alphatq.tensors import Decomposition, gf2, polynomials


@dataclass(frozen=True)
class FieldProduct:
    modulus: int
    """The field is GF(2)[x] modulo this."""
    form: int
    """Bit `i` is `ℓ(x^i)`."""
    coordinates: tuple[int, ...]
    """The parities that give the coefficients of α, then of β, then of γ."""

    @property
    def degree(self) -> int:
        return polynomials.degree(self.modulus)

    def hankel(self) -> list[int]:
        """Entry `n` has `ℓ(x^(n + j))` as its bit `j`."""
        k = self.degree
        values = [gf2.dot(self.form, p) for p in polynomials.powers(2, 3 * k, self.modulus)]
        return [sum(values[n + j] << j for j in range(k)) for n in range(2 * k - 1)]

    def schoolbook(self) -> Decomposition:
        k, outputs = self.degree, self.hankel()
        terms = ((1 << i, 1 << k + j, outputs[i + j] << 2 * k) for i in range(k) for j in range(k))
        return Decomposition.of(3 * k, terms).mapped(self.coordinates, 3 * k)


def recognize(tensor: Decomposition, generator: np.ndarray) -> FieldProduct | None:
    """`generator` generates the tensor's centroid. What is returned has been checked exactly.

    The centroid is then the field, the space has dimension three over it, and any basis will do.
    """
    d, k = tensor.dimension, tensor.dimension // 3
    columns = gf2.from_matrix(generator.T)

    def orbit(vector: int) -> list[int]:
        vectors = [vector]
        for _ in range(k):
            vectors.append(gf2.combine(columns, vectors[-1]))
        return vectors

    relations = gf2.Span(orbit(1)).relations
    if (
        k < 2
        or polynomials.degree(relations[0]) != k
        or not polynomials.is_irreducible(relations[0])
    ):
        return None
    basis: list[int] = []
    for i in range(d):
        if 1 << i not in gf2.Span(basis):
            basis += orbit(1 << i)[:k]
    if len(basis) != d or len(gf2.Span(basis)) != d:
        return None
    contracted = 0
    for point in tensor.points:
        contracted ^= point * (gf2.dot(point, basis[k]) & gf2.dot(point, basis[2 * k]))
    form = sum(gf2.dot(contracted, basis[i]) << i for i in range(k))
    product = FieldProduct(relations[0], form, tuple(gf2.transpose(gf2.inverse(basis), d)))
    return product if product.schoolbook().same_tensor(tensor) else None
