"""The small rings in which a field's multiplication is evaluated."""

from functools import cache
from typing import NamedTuple

import numpy as np

from alphatq.tensors import Decomposition, gf2, polynomials


class Ring(NamedTuple):
    """`GF(2^degree)[t]` modulo `t^order`. An element packs its coefficients, `degree` bits each."""

    degree: int
    order: int

    @property
    def size(self) -> int:
        """The dimension over GF(2)."""
        return self.degree * self.order

    @property
    def modulus(self) -> int:
        return polynomials.first_irreducible(self.degree)

    def multiply(self, a: int, b: int) -> int:
        r, product = self.degree, 0
        for i in range(self.order):
            for j in range(self.order - i):
                left, right = a >> r * i & (1 << r) - 1, b >> r * j & (1 << r) - 1
                product ^= polynomials.multiply(left, right, self.modulus) << r * (i + j)
        return product


@cache
def structure_constants(ring: Ring) -> np.ndarray:
    """uint8[size, size, size]: entry `(i, j, c)` is bit `c` of `e_i·e_j`."""
    n = ring.size
    products = [ring.multiply(1 << i, 1 << j) for i in range(n) for j in range(n)]
    return gf2.to_matrix(products, n).reshape(n, n, n)


def multiplication_tensor(ring: Ring) -> Decomposition:
    """`Σ (a·b)_c · g_c`, in the variables of `a`, then `b`, then `g`."""
    n, constants = ring.size, structure_constants(ring)
    terms = [
        (1 << i, 1 << n + j, output << 2 * n)
        for i in range(n)
        for j, output in enumerate(gf2.from_matrix(constants[i]))
    ]
    return Decomposition.of(3 * n, terms)
